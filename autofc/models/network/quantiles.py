"""From a history to the network's table of quantiles, for any number of leads."""

import numpy as np

from autofc.arrays import Floats
from autofc.models.network.distribution import NetworkForecast
from autofc.models.network.inputs import WindowScale, normalise, prepare
from autofc.models.network.layers import evaluate, load_layers
from autofc.models.network.layout import MEDIAN, SHORTEST, Layout

YEARLY_DAMPING = 0.85  # of growth, past the network's own horizon


def network_forecast(values: Floats, layout: Layout, leads: int) -> NetworkForecast:
    """The distribution of the `leads` periods after these values, which are NaN where missing."""
    windows, units = normalise(_window(values, layout)[None])
    inputs = prepare(windows, layout)
    scaled, shares = evaluate(load_layers(layout.name), inputs.features[0], inputs.anchors[0])
    table = inputs.scale.invert(scaled)
    if leads > layout.horizon:
        table = np.concatenate([table, _continued(scaled, inputs.scale, layout, leads)], axis=1)
    table[MEDIAN + 1 :] -= (1 - layout.upper_reach) * (table[MEDIAN + 1 :] - table[MEDIAN])
    return NetworkForecast(table[:, :leads], units.item(), shares, layout)


def _window(values: Floats, layout: Layout) -> Floats:
    """The latest values, padded to the layout's length.

    If a long gap leaves too few of them, the years that are wholly missing are skipped.
    """
    padding = np.full(layout.window + -len(values) % layout.season, np.nan)
    padded = np.concatenate([padding, values])
    if np.count_nonzero(~np.isnan(padded[-layout.window :])) < SHORTEST:
        years = padded.reshape(-1, layout.season)
        padded = np.concatenate([padding, years[~np.isnan(years).all(axis=1)].ravel()])
    return padded[-layout.window :]


def _continued(scaled: Floats, scale: WindowScale, layout: Layout, leads: int) -> Floats:
    """The leads past the network's own horizon.

    Its last year is repeated with fading growth, and its limits widen as a random walk's do.
    """
    season, later = layout.season, np.arange(layout.horizon, leads)
    years = (later - layout.horizon) // season + 1
    sources = later - years * season
    growth = (scaled[MEDIAN, -season:] - scaled[MEDIAN, -2 * season : -season]).mean()
    grown = growth * YEARLY_DAMPING * (1 - YEARLY_DAMPING**years) / (1 - YEARLY_DAMPING)
    last, medians = scale.invert(scaled[:, sources]), scale.invert(scaled[MEDIAN, sources] + grown)
    if scale.positive.item():  # a run-off ends at zero
        medians = np.maximum(medians, np.minimum(last[MEDIAN], 0))
    enlarged = np.maximum(np.hypot(scale.knee, medians) / np.hypot(scale.knee, last[MEDIAN]), 1)
    return medians + (last - last[MEDIAN]) * enlarged * np.sqrt((later + 1) / (sources + 1))
