"""One order of merit across all candidates, less those that fit the past but forecast nonsense."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, pairwise

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.models.history import History, departures
from autofc.models.normal_mixture import NormalMixture
from autofc.selection.candidates import Candidates
from autofc.selection.options import Options, Outlook
from autofc.stats.normal import z_score

# The lowest score among hundreds is partly luck. So a candidate must gain this many points for
# each way it departs from the plain choice: the tests' d, the tests' D, and the raw scale.
HANDICAP = 20.0
FAILURE = 1e9  # points for failing Ljung-Box, which no difference in score can make up
# In multiples of the history's own range: far past anything that a sane forecast does.
FORECAST_REACH, LIMIT_REACH = 20, 1000
COUNTED_WITH = 5  # So many leaders are refitted before the candidates that pass are counted.


@dataclass(frozen=True)
class Ranking:
    """The candidates in their order of merit."""

    candidates: Candidates
    shown: Ints  # the leading candidates and the best of each family, best first
    handicaps: Floats
    forecasts: list[NormalMixture]  # of the shown candidates, pool by pool
    counts: tuple[int, int] = (1, 1)  # So many candidates pass Ljung-Box, of so many.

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
    handicaps = np.zeros(len(candidates)) if options.is_classical else _handicaps(candidates)
    # A refit can change a verdict, so the count is taken at a stage that `shown` cannot move.
    if not (ranking := _settled(candidates, handicaps, COUNTED_WITH, outlook)):
        return None
    counts = int((candidates.alive & ~candidates.failing).sum()), int(candidates.alive.sum())
    if options.shown != COUNTED_WITH:
        ranking = _settled(candidates, handicaps, options.shown, outlook)
    return ranking and replace(ranking, counts=counts)


def _settled(
    candidates: Candidates, handicaps: Floats, count: int, outlook: Outlook
) -> Ranking | None:
    while len(shown := _leaders(candidates, handicaps, count)):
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


def screen(candidates: Candidates, indices: Ints, outlook: Outlook) -> list[NormalMixture] | None:
    """These candidates' forecasts, pool by pool; or None, after rejecting the unusable ones."""
    history, pools = candidates.history, candidates.by_pool(indices)
    forecasts = [pool.forecast(rows, outlook.leads) for pool, _, rows in pools]
    deviations = z_score(max(*outlook.levels, 95))
    tops = [forecast.member_quantiles(deviations) for forecast in forecasts]
    if all(map(partial(_is_tame, history), forecasts, tops)):
        return forecasts
    medians = np.concatenate([forecast.member_medians() for forecast in forecasts])
    infinite, explosive = _faults(history, medians, np.concatenate(tops), outlook.horizon)
    if not (infinite | explosive).any():
        return forecasts
    indices = np.concatenate([start + rows for _, start, rows in pools])
    candidates.reject(indices[infinite], "its forecast or limits are not finite")
    candidates.reject(indices[explosive], "its forecast or limits explode")
    return None


def _is_tame(history: History, forecast: NormalMixture, tops: Floats) -> bool:
    """A quick test that nearly all pass: even the upper limits are within a forecast's reach."""
    last, reach = history.values[-1], FORECAST_REACH * (history.highest - history.lowest)
    return bool(last - reach < forecast.member_medians().min() and tops.max() < last + reach)


def _faults(history: History, medians: Floats, tops: Floats, horizon: int) -> tuple[Flags, Flags]:
    """The forecasts that are not finite, and the others that explode."""
    # Only the series' own horizon counts, so that the other series in a batch cannot matter.
    reach = (history.highest - history.lowest) * (1 + np.arange(1, horizon + 1) / len(history))
    wild = np.abs(medians[:, :horizon] - history.values[-1]) > FORECAST_REACH * reach
    wild |= tops[:, :horizon] - history.values[-1] > LIMIT_REACH * reach
    infinite = np.asarray(~(np.isfinite(medians) & np.isfinite(tops)).all(axis=1))
    return infinite, wild.any(axis=1) & ~infinite
