"""Split a series' history, and its forecast change, into trend and seasonal parts."""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.models.history import History
from autofc.results.series_result import SeriesResult, outcome_of
from autofc.series import combine
from autofc.stats.seasonality import fill_gaps
from autofc.stats.stl import stl, trend_of


class SeasonalAdjustment(NamedTuple):
    """A history's trend and seasonality, in the history's own units.

    If the values are all positive or all negative, the decomposition is done on their logarithms.
    """

    trend: Floats
    seasonal: Floats  # the actual minus the seasonally adjusted figure
    adjusted: Floats
    last_factors: Floats  # the latest year's seasonal terms, in logs if `in_logs`
    in_logs: bool


class ChangeParts(NamedTuple):
    """The change from an actual to a forecast, split into level, trend and seasonal parts."""

    before: float
    # The part of the change that has already happened: the current level minus the earlier actual,
    # both seasonally adjusted.
    level: float
    trend: float
    season: float
    after: float


def seasonal_adjustment(series: SeriesResult) -> SeasonalAdjustment | None:
    """Decompose a series' history; None if the history used for fitting is not clearly seasonal."""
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
    return SeasonalAdjustment(trend, values - adjusted, adjusted, seasonal[-season:], in_logs)


def change_over(
    count: int, series: SeriesResult, parts: SeasonalAdjustment | None
) -> ChangeParts | None:
    """Split the change from the last `count` periods to the next `count` into its parts.

    Without a seasonal adjustment (`parts`), the last actual is taken as the current level.
    """
    assert series.forecast
    past, ahead = series.history.values[-count:], series.forecast.point[:count]
    if min(len(past), len(ahead)) < count or np.isnan([past, ahead]).any():
        return None
    adjusted_past, adjusted_ahead, level = past, ahead, past[-1]
    if parts:
        factors, level = parts.last_factors[:count], parts.trend[-1]
        adjusted_past = parts.adjusted[-count:]
        adjusted_ahead = ahead / np.exp(factors) if parts.in_logs else ahead - factors
    steps = np.array([past, adjusted_past, np.full(count, level), adjusted_ahead, ahead])
    before, start, now, end, after = combine(steps, series.kind).tolist()
    return ChangeParts(before, now - start, end - now, (after - end) - (before - start), after)
