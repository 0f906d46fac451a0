"""A series' trend and season, and what they say of the change that is forecast."""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.models.history import History
from autofc.results.series_result import SeriesResult
from autofc.series import combine
from autofc.stats.seasonality import fill_gaps
from autofc.stats.stl import stl


class Adjustment(NamedTuple):
    """The history's parts, in its own units. They come from its logs if it has only one sign."""

    trend: Floats
    seasonal: Floats  # This is the actual less the adjusted figure.
    adjusted: Floats
    last_factors: Floats  # These are last year's seasonal terms, in logs or in units.
    in_logs: bool


class Change(NamedTuple):
    """A forecast less the actual before it, in three parts that add up to that."""

    before: float
    level: float  # The level has already moved this far from that of the earlier figure.
    trend: float
    season: float
    after: float


def seasonal_adjustment(series: SeriesResult) -> Adjustment | None:
    """None for a series with no plain season."""
    values, season = series.history.values, series.calendar.season
    if not (len(values) and (history := History(values, season)).is_seasonal):
        return None
    sign, filled = np.sign(history.highest), fill_gaps(values)
    if in_logs := bool(history.lowest * history.highest > 0):
        trend, seasonal = stl(np.log(sign * filled), season)
        trend, adjusted = sign * np.exp(trend), values / np.exp(seasonal)
    else:
        trend, seasonal = stl(filled, season)
        adjusted = values - seasonal
    return Adjustment(trend, values - adjusted, adjusted, seasonal[-season:], in_logs)


def change_over(count: int, series: SeriesResult, parts: Adjustment | None) -> Change | None:
    """The next `count` periods against the last. With no season, the level is the last actual."""
    assert series.forecast
    past, ahead = series.history.values[-count:], series.forecast.point[:count]
    if min(len(past), len(ahead)) < count or np.isnan([past, ahead]).any():
        return None
    plain_past, plain_ahead, level = past, ahead, past[-1]
    if parts:
        factors, level = parts.last_factors[:count], parts.trend[-1]
        plain_past = parts.adjusted[-count:]
        plain_ahead = ahead / np.exp(factors) if parts.in_logs else ahead - factors
    steps = np.array([past, plain_past, np.full(count, level), plain_ahead, ahead])
    before, start, now, end, after = combine(steps, series.kind).tolist()
    return Change(before, now - start, end - now, (after - end) - (before - start), after)
