"""For each owner and reason: whether the last run's overrides beat the statistical forecast."""

from collections import defaultdict
from typing import NamedTuple

from autofc.runs.changes.comparison import Comparison


class OverrideScore(NamedTuple):
    owner: str
    reason: str
    figures: int  # So many overridden figures now have an actual.
    miss: float  # This adds up the sizes of their misses,
    statistical_miss: float  # and this those of the statistical forecast.

    @property
    def verdict(self) -> str:
        return "helped" if self.miss < self.statistical_miss else "did not help"


def override_scores(comparison: Comparison | None) -> list[OverrideScore]:
    """A figure that several overrides made counts for each of them."""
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
