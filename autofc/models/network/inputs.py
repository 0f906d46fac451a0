"""Turn histories into the network's inputs. Training and forecasting share this code.

Arrays have a row for each series, and no row depends on another.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.models.history import recency_weights
from autofc.models.network.kernels.features import SAME_SEASON_YEARS, SUMMARIES, fill_inputs
from autofc.models.network.layout import Layout

# Values are clipped to this size before sinh is applied to them, to avoid overflow. It allows about
# ten orders of magnitude.
FURTHEST_LEVEL = 25.0


class WindowScale(NamedTuple):
    """Scales a value y for the network, as (asinh(y / knee) − centre) / spread.

    Each field has one row per series. For a positive series the transform acts like a log, which
    makes growth and seasons additive. For any other series it is nearly linear around zero.

    For a positive series, asinh is skipped below zero. Otherwise a low forecast quantile could be
    back-transformed to a huge negative value.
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


class Inputs(NamedTuple):
    """The network's inputs. It reads the features, and forecasts a weighted sum of the anchors.

    Anchors are precomputed levels, seasonal terms and drifts. The network learns to weight these
    terms far more quickly than it could learn to compute them.
    """

    features: Floats  # series × feature
    anchors: Floats  # series × forecast step × anchor
    scale: WindowScale


def normalise(windows: Floats) -> tuple[Floats, Floats]:
    """Scale each window (a row of recent values) into [−1, 1]. Also return the divisors.

    The divisors form a column. Each is its row's largest absolute value, made negative if the row
    has no positive value.
    """
    highest, lowest = np.fmax.reduce(windows, axis=1), np.fmin.reduce(windows, axis=1)
    units = np.where(highest > 0, np.maximum(highest, -lowest), lowest)[:, None]
    return windows / np.where(units == 0, 1.0, units), units


def prepare(windows: Floats, layout: Layout) -> Inputs:
    """Build the network's inputs from rows of recent values, as scaled by `normalise`.

    A row has NaN for missing values, and for periods before its series starts.
    """
    season, length, blocks = layout.season, layout.window, np.array(layout.blocks)
    recent, seasonal_anchors = max(3 * season, 16), 4 + SAME_SEASON_YEARS if season > 1 else 0
    features = np.zeros((len(windows), 4 * length - 2 + 4 * recent + SUMMARIES + season))
    anchors = np.zeros((len(windows), len(blocks) + 1 + seasonal_anchors, layout.horizon))
    rooms = np.empty(length + season), np.zeros((2, season)), np.empty((2, length))
    scales = [
        fill_inputs(window, _recency(layout), recent, blocks, *rooms, features[at], anchors[at])
        for at, window in enumerate(np.ascontiguousarray(windows, float))
    ]
    knee, centre, spread, positive = np.array(scales).T[:, :, None]
    return Inputs(
        features, anchors.transpose(0, 2, 1), WindowScale(knee, centre, spread, positive > 0)
    )


@cache
def _recency(layout: Layout) -> Floats:
    """Two rows of weights that decay with age, the second four times as fast as the first."""
    return recency_weights(layout.window, layout.season) ** np.array([[1], [4]])
