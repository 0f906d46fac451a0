"""Express an ARIMA model's exact likelihood as a sum of squares for the optimiser to minimise.

Regression coefficients are solved by least squares, so the optimiser need not search over them.
"""

import math

from autofc.compiled import kernel
from autofc.lanes import Lanes, Strip, lane, root, spread
from autofc.models.arima.kernels.fast_filter import fast_filter
from autofc.models.arima.kernels.gap_filter import gap_filter
from autofc.models.arima.kernels.polynomials import expand
from autofc.models.arima.kernels.workspace import Shape, Work

# A regressor is redundant if other regressors explain all but this share of its sum of squares.
COLLINEAR = 1e-12


@kernel
def run_filter(work: Work, shape: Shape, columns: int) -> Lanes:
    """Fill `work.errors` with one-step errors under the ARMA coefficients in `work.factors`.

    The first `columns` data columns are filtered: the series, then its trend terms and regressors.
    Returns the product of the error variances, which is the determinant of the covariance matrix.
    """
    expand(work, shape)
    if shape.gaps:
        return gap_filter(work, shape, columns)
    return fast_filter(work, shape, columns)


@kernel
def dot(left: Strip, right: Strip, first: int, stop: int) -> Lanes:
    even = odd = spread(0.0)  # two sums, so that additions need not wait for each other
    for t in range(first, stop - 1, 2):
        even = even + left[t] * right[t]
        odd = odd + left[t + 1] * right[t + 1]
    if (stop - first) % 2:
        even = even + left[stop - 1] * right[stop - 1]
    return even + odd


@kernel
def remove_regressors(work: Work, shape: Shape) -> None:
    """Remove the regressors' effects from the series' one-step errors (column 0), in place.

    This is generalised least squares by Gram-Schmidt, starting from the last column of
    `work.errors`. The projection coefficients are stored in `work.loadings`.
    """
    for j in range(1, shape.columns):
        errors = work.errors + j * shape.span
        work.loadings[j * shape.columns + j] = dot(errors, errors, shape.lost, shape.observed)
    for j in range(shape.columns - 1, 0, -1):
        regressor = work.errors + j * shape.span
        size = work.loadings[j * shape.columns + j]
        left = size
        if j < shape.columns - 1:
            left = dot(regressor, regressor, shape.lost, shape.observed)
        least = spread(COLLINEAR) * size + spread(1e-150)
        left = root(left * left + least * least)  # about max(left, least), without a branch
        for column in range(j):
            errors = work.errors + column * shape.span
            loading = dot(regressor, errors, shape.lost, shape.observed) / left
            work.loadings[column * shape.columns + j] = loading
            for t in range(shape.lost, shape.observed):
                errors[t] = errors[t] - loading * regressor[t]


@kernel
def solve_regression(work: Work, shape: Shape) -> None:
    """Turn the series' Gram-Schmidt coefficients into regression coefficients, in place.

    `remove_regressors` leaves them in `work.loadings[1:shape.columns]`.
    """
    for j in range(2, shape.columns):
        for earlier in range(1, j):
            through = work.loadings[earlier] * work.loadings[earlier * shape.columns + j]
            work.loadings[j] = work.loadings[j] - through


@kernel
def determinant_weight(determinant: Lanes, count: int) -> Lanes:
    """Return the weight on the residuals that makes least squares maximise the likelihood.

    The weight is `determinant` to the power 1/(2·count). The determinant barely differs between
    SIMD lanes, so the power is approximated linearly about lane 0.
    """
    first, power = lane(determinant, 0), 0.5 / count
    weight = math.exp(math.log(first) * power)
    return spread(weight) + (determinant - spread(first)) * spread(weight * power / first)
