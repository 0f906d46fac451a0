"""The lines' figures as a matrix, tests of identities among them, and the formulas found."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.errors import counted
from autofc.formulas.expression import (
    Expression,
    evaluate,
    multiples_of,
    operands,
    references,
    window_of,
)
from autofc.formulas.rounding import PRECISION, rounding_units, slack
from autofc.proposals import Origin, Sureness
from autofc.series import Series, values_at
from autofc.stats.identities import MIN_SIGNAL_TO_ROUNDING

# Only this many latest periods are searched. The formulas found are later checked in all periods.
MOST_PERIODS = 120
MAX_THOROUGH_LINES = 400  # Slower searches are made only in tables of up to this many lines.
# Thresholds for accepting an identity, as the log odds against its holding by chance. CONVINCING is
# the default, and is high because a run may try e^18 identities. LIKELY is enough for a rate, or
# for a line next to a subtotal. PLAUSIBLE is enough for a line whose name says that it is a total,
# or for a ratio that uses the total just above it.
CONVINCING, LIKELY, PLAUSIBLE = 26.0, 15.0, 4.0
# One period adds at most this to the log odds, so that a single match cannot be convincing.
MAX_PERIOD_ODDS = 11.0
FEWEST_PERIODS = 3
# An identity that failed in the past can still be accepted if it has held in at least this many
# periods since its last failure.
RECENT = 4
BREAK_PENALTY = 3.0  # log odds deducted for each period in which an identity fails
# An identity that failed in one recent period can still be accepted if its failures number at most
# this share of the periods in which it holds.
MAX_BREAK_SHARE = 1 / 8
# A formula is out of date if it misses both of a line's last two figures by more than this share.
MAX_MISS = 0.1
# Two totals that differ by less than this share count as a near match: the difference may be one
# small line that is missing from the sum.
NEAR_SHARE = 0.01


class Tie(NamedTuple):
    """How well an identity holds."""

    periods: int  # the number of periods in which the identity holds
    breaks: int  # the number of periods in which the identity fails though no figure is blank
    log_odds: float  # log of the odds against the identity holding by chance
    unbroken: int = 0  # the number of periods in which the identity has held since it last failed
    # The largest difference between the two sides, over the recent periods in which they agree.
    gap: float = 0.0
    excused: int = 0  # the number of periods in which the identity fails but an input is blank
    recent_breaks: int = 0  # the number of breaks in the last `RECENT` periods checked

    def holds(self, needed: float) -> bool:
        if not self.breaks:
            return self.periods >= FEWEST_PERIODS and self.log_odds >= needed
        is_slip = self.recent_breaks == 1 and self.breaks <= MAX_BREAK_SHARE * self.periods
        stands = self.unbroken >= RECENT or is_slip
        return stands and self.log_odds >= max(needed, 2 * PLAUSIBLE)


class LineMatrix:
    """The lines' figures, a row for each in file order. Blanks are zeros, flagged in `blank`."""

    def __init__(
        self, lines: Sequence[Series], labels: Sequence[str], closing: int, season: int
    ) -> None:
        """`labels` are the lines' names without any sheet prefix. `closing` is the last period."""
        first = max(min(line.start for line in lines), closing + 1 - MOST_PERIODS)
        self.lines, self.season, self.periods = lines, season, range(first, closing + 1)
        self.names, self.labels = [line.name for line in lines], labels
        self.rows = {name: row for row, name in enumerate(self.names)}
        values = np.array([line.at(self.periods) for line in lines])
        self.blank, self.values = np.isnan(values), np.nan_to_num(values)
        self.is_thorough = len(lines) <= MAX_THOROUGH_LINES

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def units(self) -> Floats:
        """The unit to which each line is rounded, such as 0.01; 0 for a line of zeros."""
        units = rounding_units([line.values[-MOST_PERIODS:] for line in self.lines])
        return np.array(units) * self.values.any(axis=1)

    @cached_property
    def noise_sizes(self) -> Floats:
        """Each line's mean absolute change per period, net of any trend or seasonal pattern."""
        changes = np.diff(np.where(self.blank, np.nan, self.values), axis=1)
        sizes = _mean_size(changes)
        for lag in {1, self.season}:
            if changes.shape[1] > lag:
                sizes = np.fmin(sizes, _mean_size(changes[:, lag:] - changes[:, :-lag]))
        return np.nan_to_num(sizes)

    @cached_property
    def sizes(self) -> Floats:
        """Each line's mean size in its last two years, or 0 if it has had no figure in those."""
        recent = slice(-max(2 * self.season, RECENT), None)
        return np.nan_to_num(_mean_size(np.where(self.blank, np.nan, self.values)[:, recent]))

    @cached_property
    def windows(self) -> list[Ints]:
        """The sets of periods, as column indices, in which to search for identities.

        The first set is the periods with the fewest blanks. Unless the table is very large or
        short, up to two more follow: the last `RECENT` periods, and the same span two periods
        earlier, in case one of the latest figures is wrong or late.
        """
        blanks, count = self.blank.sum(axis=0), len(self.periods)
        fullest = np.flatnonzero(blanks == blanks.min())
        if not self.is_thorough or count < RECENT + 1:
            return [fullest]
        ends = [end for end in (count, count - 2) if end > RECENT]
        return [fullest, *(np.arange(end - RECENT, end) for end in ends)]

    def window(self, rows: list[int], columns: Ints, tolerance: float) -> tuple[Floats, Floats]:
        """The figures of these rows and columns, and the rounding error allowed in each."""
        values = self.values[rows][:, columns]
        return values, self.units[rows, None] / 2 + (PRECISION + tolerance) * np.abs(values)

    def gaps(self, signs: Mapping[int, int]) -> tuple[Floats, Floats]:
        """The signed sum of these rows in each period, and the rounding error allowed in it."""
        values = self.values[list(signs)]
        room = self.units[list(signs)].sum() / 2 + PRECISION * np.abs(values).sum(axis=0)
        return np.array(list(signs.values())) @ values, room

    def ever_ties(self, signs: Mapping[int, int]) -> bool:
        """Whether the rows sum to nearly zero in at least one period in which they are not all 0.

        `signs` maps each row to its sign in the sum. Also True if the rows are zero throughout.
        """
        gaps, room = self.gaps(signs)
        largest = np.abs(self.values[list(signs)]).max(axis=0)
        return not largest.any() or bool(
            (np.abs(gaps) <= room + NEAR_SHARE * largest)[largest > 0].any()
        )

    def all_exceed_rounding(self, signs: Mapping[int, int], tolerance: float = 0.0) -> bool:
        """Whether every row matters to the signed sum, and is not lost in the rounding.

        Each row must be over twice the rounding error in some period in which the sum is zero to
        within that error.
        """
        gaps, room = self.gaps(signs)
        sizes = np.abs(self.values[list(signs)])
        room += tolerance * sizes.max(axis=0)
        return bool((sizes > 2 * room)[:, np.abs(gaps) <= room].any(axis=1).all())

    def sum_tie(
        self, row: int, terms: Mapping[int, int], is_named: bool = False, tolerance: float = 0.0
    ) -> Tie:
        """Measure how well line `row` equals the sum of `terms`, which maps rows to their signs.

        Lines that follow straight trends, or are proportional to each other, can add up by chance.
        Such a match is evidence only if `is_named`, meaning that the line's name says it is a
        total.
        """
        rows = [row, *terms]
        values, units = self.values[rows], self.units[rows]
        gaps, room = self.gaps({row: -1, **terms})
        room += tolerance * np.abs(values[0])
        if np.abs(values[0]).mean() <= MIN_SIGNAL_TO_ROUNDING * room.mean():
            # The line is so small that rounding in the other lines could account for all of it.
            return Tie(0, 0, 0.0)
        signed = np.array([-1, *terms.values()])[:, None] * values
        if _has_cancelling_pair(signed) or self._outlasts_inputs(row, list(terms)):
            return Tie(0, 0, 0.0)
        noise = float(np.linalg.norm(self.noise_sizes[rows]))
        if is_named and len(self.periods) > 1:
            noise = max(noise, 10 * float(np.abs(np.diff(values)).mean()))
        tie = self._tie(row, np.abs(gaps), room, self.blank[rows].any(axis=0), noise)
        if is_named or len(terms) == 1 or not tie.periods:
            return tie
        return tie._replace(log_odds=0.0) if _are_proportional(values, units) else tie

    def tie(self, row: int, expression: Expression) -> Tie:
        """Measure how well a line equals an expression over the other lines."""
        periods, values = self.periods, self.values[row]
        gaps = self.misses(row, expression)
        room = slack(expression, self._filled, lambda name: self.units[self.rows[name]], periods)
        room += self.units[row] / 2 + PRECISION * np.abs(values)
        if self._outlasts_inputs(
            row, [self.rows[name] for name, lag in references(expression) if not lag]
        ):
            return Tie(0, 0, 0.0)
        unknown = np.isnan(gaps)
        for name, lag in references(expression):
            unknown |= values_at(self.blank[self.rows[name]], periods.start + lag, periods) != 0
        tie = self._tie(row, gaps, room, unknown, float(self.noise_sizes[row]))
        if len(np.unique(values)) <= FEWEST_PERIODS:
            return tie
        # The odds so far compare the errors with the line's changes from period to period. Errors
        # that are also small beside the line's own size are further evidence.
        level = float(np.median(np.abs(values) / (2 * room + 1e-300)))
        return tie._replace(log_odds=tie.log_odds + min(np.log(max(level, 1)), MAX_PERIOD_ODDS))

    def misses(self, row: int, expression: Expression) -> Floats:
        """How far a line is from what an expression over the others gives, in each period."""
        return np.abs(evaluate(expression, self._filled, self.periods) - self.values[row])

    def is_near_lately(self, row: int, expression: Expression) -> bool:
        """Whether the expression nearly matches either of the line's last two non-zero figures."""
        latest = np.flatnonzero(self.values[row])[-2:]
        is_far = self.misses(row, expression)[latest] > MAX_MISS * np.abs(self.values[row, latest])
        return not (len(latest) and is_far.all())

    def _outlasts_inputs(self, row: int, inputs: list[int]) -> bool:
        """Whether all of a line's inputs are blank in the periods of its last two figures."""
        latest = np.flatnonzero(self.values[row])[-2:]
        return bool(inputs and len(latest) and self.blank[inputs][:, latest].all())

    def _filled(self, name: str, periods: range) -> Floats:
        return values_at(self.values[self.rows[name]], self.periods.start, periods)

    def _tie(self, row: int, gaps: Floats, room: Floats, unknown: Flags, noise: float) -> Tie:
        booked = ~self.blank[row]
        ties = booked & (gaps <= room)
        checked = ties | (booked & ~unknown)
        if not ties[booked][-RECENT:].any():  # The identity holds in none of the latest periods.
            return Tie(0, int(checked.sum()), 0.0)
        breaks = checked & ~ties
        latest = ties & (np.arange(len(ties)) > np.flatnonzero(breaks).max(initial=-1))
        finest = max(self.units[row], PRECISION * float(np.abs(self.values[row]).mean()), 1e-300)

        def log_odds(periods: Flags) -> float:
            # A period in which the line is unchanged adds no evidence.
            fresh = periods[1:] & (np.diff(self.values[row]) != 0)
            usual = np.quantile(gaps[periods], 0.75) if periods.any() else 0.0
            odds = noise / (2 * np.maximum(gaps[1:][fresh], usual) + finest)
            return float(np.log(odds.clip(1, np.exp(MAX_PERIOD_ODDS))).sum())

        recent = ties & (np.arange(len(ties)) >= len(ties) - 2 * RECENT)
        odds = max(log_odds(ties) - BREAK_PENALTY * breaks.sum(), log_odds(latest))
        odds = max(odds, log_odds(latest & recent))
        # A period with a blank input does not count as a failure. But if such periods number over
        # half of those that match, the evidence is discarded, unless the latest ones all match.
        excused = int((booked & ~checked)[checked.argmax() :].sum())
        odds *= excused <= ties.sum() / 2 or ties[-RECENT:].all()
        gap = float(gaps[recent].max(initial=0))
        lately = int(breaks[checked][-RECENT:].sum())
        return Tie(
            int(ties.sum()), int(breaks.sum()), odds, int(latest.sum()), gap, excused, lately
        )


