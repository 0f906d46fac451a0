"""Work out the cells of an export that was written as formulas, and never calculated.

QuickBooks writes each figure as a formula such as =5000.00, and saves 0 as its result.
"""

import re
from dataclasses import replace

from autofc.reading.grid import UNSAVED_FORMULA, Cell, Grid, column_number

_TERM = re.compile(r"([+-]?)(?:\$?([A-Z]{1,3})\$?(\d{1,7})|(\d+\.?\d*))")
_CONSTANT = re.compile(r"=?-?\d+\.?\d*")


def with_results(grid: Grid) -> Grid:
    """The grid with its simple sums worked out, if its formulas were never calculated.

    The sign of an uncalculated file is a formula such as =5000 whose saved result is 0.
    """
    stale = (
        _CONSTANT.fullmatch(formula.text) and float(formula.text.lstrip("="))
        for place, formula in grid.formulas.items()
        if grid.at(*place) == 0
    )
    if not any(stale):
        return grid
    rows = [list(cells) for cells in grid.rows]
    worked = replace(grid, rows=rows)  # type: ignore[arg-type]
    for place, formula in sorted(grid.formulas.items()):
        if grid.at(*place) is not None:
            row, column = grid.index(*place)
            is_plain = not (formula.down or formula.right)
            rows[row][column] = _sum(formula.text, worked) if is_plain else UNSAVED_FORMULA
    return replace(grid, rows=list(map(tuple, rows)))


def _sum(formula: str, grid: Grid) -> Cell:
    """Evaluate a formula that only adds or subtracts numbers and earlier cells."""
    # Give up on a formula such as =A1-(B1+C1), since dropping its brackets would change its value.
    if re.search(r"-\(+[^()]*[-+(]", formula):
        return UNSAVED_FORMULA
    text, total = re.sub(r"[=() ]", "", formula), 0.0
    if _TERM.sub("", text):
        return UNSAVED_FORMULA
    for sign, letters, row, number in _TERM.findall(text):
        cell = float(number) if number else grid.at(int(row), column_number(letters)) or 0.0
        if not isinstance(cell, float):
            return UNSAVED_FORMULA
        total += -cell if sign == "-" else cell
    return total
