"""Compare earlier forecasts with the actuals that have since arrived."""

from math import isnan
from typing import NamedTuple

import numpy as np

from autofc.series import Series
from autofc.stats.accuracy import average, covered
from autofc.stats.normal import z_score
from autofc.store.series import PastForecast, StoredSeries

# Forecasts count as biased if their latest LONG_RUN errors all have the same sign. A streak as
# short as SHORT_RUN also counts if its errors are large: their median size in standard errors,
# times the square root of their number, must exceed BIAS_ERRORS.
LONG_RUN, SHORT_RUN, BIAS_ERRORS = 8, 3, 2.5


class Miss(NamedTuple):
    """An earlier forecast of one period, beside its actual."""

    period: int
    forecast: float
    lower: float
    upper: float
    level: float
    actual: float
    statistical: float = np.nan  # the forecast before overrides; NaN if it was not overridden
    reason: str = ""
    authors: tuple[tuple[str, str], ...] = ()  # the owner and the reason of each override

    @property
    def is_inside(self) -> bool:
        return bool(covered(*np.array([[self.lower], [self.upper], [self.actual]]))[0])

    @property
    def errors(self) -> float:
        """Actual minus forecast, measured in standard errors.

        The prediction interval may be skewed, so the standard error is inferred from its upper
        bound if the actual is above the forecast, and otherwise from its lower bound.
        """
        miss = self.actual - self.forecast
        if abs(miss) <= 1e-9 * abs(self.actual):
            return 0.0
        reach = self.upper - self.forecast if miss > 0 else self.forecast - self.lower
        return miss / max(reach, 1e-9 * abs(miss)) * z_score(self.level)

    @property
    def override_helped(self) -> bool:
        return abs(self.actual - self.forecast) < abs(self.actual - self.statistical)


class Track(NamedTuple):
    """A series' track record: how the stored runs' one-period-ahead forecasts turned out."""

    runs: int
    typical_miss: float  # the mean absolute error, as a share of the actual
    mean_miss: float
    inside: float  # the share of actuals that fell within the prediction interval
    run: int  # how many of the latest forecast errors in a row have the same sign
    bias: str  # 'high' or 'low' if the forecasts are biased, otherwise empty


def misses_of(history: Series, earlier: StoredSeries) -> list[Miss]:
    assert earlier.forecast
    level, lower, upper = earlier.forecast.bands[-1]
    reasons = {override.period: override.reason for override in earlier.overrides}
    unchanged = earlier.path(earlier.periods, statistical=True)
    columns = earlier.forecast.point, lower, upper, history.at(earlier.periods)
    rows, misses = np.array([*columns, unchanged]).T.tolist(), []
    for period, (point, low, high, actual, statistical) in zip(earlier.periods, rows, strict=True):
        if not (isnan(actual) or isnan(point)):
            plain, reason = (statistical, reasons[period]) if period in reasons else (np.nan, "")
            authors = earlier.authors(period) if period in reasons else ()
            misses.append(Miss(period, point, low, high, level, actual, plain, reason, authors))
    return misses


def with_actuals(earlier: StoredSeries, history: Series) -> tuple[PastForecast, ...]:
    """Stored runs' forecasts of periods that have now passed, with the actuals as first reported.

    Using the first report stops a restatement from rewriting the track record.
    """

    def first_reported(past: PastForecast) -> float:
        at = range(past.period, past.period + 1)
        reports = past.actual, float(earlier.history.at(at)[0]), float(history.at(at)[0])
        return next((actual for actual in reports if not isnan(actual)), np.nan)

    passed = (past for past in earlier.next_period_forecasts() if past.period <= history.last)
    return tuple(past._replace(actual=first_reported(past)) for past in passed)


def track_of(forecasts: tuple[PastForecast, ...]) -> Track | None:
    misses = [Miss(*past) for past in forecasts if not isnan(past.actual)]
    if not misses:
        return None
    errors = np.array([miss.errors for miss in reversed(misses)])
    run = int(np.cumprod(errors * errors[0] > 0).sum())
    large = run >= SHORT_RUN and np.median(np.abs(errors[:run])) * np.sqrt(run) > BIAS_ERRORS
    bias = ("low" if errors[0] > 0 else "high") if large or run >= LONG_RUN else ""
    shares = np.array([(m.actual - m.forecast) / (abs(m.actual) or np.nan) for m in misses])
    typical, mean = float(average(np.abs(shares), None)), float(average(shares, None))
    inside = float(np.mean([miss.is_inside for miss in misses]))
    return Track(len(misses), typical, mean, inside, run, bias)
