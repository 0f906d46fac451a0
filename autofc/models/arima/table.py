"""Store many ARIMA models in arrays, to compute all their errors and forecasts in one call."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.arima.kernels.replay import replay
from autofc.models.arima.kernels.workspace import FACTORS, SOURCE, TREND_TERMS, allocate
from autofc.models.history import History
from autofc.models.innovations import Innovations
from autofc.models.normal_mixture import NormalMixture, pool_transforms
from autofc.models.transforms import Transform


@dataclass(frozen=True, slots=True)
class ModelTable:
    """Seasonal ARIMA models with regression terms, one per row.

    An autoregression on selected lags is stored the same way, with zeros for the unused lags.
    """

    transforms: tuple[Transform, ...]
    # Each row holds a model's orders, such as p, d and q. `kernels.workspace` names the columns.
    orders: Ints
    # Each row holds the AR, MA, seasonal AR and seasonal MA coefficients, then zeros as padding.
    coefficients: Floats
    # Each row holds the differenced series' constant and slope, then the regressors' coefficients.
    regression: Floats
    sigmas: Floats

    @staticmethod
    def blank(transforms: tuple[Transform, ...], orders: Ints, regressors: int) -> "ModelTable":
        """A table of models with these orders, with every coefficient zero and σ = 1."""
        count, width = len(orders), int(orders[:, :FACTORS].sum(axis=1).max(initial=0))
        regression = np.zeros((count, TREND_TERMS + regressors))
        return ModelTable(transforms, orders, np.zeros((count, width)), regression, np.ones(count))

    @staticmethod
    def join(parts: Sequence["ModelTable"]) -> "ModelTable":
        orders = np.concatenate([part.orders for part in parts])
        transforms, orders[:, SOURCE] = pool_transforms(
            [(part.transforms, part.orders[:, SOURCE]) for part in parts]
        )
        coefficients = np.zeros((len(orders), max(part.coefficients.shape[1] for part in parts)))
        top = 0
        for part in parts:
            coefficients[top : top + len(part), : part.coefficients.shape[1]] = part.coefficients
            top += len(part)
        regression = np.concatenate([part.regression for part in parts])
        sigmas = np.concatenate([part.sigmas for part in parts])
        return ModelTable(transforms, orders, coefficients, regression, sigmas)

    def __len__(self) -> int:
        return len(self.orders)

    def take(self, rows: Ints | list[int]) -> "ModelTable":
        at = np.asarray(rows, dtype=np.intp)
        floats = self.coefficients.take(at, 0), self.regression.take(at, 0), self.sigmas.take(at)
        return ModelTable(self.transforms, self.orders.take(at, 0), *floats)

    def without_unused_transforms(self) -> "ModelTable":
        orders = self.orders.copy()
        transforms, orders[:, SOURCE] = pool_transforms([(self.transforms, orders[:, SOURCE])])
        return ModelTable(transforms, orders, self.coefficients, self.regression, self.sigmas)

    def transform_of(self, row: int) -> Transform:
        return self.transforms[self.orders[row, SOURCE]]

    def innovations(self, history: History) -> Innovations:
        return self._replay(history, 0, self.regression, estimate=False)[0]

    def completed(self, history: History) -> tuple["ModelTable", Innovations]:
        """Estimate the regression terms and σ by ML, given the AR and MA coefficients."""
        regression = np.zeros((len(self), TREND_TERMS + len(history.estimated)))
        innovations = self._replay(history.free, 0, regression, estimate=True)[0]
        if fixed := history.fixed:
            regression = np.hstack([regression, np.tile([*fixed.values()], (len(self), 1))])
        fitted = self.coefficients, regression, innovations.sigmas
        return ModelTable(self.transforms, self.orders, *fitted), innovations

    def project(self, history: History, horizon: int) -> NormalMixture:
        """The forecast distribution: a mixture with one equally weighted component per model."""
        return self.run(history, horizon)[1]

    def run(self, history: History, horizon: int) -> tuple[Innovations, NormalMixture]:
        """Each model's one-step errors, and its forecast."""
        innovations, centres, loadings = self._replay(
            history, horizon, self.regression, estimate=False
        )
        with np.errstate(invalid="ignore"):
            loadings *= self.sigmas[:, None, None]
        weights = np.ones(len(centres)) / len(centres)
        sources = self.transforms, self.orders[:, SOURCE]
        return innovations, NormalMixture(*sources, centres, loadings, weights)

    def _replay(
        self, history: History, horizon: int, regression: Floats, estimate: bool
    ) -> tuple[Innovations, Floats, Floats]:
        count, length, season = len(self), len(history), history.season
        innovations = Innovations(
            np.empty((count, length)), np.empty((count, length)), np.empty((count, 3))
        )
        centres, loadings = np.empty((count, horizon)), np.zeros((count, horizon, horizon))
        memory = allocate(self.orders, season, length, horizon, len(history.regressors))
        replay(
            history.under(self.transforms), history.design(horizon), self.orders, season,
            self.coefficients, regression, estimate, *memory, innovations.errors,
            innovations.variances, innovations.totals, centres, loadings,
        )  # fmt: skip
        return innovations, centres, loadings
