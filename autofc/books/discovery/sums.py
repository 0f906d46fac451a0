"""Find the lines that are signed sums of others, as subtotals and profits are.

A statement is read as an accountant would: a line may add up the "open" lines above it, which are
those not yet in a subtotal. Each guess is first screened on a few "mixtures" (random weighted sums
of the periods), which is quick. Only a guess that passes is checked in every period.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import islice, product

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.books.discovery.any_order import AnyOrder, simplest
from autofc.books.discovery.equations import Identity, total_of
from autofc.books.discovery.figures import CONVINCING, LIKELY, PLAUSIBLE, Relations
from autofc.books.discovery.vocabulary import TOTAL, is_total_name
from autofc.formulas.rounding import PRECISION

Terms = dict[int, int]  # row -> its sign in a sum
MIXTURES = 3
# To find what a row sums, every way of adding and subtracting is tried on up to this many of the
# lines above it. Lines that are already in a subtotal are skipped.
MAX_SIGNED = 7
# A row is also compared with sums of two or three lines picked from this many rows above it.
NEAR = 40
# Each way of guessing what a row sums passes at most this many guesses on to the full check.
MOST_CHECKED = 12
# A guessed sum passes the quick first check if it misses the total by no more than this many
# standard deviations of the rounding error.
STANDARD_ERRORS = 6.0


def find_sums(relations: Relations, rows: Sequence[int]) -> list[Identity]:
    """Find the identities in which one row is a signed sum of others. `rows` is in file order."""
    if len(rows) < 2:
        return []
    finder = _SumFinder(relations, rows)
    for at, columns in enumerate(relations.figures.windows if len(rows) > 2 else ()):
        if at and not (
            relations.sums or any(is_total_name(finder.figures.labels[r]) for r in rows)
        ):
            # No sum is known and no row is named like a total, so do not try other sets of periods.
            break
        finder.look_in(columns)
        finder.by_keys()
        finder.plain_runs(rows)
        finder.plain_runs(rows[::-1])  # Some totals are listed above their parts.
        finder.any_signs()
    is_named = any(is_total_name(finder.figures.labels[row]) for row in rows)
    if not (relations.figures.is_thorough and (is_named or relations.sums)):
        return finder.equations
    # A check row, such as assets less liabilities and equity, is always zero. Do not count its sum
    # as known, so that the search below can still find the identity among the rows it checks.
    sizes = relations.figures.sizes
    known = [terms | {total: -1} for total, terms in finder.sums.items() if sizes[total]]
    found = simplest(finder.equations + AnyOrder(relations.figures, rows, known).search())
    # `simplest` substitutes identities into each other. If they are only true to within rounding,
    # the shorter identity that results may be true in no period, and is then dropped.
    return [each for each in found if relations.figures.ever_ties(each.signs)]


class _OpenLines:
    """The "open" lines: those read so far that are not yet part of any subtotal.

    Each line is summarised by its "mixtures", a few random weighted sums of its periods. Running
    totals of these make it quick to add up any run of consecutive open lines.
    """

    def __init__(self, mixtures: Floats, variances: Floats) -> None:
        self.rows: list[int] = []
        self._each = np.column_stack([mixtures, variances]).T
        self._running = np.zeros((len(self._each), len(mixtures) + 1))

    def push(self, row: int) -> None:
        self._running[:, len(self.rows) + 1] = self._running[:, len(self.rows)] + self._each[:, row]
        self.rows.append(row)

    def close(self, rows: Terms) -> None:
        first = next((at for at, row in enumerate(self.rows) if row in rows), len(self.rows))
        later, self.rows = self.rows[first:], self.rows[:first]
        for row in later:
            if row not in rows:
                self.push(row)

    def runs_equal_to(self, row: int, sign: int, has_head: bool) -> list[int]:
        """Each index `start` for which the lines `self.rows[start:]` seem to sum to `sign` × `row`.

        The shortest run of lines comes first. With `has_head`, the lines are not added up: all the
        later ones are subtracted from the first, as costs are from revenue.
        """
        count, wanted = len(self.rows), sign * self._each[:-1, row]
        running, end = self._running[:, : count + 1], self._running[:, count]
        room = STANDARD_ERRORS * np.sqrt(end[-1] + self._each[-1, row])
        starts: slice | Ints = slice(count)
        for mixture in range(MIXTURES):
            before = running[mixture, :-1][starts]
            sums = end[mixture] - before
            if has_head:
                sums = 2 * (running[mixture, 1:][starts] - before) - sums
            near = np.flatnonzero(np.abs(sums - wanted[mixture]) <= room)
            if not len(starts := near if isinstance(starts, slice) else starts[near]):
                return []
            room = STANDARD_ERRORS * np.sqrt(end[-1] - running[-1, starts] + self._each[-1, row])
        return np.arange(count)[starts][::-1][:MOST_CHECKED].tolist()


class _SumFinder:
    """Goes through the rows in order, looking for those that are sums of other rows.

    Its choice of total is provisional: `define_totals` later decides whether a = b + c is to
    define a, b or c.
    """

    def __init__(self, relations: Relations, rows: Sequence[int]) -> None:
        self.figures, self.rows, self.equations = relations.figures, rows, list[Identity]()
        self.sums, self.explained = dict(relations.sums), set(relations.explained)
        self.closing = {max(row, *terms) for row, terms in relations.sums.items()}
        # Each regression's rounded coefficients, by its rows. Later searches repeat many of them.
        self._multiples: dict[tuple[int, ...], Floats] = {}

    def look_in(self, columns: Ints) -> None:
        """Set the periods (`columns`) in which the following searches look for sums.

        Each row is reduced to a few random weighted sums of those periods, so that a guessed sum
        can be checked quickly on a few numbers.
        """
        values = self.figures.values[:, columns]
        weights = np.random.default_rng(0).standard_normal((values.shape[1], MIXTURES))
        self.mixtures = values @ (weights / np.linalg.norm(weights, axis=0))
        sizes = np.abs(values).max(axis=1)
        self.variances = self.figures.units**2 / 12 + (PRECISION * sizes) ** 2
        self.is_idle = sizes == 0  # An all-zero row fits any guess, and would slow the search.
        self.is_first_look = columns is self.figures.windows[0]

    def by_keys(self) -> None:
        """Find totals in a table whose rows are labelled by several columns, such as region.

        A row whose region is "Total" may be the sum of the rows that differ from it only in region.
        """
        lines, groups = self.figures.lines, defaultdict(list)
        for row in self.rows if any(len(lines[row].keys) > 1 for row in self.rows) else ():
            for key in lines[row].keys:
                others = tuple(
                    value for heading, value in lines[row].keys.items() if heading != key
                )
                groups[key, others].append(row)
        for (key, _), group in groups.items():
            totals = [row for row in group if _is_total_key(lines[row].keys[key])]
            if len(totals) == 1 and len(group) > 1 and totals[0] not in self.explained:
                terms = {row: 1 for row in group if row != totals[0]}
                self._record(totals[0], terms, is_run=True)

    def plain_runs(self, rows: Sequence[int]) -> None:
        """Find rows that add up the preceding rows not yet in a subtotal, in the order given."""
        opened, is_forecast_only = _OpenLines(self.mixtures, self.variances), rows[0] < rows[-1]
        inside = set() if is_forecast_only else {r for parts in self.sums.values() for r in parts}
        for row in rows:
            if row not in self.explained and not self._is_passed_over(row):
                for start in opened.runs_equal_to(row, 1, has_head=False):
                    terms = dict.fromkeys(opened.rows[start:], 1)
                    if self._total(row, terms) == row and self._record(row, terms, is_run=True):
                        break
            if row in self.sums:
                opened.close(self.sums[row])
            if row not in inside:
                opened.push(row)

    def any_signs(self) -> None:
        """Find rows that add some of the rows above them and subtract others."""
        opened, sums = _OpenLines(self.mixtures, self.variances), self.sums
        for at, row in enumerate(self.rows):
            is_new = row not in self.closing and row not in self.explained
            if is_new and at > 1 and not self._is_passed_over(row):
                self._try(row, opened, self.rows[max(at - NEAR, 0) : at])
            if row in sums:
                opened.close(sums[row])
            heads = [other for other in opened.rows[-MAX_SIGNED:] if row in sums.get(other, ())]
            if not heads or row in sums:
                opened.push(row)

    def _is_passed_over(self, row: int) -> bool:
        return bool(self.is_idle[row]) and not (self.figures.is_thorough and self.is_first_look)

    def _try(self, row: int, opened: _OpenLines, above: Sequence[int]) -> None:
        for terms, is_run in self._guesses(row, opened, above):
            total = self._total(row, terms) if len(terms) > 1 else None
            if total is not None:
                signs = terms | {row: -1}
                others = {other: -signs[total] * signs[other] for other in signs if other != total}
                if self._record(total, others, is_run):
                    opened.close(others if total != row else {})
                    return

    def _guesses(
        self, row: int, opened: _OpenLines, above: Sequence[int]
    ) -> Iterator[tuple[Terms, bool]]:
        """Yield guesses at the signed rows that sum to `row`, the likeliest first.

        Each guess comes with a flag that is True if its rows are consecutive.
        """
        for start in opened.runs_equal_to(row, 1, has_head=True):
            yield dict.fromkeys(opened.rows[start:], -1) | {opened.rows[start]: 1}, True
        last = opened.rows[-MAX_SIGNED:]
        for terms in self._matching_terms(row, last, _all_signs(len(last))):
            yield terms, sorted(terms) == last[-len(terms) :]
        is_named = is_total_name(self.figures.labels[row])
        if self.figures.is_thorough or is_named:
            for terms in self._matching_terms(row, above, _pair_signs(len(above))):
                yield terms, False
        if self.figures.is_thorough:
            yield from ((terms, False) for terms in self._by_regression(row, opened.rows))
            yield from ((terms, False) for terms in self._triples(row, above))
            free = [other for other in above if other not in self.closing]
            yield from ((self._shortened(terms), False) for terms in self._by_regression(row, free))

    def _matching_terms(self, row: int, among: Sequence[int], signs: Floats) -> Iterator[Terms]:
        """Yield each combination in `signs` for which the rows `among` seem to sum to `row`."""
        rows = list(among)
        room = STANDARD_ERRORS * np.sqrt(self.variances[[row, *rows]].sum())
        gaps = signs @ self.mixtures[rows, 0] - self.mixtures[row, 0]
        signs = signs[np.abs(gaps) <= room]
        if len(signs):
            rooms = STANDARD_ERRORS * np.sqrt(signs**2 @ self.variances[rows] + self.variances[row])
            gaps = np.abs(signs @ self.mixtures[rows] - self.mixtures[row]).max(axis=1)
            for fitting in signs[gaps <= rooms][:MOST_CHECKED].tolist():
                yield {line: int(sign) for line, sign in zip(rows, fitting, strict=True) if sign}

    def _triples(self, row: int, above: Sequence[int]) -> Iterator[Terms]:
        """Guesses of three terms that include a subtotal, such as EBITDA = profit + two costs."""
        for total in islice((other for other in above[::-1] if other in self.sums), 4):
            rest = [other for other in above if other != total]
            yield from self._matching_terms(row, [*rest, total], _triple_signs(len(rest)))

    def _by_regression(self, row: int, among: Sequence[int]) -> Iterator[Terms]:
        """Guess a row's terms by least squares, which needs more periods than lines."""
        known = ~self.figures.blank[row]
        room = min(int(known.sum()) - 2, len(among))
        for count in sorted({min(room, 12), min(room, 24), room}) if room > 2 else ():
            rows = list(among[-count:])
            if (signs := self._multiples.get(key := (row, *rows))) is None:
                design, values = self.figures.values[rows][:, known].T, self.figures.values[row]
                signs = np.linalg.lstsq(design, values[known], rcond=1e-9)[0].round()
                self._multiples[key] = signs
            if np.abs(signs).max() == 1:
                yield {line: int(sign) for line, sign in zip(rows, signs, strict=True) if sign}

    def _shortened(self, terms: Terms) -> Terms:
        """Shorten a sum: where it includes all the parts of a subtotal, use the subtotal."""
        for total, parts in sorted(self.sums.items()):
            for sign in (1, -1):
                if total not in terms and all(terms.get(r) == sign * s for r, s in parts.items()):
                    terms = {row: multiple for row, multiple in terms.items() if row not in parts}
                    terms[total] = sign
        return terms

    def _total(self, row: int, terms: Terms) -> int | None:
        return total_of(terms | {row: -1}, self.figures.labels, self.explained)

    def _record(self, total: int, terms: Terms, is_run: bool) -> bool:
        """Record that row `total` is the sum of `terms`, and return whether it was recorded.

        The figures must agree well enough to rule out coincidence. `is_run` says that the terms
        are consecutive rows, which makes a real sum more likely.
        """
        names = self.figures.labels
        is_named = is_run and is_total_name(names[total])
        if len(terms) == 1 and not (is_named and TOTAL(names[total])):
            # One row merely equals another. `AnyOrder` finds such duplicates later.
            return False
        if not (is_run or self.figures.all_exceed_rounding(terms | {total: -1})):
            return False
        tie = self.figures.sum_tie(total, terms, is_named)
        if (tie.breaks or tie.excused) and tie.periods and (whole := self._completed(total, terms)):
            terms, tie = whole, self.figures.sum_tie(total, whole, is_named)
        # In a small table, consecutive rows seldom add up by chance, so less evidence is required.
        unnamed = LIKELY if is_run and self.figures.is_thorough else CONVINCING
        if not tie.holds(PLAUSIBLE if is_named else unnamed):
            return False
        if self.is_first_look and tie.breaks and len(self.figures.windows) > 1:
            # This sum fails in some periods. A search of other periods may find one that does not.
            return False
        self.sums[total] = terms
        self.explained.add(total)
        self.closing.add(max(total, *terms))
        self.equations.append(Identity(terms | {total: -1}, tie))
        return True

    def _completed(self, total: int, terms: Terms) -> Terms | None:
        """The terms plus one nearby line that makes them add up to `total`, or None if none does.

        The missing line is often a parent account that has postings of its own.
        """
        gaps, room = self.figures.gaps({total: -1, **terms})
        booked = ~self.figures.blank[total]
        first = max(min(total, *terms) - NEAR, 0)
        values = self.figures.values[first : max(total, *terms) + NEAR, booked]
        for sign in (1, -1):
            fits = (np.abs(gaps[booked] + sign * values) <= room[booked]).all(axis=1)
            for row in (first + np.flatnonzero(fits)).tolist():
                if row != total and row not in terms:
                    return terms | {row: sign}
        return None


