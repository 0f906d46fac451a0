"""The Box-Cox λ estimated jointly with an ARIMA model (Ansley, Spivey and Wrobleski 1977)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.arima.fit import ArimaFit
from autofc.models.arima.grid import ArimaGrid
from autofc.models.arima.kernels.workspace import SOURCE
from autofc.models.arima.linear import LinearFit
from autofc.models.arima.pool import ArimaPool, refit, search_grid
from autofc.models.arima.table import ModelTable
from autofc.models.history import History
from autofc.models.innovations import Innovations
from autofc.models.transforms import POWER_LATTICE, Scale, Transform

# λ is found by repeated grid searches. Each grid is five times finer than the one before, and the
# last has a spacing of 0.0004.
ZOOMS, POINTS_PER_ZOOM = 4, 11
POWER_STEP = 1e-3


def with_jacobian(table: ModelTable, innovations: Innovations, history: History) -> Floats:
    """Each model's log-likelihood on the original scale, so that different λ can be compared.

    This adds the log Jacobian of the transformation, except in periods lost to differencing.
    """
    slopes = np.array([transform.log_slopes(history.values) for transform in table.transforms])
    counted = ~np.isnan(innovations.errors)
    return innovations.log_likelihoods + (slopes[table.orders[:, SOURCE]] * counted).sum(axis=1)


def _profile(table: ModelTable, history: History, powers: Floats) -> tuple[ModelTable, Floats]:
    """Refit the table's one model at each λ. Returns the fits and their log-likelihoods."""
    copies = replace(
        table.take([0] * len(powers)), transforms=tuple(map(Transform, powers.tolist()))
    )
    copies.orders[:, SOURCE] = np.arange(len(powers))
    copies, innovations = refit(copies, history)
    return copies, with_jacobian(copies, innovations, history)


@dataclass(frozen=True)
class BoxCoxFit(ArimaFit):
    """An ARIMA fit with λ as its last coefficient. Standard errors allow for λ's uncertainty."""

    @property
    def names(self) -> list[str]:
        return [*super().names, "lambda"]

    @property
    def estimates(self) -> Floats:
        return np.append(super().estimates, self.transform.power)

    @property
    def conditional_errors(self) -> Floats:
        """The standard errors of the coefficients other than λ, treating λ as known."""
        return np.sqrt(ArimaFit(self.table, self.history, self.estimation).covariance.diagonal())

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the estimates, λ included.

        The units of regression coefficients change sharply with λ. The Hessian is therefore
        computed for y divided by its geometric mean, and the result is converted to y's units.
        """
        inner = self._covariance(self._run_jointly, np.append(self.steps, POWER_STEP))
        conversion = np.eye(len(inner))
        ends = self.estimates + np.outer([1, -1], conversion[-1]) * POWER_STEP / 10
        conversion[:, -1] = np.subtract(*self._in_transformed_units(ends)) * 5 / POWER_STEP
        return np.where(np.isnan(inner), np.nan, conversion @ np.nan_to_num(inner) @ conversion.T)

    @property
    def estimated_terms(self) -> int:
        return super().estimated_terms + 1

    @cached_property
    def _log_size(self) -> float:
        return float(np.log(self.history.values[~np.isnan(self.residuals)]).mean())

    def _in_transformed_units(self, points: Floats) -> Floats:
        points, power, first = points.copy(), self.transform.power, self.order.terms
        # With no differencing, the first term is the mean. `Transform` omits Box-Cox's constant
        # −1/λ, so the mean contains a multiple of 1/λ, which must move when λ does.
        if self.order.trend and not self.order.d + self.order.D:
            points[:, first] += np.exp(self._log_size * power) * (1 / points[:, -1] - 1 / power)
        points[:, first:-1] *= np.exp(self._log_size * (points[:, -1:] - power))
        return points

    def _run_jointly(self, points: Floats) -> Innovations:
        powers, sources = np.unique(points[:, -1], return_inverse=True)
        table = self.table_at(self._in_transformed_units(points)[:, :-1])
        table.orders[:, SOURCE] = sources
        table = replace(table, transforms=tuple(map(Transform, powers.tolist())))
        innovations = self.errors_of(table)
        jacobian = np.exp(self._log_size * (points[:, -1:] - self.transform.power))
        return Innovations.of(innovations.errors / jacobian, innovations.variances)


@dataclass
class BoxCoxPool(ArimaPool):
    """A set of candidate ARIMA models, each with its own Box-Cox λ.

    Each model starts with the best λ on the coarse grid `POWER_LATTICE`. `refine` then estimates λ
    precisely.
    """

    estimates_power = True

    def fit(self, row: int) -> LinearFit:
        return BoxCoxFit(self.table.take([row]), self.history)

    def _polish(self, rows: Ints) -> tuple[ModelTable, Innovations]:
        tables = [_best_power(self.table.take([row]), self.history) for row in rows]
        return ModelTable.join(tables).completed(self.history)


def search_with_power(history: History, grid: ArimaGrid) -> BoxCoxPool:
    scales = tuple(Scale(Transform(power)) for power in POWER_LATTICE)
    pool = search_grid(history, scales, grid)
    # Each ARIMA order has consecutive rows, one for each λ.
    by_power = with_jacobian(pool.table, pool.innovations, history).reshape(-1, len(scales))
    count = len(by_power)
    rows = np.nan_to_num(by_power, nan=-np.inf).argmax(axis=1) + len(scales) * np.arange(count)
    refined, rough = np.zeros((2, count), bool)
    return BoxCoxPool(
        history, pool.table.take(rows), pool.innovations.take(rows),
        pool.terms[rows] + 1, pool.parameters[rows] + 1, pool.rejected, refined, rough,
        np.full_like(pool.relatives[rows], -1),
    )  # fmt: skip


def _best_power(table: ModelTable, history: History) -> ModelTable:
    reach = POWER_LATTICE[0] - POWER_LATTICE[1]
    for _ in range(ZOOMS):
        around = table.transform_of(0).power + reach * np.linspace(-1, 1, POINTS_PER_ZOOM)
        # The small offset avoids λ = 0, ½ and 1, at which `Transform` uses different units.
        powers = np.clip(around + 1.37e-5, POWER_LATTICE[-1], POWER_LATTICE[0])
        tables, log_likelihoods = _profile(table, history, powers)
        table = tables.take([int(np.nan_to_num(log_likelihoods, nan=-np.inf).argmax())])
        reach *= 2 / (POINTS_PER_ZOOM - 1)
    return table
