"""Find the lines that are one line over another, or one times another."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from autofc.books.discovery.figures import CONVINCING, LIKELY, PLAUSIBLE, LineMatrix
from autofc.books.discovery.naming import is_total_name
from autofc.books.discovery.relations import Relations
from autofc.formulas.expression import (
    Expression,
    Number,
    Previous,
    Product,
    Reference,
    Sum,
    references,
    sum_of,
)

PROBES = 3  # periods in which a guess is tried first
NEAR, FAR = 12, 150  # lines on each side: for any line, and for a rate in a table of usual size
MOST_CHECKED = 6
SCALES = (0, 2, 3, -3, 6, -6, -2)  # powers of ten: a plain ratio, a percentage, other units


def find_ratios(relations: Relations, rates: Collection[int]) -> None:
    """Add the ratios and products. `rates` are the rows that are known to be rates."""
    figures = relations.figures
    amounts = np.array([row for row in range(len(figures)) if row not in rates], int)
    for row in range(len(figures)) if len(amounts) else ():
        if row in relations.explained or not (row in rates or figures.is_thorough):
            continue
        if row in rates:
            reach, at = FAR if figures.is_thorough else NEAR, int(amounts.searchsorted(row))
            near = amounts[max(at - reach, 0) : at + reach].tolist()
            guesses = [*_of_two(figures, row, near, -1), *_growths(figures, row, near[:at][-3:])]
        else:
            near = list(range(max(row - NEAR, 0), row))
            near += [other for other in rates if figures.lines[other].last > figures.periods[-1]]
            guesses = [*_of_two(figures, row, near, -1), *_of_two(figures, row, near, 1)]
        _add_first(relations, row, guesses, LIKELY if row in rates else CONVINCING)


def find_ratios_of_sums(relations: Relations, rates: Collection[int]) -> None:
    """Add the rates that put two lines together over a subtotal, as a combined ratio does."""
    figures = relations.figures
    amounts = [row for row in range(len(figures)) if row not in rates]
    for row in sorted(rates) if figures.is_thorough and len(amounts) > 2 else ():
        if row not in relations.explained:
            bases = [other for other in amounts if other in relations.sums or other == amounts[0]]
            guesses = (
                other for base in bases[:NEAR] for other in _over(figures, row, base, amounts)
            )
            _add_first(relations, row, list(guesses), CONVINCING)


def _add_first(relations: Relations, row: int, guesses: list[Expression], needed: float) -> None:
    for guess in guesses:
        tie, above = relations.figures.tie(row, guess), relations.figures.names[row - 1]
        is_margin = (
            needed == LIKELY and next(references(guess))[0] == above and is_total_name(above)
        )
        if tie.holds(PLAUSIBLE if is_margin else needed) and relations.add_tied(row, guess, tie):
            return


def _probes(figures: LineMatrix, row: int) -> list[int]:
    """The latest periods in which the line is not zero."""
    return np.flatnonzero(figures.values[row])[-PROBES:].tolist()


def _of_two(figures: LineMatrix, row: int, near: Sequence[int], power: int) -> Iterator[Expression]:
    """Guesses that the row is a power of ten times a / b or, with a `power` of 1, a × b."""
    rows, probes = np.array([row, *dict.fromkeys(near)]), _probes(figures, row)
    values = figures.values[rows][:, probes]
    usable = (values != 0).all(axis=1)
    if len(probes) < PROBES or usable.sum() < 3:
        return
    rows, values = rows[usable], values[usable]
    logs = np.log10(np.abs(values))
    rooms = figures.units[rows, None] / np.abs(values) / 4 + 1e-7
    scales = logs[0] - logs[1:, None] - power * logs[None, 1:]
    nearest = scales[:, :, -1:].round()
    fits = (np.abs(scales - nearest) <= rooms[0] + rooms[1:, None] + rooms[None, 1:]).all(axis=2)
    pairs = [(int(nearest[a, b, 0]), a + 1, b + 1) for a, b in np.argwhere(fits).tolist() if a != b]
    pairs = [pair for pair in pairs if pair[0] in SCALES and (power < 0 or pair[1] < pair[2])]
    pairs.sort(key=lambda pair: (SCALES.index(pair[0]), abs(rows[pair[1]] - row)))
    for scale, a, b in pairs[:MOST_CHECKED]:
        sign = np.sign(values[[0, a, b], -1]).prod()
        lines = (1, Reference(figures.names[rows[a]])), (power, Reference(figures.names[rows[b]]))
        yield scaled(Product(lines), float(sign * 10.0**scale))


def _growths(figures: LineMatrix, row: int, above: Sequence[int]) -> Iterator[Expression]:
    """Guesses that the row is the growth of a line just above, on the period or year before."""
    for other in above[::-1] if figures.is_thorough else ():
        line = Reference(figures.names[other])
        for lag in sorted({1, figures.season}):
            growth = Sum(((1, Product(((1, line), (-1, Previous(line, lag))))), (-1, Number(1.0))))
            yield from (growth, scaled(growth, 100.0))


def _over(figures: LineMatrix, row: int, base: int, amounts: list[int]) -> Iterator[Expression]:
    probes = _probes(figures, row)
    values, bases = figures.values[amounts][:, probes], figures.values[base, probes]
    room = figures.units[row] * np.abs(bases)
    for scale in (1.0, -1.0, 100.0, -100.0) if len(probes) == PROBES else ():
        wanted = figures.values[row, probes] * bases / scale
        rooms = room / abs(scale) + 2 * figures.units[base] + 1e-6 * np.abs(wanted)
        for sign in (1, -1):
            fits = (np.abs(values[:, None] + sign * values - wanted) <= rooms).all(axis=2)
            for a, b in np.argwhere(fits)[:MOST_CHECKED].tolist():
                if a < b or (a > b and sign < 0):
                    top = sum_of({figures.names[amounts[a]]: 1, figures.names[amounts[b]]: sign})
                    yield scaled(Product(((1, top), (-1, Reference(figures.names[base])))), scale)


def scaled(expression: Expression, factor: float) -> Expression:
    """The expression times a number."""
    if factor == 1:
        return expression
    factors = expression.factors if isinstance(expression, Product) else ((1, expression),)
    return Product(((1, Number(factor)), *factors))
