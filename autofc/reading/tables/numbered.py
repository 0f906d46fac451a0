"""A table with no dates, whose rows are simply numbered from 1."""

import numpy as np

from autofc.errors import InputError
from autofc.periods import Calendar
from autofc.reading.contents import CellIssue, Reading, ReadSeries, ReadTable
from autofc.reading.grid import Grid
from autofc.reading.numbers import count_numbers, is_missing_marker, parse_number
from autofc.reading.settings import ReadSettings
from autofc.series import Series

FEWEST_ROWS = 6


def numbered_table(
    grid: Grid, settings: ReadSettings, counts_rows: bool = False
) -> ReadTable | None:
    """None unless a row of names stands over a first column of 1 to n, or over a single column.

    With `counts_rows`, any columns of numbers will do, as in a DataFrame with a plain index.
    """
    count = len(grid.rows) - 1
    if count < FEWEST_ROWS or count_numbers(grid.rows[0]) * (not counts_rows):
        return None
    numbers = [parse_number(cell, "point") for cell in grid.column(0)[1:]]
    has_numbers = grid.width > 1 and numbers == list(range(1, count + 1))
    columns = [at for at in range(has_numbers, grid.width) if any(grid.column(at))]
    are_figures = all(2 * count_numbers(grid.column(at)[1:]) > count for at in columns)
    if not (columns and are_figures and (has_numbers or counts_rows or grid.width == 1)):
        return None
    calendar = Calendar(settings.frequency or "yearly", is_numbered=True)
    series = [_read(grid, at, calendar, settings) for at in columns]
    if len({read.series.name for read in series}) < len(series):
        raise InputError(f"{grid.where} has two columns of one name. Rename one.")
    season = f"{calendar.season} to a year" if calendar.season > 1 else "with no season"
    reading = Reading(
        grid.file, grid.sheet, f"A1:{grid.address(count, grid.width - 1)}", "down",
        f"numbered, {season}", f"1 to {count}", len(series), (), (),
    )  # fmt: skip
    return ReadTable(calendar, series, reading)


def _read(grid: Grid, column: int, calendar: Calendar, settings: ReadSettings) -> ReadSeries:
    cells, first = grid.column(column)[1:], calendar.parse("1")
    numbers = [parse_number(cell, settings.decimal or "point") for cell in cells]
    typos = tuple(
        CellIssue(first + at, "typo", grid.address(at + 1, column))
        for at, (cell, number) in enumerate(zip(cells, numbers, strict=True))
        if number is None and cell is not None and not is_missing_marker(cell)
    )
    name = settings.prefix + (grid.text(0, column) or f"Column {grid.column_id(column)}")
    series = Series(name, first, np.array(numbers, float))
    return ReadSeries(series, calendar, grid.source(0, column), grid.place(1, column), typos)
