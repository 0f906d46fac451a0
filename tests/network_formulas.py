"""The network's inputs in plain array formulas, to check the compiled ones against."""

from functools import cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.models.network.inputs import Inputs, WindowScale
from autofc.models.network.layout import Layout

# As they were when the shipped weights were trained.
POSITIVE_KNEE, SMALLEST_SIZE, SMALLEST_SPREAD = 0.05, 1e-9, 1e-4
YEARLY_DISCOUNT, SAME_SEASON_YEARS, HALF_WEIGHT_DEVIATION = 0.8, 3, 2.0


class Scaled(NamedTuple):
    """Scaled histories without gaps."""

    values: Floats  # they run a year past the history, so that a moving average reaches its end
    drift: Floats  # the median change a period
    size: Floats  # the recent absolute value, before scaling
    scale: WindowScale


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
    scale = WindowScale(knee, centre, spread, positive)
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


def prepare(windows: Floats, layout: Layout) -> Inputs:
    """The inputs for normalised windows, which are NaN in gaps and before a history starts."""
    seen, season = ~np.isnan(windows), layout.season
    scaled = rescale(windows, season)
    levels = scaled.values[:, :-season]
    plain, robust = _seasonal_patterns(scaled.values, seen, season)
    adjusted = levels - np.tile(robust, layout.window // season)
    channels = _channels(windows, levels, adjusted, scaled, season)
    features = np.concatenate([*channels, np.arcsinh(robust)], axis=1)
    return Inputs(features, _anchors(adjusted, plain, robust, scaled.drift, layout), scaled.scale)


def _seasonal_patterns(extended: Floats, seen: Flags, season: int) -> tuple[Floats, Floats]:
    """Mean deviations from a moving average, plain and robust, for the seasons of the next year."""
    count, length = seen.shape
    if season == 1:
        return np.zeros((count, 1)), np.zeros((count, 1))
    deviations = (extended @ _detrending(length, season)).reshape(count, -1, season)
    weights = (recency(length, season) * seen).reshape(deviations.shape)
    plain = robust = weighted_mean(deviations, weights)
    for _ in range(2):
        misses = np.abs(deviations - robust)
        typical = weighted_mean(np.sqrt(misses).reshape(count, -1), weights.reshape(count, -1)) ** 2
        excess = misses / (HALF_WEIGHT_DEVIATION * typical[:, None] + 1e-3)
        robust = weighted_mean(deviations, weights / (1 + excess**2))
    return plain[:, 0], robust[:, 0] - robust.mean(axis=2)


@cache
def _detrending(length: int, season: int) -> Floats:
    """The matrix that takes a centred moving average from values that run a year past `length`."""
    centres = np.maximum(np.arange(length), season // 2)
    distances = np.abs(np.arange(length + season)[:, None] - centres)
    return np.eye(length + season, length) - np.clip(season / 2 + 0.5 - distances, 0, 1) / season


def _channels(
    windows: Floats, levels: Floats, adjusted: Floats, scaled: Scaled, season: int
) -> list[Floats]:
    """Views of the history, squashed so that no spike swamps the rest, and a few summaries."""
    seen, recent = ~np.isnan(windows), -max(3 * season, 16)
    steps, stepped = adjusted[:, 1:] - adjusted[:, :-1], seen[:, 1:] & seen[:, :-1]
    noise = masked_median(np.abs(steps - scaled.drift), stepped) + 0.02
    yearly = (levels[:, season:] - levels[:, :-season]) * (seen[:, season:] & seen[:, :-season])
    surprises = np.arcsinh((steps - scaled.drift) / noise) * stepped
    relative = np.where(seen, windows, 0.0) / scaled.size
    return [
        np.arcsinh(adjusted / 2) * seen,
        surprises,
        np.abs(surprises),
        seen - 0.5,
        np.arcsinh(yearly[:, recent:]),
        np.arcsinh(levels[:, recent:] / 2),
        np.arcsinh(relative[:, recent:]),
        windows[:, recent:] == 0,
        np.log(np.concatenate([noise, 10 * scaled.scale.spread], axis=1)),
        np.arcsinh(scaled.drift * season),
        scaled.scale.knee / scaled.size,
        (windows < 0).max(axis=1, keepdims=True),
        np.log(seen.mean(axis=1, keepdims=True)),
    ]


def _anchors(
    adjusted: Floats, plain: Floats, robust: Floats, drift: Floats, layout: Layout
) -> Floats:
    """For each lead: the last level, its differences from earlier ones, the drift and the season.

    The first anchor is a whole forecast by itself, which the others amend.
    """
    season, leads = layout.season, np.arange(layout.horizon)
    last, phases = adjusted[:, -1:], leads % season
    # Levels are carried to the present by the drift, so steady growth leaves nothing to amend.
    carried = adjusted + drift * np.arange(layout.window - 1, -1, -1) - last
    blocks = carried @ _block_means(layout)
    terms = [last + robust[:, phases], np.ones_like(last), drift * (leads + 1) / season]
    terms += [block[:, None] for block in blocks.T]
    if season > 1:
        terms += [robust[:, phases] - robust[:, -1:], (plain - robust)[:, phases]]
        terms += [robust[:, -1:] - robust[:, -2:-1], robust[:, -1:]]
        years = range(1, SAME_SEASON_YEARS + 1)
        terms += [carried[:, phases - year * season] for year in years]
    anchors = np.empty((len(adjusted), len(terms), layout.horizon))
    for place, term in enumerate(terms):
        anchors[:, place] = term
    return anchors.transpose(0, 2, 1)


@cache
def _block_means(layout: Layout) -> Floats:
    """The matrix that averages each block of the recent past but the last value."""
    ages, edges = np.arange(layout.window)[::-1, None], np.array(layout.blocks[1:])
    return ((ages >= edges[:-1]) & (ages < edges[1:])) / np.diff(edges)
