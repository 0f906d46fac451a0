"""A scaled history's seasonal pattern: its mean deviations from a moving average."""

import math

from autofc.arrays import Floats
from autofc.compiled import kernel
from autofc.models.network.kernels.averages import weighted_mean

# In the robust seasonal pattern, an observation gets half weight if its distance from the pattern
# is this many times the typical distance.
HALF_WEIGHT_DEVIATION = 2.0
PLAIN, ROBUST = range(2)  # the row of each seasonal pattern in the array that `fill_patterns` fills


@kernel
def fill_patterns(
    window: Floats, levels: Floats, recency: Floats, patterns: Floats, rooms: Floats
) -> None:
    """Write two estimates of the seasonal pattern into the rows of `patterns`.

    Both average each month's or quarter's deviations from a moving average, favouring recent years.
    The `ROBUST` row also gives outliers less weight, and is centred to sum to zero. For yearly
    data, both rows are left at zero.
    """
    season, deviations, room = patterns.shape[1], rooms[0], rooms[1]
    if season == 1:
        return
    for t in range(len(window)):
        average = _moving_average(levels, max(t, season // 2), season)
        deviations[t] = math.nan if math.isnan(window[t]) else levels[t] - average
    for phase in range(season):
        mean = weighted_mean(deviations, recency, phase, season)
        patterns[PLAIN, phase] = patterns[ROBUST, phase] = mean
    total = 0.0
    for _ in range(2):
        for t in range(len(window)):
            room[t] = math.sqrt(abs(deviations[t] - patterns[ROBUST, t % season]))
        typical, total = weighted_mean(room, recency, 0, 1), 0.0
        for t in range(len(window)):
            excess = room[t] * room[t] / (HALF_WEIGHT_DEVIATION * typical * typical + 1e-3)
            room[t] = recency[t] / (1 + excess * excess)
        for phase in range(season):
            patterns[ROBUST, phase] = weighted_mean(deviations, room, phase, season)
            total += patterns[ROBUST, phase]
    for phase in range(season):
        patterns[ROBUST, phase] -= total / season


@kernel
def _moving_average(levels: Floats, centre: int, season: int) -> float:
    """The centred moving average over one year. `season` is even, so the two ends count half."""
    first, last = centre - season // 2, centre + season // 2
    total = (levels[first] + levels[last]) / 2
    for t in range(first + 1, last):
        total += levels[t]
    return total / season
