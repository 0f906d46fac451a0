"""Restore the months that Excel took for days: it turns a typed `Dec-27` into 27 December."""

import re
from collections.abc import Iterable
from dataclasses import replace

from autofc.periods import MONTHS, month_number
from autofc.reading.grid import HEADING_SEARCH, Cell, Grid
from autofc.reading.periods.labels import written_label

FIRST_COLUMNS = 12  # Periods that run down the sheet are looked for in this many columns.
_DAY_AND_MONTH = re.compile(r"(\d\d)-([^\W\d]{3,9})")  # A CSV file has such a date as 27-Dec.


def with_months_restored(grid: Grid) -> Grid:
    """The grid with dates like 27 December read as Dec 2027, where the sequence requires that."""
    head = grid.rows[:HEADING_SEARCH]
    lines: list[Iterable[Cell]] = [cells for cells in head if any(map(_as_typed, cells[:500]))]
    for column in range(min(grid.width, FIRST_COLUMNS)):
        if any(_as_typed(cells[column]) for cells in head):
            lines.append(grid.column(column))
    months = next(filter(None, map(_restored, lines)), None)
    if not months:
        return grid
    rows = [tuple(months.get(cell, cell) for cell in cells) for cells in grid.rows]
    said = f"months that Excel turned into dates, such as {next(iter(months.values()))}, restored"
    return replace(grid, rows=rows, described="; ".join(filter(None, (grid.described, said))))


def _as_typed(cell: Cell) -> int | None:
    """The month number of a date whose day is read as a year: 27 December gives Dec 2027."""
    if isinstance(cell, str) and (match := _DAY_AND_MONTH.fullmatch(cell)):
        cell = f"{cell}-2000" if written_label(match[2]) else None
    label = written_label(cell)
    is_date = label and label.kind == "date" and label.day > 1
    return month_number(2000 + label.day, label.part) if label and is_date else None


def _as_written(cell: Cell) -> int | None:
    label = written_label(cell)
    is_dated = label and label.year and label.kind in ("date", "month")
    return month_number(label.year, label.part) if label and is_dated else None


def _restored(cells: Iterable[Cell]) -> dict[Cell, str]:
    """Map each date that Excel misread to its month's heading, such as 'Dec 2027'.

    A date counts as misread if taking its day as a year makes the periods evenly spaced.
    """
    readings = {cell: (_as_written(cell), _as_typed(cell)) for cell in dict.fromkeys(cells)}
    readings = {cell: months for cell, months in readings.items() if any(months)}
    if len(readings) < 3:
        return {}
    for first in filter(None, next(iter(readings.values()))):
        for step in (1, 3, -1, -3):
            run = dict(zip(readings, range(first, first + step * len(readings), step), strict=True))
            if all(month in readings[cell] for cell, month in run.items()):
                typed = (cell for cell, month in run.items() if month != readings[cell][0])
                return {cell: _heading(run[cell]) for cell in typed}
    return {}


def _heading(month: int) -> str:
    return f"{MONTHS[month % 12]} {month // 12}"
