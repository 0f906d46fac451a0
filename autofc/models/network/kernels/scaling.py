"""Transform and standardise a series' history for the neural network, and fill its gaps."""

import math
from typing import NamedTuple

from autofc.arrays import Floats
from autofc.compiled import kernel
from autofc.models.network.kernels.averages import median, weighted_mean

# For a positive series, the asinh transformation acts like a log on values above this share of the
# series' recent mean, and is nearly linear below it.
POSITIVE_KNEE = 0.05
# A floor on a series' recent mean absolute value, as a share of its largest absolute value.
SMALLEST_SIZE = 1e-9
SMALLEST_SPREAD = 1e-4


class Scaled(NamedTuple):
    """How one series was scaled, with its drift and size.

    The first four fields define the map from a value y to (asinh(y / knee) − centre) / spread, as
    in `WindowScale`.
    """

    knee: float
    centre: float
    spread: float
    positive: bool
    drift: float  # the median change per period, after scaling
    size: float  # the recency-weighted mean absolute value, before scaling


@kernel
def rescale(window: Floats, season: int, recency: Floats, levels: Floats, room: Floats) -> Scaled:
    """Transform and standardise `window` into `levels`, and return the scaling that was used.

    `window` is a series' recent history, already divided by its largest absolute value. In
    `levels`, gaps are filled and one extra year is extrapolated, so that a centred moving average
    can reach the window's end. `recency` has two rows of weights for the periods, and the second
    row falls faster with age. `room` is scratch space.
    """
    positive, pairs = True, 0
    for t in range(len(window)):
        room[t], positive = abs(window[t]), positive and not window[t] <= 0
    size = max(weighted_mean(room, recency[1], 0, 1), SMALLEST_SIZE)
    knee = size * (POSITIVE_KNEE if positive else 1.0)
    for t in range(len(window)):
        levels[t] = math.asinh(window[t] / knee)
        room[t] = levels[t] - levels[t - season] if t >= season else math.nan
        pairs += not math.isnan(room[t])
    growth = median(room)
    for t in range(len(window)):
        room[t] = abs(levels[t] - levels[t - season] - growth) if t >= season else math.nan
    surprise = weighted_mean(room, recency[0], 0, 1)
    centre = _fill(levels, growth / season, season)
    for t in range(len(window)):
        room[t] = math.nan if math.isnan(window[t]) else abs(levels[t] - centre)
    # `spread` is the divisor that standardises the series. It mainly measures how much the
    # year-on-year changes vary. If there are few of those, the scatter of the values about `centre`
    # gets more weight.
    sparsity, scatter = 2 / (1 + pairs), weighted_mean(room, recency[1], 0, 1)
    spread = surprise + sparsity * sparsity * scatter / 2 + abs(growth) / 4 + SMALLEST_SPREAD
    for t in range(len(levels)):
        levels[t] = (levels[t] - centre) / spread
    return Scaled(knee, centre, spread, positive, growth / season / spread, size)


@kernel
def _fill(levels: Floats, drift: float, season: int) -> float:
    """Fill the gaps in `levels`, and extrapolate the year of spare places at its end.

    Each value is copied from the same month or quarter of another year, and adjusted by `drift` per
    period. Returns the mean over the last year of the history.
    """
    length, total, count, centre = len(levels) - season, 0.0, 0, 0.0
    for t in range(length):
        if not math.isnan(levels[t]):
            total, count = total + levels[t] - drift * t, count + 1
    for phase in range(season):
        first = phase
        while first < length and math.isnan(levels[first]):
            first += season
        undrifted = levels[first] - drift * first if first < length else total / count
        for t in range(phase, len(levels), season):
            if t < length and not math.isnan(levels[t]):
                undrifted = levels[t] - drift * t
            levels[t] = undrifted + drift * t
        centre += levels[length - season + phase] / season
    return centre
