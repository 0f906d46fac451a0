"""Estimate an ARIMA model's coefficients by maximum likelihood, using Levenberg-Marquardt.

The search is over the inverse tanh of each AR and MA polynomial's partial autocorrelations, so
every point in it is a stationary, invertible model. The Kalman filter runs on four SIMD lanes at
once: lane 0 has the point itself, and each other lane has one coordinate perturbed. So one pass of
the filter gives the likelihood and three forward-difference derivatives.
"""

import math

from autofc.compiled import kernel
from autofc.lanes import LANES, Lanes, as_scalars, lane, spread
from autofc.models.arima.kernels.likelihood import (
    determinant_weight,
    dot,
    remove_regressors,
    run_filter,
)
from autofc.models.arima.kernels.polynomials import step_up
from autofc.models.arima.kernels.workspace import Shape, Work

NUDGE = 1e-6
LONGEST_STEP = 1.5
MAX_COORDINATE = 7.0  # limits each partial autocorrelation to tanh 7 = 0.999998
FIRST_DAMPING = 0.1
# A search stops early if all its partial autocorrelations come this close to those of a better
# optimum found before, since it is probably heading for that same optimum.
SAME_OPTIMUM = 0.3
MOST_STEPS = 200


@kernel
def minimise(work: Work, shape: Shape, tolerance: float, best: float) -> float:
    """Go from `work.trial` to an optimum, `work.point`, and return its sum of squares.

    Stops when the log-likelihood is predicted to rise by less than `tolerance`, or when the search
    nears `work.best`. That is an optimum found earlier, and `best` is its sum of squares.
    """
    count = shape.p + shape.q + shape.P + shape.Q
    least_fall = 2.0 * tolerance / shape.scored
    squares, promised, damping = math.inf, 0.0, FIRST_DAMPING
    for _ in range(MOST_STEPS):
        trial_squares = _run_trial(work, shape, squares)
        if squares < math.inf:
            damping = _next_damping(damping, (1.0 - trial_squares / squares) / promised)
        if trial_squares < squares:
            squares = trial_squares
            for i in range(count):
                work.point[i] = work.trial[i]
            _normal_equations(work, shape, count, squares)
        if not 0.0 < squares < math.inf:
            break
        promised = _solve_step(work, count, damping)
        if not promised > least_fall:
            break
        _take_step(work, count)
        if squares > best and _near_best(work, count):
            break
    return squares


