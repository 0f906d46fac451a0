"""Forecast one ARIMA model, with prediction intervals that allow for error in its parameters."""

from dataclasses import dataclass, replace

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.models.arima.table import ModelTable
from autofc.models.distribution import Distribution
from autofc.models.history import History
from autofc.models.normal_mixture import NormalMixture
from autofc.stats.tails import t_quantile

# Bounds on the t distribution's degrees of freedom. There is a cap because the error variance
# drifts over the years, so even a long history does not estimate it precisely.
MOST_FREEDOM = 8
LEAST_FREEDOM = 2.0
COEFFICIENT_STEP = 1e-5
# The prior standard deviation of an AR or MA coefficient. The prior keeps the delta method's
# variances bounded where the likelihood is flat.
COEFFICIENT_PRIOR = 0.5


@dataclass(frozen=True)
class StudentForecast(Distribution):
    """A forecast whose errors follow Student's t on the model's scale, such as the log scale."""

    normal: NormalMixture  # a single normal, whose standard errors give the scale of the t
    freedom: float
    # The forecast without estimation error. It supplies the median and mean, because a log-t
    # distribution has no mean, and the point forecast must not depend on how the prediction
    # intervals are computed.
    textbook: NormalMixture

    def quantiles(self, probabilities: Floats) -> Floats:
        ratios = (t_quantile(self.freedom, each) for each in probabilities.tolist())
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
    """Forecast the only model in `table`, adding parameter estimation error by the delta method.

    `estimated` indexes the estimated parameters, counting regression terms first and then AR and
    MA coefficients. Their covariance comes from the Gauss-Newton approximation, which works even if
    an estimate is on the edge of the stationary or invertible region.
    """
    is_coefficient = estimated >= table.regression.shape[1]
    innovations, moved = _perturbed_copies(table, estimated, is_coefficient).run(history, leads)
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


def _perturbed_copies(table: ModelTable, estimated: Ints, is_coefficient: Flags) -> ModelTable:
    """A table of models from which to compute finite-difference derivatives.

    The first row is the fitted model. Each later row is a copy with one estimated parameter moved.
    """
    estimates = np.append(table.regression[0], table.coefficients[0])
    # The residuals are linear in the regression coefficients, so any step size will do for those.
    # AR and MA coefficients take a small step towards zero, to stay away from a unit root.
    steps = np.where(
        is_coefficient, -np.copysign(COEFFICIENT_STEP, estimates[estimated]), table.sigmas[0]
    )
    points = np.tile(estimates, (1 + len(estimated), 1))
    points[1 + np.arange(len(estimated)), estimated] += steps
    regression, coefficients = np.hsplit(points, [table.regression.shape[1]])
    copies = table.take([0] * len(points))
    return replace(copies, regression=regression.copy(), coefficients=coefficients.copy())
