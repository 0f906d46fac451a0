"""Simple models, such as the last value, for series too short or regular for an ARIMA search."""

from dataclasses import dataclass

import numpy as np

from autofc.models.arima.fit import ArimaFit
from autofc.models.arima.kernels.workspace import TREND
from autofc.models.arima.linear import LinearFit, LinearPool
from autofc.models.arima.model import FIXED_RATE
from autofc.models.arima.order import SPARE_OBSERVATIONS, Order
from autofc.models.arima.table import ModelTable
from autofc.models.history import History
from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import LOG, NONE, Transform

NAMES = {
    Order(d=1): "last value",
    Order(trend=1): "average",
    Order(d=1, trend=1): "last value plus average change",
    Order(D=1): "same period last year",
    Order(D=1, trend=1): "same period last year plus average change",
}
PATTERNS = {
    Order(d=1): "constant",
    Order(d=1, trend=1): "an exact straight line",
    Order(D=1): "the same every year",
    Order(D=1, trend=1): "the same every year but for an exact trend",
}
BY_FORMULA = {NONE: "a straight line", LOG: "a fixed rate of compound growth"}
EXACT = 1e-12  # a σ under this share of the largest value is only rounding error
MIN_VALUES_FOR_FIXED_RATE = 6


@dataclass(frozen=True)
class SimpleFit(ArimaFit):
    @property
    def label(self) -> str:
        return f"Simple: {self._name}"

    @property
    def words(self) -> str:
        return f"Simple model: {self._name}"

    @property
    def _name(self) -> str:
        is_growth = self.transform == LOG and self.order == Order(d=1, trend=1)
        return "last value times average growth" if is_growth else NAMES[self.order]


@dataclass
class SimplePool(LinearPool):
    family = "simple"

    def fit(self, row: int) -> LinearFit:
        return SimpleFit(self.table.take([row]), self.history)


def simple_models(history: History) -> LinearPool:
    """Fit the last-value model, and each other simple model for which there is enough history."""
    spare = len(history.observed) - SPARE_OBSERVATIONS - 1
    last_value, *others = _orders(history)
    return _pool(history, [last_value, *(o for o in others if o.lost(history.season) <= spare)])


def seasonal_naive(history: History, leads: int) -> NormalMixture:
    """The benchmark for backtests: the same period last year, or failing that the last value."""
    pool = _pool(history.using(()), [Order(D=1) if _has_every_season(history) else Order(d=1)])
    return pool.table.project(pool.history, leads)


def exact_pattern(history: History) -> tuple[LinearPool, str] | None:
    """The model that continues the series exactly, and a name for the pattern, if there is one."""
    if history.fixed or _plainly_irregular(history):
        return None
    orders = [order for order in _orders(history) if order in PATTERNS]
    pool = _pool(history, orders)
    exact = pool.table.sigmas <= EXACT * history.size
    for order, is_exact, count in zip(orders, exact, pool.innovations.counts, strict=True):
        # Accept a pattern only if it predicted enough values exactly: one for a constant, two more
        # if it has a trend, and about a year's worth more if it is seasonal.
        if is_exact and count >= 1 + 2 * order.trend + max(history.season - 2, 2) * order.D:
            pool = _pool(history, [order])
            pool.table.sigmas[:] = 0.0
            return pool, PATTERNS[order]
    return None


def fixed_rate(history: History) -> tuple[LinearPool, str] | None:
    """If the series changes by a nearly fixed amount or rate, its model and the pattern's name."""
    values, found = history.values, []
    if history.fixed or not ((rises := values[1:] > values[:-1]).all() or not rises.any()):
        return None
    for transform, pattern in BY_FORMULA.items():
        if len(values) >= MIN_VALUES_FOR_FIXED_RATE and transform.unusable(values) is None:
            changes = np.diff(transform.apply(values))
            if (error := changes.std()) < FIXED_RATE * (size := abs(changes.mean())):
                found.append((error / size, transform, pattern))
    if not found:
        return None
    _, transform, pattern = min(found)
    return _pool(history, [Order(d=1, trend=1)], transform), pattern


def _plainly_irregular(history: History) -> bool:
    """Whether the last two year-on-year changes differ, which rules out every exact pattern."""
    values, season = history.values[-2 - history.season :].tolist(), history.season
    if len(values) < season + 2:
        return False
    return abs(values[-1] - values[1] - values[-2] + values[0]) > 1e-6 * history.size


def _orders(history: History) -> list[Order]:
    seasonal = _has_every_season(history)
    return [order for order in NAMES if seasonal or not order.D]


def _has_every_season(history: History) -> bool:
    """Whether there is a value for every period of the year, as seasonal models need."""
    season = history.season
    seen = {at % season for at, value in enumerate(history.values.tolist()) if value == value}
    return season > 1 and len(seen) == season


def _pool(history: History, orders: list[Order], transform: Transform = NONE) -> LinearPool:
    """Fit a model of each ARIMA order, dropping any regressor that has no fixed coefficient."""
    history = history.using(tuple(history.fixed))
    transform = history.fixed_on if history.fixed else transform
    rows = np.array([(*order, 0) for order in orders], dtype=np.int64)
    table, innovations = ModelTable.blank((transform,), rows, len(history.fixed)).completed(history)
    parameters = rows[:, TREND]
    # Correct σ for degrees of freedom: maximum likelihood underestimates it in a short series.
    if np.count_nonzero(parameters):
        freedom = np.maximum(innovations.counts - parameters, 1)
        table.sigmas[:] *= np.sqrt(innovations.counts / freedom)
    return SimplePool(history, table, innovations, 0 * parameters, parameters, [])
