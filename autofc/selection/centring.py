"""Adjust skewed median forecasts so that they sum to about the median of the year's total."""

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
    """The amount to add to each period's median so that a year's medians sum to the year's median.

    `deciles` has a row for each of `DECILES` and a column for each forecast step.

    A skewed forecast has a gap between its median and its mean. To a second-order approximation,
    each period adds its median plus the share 1 − ρ² of that gap to the median of the year's total,
    where ρ is the period's correlation with the total. So nearly the whole gap is added for
    independent periods, and none for perfectly correlated ones.

    The adjustment never takes the size of a year's total above `most`, because a very wide forecast
    distribution can be skewed even when the data are not.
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
