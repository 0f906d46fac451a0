"""Find the lines of a small table that equal another line or a sum of lines, in any row order."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery.equations import Identity, Signs, total_of
from autofc.books.discovery.figures import (
    CONVINCING,
    LIKELY,
    NEAR_SHARE,
    PLAUSIBLE,
    RECENT,
    LineMatrix,
    Relations,
)
from autofc.books.discovery.vocabulary import ASSETS, is_balance_name, is_total_name
from autofc.formulas.expression import Reference
from autofc.formulas.rounding import PRECISION
from autofc.stats.identities import pairs, runs, triples
from autofc.stats.nonnegative import nonnegative_least_squares

SPARE_PERIODS = 3  # A regression needs at least this many more periods than explanatory lines.
# A table is taken to show a financial statement twice if at least this many rows have a duplicate,
# and every duplicate is the same number of rows below its original.
MIN_REPEATED_LINES = 5
Search = Callable[[Floats, Floats], Iterator[Signs]]


def define_repeats(relations: Relations) -> set[int]:
    """If a financial statement appears twice, define each repeated line as equal to its original.

    Returns the row numbers of the repeated lines.
    """
    figures = relations.figures
    if not (figures.is_thorough and any(map(is_total_name, figures.labels))):
        return set()
    rows = [row for row in range(len(figures)) if figures.noise_sizes[row]]
    by_distance = defaultdict(list)
    for pair in pairs(*figures.window(rows, figures.windows[:2][-1], 0.0)):
        first, second = sorted(rows[at] for at in pair)
        if sum(pair.values()) == 0 and figures.labels[first] == figures.labels[second]:
            by_distance[second - first].append((first, second))
    repeats = set()
    for first, second in (
        p for run in by_distance.values() if len(run) >= MIN_REPEATED_LINES for p in run
    ):
        copy = Reference(figures.names[first])
        if second not in relations.explained and relations.add_tied(
            second, copy, figures.tie(second, copy)
        ):
            repeats.add(second)
    return repeats


class AnyOrder:
    """A search for identities, such as A = B + C, that does not rely on the order of the rows.

    Each identity that it finds is also appended to the caller's list `known`.
    """

    def __init__(self, figures: LineMatrix, rows: Sequence[int], known: list[Signs]) -> None:
        self._figures, self._known = figures, known
        self._rows = [row for row in rows if figures.sizes[row]]
        self._summed, self._counted = set[int](), 0
        self.found: list[Identity] = []

    def search(self) -> list[Identity]:
        figures, rows = self._figures, self._rows
        named = [row for row in rows if is_total_name(figures.labels[row])]
        for signs in self._matches(pairs, rows, 0.0):
            self._record(signs)
        copies = {max(signs) for signs in self._known if len(signs) == 2}
        rows = [row for row in rows if row not in copies]
        for signs in self._matches(triples, rows, 0.0):
            self._record(signs)
        for row in sorted(named, key=lambda row: figures.sizes[row]) * 2:
            if row not in self._totals():
                any(map(self._record, self._by_regression(row, rows)))
        self._second_breakdowns(rows)
        totals = {*named, *self._totals()}
        leading = [row for row in rows if row in totals or self._is_equity(row)]
        for signs in (
            *self._matches(pairs, leading, NEAR_SHARE),
            *self._matches(triples, leading, NEAR_SHARE),
        ):
            self._record(signs, NEAR_SHARE)
        return self.found

    def _is_equity(self, row: int) -> bool:
        inside = any(row in signs for signs in self._known if len(signs) > 2)
        return is_balance_name(self._figures.labels[row]) and not inside

    def _totals(self) -> set[int]:
        """The rows that act as the total (the A of A = B + C) in the identities found so far."""
        for signs in self._known[self._counted :]:
            if (total := total_of(signs, self._figures.labels, self._summed)) is not None:
                self._summed.add(total)
        self._counted = len(self._known)
        return self._summed

    def _matches(self, search: Search, rows: list[int], tolerance: float) -> Iterator[Signs]:
        for columns in self._figures.windows[1:] or self._figures.windows:
            values, rooms = self._figures.window(rows, columns, tolerance / 2)
            # Two lines are seldom equal by chance, so the comparison can afford to ignore a line's
            # blank periods (by an infinite tolerance), if at most half of its periods are blank.
            if search is pairs:
                blank = self._figures.blank[rows][:, columns]
                rooms[blank & (blank.mean(axis=1, keepdims=True) <= 0.5)] = np.inf
            yield from ({rows[at]: n for at, n in found.items()} for found in search(values, rooms))

    def _second_breakdowns(self, rows: list[int]) -> None:
        """Record each block of adjacent lines that adds up to a line elsewhere in the table.

        This finds a second breakdown of a total, such as revenue by region as well as by product.
        """
        totals = self._totals()
        parts = [at for at, row in enumerate(rows) if row not in totals]
        for signs in self._matches(
            lambda v, r: runs(v, r, parts, list(range(len(rows)))), rows, 0.0
        ):
            self._record(signs)

    def _by_regression(self, row: int, rows: list[int]) -> Iterator[Signs]:
        """Yield candidate identities that express `row` as a sum or difference of other rows.

        Each comes from regressing `row` on a set of other rows and rounding the coefficients.
        Ordinary least squares is tried first, and then non-negative least squares.
        """
        figures, totals = self._figures, self._totals()
        booked, others = ~figures.blank[row], [other for other in rows if other != row]
        inside = {line for signs in self._known for line in signs} - totals
        target = figures.values[row, booked]
        for among in (
            [r for r in others if r not in inside],
            [r for r in others if r not in totals],
        ):
            if 1 < len(among) <= len(target) - SPARE_PERIODS:
                design = figures.values[among][:, booked].T
                yield _rounded(row, among, np.linalg.lstsq(design, target, rcond=PRECISION)[0])
        smaller = [other for other in others if figures.sizes[other] < figures.sizes[row]]
        for among in ([other for other in smaller if other not in totals], smaller):
            if len(among) > 1:
                design = figures.values[among][:, booked].T
                yield _rounded(row, among, nonnegative_least_squares(design, target))

    def _record(self, signs: Signs, tolerance: float = 0.0) -> bool:
        """Record an identity, and return True, if it is new and fits too well to be chance.

        An identity that follows from those already known is not new.
        """
        if len(signs) < 2 or max(map(abs, signs.values())) > 1:
            return False
        signs = shortened(signs, self._known)
        if (
            len(signs) < 2
            or not self._figures.all_exceed_rounding(signs, tolerance)
            or self._is_known(signs)
        ):
            return False
        row = max(signs, key=lambda other: self._figures.sizes[other])
        terms = {other: -signs[row] * sign for other, sign in signs.items() if other != row}
        tie = self._figures.sum_tie(row, terms, tolerance=tolerance)
        totals = self._totals()
        leading = [r in totals or is_total_name(self._figures.labels[r]) for r in signs]
        is_balance = any(ASSETS(self._figures.labels[other]) for other in signs)
        needed = LIKELY if sum(leading) > 1 or len(signs) == 2 else CONVINCING
        if is_balance and sum(leading) > 1 and len(signs) < 4:
            # Less evidence is needed, since assets are expected to equal liabilities plus equity.
            needed = PLAUSIBLE
        elif tolerance and tie.breaks > 1 and tie.unbroken < 2 * RECENT:
            return False
        if holds := tie.holds(needed):
            self._known.append(signs)
            self.found.append(Identity(signs, tie))
        return holds

    def _is_known(self, signs: Signs) -> bool:
        if not self._known:
            return False
        rows = [row for row in {*signs}.union(*self._known) if self._figures.sizes[row]]
        known = np.array([[each.get(row, 0) for each in self._known] for row in rows], float)
        wanted = np.array([signs.get(row, 0) for row in rows], float)
        return bool(np.allclose(known @ np.linalg.lstsq(known, wanted, rcond=None)[0], wanted))


def shortened(signs: Signs, known: Sequence[Signs]) -> Signs:
    """The identity with known subtotals replacing their parts, wherever that shortens it."""
    for other in known:
        for side in (1, -1) if 2 * len(other.keys() & signs.keys()) > len(other) else ():
            both = {row: signs.get(row, 0) + side * other.get(row, 0) for row in signs | other}
            shorter = {row: sign for row, sign in both.items() if sign}
            if len(shorter) < len(signs) and all(abs(sign) == 1 for sign in shorter.values()):
                return shortened(shorter, known)
    return signs


def simplest(equations: list[Identity]) -> list[Identity]:
    """Rewrite each equation in the fewest terms, by substituting the other equations into it."""
    equations, is_settled = list(equations), False
    while not is_settled:
        is_settled = True
        for at, (signs, tie) in enumerate(equations):
            # Do not substitute an equation that fails in more periods than this one does, or one
            # of the form A = B, which would only swap one term for another.
            others = [
                e.signs
                for e in equations
                if e.signs is not signs and len(e.signs) > 2 and e.tie.breaks <= tie.breaks
            ]
            if len(shorter := shortened(signs, others)) < len(signs):
                equations[at], is_settled = Identity(shorter, tie), False
    return [equation for equation in equations if len(equation.signs) > 1]


def _rounded(row: int, among: list[int], multiples: Floats) -> Signs:
    pairs_ = zip(among, multiples.round().tolist(), strict=True)
    return {other: int(multiple) for other, multiple in pairs_ if multiple} | {row: -1}
