"""The neural network's forecast: a table of quantiles, interpolated for any probability."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.distribution import Distribution
from autofc.models.network.inputs import WindowScale, normalise, prepare
from autofc.models.network.layers import evaluate, load_layers
from autofc.models.network.layout import KNOTS, MEDIAN, SHORTEST, Layout, correlation_shapes
from autofc.stats.normal import normal_scores

# Fattens the tails. At a distance d beyond the table's outermost quantile, measured in normal (z)
# scores, the quantiles' slope is multiplied by 1 + 2 * TAIL_BEND * d.
TAIL_BEND = 0.5
FURTHEST_SCORE = 8.0
# The identity matrix is mixed into the correlations with this weight, for positive definiteness.
LEAST_NOISE = 0.01
LARGEST = float(np.finfo(float).max)
YEARLY_DAMPING = 0.85  # beyond the network's horizon, growth shrinks by this factor each year


@dataclass(frozen=True)
class NetworkForecast(Distribution):
    # The quantiles, as multiples of `unit`. Rows are probabilities and columns are forecast steps.
    table: Floats
    unit: float  # the series' scale; negative if its sign was reversed for the network
    shape_shares: Floats
    layout: Layout

    def quantiles(self, probabilities: Floats) -> Floats:
        rows, along = _places(tuple(probabilities.tolist()), self.unit < 0)
        below = self.table.take(rows, 0)
        values = below + along * (self.table.take(rows + 1, 0) - below)
        with np.errstate(over="ignore"):
            return (values * self.unit).clip(-LARGEST, LARGEST)

    def median(self) -> Floats:
        with np.errstate(over="ignore"):
            return (self.table[MEDIAN] * self.unit).clip(-LARGEST, LARGEST)

    def correlation(self) -> Floats:
        leads = self.table.shape[1]
        mixed = correlation_shapes(leads, self.layout.season).T @ self.shape_shares
        correlation = (1 - LEAST_NOISE) * mixed
        np.fill_diagonal(correlation, 1.0)
        return correlation

    def reliance(self) -> Floats:
        return _reliance(self.table.shape[1], self.layout.horizon)


@lru_cache(maxsize=64)
def _places(probabilities: tuple[float, ...], is_mirrored: bool) -> tuple[Ints, Floats]:
    """Locate each probability in the quantile table: the row below, and the fraction to the next.

    Quantiles are linear in the normal score between rows, and quadratic beyond the outer rows.
    """
    scores = normal_scores(probabilities).clip(-FURTHEST_SCORE, FURTHEST_SCORE)
    scores = -scores if is_mirrored else scores
    beyond = scores - scores.clip(KNOTS[0], KNOTS[-1])
    scores = scores + TAIL_BEND * beyond * np.abs(beyond)
    rows = (np.searchsorted(KNOTS, scores, side="right") - 1).clip(0, len(KNOTS) - 2)
    return rows, ((scores - KNOTS[rows]) / (KNOTS[rows + 1] - KNOTS[rows]))[:, None]


@lru_cache(maxsize=64)
def _reliance(leads: int, horizon: int) -> Floats:
    """A multiplier for the network's weight in a blend of models, at each of `leads` steps ahead.

    It is 1 up to `horizon`, the furthest step that the network forecasts directly, and fades to 0
    by about 1.5 times `horizon`.
    """
    past = (np.arange(1, leads + 1) - horizon) / (horizon / 2 + 1)
    return (1 + np.cos(np.pi * past.clip(0, 1))) / 2


def network_forecast(values: Floats, layout: Layout, leads: int) -> NetworkForecast:
    """Forecast `leads` periods ahead from the history `values`, in which NaN marks a gap."""
    windows, units = normalise(_window(values, layout)[None])
    inputs = prepare(windows, layout)
    scaled, shares = evaluate(load_layers(layout.name), inputs.features[0], inputs.anchors[0])
    table = inputs.scale.invert(scaled)
    if leads > layout.horizon:
        table = np.concatenate([table, _extrapolate(scaled, inputs.scale, layout, leads)], axis=1)
    table[MEDIAN + 1 :] -= (1 - layout.upper_reach) * (table[MEDIAN + 1 :] - table[MEDIAN])
    return NetworkForecast(table[:, :leads], units.item(), shares, layout)


def _window(values: Floats, layout: Layout) -> Floats:
    """The latest `layout.window` values, padded with NaN at the start if the history is shorter.

    If a long gap leaves too few actuals in that window, years with no actuals are skipped.
    """
    padding = np.full(layout.window + -len(values) % layout.season, np.nan)
    padded = np.concatenate([padding, values])
    if np.count_nonzero(~np.isnan(padded[-layout.window :])) < SHORTEST:
        years = padded.reshape(-1, layout.season)
        padded = np.concatenate([padding, years[~np.isnan(years).all(axis=1)].ravel()])
    return padded[-layout.window :]


def _extrapolate(scaled: Floats, scale: WindowScale, layout: Layout, leads: int) -> Floats:
    """Extend the quantiles beyond the network's horizon, to `leads` forecast steps in all.

    The last forecast year is repeated with damped growth, and the prediction intervals widen like
    those of a random walk.
    """
    season, later = layout.season, np.arange(layout.horizon, leads)
    years = (later - layout.horizon) // season + 1
    sources = later - years * season
    growth = (scaled[MEDIAN, -season:] - scaled[MEDIAN, -2 * season : -season]).mean()
    grown = growth * YEARLY_DAMPING * (1 - YEARLY_DAMPING**years) / (1 - YEARLY_DAMPING)
    last, medians = scale.invert(scaled[:, sources]), scale.invert(scaled[MEDIAN, sources] + grown)
    if scale.positive.item():  # a declining positive series stops at zero
        medians = np.maximum(medians, np.minimum(last[MEDIAN], 0))
    enlarged = np.maximum(np.hypot(scale.knee, medians) / np.hypot(scale.knee, last[MEDIAN]), 1)
    return medians + (last - last[MEDIAN]) * enlarged * np.sqrt((later + 1) / (sources + 1))
