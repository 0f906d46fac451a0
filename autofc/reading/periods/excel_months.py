"""Restore the months that Excel took for days: it turns a typed `Dec-27` into 27 December."""

import re
from collections.abc import Iterable
from dataclasses import replace

from autofc.periods import MONTHS, month_number
from autofc.reading.grid import HEADING_SEARCH, Cell, Grid
from autofc.reading.periods.labels import written_label

FIRST_COLUMNS = 12  # Periods that run down the sheet are looked for in this many columns.
# Matches a misread month as Excel saves it in a CSV file, such as 27-Dec for a typed Dec-27.
_DAY_AND_MONTH = re.compile(r"(\d\d)-([^\W\d]{3,9})")


def with_months_restored(grid: Grid) -> Grid:
    """Undo Excel's misreading of period labels, such as Dec-27 (2027) taken as 27 December.

    Dates are changed only if that makes a row or column of periods evenly spaced.
    """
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
    """The month that was meant, if Excel took its two-digit year for a day of the month.

    For 27 December this returns the `month_number` of Dec 2027. It returns None for a cell that
    cannot be such a date.
    """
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
