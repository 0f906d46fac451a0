"""Turn the Excel formula behind a series into an expression over the workbook's other series.

A formula is translated exactly or not at all. Anything that autofc's expressions cannot state
raises ConfigError.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from statistics import median
from typing import cast

from autofc.errors import ConfigError
from autofc.formulas.expression import (
    Call,
    Expression,
    Number,
    Previous,
    Product,
    Reference,
    Sum,
    constant_value,
    divisors,
    multiples_of,
    operands,
    references,
)
from autofc.formulas.parser import Parser, Token
from autofc.reading.cell_formulas.tokens import (
    Area,
    Corner,
    are_too_large,
    area_of,
    areas_of,
    split,
)
from autofc.reading.contents import SheetFormula, TableCells
from autofc.reading.grid import CellFormula

# The last `LATEST` formulas of each line are translated. If the sheet has fewer than `MANY_LINES`
# lines, every third one of the `EARLIER` formulas before those is translated too.
LATEST, EARLIER, MANY_LINES = 4, 36, 1000
# Excel's ROUND is ignored if the unit that it rounds to is at most this share of the line's median
# absolute figure.
NEGLIGIBLE_ROUNDING = 0.01
BLANK = Number(math.nan)  # stands for any text, such as "", and for NA()
Sheets = Mapping[str, TableCells]  # the workbook's sheets, by name in lower case


def formulas_of_line(
    table: TableCells, column: int, rows: list[int], sheets: Sheets
) -> tuple[SheetFormula, ...]:
    """Translate a sample of the formulas in a line's cells, and return the distinct results.

    They are only candidates, which are later tested against the line's figures. `rows` lists the
    rows that hold those figures, latest first. Older cells are sampled as well as the latest,
    because the latest may be the user's projections or may have been overwritten.
    """
    grid, name = table.grid, table.names[column]
    places = {row: grid.formulas.get(grid.position(row, column)) for row in rows}
    tried = [row for row, formula in places.items() if formula]
    earlier = tried[LATEST : LATEST + EARLIER : 3] if len(table.names) < MANY_LINES else []
    size = median(abs(cast(float, grid.rows[row][column])) for row in tried) if tried else 0.0
    found: dict[Expression, str] = {}
    for row in (*tried[:LATEST], *earlier):
        with suppress(ConfigError):
            translation = _Translation(cast(CellFormula, places[row]), table, row, sheets)
            expression = _tidied(translation.expression(name, places), size)
            if any(line != name for line, _ in references(expression)):
                found.setdefault(expression, grid.address(row, column))
    return tuple(map(SheetFormula._make, found.items()))


def _tidied(expression: Expression, size: float) -> Expression:
    """Drop from an expression any zero term, and any ROUND too fine to affect figures of `size`."""
    match expression:
        case Sum(terms) if kept := [pair for pair in terms if pair[1] != Number(0.0)]:
            inner = size if len(kept) == 1 else 0.0
            tidy = tuple((sign, _tidied(term, inner)) for sign, term in kept)
            return tidy[0][1] if len(tidy) == 1 and tidy[0][0] == 1 else Sum(tidy)
        case Call("round", [rounded, Number(digits)]) if 10**-digits <= NEGLIGIBLE_ROUNDING * size:
            return _tidied(rounded, size)
    return expression


@dataclass(frozen=True)
class _Range(Sum):
    """The cells of an Excel range, which is valid only as a function's argument."""

    subtotals: frozenset[int] = frozenset()  # the indexes of the terms that are SUBTOTAL cells


class _Translation:
    """Translates one cell's formula, turning each cell address into a line's name or a number."""

    def __init__(self, formula: CellFormula, home: TableCells, row: int, sheets: Sheets) -> None:
        self._formula, self._home, self._sheets = formula, home, sheets
        self._period = home.periods[row]

    def expression(self, name: str, row: Mapping[int, CellFormula | None]) -> Expression:
        """Translate the formula, which is in a cell of the line `name`, into an expression.

        `row` holds the formulas of all that line's cells, and is used to recognise running totals.
        """
        if are_too_large(areas_of(self._formula)):
            raise ConfigError("too many cells")
        if added := self._running_total(row):
            return Sum(((1, Previous(Reference(name))), (1, added)))
        expression = _ExcelParser(list(self._tokens())).whole()
        if _is_no_figure(expression):
            raise ConfigError("an array formula, or text")
        return expression

    def _running_total(self, row: Mapping[int, CellFormula | None]) -> Expression | None:
        """The line that a running total such as `SUM($B3:U3)` adds up.

        None if the formula is not a running total, or if the total restarts in some period.
        """
        tokens = split(self._formula.text.lstrip("+"))
        if len(tokens) != 3 or tokens[0][0].upper() != "SUM(" or not tokens[1]["cells"]:
            return None
        area = area_of(tokens[1], self._formula)
        table = self._table(area)
        if [_is_anchored(corner, table) for corner in area.corners] != [True, False]:
            return None
        starts = {
            a.corners[0][:2] for formula in row.values() if formula for a in areas_of(formula)
        }
        lines = {table.grid.index(*corner[:2])[1] for corner in area.corners}
        added = self._cell(table, *area.corners[1][:2], is_anchored=False)
        return added if len(starts) == len(lines) == 1 and isinstance(added, Reference) else None

    def _tokens(self) -> Iterator[Token]:
        for token in split(self._formula.text):
            if token["function"]:
                yield Token(token["function"].upper(), is_function=True)
            elif token["cells"]:
                yield Token(token[0], self._area(area_of(token, self._formula)))
            elif token["symbol"]:
                yield Token(token["symbol"])
            else:
                yield Token(token[0], Number(float(token["number"])) if token["number"] else BLANK)

    def _table(self, area: Area) -> TableCells:
        if area.sheet and area.sheet not in self._sheets:
            raise ConfigError("a sheet that was not read")
        return self._sheets[area.sheet] if area.sheet else self._home

    def _area(self, area: Area) -> Expression:
        table = self._table(area)
        if len(anchors := {_is_anchored(corner, table) for corner in area.corners}) > 1:
            raise ConfigError("a range that grows")
        is_anchored = anchors.pop()
        cells = {place: self._cell(table, *place, is_anchored) for place in area.cells}
        filled = {place: value for place, value in cells.items() if value}
        formulas = (table.grid.formulas.get(place) for place in filled)
        subtotals = (at for at, f in enumerate(formulas) if f and "SUBTOTAL(" in f.text.upper())
        if len(area.corners) == 1:
            return next(iter(filled.values()), _Range(()))
        return _Range(tuple((1, value) for value in filled.values()), frozenset(subtotals))

    def _cell(
        self, table: TableCells, row: int, column: int, is_anchored: bool
    ) -> Expression | None:
        """Translate a cell that the formula refers to.

        A cell of a line becomes a reference to that line, lagged if it is in an earlier period. Any
        other cell, or one anchored with `$`, becomes its number, or None if it is blank or text.
        """
        place, line = table.grid.index(row, column)
        if line in table.names and place in table.periods and not is_anchored:
            if (lag := self._period - table.periods[place]) < 0:
                raise ConfigError("a later period")
            reference = Reference(table.names[line])
            return Previous(reference, lag) if lag else reference
        value = table.grid.at(row, column)
        return Number(float(value)) if isinstance(value, float) else None