def _mean_size(values: Floats) -> Floats:
    counts = (~np.isnan(values)).sum(axis=1)
    return np.nansum(np.abs(values), axis=1) / np.where(counts > 0, counts, np.nan)


def _has_cancelling_pair(signed: Floats) -> bool:
    """Whether the sum has four non-zero lines, two of which cancel each other in most periods.

    Such a sum is no real total: it only says that a = b and c = d, so a + c = b + d.
    """
    if len(busy := signed[signed.any(axis=1)]) != 4:
        return False
    cancel = (np.abs(busy[:, None] + busy) <= NEAR_SHARE / 100 * np.abs(busy)) & (busy != 0)
    return bool((4 * cancel.sum(axis=2) > 3 * np.count_nonzero(busy, axis=1)).any())


def _are_proportional(values: Floats, units: Floats) -> bool:
    largest = values[np.abs(values).sum(axis=1).argmax()]
    shares = values @ largest / max(float(largest @ largest), 1e-300)
    room = units[:, None] + units.max() * np.abs(shares)[:, None] + PRECISION * np.abs(values)
    return bool((np.abs(values - np.outer(shares, largest)) <= 2 * room).all())


def _inputs_now(expression: Expression) -> set[str]:
    """The lines whose current-period figures a formula uses, for the circular reference check.

    A line used as the average of its opening and closing balances is left out, because that kind of
    circular reference is allowed, as with interest on average debt.
    """
    return {name for name, lag in references(expression) if not lag} - _averaged(expression)


