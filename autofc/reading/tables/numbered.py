"""A table with no dates, whose rows are simply numbered from 1."""

from itertools import dropwhile, product

import numpy as np

from autofc.errors import InputError
from autofc.periods import Calendar
from autofc.reading.contents import CellIssue, LineLayout, Reading
from autofc.reading.facts import Facts, ReadTable, concatenated
from autofc.reading.grid import Grid
from autofc.reading.numbers import count_numbers, decimal_of_cells, is_missing_marker, parse_number
from autofc.reading.settings import Decimal, ReadSettings

FEWEST_ROWS = 6


def numbered_table(
    grid: Grid, settings: ReadSettings, counts_rows: bool = False
) -> ReadTable | None:
    """Read a table that has a row of names but no dates.

    The table must have a single column, or a first column that counts from 1. Any other grid gives
    None. With `counts_rows`, any columns of numbers will do, as in a DataFrame with a plain index.
    """
    filled = [at for at in range(grid.width) if any(c is not None for c in grid.column(at))]
    rows = _table_rows(grid, filled, counts_rows)
    count, top = len(rows) - 1, next(iter(rows), 0)
    if count < FEWEST_ROWS or count_numbers(grid.rows[top]) * (not counts_rows):
        return None
    body = {at: [grid.rows[row][at] for row in rows[1:]] for at in filled}
    numbers = [parse_number(cell, "point") for cell in body[filled[0]]]
    has_numbers = len(filled) > 1 and numbers == list(range(1, count + 1))
    columns = filled[has_numbers:]
    are_figures = all(2 * count_numbers(body[at]) > count for at in columns)
    if not (are_figures and (has_numbers or counts_rows or len(filled) == 1)):
        return None
    calendar = Calendar(settings.frequency or "yearly", is_numbered=True)
    decimal = settings.decimal or decimal_of_cells(grid, product(rows[1:], columns))
    series = [_read(grid, rows, at, calendar, decimal, settings.prefix) for at in columns]
    if len({facts.lines[0].name for facts in series}) < len(series):
        raise InputError(f"{grid.where} has two columns with the same name. Rename one.")
    season = f"{calendar.season} to a year" if calendar.season > 1 else "with no season"
    cells = f"{grid.address(top, filled[0])}:{grid.address(rows[-1], filled[-1])}"
    reading = Reading(
        grid.file, grid.sheet, cells, "down",
        f"numbered, {season}", f"1 to {count}", len(series), (), (),
    )  # fmt: skip
    return ReadTable(concatenated(series), calendar, (reading,), settings=settings)


def _table_rows(grid: Grid, columns: list[int], counts_rows: bool) -> list[int]:
    """The indices of the table's rows, starting with the row of names.

    If periods are known only by position (one column, or `counts_rows`), every row is included.
    Otherwise, blank rows and any titles above the table are dropped.
    """
    if counts_rows or len(columns) < 2:
        return list(range(len(grid.rows) if columns else 0))
    filled = (row for row, cells in enumerate(grid.rows) if any(c is not None for c in cells))

    def is_title(row: int) -> bool:
        return grid.rows[row][columns[1]] is None and not count_numbers(grid.rows[row])

    return list(dropwhile(is_title, filled))


def _read(
    grid: Grid, rows: list[int], column: int, calendar: Calendar, decimal: Decimal, prefix: str
) -> Facts:
    (top, *body), first = rows, calendar.parse("1")
    numbers = [parse_number(grid.rows[row][column], decimal) for row in body]
    months = [calendar.last_month(first + at) for at in range(len(body))]
    typos = tuple(
        CellIssue(month, "typo", grid.address(row, column))
        for row, month, number in zip(body, months, numbers, strict=True)
        if number is None and (cell := grid.rows[row][column]) and not is_missing_marker(cell)
    )
    name = prefix + (grid.text(top, column) or f"Column {grid.column_id(column)}")
    line = LineLayout(name, grid.source(top, column), issues=typos)
    cells = {"row": np.array(body) + grid.top + 1, "column": grid.left + column + 1}
    return Facts.of([line], numbers, month=months, months=calendar.months, **cells)
