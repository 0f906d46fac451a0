"""Find the lines of a statement that repeat another, or are a fixed share of it, as tax may be."""

from collections.abc import Iterator, Sequence

import numpy as np

from autofc.books.discovery.figures import CONVINCING, LIKELY, LineMatrix
from autofc.books.discovery.ratios import scaled
from autofc.books.discovery.relations import Relations
from autofc.formulas.expression import Call, Expression, Number, Previous, Reference, sum_of

NEAR = 30  # lines
DIGITS = (2, 3, 4)  # of a share, fewest first


def find_shares(relations: Relations, rows: Sequence[int]) -> None:
    """Add those among the parts of totals. Others that move together are no statement."""
    figures = relations.figures
    parts = {row for other in relations.sums.values() for row in other}
    parts |= {row + 1 for row in relations.sums}  # as a tax stands under its profit
    for at, row in enumerate(rows):
        if row in relations.explained or row not in parts:
            continue
        above, around = rows[max(at - NEAR, 0) : at][::-1], rows[max(at - NEAR, 0) : at + NEAR]
        above = sorted(above, key=lambda other: other not in relations.sums)
        for guess in (*_shares(figures, row, above), *_earlier_values(figures, row, around)):
            tie = figures.tie(row, guess)
            if tie.holds(
                LIKELY if {row - 1, row + 1} & relations.sums.keys() else CONVINCING
            ) and relations.add_tied(row, guess, tie):
                break


def _shares(figures: LineMatrix, row: int, above: list[int]) -> Iterator[Expression]:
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
    """Guesses that the row is another's value a period or a year before, as an opening balance."""
    last = int(np.flatnonzero(figures.values[row]).max(initial=0))
    for lag in sorted({1, figures.season}):
        if last >= lag:
            same = figures.values[list(around), last - lag] == figures.values[row, last]
            others = [around[at] for at in np.flatnonzero(same).tolist() if around[at] != row]
            yield from (Previous(Reference(figures.names[other]), lag) for other in others[:3])
