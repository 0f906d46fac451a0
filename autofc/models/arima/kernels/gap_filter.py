"""One-step errors of a series with gaps, by a Kalman filter on the undifferenced values.

Differencing is folded into the AR polynomial, and the unknown starting levels get the exact
diffuse prior of Durbin and Koopman (2012, section 5.2). The observations that determine those
levels add nothing to the likelihood, like those that differencing would use up.
The cost is O(n·r²) for n periods and a state of r elements.
"""

import math

from autofc.compiled import kernel
from autofc.lanes import Lanes, Strip, lane, root, spread
from autofc.models.arima.kernels.polynomials import fill, stationary_start
from autofc.models.arima.kernels.workspace import Shape, Work

DIFFUSE_TOLERANCE = 1e-7


@kernel
def gap_filter(work: Work, shape: Shape, columns: int) -> Lanes:
    """Fill `work.errors` and `work.variances`, and return the product of the variances.

    A period with no one-step error gets an error of 0 and a variance of NaN.
    """
    # One spare row and column of zeros let the transition read past the last element.
    size = max(shape.ar_degree + shape.lost, shape.ma_degree + 1) + 1
    _start(work, shape, size)
    fill(work.states, (columns + shape.span - shape.observed) * size, 0.0)
    unknown, product = shape.lost, spread(1.0)
    for t in range(shape.span):
        active = columns + max(0, t + 1 - shape.observed)
        seen = not math.isnan(lane(work.data[t], 0))
        diffuse = unknown > 0 and lane(work.diffuse[0], 0) > DIFFUSE_TOLERANCE
        variance = work.covariance[0]
        scale = spread(1.0) / root(variance) if seen and not diffuse else spread(0.0)
        work.variances[t] = variance if seen and not diffuse else spread(math.nan)
        product = product * variance if seen and not diffuse else product
        guide = work.diffuse if diffuse else work.covariance
        for i in range(size):
            work.gain[i] = guide[i] / guide[0] if seen else spread(0.0)
        for column in range(active):
            state = work.states + column * size
            error = work.data[column * shape.span + t] - state[0] if seen else spread(0.0)
            work.errors[column * shape.span + t] = error * scale
            level = state[0] + error
            for i in range(1, size):
                state[i - 1] = state[i] + work.gain[i] * error - work.full_ar[i] * level
        _advance(work, work.covariance, size)
        for i in range(shape.ma_degree + 1):
            for j in range(shape.ma_degree + 1):
                at = i * size + j
                work.covariance[at] = work.covariance[at] + work.ma[i] * work.ma[j]
        if unknown > 0:
            _advance(work, work.diffuse, size)
            unknown -= seen and diffuse
    return product


@kernel
def _advance(work: Work, matrix: Strip, size: int) -> None:
    """Advance the state covariance `matrix` by one period, in place, without the new shock.

    This is P ← M·P·Mᵀ with M = T(I − K·e₀ᵀ), where T is the transition matrix and K the gain. M
    only shifts a vector by one place and adds a multiple of its element 0, so no full matrix
    product is needed.
    """
    pull, top = work.change, work.scratch
    kept = spread(1.0) - work.gain[0]
    for i in range(1, size):
        pull[i] = spread(0.0) - work.gain[i] - work.full_ar[i] * kept
        top[i] = matrix[i] + spread(0.5) * pull[i] * matrix[0]
    for i in range(1, size):
        for j in range(1, size):
            moved = matrix[i * size + j] + pull[i] * top[j] + top[i] * pull[j]
            matrix[(i - 1) * size + j - 1] = moved


@kernel
def _start(work: Work, shape: Shape, size: int) -> None:
    """Initialise `work.full_ar`, and the stationary and diffuse parts of the state covariance."""
    fill(work.full_ar, size, 0.0)
    fill(work.diffuse, size * size, 0.0)
    for i in range(shape.ar_degree + 1):
        for shift in range(shape.lost + 1):
            work.full_ar[i + shift] = work.full_ar[i + shift] + work.ar[i] * work.difference[shift]
        for shift in range(shape.lost):
            for j in range(shape.ar_degree + 1):
                at = (i + shift) * size + j + shift
                work.diffuse[at] = work.diffuse[at] + work.ar[i] * work.ar[j]
    _stationary_covariance(work, shape, size)


@kernel
def _stationary_covariance(work: Work, shape: Shape, size: int) -> None:
    """Fill `work.covariance` with the stationary covariance P of the ARMA state.

    P solves P = T·P·Tᵀ + θθᵀ, for the transition matrix T and the MA coefficients θ. Each element
    follows from the one below and to its right, and from P's first row. That row is known from the
    variance and the Kalman gain that `stationary_start` computes.
    """
    variance = stationary_start(work, shape)
    order = max(shape.ar_degree, shape.ma_degree)
    covariance, ar, gain = work.covariance, work.ar + 1, work.gain
    fill(covariance, size * size, 0.0)
    for i in range(min(order, size - 2), -1, -1):
        for j in range(min(order, size - 2), -1, -1):
            covariance[i * size + j] = (
                covariance[(i + 1) * size + j + 1]
                + work.ma[i] * work.ma[j]
                - ar[i] * gain[j]
                - ar[j] * gain[i]
                - ar[i] * ar[j] * variance
            )
