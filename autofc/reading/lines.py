"""What long and wide tables share: the cells of each series, and how headings are found."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from autofc.errors import InputError, suggestion
from autofc.reading.grid import Cell, column_letters
from autofc.reading.layout import Table, shifted_row_error
from autofc.reading.numbers import is_missing_marker, is_number
from autofc.reading.settings import ReadSettings

JOIN = " / "
SAMPLE = 200  # cells that decide what a column holds
NAME_HEADING = re.compile(r"(series|account|line|item|unique)?[ _]?(series|name|item|id)", re.I)
METADATA_HEADING = re.compile(r"notes?|comments?|remarks?|source|units?|status|currency", re.I)


@dataclass(frozen=True)
class Line:
    """The cells of one series: some rows of one column."""

    name: str
    column: int
    rows: Sequence[int]  # of its actuals; none for a line that has only a budget
    keys: dict[str, str] = field(default_factory=dict)
    heading: str = ""  # of the value column
    section: str = ""
    budget_rows: Sequence[int] = ()


@dataclass(frozen=True)
class TableLines:
    """The series found in a table, and notes of what was left out."""

    lines: list[Line]
    top: int  # the first row of headings
    key_columns: list[int]  # of a long table
    skipped: list[str]


def heading_rows(table: Table, settings: ReadSettings) -> list[int]:
    """The numbers of the heading rows above the first period, nearest first."""
    grid, rows = table.grid, []
    if settings.header and not grid.transposed:
        return [settings.header - 1 - grid.top] if settings.header > grid.top else []
    for row in range(min([*table.axis.labels, *table.budget]) - 1, -1, -1):
        if any(grid.rows[row][column] is not None for column in table.columns):
            rows.append(row)
        elif rows and not grid.transposed:
            break
    if grid.transposed and not rows:  # the names may stand after the periods
        after = range(max(table.axis.labels) + 1, len(grid.rows))
        return [row for row in after if is_mostly_text(grid.rows[row][c] for c in table.columns)]
    return rows


def is_mostly_text(cells: Iterable[Cell]) -> bool:
    filled = [cell for cell in cells if cell is not None and not is_missing_marker(cell)]
    return 2 * sum(map(is_number, filled)) < len(filled)


def find_column(table: Table, headings: dict[int, str], key: str) -> int:
    """The number of the column whose heading, or else whose letter, is `key`."""
    grid = table.grid
    for column, heading in headings.items():
        if heading.casefold() == key.strip().casefold():
            return column
    for column in headings:
        if column_letters(grid.left + column + 1) == key:
            return column
    nearest = suggestion(key, headings.values())
    raise InputError(f"{grid.where} has no column '{key}', which `keys` names.{nearest}")


def check_no_shifted_rows(table: Table, rows: list[int], last: int) -> None:
    """Raise InputError if a row of a text file has a figure past the last heading."""
    grid = table.grid
    last = max(last, table.axis.column)
    if grid.delimiter and last + 1 < grid.width:
        for row in rows:
            for column in range(last + 1, grid.width):
                if is_number(grid.rows[row][column]):
                    raise shifted_row_error(grid, row, column)
