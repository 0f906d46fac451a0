"""Put a history on the scale that the network works in, and fill its gaps."""

import math
from typing import NamedTuple

from autofc.arrays import Floats
from autofc.compiled import kernel
from autofc.models.network.kernels.averages import median, weighted_mean

POSITIVE_KNEE = 0.05  # of the recent size. Above the knee the scale is logarithmic
SMALLEST_SIZE = 1e-9  # of the largest value
SMALLEST_SPREAD = 1e-4


class Scaled(NamedTuple):
    """One history's `Scale`, and what was measured on the way to it."""

    knee: float
    centre: float
    spread: float
    positive: bool
    drift: float  # the median change a period, once scaled
    size: float  # the recent absolute value, before scaling


@kernel
def rescale(window: Floats, season: int, recency: Floats, levels: Floats, room: Floats) -> Scaled:
    """Scale a window, whose largest absolute value is 1, into `levels`.

    They have no gaps, and run a year further, so that a moving average reaches the window's end.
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
    # With few changes on a year before, the scatter of the values themselves has to stand in.
    doubt, scatter = 2 / (1 + pairs), weighted_mean(room, recency[1], 0, 1)
    spread = surprise + doubt * doubt * scatter / 2 + abs(growth) / 4 + SMALLEST_SPREAD
    for t in range(len(levels)):
        levels[t] = (levels[t] - centre) / spread
    return Scaled(knee, centre, spread, positive, growth / season / spread, size)


@kernel
def _fill(levels: Floats, drift: float, season: int) -> float:
    """Fill each gap, and the last year, from the same season of another year and the drift.

    Returns the mean of the year before that last one.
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
