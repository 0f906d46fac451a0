"""One order of merit across families, transformations and differencing."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.models.history import departures
from autofc.models.normal_mixture import NormalMixture
from autofc.selection.candidates import Candidates
from autofc.selection.options import Options, Outlook
from autofc.selection.screening import screen

# The lowest score among hundreds is partly luck. So a candidate must gain this many points for
# each way it departs from the plain choice: the tests' d, the tests' D, and the raw scale.
HANDICAP = 20.0
FAILURE = 1e9  # points for failing Ljung-Box, which no difference in score can make up


@dataclass(frozen=True)
class Ranking:
    """The candidates in their order of merit."""

    candidates: Candidates
    shown: Ints  # the leading candidates and the best of each family, best first
    handicaps: Floats
    forecasts: list[NormalMixture]  # of the shown candidates, pool by pool

    @property
    def first(self) -> int:
        return int(self.shown[0])

    @property
    def failing(self) -> Flags:
        """Which candidates fail the Ljung-Box test."""
        return self.candidates.failing

    @cached_property
    def totals(self) -> Floats:
        return self.candidates.scores + self.handicaps

    @cached_property
    def order(self) -> Ints:
        """Best first. Rejected candidates are left out."""
        order = _demerits(self.candidates, self.handicaps).argsort(kind="stable")
        return order[self.candidates.alive[order]]

    def forecast(self, index: int) -> NormalMixture:
        """The forecast of one of the shown candidates."""
        owners = self.candidates.owners[self.shown].tolist()
        at = self.shown.tolist().index(index)
        of_its_pool = self.forecasts[sorted(set(owners)).index(owners[at])]
        return of_its_pool.member(owners[:at].count(owners[at]))


def rank(candidates: Candidates, options: Options, outlook: Outlook) -> Ranking | None:
    """The ranking: by passing Ljung-Box, then by score. None if every candidate is rejected.

    Whatever will be shown is refitted tightly and its forecast is checked. Either can change
    the order, so this repeats until it stands.
    """
    handicaps = _handicaps(candidates)
    while len(shown := _leaders(candidates, handicaps, options.shown)):
        if not candidates.refine(shown) and (forecasts := screen(candidates, shown, outlook)):
            return Ranking(candidates, shown, handicaps, forecasts)
    return None


def _demerits(candidates: Candidates, handicaps: Floats) -> Floats:
    return candidates.scores + handicaps + FAILURE * candidates.failing


def _leaders(candidates: Candidates, handicaps: Floats, count: int) -> Ints:
    """The best few and each pool's best, in order, without the cost of sorting all."""
    demerits, last = _demerits(candidates, handicaps), min(count, len(candidates)) - 1
    if last < 0:
        return np.empty(0, np.int64)

    def merit(index: int) -> tuple[float, int]:
        return demerits.item(index), index

    near = (demerits <= np.partition(demerits, last)[last]).nonzero()[0]
    leaders = set(sorted(near.tolist(), key=merit)[:count])
    for start, stop in pairwise(candidates.starts.tolist()):
        if stop > start:
            leaders.add(start + int(demerits[start:stop].argmin()))
    return np.array([at for own, at in sorted(map(merit, leaders)) if own < np.inf], np.int64)


def _handicaps(candidates: Candidates) -> Floats:
    if candidates.pools[0].family == "simple":  # too short for the tests to mean anything
        return np.zeros(len(candidates))
    plain = candidates.history.differencing
    return HANDICAP * departures(plain, candidates.d, candidates.D, candidates.transformed)
