"""Tests of whether residuals look like independent normal noise.

Where `residuals` is a matrix, each row holds the residuals of one model.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.compiled import entry_kernel, kernel
from autofc.lanes import LANES, Lanes, Strip, across, as_strip, lane, spread, unless_nan
from autofc.stats.correlogram import autocorrelations, centred
from autofc.stats.tails import (
    chi_squared_tail,
    critical_value,
    for_each,
    t_tails,
    variance_ratio_tails,
)

MIN_DEGREES_OF_FREEDOM = 3
# How many lags' autocovariances are summed in one pass over the residuals. The sums are
# independent, so the processor can work on them in parallel.
AT_ONCE = 4
# The significance level at which `recent_break` takes consecutive residuals to show a structural
# break. It is small because real residuals have heavier tails than the test assumes.
FALSE_ALARM_RATE = 2e-4
MIN_EARLIER_ERRORS = 6


class Portmanteau(NamedTuple):
    """Ljung-Box and Box-Pierce results by model; NaN where there are too few residuals."""

    lags: Ints
    ljung_box: Floats
    ljung_box_p: Floats
    box_pierce: Floats
    box_pierce_p: Floats


def portmanteau_lags(length: int, season: int) -> int:
    """The number of lags to test, by Hyndman's rule.

    It is two years' worth, or 10 for yearly data, but at most a fifth of the series' length.
    """
    return min(2 * season if season > 1 else 10, round(length / 5))


def portmanteau(residuals: Floats, terms: Ints, lags: int) -> Portmanteau:
    """The Ljung-Box and Box-Pierce tests of models with `terms` estimated coefficients.

    If `lags` would leave a model too few degrees of freedom, that model is tested on more lags.
    """
    used, ljung_box, box_pierce = _statistics(residuals, terms, lags)
    ljung_box_p = for_each(chi_squared_tail, used - terms, ljung_box)
    box_pierce_p = for_each(chi_squared_tail, used - terms, box_pierce)
    return Portmanteau(used, ljung_box, ljung_box_p, box_pierce, box_pierce_p)


def fails_ljung_box(residuals: Floats, terms: Ints, lags: int, significance: float) -> Flags:
    """Whether each model fails the Ljung-Box test. Uses critical values, as p-values are slow."""
    used, ljung_box, _ = _statistics(residuals, terms, lags)
    critical = _critical_values(max(lags, MIN_DEGREES_OF_FREEDOM), significance)
    return ljung_box > critical[used - terms]


@cache
def _critical_values(most_freedom: int, significance: float) -> Floats:
    freedoms = range(most_freedom + 1)
    return np.array([critical_value(chi_squared_tail, n, significance) for n in freedoms])


def _statistics(residuals: Floats, terms: Ints, lags: int) -> tuple[Ints, Floats, Floats]:
    used = np.maximum(terms + MIN_DEGREES_OF_FREEDOM, lags, dtype=np.int64)
    statistics, room = np.zeros((2, len(used))), np.zeros((residuals.shape[1] + AT_ONCE, LANES))
    _sum_squared_correlations(np.ascontiguousarray(residuals, float), used, room, statistics)
    return used, statistics[0], statistics[1]


@entry_kernel
def _sum_squared_correlations(rows: Floats, used: Ints, room: Floats, statistics: Floats) -> None:
    """Add each row's Ljung-Box statistic to `statistics[0]`, and Box-Pierce to `statistics[1]`.

    `used` gives the number of lags for each row. `room` is scratch space for the centred residuals.
    It must end in `AT_ONCE` extra rows of zeros, since the lagged products read past the data.
    """
    deviations, length = as_strip(room), rows.shape[1]
    for top in range(0, len(rows), LANES):
        counts, squares = _centre(rows, top, deviations)
        precision, stop, most = spread(1.0) / (squares + spread(1e-300)), top, 0
        while stop < min(top + LANES, len(rows)):
            stop, most = stop + 1, max(most, used[stop])
        for first in range(1, most + 1, AT_ONCE):
            for lag, product in enumerate(_lagged_products(deviations, length, first), first):
                correlation = product * precision
                box_pierce = counts * correlation * correlation
                ljung_box = box_pierce * (counts + spread(2.0)) / (counts - spread(float(lag)))
                for row in range(top, stop):
                    if lag <= used[row]:
                        statistics[0, row] += lane(ljung_box, row - top)
                        statistics[1, row] += lane(box_pierce, row - top)
        for row in range(top, stop):
            if lane(counts, row - top) <= used[row]:
                statistics[0, row] = statistics[1, row] = math.nan


@kernel
def _centre(rows: Floats, top: int, deviations: Strip) -> tuple[Lanes, Lanes]:
    """Subtract each row's mean, for the `LANES` rows that start at row `top`.

    The results go into `deviations`, with 0 for a missing value. Returns each row's count of values
    and its sum of squared deviations.
    """
    total = counts = squares = spread(0.0)
    for t in range(rows.shape[1]):
        deviations[t] = value = across(rows, top, t)
        total, counts = total + unless_nan(value, value), counts + unless_nan(value, spread(1.0))
    means = total / counts
    for t in range(rows.shape[1]):
        deviations[t] = value = unless_nan(deviations[t], deviations[t] - means)
        squares = squares + value * value
    return counts, squares


@kernel
def _lagged_products(values: Strip, length: int, first: int) -> tuple[Lanes, ...]:
    """The sum over t of values[t] · values[t + lag], for each of `AT_ONCE` lags from `first`."""
    a = b = c = d = spread(0.0)
    for t in range(first, length):
        earlier = values[t - first]
        a, b = a + earlier * values[t], b + earlier * values[t + 1]
        c, d = c + earlier * values[t + 2], d + earlier * values[t + 3]
    return a, b, c, d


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
        return for_each(variance_ratio_tails, third[:, 0], late / early)


def ljung_box_by_lag(residuals: Floats, lags: int) -> Floats:
    """One series' Ljung-Box statistic for each number of lags, from 1 up."""
    count = np.count_nonzero(~np.isnan(residuals))
    with np.errstate(invalid="ignore", divide="ignore"):
        terms = autocorrelations(residuals, lags) ** 2 / np.maximum(
            count - np.arange(1, lags + 1), 0
        )
    return np.asarray(count * (count + 2) * terms.cumsum())


