"""Fit several regressions that share a design matrix. Chosen coefficients can be fixed at zero."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from autofc.arrays import Flags, Floats
from autofc.errors import SeriesError

MOST_ITERATIONS = 500
# Columns count as collinear if, once scaled to unit length, they have a singular value below this.
COLLINEAR = 1e-7


class ChiSquare(NamedTuple):
    statistic: float
    freedom: int
    p_value: float


@dataclass(frozen=True)
class Equations:
    targets: Floats  # period × equation
    design: Floats  # period × term
    terms: list[str]
    free: Flags  # equation × term; False where a coefficient is held at zero
    coefficients: Floats  # equation × term

    @cached_property
    def residuals(self) -> Floats:
        return self.targets - self.design @ self.coefficients.T

    @property
    def covariance(self) -> Floats:
        """The covariance of the errors, corrected for each equation's degrees of freedom."""
        freedom = np.sqrt(len(self.targets) - self.free.sum(axis=1))
        return self.residuals.T @ self.residuals / np.outer(freedom, freedom)

    @property
    def log_likelihood(self) -> float:
        count, size = self.residuals.shape
        log_determinant = np.linalg.slogdet(self.residuals.T @ self.residuals / count)[1]
        return float(-count / 2 * (size * (np.log(2 * np.pi) + 1) + log_determinant))

    @cached_property
    def estimate_covariance(self) -> Floats:
        """The covariance matrix of the estimated coefficients, ordered by equation, then term."""
        return _inverse(_information(self.design, self.covariance, self.free))

    @property
    def standard_errors(self) -> Floats:
        errors = np.full(self.free.shape, np.nan)
        errors[self.free] = np.sqrt(self.estimate_covariance.diagonal())
        return errors

    def wald(self, zero: Flags) -> ChiSquare:
        """The Wald test that the coefficients flagged in `zero` are all zero."""
        tested = zero[self.free]
        estimates = self.coefficients[self.free][tested]
        statistic = float(
            estimates @ _inverse(self.estimate_covariance[np.ix_(tested, tested)]) @ estimates
        )
        return chi_square(statistic, int(tested.sum()))

    def likelihood_ratio(self, zero: Flags) -> ChiSquare:
        restricted = fit_equations(self.targets, self.design, self.terms, self.free & ~zero)
        return chi_square(
            2 * (self.log_likelihood - restricted.log_likelihood), int((zero & self.free).sum())
        )

    def serial_correlation(self, equation: int, lags: int) -> ChiSquare:
        """Breusch and Godfrey's Lagrange multiplier test of one equation's residuals."""
        errors = self.residuals[:, equation]
        lagged = [np.append(np.zeros(lag), errors[:-lag]) for lag in range(1, lags + 1)]
        design = np.column_stack([self.design[:, self.free[equation]], *lagged])
        explained = design @ least_squares(design, errors[:, None])[:, 0]
        return chi_square(float(len(errors) * (explained @ explained) / (errors @ errors)), lags)


def chi_square(statistic: float, freedom: int) -> ChiSquare:
    p_value = float(scipy.special.chdtrc(freedom, max(statistic, 0.0))) if freedom else np.nan
    return ChiSquare(statistic, freedom, p_value)


def least_squares(design: Floats, targets: Floats) -> Floats:
    """Least-squares coefficients, term × target. Columns are scaled first, since units vary."""
    sizes = np.linalg.norm(design, axis=0) + 1e-300
    return np.linalg.lstsq(design / sizes, targets, rcond=None)[0] / sizes[:, None]


def require_estimable(targets: Floats, design: Floats) -> None:
    needed = design.shape[1] + targets.shape[1] + 1
    if len(targets) < needed:
        raise SeriesError(f"it has {len(targets)} usable periods, and needs {needed}")
    columns = np.hstack([design, targets])
    if (
        np.linalg.svd(columns / (np.linalg.norm(columns, axis=0) + 1e-300), compute_uv=False)[-1]
        < COLLINEAR
    ):
        raise SeriesError("its series are collinear, or one of them is constant or exactly regular")


def fit_equations(
    targets: Floats, design: Floats, terms: list[str], free: Flags | None = None
) -> Equations:
    """Fit by OLS or, with restrictions, by iterated GLS (Renshaw and Haberman's method II)."""
    require_estimable(targets, design)
    coefficients = least_squares(design, targets).T
    if free is None or free.all():
        return Equations(targets, design, terms, np.ones(coefficients.shape, bool), coefficients)
    for _ in range(MOST_ITERATIONS):
        residuals = targets - design @ coefficients.T
        covariance, before = residuals.T @ residuals, coefficients
        coefficients = np.zeros(free.shape)
        crossed = _inverse(covariance) @ targets.T @ design
        coefficients[free] = _inverse(_information(design, covariance, free)) @ crossed[free]
        if np.abs(design @ (coefficients - before).T / residuals.std(axis=0)).max() < 1e-9:
            break
    return Equations(targets, design, terms, free, coefficients)


def fit_in_blocks(equations: Equations, later: Flags, excluded: Flags) -> Floats:
    """Estimate the coefficients when the equations flagged in `later` omit the `excluded` terms.

    This is Renshaw and Haberman's method I, which needs no iteration. The flagged equations are
    fitted on their own. The other equations are then fitted conditionally on the flagged
    equations' errors.
    """
    targets, design = equations.targets, equations.design
    coefficients = np.zeros(equations.free.shape)
    coefficients[np.ix_(later, ~excluded)] = least_squares(
        design[:, ~excluded], targets[:, later]
    ).T
    given = least_squares(np.hstack([design, targets[:, later]]), targets[:, ~later]).T
    coefficients[~later] = (
        given[:, : design.shape[1]] + given[:, design.shape[1] :] @ coefficients[later]
    )
    return coefficients


def _information(design: Floats, covariance: Floats, free: Flags) -> Floats:
    kept = free.ravel()
    return np.kron(_inverse(covariance), design.T @ design).astype(float)[np.ix_(kept, kept)]


def _inverse(matrix: Floats) -> Floats:
    scales = np.outer(np.sqrt(matrix.diagonal()), np.sqrt(matrix.diagonal()))
    return np.linalg.inv(matrix / scales) / scales
