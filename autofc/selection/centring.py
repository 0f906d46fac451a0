"""Adjust the medians of skewed periods, so that they add up to about the median of their year."""

from collections.abc import Callable

import numpy as np

from autofc.arrays import Floats
from autofc.stats.normal import z_score

DECILES = np.array([0.1, 0.5, 0.9])
# The adjustment is phased in as its size grows from SLIGHT to PLAIN, measured in standard errors of
# the year's total. Below SLIGHT, the medians already sum to between that total's 42nd and 58th
# percentiles.
SLIGHT, PLAIN = 0.2, 0.3


def lift_to_centre(
    deciles: Floats, correlation: Callable[[], Floats], season: int, most: float = np.inf
) -> Floats:
    """What to add to each lead's median. `deciles` has the quantiles of `DECILES`, by lead.

    To second order in the normal scores, the median of a sum keeps the share 1 − ρ² of each term's
    gap from median to mean, where ρ is the term's correlation with the sum. So independent periods
    add up as means do, and perfectly correlated periods as medians do. No year is raised above
    `most`, since wide limits are skewed even where the data are not.
    """
    low, median, high = deciles
    # Swanson's rule estimates the gap from median to mean from the three deciles.
    gaps, errors = 0.3 * (low + high - 2 * median), (high - low) / (2 * z_score(80))
    lifts = np.zeros(len(median))
    for first in range(0, len(median), season):
        year = slice(first, first + season)
        # Most years have too little skew to adjust.
        if abs(gaps[year].sum()) > SLIGHT * np.linalg.norm(errors[year]):
            covariances = correlation()[year, year] @ errors[year]
            variance = errors[year] @ covariances
            lift = gaps[year] * (1 - covariances**2 / variance)
            size = abs(lift.sum()) / np.sqrt(variance)
            room = most * len(lift) / season - abs(median[year].sum())
            share = min((size - SLIGHT) / (PLAIN - SLIGHT), room / (abs(lift.sum()) or 1))
            lifts[year] = lift * np.clip(share, 0, 1)
    return np.nan_to_num(lifts)