def _is_anchored(corner: Corner, table: TableCells) -> bool:
    """Whether a `$` keeps a reference on one period when its formula is copied to other periods."""
    return corner.fixes_column if table.grid.transposed else corner.fixes_row


def _is_no_figure(expression: Expression) -> bool:
    is_here = isinstance(expression, _Range) or expression is BLANK
    return is_here or any(map(_is_no_figure, operands(expression)))


def _sum(values: list[Expression]) -> Expression:
    if len(values) < 2:
        return values[0] if values else Number(0.0)
    return Sum(tuple((1, value) for value in values))


def _flat_arguments(arguments: list[Expression], with_subtotals: bool = True) -> list[Expression]:
    """A function's arguments, with each range opened out into its cells."""
    values: list[Expression] = []
    for argument in arguments:
        if not isinstance(argument, _Range):
            values.append(argument)
            continue
        skipped = () if with_subtotals else argument.subtotals
        values += [cell for at, (_, cell) in enumerate(argument.terms) if at not in skipped]
    return values


class _ExcelParser(Parser):
    """Parses an Excel formula, turning Excel's functions into autofc's expressions.

    A test of whether a line's cell is blank, such as `B2=""`, is replaced by its result for a
    filled cell, because a forecast is never blank.
    """

    def operand(self, value: Expression) -> Expression:
        # An empty `_Range` represents a blank cell, which Excel treats as 0 in arithmetic.
        return Number(0.0) if value == _Range(()) else value

    def compared(self, operator: str, left: Expression, right: Expression) -> Expression:
        if right is not BLANK and left is not BLANK:
            return super().compared(operator, self.operand(left), self.operand(right))
        if operator not in ("=", "<>") or not any(references(left if right is BLANK else right)):
            raise ConfigError("a comparison of text")
        return Number(float(operator == "<>"))

    def call(self, function: str, arguments: list[Expression]) -> Expression:
        cells = _flat_arguments(arguments)
        match function, [self.operand(argument) for argument in arguments]:
            case "SUM", _:
                return _sum(cells)
            case "SUBTOTAL", [Number(9 | 109), *_]:
                return _sum(_flat_arguments(arguments[1:], with_subtotals=False))
            case "AVERAGE", _ if cells:
                return Product(((1, _sum(cells)), (-1, Number(float(len(cells))))))
            case "MIN" | "MAX", _ if cells:
                return Call(function.lower(), tuple(cells)) if len(cells) > 1 else cells[0]
            case "AND" | "OR", _ if cells:
                truths = tuple(Call("<>", (cell, Number(0.0))) for cell in cells)
                return Call("min" if function == "AND" else "max", (*truths, truths[0]))
            case "ISBLANK" | "ISNUMBER", [Reference() | Previous()]:
                return Number(float(function == "ISNUMBER"))
            case "COUNT" | "COUNTA", _:
                return Number(float(len(cells)))
            case "IF", [test, met, *unmet] if len(unmet) < 2:
                return _if_expression(test, met, unmet[0] if unmet else Number(0.0))
            case "IFERROR", [inner, otherwise] if otherwise is BLANK or multiples_of(inner):
                return inner
            case "ABS" | "LN" | "EXP" | "ROUND" | "IFERROR", plain:
                return super().call(function, plain)
        raise ConfigError("a function that has no counterpart")


def _if_expression(test: Expression, met: Expression, unmet: Expression) -> Expression:
    """Translate Excel's IF into an expression.

    If the test is constant, only the branch that it selects is returned. If the IF only avoids a
    division by zero, as in `IF(B2=0,"",A2/B2)`, only the division is returned. Any other IF with a
    blank or text result raises ConfigError, since an expression must give a number.
    """
    if not any(references(test)):
        return met if constant_value(test) else unmet
    if BLANK not in (met, unmet):
        return Call("if", (test, met, unmet))
    guarded, operator = (unmet, "=") if met is BLANK else (met, "<>")
    if any(test == Call(operator, (divisor, Number(0.0))) for divisor in divisors(guarded)):
        # The test is not needed, since autofc gives a missing value for a division by zero.
        return guarded
    raise ConfigError("text for a result")
