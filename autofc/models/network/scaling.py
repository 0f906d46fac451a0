"""Histories on the scale that the network works in, and the way back from it.

Arrays have a row for each series, and no row depends on another.
"""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.models.history import YEARLY_DISCOUNT

POSITIVE_KNEE = 0.05  # of the recent size. Above the knee the scale is logarithmic
SMALLEST_SIZE = 1e-9  # of the largest value
SMALLEST_SPREAD = 1e-4
FURTHEST_LEVEL = 25.0  # on the asinh scale, which is some ten orders of magnitude


class Scale(NamedTuple):
    """The map from a value y to (asinh(y / knee) − centre) / spread. Each field is a column.

    It acts as a log on a positive series, which makes growth and seasons additive, and is nearly
    straight around zero for any other. For a positive series it is also straight below zero, or a
    low quantile that strayed there would come back as a vast negative value.
    """

    knee: Floats
    centre: Floats
    spread: Floats
    positive: Flags

    def apply(self, values: Floats) -> Floats:
        ratios = values / self.knee
        levels = np.where(self.positive & (ratios < 0), ratios, np.arcsinh(ratios))
        return (levels - self.centre) / self.spread

    def invert(self, scaled: Floats) -> Floats:
        levels = (self.centre + self.spread * scaled).clip(-FURTHEST_LEVEL, FURTHEST_LEVEL)
        return self.knee * np.where(self.positive & (levels < 0), levels, np.sinh(levels))


class Scaled(NamedTuple):
    """Scaled histories without gaps."""

    values: Floats  # they run a year past the history, so that a moving average reaches its end
    drift: Floats  # the median change a period
    size: Floats  # the recent absolute value, before scaling
    scale: Scale


def rescale(windows: Floats, season: int) -> Scaled:
    """Scales windows that are NaN where missing and whose largest absolute value is 1."""
    seen = ~np.isnan(windows)
    values = np.where(seen, windows, 0.0)
    weights = recency(windows.shape[1], season) * seen
    size = np.maximum(weighted_mean(np.abs(values), weights**4), SMALLEST_SIZE)
    positive = ((values > 0) == seen).min(axis=1, keepdims=True)
    knee = size * np.where(positive, POSITIVE_KNEE, 1.0)
    levels = np.arcsinh(values / knee)
    changes, paired = levels[:, season:] - levels[:, :-season], seen[:, season:] & seen[:, :-season]
    growth = masked_median(changes, paired)
    filled = _fill(levels, seen, growth / season, season)
    centre = filled[:, -2 * season : -season].mean(axis=1, keepdims=True)
    # With few changes on a year before, the scatter of the values themselves has to stand in.
    doubt = 2 / (1 + paired.sum(axis=1, keepdims=True))
    scatter = weighted_mean(np.abs(levels - centre), weights**4)
    surprise = weighted_mean(np.abs(changes - growth), weights[:, season:] * paired)
    spread = surprise + doubt**2 * scatter / 2 + np.abs(growth) / 4 + SMALLEST_SPREAD
    scale = Scale(knee, centre, spread, positive)
    return Scaled((filled - centre) / spread, growth / season / spread, size, scale)


def recency(length: int, season: int) -> Floats:
    """Weights that fall with age, as `History.recency` does."""
    return YEARLY_DISCOUNT ** (np.arange(length - 1, -1, -1) / max(season, 4))


def weighted_mean(values: Floats, weights: Floats) -> Floats:
    """The mean along the second axis, which is kept; 0 where there is no weight."""
    total = (values * weights).sum(axis=1, keepdims=True)
    return total / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)


def masked_median(values: Floats, mask: Flags) -> Floats:
    """The median of the masked values of each row, as a column; 0 where there is none."""
    ordered = np.sort(np.where(mask, values, np.inf), axis=1)
    count, rows = mask.sum(axis=1), np.arange(len(values))
    middle = ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]
    return np.where(count > 0, middle / 2, 0.0)[:, None]


def _fill(levels: Floats, seen: Flags, drift: Floats, season: int) -> Floats:
    """Fills each gap, and one more year, from the same season of another year and the drift."""
    count, length = levels.shape
    trend = drift * np.arange(-length, season)
    flat = levels - trend[:, :length]
    fallback = weighted_mean(flat, seen.astype(float))
    by_year = np.where(seen, flat, fallback).reshape(count, -1, season)
    known = seen.reshape(by_year.shape)
    years = np.where(known, np.arange(length // season)[:, None], known.argmax(axis=1)[:, None])
    sources = np.maximum.accumulate(years, axis=1)
    filled = np.take_along_axis(by_year, sources, axis=1).reshape(count, length)
    return np.concatenate([filled, filled[:, -season:]], axis=1) + trend
