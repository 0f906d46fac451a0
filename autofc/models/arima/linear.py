"""Base classes for models that can be written as an ARIMA, including stepwise autoregressions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.arima.eventual import EventualForecast
from autofc.models.arima.kernels.workspace import DIFF, SOURCE, TREND, TREND_TERMS
from autofc.models.arima.model import LinearModels
from autofc.models.arima.order import Order
from autofc.models.arima.process import Process, eventual_of
from autofc.models.arima.table import ModelTable
from autofc.models.candidates import Fit, Pool, Rejection
from autofc.models.effects import Effects
from autofc.models.history import History
from autofc.models.innovations import Innovations
from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import Transform


@dataclass(frozen=True)
class LinearFit(Fit):
    """One linear model and the history it was fitted to. Costly results are computed lazily."""

    table: ModelTable  # has exactly one row
    history: History

    @cached_property
    def order(self) -> Order:
        return Order.of(self.table.orders[0].tolist())

    @property
    def transform(self) -> Transform:
        return self.table.transform_of(0)

    @property
    def transformed(self) -> Floats:
        return self.transform.apply(self.history.values)

    @property
    def sigma(self) -> float:
        return float(self.table.sigmas[0])

    @cached_property
    def innovations(self) -> Innovations:
        return self.table.innovations(self.history)

    @property
    def residuals(self) -> Floats:
        return self.innovations.errors[0]

    @cached_property
    def factors(self) -> tuple[list[float], ...]:
        """The AR, MA, seasonal AR and seasonal MA coefficients (φ, θ, Φ and Θ), as four lists."""
        values = iter(self.table.coefficients[0].tolist())
        return tuple([next(values) for _ in range(order)] for order in self.order[:4])

    @cached_property
    def process(self) -> Process:
        """The fitted ARIMA process, without any linear trend or regressors."""
        ar, ma, seasonal_ar, seasonal_ma = self.factors
        order, season, mean = self.order, self.history.season, float(self.table.regression[0, 0])
        return Process(
            ar, ma, order.d, seasonal_ar, seasonal_ma, order.D, season, mean, self.sigma**2
        )

    def without_drivers(self, horizon: int) -> NormalMixture:
        """The forecast if every regressor is zero from now on."""
        known, regressors = len(self.history), self.history.regressors
        without = {name: np.pad(x[:known], (0, horizon)) for name, x in regressors.items()}
        return self.table.project(replace(self.history, regressors=without), horizon)

    @property
    def eventual_forecast(self) -> EventualForecast:
        return eventual_of(
            self.process, lambda leads: self.without_drivers(leads).centres[0], self.order.degree
        )

    @cached_property
    def model(self) -> LinearModels:
        return LinearModels.of(self.table, np.ones(1), self.history)

    @property
    def given(self) -> set[str]:
        """The names of the coefficients that were fixed beforehand."""
        return set(self.history.fixed)

    @property
    def model_with_estimation_error(self) -> LinearModels:
        trend = [*self.order.trend_names, *[""] * (TREND_TERMS - self.order.trend)]
        names = [*trend, *self.history.regressors, *self.order.term_names]
        values = np.append(self.table.regression[0], self.table.coefficients[0])
        estimated = (at for at, name in enumerate(names) if values[at] and name not in self.given)
        return replace(self.model, estimated=tuple(estimated))

    @property
    def effects(self) -> Effects:
        sizes = self.table.regression[0, TREND_TERMS:].tolist()
        return Effects(self.transform, dict(zip(self.history.regressors, sizes, strict=True)))

    def impulse_residuals(self) -> Floats:
        return np.append(1.0, -self.process.pi_weights(len(self.history) - 1))


@dataclass
class LinearPool(Pool):
    """One model family's candidate models for a series, stored as the rows of a `ModelTable`."""

    history: History
    table: ModelTable
    innovations: Innovations
    terms: Ints
    parameters: Ints
    rejected: list[Rejection]

    @property
    def trends(self) -> Ints:
        return self.table.orders[:, DIFF : TREND + 1]

    @property
    def transforms(self) -> tuple[tuple[Transform, ...], Ints]:
        return self.table.transforms, self.table.orders[:, SOURCE]

    def model(self, rows: Ints, weights: Floats) -> LinearModels:
        return LinearModels.of(self.table.take(rows), weights, self.history)

    def forecast(self, rows: Ints, leads: int, history: History | None = None) -> NormalMixture:
        return self.table.take(rows).project(history or self.history, leads)
