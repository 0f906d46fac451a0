"""Rank the candidates: by the chosen form, then by the Ljung-Box test, then by the criterion."""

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

# A score penalty for each step in class (see `_classes`). It outweighs any real score difference.
CLASS_GAP = 1e9
REFITS_BEFORE_COUNT = 5  # how many leaders are refitted before the Ljung-Box passes are counted


@dataclass(frozen=True)
class Ranking:
    """The candidates in their order of merit."""

    candidates: Candidates
    shown: Ints  # the leading candidates and the best of each family, best first
    form: Form
    forecasts: list[NormalMixture]  # the shown candidates' forecasts, one entry for each pool
    # How many candidates of the chosen form pass the Ljung-Box test, and how many there are in all.
    counts: tuple[int, int] = (1, 1)

    @property
    def first(self) -> int:
        return int(self.shown[0])

    @cached_property
    def order(self) -> Ints:
        """The candidates' indices, best first. Rejected candidates are left out."""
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
    # Refitting can change a Ljung-Box result. Passes are counted after a fixed number of refits, so
    # that the count does not depend on `options.shown`.
    if not (ranking := _stable_ranking(candidates, form, REFITS_BEFORE_COUNT, outlook)):
        return None
    # Screening rejected every candidate of this form.
    if not (rivals := candidates.alive & form.members).any():
        return rank(candidates, options, outlook)
    counts = int((rivals & ~candidates.failing).sum()), int(rivals.sum())
    if options.shown != REFITS_BEFORE_COUNT:
        ranking = _stable_ranking(candidates, form, options.shown, outlook)
    return ranking and replace(ranking, counts=counts)


def _stable_ranking(
    candidates: Candidates, form: Form, count: int, outlook: Outlook
) -> Ranking | None:
    """Rank the candidates, refitting the leaders precisely and screening their forecasts.

    Either step can change the order, so both repeat until the leaders stay the same.
    """
    while len(shown := _leaders(candidates, form, count)):
        if not candidates.refine(shown) and (forecasts := screen(candidates, shown, outlook)):
            return Ranking(candidates, shown, form, forecasts)
    return None


def _classes(candidates: Candidates, form: Form) -> Ints:
    """Each candidate's class, 0 being best: add 2 for the wrong form, 1 for failing Ljung-Box."""
    return 2 * ~form.members + candidates.failing


def _leaders(candidates: Candidates, form: Form, count: int) -> Ints:
    """The `count` best candidates, plus each pool's best, found without sorting every candidate."""
    scores, classes = candidates.scores, _classes(candidates, form)
    # Adding CLASS_GAP can round different scores to one value, so `demerits` only picks a
    # shortlist.
    demerits = scores + CLASS_GAP * classes

    def merit(index: int) -> tuple[int, float, int]:
        return classes.item(index), scores.item(index), index

    def best(start: int, stop: int) -> list[int]:
        pool, last = demerits[start:stop], min(count, stop - start) - 1
        # Rejected candidates score infinity.
        worst = min(np.partition(pool, last)[last], 4 * CLASS_GAP)
        near = (pool <= worst).nonzero()[0] + start
        return sorted(near.tolist(), key=merit)[:count]

    pools = pairwise(candidates.starts.tolist())
    leaders = [best(start, stop) for start, stop in pools if start < stop]
    overall = sorted(chain(*leaders), key=merit)[:count]
    return np.array(sorted({*overall, *(pool[0] for pool in leaders if pool)}, key=merit), np.int64)
