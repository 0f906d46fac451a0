"""Find a table's heading rows, and recognise columns by their headings."""

import datetime as dt
import re
from collections.abc import Iterable
from itertools import islice

from autofc.errors import InputError, suggestion
from autofc.reading.grid import Cell, Grid, cell_text
from autofc.reading.numbers import is_missing_marker, is_number
from autofc.reading.periods.labels import (
    HALF_YEAR,
    YEARS,
    any_label,
    marked_label,
    whole_number,
    written_label,
)
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.table import DatedTable
from autofc.source import column_letters

SAMPLE = 200  # the number of cells sampled to decide what a column holds
NAME_HEADING = re.compile(r"(series|account|line|item|unique)?[ _]?(series|name|item|id)", re.I)
METADATA_HEADING = re.compile(r"notes?|comments?|remarks?|source|units?|status|currency", re.I)
KEY_HEADING = re.compile(r".*\b(code|id|key|account|no|number|cent(re|er))\.?|.*_(id|code)", re.I)
VALUE_HEADING = re.compile(r"y|values?|amounts?|actuals?|obs_value", re.I)
_DATE_PART = re.compile(
    r"(fiscal |calendar )?(year|quarter|qtr|month|week|day)([ _]?(number|no\.?|num|name))?", re.I
)


def heading_rows(table: DatedTable, settings: ReadSettings) -> list[int]:
    """The numbers of the heading rows, nearest to the figures first."""
    grid, rows, is_past_gap = table.grid, list[int](), False
    if settings.header and not grid.transposed:
        return [settings.header - 1 - grid.top] if settings.header > grid.top else []
    for row in range(first_period_row(table) - 1, -1, -1):
        filled = sum(grid.rows[row][column] is not None for column in table.columns)
        is_captioned = grid.rows[row][table.axis.column] is not None
        if not filled:
            is_past_gap |= bool(rows) and not (grid.transposed or is_captioned)
        elif is_past_gap and not (
            is_captioned and 2 * filled >= len(table.columns) and len(rows) > 1
        ):
            # Above a blank row, a row counts as a heading only if it is at least half full and has
            # a label, such as Title or Unit, in the column of periods.
            break
        else:
            rows.append(row)
    # When periods run across the sheet, the series' names may be to the right of the figures.
    if grid.transposed and not rows:
        after = range(max(table.axis.labels) + 1, len(grid.rows))
        return [row for row in after if is_mostly_text(grid.rows[row][c] for c in table.columns)]
    return rows


def first_period_row(table: DatedTable) -> int:
    """The first row with figures for a period, counting yearly totals, half-years and estimates."""
    first = min([*table.axis.labels, *table.budget, *table.not_actual, *table.left_out])
    for row, cells in enumerate(table.grid.rows[:first]):
        cell = cells[table.axis.column]
        is_period = any_label(cell) or marked_label(cell) or HALF_YEAR.fullmatch(cell_text(cell))
        is_dated = any(isinstance(cells[column], dt.date) for column in table.period_columns)
        filled = [cells[column] for column in table.columns if cells[column] is not None]
        if (is_period or is_dated) and filled and not is_mostly_text(filled[:SAMPLE]):
            return row
    return first


def is_mostly_text(cells: Iterable[Cell]) -> bool:
    filled = [cell for cell in cells if cell is not None and not is_missing_marker(cell)]
    return 2 * sum(map(is_number, filled)) < len(filled)


def is_date_part(heading: str, grid: Grid, column: int, rows: Iterable[int]) -> bool:
    """Whether a column only spells out a part of the date, as Year or Month Number does."""
    if not (match := _DATE_PART.fullmatch(heading)):
        return False
    numbers = YEARS if match[2].lower() == "year" else range(1, 54)
    cells = (grid.rows[row][column] for row in islice(rows, SAMPLE))
    return all(whole_number(c) in numbers or written_label(c) for c in cells if c is not None)


def find_columns(grid: Grid, headings: dict[int, str], names: Iterable[str], key: str) -> list[int]:
    return [find_column(grid, headings, name, key) for name in names]


def find_column(grid: Grid, headings: dict[int, str], name: str, key: str) -> int:
    """The index of the column whose heading or spreadsheet letter is `name`.

    Raises InputError if there is none. `key` is the setting that gave the name, for the message.
    """
    for column, heading in headings.items():
        if heading.casefold() == name.strip().casefold():
            return column
    for column in headings:
        if column_letters(grid.left + column + 1) == name:
            return column
    nearest = suggestion(name, headings.values())
    raise InputError(f"{grid.where} has no column '{name}', which `{key}` names.{nearest}")
