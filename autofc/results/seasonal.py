"""A series' trend and season, and what they say of the change that is forecast."""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.models.history import History
from autofc.results.series_result import SeriesResult, outcome_of
from autofc.series import combine
from autofc.stats.seasonality import fill_gaps
from autofc.stats.stl import stl, trend_of


class Adjustment(NamedTuple):
    """The history's parts, in its own units. They come from its logs if it has only one sign."""

    trend: Floats
    seasonal: Floats  # This is the actual less the adjusted figure.
    adjusted: Floats
    last_factors: Floats  # These are last year's seasonal terms, in logs or in units.
    in_logs: bool


class ChangeParts(NamedTuple):
    """A forecast less the actual before it, in three parts that add up to that."""

    before: float
    level: float  # The level has already moved this far from that of the earlier figure.
    trend: float
    season: float
    after: float


def seasonal_adjustment(series: SeriesResult) -> Adjustment | None:
    """None if it has no plain season. That is read from the history as its models saw it."""
    values, season = series.history.values, series.calendar.season
    audit = outcome_of(series).search.audit
    seen = np.where(np.isnan(audit.adjusted), values, audit.adjusted) if audit else values
    if not (len(values) and History(seen, season).is_seasonal):
        return None
    sign, both = np.sign(values[-1]), np.array([fill_gaps(seen), fill_gaps(values)])
    in_logs = bool((sign * both > 0).all())
    seen, booked = np.log(sign * both) if in_logs else both
    seasonal = stl(seen, season).seasonal
    trend, adjusted = trend_of(booked - seasonal, season), values - seasonal
    if in_logs:
        trend, adjusted = sign * np.exp(trend), values / np.exp(seasonal)
    return Adjustment(trend, values - adjusted, adjusted, seasonal[-season:], in_logs)


def change_over(count: int, series: SeriesResult, parts: Adjustment | None) -> ChangeParts | None:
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
    return ChangeParts(before, now - start, end - now, (after - end) - (before - start), after)
