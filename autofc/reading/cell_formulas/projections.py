"""Find where a spreadsheet line changes from typed-in numbers to formulas.

The calculated figures may be the user's own projections rather than actuals.
"""

import re

from autofc.reading.cell_formulas.tokens import areas_of
from autofc.reading.contents import TableCells
from autofc.reading.grid import CellFormula

LATEST = 120  # how many of a line's latest cells are examined
FEWEST_TYPED = 3
_TAKEN_FROM_A_TOTAL = re.compile(r"-\s*(SUM\()?\$?[A-Z]{1,3}\$?\d", re.IGNORECASE)


def projected_periods(table: TableCells, column: int, rows: list[int]) -> frozenset[int] | None:
    """The periods whose cells are formulas, although several earlier cells were typed in.

    The result is None if too few of the line's figures are typed in.
    `rows` are the grid's rows that hold the line's figures, latest first.
    """
    grid, typed, projected = table.grid, 0, set[int]()
    for row in reversed(rows[:LATEST]):
        formula = grid.formulas.get(grid.position(row, column))
        if not (formula and _is_worked_out(formula, table, column)):
            typed += 1
        elif typed >= FEWEST_TYPED:
            projected.add(table.periods[row])
    is_typed = typed >= min(FEWEST_TYPED, len(rows))
    return frozenset(projected) if is_typed else None


def _is_worked_out(formula: CellFormula, table: TableCells, column: int) -> bool:
    """Whether a formula calculates from the table's own figures, rather than fetching from outside.

    A formula that only subtracts the line's own cells does not count. That is a common way to enter
    an actual: a quarter is the year to date less the earlier quarters.
    """
    areas = [area for area in areas_of(formula) if area.sheet is None]
    lines = {table.grid.index(*corner[:2])[1] for area in areas for corner in area.corners}
    subtracts = _TAKEN_FROM_A_TOTAL.search(formula.text) and not {*formula.text} & {"*", "/"}
    is_remainder = lines == {column} and subtracts
    return not is_remainder and not lines.isdisjoint(table.names)
