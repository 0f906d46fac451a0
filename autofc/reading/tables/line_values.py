"""Read the figures of a table's lines into `Facts`.

A line with two figures for one period is an error, unless the config says to add them.
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from autofc.errors import InputError
from autofc.periods import Calendar
from autofc.reading.contents import CellIssue, LineLayout, TableLayout
from autofc.reading.facts import Facts
from autofc.reading.grid import Grid, Percentage, cell_text
from autofc.reading.numbers import Flagged, cell_number, is_missing_marker, is_number, parse_number
from autofc.reading.settings import Decimal, NeedsSettingsError, ReadSettings
from autofc.reading.tables.table import DatedTable, LineCells, TableLines

Spans = Mapping[int, range]  # the month numbers that each row covers, by row


class LineReader(NamedTuple):
    """Reads a table's lines, once its periods, calendar and decimal mark are known."""

    table: DatedTable
    found: TableLines
    periods: dict[int, int]  # the period of each row of actuals
    calendar: Calendar
    decimal: Decimal
    settings: ReadSettings
    layout: TableLayout

    def facts(self, years: Spans, budgets: Spans) -> Facts:
        """Read every line's actuals, whole-year figures and budget into one `Facts` table."""
        layouts, rows, amounts = [], [], []
        is_summed = self.settings.duplicates == "sum"
        for line in self.found.lines:
            layout, numbers = self._read(line)
            others = self._figures(line, list(years) if line.rows else (), years, is_summed=False)
            others |= self._figures(line, line.budget_rows, budgets, is_summed)
            layouts.append(layout)
            rows.append([*line.rows, *others])
            amounts.append(np.array([*numbers, *others.values()], float))
        counts, grid = list(map(len, rows)), self.table.grid
        places = np.fromiter(chain.from_iterable(rows), int, sum(counts))
        columns = np.repeat([line.column for line in self.found.lines], counts)
        last_months, lengths = np.zeros((2, len(grid.rows)), int)
        last_months[list(self.periods)] = list(map(self.calendar.last_month, self.periods.values()))
        lengths[:] = self.calendar.months
        for row, span in {**years, **budgets}.items():
            last_months[row], lengths[row] = span[-1], len(span)
        row, column = grid.position(places, columns)  # type: ignore[arg-type]
        return Facts.of(
            layouts, np.concatenate(amounts), line=np.repeat(np.arange(len(rows)), counts),
            month=last_months[places], months=lengths[places], row=row, column=column,
            is_budget=np.isin(places, list(budgets)),
        )  # fmt: skip

    def _figures(
        self, line: LineCells, rows: Sequence[int], spans: Spans, is_summed: bool
    ) -> dict[int, float]:
        """A line's numbers, keyed by row.

        If two rows cover the same months, only the later is kept, unless `is_summed`.
        """
        cells, dash = self.table.grid.rows, self.settings.dash
        numbers = ((row, cell_number(cells[row][line.column], self.decimal, dash)) for row in rows)
        known = [(row, number) for row, number in numbers if number is not None]
        return dict(known if is_summed else {spans[pair[0]]: pair for pair in known}.values())

    def _read(self, line: LineCells) -> tuple[LineLayout, list[float]]:
        periods = [self.periods[row] for row in line.rows]
        numbers, issues, percentages = self._numbers(line, periods)
        if len(set(periods)) < len(periods) and self.settings.duplicates != "sum":
            raise _repeated_period_error(self.table, self.found, line, periods, numbers)
        prefix = self.settings.prefix
        layout = LineLayout(
            prefix + line.name, line.source, line.keys, 2 * percentages > len(periods),
            tuple(issues), self.layout, line.section, line.headings, self._number_format(line),
            line.former_name and prefix + line.former_name,
        )  # fmt: skip
        return layout, numbers

    def _numbers(
        self, line: LineCells, periods: list[int]
    ) -> tuple[list[float], list[CellIssue], int]:
        """A line's figures (NaN if missing), its problem cells, and how many are percentages."""
        grid, column, decimal, dash = self.table.grid, line.column, self.decimal, self.settings.dash
        numbers, issues, percentages = [], [], 0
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
                month = self.calendar.last_month(period)
                issues.append(cell_issue(grid, row, column, month, number))
            numbers.append(np.nan if number is None else number)
        return numbers, issues, percentages

    def _number_format(self, line: LineCells) -> str:
        grid = self.table.grid
        rows = reversed(line.rows) if grid.number_formats else ()
        formats = (grid.number_formats.get(grid.position(row, line.column)) for row in rows)
        return next(filter(None, formats), "")


def cell_issue(grid: Grid, row: int, column: int, month: int, number: float | None) -> CellIssue:
    """The issue to report for a cell that is not a plain number.

    It may be a number with a flag (such as 'p' for provisional), a marker for a missing value (such
    as 'n/a'), or a typo.
    """
    cell = f"{grid.address(row, column)} ('{grid.text(row, column)[:20]}')"
    if number is not None:
        return CellIssue(month, "flag", cell)
    return CellIssue(
        month, "missing" if is_missing_marker(grid.rows[row][column]) else "typo", cell
    )


def _repeated_period_error(
    table: DatedTable, found: TableLines, line: LineCells, periods: list[int], numbers: list[float]
) -> InputError:
    """The error to raise when a line has two figures for the same period.

    The message suggests adding the figures together only where that could be right.
    """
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
    if keys := _distinguishing_keys(table, found, line, periods):
        return InputError(f"{text}Under `input` set `keys: [{keys}]`, which tell them apart.")
    text += "If both figures count, as postings do, `duplicates: sum` under `input` adds them up"
    if not found.key_columns:
        return InputError(f"{text}. Otherwise correct the period, or remove one.")
    text += "; `keys` and `values` choose the columns to group by and to add. Otherwise remove one."
    return NeedsSettingsError(text, {"duplicates": "sum"}) if len(twins) > 1 else InputError(text)


def _distinguishing_keys(
    table: DatedTable, found: TableLines, line: LineCells, periods: list[int]
) -> str:
    """Suggest a value for the `keys` setting that would tell apart rows with the same period.

    It adds the heading of an unused text column to the present keys. It is '' if no column helps.
    """
    cells, headings = table.grid.rows, list(line.keys) if found.key_columns else []
    for column, (heading, _) in found.unused.items():
        texts = [cell_text(cells[row][column]) for row in line.rows]
        is_whole = all(texts) and 3 * len(set(texts)) <= len(texts) and not is_number(texts[0])
        if heading and is_whole and len(set(zip(texts, periods, strict=True))) == len(periods):
            return ", ".join([*headings, heading])
    return ""
