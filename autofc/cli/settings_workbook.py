"""The workbook of series' settings and overrides that `autofc init --sheets` writes."""

from collections.abc import Mapping, Sequence

from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from autofc.books.overrides import HEADINGS
from autofc.cli.config_template import found_settings, is_usable
from autofc.config.modelling import TRANSFORMS
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.sheet import Column, Sheet
from autofc.runs.plan import Plan

SPARE_ROWS = 200
CHOICES = {
    "kind": ("flow", "balance", "rate"),
    "favourable": ("up", "down"),
    "forecast": ("blend", "best"),
    "transform": TRANSFORMS,
    "outliers": ("auto", "report", "adjust", "ignore"),
    "blank": ("missing", "zero"),
    "cumulative": ("true", "false"),
    "carry": ("true", "false"),
    "certain": ("true", "false"),
}
SERIES_HEADINGS = (
    "series", "kind", "favourable", "ratio_to", "drivers", "closed", "was", "forecast", "transform",
    "floor", "cap", "start", "outliers", "blank", "cumulative", "notes",
)  # fmt: skip
_WIDE = {"series": 34, "ratio_to": 24, "drivers": 24, "was": 24, "notes": 40, "reason": 50}


def settings_workbook(plan: Plan) -> Book:
    """A Series sheet and an Overrides sheet, whose drop-down lists come from a hidden third."""
    book, calendar = Book(f"Settings of {plan.config.name}"), plan.timeline.calendar
    coming = [calendar.label(period) for period in plan.timeline.periods]
    years = [calendar.year_label(year) for year in plan.timeline.years[1:] if calendar.season > 1]
    lists = {
        "series": plan.order,
        "drivers": [*plan.graph.assumptions, *plan.order],
        "period": [*coming, *years],
    }
    sources = {
        key: f"Lists!${letter}$4:${letter}${3 + len(entries)}"
        for letter, (key, entries) in zip("ABC", lists.items(), strict=True)
    }
    sources |= {"ratio_to": sources["series"], "from": sources["period"], "to": sources["period"]}
    caption = "A blank keeps the default. The row * keeps any new line in the forecast."
    sheet = _add_form(
        book.sheet("Series", "Settings by series", caption),
        SERIES_HEADINGS,
        sources,
        len(plan.tasks),
    )
    sheet.add(["*", *[None] * (len(SERIES_HEADINGS) - 1)])
    for series, _ in plan.tasks:
        if is_usable(series, plan):
            entries = {"series": series.name, **found_settings(series, plan)}
            sheet.add([entries.get(heading) for heading in SERIES_HEADINGS])
    caption = "Give a period or year, or from and to; one of value, percent and add; and a reason."
    _add_form(book.sheet("Overrides", "Overrides of the forecast", caption), HEADINGS, sources, 0)
    _add_lists(book, lists)
    return book


def _add_form(
    sheet: Sheet, headings: Sequence[str], sources: Mapping[str, str], rows: int
) -> Sheet:
    sheet.main_header([Column(heading, width=_WIDE.get(heading, 13)) for heading in headings])
    for at, heading in enumerate(headings, start=1):
        source = f'"{",".join(CHOICES[heading])}"' if heading in CHOICES else sources.get(heading)
        if source:
            letter, is_closed = get_column_letter(at), heading in CHOICES and heading != "transform"
            choice = DataValidation("list", source, allowBlank=True, showErrorMessage=is_closed)
            choice.add(f"{letter}{sheet.row + 1}:{letter}{sheet.row + rows + SPARE_ROWS}")
            sheet.worksheet.add_data_validation(choice)
    return sheet


def _add_lists(book: Book, lists: Mapping[str, Sequence[str]]) -> None:
    sheet = book.sheet("Lists", "The entries of the drop-down lists")
    sheet.worksheet.sheet_state = "hidden"
    sheet.header([Column(key, styles.TEXT) for key in lists])
    for at in range(max(map(len, lists.values()))):
        sheet.add([entries[at] if at < len(entries) else None for entries in lists.values()])