def _averaged(expression: Expression) -> set[str]:
    """The lines of which a formula takes the average of the opening and the closing figure."""
    if (window := window_of(expression)) and window[1] == 2:
        return {name for name, _ in references(window[0])}
    return set[str]().union(*map(_averaged, operands(expression)))


class Relation(NamedTuple):
    """The formula found for a line, with the evidence for it."""

    expression: Expression
    reason: str
    sure: Sureness
    # Set if the line is a balancing figure (a plug): a description of the totals it keeps equal.
    balances: str = ""
    # If the formula explains only part of the line's movements, the name of an extra line that
    # autofc adds to hold the unexplained part.
    remainder: str = ""
    origin: Origin = "figures"


class Stated(NamedTuple):
    """What is already defined, for example by the config, before autofc searches for formulas."""

    kept: Collection[str]  # the lines for which the search must not infer a formula
    inputs: Mapping[str, Collection[str]]  # the lines that each line depends on
    definitions: Mapping[str, Expression]


class Relations:
    """The formulas found so far. A new one is refused if it would make a circular reference."""

    def __init__(
        self, figures: LineMatrix, stated: Stated, noun: str, known: Mapping[str, Relation]
    ) -> None:
        """Start from the `known` formulas, which earlier searches found.

        These include any that the config overrules. `noun` is the word for a period in messages.
        """
        self.figures, self.found, self._stated = figures, dict[str, Relation](), stated
        self.definitions: dict[str, Expression] = {}
        self.sums: dict[int, dict[int, int]] = {}
        self.explained: set[int] = set()  # rows that already have a formula
        self.kept, self._inputs, self._noun = stated.kept, dict(stated.inputs), noun
        for name, relation in known.items():
            self._record(name, relation)

    def is_free(self, row: int) -> bool:
        """Whether the search may give this line a formula: it has none, and is allowed one."""
        return row not in self.explained and self.figures.names[row] not in self.kept

    def add(self, row: int, relation: Relation) -> bool:
        """Record a row's formula. Returns False if it would make a circular reference."""
        if self._reaches(_inputs_now(relation.expression), name := self.figures.names[row]):
            return False
        self._record(name, relation)
        return True

    def remove(self, row: int) -> Relation:
        """Remove and return the formula found for a row. Dependencies from the config remain."""
        name, stated = self.figures.names[row], self._stated
        used = references(stated.definitions[name]) if name in stated.definitions else ()
        self._inputs[name] = {*stated.inputs.get(name, ()), *(source for source, _ in used)}
        del self.definitions[name]
        self.sums.pop(row, None)
        self.explained.remove(row)
        return self.found.pop(name)

    def _record(self, name: str, relation: Relation) -> None:
        rows, expression = self.figures.rows, relation.expression
        earlier = self._inputs.get(name, ()) if name in self.kept else ()
        self._inputs[name] = _inputs_now(expression).union(earlier)
        self.found[name], self.definitions[name] = relation, expression
        self.explained.add(rows[name])
        if (multiples := multiples_of(expression)) and not relation.remainder:
            self.sums[rows[name]] = {rows[source]: n for source, n in multiples.items()}

    def add_tied(self, row: int, expression: Expression, tie: Tie, balances: str = "") -> bool:
        """Record a formula that matches the row's figures, with the match count as its reason.

        Returns False if the formula would make a circular reference.
        """
        reason = f"it holds in all {counted(tie.periods, self._noun)}"
        if tie.breaks:
            reason = f"it holds in {tie.periods} of {counted(tie.periods + tie.breaks, self._noun)}"
        if balances:
            reason = f"it keeps {balances} in balance, which {reason[3:]}"
        return self.add(row, Relation(expression, reason, "likely", balances))

    def upstream(self, expression: Expression) -> Iterator[Expression]:
        """Yield an expression, and the definition of every line that it depends on."""
        waiting, seen = [expression], set[str]()
        while waiting:
            yield (expression := waiting.pop())
            further = {name for name, _ in references(expression)} - seen
            seen |= further
            waiting += [self.definitions[name] for name in further if name in self.definitions]

    def _reaches(self, names: Collection[str], target: str) -> bool:
        waiting, seen = list(names), set(names)
        while waiting:
            if (name := waiting.pop()) == target:
                return True
            further = set(self._inputs.get(name, ())) - seen
            waiting += further
            seen |= further
        return False
