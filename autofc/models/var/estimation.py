"""How far a VAR's forecasts may be out because its coefficients are only estimates.

The error in the coefficients acts on each future period's regressors z like one more shock, with
covariance zᵀ·(XᵀX)⁻¹·z times that of the true shocks. Unlike those it is shared between periods.
See Lütkepohl (2005), New Introduction to Multiple Time Series Analysis, section 3.5.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from autofc.arrays import Floats
from autofc.models.var.equations import Equations, least_squares
from autofc.models.var.system import System, deterministic_terms


@dataclass(frozen=True)
class EstimationRisk:
    """The uncertainty in a VAR's estimated coefficients and shock covariance."""

    factor: Floats  # F, with (XᵀX)⁻¹ = F·Fᵀ for the system's own regressors, in levels
    freedom: int  # the degrees of freedom of the estimated shock covariance

    @classmethod
    def of(cls, system: System, equations: Equations, values: Floats) -> Self:
        """Measure the estimation risk of a system that was fitted to `values`.

        The result is expressed for regressors that are lagged levels, even if the fit used
        differences.
        """
        design = equations.design[:, equations.free.any(axis=0)]
        levels = _regressors(system, values, 0)[len(values) - len(system.lags) - len(design) :]
        sizes = np.linalg.norm(design, axis=0)
        triangle = np.linalg.qr(design / sizes, mode="r")
        factor = least_squares(levels, design / sizes) @ np.linalg.inv(triangle)
        return cls(factor, len(design) - design.shape[1])

    def shock_covariance(
        self, system: System, values: Floats, leads: int, first: int = 0
    ) -> Floats:
        """The covariance matrix of the shocks across `leads` forecast steps, plus estimation error.

        It is expressed as a multiple of the shocks' own variance.
        """
        path = np.vstack([values, system.forecast(values, leads, first)])
        exposures = _regressors(system, path, first)[-leads:] @ self.factor
        return np.eye(leads) + exposures @ exposures.T


def _regressors(system: System, values: Floats, first: int) -> Floats:
    """The deterministic terms and lagged levels of each period that has all its lags."""
    lags, count = len(system.lags), len(values)
    fixed = deterministic_terms(np.arange(first + lags, first + count), system.season)
    return np.hstack([fixed, *(values[lags - lag : count - lag] for lag in range(1, lags + 1))])
