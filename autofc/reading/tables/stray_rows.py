"""Check the rows that lie among a table's periods but are not headed by a period."""

import re
from collections.abc import Iterator

from autofc.errors import InputError
from autofc.reading.numbers import is_missing_marker, is_number
from autofc.reading.periods.labels import any_label
from autofc.reading.tables.table import DatedTable, Reason, shifted_row_error

ONE_TABLE = "Choose one with `range` under `input`, such as `range: A1:K40`."
# A table is refused if the ratio of its unreadable period headings to readable ones exceeds this.
MAX_STRAYS_PER_PERIOD = 0.25
_TO_DATE = re.compile(r"1-[69]|jan\w* ?[-–] ?(jun|sep)\w*( \d+)?", re.IGNORECASE)
SUMMARY = re.compile(
    r"total|sum\b|ytd|year|annual|average|avg|mean|growth|change|var|%|check|ltm|ttm|cagr|diff|half"
    r"|h[12]|[12]h|9m|^fy$|^1-12$|note|budget|forecast|fcst|plan|project|target|outlook|estimate"
    r"|y/y|q/q|yoy|qoq|^vs\b|current|guid|consensus"
    # A range of days, such as "1-15 Mar 2024", which is only a part of a month.
    r"|\b\d\d? ?[-–] ?([a-z]{3,9}\.? )?\d\d?,? ([a-z]{3,9}\.? )?\d{4}$",
    re.IGNORECASE,
)


def without_stray_rows(table: DatedTable, is_summed: bool) -> DatedTable:
    """The table without the few rows of figures whose headings cannot be read as periods.

    Raises InputError if there are many such rows. With `is_summed`, rows for the same period are
    added up, so even one is an error: dropping it would silently make a sum too small.
    """
    rows = list(_stray_rows(table))
    is_few = not is_summed and len(rows) <= MAX_STRAYS_PER_PERIOD * len(table.axis.labels)
    for row in rows:
        text = table.grid.text(row, table.axis.column)
        if not is_few or _TO_DATE.fullmatch(text):
            raise _no_period_error(table.grid.describe(row, table.axis.column), text)
    return table.without(set(rows), Reason.UNREADABLE)


def _stray_rows(table: DatedTable) -> Iterator[int]:
    """Yield the rows that have figures, but whose period heading looks mistyped.

    Raises InputError on meeting the headings of a second table, or a CSV row whose figures have
    shifted to the right of the last heading.
    """
    grid, axis = table.grid, table.axis
    first, last = min(axis.labels), max(axis.labels)
    is_text_across = grid.delimiter and grid.transposed
    for row in range(first, len(grid.rows)):
        if table.has_period(row) or row in table.left_out:
            continue
        cells, text = grid.rows[row], grid.text(row, axis.column)
        figure = next((column for column in table.columns if is_number(cells[column])), None)
        if figure is None:
            if row < last:
                _require_no_new_header(table, row, first)
        elif is_text_across and row > last and not any(cells[: axis.column + 1]):
            raise shifted_row_error(grid, row, figure)
        elif (row < last or (row == last + 1 and re.search(r"\d", text))) and _is_mistyped(text):
            yield row


def _no_period_error(described: str, text: str) -> InputError:
    if _TO_DATE.fullmatch(text):
        return InputError(
            f"{described} is a year to date. Head each column with its last quarter, and set "
            "`cumulative: true` under `defaults`."
        )
    return InputError(
        f"{described} stands among the periods but is not one. Correct it, or leave it out with "
        "`range` under `input`."
    )


def _is_mistyped(text: str) -> bool:
    return bool(text) and any_label(text) is None and not SUMMARY.search(text)


def _require_no_new_header(table: DatedTable, row: int, first: int) -> None:
    grid, columns = table.grid, table.columns
    cells = [grid.rows[row][column] for column in columns]
    texts = [cell for cell in cells if cell is not None and not is_missing_marker(cell)]
    used = sum(grid.rows[first][column] is not None for column in columns)
    repeats = any(cells == [above[column] for column in columns] for above in grid.rows[:first])
    if texts and len(texts) >= max(used, 1 + grid.transposed) and not repeats:
        second = grid.address(row, columns[cells.index(texts[0])])
        raise InputError(
            f"{grid.where} has more than one table: new headings start at {second}. {ONE_TABLE}"
        )
