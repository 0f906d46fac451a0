"""One order of merit across families, transformations and differencing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.selection.candidates import Candidates
from autofc.selection.options import Options, Outlook
from autofc.selection.screening import screen

# The lowest score among hundreds is partly luck. So a candidate must gain this many points for
# each way it departs from the plain choice: the tests' d, the tests' D, and the raw scale.
HANDICAP = 20.0


@dataclass(frozen=True)
class Ranking:
    candidates: Candidates
    order: Ints  # best first; rejected candidates are left out
    shown: Ints  # the leading candidates, and the best of each family
    handicaps: Floats
    failing: Flags  # Ljung-Box

    @cached_property
    def totals(self) -> Floats:
        return self.candidates.scores + self.handicaps


def rank(candidates: Candidates, options: Options, outlook: Outlook) -> Ranking | None:
    """The ranking: by passing Ljung-Box, then by score. None if every candidate is rejected.

    Whatever will be shown is refitted tightly and its forecast is checked. Either can change
    the order, so this repeats until it stands.
    """
    handicaps = _handicaps(candidates)
    while candidates.alive.any():
        failing = candidates.failing
        order = np.lexsort((candidates.scores + handicaps, failing))
        order = order[candidates.alive[order]]
        owners = candidates.owners[order]
        family_bests = {int((owners == pool).argmax()) for pool in range(len(candidates.pools))}
        shown = order[sorted(family_bests.union(range(min(options.shown, len(order)))))]
        if not candidates.refine(shown) and screen(candidates, shown, outlook) is not None:
            return Ranking(candidates, order, shown, handicaps, failing)
    return None


def _handicaps(candidates: Candidates) -> Floats:
    history = candidates.history
    if candidates.pools[0].family == "simple":  # too short for the tests to mean anything
        return np.zeros(len(candidates))
    ways = history.departures(candidates.d, candidates.D, candidates.transformed)
    return HANDICAP * ways.astype(float)
