"""Estimate from simulated paths the chance that a condition, such as a covenant, is breached.

A condition is a comparison in the config that must stay true, such as debt / EBITDA < 3.
"""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.books.conditions import Condition
from autofc.formulas.expression import evaluate
from autofc.simulation.projection import Projection
from autofc.simulation.simulation import Simulation
from autofc.stats.normal import interval_z_scores
from autofc.stats.sampling import quantiles_of, real_paths

# A condition is "at risk", or a breach is "likely", once the chance of a breach reaches these.
AT_RISK, LIKELY = 0.1, 0.5
PAST_YEARS = 3
EQUAL_TOLERANCE = 1e-12  # A figure within this share of its threshold counts as equal to it.


class ConditionOutlook(NamedTuple):
    """How one condition, such as a covenant, fares in the base forecast or in a scenario.

    It covers the recent actuals and the forecast periods.
    """

    condition: Condition
    periods: range
    figures: Floats
    thresholds: Floats
    # The tested figure's prediction intervals: a lower and an upper row for each confidence level.
    limits: Floats
    # How far the figure is on the safe side of its threshold, in each forecast period. It is NaN
    # where the figure is a ratio with a negative divisor, such as debt / EBITDA after a loss.
    headroom: Floats
    chances: Floats  # the chance of a breach in each forecast period
    chances_by_then: Floats
    is_breached: bool  # whether the condition is already breached at the last actual

    @property
    def ahead(self) -> range:
        return self.periods[-len(self.chances) :]

    @property
    def first_at_risk(self) -> int | None:
        return self.first_with(AT_RISK)

    def first_with(self, chance: float) -> int | None:
        """The first period by which a breach has at least this chance."""
        pairs = zip(self.ahead, self.chances_by_then.tolist(), strict=True)
        return next((period for period, so_far in pairs if so_far >= chance), None)


def condition_outlook(simulation: Simulation, condition: Condition) -> ConditionOutlook:
    timeline, ahead = simulation.timeline, simulation.timeline.periods
    periods = range(ahead.start - PAST_YEARS * timeline.calendar.season, ahead.stop)
    points = simulation.points
    figures, thresholds = (evaluate(side, points.at, periods) for side in condition.sides)
    last, *headroom = headroom_of(points, condition, range(timeline.origin, ahead.stop))
    breaches = _is_breach(condition, headroom_of(simulation.paths, condition, ahead))
    each = real_paths(breaches.astype(float)) if breaches.ndim > 1 else breaches[None]
    chances = np.array([each, np.maximum.accumulate(each, axis=1)]).mean(axis=1)
    chances[:, np.isnan(headroom)] = np.nan
    paths = evaluate(condition.figure, simulation.paths.at, ahead)
    return ConditionOutlook(
        condition, periods, figures, thresholds,
        quantiles_of(paths, interval_z_scores(timeline.levels)),
        np.where(np.isfinite(headroom), headroom, np.nan), chances[0], chances[1],
        bool(last == last and _is_breach(condition, last)),
    )  # fmt: skip


def _is_breach(condition: Condition, headroom: Floats) -> Flags:
    """Where the headroom shows a breach. A figure that cannot be computed counts as a breach."""
    return ~(headroom >= 0 if "=" in condition.comparison else headroom > 0)


def headroom_of(lines: Projection, condition: Condition, periods: range) -> Floats:
    """The distance from the figure to its threshold: positive if the condition is met.

    Headroom is −∞ where a divisor is negative, so that a loss cannot make debt / EBITDA look low.
    """
    figure, threshold = (evaluate(side, lines.at, periods) for side in condition.sides)
    headroom = condition.sign * (figure - threshold)
    headroom = np.where(np.abs(headroom) <= EQUAL_TOLERANCE * np.abs(threshold), 0.0, headroom)
    for divisor in condition.divisors:
        headroom = np.where(evaluate(divisor, lines.at, periods) < 0, -np.inf, headroom)
    return headroom
