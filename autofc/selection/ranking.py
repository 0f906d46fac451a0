"""Rank the candidate models of one series.

One combination of transformation and differencing, called a form, is chosen first. Models with that
form rank above all others. Next, models that pass the Ljung-Box test rank above those that fail it.
The information criterion decides the order within each of those classes.
"""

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

# `_classes` puts each candidate in a class from 0 (best) to 3. Adding the class times this penalty
# to the score makes the class outweigh any difference in the information criterion.
CLASS_GAP = 1e9
# This many of the best models are refitted precisely before the Ljung-Box passes are counted.
REFITS_BEFORE_COUNT = 5


@dataclass(frozen=True)
class Ranking:
    """The candidates in their order of merit."""

    candidates: Candidates
    shown: Ints  # the indices of the top candidates and of each model family's best, best first
    form: Form
    # The forecasts of the `shown` candidates. There is one entry for each `Pool` (a batch of models
    # from one family) that has any of them.
    forecasts: list[NormalMixture]
    # Of the candidates with the chosen transformation and differencing: the number that pass the
    # Ljung-Box test, and the total number.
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
    # If every candidate with the chosen transformation and differencing has now been rejected for
    # an unusable forecast, choose again from the candidates that remain.
    if not (rivals := candidates.alive & form.members).any():
        return rank(candidates, options, outlook)
    counts = int((rivals & ~candidates.failing).sum()), int(rivals.sum())
    if options.shown != REFITS_BEFORE_COUNT:
        ranking = _stable_ranking(candidates, form, options.shown, outlook)
    return ranking and replace(ranking, counts=counts)


def _stable_ranking(
    candidates: Candidates, form: Form, count: int, outlook: Outlook
) -> Ranking | None:
    """Rank the candidates, refit the best precisely, and reject any whose forecast explodes.

    Refitting or rejecting can change the order, so both repeat until the best `count` stay the
    same. Returns None if every candidate is rejected.
    """
    while len(shown := _leaders(candidates, form, count)):
        if not candidates.refine(shown) and (forecasts := screen(candidates, shown, outlook)):
            return Ranking(candidates, shown, form, forecasts)
    return None


def _classes(candidates: Candidates, form: Form) -> Ints:
    """Each candidate's class, from 0 (best) to 3. The class counts for more than the score.

    Lacking the chosen transformation and differencing adds 2, and failing Ljung-Box adds 1.
    """
    return 2 * ~form.members + candidates.failing


def _leaders(candidates: Candidates, form: Form, count: int) -> Ints:
    """The indices of the `count` best candidates and of the best in each `Pool`, best first.

    A pool is a batch of models from one family. For speed, only a shortlist from each is sorted.
    """
    scores, classes = candidates.scores, _classes(candidates, form)
    # Adding the huge CLASS_GAP can round different scores to the same float. So `demerits` only
    # picks a shortlist, and `merit` puts the shortlist in its exact order.
    demerits = scores + CLASS_GAP * classes

    def merit(index: int) -> tuple[int, float, int]:
        return classes.item(index), scores.item(index), index

    def best(start: int, stop: int) -> list[int]:
        pool, last = demerits[start:stop], min(count, stop - start) - 1
        # Rejected candidates score infinity, so the cap of 4 * CLASS_GAP keeps them off the list.
        worst = min(np.partition(pool, last)[last], 4 * CLASS_GAP)
        near = (pool <= worst).nonzero()[0] + start
        return sorted(near.tolist(), key=merit)[:count]

    pools = pairwise(candidates.starts.tolist())
    leaders = [best(start, stop) for start, stop in pools if start < stop]
    overall = sorted(chain(*leaders), key=merit)[:count]
    return np.array(sorted({*overall, *(pool[0] for pool in leaders if pool)}, key=merit), np.int64)
