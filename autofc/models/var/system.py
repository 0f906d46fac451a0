"""The form that every joint model takes for forecasting: a VAR in levels."""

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
        """One-step errors, NaN for the first periods. `first` is the t of the first value."""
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
        """The impulse responses, lead × series × shock, orthogonalised by the Cholesky factor."""
        from statsmodels.tsa.vector_ar.var_model import ma_rep

        return ma_rep(self.lags, horizon - 1) @ np.linalg.cholesky(self.covariance)

    def mean_square_errors(self, horizon: int, in_time: Floats | None = None) -> Floats:
        """The covariance matrices of the forecast errors, lead × series × series.

        `in_time` is the shocks' covariance between periods. Without it, shocks are independent.
        """
        loadings = self._loadings(horizon, in_time)
        return np.einsum("lis,ljs->lij", loadings, loadings)

    def decomposition(self, horizon: int) -> Floats:
        """Each orthogonal shock's share of the mean square error, as lead × series × shock."""
        parts = np.cumsum(self.responses(horizon) ** 2, axis=0)
        return parts / parts.sum(axis=2, keepdims=True)

    def lead_covariance(self, series: int, horizon: int, in_time: Floats | None = None) -> Floats:
        """The covariance of one series' forecast errors, lead × lead."""
        loadings = self._loadings(horizon, in_time)[:, series]
        return loadings @ loadings.T

    def _loadings(self, horizon: int, in_time: Floats | None) -> Floats:
        """The errors' loadings on independent unit-variance shocks, lead × series × shock."""
        since = np.subtract.outer(range(horizon), range(horizon))
        loadings = self.responses(horizon)[since] * (since >= 0)[:, :, None, None]
        loadings = loadings.transpose(0, 2, 3, 1)  # lead × series × shock × its period
        if in_time is not None:
            loadings = loadings @ np.linalg.cholesky(in_time)
        return loadings.reshape(horizon, len(self.covariance), -1)

    def _drift(self, first: int, count: int) -> Floats:
        return (
            deterministic_terms(np.arange(first, first + count), self.season) @ self.deterministic.T
        )
