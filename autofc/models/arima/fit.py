"""One fitted ARIMA model: its coefficients with standard errors, and its equation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.models.arima.equations import definition_of_w, effect_symbol, lag_polynomial, signed
from autofc.models.arima.grid import Estimation
from autofc.models.arima.kernels.workspace import TREND_TERMS
from autofc.models.arima.linear import LinearFit
from autofc.models.arima.process import conditional_shocks
from autofc.models.arima.table import ModelTable
from autofc.models.candidates import Coefficient
from autofc.models.innovations import Innovations
from autofc.models.transforms import difference

CANCELLING_DISTANCE = 0.1  # AR and MA inverse roots closer than this are taken to cancel
COEFFICIENT_STEP = 1e-4


@dataclass(frozen=True)
class ArimaFit(LinearFit):
    estimation: Estimation = field(default_factory=Estimation)

    @property
    def label(self) -> str:
        estimator, fixed = self.estimation
        parts = [self.order.label(self.history.season, self.transform)]
        if estimator != "ml":
            parts.append("Yule-Walker" if estimator == "yule_walker" else estimator.upper())
        if fixed:
            parts.append(f"{len(fixed)} fixed")
        return ", ".join(parts)

    @property
    def words(self) -> str:
        seasonal = self.order.D > 0 or (self.order.is_seasonal and self.history.is_seasonal)
        return f"ARIMA: {self.order.behaviour(self.transform, seasonal)}"

    @property
    def equation(self) -> str:
        ar, ma, seasonal_ar, seasonal_ma = self.factors
        season = self.history.season
        left = lag_polynomial([-c for c in ar], 1)
        left += lag_polynomial([-c for c in seasonal_ar], season)
        right = lag_polynomial(ma, 1) + lag_polynomial(seasonal_ma, season)
        symbols = ["", "·t"][: self.order.trend]
        symbols += [effect_symbol(name, self.order) for name in self.history.regressors]
        removed = "".join(map(signed, -self.table.regression[0, self._slots], symbols))
        centred = f"(w{removed})" if removed and left else f"w{removed}"
        definition = definition_of_w(self.order, self.transform, season)
        return f"{left}{centred} = {right}e,  where {definition}"

    @property
    def names(self) -> list[str]:
        return [*self.order.term_names, *self.order.trend_names, *self.history.regressors]

    @property
    def estimates(self) -> Floats:
        table = self.table
        return np.append(
            table.coefficients[0, : self.order.terms], table.regression[0, self._slots]
        )

    @property
    def free(self) -> Flags:
        """A flag for each coefficient: True if it is estimated, False if the user fixed it."""
        return np.array([name not in self.given for name in self.names], dtype=bool)

    @property
    def given(self) -> set[str]:
        return {*dict(self.estimation.fixed), *super().given}

    @property
    def estimated_terms(self) -> int:
        """The number of estimated AR and MA terms, for a portmanteau test's degrees of freedom."""
        return int(self.free[: self.order.terms].sum())

    @cached_property
    def covariance(self) -> Floats:
        return self._covariance(lambda points: self.errors_of(self.table_at(points)), self.steps)

    def errors_of(self, table: ModelTable) -> Innovations:
        """The one-step errors of the models in `table`, as this fit's estimation method sees them.

        The errors' relative variances are all 1 unless the method is maximum likelihood (`ml`).
        """
        if self.estimation.estimator not in ("ml", "uls"):
            errors = np.array([self._conditional_errors(table, row) for row in range(len(table))])
            return Innovations.of(errors)
        exact = table.innovations(self.history)
        return exact if self.estimation.estimator == "ml" else Innovations.of(exact.errors)

    @cached_property
    def coefficients(self) -> tuple[Coefficient, ...]:
        errors = np.sqrt(self.covariance.diagonal())
        return tuple(map(Coefficient, self.names, self.estimates.tolist(), errors.tolist()))

    @property
    def has_cancelling_factors(self) -> bool:
        """Whether an AR and an MA factor nearly cancel, so that a smaller model would do."""
        ar, ma, seasonal_ar, seasonal_ma = self.factors
        return _cancel(ar, ma) or _cancel(seasonal_ar, seasonal_ma)

    @property
    def _slots(self) -> list[int]:
        return [*range(self.order.trend), *range(TREND_TERMS, self.table.regression.shape[1])]

    @property
    def steps(self) -> Floats:
        sizes = [1.0, float(len(self.history))][: self.order.trend]
        sizes += [float(np.ptp(x)) or 1.0 for x in self.history.design()]
        regression = [(self.sigma or 1.0) / size for size in sizes]
        return np.array([COEFFICIENT_STEP] * self.order.terms + regression)

    def table_at(self, points: Floats) -> ModelTable:
        """A table of copies of this model, one for each row of parameter values in `points`."""
        table, terms = self.table.take([0] * len(points)), self.order.terms
        table.coefficients[:, :terms] = points[:, :terms]
        table.regression[:, self._slots] = points[:, terms:]
        return table

    def _covariance(self, run: Callable[[Floats], Innovations], steps: Floats) -> Floats:
        """The covariance of the estimates, with NaN in the rows and columns of fixed ones."""
        estimates, free = self.estimates, self.free

        def run_free(moved: Floats) -> Innovations:
            points = np.repeat(estimates[None], len(moved), axis=0)
            points[:, free] = moved
            return run(points)

        covariance = np.full((len(free), len(free)), np.nan)
        inverse = invert_information(observed_information(run_free, estimates[free], steps[free]))
        covariance[np.outer(free, free)] = inverse.ravel()
        return covariance

    def _conditional_errors(self, table: ModelTable, row: int) -> Floats:
        history, order, regression = self.history, self.order, table.regression[row]
        values = (
            table.transform_of(row).apply(history.values)
            - regression[TREND_TERMS:] @ history.design()
        )
        differenced = difference(values, order.d, order.D, history.season)
        differenced = (
            differenced - regression[1] * np.arange(1, len(values) + 1)[-len(differenced) :]
        )
        shocks = conditional_shocks(ArimaFit(table.take([row]), history).process, differenced)
        return np.append(np.full(len(values) - len(shocks), np.nan), shocks)


