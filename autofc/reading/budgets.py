"""Read a budget that has a sheet or a file of its own."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from autofc.errors import InputError
from autofc.reading.assemble import read_grid
from autofc.reading.contents import BudgetLine, ReadSeries
from autofc.reading.formats import load_grids
from autofc.reading.formats.frames import frame_grid
from autofc.reading.grid import HEADING_SEARCH, Cell, Grid, cell_text
from autofc.reading.numbers import cell_number, decimal_of_cells, is_number
from autofc.reading.periods.dating import months_of
from autofc.reading.periods.labels import any_label, written_label, year_label
from autofc.reading.periods.marks import BUDGET, budget_label
from autofc.reading.settings import FISCAL_KEYS, ReadSettings
from autofc.reading.tables.headings import METADATA_HEADING
from autofc.reading.tables.table import NoTableError


def read_budget(path: Path, settings: ReadSettings) -> tuple[list[BudgetLine], dict[str, str]]:
    """The budget's lines and the file's checksum. Sheets named like a budget are preferred."""
    found, checksums = load_grids(path, settings)
    grids = list(found)
    named = [] if settings.sheet else [grid for grid in grids if BUDGET.search(grid.sheet or "")]
    lines = [line for grid in named or grids for line in budget_of_grid(grid, settings)]
    if not lines:
        raise InputError(
            f"{path.name} holds no budget. It needs lines with their names, and figures under "
            "periods or years such as FY26 Q1 or FY26."
        )
    return lines, checksums


def budget_of_frame(data: Any, actuals: ReadSettings) -> list[BudgetLine]:
    """The lines of a budget in a pandas Series or DataFrame, on the fiscal year of the actuals."""
    settings = ReadSettings(**{key: getattr(actuals, key) for key in FISCAL_KEYS})
    if not (lines := budget_of_grid(frame_grid(data), settings)):
        raise InputError("`budget` has no periods or years. Give it them as its index or columns.")
    return lines


def budget_of_grid(grid: Grid, settings: ReadSettings) -> list[BudgetLine]:
    """The figures marked as a budget, if the grid has actuals too, or else all its figures."""
    grid = grid.cropped(settings.range) if settings.range else grid
    settings = replace(settings, range=None, frequency=None)
    for candidate in (grid, _without_budget_words(grid)):
        try:
            table = read_grid(candidate, settings)
        except NoTableError:
            continue
        return list(table.budgets or map(as_budget, table.series))
    return _one_period(grid, settings) or _one_period(grid.transpose(), settings)


def as_budget(read: ReadSeries) -> BudgetLine:
    """A series that was read like any other, as a budget. Raises InputError at a typing error."""
    read.require_numbers()
    series, calendar = read.series, read.calendar
    pairs = zip(series.periods, series.values.tolist(), strict=True)
    figures = {calendar.months_of(period): value for period, value in pairs if value == value}
    for last, figure in (read.years or {}).items():
        stop = calendar.last_month(last) + 1
        figures[range(stop - 12, stop)] = figure
    return BudgetLine(series.name, figures, read.source, read.place)


def _without_budget_words(grid: Grid) -> Grid:
    def plain(cell: Cell) -> Cell:
        if not (isinstance(cell, str) and budget_label(cell)):
            return cell
        return BUDGET.sub(" ", cell).strip(" \n-–:()[]").rstrip("(bB ")

    return replace(grid, rows=[tuple(map(plain, row)) for row in grid.rows])


def _one_period(grid: Grid, settings: ReadSettings) -> list[BudgetLine]:
    """A budget for one year or period, whose label heads the figures or is beside each one."""
    for top, cells in enumerate(grid.rows[:HEADING_SEARCH]):
        for column, cell in enumerate(cells):
            label = written_label(cell) or budget_label(cell) or year_label(cell)
            if label and label.year and label.kind != "slashed":
                repeats = all(other in (cell, None) for other in grid.column(column)[top:])
                first, figures = (top, _last_figures(grid, top)) if repeats else (top + 1, column)
                if figures != column or not repeats:
                    return _lines(grid, first, figures, months_of(label, settings), settings)
    return []


def _last_figures(grid: Grid, row: int) -> int:
    """The row's last column with a number, or else its first with a period."""
    cells = grid.rows[row]
    labels = [at for at, cell in enumerate(cells) if written_label(cell) or budget_label(cell)]
    return max((at for at, cell in enumerate(cells) if is_number(cell)), default=[*labels, 0][0])


def _lines(
    grid: Grid, first: int, column: int, months: range, settings: ReadSettings
) -> list[BudgetLine]:
    rows = [row for row in range(first, len(grid.rows)) if is_number(grid.rows[row][column])]
    decimal = settings.decimal or decimal_of_cells(grid, ((row, column) for row in rows))
    headings = [cell_text(cell) for cell in grid.rows[max(first - 1, 0)]]
    naming = [at for at in range(column) if not METADATA_HEADING.fullmatch(headings[at])]
    lines = []
    for row in rows:
        cells = grid.rows[row]
        named = [at for at in naming if _is_name(cells[at])]
        if named and (figure := cell_number(cells[column], decimal, settings.dash)) is not None:
            name, source = settings.prefix + cell_text(cells[named[0]]), grid.source(row, named[0])
            lines.append(BudgetLine(name, {months: figure}, source, grid.place(row, column)))
    return lines


def _is_name(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(cell) and not (any_label(cell) or is_number(cell))
