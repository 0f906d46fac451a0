"""Seasonal and trend decomposition by loess (Cleveland, Cleveland, McRae and Terpenning 1990)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats

# The span of the seasonal smoother in years, and the number of smoothing passes.
SEASONAL_WINDOW, PASSES = 7, 5


class Decomposition(NamedTuple):
    trend: Floats
    seasonal: Floats


def stl(values: Floats, season: int) -> Decomposition:
    """The STL trend and seasonal parts. `values` must cover two years or more, with no gaps."""
    count, trend, seasonal = len(values), np.zeros(len(values)), np.zeros(len(values))
    for _ in range(PASSES):
        # Each position in the year, such as all the Januaries, is smoothed as a separate series.
        cycles = np.empty(count + 2 * season)
        for place in range(season):
            detrended = (values - trend)[place::season]
            cycles[place::season] = _loess(len(detrended), SEASONAL_WINDOW, 1) @ detrended
        level = cycles
        for span in (season, season, 3):
            level = np.convolve(level, np.ones(span) / span, "valid")
        seasonal = cycles[season:-season] - _loess(count, _odd(season + 1), 0) @ level
        trend = trend_of(values - seasonal, season)
    return Decomposition(trend, seasonal)


def trend_of(adjusted: Floats, season: int) -> Floats:
    """The loess trend of seasonally adjusted values."""
    window = _odd(int(np.ceil(1.5 * season / (1 - 1.5 / SEASONAL_WINDOW))))
    return _loess(len(adjusted), window, 0) @ adjusted


def _odd(number: int) -> int:
    return number | 1


@lru_cache(maxsize=8)
def _loess(count: int, window: int, beyond: int) -> Floats:
    """The matrix that applies local linear (loess) smoothing to `count` values.

    It has extra rows that extrapolate `beyond` periods past each end.
    """
    places, targets = np.arange(count), np.arange(-beyond, count + beyond)[:, None]
    first = np.clip(targets - window // 2, 0, max(count - window, 0))
    last = np.minimum(first + window, count) - 1
    reach = np.maximum(targets - first, last - targets) + max(window - count, 0) // 2
    weights = np.clip(1 - (np.abs(places - targets) / reach) ** 3, 0, None) ** 3
    weights *= (first <= places) & (places <= last)
    weights /= weights.sum(axis=1, keepdims=True)
    centres = weights @ places[:, None]
    spreads = (weights * (places - centres) ** 2).sum(axis=1, keepdims=True)
    slopes = (targets - centres) / np.where(spreads**0.5 > 0.001 * (count - 1), spreads, np.inf)
    return np.asarray(weights * (1 + slopes * (places - centres)))
