"""Find a history's shocks and remove them, so that they do not distort trend or seasonality.

A shock is either temporary (a one-period outlier or a longer dip) or a step (a lasting change of
level).
"""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from autofc.arrays import Floats
from autofc.models.history import SHORTEST, History
from autofc.stats.seasonality import fill_gaps
from autofc.stats.shocks import Shock, find_shocks

# A history is searched for shocks only if it has at least this many values and two years of data.
MIN_VALUES = 10
# How many of the latest periods are searched for shocks, keyed by the number of periods in a year.
EXAMINED = {1: 40, 4: 64, 12: 96}
# A shock is not removed if it is smaller than about this share of the series' level.
MIN_RELATIVE_SHOCK = 0.1
# No shock is removed unless the largest exceeds this many standard errors of an ordinary period.
# The neural network, one of the models whose forecasts are blended, copes with smaller shocks.
MIN_SHOCK_TO_NOISE = 14
# Persistence is the share of an ordinary one-step forecast error that stays in the series' level
# (1 for a random walk). Above this persistence, a shock in the last period is taken as permanent.
HIGH_PERSISTENCE = 0.9
# A fall in the last period to under this share of the expected value is taken as temporary.
COLLAPSE_RATIO = 0.5
# Most shocks are proportional to the series, so they are measured in logs. Original units are used
# instead only if that lowers −2 log-likelihood by more than this.
PREFER_LOGS = 10.0
# In a monthly history of up to this many years, a jump that is repeated a year earlier or later
# counts as seasonal, not as a shock.
FEW_YEARS = 3
# If the history ends during a dip, the forecast recovers this share of the dip within a year.
YEARLY_RECOVERY = 0.85


@dataclass(frozen=True)
class Disturbances:
    """The shocks in one history. `in_logs` says whether their effects are measured in logs."""

    shocks: tuple[Shock, ...] = ()
    in_logs: bool = False
    count: int = 0  # the number of periods in the history

    def removed_from(self, values: Floats) -> Floats:
        """Return `values` with the shocks' effects removed.

        Values from before a step (a lasting change of level) are shifted to the level after it.
        """
        effects = np.zeros(len(values))
        for first, kind, sizes in self.shocks:
            if kind == "step":
                effects[:first] -= sizes[0]
            else:
                effects[first : first + len(sizes)] += sizes
        return values * np.exp(-effects) if self.in_logs else values - effects

    @property
    def unfinished(self) -> Shock | None:
        """The temporary shock that is still under way in the last period, if any."""
        ongoing = (s for s in self.shocks if s.first + len(s.effects) == self.count)
        return next((shock for shock in ongoing if shock.kind == "passing"), None)

    @property
    def rescaling(self) -> float:
        """The log of the factor by which lasting changes of level have multiplied the series.

        It is 0 if the shocks are not measured in logs.
        """
        return sum(float(s.effects[0]) for s in self.shocks if s.kind == "step") * self.in_logs

    def remainder(self, leads: int, season: int) -> Floats:
        """The fading effect of an unfinished shock on each of the next `leads` periods.

        It is zero unless the history ends in a temporary shock that has lasted over one period.
        """
        if not (shock := self.unfinished) or len(shock.effects) == 1:
            return np.zeros(leads)
        return shock.effects[-1] * (1 - YEARLY_RECOVERY) ** (np.arange(1, leads + 1) / season)


def find_disturbances(history: History) -> Disturbances:
    """Find the large outliers, dips and changes of level in a history.

    They are measured in logs if the history is positive, unless original units fit much better.
    The last result is cached, because every stored model of a series repeats the same call.
    """
    global _latest
    key = history.season, history.values.tobytes(), history.design().tobytes()
    if (known := _latest)[0] != key:
        known = _latest = key, _search(history)
    return known[1]


_latest: tuple[object, Disturbances] = None, Disturbances()


