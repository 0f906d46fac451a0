"""Take plain one-offs, dips and steps out of a history, so that they bend no trend or season."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from autofc.arrays import Floats
from autofc.models.history import SHORTEST, History
from autofc.stats.seasonality import fill_gaps
from autofc.stats.shocks import Shock, find_shocks

FEWEST = 10  # values, and two years of them
EXAMINED = {1: 40, 4: 64, 12: 96}  # the latest periods; older shocks weigh little
SMALLEST = 0.1  # of the series' size. A smaller shock is business as usual, however plain
PLAIN = 14  # ordinary surprises, that the largest shock must pass. The network copes with less
PERSISTENT = 0.9  # in a series whose surprises last like this, so will the latest
COLLAPSE = 0.5  # but not a fall to less than this share of what was expected
PREFER_LOGS = 10.0  # in −2 log-likelihood, since business shocks are mostly in proportion
FEW_YEARS = 3  # In so few, a month's jump that another year has too is taken for the season
YEARLY_RECOVERY = 0.85  # the share of an unfinished dip that is made up in a year


@dataclass(frozen=True)
class Disturbances:
    """The shocks in one history. Their effects are in logs if the series is positive."""

    shocks: tuple[Shock, ...] = ()
    in_logs: bool = False
    count: int = 0  # of the history's periods

    def removed_from(self, values: Floats) -> Floats:
        """The values with passing shocks smoothed over, and the past brought to today's level."""
        effects = np.zeros(len(values))
        for first, kind, sizes in self.shocks:
            if kind == "step":
                effects[:first] -= sizes[0]
            else:
                effects[first : first + len(sizes)] += sizes
        return values * np.exp(-effects) if self.in_logs else values - effects

    @property
    def unfinished(self) -> Shock | None:
        """The passing shock that the history ends in, if any."""
        ongoing = (s for s in self.shocks if s.first + len(s.effects) == self.count)
        return next((shock for shock in ongoing if shock.kind == "passing"), None)

    @property
    def rescaling(self) -> float:
        """The log of the factor by which the steps have changed the series' size."""
        return sum(float(s.effects[0]) for s in self.shocks if s.kind == "step") * self.in_logs

    def remainder(self, leads: int, season: int) -> Floats:
        """What is left at each lead of a dip that is still under way. One period is no dip."""
        if not (shock := self.unfinished) or len(shock.effects) == 1:
            return np.zeros(leads)
        return shock.effects[-1] * (1 - YEARLY_RECOVERY) ** (np.arange(1, leads + 1) / season)


def find_disturbances(history: History) -> Disturbances:
    """A history's plain shocks. A positive one's are sought in logs, unless units fit better."""
    if len(history.observed) < max(FEWEST, 2 * history.season):
        return Disturbances()
    if len(history.observed) < SHORTEST:  # its models will take no drivers or events
        history = history.using(())
    found, score = _on_scale(history, in_logs=history.lowest > 0, screen=True)
    if found.shocks and found.in_logs:
        in_units, its_score = _on_scale(history, in_logs=False, screen=False)
        if (
            its_score < score - PREFER_LOGS
            and not (in_units.removed_from(history.values) <= 0).any()
        ):
            return in_units
    return found


def _on_scale(history: History, in_logs: bool, screen: bool) -> tuple[Disturbances, float]:
    """The shocks on one scale, and a score that compares with the other's: the lower the better."""
    season, count = history.season, len(history)
    first = max(count - EXAMINED.get(season, EXAMINED[4]), 0)
    filled, gaps = fill_gaps(history.values), np.isnan(history.values[first:])
    values = np.log(filled[first:]) if in_logs else filled[first:]
    shocks, persistence, noise, score = find_shocks(
        values, season, history.design()[:, first:], gaps, screen
    )
    least = SMALLEST * (1.0 if in_logs else np.abs(values).mean())
    if not any(np.abs(shock.effects).max() > PLAIN * noise for shock in shocks):
        shocks = []
    shocks = [
        shock._replace(first=first + shock.first)
        for shock in _not_seasonal(shocks, len(values), season)
        if np.abs(shock.effects).max() > least
        if season < 12 or count > FEW_YEARS * season or not recurs(values, shock.first, season)
    ]
    found = Disturbances(tuple(shocks), in_logs, count)
    if in_logs and shocks:  # the Jacobian, at the sizes that the ordinary errors went with
        passing = replace(found, shocks=tuple(shock for shock in shocks if shock.kind == "passing"))
        usual = np.log(passing.removed_from(filled)[first:][~gaps])
        score += 2 * usual.mean() * (len(usual) - 2 - len(history.regressors))
    if _will_last(found, persistence, filled):
        found = replace(
            found, shocks=tuple(shock for shock in shocks if shock is not found.unfinished)
        )
    return found, score


def recurs(values: Floats, at: int, season: int) -> bool:
    """Whether the move into a period is much like that of a year before or a year after."""
    moves = np.diff(values, prepend=np.nan)
    others = (moves[other] for other in (at - season, at + season) if 0 <= other < len(moves))
    return any(moves[at] and 0.5 < other / moves[at] < 2 for other in others)


def _will_last(found: Disturbances, persistence: float, values: Floats) -> bool:
    """Nothing after a shock in the last period shows its kind, so the series' habits decide."""
    if not (latest := found.unfinished) or len(latest.effects) > 1:
        return False
    only_steps = {shock.kind for shock in found.shocks if shock is not latest} == {"step"}
    has_collapsed = 0 <= values[-1] < COLLAPSE * found.removed_from(values)[-1]
    return (persistence > PERSISTENT or only_steps) and not has_collapsed


def _not_seasonal(shocks: list[Shock], count: int, season: int) -> list[Shock]:
    """Shocks that keep falling at one time of year, or did so in the last two, are seasonal.

    A yearly change of prices is such a step, and a busy season that grows is such a surge.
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
