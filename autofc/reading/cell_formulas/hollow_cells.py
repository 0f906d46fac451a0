"""Blank out formulas whose inputs are empty, since their results are not real figures.

These are called "hollow" cells. An example is a total that was copied across to months with no
data yet, where it shows 0.
"""

from collections.abc import Mapping
from dataclasses import replace

from autofc.reading.cell_formulas.tokens import Area, are_too_large, areas_of
from autofc.reading.grid import Cell, CellFormula, Grid
from autofc.reading.numbers import is_error

# What formulas give when their inputs are empty: 0 for a sum, and −100% (stored as -1 or -100) for
# a growth rate.
_EMPTY_RESULTS = (0.0, -1.0, -100.0)
Place = tuple[str, int, int]  # a sheet's name in lower case, a row and a column


def without_hollow_cells(grids: list[Grid]) -> list[Grid]:
    """A workbook's sheets, with each zero, −100% or error from empty inputs made blank."""
    sheets = {str(grid.sheet).casefold(): grid for grid in grids if grid.rows}
    suspects = {
        (name, *place): formula
        for name, grid in sheets.items()
        for place, formula in grid.formulas.items()
        if (value := grid.at(*place)) in _EMPTY_RESULTS or is_error(value)
    }
    hollow: set[Place] = set()
    # Repeat until nothing changes: blanking a subtotal may leave a total with only empty inputs.
    while suspects:
        before = len(hollow)
        for place, formula in suspects.items():
            if _is_hollow(place, formula, sheets, hollow):
                hollow.add(place)
        if len(hollow) == before:
            break
        suspects = {p: formula for p, formula in reversed(suspects.items()) if p not in hollow}
    return [_cleared(grid, hollow) for grid in grids] if hollow else grids


def _is_hollow(
    place: Place, formula: CellFormula, sheets: Mapping[str, Grid], hollow: set[Place]
) -> bool:
    """Whether a formula's result is meaningless because the cells that it refers to are empty.

    If it multiplies or divides, one empty reference is enough. Otherwise all must be empty. Cells
    already in `hollow` count as empty.
    """

    def is_empty(area: Area) -> bool:
        name = area.sheet or place[0]
        if name not in sheets:
            return False
        grid = sheets[name]
        return all(grid.at(*cell) is None or (name, *cell) in hollow for cell in area.cells)

    if not (areas := areas_of(formula)) or are_too_large(areas):
        return False
    multiplies = "/" in formula.text or "*" in formula.text
    return (any if multiplies else all)(map(is_empty, areas))


def _cleared(grid: Grid, hollow: set[Place]) -> Grid:
    name, changed = str(grid.sheet).casefold(), dict[int, list[Cell]]()
    for row, column in (grid.index(*place[1:]) for place in hollow if place[0] == name):
        changed.setdefault(row, list(grid.rows[row]))[column] = None
    rows = [tuple(changed[at]) if at in changed else row for at, row in enumerate(grid.rows)]
    return replace(grid, rows=rows)
