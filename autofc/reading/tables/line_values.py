"""Read the figures of one line of a table, and add up or refuse those that share a period."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.errors import InputError
from autofc.periods import Calendar
from autofc.reading.contents import CellIssue, ReadSeries, TableFacts
from autofc.reading.grid import Grid, Percentage, cell_text
from autofc.reading.numbers import Flagged, cell_number, is_missing_marker, is_number, parse_number
from autofc.reading.settings import Decimal, NeedsSettingsError, ReadSettings
from autofc.reading.tables.table import DatedTable, LineCells, TableLines
from autofc.series import Series

STEADY = 3  # After this many periods with equal numbers of rows, fewer rows mean a late figure.


class LineReader(NamedTuple):
    """Reads a table's lines, once its periods, calendar and decimal mark are known."""

    table: DatedTable
    found: TableLines
    periods: dict[int, int]  # Each row of actuals has its period here.
    last: int  # This is the table's latest period.
    years: dict[int, int]  # Each row that holds a whole year has that year's last period here.
    calendar: Calendar
    decimal: Decimal
    settings: ReadSettings
    facts: TableFacts

    def number(self, row: int, line: LineCells) -> float | None:
        return cell_number(self.table.grid.rows[row][line.column], self.decimal, self.settings.dash)

    def read(self, line: LineCells) -> ReadSeries:
        grid, periods = self.table.grid, [self.periods[row] for row in line.rows]
        numbers, remarks, percentages = self._numbers(line, periods)
        start, otherwise = min(periods), None
        if len(set(periods)) == len(periods):
            values = np.full(max(periods) + 1 - start, np.nan)
            values[np.array(periods) - start] = numbers
        elif self.settings.duplicates == "sum":
            values, otherwise, short = _summed_by_period(periods, numbers, self.last)
            remarks += [CellIssue(p, "unreported", self.calendar.label(p)) for p in short]
        else:
            raise _repeated_period_error(self.table, self.found, line, periods, numbers)
        prefix, is_percentage = self.settings.prefix, 2 * percentages > len(periods)
        read = ReadSeries(
            Series(prefix + line.name, start, values, keys=line.keys, is_percentage=is_percentage),
            self.calendar, line.source, grid.place(line.rows[0], line.column), tuple(remarks),
            grid.sheet or "", line.section, number_format=self._number_format(line),
            former_name=line.former_name and prefix + line.former_name, otherwise=otherwise,
            table=self.facts, headings=line.headings,
        )  # fmt: skip
        return replace(read, years=self._years(line)) if self.years else read

    def _numbers(
        self, line: LineCells, periods: list[int]
    ) -> tuple[list[float], list[CellIssue], int]:
        """The line's figures, NaN for none; remarks on its cells; and its count of percentages."""
        grid, column, decimal, dash = self.table.grid, line.column, self.decimal, self.settings.dash
        numbers, remarks, percentages = [], [], 0
        for row, period in zip(line.rows, periods, strict=True):
            cell = grid.rows[row][column]
            number = np.nan if cell is None else parse_number(cell, decimal)
            if type(number) is float:  # Most cells are plain numbers and need no more work.
                numbers.append(number)
                continue
            number = cell_number(cell, decimal, dash)
            if type(number) is Percentage:
                percentages += 1
            elif number is None or type(number) is Flagged:
                remarks.append(cell_issue(grid, row, column, period, number))
            numbers.append(np.nan if number is None else number)
        return numbers, remarks, percentages

    def _years(self, line: LineCells) -> dict[int, float]:
        figures = {end: self.number(row, line) for row, end in self.years.items()}
        return {end: figure for end, figure in figures.items() if figure is not None}

    def _number_format(self, line: LineCells) -> str:
        grid = self.table.grid
        rows = reversed(line.rows) if grid.number_formats else ()
        formats = (grid.number_formats.get(grid.position(row, line.column)) for row in rows)
        return next(filter(None, formats), "")


def cell_issue(grid: Grid, row: int, column: int, period: int, number: float | None) -> CellIssue:
    """The remark on a cell that holds a flagged `number`, a mark for missing, or a typing error."""
    cell = f"{grid.address(row, column)} ('{grid.text(row, column)[:20]}')"
    if number is not None:
        return CellIssue(period, "flag", cell)
    return CellIssue(
        period, "missing" if is_missing_marker(grid.rows[row][column]) else "typo", cell
    )


def _summed_by_period(
    periods: list[int], numbers: list[float], last: int
) -> tuple[Floats, Mapping[str, Floats] | None, list[int]]:
    """Each period's sum, the sums if blanks are nil, and the periods that lack a figure.

    If the number of rows keeps changing, the rows are postings, and a period with none is nil.
    """
    places, figures = np.array(periods) - min(periods), np.array(numbers)
    rows, known = np.bincount(places), np.bincount(places, ~np.isnan(figures))
    sums = np.bincount(places, np.nan_to_num(figures)).astype(float)
    if np.count_nonzero(np.diff(rows) < 0) >= max(3, len(rows) / 4):
        return np.append(sums, np.zeros(last - max(periods))), None, []
    is_short = (known < rows) & (known < np.maximum.accumulate(known))
    for tail in (1, 2):
        before = rows[-tail - STEADY : -tail]
        if len(before) == STEADY and (before == before[0]).all():
            is_short[-tail:] |= (rows[-tail:] < before[0]).all()
    sums[known == 0] = np.nan
    short = (np.flatnonzero(is_short & (known > 0)) + min(periods)).tolist()
    return np.where(is_short, np.nan, sums), {"zero": sums}, short


def _repeated_period_error(
    table: DatedTable, found: TableLines, line: LineCells, periods: list[int], numbers: list[float]
) -> InputError:
    """The error for a period that a series has twice. It offers a sum only if that is safe."""
    grid, column, first = table.grid, table.axis.column, dict[int, int]()
    twins = [(first[p], at) for at, p in enumerate(periods) if first.setdefault(p, at) != at]
    earlier, later = (line.rows[at] for at in twins[0])
    text = (
        f"{grid.describe(earlier, column)} and cell {grid.address(later, column)} give "
        f"'{line.name}' the same period twice. "
    )
    if all(numbers[one] == numbers[other] for one, other in twins):
        return InputError(text + "They have the same figures, so remove one.")
    if grid.transposed or any(type(number) is Percentage for number in numbers):
        return InputError(text + "Correct the period, or leave one out with `range` under `input`.")
    if keys := _telling_keys(table, found, line, periods):
        return InputError(f"{text}Under `input` set `keys: [{keys}]`, which tell them apart.")
    text += "If both belong to it, as postings do, `duplicates: sum` under `input` adds them up"
    if not found.key_columns:
        return InputError(f"{text}. Otherwise correct the period, or remove one.")
    text += "; `keys` and `values` choose the columns to group by and to add. Otherwise remove one."
    return NeedsSettingsError(text, {"duplicates": "sum"}) if len(twins) > 1 else InputError(text)


def _telling_keys(table: DatedTable, found: TableLines, line: LineCells, periods: list[int]) -> str:
    """The value for `keys` that would end the repeats by adding a column of text, if any."""
    cells, headings = table.grid.rows, list(line.keys) if found.key_columns else []
    for column, (heading, _) in found.unused.items():
        texts = [cell_text(cells[row][column]) for row in line.rows]
        is_whole = all(texts) and 3 * len(set(texts)) <= len(texts) and not is_number(texts[0])
        if heading and is_whole and len(set(zip(texts, periods, strict=True))) == len(periods):
            return ", ".join([*headings, heading])
    return ""
