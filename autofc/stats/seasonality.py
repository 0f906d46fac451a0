"""Classical decomposition and seasonal strength."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.compiled import entry_kernel

# A series is strongly seasonal if `seasonal_strength` exceeds this, as in R's forecast package.
STRONG_SEASON = 0.64


def fill_gaps(values: Floats) -> Floats:
    """Fill missing values by linear interpolation, for methods that need a complete series."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    places = np.arange(len(values))
    return np.interp(places, places[~missing], values[~missing])


def moving_average(values: Floats, season: int) -> Floats:
    """The centred average over one year; NaN at the ends and beside gaps."""
    trend, weights = np.full(len(values), np.nan), _year_weights(season)
    if len(values) >= len(weights):
        trend[season // 2 : len(values) - season // 2] = np.correlate(values, weights)
    return trend


@cache
def _year_weights(season: int) -> Floats:
    weights = np.full(season + 1 - season % 2, 1 / season)
    if season % 2 == 0:
        weights[[0, -1]] /= 2
    return weights


class Pattern(NamedTuple):
    """A fixed seasonal pattern, fitted to detrended values."""

    # Each season's mean, starting with the season of the first value; NaN for an empty season.
    means: Floats
    seen: int  # the number of values that are not missing
    total: float  # the values' sum of squares about their mean
    remainder: float  # the values' sum of squares about the seasonal means


def seasonal_pattern(detrended: Floats, weights: Floats, season: int) -> Pattern:
    """Fit a seasonal pattern as the weighted mean of each season's values."""
    means = np.empty(season)
    return Pattern(means, *_fill_means(detrended, weights, means))


@entry_kernel
def _fill_means(values: Floats, weights: Floats, means: Floats) -> tuple[int, float, float]:
    count, overall, total, remainder = 0, 0.0, 0.0, 0.0
    for place in range(len(means)):
        weighted = weight = 0.0
        for t in range(place, len(values), len(means)):
            if not math.isnan(values[t]):
                weighted, weight = weighted + weights[t] * values[t], weight + weights[t]
                count, overall = count + 1, overall + values[t]
        means[place] = weighted / weight
    for t in range(len(values)):
        if not math.isnan(values[t]):
            apart, left = values[t] - overall / count, values[t] - means[t % len(means)]
            total, remainder = total + apart * apart, remainder + left * left
    return count, total, remainder


def seasonal_strength(values: Floats, season: int) -> float:
    """The share of the variance about the trend that a fixed seasonal pattern explains."""
    detrended = values - moving_average(fill_gaps(values), season)
    _, count, total, remainder = seasonal_pattern(detrended, np.ones(len(values)), season)
    return 1 - remainder / total if 1 < season < count and total > 0 else 0.0
