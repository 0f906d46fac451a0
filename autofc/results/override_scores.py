"""Score whether the last run's manual overrides were nearer the actuals than the models were.

Overrides are grouped by who made them (the owner) and by the reason that was given.
"""

from collections import defaultdict
from typing import NamedTuple

from autofc.runs.changes.comparison import Comparison


class OverrideScore(NamedTuple):
    owner: str
    reason: str
    figures: int  # the number of overridden figures that have an actual to compare with
    miss: float  # the total absolute error of the overridden figures
    statistical_miss: float  # the total absolute error of the same figures without overrides

    @property
    def verdict(self) -> str:
        return "helped" if self.miss < self.statistical_miss else "did not help"


def override_scores(comparison: Comparison | None) -> list[OverrideScore]:
    """Score overrides by owner and reason. A figure with several overrides counts for each."""
    found = defaultdict(list)
    for misses in comparison.misses.values() if comparison else ():
        for miss in misses:
            for author in miss.authors:
                found[author].append(miss)
    return [
        OverrideScore(
            *author,
            len(misses),
            sum(abs(miss.actual - miss.forecast) for miss in misses),
            sum(abs(miss.actual - miss.statistical) for miss in misses),
        )
        for author, misses in sorted(found.items())
    ]
