"""Turns a grid of cells into dated series."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from autofc.errors import InputError, listing
from autofc.periods import MONTHS, Calendar
from autofc.reading.dating import ResolvedPeriods, months_of, resolve_periods
from autofc.reading.grid import (
    UNSAVED_FORMULA,
    FiscalDate,
    Grid,
    Percentage,
    cell_text,
    check_cell_limit,
)
from autofc.reading.labels import clear_label_cache
from autofc.reading.layout import NoTableError, Table, describe_cell, find_table
from autofc.reading.lines import Line, TableLines
from autofc.reading.long_tables import long_lines
from autofc.reading.numbers import cell_number, detect_decimal, is_missing_marker, parse_number
from autofc.reading.outcome import BudgetLine, CellIssue, Reading, ReadSeries, ReadTable, TableCells
from autofc.reading.settings import Decimal, ReadSettings
from autofc.reading.wide_tables import wide_lines
from autofc.reading.year_by_quarter import unfold_years
from autofc.reading.year_figures import year_rows
from autofc.series import Series


def read_grid(grid: Grid, settings: ReadSettings) -> ReadTable:
    """Find the table in a grid, and return its series, calendar and how it was read."""
    grid = grid.cropped(settings.range) if settings.range else grid
    try:
        table = find_table(grid, settings)
    except InputError as error:
        _require_saved_formulas(grid, range(len(grid.rows)), type(error))
        raise
    grid = table.grid
    unlabelled = [
        row for row, cell in enumerate(grid.column(table.axis.column)) if cell == UNSAVED_FORMULA
    ]
    _require_saved_formulas(grid, [*unlabelled, *table.rows], InputError)
    every = long_lines(table, settings) or wide_lines(table, settings)
    found = replace(every, lines=[line for line in every.lines if line.rows])
    if not found.lines:
        raise NoTableError(f"{grid.where} has periods but no figures beside them. Check `range`.")
    dating = _resolve_table_periods(table, settings)
    decimal = settings.decimal or _decimal_mark(table, found.lines)
    periods = {row: dating.periods[label] for row, label in table.axis.labels.items()}
    check_cell_limit(sum(_period_count(line, periods) for line in found.lines), grid.file)
    series = [
        _read_line(table, line, periods, dating.calendar, decimal, settings) for line in found.lines
    ]
    cells = None
    if not found.key_columns:
        names = {line.column: settings.prefix + line.name for line in found.lines}
        cells = TableCells(grid, names, periods)
        if years := year_rows(table, periods, dating.calendar, settings):
            pairs = zip(series, found.lines, strict=True)
            series = [_with_years(own, grid, line, years, decimal) for own, line in pairs]
    clear_label_cache()
    reading = _describe_reading(table, found, dating, decimal)
    budgets = _budgets(table, every.lines, decimal, settings)
    read = ReadTable(dating.calendar, series, reading, cells, budgets)
    return unfold_years(read, found.lines, settings) if dating.calendar.season == 1 else read


def _resolve_table_periods(table: Table, settings: ReadSettings) -> ResolvedPeriods:
    """The table's calendar and periods. An unset `fiscal_year_end` comes from pandas periods."""
    labels = dict.fromkeys(table.axis.labels.values())
    year_end = None if settings.fiscal_year_end else _pandas_year_end(table)
    if year_end is None:
        return resolve_periods(labels, settings, table.describe)
    dating = resolve_periods(labels, replace(settings, fiscal_year_end=year_end), table.describe)
    convention = (
        f"fiscal years end in {MONTHS[year_end - 1]}, as the pandas frequency says "
        "(set `fiscal_year_end` if not)"
    )
    return dating._replace(conventions=(*dating.conventions, convention))


def _pandas_year_end(table: Table) -> int | None:
    """The year-end month that the frequency of the table's pandas periods names, if any."""
    grid = table.grid
    columns = set(range(grid.width)).difference(table.columns)
    cells = (grid.rows[row][column] for column in columns for row in table.axis.labels)
    months = sorted({cell.fiscal_year_end for cell in cells if isinstance(cell, FiscalDate)})
    if len(months) > 1:
        raise InputError(
            f"{grid.where} has periods of years that end in different months "
            f"({listing(MONTHS[month - 1] for month in months)}). Set `fiscal_year_end`."
        )
    return months[0] if months else None


def _require_saved_formulas(grid: Grid, rows: Iterable[int], kind: type[InputError]) -> None:
    cells = [
        grid.address(row, column)
        for row in rows
        if UNSAVED_FORMULA in grid.rows[row]
        for column, cell in enumerate(grid.rows[row])
        if cell == UNSAVED_FORMULA
    ]
    if cells:
        raise kind(
            f"{grid.where}: the formulas in {listing(cells)} have no saved value. Open the "
            "workbook in Excel and save it."
        ) from None


def _period_count(line: Line, periods: dict[int, int]) -> int:
    own = [periods[row] for row in line.rows]
    return max(own) - min(own) + 1


def _text_cells(table: Table, lines: list[Line]) -> Iterator[str]:
    rows = table.grid.rows
    for line in lines:
        yield from [cell for row in line.rows if isinstance(cell := rows[row][line.column], str)]