def _cancel(ar: list[float], ma: list[float]) -> bool:
    if not (any(ar) and any(ma)):
        return False
    pairs = [(a, b) for a in _inverse_roots([-c for c in ar]) for b in _inverse_roots(ma)]
    return any(abs(a - b) < CANCELLING_DISTANCE for a, b in pairs)


def _inverse_roots(coefficients: list[float]) -> list[complex]:
    if len(coefficients) == 1:
        return [-coefficients[0]]
    if len(coefficients) == 2:
        middle = -coefficients[0] / 2
        reach = complex(coefficients[0] ** 2 / 4 - coefficients[1]) ** 0.5
        return [middle - reach, middle + reach]
    return np.roots([1.0, *coefficients]).tolist()


def observed_information(
    run: Callable[[Floats], Innovations], estimates: Floats, steps: Floats
) -> Floats:
    """Minus the Hessian of the log-likelihood, by central differences.

    `run` takes parameter vectors, a row each. The sum of squares S and the log determinant are
    differentiated separately and then combined as n/2·log S + ½·log det. S is exactly quadratic in
    regression coefficients, so their step sizes do not matter.
    """
    size = len(estimates)
    innovations = run(estimates + _stencil(size) * steps)
    count = innovations.counts[0]
    squares = np.where(innovations.counts == count, innovations.squares, np.nan)
    if not squares[0] > 0:
        return np.full((size, size), np.nan)
    slope, curvature = _derivatives(squares / squares[0], size)
    _, determinant_curvature = _derivatives(innovations.log_determinants, size)
    scaled = count * (curvature - np.outer(slope, slope)) + determinant_curvature
    return 0.5 * scaled / np.outer(steps, steps)


def invert_information(information: Floats) -> Floats:
    """The covariance matrix of the estimates; all NaN unless `information` is positive definite."""
    diagonal = information.diagonal()
    if np.isfinite(information).all() and (diagonal > 0).all():
        scales = np.outer(np.sqrt(diagonal), np.sqrt(diagonal))
        values, vectors = np.linalg.eigh(information / scales)
        if (values > 1e-10).all():
            return (vectors / values) @ vectors.T / scales
    return np.full_like(information, np.nan)


@cache
def _stencil(size: int) -> Floats:
    """Offsets for central differences: 0, then ±1 on each axis, then ±1 on each pair of axes."""
    axes = np.eye(size)
    first, second = np.triu_indices(size, 1)
    pairs = axes[first] + axes[second]
    return np.concatenate([np.zeros((1, size)), axes, -axes, pairs, -pairs])


def _derivatives(values: Floats, size: int) -> tuple[Floats, Floats]:
    rises = values[1:] - values[0]
    up, down = rises[:size], rises[size : 2 * size]
    bends = up + down
    pair_bends = rises[2 * size :].reshape(2, -1).sum(axis=0)
    stencil = _stencil(size)[1 + 2 * size :][: len(pair_bends)]
    crossed = (pair_bends - stencil @ bends) / 2
    curvature = (stencil.T * crossed) @ stencil
    np.fill_diagonal(curvature, bends)
    return (up - down) / 2, curvature
