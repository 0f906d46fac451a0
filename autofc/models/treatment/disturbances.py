"""Remove clear one-offs, dips and steps from a history, so they distort no trend or season."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from autofc.arrays import Floats
from autofc.models.history import SHORTEST, History
from autofc.stats.seasonality import fill_gaps
from autofc.stats.shocks import Shock, find_shocks

MIN_VALUES = 10  # shocks are sought only with this many values, and at least two years
# How many of the latest periods are searched for shocks, keyed by the number of periods in a year.
EXAMINED = {1: 40, 4: 64, 12: 96}
MIN_RELATIVE_SHOCK = 0.1  # shocks under this share of the series' size are left in
# No shock is removed unless the largest is at least this many times the noise. The neural network
# in the blend copes with smaller shocks.
MIN_SHOCK_TO_NOISE = 14
# A shock in the last period is taken as permanent if more than this share of an ordinary one-step
# error persists in the series' level.
HIGH_PERSISTENCE = 0.9
# A fall in the last period to under this share of the expected value is taken as temporary.
COLLAPSE_RATIO = 0.5
# Most shocks are proportional, so logs are used unless levels lower −2 log-likelihood by this much.
PREFER_LOGS = 10.0
FEW_YEARS = 3  # in a monthly history this short, a jump repeated a year apart counts as seasonal
YEARLY_RECOVERY = 0.85  # the share of an unfinished dip that is made up in a year


@dataclass(frozen=True)
class Disturbances:
    """The shocks in one history. Their effects are in logs if the series is positive."""

    shocks: tuple[Shock, ...] = ()
    in_logs: bool = False
    count: int = 0  # the number of periods in the history

    def removed_from(self, values: Floats) -> Floats:
        """Remove temporary shocks, and restate the values before each step at the latest level."""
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
        """The log of the factor by which the steps have changed the series' size."""
        return sum(float(s.effects[0]) for s in self.shocks if s.kind == "step") * self.in_logs

    def remainder(self, leads: int, season: int) -> Floats:
        """The effect left at each lead of a dip still under way. Zero for a one-period shock."""
        if not (shock := self.unfinished) or len(shock.effects) == 1:
            return np.zeros(leads)
        return shock.effects[-1] * (1 - YEARLY_RECOVERY) ** (np.arange(1, leads + 1) / season)


def find_disturbances(history: History) -> Disturbances:
    """Find a history's clear shocks: in logs if it is positive, unless levels fit much better.

    The latest answer is remembered, because each stored model of a series asks for it again.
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
    if in_logs and shocks:  # add the log Jacobian, computed without the temporary shocks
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
