"""A forecast as the figures that are reported: a point forecast, and limits."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.distribution import Distribution
from autofc.selection.options import Point
from autofc.stats.normal import z_score

# The probabilities at which a forecast keeps its quantiles, to draw sample paths from.
TABULATED = (0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995)
_NO_CORRELATION = np.empty((0, 0))
Bounds = tuple[float | Floats, float | Floats]  # a floor and a cap, for all leads or for each


@dataclass(frozen=True, slots=True)
class Forecast:
    """A point forecast with its prediction limits, which are nested and always contain it."""

    point: Floats  # by lead
    levels: tuple[float, ...]  # in per cent, ascending
    lower: Floats  # level × lead
    upper: Floats
    correlation: Floats  # the correlation of the forecast errors, lead × lead
    # The limits before they were clipped to a floor or cap; None if nothing was clipped.
    uncut: tuple[Floats, Floats] | None = None
    table: Floats | None = None  # quantiles, as `TABULATED` × lead, before any floor or cap

    @staticmethod
    def certain(point: Floats, levels: tuple[float, ...]) -> "Forecast":
        """A forecast whose limits have no width."""
        limits = np.tile(point, (len(levels), 1))
        return Forecast(point, levels, limits, limits, np.eye(len(point)))

    @property
    def bands(self) -> list[tuple[float, Floats, Floats]]:
        """Each level with its lower and upper limits."""
        return list(zip(self.levels, self.lower, self.upper, strict=True))

    @property
    def errors(self) -> Floats:
        """Each lead's standard error, from the deciles in `table` or else the narrowest limits."""
        if self.table is not None:
            return (self.table[-3] - self.table[2]) / (2 * z_score(80))
        lower, upper = self.uncut or (self.lower, self.upper)
        return (upper[0] - lower[0]) / (2 * z_score(self.levels[0]))

    def until(self, leads: int) -> "Forecast":
        """The forecast with its point and limits set to zero after the first `leads` periods."""
        kept = np.arange(len(self.point)) < leads
        point, lower, upper = (side * kept + 0.0 for side in (self.point, self.lower, self.upper))
        uncut = self.uncut and (self.uncut[0] * kept, self.uncut[1] * kept)
        table = None if self.table is None else self.table * kept
        return Forecast(point, self.levels, lower, upper, self.correlation, uncut, table)

    def moved_to(self, point: Floats, bounds: Bounds, spread: Floats | float = 1.0) -> "Forecast":
        """The forecast moved to `point`. `spread` multiplies each quantile's distance from it."""

        def moved(quantiles: Floats) -> Floats:
            return point + np.where(spread == 0, 0.0, quantiles - self.point) * spread

        lower, upper = map(moved, self.uncut or (self.lower, self.upper))
        table = None if self.table is None else moved(self.table)
        bounds = reachable(bounds, point)
        return bounded(point, self.levels, lower, upper, self.correlation, bounds, table)


def reachable(bounds: Bounds, point: Floats) -> Bounds:
    """The floor and cap, each removed at the leads where the point forecast is beyond it."""
    floor, cap = bounds
    return np.where(point < floor, -np.inf, floor), np.where(point > cap, np.inf, cap)


def forecast_from(
    distribution: Distribution,
    point: Point,
    bounds: tuple[float, float],
    levels: tuple[float, ...],
    for_paths: bool = True,
) -> Forecast:
    """The median or mean of a distribution and its limits, all clipped to the floor and cap.

    With `for_paths`, it also gets the correlations and quantile table that sample paths need.
    """
    probabilities, rows = _probabilities(TABULATED if for_paths else (0.5,), levels)
    quantiles = distribution.quantiles(probabilities)
    table, lower, upper = (quantiles.take(places, 0) for places in rows)
    centre = _clipped(distribution.mean() if point == "mean" else table[len(table) // 2], bounds)
    if not for_paths:
        return bounded(centre, levels, lower, upper, _NO_CORRELATION, bounds)
    correlation = distribution.correlation()
    return bounded(centre, levels, lower, upper, correlation, bounds, _with_finite_ends(table))


def _with_finite_ends(table: Floats) -> Floats:
    """Replace infinite outer quantiles, which a negative λ can give and which would spoil sums.

    Each is put as far beyond the next quantile as that quantile is from the median.
    """
    if np.count_nonzero(is_infinite := np.isinf(table)):
        for end, neighbour in ((0, 1), (-1, -2)):
            further = 2 * table[neighbour] - table[len(table) // 2]
            table[end] = np.where(is_infinite[end], further, table[end])
    return table


@cache
def _probabilities(
    tabulated: tuple[float, ...], levels: tuple[float, ...]
) -> tuple[Floats, list[Ints]]:
    """The distinct probabilities, and indices into them for the table, lower and upper limits."""
    tails = np.array(levels) / 200
    needed = np.concatenate([tabulated, 0.5 - tails, 0.5 + tails]).round(14)
    probabilities, places = np.unique(needed, return_inverse=True)
    return probabilities, np.split(places, [len(tabulated), len(tabulated) + len(levels)])


def _clipped(values: Floats, bounds: Bounds) -> Floats:
    """As `np.clip`, which is slow to call on short arrays."""
    return np.minimum(np.maximum(values, bounds[0]), bounds[1])


def bounded(
    point: Floats,
    levels: tuple[float, ...],
    lower: Floats,
    upper: Floats,
    correlation: Floats,
    bounds: Bounds,
    table: Floats | None = None,
) -> Forecast:
    """A forecast whose limits are within the floor and cap, are nested, and contain the point."""
    is_cut = np.count_nonzero(lower < bounds[0]) or np.count_nonzero(upper > bounds[1])
    uncut = (lower, upper) if is_cut else None
    lower, upper = _clipped(lower, bounds), _clipped(upper, bounds)
    if np.count_nonzero(point > upper[0]) or np.count_nonzero(point < lower[0]):
        # A very skewed mean can lie outside its limits. The limit that it passes is then replaced
        # by the opposite limit, reflected about the mean.
        lower, upper = (
            _clipped(np.where(point < lower, 2 * point - upper, lower), bounds),
            _clipped(np.where(point > upper, 2 * point - lower, upper), bounds),
        )
    lower = np.minimum.accumulate(np.minimum(lower, point))
    upper = np.maximum.accumulate(np.maximum(upper, point))
    return Forecast(point, levels, lower, upper, correlation, uncut, table)


def lifted(forecast: Forecast, lift: Floats, bounds: Bounds) -> Forecast:
    """The forecast with `lift` added to its point, and its distribution unchanged."""
    if not np.count_nonzero(lift):
        return forecast
    lower, upper = forecast.uncut or (forecast.lower, forecast.upper)
    point, rest = _clipped(forecast.point + lift, bounds), (forecast.correlation, bounds)
    return bounded(point, forecast.levels, lower, upper, *rest, forecast.table)


def point_from(distribution: Distribution, point: Point, bounds: tuple[float, float]) -> Floats:
    """The point forecast alone, without the cost of its limits."""
    return _clipped(distribution.mean() if point == "mean" else distribution.median(), bounds)


def limit_columns(levels: tuple[float, ...]) -> list[str]:
    return [f"{side}_{level:g}" for level in levels for side in ("lower", "upper")]


def forecast_rows(forecast: Forecast) -> list[list[float]]:
    """For each lead: the forecast, then the lower and upper limit of each level."""
    limits = [side for pair in zip(forecast.lower, forecast.upper, strict=True) for side in pair]
    return np.array([forecast.point, *limits]).T.tolist()