def residual_tests(
    residuals: Floats, terms: int, lags: int
) -> list[tuple[str, float, float, float]]:
    """Each test of one model's residuals: its name, statistic, degrees of freedom and p-value."""
    used, *figures = (
        column.item() for column in portmanteau(residuals[None], np.array([terms]), lags)
    )
    known, normal = residuals[~np.isnan(residuals)], normality(residuals[None]).item()
    third = round(len(known) / 3)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = float(np.sum(known[-third:] ** 2) / np.sum(known[:third] ** 2))
        jarque_bera = float(-2 * np.log(normal))
    return [
        ("Ljung-Box", figures[0], used - terms, figures[1]),
        ("Box-Pierce", figures[2], used - terms, figures[3]),
        ("Normality", jarque_bera, 2, normal),
        ("Even variance", ratio, third, constant_variance(residuals[None]).item()),
    ]


def recent_break(residuals: Floats, window: int) -> tuple[int, float] | None:
    """Look for a structural break in the last `window` residuals, and return its index and size.

    The size is in standard errors. Every stretch of consecutive residuals is tested, because a new
    level shows as one large residual, and a new trend as several of one sign. Returns None if no
    stretch is significant. The standard error is estimated from the residuals before the window, so
    a break cannot inflate it.
    """
    places = np.flatnonzero(~np.isnan(residuals))
    earlier, recent = residuals[places[:-window]], residuals[places[-window:]]
    if len(earlier) < MIN_EARLIER_ERRORS or not recent.any():
        return None
    scale = max(np.sqrt(earlier @ earlier / len(earlier)), 1e-6 * np.abs(recent).max())
    sums = np.concatenate([[0.0], recent.cumsum()]) / scale
    starts, stops = _stretches(window)
    sizes = (sums[stops] - sums[starts]) / np.sqrt(stops - starts)
    worst = np.abs(sizes).argmax()
    if t_tails(len(earlier), sizes[worst]) > FALSE_ALARM_RATE:
        return None
    return int(places[-window:][starts[worst]]), float(sizes[worst])


@cache
def _stretches(window: int) -> tuple[Ints, ...]:
    """The start and stop indexes of every non-empty slice of a sequence of length `window`."""
    return np.triu_indices(window + 1, 1)