def _search(history: History) -> Disturbances:
    if len(history.observed) < max(MIN_VALUES, 2 * history.season):
        return Disturbances()
    if len(history.observed) < SHORTEST:  # too short to be modelled with drivers or events
        history = history.using(())
    found, score = _on_scale(history, in_logs=history.lowest > 0, screen=True)
    if found.shocks and found.in_logs:
        in_units, units_score = _on_scale(history, in_logs=False, screen=False)
        if (
            units_score < score - PREFER_LOGS
            and not (in_units.removed_from(history.values) <= 0).any()
        ):
            return in_units
    return found


def _on_scale(history: History, in_logs: bool, screen: bool) -> tuple[Disturbances, float]:
    """Find shocks in logs or levels, with a score for comparing the two: lower is better."""
    season, count = history.season, len(history)
    first = max(count - EXAMINED.get(season, EXAMINED[4]), 0)
    filled, gaps = fill_gaps(history.values), np.isnan(history.values[first:])
    values = np.log(filled[first:]) if in_logs else filled[first:]
    shocks, persistence, noise, score = find_shocks(
        values, season, history.design()[:, first:], gaps, screen
    )
    least = MIN_RELATIVE_SHOCK * (1.0 if in_logs else np.abs(values).mean())
    if not any(np.abs(shock.effects).max() > MIN_SHOCK_TO_NOISE * noise for shock in shocks):
        shocks = []
    shocks = [
        shock._replace(first=first + shock.first)
        for shock in _not_seasonal(shocks, len(values), season)
        if np.abs(shock.effects).max() > least
        if season < 12 or count > FEW_YEARS * season or not recurs(values, shock.first, season)
    ]
    found = Disturbances(tuple(shocks), in_logs, count)
    # Add the log Jacobian, so that a score in logs can be compared with one in original units. It
    # is computed from the values with temporary shocks removed.
    if in_logs and shocks:
        passing = replace(found, shocks=tuple(shock for shock in shocks if shock.kind == "passing"))
        usual = np.log(passing.removed_from(filled)[first:][~gaps])
        score += 2 * usual.mean() * (len(usual) - 2 - len(history.regressors))
    if _will_last(found, persistence, filled):
        found = replace(
            found, shocks=tuple(shock for shock in shocks if shock is not found.unfinished)
        )
    return found, score


def recurs(values: Floats, at: int, season: int) -> bool:
    """Whether a change like the one into period `at` also occurs a year earlier or later.

    The two changes must have the same sign, and be within a factor of 2 in size.
    """
    moves = np.diff(values, prepend=np.nan)
    others = (moves[other] for other in (at - season, at + season) if 0 <= other < len(moves))
    return any(moves[at] and 0.5 < other / moves[at] < 2 for other in others)


def _will_last(found: Disturbances, persistence: float, values: Floats) -> bool:
    """Whether a shock in the last period looks permanent, judging by the series' past."""
    if not (latest := found.unfinished) or len(latest.effects) > 1:
        return False
    only_steps = {shock.kind for shock in found.shocks if shock is not latest} == {"step"}
    has_collapsed = 0 <= values[-1] < COLLAPSE_RATIO * found.removed_from(values)[-1]
    return (persistence > HIGH_PERSISTENCE or only_steps) and not has_collapsed


def _not_seasonal(shocks: list[Shock], count: int, season: int) -> list[Shock]:
    """Drop the shocks that are really seasonal, because they recur at the same time of year.

    A shock recurs if it appears in several years, or in each of the last two. Examples are a yearly
    price rise, and a busy season that grows from year to year.
    """
    if season == 1:
        return shocks
    single = [s.first for s in shocks if s.kind == "passing" and len(s.effects) == 1]
    by_place, usual = Counter(at % season for at in single), min(max(count / season / 2, 2), 3)
    recurring = {(at, "passing") for at in single if by_place[at % season] >= usual}
    for earlier, later in permutations(shocks, 2):
        again = range(earlier.first + season, earlier.first + season + len(earlier.effects))
        is_alike = earlier.kind == later.kind and earlier.effects[0] * later.effects[0] > 0
        is_short = max(len(earlier.effects), len(later.effects)) <= max(season // 3, 1)
        if is_alike and is_short and later.first in again and later.first >= count - season:
            recurring |= {earlier[:2], later[:2]}
    return [shock for shock in shocks if shock[:2] not in recurring]
