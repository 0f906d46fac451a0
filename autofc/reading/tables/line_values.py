"""Read the figures of one line of a table."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.periods import Calendar
from autofc.reading.contents import CellIssue, ReadSeries
from autofc.reading.grid import Percentage, cell_text
from autofc.reading.numbers import Flagged, cell_number, is_missing_marker, parse_number
from autofc.reading.settings import Decimal, ReadSettings
from autofc.reading.tables.duplicates import repeated_period_error, summed_by_period
from autofc.reading.tables.table import DatedTable, LineCells, TableLines
from autofc.series import Series


class LineReader(NamedTuple):
    """What has been settled of a table by the time that its figures are read."""

    table: DatedTable
    found: TableLines
    periods: dict[int, int]  # by row
    last: int  # of those periods
    years: dict[int, int]  # the rows of whole years, each with its last period
    calendar: Calendar
    decimal: Decimal
    settings: ReadSettings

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
            values, otherwise, short = summed_by_period(periods, numbers, self.last)
            remarks += [CellIssue(own, "unreported", self.calendar.label(own)) for own in short]
        else:
            raise repeated_period_error(self.table, self.found, line, periods, numbers)
        prefix, is_percentage = self.settings.prefix, 2 * percentages > len(periods)
        read = ReadSeries(
            Series(prefix + line.name, start, values, keys=line.keys, is_percentage=is_percentage),
            self.calendar, line.source, grid.place(line.rows[0], line.column), tuple(remarks),
            grid.sheet or "", line.section, number_format=self._number_format(line),
            former_name=line.former_name and prefix + line.former_name, otherwise=otherwise,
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
            if type(number) is float:  # the common case, settled cheaply
                numbers.append(number)
                continue
            number = cell_number(cell, decimal, dash)
            if type(number) is Percentage:
                percentages += 1
            elif number is None or type(number) is Flagged:
                remark = CellIssue(
                    period, "flag", f"{grid.address(row, column)} ('{cell_text(cell)[:20]}')"
                )
                if number is None:
                    number = np.nan
                    remark = remark._replace(what="missing" if is_missing_marker(cell) else "typo")
                remarks.append(remark)
            numbers.append(number)
        return numbers, remarks, percentages

    def _years(self, line: LineCells) -> dict[int, float]:
        figures = {end: self.number(row, line) for row, end in self.years.items()}
        return {end: figure for end, figure in figures.items() if figure is not None}

    def _number_format(self, line: LineCells) -> str:
        grid = self.table.grid
        rows = reversed(line.rows) if grid.number_formats else ()
        formats = (grid.number_formats.get(grid.position(row, line.column)) for row in rows)
        return next(filter(None, formats), "")
