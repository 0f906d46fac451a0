"""Writes trend.csv and trend.xlsx, with the sheets that cover all the series."""

from functools import partial
from pathlib import Path

from autofc.report.csv_files import write_csv
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.row_templates import NO_ANSWER, Formula, Value
from autofc.report.excel.sheet import Column
from autofc.report.excel.text import SheetNames
from autofc.report.publishing import NothingToPublishError, Writers, publish
from autofc.report.sheets.about import add_facts, provenance
from autofc.report.sheets.common import SERIES
from autofc.report.sheets.trend import (
    FIGURE_LETTERS,
    FIT_TESTS,
    RATE,
    RATE_ERROR,
    TrendSheet,
    change_style,
    fit_row,
)
from autofc.results.trends import WINDOWS, Figures, Trend, trend_table
from autofc.runs.plan import Plan

MOST_SHEETS = 500  # The most series that get a sheet, unless the config sets `series_sheets`.
GUIDE = (
    ("Windows", "Each window ends at the series' last actual. A window that is longer than the "
     "history is left out."),
    ("Exponential trend", "Least squares of the logarithm on time in years, with a term for each "
     "season. The annual trend is exp(slope) − 1. It needs figures of one sign, and no zeros."),
    ("Linear trend", "The same regression of the figures themselves. The annual trend is the "
     "amount by which one period's figure moves in a year."),
    ("Standard error", "For an exponential trend, the slope's standard error times exp(slope). "
     "A trend within about two standard errors of zero may be chance."),
    ("R²", "The share of the variation that the trend and the seasons explain together, so strong "
     "seasons raise it. For an exponential trend it is measured on the logarithms."),
    ("Durbin-Watson", "It is near 2 if successive residuals are independent. Well under 2, they "
     "are correlated, and the standard error is too small."),
    ("Gaps", "A period with no figure is left out, and the others keep their dates. To fill a gap "
     "or add a period, change the input and run again."),
    ("Formulas", "The fits are LINEST formulas over the workings at the foot of each series' "
     "sheet. They follow the actuals on that sheet, but the notes and trend.csv do not."),
)  # fmt: skip


def write_trends(plan: Plan, trends: list[Trend], folder: Path) -> list[Path]:
    writers: Writers = {
        "trend.xlsx": partial(_write_workbook, plan, trends),
        "trend.csv": partial(
            write_csv, trend_table(plan, trends), for_excel=plan.config.csv == "excel"
        ),
    }
    if (folder / "trend.csv").exists() and not any(trend.is_fitted for trend in trends):
        raise NothingToPublishError(folder, "No trend could be fitted")
    return publish(folder, writers, inputs=plan.checksums)


def _write_workbook(plan: Plan, trends: list[Trend], path: Path) -> None:
    book, names, stated = (
        Book(plan.config.name),
        SheetNames(("Summary", "About")),
        plan.config.workbook,
    )
    most = stated.series_sheets if "series_sheets" in stated.model_fields_set else MOST_SHEETS
    fitted = [trend for trend in trends if trend.is_fitted]
    sheet_names = {trend.name: names.claim(trend.name) for trend in fitted[:most]}
    add_summary(book, plan, trends, sheet_names)
    for trend in fitted[:most]:
        TrendSheet(book, sheet_names[trend.name], trend).write()
    facts = [("Decided", remark) for remark in (*plan.remarks, *plan.fiscal_year)]
    facts += [("Warning", notice) for notice in plan.notices]
    if len(fitted) > most:
        text = f"Only the first {most:,} series have a sheet and formulas (`series_sheets`)."
        facts.append(("Series sheets", text))
    sections = [("How to read it", GUIDE), ("This run", [*facts, *provenance(plan.checksums)])]
    add_facts(book, "About this trend exhibit", sections)
    book.save(path)


def add_summary(book: Book, plan: Plan, trends: list[Trend], sheet_names: dict[str, str]) -> None:
    calendar, has_notes = plan.timeline.calendar, any(trend.warnings for trend in trends)
    lengths, plural = WINDOWS[calendar.season], f"{calendar.noun}s"
    caption = (
        f"Annual exponential trends to {calendar.label(plan.timeline.origin)}"
        f"{', with seasonal terms' * (calendar.season > 1)}. "
        f"The columns after ‘All {plural}’ describe that window."
    )
    sheet = book.sheet("Summary", f"Trends: {plan.config.name}", caption)
    columns = [
        SERIES._replace(width=34),  # narrow enough to print the table one page wide
        *(Column(f"Last {length}\n{plural}", RATE, 11) for length in lengths),
        Column(f"All\n{plural}", RATE, 11),
        *(column._replace(width=11) for column in (RATE_ERROR, *FIT_TESTS)),
        Column("Linear trend\na year", styles.WHOLE, 16),
        Column(plural.capitalize(), styles.WHOLE),
        *[Column("Notes", styles.MUTED, 44)] * has_notes,
    ]
    sheet.main_header(columns)
    for trend in trends:
        target, each = sheet_names.get(trend.name), [column.style for column in columns]
        each[0] = styles.with_changes(styles.LINK, wrap=True) if target else styles.WRAPPED
        each[len(lengths) + 5] = change_style(trend)
        cells = _summary_figures(trend, lengths, target)
        length = len(trend.windows[-1].periods)
        sheet.add([trend.name, *cells, length, *[trend.warnings] * has_notes], each)
        if target:
            sheet.link(target)


def _summary_figures(trend: Trend, lengths: tuple[int, ...], target: str | None) -> list[Value]:
    """A series' Summary figures, as formulas that point to its sheet (`target`) if it has one."""

    def cell(place: int | None, field: int = 0, is_exponential: bool = True) -> Value:
        if place is None or not trend.is_fitted:
            return None
        window = trend.windows[place]
        value = ((window.exponential if is_exponential else window.linear) or Figures())[:4][field]
        if not target:
            return float(value) if value == value else NO_ANSWER
        row = fit_row(trend, place, is_exponential)
        # The reference is absolute, so that the Summary's rows can be sorted.
        return Formula(f"'{target}'!${FIGURE_LETTERS[field]}${row}", float(value))

    places = {len(window.periods): place for place, window in enumerate(trend.windows)}
    whole = len(trend.windows) - 1
    recent = [cell(places.get(length)) for length in lengths]
    return [*recent, *(cell(whole, field) for field in range(4)), cell(whole, 0, False)]
