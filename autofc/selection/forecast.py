"""A forecast as the figures that are reported: a point forecast, and limits."""

from dataclasses import dataclass

import numpy as np

from autofc.arrays import Floats
from autofc.models.distribution import Distribution
from autofc.selection.options import Point
from autofc.stats.normal import z_score


@dataclass(frozen=True, slots=True)
class Forecast:
    """A point forecast with its limits, which are nested and always hold it."""

    point: Floats  # by lead
    levels: tuple[float, ...]  # in per cent, ascending
    lower: Floats  # level × lead
    upper: Floats
    correlation: Floats  # of the errors, lead × lead
    uncut: tuple[Floats, Floats] | None = None  # the limits before a floor or cap, if one cut them

    @property
    def bands(self) -> list[tuple[float, Floats, Floats]]:
        """Each level with its lower and upper limits."""
        return list(zip(self.levels, self.lower, self.upper, strict=True))

    @property
    def first_error(self) -> float:
        """The standard error at the first lead that the narrowest limits imply."""
        lower, upper = self.uncut or (self.lower, self.upper)
        return float((upper[0, 0] - lower[0, 0]) / (2 * z_score(self.levels[0])))

    def moved_to(self, point: Floats, bounds: tuple[float, float]) -> "Forecast":
        """The forecast with another point, and limits that have moved along with it."""
        lower, upper = (
            side + (point - self.point) for side in self.uncut or (self.lower, self.upper)
        )
        return _bounded(point, self.levels, lower, upper, self.correlation, bounds)


def forecast_from(
    distribution: Distribution, point: Point, bounds: tuple[float, float], levels: tuple[float, ...]
) -> Forecast:
    """The median or mean of a distribution and its limits, all held between floor and cap."""
    tails = np.array(levels) / 200
    quantiles = distribution.quantiles(np.concatenate([[0.5], 0.5 - tails, 0.5 + tails]))
    centre = np.clip(distribution.mean() if point == "mean" else quantiles[0], *bounds)
    lower, upper = quantiles[1 : 1 + len(levels)], quantiles[1 + len(levels) :]
    return _bounded(centre, levels, lower, upper, distribution.correlation(), bounds)


def _bounded(
    point: Floats,
    levels: tuple[float, ...],
    lower: Floats,
    upper: Floats,
    correlation: Floats,
    bounds: tuple[float, float],
) -> Forecast:
    uncut = (lower, upper) if lower.min() < bounds[0] or upper.max() > bounds[1] else None
    # A very skewed mean, or an override, can lie outside the limits, which stretch to reach it.
    lower = np.minimum.accumulate(np.minimum(np.clip(lower, *bounds), point))
    upper = np.maximum.accumulate(np.maximum(np.clip(upper, *bounds), point))
    return Forecast(point, levels, lower, upper, correlation, uncut)


def point_from(distribution: Distribution, point: Point, bounds: tuple[float, float]) -> Floats:
    """The point forecast alone, without the cost of its limits."""
    return np.clip(distribution.mean() if point == "mean" else distribution.median(), *bounds)


def limit_columns(levels: tuple[float, ...]) -> list[str]:
    return [f"{side}_{level:g}" for level in levels for side in ("lower", "upper")]


def forecast_rows(forecast: Forecast) -> list[list[float]]:
    """For each lead: the forecast, then the lower and upper limit of each level."""
    limits = [side for pair in zip(forecast.lower, forecast.upper, strict=True) for side in pair]
    return np.array([forecast.point, *limits]).T.tolist()
