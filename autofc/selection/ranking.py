"""One order of merit across families, transformations and differencing."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from autofc.arrays import Floats, Ints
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

    @cached_property
    def totals(self) -> Floats:
        return self.candidates.scores + self.handicaps

    @cached_property
    def order(self) -> Ints:
        """Best first. Rejected candidates are left out."""
        order = np.lexsort((self.totals, self.candidates.failing))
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


def _leaders(candidates: Candidates, handicaps: Floats, count: int) -> Ints:
    """The first `count` of `Ranking.order` and each pool's best, without sorting all."""
    totals, failing = candidates.scores + handicaps, candidates.failing
    demerits = totals + FAILURE * failing  # rounding can tie these, so they only make a shortlist

    def merit(index: int) -> tuple[bool, float, int]:
        return failing.item(index), totals.item(index), index

    def best(start: int, stop: int) -> list[int]:
        pool, last = demerits[start:stop], min(count, stop - start) - 1
        worst = min(np.partition(pool, last)[last], 2 * FAILURE)  # rejected candidates are infinite
        near = (pool <= worst).nonzero()[0] + start
        return sorted(near.tolist(), key=merit)[:count]

    pools = pairwise(candidates.starts.tolist())
    leaders = [best(start, stop) for start, stop in pools if start < stop]
    overall = sorted(chain(*leaders), key=merit)[:count]
    return np.array(sorted({*overall, *(pool[0] for pool in leaders if pool)}, key=merit), np.int64)


def _handicaps(candidates: Candidates) -> Floats:
    if candidates.pools[0].family == "simple":  # too short for the tests to mean anything
        return np.zeros(len(candidates))
    plain = candidates.history.differencing
    return HANDICAP * departures(plain, candidates.d, candidates.D, candidates.transformed)
