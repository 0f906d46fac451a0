"""Overrides, Scenarios, Formulas and Conditions: the sheets that people fill in."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from autofc.config.forms import AUTOMATIC, HEADINGS, NOTHING
from autofc.config.overrides import HOWS
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.sheet import Column
from autofc.report.sheets.common import Report
from autofc.results.result import adjustments_of, books_of
from autofc.timeline import Timeline

LISTS, SPARE_ROWS = "Lists", 200
CHOICES = {
    "kind": ("flow", "balance", "rate"),
    "carry": ("true", "false"),
    "certain": ("true", "false"),
}
_LIST_COLUMNS = {"series": "A", "against": "A", "period": "B", "from": "B", "to": "B"}
_WIDTHS = {
    "series": 32,
    "scenario": 22,
    "name": 26,
    "formula": 60,
    "test": 60,
    "reason": 40,
    "owner": 16,
    "meet": 22,
}
_AMOUNTS = "Give a period or year, or from and to; and one of value, percent and add."
_GOAL = "To solve for the amount, leave those blank and put ‘budget’ or a condition under Meet."
CAPTIONS = {
    "Overrides": f"{_AMOUNTS} Say why.",
    "Scenarios": f"Rows with the same name make one scenario. {_AMOUNTS} {_GOAL}",
    "Formulas": "A line that is worked out from others, as in [Profit] / [Revenue].",
    "Conditions": "Something that must stay true, as in [Cash] >= 2000.",
}
_AS_TEXT = styles.Style(number_format="@", wrap=True)  # so that nothing typed turns into a date


def add_form(title: str, report: Report, lines: Collection[str] | None = None) -> None:
    """Add a sheet for the user to fill in. It lists active, then conflicting, then unused entries.

    If `lines` is given, only the rows about those lines are shown.
    """
    if not report.stamp:
        return
    adjustments, headings = adjustments_of(report.result), HEADINGS[title]
    entries = [*adjustments.of(title), *(e for e in adjustments.conflicts if e.sheet == title)]
    entries += [entry for entry, _ in adjustments.set_aside if entry.sheet == title]
    entries = [entry for entry in entries if lines is None or entry.fields.get("series") in lines]
    unused = [entry for entry, _ in adjustments.set_aside]
    caption = f"{CAPTIONS[title]} Add, change or delete rows, and ‘autofc revise’ applies them."
    sheet = report.book.sheet(title, title, caption)
    columns = [
        Column(
            key.capitalize(),
            styles.number("General") if key in HOWS else _AS_TEXT,
            _WIDTHS.get(key, 11),
        )
        for key in headings
    ]
    sheet.main_header([*columns, Column("Status", styles.MUTED, 14)])
    for entry in entries:
        shown = with_reversed_amounts(entry.fields, books_of(report.result).turned)
        status = "Conflict" if entry.state else "Not used" if entry in unused else "In force"
        sheet.add([*(_cell(shown.get(key)) for key in headings), status])
    sheet.takes_new_rows = sheet.is_one_page_wide = True
    for at, key in enumerate(headings, start=1):
        if key in CHOICES or key in _LIST_COLUMNS:
            sheet.offer(at, CHOICES.get(key) or listed(_LIST_COLUMNS[key], report), SPARE_ROWS)
    report.stamp.forms[title] = [dict(entry.fields) for entry in entries]


def with_reversed_amounts(fields: Mapping[str, Any], turned: Collection[str]) -> dict[str, Any]:
    """An override's or scenario's fields, with the amounts negated if its line is in `turned`.

    `turned` holds the lines that are shown with the opposite sign to the input file's.
    """
    amounts = fields.keys() & {"value", "add"} if fields.get("series") in turned else ()
    return dict(fields) | {key: 0.0 - fields[key] for key in amounts}


def _cell(value: Any) -> Any:
    return str(value).lower() if isinstance(value, bool) else value


def listed(column: str, report: Report) -> str:
    """The address of one drop-down list's entries on the Lists sheet."""
    return f"{LISTS}!${column}$4:${column}${3 + len(report.lists[column])}"


def lists_of(names: Sequence[str], timeline: Timeline, input_ends: int) -> dict[str, list[str]]:
    """The entries of each drop-down list, by the letter of its column on the Lists sheet."""
    calendar = timeline.calendar
    years = [calendar.year_label(year) for year in timeline.years[1:] if calendar.season > 1]
    last = max(calendar.period_of(input_ends), timeline.origin)
    ends = range(last, timeline.origin - 2 * max(calendar.season, 4), -1)
    return {
        "A": list(names),
        "B": [*map(calendar.label, timeline.periods), *years],
        "C": [NOTHING, AUTOMATIC, *names],
        "D": [AUTOMATIC, *map(calendar.label, ends)],
    }


def add_lists(book: Book, lists: Mapping[str, Sequence[str]]) -> None:
    sheet = book.sheet(LISTS, "The entries of the drop-down lists")
    sheet.worksheet.sheet_state = "hidden"
    sheet.header([Column(key, styles.TEXT) for key in lists])
    for at in range(max(map(len, lists.values()))):
        sheet.add([entries[at] if at < len(entries) else None for entries in lists.values()])
