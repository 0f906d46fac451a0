"""A vector autoregression (VAR) in levels. Each multivariate model forecasts as one of these."""

from dataclasses import dataclass

import numpy as np

from autofc.arrays import Floats, Ints


def deterministic_terms(times: Ints, season: int) -> Floats:
    """A constant, a trend, and centred dummies for all but one period of the year."""
    dummies = (times[:, None] % season == np.arange(season - 1)) - 1 / season
    return np.column_stack([np.ones(len(times)), times, dummies])


@dataclass(frozen=True)
class System:
    """A VAR: y(t) = A·deterministic(t) + Σ Φᵢ·y(t − i) + e(t), with t = 0 at the first value."""

    deterministic: Floats  # A: equation × term
    lags: Floats  # Φ: lag × equation × series
    covariance: Floats  # the covariance matrix of the shocks e

    @property
    def season(self) -> int:
        return self.deterministic.shape[1] - 1

    @property
    def roots(self) -> Floats:
        """The moduli of the companion matrix's eigenvalues, largest first. Over 1 is explosive."""
        from statsmodels.tsa.vector_ar.util import comp_matrix

        if not len(self.lags):
            return np.zeros(1)
        return np.sort(np.abs(np.linalg.eigvals(comp_matrix(self.lags))))[::-1]

    def integrated(self) -> "System":
        """Rewrite this VAR in differences as the equivalent VAR in levels."""
        size = len(self.covariance)
        zero, identity = np.zeros((1, size, size)), np.eye(size)[None]
        lags = np.concatenate([self.lags, zero]) - np.concatenate([-identity, self.lags])
        return System(self.deterministic, lags, self.covariance)

    def residuals(self, values: Floats, first: int = 0) -> Floats:
        """The one-step errors. They are NaN for the first periods, which lack lagged values.

        `first` is the time index t of the first row of `values`.
        """
        errors = values - self._drift(first, len(values))
        for lag, matrix in enumerate(self.lags, start=1):
            errors[lag:] -= values[:-lag] @ matrix.T
        errors[: len(self.lags)] = np.nan
        return errors

    def forecast(self, values: Floats, horizon: int, first: int = 0) -> Floats:
        path = np.vstack([values, self._drift(first + len(values), horizon)])
        for at in range(len(values), len(path)):
            for lag, matrix in enumerate(self.lags, start=1):
                path[at] += matrix @ path[at - lag]
        return path[len(values) :]

    def responses(self, horizon: int) -> Floats:
        """The impulse responses, orthogonalised by the Cholesky factor of the shocks' covariance.

        The result's axes are forecast step × series × shock.
        """
        from statsmodels.tsa.vector_ar.var_model import ma_rep

        return ma_rep(self.lags, horizon - 1) @ np.linalg.cholesky(self.covariance)

    def mean_square_errors(self, horizon: int, in_time: Floats | None = None) -> Floats:
        """The covariance matrices of the forecast errors, as forecast step × series × series.

        `in_time` is the shocks' covariance between periods. Without it, shocks are independent.
        """
        loadings = self._loadings(horizon, in_time)
        return np.einsum("lis,ljs->lij", loadings, loadings)

    def decomposition(self, horizon: int) -> Floats:
        """Each orthogonal shock's share of the forecast error variance.

        The result's axes are forecast step × series × shock.
        """
        parts = np.cumsum(self.responses(horizon) ** 2, axis=0)
        return parts / parts.sum(axis=2, keepdims=True)

    def lead_covariance(self, series: int, horizon: int, in_time: Floats | None = None) -> Floats:
        """The covariance matrix of one series' forecast errors across the forecast steps."""
        loadings = self._loadings(horizon, in_time)[:, series]
        return loadings @ loadings.T

    def _loadings(self, horizon: int, in_time: Floats | None) -> Floats:
        """The weights that make each forecast error a sum of independent unit-variance shocks.

        The result's axes are forecast step × series × shock, with one shock per series and period.
        """
        since = np.subtract.outer(range(horizon), range(horizon))
        loadings = self.responses(horizon)[since] * (since >= 0)[:, :, None, None]
        # The axes become forecast step × series × shock × the period in which the shock occurs.
        loadings = loadings.transpose(0, 2, 3, 1)
        if in_time is not None:
            loadings = loadings @ np.linalg.cholesky(in_time)
        return loadings.reshape(horizon, len(self.covariance), -1)

    def _drift(self, first: int, count: int) -> Floats:
        return (
            deterministic_terms(np.arange(first, first + count), self.season) @ self.deterministic.T
        )
