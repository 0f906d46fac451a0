"""Find lines that are the ratio or product of two others, or a fixed share or a copy of one."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from autofc.books.discovery.figures import CONVINCING, LIKELY, PLAUSIBLE, LineMatrix, Relations
from autofc.books.discovery.vocabulary import is_total_name
from autofc.formulas.expression import (
    Call,
    Expression,
    Number,
    Previous,
    Product,
    Reference,
    Sum,
    references,
    sum_of,
    trailing_sum,
)

# A candidate formula is tried on this many periods before it is tested on the whole history.
PROBES = 3
# How many rows away from a line to look for the inputs of its formula. NEAR is the usual distance,
# and FAR is used for a rate (such as a margin) in a small table.
NEAR, FAR = 12, 150
MOST_CHECKED = 6
# The powers of ten by which a formula may be scaled, as for percentages or figures in thousands.
SCALES = (0, 2, 3, -3, 6, -6, -2)
# If a line may be a fixed share of another line, that other line is sought within this many rows.
SHARE_REACH = 30
# The numbers of significant digits to which a fixed share is rounded. The first that reproduces the
# line's figures is used.
DIGITS = (2, 3, 4)


def find_ratios(relations: Relations, rates: Collection[int]) -> None:
    """Find lines that are the ratio or product of two others, and record them in `relations`.

    `rates` are the rows that are known to be rates, such as margins, and not amounts.
    """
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


def find_trailing_sums(relations: Relations, rows: Sequence[int]) -> None:
    """Find lines that are a trailing 12-month sum of another, and record them in `relations`."""
    figures, season = relations.figures, relations.figures.season
    if not figures.is_thorough or not 1 < season < len(figures.periods) - PROBES:
        return
    windows = np.lib.stride_tricks.sliding_window_view(figures.values, season, axis=1)
    sums, rooms = windows.sum(axis=2)[:, -PROBES:], season * figures.units[:, None]
    for row in (row for row in rows if row not in relations.explained and figures.sizes[row]):
        latest = figures.values[row, -PROBES:]
        fits = (np.abs(sums - latest) <= rooms + 1e-6 * np.abs(latest)).all(axis=1)
        others = [other for other in np.flatnonzero(fits).tolist() if other != row]
        guesses = [trailing_sum(Reference(figures.names[other]), season) for other in others[:3]]
        _add_first(relations, row, list(guesses), CONVINCING)


def find_ratios_of_sums(relations: Relations, rates: Collection[int]) -> None:
    """Find rates that equal (a ± b) / subtotal, and record them in `relations`.

    An insurer's combined ratio is an example.
    """
    figures = relations.figures
    amounts = [row for row in range(len(figures)) if row not in rates]
    for row in sorted(rates) if figures.is_thorough and len(amounts) > 2 else ():
        if row not in relations.explained:
            bases = [other for other in amounts if other in relations.sums or other == amounts[0]]
            guesses = (
                g for base in bases[:NEAR] for g in _sum_over_base(figures, row, base, amounts)
            )
            _add_first(relations, row, list(guesses), CONVINCING)


def _add_first(relations: Relations, row: int, guesses: list[Expression], needed: float) -> None:
    for guess in guesses:
        tie, above = relations.figures.tie(row, guess), relations.figures.names[row - 1]
        is_margin = (
            needed == LIKELY
            and next(references(guess))[0] == above
            and is_total_name(relations.figures.labels[row - 1])
        )
        if tie.holds(PLAUSIBLE if is_margin else needed) and relations.add_tied(row, guess, tie):
            return


def _probes(figures: LineMatrix, row: int) -> list[int]:
    """The latest periods in which the line is not zero."""
    return np.flatnonzero(figures.values[row])[-PROBES:].tolist()


def _of_two(figures: LineMatrix, row: int, near: Sequence[int], power: int) -> Iterator[Expression]:
    """Yield candidate formulas for `row` that use two of the `near` rows, a and b.

    Each is a / b if `power` is -1, or a × b if it is 1, times a sign and a power of ten.
    """
    rows, probes = np.array([row, *dict.fromkeys(near)]), _probes(figures, row)
    values = figures.values[rows][:, probes]
    usable = (values != 0).all(axis=1) & ~np.isclose(values, 1).all(axis=1)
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
    # Skip rows equal to the target row, which would fit trivially.
    copies = np.isclose(logs, logs[0]).all(axis=1)
    pairs = [pair for pair in pairs if not copies[list(pair[1:])].any()]
    pairs.sort(key=lambda pair: (SCALES.index(pair[0]), abs(rows[pair[1]] - row)))
    for scale, a, b in pairs[:MOST_CHECKED]:
        sign = np.sign(values[[0, a, b], -1]).prod()
        lines = (1, Reference(figures.names[rows[a]])), (power, Reference(figures.names[rows[b]]))
        yield scaled(Product(lines), float(sign * 10.0**scale))


def _growths(figures: LineMatrix, row: int, above: Sequence[int]) -> Iterator[Expression]:
    """Yield candidate formulas that make `row` the growth rate of one of the rows `above` it.

    Growth is measured from the previous period or the previous year, as a fraction or a percentage.
    """
    for other in above[::-1] if figures.is_thorough else ():
        line = Reference(figures.names[other])
        for lag in sorted({1, figures.season}):
            growth = Sum(((1, Product(((1, line), (-1, Previous(line, lag))))), (-1, Number(1.0))))
            yield from (growth, scaled(growth, 100.0))


def _sum_over_base(
    figures: LineMatrix, row: int, base: int, amounts: list[int]
) -> Iterator[Expression]:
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


def find_shares(relations: Relations, rows: Sequence[int]) -> None:
    """Find lines that are a fixed share or a lagged copy of another; record them in `relations`.

    Only the parts of totals, and the rows just below totals, are examined.
    """
    figures = relations.figures
    parts = {row for terms in relations.sums.values() for row in terms}
    # Also try the row just below each total, since tax sits below profit.
    parts |= {row + 1 for row in relations.sums}
    for at, row in enumerate(rows):
        if row in relations.explained or row not in parts:
            continue
        above = rows[max(at - SHARE_REACH, 0) : at][::-1]
        around = rows[max(at - SHARE_REACH, 0) : at + SHARE_REACH]
        above = sorted(above, key=lambda other: other not in relations.sums)
        for guess in (*_share_guesses(figures, row, above), *_earlier_values(figures, row, around)):
            tie = figures.tie(row, guess)
            if tie.holds(
                LIKELY if {row - 1, row + 1} & relations.sums.keys() else CONVINCING
            ) and relations.add_tied(row, guess, tie):
                break


def _share_guesses(figures: LineMatrix, row: int, above: list[int]) -> Iterator[Expression]:
    busy = np.flatnonzero(figures.values[row])
    if len(busy) < 3 or not above:
        return
    values, bases = figures.values[row, busy], figures.values[above][:, busy]
    shares = bases @ values / np.maximum((bases * bases).sum(axis=1), 1e-300)
    rooms = figures.units[row] + np.abs(shares) * figures.units[above] + 1e-6 * np.abs(values).max()
    for at in np.flatnonzero(
        np.abs(shares[:, None] * bases - values).max(axis=1) <= rooms
    ).tolist():
        name = figures.names[above[at]]
        for share in dict.fromkeys(float(f"{shares[at]:.{digits}g}") for digits in DIGITS):
            yield sum_of({name: int(share)}) if abs(share) == 1 else scaled(Reference(name), share)
            yield scaled(Call("max", (Reference(name), Number(0.0))), share)


def _earlier_values(figures: LineMatrix, row: int, around: Sequence[int]) -> Iterator[Expression]:
    """Yield candidate formulas that make `row` another line's value a period or a year earlier.

    For example, an opening balance is the previous period's closing balance.
    """
    last = int(np.flatnonzero(figures.values[row]).max(initial=0))
    for lag in sorted({1, figures.season}):
        if last >= lag:
            same = figures.values[list(around), last - lag] == figures.values[row, last]
            others = [around[at] for at in np.flatnonzero(same).tolist() if around[at] != row]
            yield from (Previous(Reference(figures.names[other]), lag) for other in others[:3])
