"""Read a budget from a sheet or a file, in any layout that is accepted for actuals."""

from dataclasses import replace

import numpy as np

from autofc.errors import InputError, listing
from autofc.periods import Calendar
from autofc.reading.assemble import read_grid
from autofc.reading.contents import TYPO, LineLayout
from autofc.reading.facts import Facts, ReadTable
from autofc.reading.grid import HEADING_SEARCH, Cell, Grid, cell_text
from autofc.reading.numbers import cell_number, decimal_of_cells, is_number
from autofc.reading.periods.dating import months_of
from autofc.reading.periods.labels import any_label, written_label, year_label
from autofc.reading.periods.marks import BUDGET, budget_label
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.headings import METADATA_HEADING
from autofc.reading.tables.table import NoTableError


def budget_of_grid(grid: Grid, settings: ReadSettings) -> ReadTable | None:
    """Read a grid's budget: the figures marked as budget, or every figure if none is marked."""
    grid = grid.cropped(settings.range) if settings.range else grid
    settings = replace(settings, range=None, frequency=None, is_budget=True)
    for candidate in (grid, _without_budget_words(grid)):
        try:
            table = read_grid(candidate, settings)
        except NoTableError:
            continue
        facts = table.facts
        if facts.is_budget.any():
            return table._replace(facts=facts.where(facts.is_budget))
        _require_numbers(facts)
        return table._replace(facts=facts._replace(is_budget=~facts.is_budget))
    single = _one_period(grid, settings) or _one_period(grid.transpose(), settings)
    return single and ReadTable(single, Calendar(), (), settings=settings)


def _require_numbers(facts: Facts) -> None:
    """Raise InputError if a budget cell holds a mistyped number.

    The cell would otherwise be read as blank, and the actual would be used as that period's budget.
    """
    for line in facts.lines:
        if cells := [issue.cell for issue in line.issues if issue.what == "typo"]:
            raise InputError(TYPO.format(f"{line.source.where}, cell {listing(cells, 3)}"))


def _without_budget_words(grid: Grid) -> Grid:
    def plain(cell: Cell) -> Cell:
        if not (isinstance(cell, str) and budget_label(cell)):
            return cell
        return BUDGET.sub(" ", cell).strip(" \n-–:()[]").rstrip("(bB ")

    return replace(grid, rows=[tuple(map(plain, row)) for row in grid.rows])


def _one_period(grid: Grid, settings: ReadSettings) -> Facts | None:
    """Read a budget that covers only one year or period. None if the grid has no such budget.

    The period is named either in a heading above the figures, or in a column on every row.
    """
    for top, cells in enumerate(grid.rows[:HEADING_SEARCH]):
        for column, cell in enumerate(cells):
            label = written_label(cell) or budget_label(cell) or year_label(cell)
            if label and label.year and label.kind != "slashed":
                repeats = all(other in (cell, None) for other in grid.column(column)[top:])
                first, figures = (top, _last_figures(grid, top)) if repeats else (top + 1, column)
                if figures != column or not repeats:
                    return _lines(grid, first, figures, months_of(label, settings), settings)
    return None


def _last_figures(grid: Grid, row: int) -> int:
    """The column of the row's last number.

    A row with no number gives the column of its first period label, or 0 if it has no label.
    """
    cells = grid.rows[row]
    labels = [at for at, cell in enumerate(cells) if written_label(cell) or budget_label(cell)]
    return max((at for at, cell in enumerate(cells) if is_number(cell)), default=[*labels, 0][0])


def _lines(
    grid: Grid, first: int, column: int, months: range, settings: ReadSettings
) -> Facts | None:
    rows = [row for row in range(first, len(grid.rows)) if is_number(grid.rows[row][column])]
    decimal = settings.decimal or decimal_of_cells(grid, ((row, column) for row in rows))
    headings = [cell_text(cell) for cell in grid.rows[max(first - 1, 0)]]
    naming = [at for at in range(column) if not METADATA_HEADING.fullmatch(headings[at])]
    lines, figures = [], {}
    for row in rows:
        cells = grid.rows[row]
        named = [at for at in naming if _is_name(cells[at])]
        if named and (figure := cell_number(cells[column], decimal, settings.dash)) is not None:
            name, source = settings.prefix + cell_text(cells[named[0]]), grid.source(row, named[0])
            lines.append(LineLayout(name, source))
            figures[grid.position(row, column)] = figure
    if not lines:
        return None
    rows, columns = map(list, zip(*figures, strict=True))
    return Facts.of(
        lines, list(figures.values()), line=np.arange(len(lines)), month=months[-1],
        months=len(months), row=rows, column=columns, is_budget=True,
    )  # fmt: skip


def _is_name(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(cell) and not (any_label(cell) or is_number(cell))
