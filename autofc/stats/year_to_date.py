"""Recognise year-to-date figures, which accumulate through each year and then restart."""

import numpy as np

from autofc.arrays import Floats

# A year-to-date total rises fairly evenly. To count as one, a series' median increase in each
# period of the year must lie between these multiples of its average increase.
LEAST_STEP, MOST_STEP = 0.35, 2.5
# If the year's first value exceeds this multiple of the average increase, the values are more
# likely a seasonal rise than a running total.
MOST_FIRST_STEP = 1.45


def year_to_date_start(values: Floats, season: int) -> int | None:
    """The position at which the first year starts, if the values look like year-to-date figures."""
    if season == 1 or len(values) < 2 * season - 1:
        return None
    sizes = np.abs(values)
    falls = np.flatnonzero(sizes[1:] < sizes[:-1]) + 1
    if not len(falls) or len(falls) > 1.5 * len(values) / season:
        return None
    first = int(np.bincount(falls % season).argmax())
    years = sizes[first : first + (len(sizes) - first) // season * season].reshape(-1, season)
    years = years[(years[:, -1] > 0) & ~np.isnan(years).any(axis=1)]
    starts = np.arange(first or season, len(sizes), season)
    if not len(years) or (sizes[starts] > 0.5 * sizes[starts - 1]).any():
        return None
    steps = np.median(np.diff(years, prepend=0) / years[:, -1:], axis=0) * season
    is_even = steps.min() > LEAST_STEP and steps.max() < MOST_STEP and steps[0] < MOST_FIRST_STEP
    return first if is_even else None
