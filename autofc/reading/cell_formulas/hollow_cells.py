"""Blank the hollow cells: formulas dragged over empty cells, whose results are not real figures."""

from collections.abc import Mapping
from dataclasses import replace

from autofc.reading.cell_formulas.tokens import Area, are_too_large, areas_of
from autofc.reading.grid import Cell, CellFormula, Grid
from autofc.reading.numbers import is_error

# On empty cells, a sum gives 0, and a growth rate gives −100%, stored as -1 or -100.
_EMPTY_RESULTS = (0.0, -1.0, -100.0)
Place = tuple[str, int, int]  # a sheet's name in lower case, a row and a column


def without_hollow_cells(grids: list[Grid]) -> list[Grid]:
    """The sheets of one workbook, with their hollow cells (see `_is_hollow`) made blank."""
    sheets = {str(grid.sheet).casefold(): grid for grid in grids if grid.rows}
    suspects = {
        (name, *place): formula
        for name, grid in sheets.items()
        for place, formula in grid.formulas.items()
        if (value := grid.at(*place)) in _EMPTY_RESULTS or is_error(value)
    }
    hollow: set[Place] = set()
    # Repeat until nothing changes, since a total may come before the hollow subtotals it adds up.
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
    """Whether all of a formula's references are empty, or any is if it multiplies or divides."""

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
