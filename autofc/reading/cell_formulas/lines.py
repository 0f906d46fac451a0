"""Attach to each line of a workbook the Excel formulas in its cells.

Also record its projected periods: those in which a formula takes over from typed figures.
"""

from dataclasses import replace

from autofc.reading.cell_formulas.projections import projected_periods
from autofc.reading.cell_formulas.translation import Sheets, formulas_of_line
from autofc.reading.contents import LineLayout, TableCells
from autofc.reading.facts import ReadTable
from autofc.reading.grid import Grid


def with_formulas(tables: list[ReadTable], grids: list[Grid]) -> list[ReadTable]:
    """A workbook's tables, with each line's Excel formulas attached to the line.

    Each line also records the periods in which a formula takes over from its typed figures.
    """
    if not any(grid.formulas for grid in grids):
        return tables
    sheets = {str(grid.sheet).casefold(): TableCells(grid, {}, {}) for grid in grids}
    for cells in filter(None, (table.cells for table in tables)):
        sheets[str(cells.grid.sheet).casefold()] = cells
    return [table.with_lines(_lines_with_formulas(table, sheets)) for table in tables]


def _lines_with_formulas(table: ReadTable, sheets: Sheets) -> list[LineLayout]:
    lines = list(table.facts.lines)
    if not (cells := table.cells) or not cells.grid.formulas:
        return lines
    columns = {name: column for column, name in cells.names.items()}
    latest = sorted(cells.periods, key=cells.periods.__getitem__, reverse=True)
    for at, line in enumerate(lines):
        if (column := columns.get(line.name)) is not None:
            rows = [row for row in latest if isinstance(cells.grid.rows[row][column], float)]
            formulas = formulas_of_line(cells, column, rows, sheets)
            periods = projected_periods(cells, column, rows)
            lines[at] = replace(
                line, formulas=formulas, is_typed=periods is not None, projected=periods or ()
            )
    return lines
