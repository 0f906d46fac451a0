"""A forecast in the form that is reported: a point forecast and its prediction intervals."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.distribution import Distribution
from autofc.selection.options import Point
from autofc.stats.normal import z_score

# Each forecast stores its quantiles at these probabilities. Simulations draw from those quantiles.
TABULATED = (0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995)
_NO_CORRELATION = np.empty((0, 0))
# A floor and a cap on a forecast. Each is one number, or an array with one for each forecast step.
Bounds = tuple[float | Floats, float | Floats]


@dataclass(frozen=True, slots=True)
class Forecast:
    """A point forecast with its prediction intervals.

    Every interval contains the point forecast and all the intervals of lower coverage.
    """

    point: Floats  # one value for each forecast step
    levels: tuple[float, ...]  # the coverage of each prediction interval, in per cent, ascending
    lower: Floats  # the intervals' lower bounds: a row for each level, a column for each step
    upper: Floats
    correlation: Floats  # the correlation matrix of the errors at the different forecast steps
    # `lower` and `upper` before they were clipped to a floor or cap; None if nothing was clipped.
    uncut: tuple[Floats, Floats] | None = None
    # The quantiles before any floor or cap is applied, with a row for each probability in
    # `TABULATED` and a column for each forecast step.
    table: Floats | None = None

    @staticmethod
    def certain(point: Floats, levels: tuple[float, ...]) -> "Forecast":
        """A forecast with no uncertainty: its prediction intervals have zero width."""
        limits = np.tile(point, (len(levels), 1))
        return Forecast(point, levels, limits, limits, np.eye(len(point)))

    @property
    def bands(self) -> list[tuple[float, Floats, Floats]]:
        """Each prediction interval, as its coverage in per cent and its lower and upper bounds."""
        return list(zip(self.levels, self.lower, self.upper, strict=True))

    @property
    def errors(self) -> Floats:
        """The standard error at each forecast step, as if the errors were normally distributed.

        It is inferred from the 10% and 90% quantiles in `table`. If there is no table, it is
        inferred from the width of the narrowest prediction interval.
        """
        if self.table is not None:
            return (self.table[-3] - self.table[2]) / (2 * z_score(80))
        lower, upper = self.uncut or (self.lower, self.upper)
        return (upper[0] - lower[0]) / (2 * z_score(self.levels[0]))

    def until(self, leads: int) -> "Forecast":
        """A copy whose point forecast and intervals are zero after the first `leads` periods."""
        kept = np.arange(len(self.point)) < leads
        point, lower, upper = (side * kept + 0.0 for side in (self.point, self.lower, self.upper))
        uncut = self.uncut and (self.uncut[0] * kept, self.uncut[1] * kept)
        table = None if self.table is None else self.table * kept
        return Forecast(point, self.levels, lower, upper, self.correlation, uncut, table)

    def moved_to(self, point: Floats, bounds: Bounds, spread: Floats | float = 1.0) -> "Forecast":
        """A copy whose point forecast is `point`, with the intervals and quantiles shifted too.

        Their distances from the point forecast are multiplied by `spread`.
        """

        def moved(quantiles: Floats) -> Floats:
            return point + np.where(spread == 0, 0.0, quantiles - self.point) * spread

        lower, upper = map(moved, self.uncut or (self.lower, self.upper))
        table = None if self.table is None else moved(self.table)
        bounds = reachable(bounds, point)
        return bounded(point, self.levels, lower, upper, self.correlation, bounds, table)


def reachable(bounds: Bounds, point: Floats) -> Bounds:
    """The floor and cap, each made infinite in the periods where the point forecast breaches it."""
    floor, cap = bounds
    return np.where(point < floor, -np.inf, floor), np.where(point > cap, np.inf, cap)


def forecast_from(
    distribution: Distribution,
    point: Point,
    bounds: tuple[float, float],
    levels: tuple[float, ...],
    for_paths: bool = True,
) -> Forecast:
    """Build a forecast from a distribution's median or mean and its prediction intervals.

    All are clipped to `bounds`, the floor and cap. With `for_paths`, the forecast also gets the
    error correlations and the table of quantiles that are needed to simulate sample paths.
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
    """Replace any infinite value in the first or last row of a table of quantiles.

    A Box-Cox transformation with a negative λ can give such values, and they would make simulated
    totals infinite. Each is put as far beyond the next quantile as that quantile is from the
    median.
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
    """The distinct probabilities at which a forecast needs quantiles, and where each is used.

    The second result is three arrays of indexes into the first: for `tabulated`, for the lower
    bounds of the prediction intervals, and for their upper bounds.
    """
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
    """Build a forecast, adjusting its prediction intervals to make them consistent.

    The intervals are clipped to `bounds`, the floor and cap. Each is then widened, if need be, to
    contain the point forecast and the intervals of lower coverage.
    """
    is_cut = np.count_nonzero(lower < bounds[0]) or np.count_nonzero(upper > bounds[1])
    uncut = (lower, upper) if is_cut else None
    lower, upper = _clipped(lower, bounds), _clipped(upper, bounds)
    if np.count_nonzero(point > upper[0]) or np.count_nonzero(point < lower[0]):
        # The mean of a very skewed distribution can lie outside a prediction interval. The bound
        # that it has crossed is then moved, so that the interval is symmetric about the mean.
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
    """The point forecast alone, which is quicker than also computing its prediction intervals."""
    return _clipped(distribution.mean() if point == "mean" else distribution.median(), bounds)


def limit_columns(levels: tuple[float, ...]) -> list[str]:
    return [f"{side}_{level:g}" for level in levels for side in ("lower", "upper")]


def forecast_rows(forecast: Forecast) -> list[list[float]]:
    """A row for each forecast step: the point forecast, then each interval's two bounds."""
    limits = [side for pair in zip(forecast.lower, forecast.upper, strict=True) for side in pair]
    return np.array([forecast.point, *limits]).T.tolist()
