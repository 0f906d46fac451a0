"""Raise the medians of skewed periods, so that they add up to the middle of their year."""

from collections.abc import Callable

import numpy as np

from autofc.arrays import Floats
from autofc.stats.normal import z_score

DECILES = np.array([0.1, 0.5, 0.9])
# The lift starts, and becomes whole, at so many of the year's standard errors. Under the first,
# the sum of the medians is already between the 42nd and the 58th percentile of the year.
SLIGHT, PLAIN = 0.2, 0.3


def lift_to_centre(
    deciles: Floats, correlation: Callable[[], Floats], season: int, most: float = np.inf
) -> Floats:
    """What to add to each lead's median. `deciles` has the quantiles of `DECILES`, by lead.

    To second order in the normal scores, the median of a sum keeps the share 1 − ρ² of each term's
    gap from median to mean, where ρ is the term's correlation with the sum. So independent periods
    add up as means do, and periods that move as one add up as medians do. No year is lifted past
    the size `most`, since wide limits are skewed even where the months themselves are not.
    """
    low, median, high = deciles
    gaps, errors = 0.3 * (low + high - 2 * median), (high - low) / (2 * z_score(80))  # Swanson
    lifts = np.zeros(len(median))
    for first in range(0, len(median), season):
        year = slice(first, first + season)
        if abs(gaps[year].sum()) > SLIGHT * np.linalg.norm(errors[year]):  # It is seldom so.
            covariances = correlation()[year, year] @ errors[year]
            variance = errors[year] @ covariances
            lift = gaps[year] * (1 - covariances**2 / variance)
            size = abs(lift.sum()) / np.sqrt(variance)
            room = most * len(lift) / season - abs(median[year].sum())
            share = min((size - SLIGHT) / (PLAIN - SLIGHT), room / (abs(lift.sum()) or 1))
            lifts[year] = lift * np.clip(share, 0, 1)
    return np.nan_to_num(lifts)
