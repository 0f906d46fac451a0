"""A forecast as the figures that are reported: a point forecast, and limits."""

from dataclasses import dataclass

import numpy as np

from autofc.arrays import Floats
from autofc.models.distribution import Distribution
from autofc.selection.options import Point


@dataclass(frozen=True, slots=True)
class Forecast:
    """A point forecast with its limits, which are nested and always hold it."""

    point: Floats  # by lead
    levels: tuple[float, ...]  # in per cent, ascending
    lower: Floats  # level × lead
    upper: Floats
    correlation: Floats  # of the errors, lead × lead

    @property
    def bands(self) -> list[tuple[float, Floats, Floats]]:
        """Each level with its lower and upper limits."""
        return list(zip(self.levels, self.lower, self.upper, strict=True))


def forecast_from(
    distribution: Distribution, point: Point, bounds: tuple[float, float], levels: tuple[float, ...]
) -> Forecast:
    """The median or mean of a distribution and its limits, all held between floor and cap."""
    tails = np.array(levels) / 200
    quantiles = distribution.quantiles(np.concatenate([[0.5], 0.5 - tails, 0.5 + tails]))
    if point == "mean":
        quantiles[0] = distribution.mean()
    centre, *_ = quantiles = np.clip(quantiles, *bounds)
    # A very skewed mean can lie outside narrow limits, which are then stretched to reach it.
    lower = np.minimum.accumulate(np.minimum(quantiles[1 : 1 + len(levels)], centre))
    upper = np.maximum.accumulate(np.maximum(quantiles[1 + len(levels) :], centre))
    return Forecast(centre, levels, lower, upper, distribution.correlation())


def point_from(distribution: Distribution, point: Point, bounds: tuple[float, float]) -> Floats:
    """The point forecast alone, without the cost of its limits."""
    return np.clip(distribution.mean() if point == "mean" else distribution.median(), *bounds)


def limit_columns(levels: tuple[float, ...]) -> list[str]:
    return [f"{side}_{level:g}" for level in levels for side in ("lower", "upper")]


def forecast_rows(forecast: Forecast) -> list[list[float]]:
    """For each lead: the forecast, then the lower and upper limit of each level."""
    limits = [side for pair in zip(forecast.lower, forecast.upper, strict=True) for side in pair]
    return np.array([forecast.point, *limits]).T.tolist()
