"""Tests that residuals look like independent normal noise. Arrays have a row for each model."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from autofc.arrays import Flags, Floats, Ints
from autofc.stats.correlogram import autocorrelations, centred

MIN_DEGREES_OF_FREEDOM = 3


class Portmanteau(NamedTuple):
    """Ljung-Box and Box-Pierce results by model; NaN where there are too few residuals."""

    lags: Ints
    ljung_box: Floats
    ljung_box_p: Floats
    box_pierce: Floats
    box_pierce_p: Floats


def portmanteau_lags(length: int, season: int) -> int:
    """The lags to test, after Hyndman: two years (10 if yearly), at most length / 5."""
    return min(2 * season if season > 1 else 10, round(length / 5))


def portmanteau(residuals: Floats, terms: Ints, lags: int) -> Portmanteau:
    """The Ljung-Box and Box-Pierce tests of models with `terms` estimated coefficients.

    A model that `lags` would leave too few degrees of freedom is tested on more lags.
    """
    counts = np.count_nonzero(~np.isnan(residuals), axis=1)
    used, ljung_box, box_pierce = _statistics(residuals, counts, terms, lags)
    ljung_box_p, box_pierce_p = scipy.special.chdtrc(used - terms, [ljung_box, box_pierce])
    return Portmanteau(used, ljung_box, ljung_box_p, box_pierce, box_pierce_p)


def fails_ljung_box(
    residuals: Floats, counts: Ints, terms: Ints, lags: int, significance: float
) -> Flags:
    """Whether each model fails the Ljung-Box test, by critical values: p-values are slow."""
    used, ljung_box, _ = _statistics(residuals, counts, terms, lags)
    return (
        ljung_box > _critical_values(max(lags, MIN_DEGREES_OF_FREEDOM), significance)[used - terms]
    )


@cache
def _critical_values(most_freedom: int, significance: float) -> Floats:
    return scipy.special.chdtri(np.arange(most_freedom + 1), significance)


def _statistics(
    residuals: Floats, counts: Ints, terms: Ints, lags: int
) -> tuple[Ints, Floats, Floats]:
    used = np.maximum(lags, terms + MIN_DEGREES_OF_FREEDOM)
    each_lag = np.arange(1, used.max(initial=1) + 1)
    squares = autocorrelations(residuals, len(each_lag)) ** 2 * (each_lag <= used[:, None])
    scale = np.where(counts > used, counts, np.nan)
    pairs = np.maximum(counts[:, None] - each_lag, 1)
    ones = np.ones(len(each_lag))
    return used, scale * (counts + 2) * ((squares / pairs) @ ones), scale * (squares @ ones)


def normality(residuals: Floats) -> Floats:
    """P-values of the Jarque-Bera test."""
    counts = np.count_nonzero(~np.isnan(residuals), axis=1)
    deviations = centred(residuals)
    with np.errstate(invalid="ignore", divide="ignore"):
        deviations /= np.sqrt((deviations**2).sum(axis=1) / counts)[:, None]
        squares = deviations * deviations
        skewness = (squares * deviations).sum(axis=1) / counts
        excess = (squares * squares).sum(axis=1) / counts - 3
    return np.exp(-counts / 12 * (skewness**2 + excess**2 / 4))


def constant_variance(residuals: Floats) -> Floats:
    """Two-sided p-values of the F test of the last third's variance against the first third's."""
    seen = ~np.isnan(residuals)
    place, squares = seen.cumsum(axis=1), np.where(seen, residuals, 0.0) ** 2
    third = np.round(place[:, -1:] / 3)
    early = (squares * (place <= third)).sum(axis=1)
    late = (squares * (place > place[:, -1:] - third)).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        below = scipy.special.fdtr(third[:, 0], third[:, 0], late / early)
    return 2 * np.minimum(below, 1 - below)
