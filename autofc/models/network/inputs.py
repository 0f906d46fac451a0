"""What the network is shown of a history. Training and forecasting share this code."""

from functools import cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.models.network.layout import Layout
from autofc.models.network.scaling import (
    Scale,
    Scaled,
    masked_median,
    recency,
    rescale,
    weighted_mean,
)

SAME_SEASON_YEARS = 3
OUTLYING = 2.0  # robust deviations, past which a value counts no more toward the seasonal pattern


class Inputs(NamedTuple):
    """The network reads the features, and gives each lead's median as weights on the anchors.

    Weighing levels, seasonal terms and drifts is far quicker to learn than rebuilding them.
    """

    features: Floats  # series × feature
    anchors: Floats  # series × lead × anchor
    scale: Scale


def normalise(windows: Floats) -> tuple[Floats, Floats]:
    """Windows divided by their units, and those units as a column.

    The unit is the largest absolute value, made negative for a window that is never positive.
    """
    highest, lowest = np.fmax.reduce(windows, axis=1), np.fmin.reduce(windows, axis=1)
    units = np.where(highest > 0, np.maximum(highest, -lowest), lowest)[:, None]
    return windows / np.where(units == 0, 1.0, units), units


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
        excess = misses / (OUTLYING * typical[:, None] + 1e-3)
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
