"""Classical decomposition and seasonal strength."""

import numpy as np

from autofc.arrays import Floats

STRONG_SEASON = 0.64  # the threshold of R's forecast package


def fill_gaps(values: Floats) -> Floats:
    """The values with gaps interpolated linearly, for tests that cannot skip them."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    places = np.arange(len(values))
    return np.interp(places, places[~missing], values[~missing])


def moving_average(values: Floats, season: int) -> Floats:
    """The centred average over one year; NaN at the ends and beside gaps."""
    weights = np.full(season + 1 - season % 2, 1 / season)
    if season % 2 == 0:
        weights[[0, -1]] /= 2
    trend = np.full(len(values), np.nan)
    if len(values) >= len(weights):
        trend[season // 2 : len(values) - season // 2] = np.convolve(values, weights, "valid")
    return trend


def seasonal_means(values: Floats, season: int) -> Floats:
    """The mean at each place in the year, counted from the first value; NaN if never seen."""
    seen = ~np.isnan(values)
    places = np.flatnonzero(seen) % season
    with np.errstate(invalid="ignore"):
        return np.bincount(places, values[seen], season) / np.bincount(places, minlength=season)


def seasonal_strength(values: Floats, season: int) -> float:
    """The share of the variance about the trend that a fixed seasonal pattern explains."""
    detrended = values - moving_average(fill_gaps(values), season)
    remainder = detrended - np.resize(seasonal_means(detrended, season), len(values))
    seen = ~np.isnan(remainder)
    if season == 1 or seen.sum() <= season or not (total := detrended[seen].var()) > 0:
        return 0.0
    return float(1 - remainder[seen].var() / total)
