"""Lines' figures side by side, the test of an identity among them, and the relations found."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.books.lines import Sureness
from autofc.errors import counted
from autofc.formulas.expression import Expression, evaluate, multiples_of, references
from autofc.formulas.rounding import PRECISION, rounding_units, slack
from autofc.series import Series, values_at

MOST_PERIODS = 120  # Only the latest periods are searched. The tie-out checks the rest.
THOROUGH = 400  # The costlier searches are made only in a table of up to so many lines.
# The log of the odds against chance that an identity needs: of any line, since a batch may try
# e^18 in all; of a rate, or a line just above a subtotal; and of a line named as a total, or
# a rate of the total just above it.
CONVINCING, LIKELY, PLAUSIBLE = 26.0, 15.0, 4.0
MOST_A_PERIOD = 11.0  # One period adds no more to that log, so that no identity rests on a few.
FEWEST_PERIODS = 3


class Tie(NamedTuple):
    """How well an identity holds."""

    periods: int  # It holds in so many periods,
    breaks: int  # and fails in so many in which every figure is known.
    log_odds: float  # These are the odds against its holding by chance.

    def holds(self, needed: float) -> bool:
        return not self.breaks and self.periods >= FEWEST_PERIODS and self.log_odds >= needed


class LineMatrix:
    """Lines in the order of their file, a row each. A blank counts as zero where that ties."""

    def __init__(self, lines: Sequence[Series], closing: int, season: int) -> None:
        first = max(min(line.start for line in lines), closing + 1 - MOST_PERIODS)
        self.lines, self.season, self.periods = lines, season, range(first, closing + 1)
        self.names = [line.name for line in lines]
        self.rows = {name: row for row, name in enumerate(self.names)}
        values = np.array([line.at(self.periods) for line in lines])
        self.blank, self.values = np.isnan(values), np.nan_to_num(values)
        self.is_thorough = len(lines) <= THOROUGH

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def units(self) -> Floats:
        return np.array(rounding_units([line.values[-MOST_PERIODS:] for line in self.lines]))

    @cached_property
    def surprises(self) -> Floats:
        """Each line's typical change, less what a trend or a season would explain."""
        changes = np.diff(np.where(self.blank, np.nan, self.values), axis=1)
        sizes = _mean_size(changes)
        for lag in {1, self.season}:
            if changes.shape[1] > lag:
                sizes = np.fmin(sizes, _mean_size(changes[:, lag:] - changes[:, :-lag]))
        return np.nan_to_num(sizes)

    @cached_property
    def fullest(self) -> Flags:
        """The periods in which the fewest lines are blank."""
        blanks = self.blank.sum(axis=0)
        return blanks == blanks.min()

    def sum_tie(self, row: int, terms: Mapping[int, int], is_named: bool = False) -> Tie:
        """Whether a line is the signed sum of others.

        Straight, repeated or proportional lines add up too easily, so they need a total's name.
        """
        rows = [row, *terms]
        values, units = self.values[rows], self.units[rows]
        gaps = np.abs(np.array([-1, *terms.values()]) @ values)
        room = units.sum() / 2 + PRECISION * np.abs(values).sum(axis=0)
        noise = float(np.linalg.norm(self.surprises[rows]))
        if is_named:
            noise = max(noise, 10 * float(np.abs(np.diff(values)).mean()))
        tie = self._tie(row, gaps, room, self.blank[rows].any(axis=0), noise)
        if tie.breaks or is_named or not (_has_copies(values) or _are_proportional(values, units)):
            return tie
        return tie._replace(log_odds=0.0)

    def tie(self, row: int, expression: Expression) -> Tie:
        """Whether a line is what an expression over the others gives."""
        periods, values = self.periods, self.values[row]
        gaps = np.abs(evaluate(expression, self._filled, periods) - values)
        room = slack(expression, self._filled, lambda name: self.units[self.rows[name]], periods)
        room += self.units[row] / 2 + PRECISION * np.abs(values)
        unknown = np.isnan(gaps)
        for name, lag in references(expression):
            unknown |= values_at(self.blank[self.rows[name]], periods.start + lag, periods) != 0
        tie = self._tie(row, gaps, room, unknown, float(self.surprises[row]))
        if len(np.unique(values)) <= FEWEST_PERIODS:
            return tie
        # That the level of the line agrees is evidence too.
        level = float(np.median(np.abs(values) / (2 * room + 1e-300)))
        return tie._replace(log_odds=tie.log_odds + min(np.log(max(level, 1)), MOST_A_PERIOD))

    def _filled(self, name: str, periods: range) -> Floats:
        return values_at(self.values[self.rows[name]], self.periods.start, periods)

    def _tie(self, row: int, gaps: Floats, room: Floats, unknown: Flags, noise: float) -> Tie:
        booked = ~self.blank[row]
        ties = booked & (gaps <= room)
        checked = ties | (booked & ~unknown)
        if not ties.any():
            return Tie(0, int(checked.sum()), 0.0)
        # A period in which the line stands still shows nothing that the one before did not.
        fresh = ties[1:] & (np.diff(self.values[row]) != 0)
        finest = max(self.units[row], PRECISION * float(np.abs(self.values[row]).mean()), 1e-300)
        odds = max(noise / (2 * gaps[ties].max() + finest), 1.0)
        log_odds = min(np.log(odds), MOST_A_PERIOD) * fresh.sum()
        # Blanks excuse some periods, but an identity that mostly needs excusing is none.
        excused = (booked & ~checked)[checked.argmax() :].sum()
        breaks = int((checked & ~ties).sum()) + int(excused > ties.sum() / 2)
        return Tie(int(ties.sum()), breaks, float(log_odds))