@kernel
def _run_trial(work: Work, shape: Shape, to_beat: float) -> float:
    """Return the sum of squares at `work.trial`. If it beats `to_beat`, also fill the Jacobian."""
    squares = math.nan
    for block in range((shape.p + shape.q + shape.P + shape.Q) // LANES + 1):
        _load_factors(work, shape, block)
        determinant = run_filter(work, shape, shape.columns)
        remove_regressors(work, shape)
        block_squares = _store_residuals(work, shape, block, determinant)
        if block == 0:
            squares = block_squares
            if not squares < to_beat:
                break
    return squares


@kernel
def _load_factors(work: Work, shape: Shape, block: int) -> None:
    """Load `work.factors` with four finite-difference points, numbered from 4·block.

    Point 0 is `work.trial`, and point i is `work.trial` with its i-th coordinate perturbed.
    """
    position = 0
    for order in (shape.p, shape.q, shape.P, shape.Q):
        for i in range(position, position + order):
            partial = 1.0 - 2.0 / (math.exp(2.0 * work.trial[i]) + 1.0)  # tanh, but quicker
            work.factors[i] = spread(partial)
            if (i + 1) // LANES == block:
                nudged = partial + NUDGE * (1.0 - partial * partial)
                as_scalars(work.factors + i)[(i + 1) % LANES] = nudged
            step_up(work.factors + position, i - position)
        position += order


@kernel
def _store_residuals(work: Work, shape: Shape, block: int, determinant: Lanes) -> float:
    """Store the residuals r at `work.trial` and some columns of their Jacobian; return rᵀr.

    The columns of [r J] are computed four at a time, and `block` says which four.
    """
    weight, block_residuals = (
        determinant_weight(determinant, shape.scored),
        work.residuals + block * shape.span,
    )
    work.scratch[0], work.scratch[1] = spread(1.0 / NUDGE), spread(1.0)
    if block == 0:
        as_scalars(work.scratch)[0], as_scalars(work.scratch + 1)[0] = 1.0, 0.0
    scale, is_neighbour = work.scratch[0], work.scratch[1]
    for t in range(shape.lost, shape.observed):
        residual = work.errors[t] * weight
        if block == 0:
            work.base[t] = spread(lane(residual, 0))
        block_residuals[t] = (residual - work.base[t] * is_neighbour) * scale
    return lane(dot(work.base, work.base, shape.lost, shape.observed), 0)


@kernel
def _normal_equations(work: Work, shape: Shape, count: int, squares: float) -> None:
    """Fill the lower triangle of `work.products` with [r J]ᵀ[r J] / rᵀr, four rows at a time."""
    blocks, scale = count // LANES + 1, spread(1.0 / squares)
    for down in range(blocks):
        rows = as_scalars(work.residuals + down * shape.span)
        for across in range(down + 1):
            columns = work.residuals + across * shape.span
            first = second = third = fourth = spread(0.0)
            for t in range(shape.lost, shape.observed):
                first = first + spread(rows[LANES * t]) * columns[t]
                second = second + spread(rows[LANES * t + 1]) * columns[t]
                third = third + spread(rows[LANES * t + 2]) * columns[t]
                fourth = fourth + spread(rows[LANES * t + 3]) * columns[t]
            products = work.products + (LANES * down * blocks + across)
            products[0], products[blocks] = first * scale, second * scale
            products[2 * blocks], products[3 * blocks] = third * scale, fourth * scale


@kernel
def _solve_step(work: Work, count: int, damping: float) -> float:
    """Solve (JᵀJ + damping·I)·step = −Jᵀr by Cholesky, and put the solution in `work.step`.

    Returns the predicted fall in the sum of squares, as a share of that sum.
    """
    products, factor, step = as_scalars(work.products), work.cholesky, work.step
    stride = (count // LANES + 1) * LANES
    promised = 0.0
    for i in range(count):
        for j in range(i + 1):
            value = products[(i + 1) * stride + j + 1] + (damping if i == j else 0.0)
            for k in range(j):
                value -= factor[i * count + k] * factor[j * count + k]
            factor[i * count + j] = math.sqrt(value) if i == j else value / factor[j * count + j]
        value = -products[(i + 1) * stride]
        for k in range(i):
            value -= factor[i * count + k] * step[k]
        step[i] = value / factor[i * count + i]
        promised += step[i] * step[i]
    for i in range(count - 1, -1, -1):
        for k in range(i + 1, count):
            step[i] -= factor[k * count + i] * step[k]
        step[i] /= factor[i * count + i]
    return promised


@kernel
def _next_damping(damping: float, delivered: float) -> float:
    """Lower the damping if a step achieved most of its predicted gain; raise it if little."""
    if delivered > 0.6:
        return max(0.2 * damping, 1e-12)
    return damping if delivered > 0.25 else max(4.0 * damping, 1e-3)


@kernel
def _take_step(work: Work, count: int) -> None:
    longest = LONGEST_STEP
    for i in range(count):
        longest = max(longest, abs(work.step[i]))
    for i in range(count):
        moved = work.point[i] + work.step[i] * LONGEST_STEP / longest
        work.trial[i] = min(max(moved, -MAX_COORDINATE), MAX_COORDINATE)


@kernel
def _near_best(work: Work, count: int) -> bool:
    distance = 0.0
    for i in range(count):
        # x/√(1 + x²) maps a coordinate into (−1, 1) much as tanh does, but is far cheaper.
        here, there = work.trial[i], work.best[i]
        gap = here / math.sqrt(1.0 + here * here) - there / math.sqrt(1.0 + there * there)
        distance = max(distance, abs(gap))
    return distance < SAME_OPTIMUM