def _is_total_key(text: str) -> bool:
    return TOTAL(text) and len(text.lower().removeprefix("grand ").split()) == 1


@cache
def _all_signs(count: int) -> Floats:
    """Every way to give `count` lines a sign of 1, −1 or 0, using at least two lines.

    Combinations that use the last few lines and skip none of them come first, as the likeliest.
    Among those, and among the others, combinations of fewer lines come first.
    """

    def oddness(signs: tuple[int, ...]) -> tuple[bool, int]:
        used = sum(map(bool, signs))
        return not all(signs[count - used :]), used

    choices = [signs for signs in product((0, 1, -1), repeat=count) if sum(map(bool, signs)) > 1]
    return np.array(sorted(choices, key=oddness), float).reshape(len(choices), count)


@cache
def _pair_signs(count: int) -> Floats:
    """Every way to pick two of `count` lines and add or subtract each, as rows of 1, −1 and 0.

    Pairs from the end of the list come first.
    """
    first, second = (side[::-1] for side in np.tril_indices(count, -1))
    lines = np.eye(count)
    pairs = [one * lines[first] + two * lines[second] for one, two in product((1, -1), repeat=2)]
    return np.stack(pairs, axis=1).reshape(-1, count)


@lru_cache(maxsize=8)
def _triple_signs(count: int) -> Floats:
    """The rows of `_pair_signs(count)`, each with a final 1 for a third line that is added."""
    pairs = _pair_signs(count)
    return np.column_stack([pairs, np.ones(len(pairs))])
