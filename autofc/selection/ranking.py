"""One order of merit: by the settled form, then by Ljung-Box, then by the criterion."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from autofc.arrays import Ints
from autofc.models.normal_mixture import NormalMixture
from autofc.selection.candidates import Candidates
from autofc.selection.form import Form, settle
from autofc.selection.options import Options, Outlook
from autofc.selection.screening import screen

CLASS_GAP = 1e9  # points between classes, which no difference in score can make up
COUNTED_WITH = 5  # So many leaders are refitted before the candidates that pass are counted.


@dataclass(frozen=True)
class Ranking:
    """The candidates in their order of merit."""

    candidates: Candidates
    shown: Ints  # the leading candidates and the best of each family, best first
    form: Form
    forecasts: list[NormalMixture]  # of the shown candidates, pool by pool
    counts: tuple[int, int] = (1, 1)  # So many of that form pass Ljung-Box, of so many.

    @property
    def first(self) -> int:
        return int(self.shown[0])

    @cached_property
    def order(self) -> Ints:
        """Best first. Rejected candidates are left out."""
        order = np.lexsort((self.candidates.scores, _classes(self.candidates, self.form)))
        return order[self.candidates.alive[order]]

    def forecast(self, index: int) -> NormalMixture:
        """The forecast of one of the shown candidates."""
        owners = self.candidates.owners[self.shown].tolist()
        at = self.shown.tolist().index(index)
        of_its_pool = self.forecasts[sorted(set(owners)).index(owners[at])]
        return of_its_pool.member(owners[:at].count(owners[at]))


def rank(candidates: Candidates, options: Options, outlook: Outlook) -> Ranking | None:
    """The ranking, or None if every candidate is rejected."""
    form = settle(candidates, options)
    # A refit can change a verdict, so the count is taken at a stage that `shown` cannot move.
    if not (ranking := _standing(candidates, form, COUNTED_WITH, outlook)):
        return None
    if not (rivals := candidates.alive & form.members).any():  # The screen rejected them all.
        return rank(candidates, options, outlook)
    counts = int((rivals & ~candidates.failing).sum()), int(rivals.sum())
    if options.shown != COUNTED_WITH:
        ranking = _standing(candidates, form, options.shown, outlook)
    return ranking and replace(ranking, counts=counts)


def _standing(candidates: Candidates, form: Form, count: int, outlook: Outlook) -> Ranking | None:
    """Whatever will be shown is refitted tightly, and its forecast is checked.

    Either can change the order, so this repeats until it stands.
    """
    while len(shown := _leaders(candidates, form, count)):
        if not candidates.refine(shown) and (forecasts := screen(candidates, shown, outlook)):
            return Ranking(candidates, shown, form, forecasts)
    return None


def _classes(candidates: Candidates, form: Form) -> Ints:
    """From 0, for a candidate that has the form and passes Ljung-Box, to 3 for neither."""
    return 2 * ~form.members + candidates.failing


def _leaders(candidates: Candidates, form: Form, count: int) -> Ints:
    """The first `count` of `Ranking.order` and each pool's best, without sorting all."""
    scores, classes = candidates.scores, _classes(candidates, form)
    demerits = scores + CLASS_GAP * classes  # rounding can tie these, so they only make a shortlist

    def merit(index: int) -> tuple[int, float, int]:
        return classes.item(index), scores.item(index), index

    def best(start: int, stop: int) -> list[int]:
        pool, last = demerits[start:stop], min(count, stop - start) - 1
        worst = min(np.partition(pool, last)[last], 4 * CLASS_GAP)  # rejected ones are infinite
        near = (pool <= worst).nonzero()[0] + start
        return sorted(near.tolist(), key=merit)[:count]

    pools = pairwise(candidates.starts.tolist())
    leaders = [best(start, stop) for start, stop in pools if start < stop]
    overall = sorted(chain(*leaders), key=merit)[:count]
    return np.array(sorted({*overall, *(pool[0] for pool in leaders if pool)}, key=merit), np.int64)