def _mean_size(values: Floats) -> Floats:
    counts = (~np.isnan(values)).sum(axis=1)
    return np.nansum(np.abs(values), axis=1) / np.where(counts > 0, counts, np.nan)


def _has_copies(values: Floats) -> bool:
    """Whether two lines are the same, as when two pairs of duplicates cancel each other."""
    busy = values[values.any(axis=1)]
    return len({row.tobytes() for row in busy}) < len(busy)


def _are_proportional(values: Floats, units: Floats) -> bool:
    largest = values[np.abs(values).sum(axis=1).argmax()]
    shares = values @ largest / max(float(largest @ largest), 1e-300)
    room = units[:, None] + units.max() * np.abs(shares)[:, None] + PRECISION * np.abs(values)
    return bool((np.abs(values - np.outer(shares, largest)) <= 2 * room).all())


class Relation(NamedTuple):
    """A line that follows from others, and how that is known."""

    expression: Expression
    reason: str
    sure: Sureness


class Stated(NamedTuple):
    """What the config, or a line's role, has settled already."""

    kept: Collection[str]  # These lines are not to be worked out from others.
    inputs: Mapping[str, Collection[str]]  # This gives what each line depends on.


class Relations:
    """The relations found so far, and the rules that keep them from going round in a circle."""

    def __init__(self, figures: LineMatrix, stated: Stated, noun: str) -> None:
        self.figures, self.found = figures, dict[str, Relation]()
        self.sums: dict[int, dict[int, int]] = {}  # Those that the config overrules are here too.
        self.explained: set[int] = set()  # These rows follow from others.
        self._kept, self._inputs, self._noun = stated.kept, dict(stated.inputs), noun

    def add(self, row: int, expression: Expression, reason: str, sure: Sureness = "likely") -> bool:
        """Record what a line follows from. False if that would close a circle."""
        name, rows = self.figures.names[row], self.figures.rows
        inputs = {source for source, lag in references(expression) if not lag}
        if name not in self._kept:
            if self._reaches(inputs, name):
                return False
            self.found[name], self._inputs[name] = Relation(expression, reason, sure), inputs
        self.explained.add(row)
        if multiples := multiples_of(expression):
            self.sums[row] = {rows[source]: multiple for source, multiple in multiples.items()}
        return True

    def add_tied(self, row: int, expression: Expression, tie: Tie) -> bool:
        """Record an identity that arithmetic has shown."""
        return self.add(row, expression, f"it holds in all {counted(tie.periods, self._noun)}")

    def _reaches(self, names: Collection[str], target: str) -> bool:
        waiting, seen = list(names), set(names)
        while waiting:
            if (name := waiting.pop()) == target:
                return True
            further = set(self._inputs.get(name, ())) - seen
            waiting += further
            seen |= further
        return False
