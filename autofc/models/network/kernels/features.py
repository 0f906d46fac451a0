"""Compute the neural network's input features, and its anchors.

Anchors are simple terms, such as the last level and the drift. The network chooses their weights,
and the forecast is their weighted sum.
"""

import math

from autofc.arrays import Floats, Ints
from autofc.compiled import entry_kernel, kernel
from autofc.models.network.kernels.averages import median
from autofc.models.network.kernels.scaling import Scaled, rescale
from autofc.models.network.kernels.season import PLAIN, ROBUST, fill_patterns

SAME_SEASON_YEARS = 3
SUMMARIES = 6


@entry_kernel
def fill_inputs(
    window: Floats,
    recency: Floats,
    recent: int,
    blocks: Ints,
    levels: Floats,
    patterns: Floats,
    rooms: Floats,
    features: Floats,
    anchors: Floats,
) -> tuple[float, float, float, bool]:
    """Fill in the network's inputs, `features` and `anchors`, for one window of history.

    Returns the fields of the `WindowScale` by which the window's values were rescaled.
    """
    season, adjusted, room = patterns.shape[1], rooms[0], rooms[1]
    scaled = rescale(window, season, recency, levels, room)
    fill_patterns(window, levels, recency[0], patterns, rooms)
    for t in range(len(window)):
        adjusted[t] = levels[t] - patterns[ROBUST, t % season]
    noise = _fill_whole_views(window, adjusted, scaled.drift, room, features)
    at = 4 * len(window) - 2
    _fill_recent_views(window, levels, scaled.size, season, recent, features[at:])
    _fill_summaries(window, scaled, noise, patterns[ROBUST], features[at + 4 * recent :])
    _fill_anchors(adjusted, patterns, scaled.drift, blocks, anchors)
    return scaled.knee, scaled.centre, scaled.spread, scaled.positive


@kernel
def _fill_whole_views(
    window: Floats, adjusted: Floats, drift: float, room: Floats, views: Floats
) -> float:
    """Fill in features for every period: level, surprise, absolute surprise and a missing flag.

    A surprise is the seasonally adjusted change less the drift. asinh keeps spikes from dominating.
    Returns the median absolute surprise, plus a small floor.
    """
    length = len(window)
    for t in range(length):
        has_step = t > 0 and not math.isnan(window[t] + window[t - 1])
        room[t] = abs(adjusted[t] - adjusted[t - 1] - drift) if has_step else math.nan
    noise = median(room) + 0.02
    for t in range(length):
        is_seen = not math.isnan(window[t])
        views[t], views[3 * length - 2 + t] = math.asinh(adjusted[t] / 2) * is_seen, is_seen - 0.5
        if t > 0 and not math.isnan(window[t] + window[t - 1]):
            surprise = math.asinh((adjusted[t] - adjusted[t - 1] - drift) / noise)
            views[length - 1 + t], views[2 * length - 2 + t] = surprise, abs(surprise)
    return noise


@kernel
def _fill_recent_views(
    window: Floats, levels: Floats, size: float, season: int, recent: int, views: Floats
) -> None:
    """Fill in recent periods' features: year-on-year change, level, relative size, zero flag."""
    for at in range(recent):
        t = len(window) - recent + at
        if not math.isnan(window[t] + window[t - season]):
            views[at] = math.asinh(levels[t] - levels[t - season])
        views[recent + at] = math.asinh(levels[t] / 2)
        if not math.isnan(window[t]):
            views[2 * recent + at] = math.asinh(window[t] / size)
        views[3 * recent + at] = window[t] == 0


@kernel
def _fill_summaries(
    window: Floats, scaled: Scaled, noise: float, pattern: Floats, summaries: Floats
) -> None:
    """Fill in six summary statistics of the whole history, followed by its seasonal pattern."""
    seen, has_negatives = 0, False
    for value in window:
        seen, has_negatives = seen + (not math.isnan(value)), has_negatives or value < 0
    summaries[0], summaries[1] = math.log(noise), math.log(10 * scaled.spread)
    summaries[2], summaries[3] = math.asinh(scaled.drift * len(pattern)), scaled.knee / scaled.size
    summaries[4], summaries[5] = has_negatives, math.log(seen / len(window))
    for phase in range(len(pattern)):
        summaries[SUMMARIES + phase] = math.asinh(pattern[phase])


@kernel
def _fill_anchors(
    adjusted: Floats, patterns: Floats, drift: float, blocks: Ints, anchors: Floats
) -> None:
    """Fill in, for each forecast step, the terms (anchors) whose weighted sum is the forecast.

    The first term is the last level plus the seasonal effect, which is a complete forecast by
    itself. The network adds multiples of the others: a constant, the drift, the gaps between
    earlier levels and the last one, and seasonal corrections.
    """
    season, robust, last = patterns.shape[1], patterns[ROBUST], adjusted[-1]
    # Restate each level as its gap from the last one, net of drift, so steady growth gives zeros.
    for age in range(len(adjusted)):
        adjusted[-1 - age] += drift * age - last
    for lead in range(anchors.shape[1]):
        anchor, phase, seasonal = anchors[:, lead], lead % season, len(blocks) + 1
        anchor[0], anchor[1], anchor[2] = last + robust[phase], 1.0, drift * (lead + 1) / season
        for block in range(1, len(blocks) - 1):
            for age in range(blocks[block], blocks[block + 1]):
                anchor[2 + block] += adjusted[-1 - age] / (blocks[block + 1] - blocks[block])
        if season > 1:
            anchor[seasonal] = robust[phase] - robust[-1]
            anchor[seasonal + 1] = patterns[PLAIN, phase] - robust[phase]
            anchor[seasonal + 2], anchor[seasonal + 3] = robust[-1] - robust[-2], robust[-1]
            for year in range(1, SAME_SEASON_YEARS + 1):
                anchor[seasonal + 3 + year] = adjusted[phase - year * season]
