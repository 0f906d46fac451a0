"""One equation's forecast, with limits that allow for the errors in its own estimates."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from autofc.arrays import Flags, Floats, Ints
from autofc.models.arima.table import ModelTable
from autofc.models.distribution import Distribution
from autofc.models.history import History
from autofc.models.normal_mixture import NormalMixture

# σ itself changes over the years, so even a long history is worth only so many degrees of freedom.
MOST_FREEDOM = 8
LEAST_FREEDOM = 2.0
COEFFICIENT_STEP = 1e-5
# An AR or MA coefficient is known beforehand to within about this standard error. That keeps the
# straight-line approximation sane where the likelihood is flat.
COEFFICIENT_PRIOR = 0.5


@dataclass(frozen=True)
class StudentForecast(Distribution):
    """A forecast whose errors follow Student's t on the transformed scale."""

    normal: NormalMixture  # of one member, whose standard errors are the t's scale
    freedom: float
    textbook: NormalMixture  # A log-t has no mean, and the point must not depend on the limits.

    def quantiles(self, probabilities: Floats) -> Floats:
        ratios = scipy.special.stdtrit(self.freedom, probabilities).round(14).tolist()
        return np.concatenate([self.normal.member_quantiles(ratio) for ratio in ratios])

    def median(self) -> Floats:
        return self.textbook.median()

    def mean(self) -> Floats:
        return self.textbook.mean()

    def correlation(self) -> Floats:
        return self.normal.correlation()

    def is_finite(self) -> bool:
        return self.normal.is_finite()


def with_estimation_error(
    table: ModelTable, estimated: Ints, history: History, leads: int
) -> StudentForecast:
    """The forecast of a table's one model, by the delta method.

    `estimated` has the places of its estimates among its regression terms and then its AR and MA
    coefficients. Their covariance is Gauss and Newton's, which exists even on a boundary.
    """
    is_coefficient = estimated >= table.regression.shape[1]
    innovations, moved = _nudged(table, estimated, is_coefficient).run(history, leads)
    seen = ~np.isnan(innovations.errors[0])
    errors, count = innovations.errors[:, seen], int(seen.sum())
    spare = max(count - len(estimated), 1)
    variance = np.average(errors[0] ** 2, weights=history.recency[seen]) * count / spare
    sigma = np.sqrt(variance) or table.sigmas[0]
    prior = np.diag(is_coefficient * COEFFICIENT_STEP / COEFFICIENT_PRIOR)
    slopes = np.hstack([np.nan_to_num(errors[1:] - errors[0]) / sigma, prior])
    sizes = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    responses = np.nan_to_num(moved.centres[1:] - moved.centres[0]) / sizes
    estimation = responses.T @ np.linalg.pinv((slopes / sizes).T, 1e-8)
    textbook = moved.member(0)
    loadings = np.hstack([textbook.loadings[0] * sigma / table.sigmas[0], estimation])
    freedom = max(1 / (1 / spare + 1 / MOST_FREEDOM), LEAST_FREEDOM)
    return StudentForecast(replace(textbook, loadings=loadings[None]), freedom, textbook)


def _nudged(table: ModelTable, estimated: Ints, is_coefficient: Flags) -> ModelTable:
    """The model, and then a copy for each estimate with that one moved."""
    estimates = np.append(table.regression[0], table.coefficients[0])
    # Errors are linear in the regression terms. A coefficient steps away from any boundary.
    steps = np.where(
        is_coefficient, -np.copysign(COEFFICIENT_STEP, estimates[estimated]), table.sigmas[0]
    )
    points = np.tile(estimates, (1 + len(estimated), 1))
    points[1 + np.arange(len(estimated)), estimated] += steps
    regression, coefficients = np.hsplit(points, [table.regression.shape[1]])
    copies = table.take([0] * len(points))
    return replace(copies, regression=regression.copy(), coefficients=coefficients.copy())
