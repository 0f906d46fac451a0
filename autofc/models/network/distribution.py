"""The network's forecast: a table of quantiles, read at any probability."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from autofc.arrays import Floats, Ints
from autofc.models.distribution import Distribution
from autofc.models.network.correlation import correlation_shapes
from autofc.models.network.layout import KNOTS, MEDIAN, Layout

TAIL_BEND = 0.5  # past the outer quantiles, the slope doubles with each unit of normal score
FURTHEST_SCORE = 8.0
LEAST_NOISE = 0.01  # the share of a correlation matrix that keeps it positive definite
LARGEST = float(np.finfo(float).max)


@dataclass(frozen=True)
class NetworkForecast(Distribution):
    table: Floats  # probability × lead, in units
    unit: float  # negative for a series that was mirrored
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
    """For each probability: the table's row below it, and how far it lies toward the next.

    Quantiles are straight in the normal score between the rows, and bend outward past them.
    """
    scores = scipy.special.ndtri(probabilities).clip(-FURTHEST_SCORE, FURTHEST_SCORE)
    scores = -scores if is_mirrored else scores
    beyond = scores - scores.clip(KNOTS[0], KNOTS[-1])
    scores = scores + TAIL_BEND * beyond * np.abs(beyond)
    rows = (np.searchsorted(KNOTS, scores, side="right") - 1).clip(0, len(KNOTS) - 2)
    return rows, ((scores - KNOTS[rows]) / (KNOTS[rows + 1] - KNOTS[rows]))[:, None]


@lru_cache(maxsize=64)
def _reliance(leads: int, horizon: int) -> Floats:
    """1 up to the network's own horizon, then falling to 0 over a further half of it."""
    past = (np.arange(1, leads + 1) - horizon) / (horizon / 2 + 1)
    return (1 + np.cos(np.pi * past.clip(0, 1))) / 2
