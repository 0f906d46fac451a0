"""Read the number in a cell, evaluating any formula that was saved without its result."""

import math
from collections.abc import Iterator, Mapping
from itertools import product

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError
from openpyxl.utils import range_boundaries

from autofc import limits
from autofc.errors import InputError
from autofc.formulas.expression import constant_value
from autofc.formulas.parser import parse
from autofc.reading.grid import UNSAVED_FORMULA, Grid
from autofc.reading.numbers import parse_number

MOST_RANGE_CELLS = 400  # the most cells that a range in a formula may cover
_Cell = tuple[str | None, int, int]


class CellValues:
    def __init__(self, grids: Mapping[str, Grid]) -> None:
        self._grids, self._results, self._visited = grids, dict[_Cell, float](), set[_Cell]()

    def number(self, grid: Grid, row: int, column: int) -> float:
        """Return the number in a cell of the grid. Raises InputError if the cell holds none."""
        try:
            if math.isfinite(value := self._value(grid, *grid.position(row, column), 0)):
                return value
        except (ValueError, LookupError, TypeError, TokenizerError):
            pass
        if grid.rows[row][column] == UNSAVED_FORMULA:
            raise InputError(
                f"{grid.place(row, column)} has a formula with no saved result. Open the workbook "
                "in Excel or LibreOffice, and save it."
            )
        raise InputError(f"{grid.describe(row, column)} is not a number. Type one there.")

    def _value(self, grid: Grid, row: int, column: int, depth: int) -> float:
        cell, key = grid.at(row, column), (grid.sheet, row, column)
        if cell != UNSAVED_FORMULA:
            number = parse_number(cell, "point") if cell is not None else None
            return number if number is not None else 0.0 if depth and cell is None else math.nan
        if key not in self._results:
            if key in self._visited or depth > limits.FORMULA_CHAIN:
                raise ValueError("the formula refers to itself")
            self._visited.add(key)
            text = "".join(self._pieces(grid, grid.formulas[row, column].text, depth + 1))
            self._results[key] = constant_value(parse(text))
        return self._results[key]

    def _pieces(self, grid: Grid, formula: str, depth: int) -> Iterator[str]:
        """Translate an Excel formula into config syntax, replacing cell addresses with values."""
        joiners = [","]
        for token in Tokenizer(f"={formula}").items:
            if token.subtype == Token.OPEN:
                is_sum = token.value.upper() == "SUM("
                if token.value.upper() == "AVERAGE(":
                    # Excel's AVERAGE cannot be translated: average() in a config formula averages
                    # one line over time, not its arguments.
                    raise ValueError(token.value)
                joiners.append("+" if is_sum else ",")
                yield "(" if is_sum else token.value.lower()
            elif token.subtype == Token.RANGE:
                yield joiners[-1].join(f"({x!r})" for x in self._range(grid, token.value, depth))
            else:
                yield joiners[-1] if token.type == Token.SEP else token.value
                if token.subtype == Token.CLOSE:
                    joiners.pop()

    def _range(self, grid: Grid, address: str, depth: int) -> Iterator[float]:
        sheet, _, cells = address.rpartition("!")
        grid = self._grids[sheet.strip("'")] if sheet else grid
        left, top, right, bottom = range_boundaries(cells)
        if (right + 1 - left) * (bottom + 1 - top) > MOST_RANGE_CELLS:
            raise ValueError(address)
        for row, column in product(range(top, bottom + 1), range(left, right + 1)):
            yield float(self._value(grid, row, column, depth))


def as_typed(grid: Grid, row: int, column: int) -> str:
    """A cell's text as the user typed it, including a formula that has no saved result."""
    formula = grid.formulas.get(grid.position(row, column))
    is_unsaved = formula and grid.rows[row][column] == UNSAVED_FORMULA
    return f"={formula.text}" if formula and is_unsaved else grid.text(row, column)
