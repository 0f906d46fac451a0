"""The chance that a condition is breached, read from the sample paths."""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.books.conditions import Condition
from autofc.formulas.expression import COMPARISONS, Expression, divisors, evaluate, references
from autofc.simulation.simulation import Simulation
from autofc.stats.normal import interval_z_scores
from autofc.stats.sampling import quantiles_of, real_paths

AT_RISK, LIKELY = 0.1, 0.5  # of a breach by some period
PAST_YEARS = 3


class ConditionOutlook(NamedTuple):
    """One condition in the base or a scenario, over the recent actuals and the forecast."""

    condition: Condition
    periods: range
    figures: Floats
    thresholds: Floats
    limits: Floats  # of the forecast's figures: a lower and an upper row for each level
    chances: Floats  # of a breach in each period of the forecast
    chances_by_then: Floats
    is_breached: bool  # at the last actual

    @property
    def ahead(self) -> range:
        return self.periods[-len(self.chances) :]

    @property
    def headroom(self) -> Floats:
        """How far the forecast is on the right side of the threshold, in each of its periods."""
        return (self.condition.sign * (self.figures - self.thresholds))[-len(self.chances) :]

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
    sides = condition.figure, condition.threshold
    figures, thresholds = (evaluate(side, simulation.points.at, periods) for side in sides)
    paths, bars = (evaluate(side, simulation.paths.at, ahead) for side in sides)
    compare = COMPARISONS[condition.comparison]
    is_known = ~np.isnan((figures - thresholds)[-len(ahead) :])
    breaches = (~compare(paths, bars) | _has_lost_its_base(simulation, condition.figure)) & is_known
    each = real_paths(breaches.astype(float)) if breaches.ndim > 1 else breaches[None]
    chances = np.array([each, np.maximum.accumulate(each, axis=1)]).mean(axis=1)
    last, bar = figures[-len(ahead) - 1], thresholds[-len(ahead) - 1]
    limits = quantiles_of(paths, interval_z_scores(timeline.levels))
    return ConditionOutlook(
        condition, periods, figures, thresholds, limits,
        np.where(is_known, chances[0], np.nan), np.where(is_known, chances[1], np.nan),
        bool(np.isfinite(last - bar) and not compare(last, bar)),
    )  # fmt: skip


def _has_lost_its_base(simulation: Simulation, figure: Expression) -> Flags:
    """Where a ratio's divisor has turned negative. Debt is not low because EBITDA is a loss."""
    derived, timeline = simulation.graph.derived, simulation.timeline
    formulas = [figure, *(derived[n].expression for n, _ in references(figure) if n in derived)]
    lost = np.zeros(timeline.horizon, bool)
    for divisor in (divisor for formula in formulas for divisor in divisors(formula)):
        if evaluate(divisor, simulation.points.at, range(timeline.origin, timeline.origin + 1)) > 0:
            lost = lost | (evaluate(divisor, simulation.paths.at, timeline.periods) <= 0)
    return lost
