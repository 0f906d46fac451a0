"""What the sheets of the forecast workbook share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from autofc.books.rows import Statement
from autofc.notes import without_markup
from autofc.periods import Calendar
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.row_templates import Formula, Value
from autofc.report.excel.sheet import Column, Sheet
from autofc.report.excel.styles import Style
from autofc.report.stamp import FigureRow, Stamp, shape_of
from autofc.results.accounts import Accounts
from autofc.results.result import Result, accounts_of
from autofc.results.series_result import SeriesResult, outcome_of

Cells = list[tuple[Value, Style]]
STATUS_WORDS = {"ok": "OK", "info": "Note", "warning": "Warning", "failed": "Failed"}
BASES = {"flow": "Total", "balance": "Closing", "rate": "Average"}
MOST_EDITABLE = 2000  # A longer Forecasts sheet takes no typing.
WHO_AND_WHY = [Column("Reason", styles.TEXT, 30), Column("Owner", styles.TEXT, 14)]
SERIES = Column("Series", styles.WRAPPED)
FINDING = [Column("Status"), Column("Finding", width=110)]  # These head `finding_cells`.
_FAILED_TEST = styles.THREE_PLACES._replace(colour=styles.RED)


@dataclass(frozen=True)
class Report:
    """A result on its way into a workbook."""

    result: Result
    book: Book
    sheet_names: dict[str, str]  # of the series that have a sheet
    formats: dict[str, str]  # the number format of each series
    statement_names: dict[Statement, str] = field(default_factory=dict)  # of their sheets
    stamp: Stamp | None = None  # Sheets that can be edited record on it what they show.
    lists: dict[str, list[str]] = field(default_factory=dict)  # See `lists_of`.

    @property
    def calendar(self) -> Calendar:
        return self.result.timeline.calendar

    @property
    def accounts(self) -> Accounts:
        return accounts_of(self.result)

    def figures(self, series: SeriesResult, forecast: bool = False) -> Style:
        return styles.number(self.formats[series.name], forecast, bold=bool(series.parts))

    def overridden(self, series: SeriesResult) -> Style:
        return styles.with_changes(self.figures(series, forecast=True), fill=styles.PALE_GOLD)

    def moves(self, series: SeriesResult) -> Style:
        """Signed, with a dash for no change."""
        own = self.formats[series.name]
        return styles.number(f'+{own};-{own};"–"', bold=bool(series.parts))

    def forecast_styles(self, series: SeriesResult, periods: range) -> list[Style]:
        actual, forecast, future = self.figures(series), self.figures(series, True), series.periods
        each = [forecast if period in future else actual for period in periods]
        for override in series.overrides:
            if override.period in periods:
                each[periods.index(override.period)] = self.overridden(series)
        return each

    def add_linked(self, sheet: Sheet, series: SeriesResult, cells: Cells) -> None:
        """A row that starts with the series' name, linked to its sheet if it has one."""
        target = self.sheet_names.get(series.name)
        name_style = styles.LINK if target else styles.WRAPPED
        if target or series.parts:
            name_style = styles.with_changes(name_style, wrap=True, bold=bool(series.parts))
        sheet.add_cells([(series.name, name_style), *cells])
        if target:
            sheet.link(target)


def figure_row(label: str, series: SeriesResult, cells: Sequence[Formula | float]) -> FigureRow:
    """A row's figures and formulas, as the stamp records them."""
    figures = [cell.value if isinstance(cell, Formula) else cell for cell in cells]
    shapes = [shape_of(cell.text) if isinstance(cell, Formula) else 0 for cell in cells]
    return FigureRow(label, series.name, series.history.last, [*figures], shapes)


def year_basis(series: SeriesResult) -> str:
    """What a series' year is of its periods, in a word."""
    if outcome_of(series).rolling_years:
        return "Ratio" if series.kind == "rate" else "Opening"
    return BASES[series.kind]


def finding_cells(severity: str, text: str) -> Cells:
    return [
        (STATUS_WORDS[severity], styles.STATUS[severity]),
        (without_markup(text), styles.WRAPPED),
    ]


def limit_headings(levels: tuple[float, ...]) -> list[str]:
    return [f"{side} {level:g}%" for level in levels for side in ("Lower", "Upper")]


def p_value(p: float, series: SeriesResult) -> Style:
    """Red where the test fails at the series' own `significance`."""
    is_failed = p < outcome_of(series).search.significance
    return _FAILED_TEST if is_failed else styles.THREE_PLACES
