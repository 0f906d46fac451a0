"""The fitted model for one ARIMA or stepwise autoregression, or for a weighted set of them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from autofc import limits
from autofc.arrays import Floats
from autofc.errors import counted
from autofc.models.arima.estimation_error import with_estimation_error
from autofc.models.arima.kernels.workspace import FACTORS, ORDER_COLUMNS, SOURCE, TREND_TERMS
from autofc.models.arima.order import Order
from autofc.models.arima.table import ModelTable
from autofc.models.base import FittedModel, Record, finite_array
from autofc.models.distribution import Distribution
from autofc.models.history import History
from autofc.models.transforms import Transform

# A model that once fitted a series exactly is outdated when the s.d. of its errors exceeds this
# share of the series' largest value.
ROUNDING = 1e-9
# A series changes at a fixed rate if the s.d. of its changes is under this share of their mean.
FIXED_RATE = 0.01


@dataclass(frozen=True)
class LinearModels(FittedModel):
    """A weighted set of ARIMA models. A stepwise autoregression is stored as an ARIMA model."""

    table: ModelTable
    weights: Floats
    regressor_names: tuple[str, ...]
    # The indices of the parameters that were estimated. Set only for a single model whose
    # prediction intervals allow for the error in those estimates.
    estimated: tuple[int, ...] | None = None

    kind = "arima"

    @classmethod
    def of(cls, table: ModelTable, weights: Floats, history: History) -> Self:
        """Build the weighted set from `table`, whose models were fitted to `history`."""
        # Drop unused transformations: a log, for example, would reject later negative values.
        used = table.without_unused_transforms()
        return cls(used, weights, tuple(history.regressors))

    @property
    def label(self) -> str:
        return counted(len(self.table), "linear model")

    @property
    def regressors(self) -> tuple[str, ...]:
        return self.regressor_names

    @property
    def member_weights(self) -> Floats:
        return self.weights

    @property
    def largest_roots(self) -> tuple[float, float]:
        orders = self.table.orders[0, :FACTORS]
        factors = np.split(self.table.coefficients[0], orders.cumsum())
        ar, ma, seasonal_ar, seasonal_ma = (
            np.abs(np.roots([1.0, *(sign * factor)])).max(initial=0.0)
            for sign, factor in zip((-1, 1, -1, 1), factors, strict=False)
        )
        return max(ar, seasonal_ar), max(ma, seasonal_ma)

    def forecast(self, history: History, leads: int) -> Distribution:
        history = self._checked(history)
        if self.estimated is None or not self.table.sigmas[0]:
            return replace(self.table.project(history, leads), weights=self.weights)
        return with_estimation_error(self.table, np.array(self.estimated, np.int64), history, leads)

    def residuals(self, history: History) -> Floats | None:
        """The first model's one-step errors, or None if it fits the history exactly (σ = 0)."""
        if not self.table.sigmas[0]:
            return None
        return self.table.take([0]).innovations(self._checked(history)).errors[0]

    def one_step(self, history: History) -> Floats:
        table, transform = self.table.take([0]), self.table.transform_of(0)
        found = table.innovations(self._checked(history))
        errors = found.errors[0] * np.sqrt(found.variances[0])
        return transform.invert(transform.apply(history.values) - errors)

    def why_outdated(self, history: History) -> str:
        table = self.table
        if not table.sigmas.any():
            allowed = ROUNDING * history.size
        elif Order.of(table.orders[0].tolist()) == Order(d=1, trend=1):
            allowed = 2 * FIXED_RATE * abs(table.regression[0, 0])
        else:
            return ""
        is_left = table.sigmas[0] <= allowed < table.innovations(self._checked(history)).sigmas[0]
        return "it no longer follows its exact pattern" if is_left else ""

    def _checked(self, history: History) -> History:
        for transform in self.table.transforms:
            transform.require_usable(history.values)
        return history.using(self.regressors)

    def parameters(self) -> Record:
        table = self.table
        width = table.orders[:, :FACTORS].sum(axis=1).max()
        return {
            "weights": self.weights.tolist(),
            "regressors": self.regressors,
            "powers": [transform.power for transform in table.transforms],
            "orders": table.orders.tolist(),
            "coefficients": table.coefficients[:, :width].tolist(),
            "regression": table.regression.tolist(),
            "sigmas": table.sigmas.tolist(),
        } | ({} if self.estimated is None else {"estimated": self.estimated})

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        count, names = len(record["orders"]), tuple(map(str, record["regressors"]))
        table = ModelTable(
            tuple(map(Transform, finite_array(record["powers"], -1).tolist())),
            np.array(record["orders"], np.int64).reshape(count, ORDER_COLUMNS),
            finite_array(record["coefficients"], count, len(record["coefficients"][0])),
            finite_array(record["regression"], count, TREND_TERMS + len(names)),
            finite_array(record["sigmas"], count),
        )
        _require_safe_orders(table)
        if (estimated := record.get("estimated")) is not None:
            places = range(table.regression.shape[1] + table.coefficients.shape[1])
            estimated = tuple(places[at] for at in estimated)
        return cls(table, finite_array(record["weights"], count), names, estimated)


def _require_safe_orders(table: ModelTable) -> None:
    """Raise ValueError if ARIMA orders loaded from a saved run would index outside an array.

    The compiled code that uses them does not check array bounds.
    """
    orders = table.orders
    if (
        orders.min() < 0
        or orders[:, :2].max() > limits.LAG
        or orders[:, 2:SOURCE].max() > limits.SEASONAL_ORDER
        or orders[:, SOURCE].max() >= len(table.transforms)
        or orders[:, :FACTORS].sum(axis=1).max() > table.coefficients.shape[1]
    ):
        raise ValueError("a model's orders do not match its coefficients")