def _decimal_mark(table: Table, lines: list[Line]) -> Decimal:
    def describe(text: str) -> str:
        cells = ((row, line.column) for line in lines for row in line.rows)
        return describe_cell(
            table.grid, *next((r, c) for r, c in cells if table.grid.rows[r][c] == text)
        )

    return detect_decimal(_text_cells(table, lines), table.grid.delimiter == ",", describe)


def _read_line(
    table: Table,
    line: Line,
    periods: dict[int, int],
    calendar: Calendar,
    decimal: Decimal,
    settings: ReadSettings,
) -> ReadSeries:
    grid, remarks, percentages = table.grid, [], 0
    own = [periods[row] for row in line.rows]
    if settings.duplicates != "sum" and len(set(own)) < len(own):
        raise InputError(_repeated_period_message(table, line, own))
    start = min(own)
    values = [np.nan] * (max(own) - start + 1)
    for row, period in zip(line.rows, own, strict=True):
        cell = grid.rows[row][line.column]
        if (number := cell_number(cell, decimal, settings.dash)) is not None:
            before = values[period - start]
            values[period - start] = number if before != before else before + number
            percentages += type(number) is Percentage
        elif cell is not None:
            described = f"{grid.address(row, line.column)} ('{cell_text(cell)[:20]}')"
            remarks.append(CellIssue(period, not is_missing_marker(cell), described))
    series = Series(settings.prefix + line.name, start, np.array(values), keys=line.keys)
    if 2 * percentages > len(own):
        series = replace(series, is_percentage=True)
    place = grid.place(line.rows[0], line.column)
    return ReadSeries(
        series, calendar, place, tuple(remarks), grid.sheet or "", line.section,
        number_format=_number_format(grid, line),
    )  # fmt: skip


def _number_format(grid: Grid, line: Line) -> str:
    rows = reversed(line.rows) if grid.number_formats else ()
    formats = (grid.number_formats.get(grid.position(row, line.column)) for row in rows)
    return next(filter(None, formats), "")


def _with_years(
    read: ReadSeries, grid: Grid, line: Line, years: dict[int, int], decimal: Decimal
) -> ReadSeries:
    figures = {
        end: parse_number(grid.rows[row][line.column], decimal) for row, end in years.items()
    }
    return replace(read, years={end: own for end, own in figures.items() if own is not None})


def _budgets(
    table: Table, lines: list[Line], decimal: Decimal, settings: ReadSettings
) -> tuple[BudgetLine, ...]:
    """The lines' budgets. Of two figures for one period, the later stands, as a revision does."""
    if not table.budget:
        return ()
    grid, months = table.grid, _budget_months(table, settings)
    budgets = []
    for line in lines:
        figures: dict[range, float] = {}
        for row in line.budget_rows:
            number = cell_number(grid.rows[row][line.column], decimal, settings.dash)
            if number is not None and row in months:
                before = figures.get(months[row], 0.0) if settings.duplicates == "sum" else 0.0
                figures[months[row]] = before + number
        if figures:
            place = grid.place(line.budget_rows[0], line.column)
            budgets.append(BudgetLine(settings.prefix + line.name, figures, place))
    return tuple(budgets)


def _budget_months(table: Table, settings: ReadSettings) -> dict[int, range]:
    """The months that each row of the budget covers. Its dates are read as the actuals' are."""
    months = {
        row: months_of(label, settings)
        for row, label in table.budget.items()
        if label.kind in ("year", "quarter")
    }
    if dated := {row: label for row, label in table.budget.items() if row not in months}:
        both = replace(table, axis=replace(table.axis, labels=table.axis.labels | dated))
        dating = _resolve_table_periods(both, settings)
        months |= {row: dating.calendar.months_of(dating.periods[dated[row]]) for row in dated}
    return months


def _repeated_period_message(table: Table, line: Line, periods: list[int]) -> str:
    first: dict[int, int] = {}
    pairs = zip(line.rows, periods, strict=True)
    earlier, later = next((first[p], row) for row, p in pairs if first.setdefault(p, row) != row)
    column = table.axis.column
    return (
        f"{describe_cell(table.grid, earlier, column)} and cell "
        f"{table.grid.address(later, column)} give '{line.name}' the same period twice. "
        "Remove one, or under `input` set `duplicates: sum` to add them up, or name the columns "
        "that tell series apart with `keys`."
    )


def _describe_reading(
    table: Table, found: TableLines, dating: ResolvedPeriods, decimal: Decimal
) -> Reading:
    grid, rows, calendar = table.grid, table.rows, dating.calendar
    columns = [table.axis.column, *{line.column for line in found.lines}]
    first = grid.address(found.top, min(columns + found.key_columns))
    cells = f"{first}:{grid.address(rows[-1], max(columns + found.key_columns))}"
    conventions = [grid.described, *dating.conventions]
    if table.budget:
        ends = (
            grid.address(row, table.axis.column) for row in (min(table.budget), max(table.budget))
        )
        conventions.append(f"a budget under {' to '.join(dict.fromkeys(ends))}")
    if decimal == "comma" or grid.delimiter:
        conventions.append(f"decimal {decimal}")
    return Reading(
        file=grid.file,
        sheet=grid.sheet,
        range=cells,
        layout="long" if found.key_columns else "across" if grid.transposed else "down",
        frequency=calendar.frequency,
        span=calendar.span(min(dating.periods.values()), max(dating.periods.values())),
        series=len(found.lines),
        conventions=tuple(filter(None, conventions)),
        skipped=(*table.skipped, *found.skipped),
    )
