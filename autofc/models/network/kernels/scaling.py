"""Put a history on the scale that the network works in, and fill its gaps."""

import math
from typing import NamedTuple

from autofc.arrays import Floats
from autofc.compiled import kernel
from autofc.models.network.kernels.averages import median, weighted_mean

POSITIVE_KNEE = 0.05  # the scale turns logarithmic above this share of the recent size
SMALLEST_SIZE = 1e-9  # a floor on the recent size, as a share of the largest absolute value
SMALLEST_SPREAD = 1e-4


class Scaled(NamedTuple):
    """The fields of one history's `WindowScale`, with the history's drift and size."""

    knee: float
    centre: float
    spread: float
    positive: bool
    drift: float  # the median change per period, after scaling
    size: float  # the recency-weighted mean absolute value, before scaling


@kernel
def rescale(window: Floats, season: int, recency: Floats, levels: Floats, room: Floats) -> Scaled:
    """Scale a window, whose largest absolute value is 1, into `levels`.

    `levels` has gaps filled and one extra year, so that a moving average reaches the window's end.
    `recency` has two rows of weights, of which the second falls faster with age.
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
    # With few year-on-year changes to go on, the spread relies more on the scatter of the levels.
    sparsity, scatter = 2 / (1 + pairs), weighted_mean(room, recency[1], 0, 1)
    spread = surprise + sparsity * sparsity * scatter / 2 + abs(growth) / 4 + SMALLEST_SPREAD
    for t in range(len(levels)):
        levels[t] = (levels[t] - centre) / spread
    return Scaled(knee, centre, spread, positive, growth / season / spread, size)


@kernel
def _fill(levels: Floats, drift: float, season: int) -> float:
    """Fill gaps and the extra year from the same period of another year, allowing for drift.

    Returns the mean level over the last year of the history.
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
