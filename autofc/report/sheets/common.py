"""Constants, styles and helpers that several sheets of the forecast workbook use."""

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
MOST_EDITABLE = 2000  # With more series than this, `autofc revise` ignores the Forecasts sheet.
WHO_AND_WHY = [Column("Reason", styles.TEXT, 30), Column("Owner", styles.TEXT, 14)]
SERIES = Column("Series", styles.WRAPPED)
FINDING = [Column("Status"), Column("Finding", width=110)]  # the columns of `finding_cells`
_FAILED_TEST = styles.THREE_PLACES._replace(colour=styles.RED)


@dataclass(frozen=True)
class Report:
    """A run's result and the workbook being written from it, with its sheet names and formats."""

    result: Result
    book: Book
    sheet_names: dict[str, str]  # the sheet name of each series that has a sheet
    formats: dict[str, str]  # the number format of each series
    # Each statement's sheet name.
    statement_names: dict[Statement, str] = field(default_factory=dict)
    # A record of what the editable sheets held when they were written. `autofc revise` compares a
    # returned workbook with it to find the user's edits.
    stamp: Stamp | None = None
    # The entries of each drop-down list, keyed by the letter of its column on the Lists sheet.
    lists: dict[str, list[str]] = field(default_factory=dict)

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
        """The style of a change in the series: with a sign, or a dash for no change."""
        shown = self.formats[series.name]
        return styles.number(f'+{shown};-{shown};"–"', bold=bool(series.parts))

    def forecast_styles(self, series: SeriesResult, periods: range) -> list[Style]:
        actual, forecast, future = self.figures(series), self.figures(series, True), series.periods
        each = [forecast if period in future else actual for period in periods]
        for override in series.overrides:
            if override.period in periods:
                each[periods.index(override.period)] = self.overridden(series)
        return each

    def add_linked(self, sheet: Sheet, series: SeriesResult, cells: Cells) -> None:
        """Add a row that starts with the series' name, linked to its sheet if it has one."""
        target = self.sheet_names.get(series.name)
        name_style = styles.LINK if target else styles.WRAPPED
        if target or series.parts:
            name_style = styles.with_changes(name_style, wrap=True, bold=bool(series.parts))
        sheet.add_cells([(series.name, name_style), *cells])
        if target:
            sheet.link(target)


def figure_row(label: str, series: SeriesResult, cells: Sequence[Formula | float]) -> FigureRow:
    """A row's figures and formulas, in the form that `autofc revise` uses to detect edits."""
    figures = [cell.value if isinstance(cell, Formula) else cell for cell in cells]
    shapes = [shape_of(cell.text) if isinstance(cell, Formula) else 0 for cell in cells]
    return FigureRow(label, series.name, series.history.last, [*figures], shapes)


def year_basis(series: SeriesResult) -> str:
    """A word for how a series' yearly figure comes from its periods, such as Total or Closing."""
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
    """The style of a p-value, which is red if it is below the series' `significance`."""
    is_failed = p < outcome_of(series).search.significance
    return _FAILED_TEST if is_failed else styles.THREE_PLACES
