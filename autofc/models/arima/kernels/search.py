"""Fit a whole table of ARIMA orders in one compiled call."""

import math

from autofc.arrays import Floats, Ints
from autofc.compiled import entry_kernel, kernel
from autofc.lanes import Scalars, lane, spread
from autofc.models.arima.kernels.columns import load_columns
from autofc.models.arima.kernels.optimiser import FARTHEST, minimise
from autofc.models.arima.kernels.polynomials import step_down, step_up, usual_sign
from autofc.models.arima.kernels.workspace import (
    AR,
    FACTORS,
    MA,
    SEASONAL_AR,
    SEASONAL_MA,
    Work,
    carve,
    shape_of,
)

# The starts of a fit, in the order tried.
AT_TWIN, AT_PARENT, AT_ZERO, AT_CANCELLING, AT_OPPOSITE = range(5)
# How hard a row is fitted: from every start; from one, loosely; or not at all, when it takes the
# coefficients of its twin or else of its best parent.
THOROUGH, ROUGH, BORROWED = range(3)
TWIN = FACTORS  # column of `relatives`
# A borrowed start is pulled in from the unit circle, to where tanh still has a slope.
PARENT_BOUND, TWIN_BOUND = 1.5, 2.0
EDGE = math.tanh(FARTHEST)
ROUGH_TOLERANCE = 0.1  # in log-likelihood, which moves a weight in the blend by 1%


@entry_kernel
def search(
    sources: Floats,
    regressors: Floats,
    orders: Ints,
    season: int,
    relatives: Ints,
    tolerance: float,
    efforts: Ints,
    first: int,
    stop: int,
    memory: Floats,
    offsets: Ints,
    points: Floats,
    squares: Floats,
    coefficients: Floats,
) -> None:
    """Fill in `points`, `squares` and `coefficients` for rows `first` to `stop` of `orders`.

    `relatives[row]` names rows fitted earlier, or −1: the model less one term of each factor,
    then the twin, which is the same model under another transformation (or the row itself, to
    go on from its coefficients). Mixed models often have several optima, so a row without a
    twin tries several starts. No model ends up worse than one nested in it. `efforts` says
    which rows deserve less than that.
    """
    work = carve(memory, offsets)
    for row in range(first, stop):
        parent = _best_parent(relatives, row, squares)
        to_beat = squares[parent] if parent >= 0 else math.inf
        if efforts[row] == BORROWED:
            twin = relatives[row, TWIN]
            _gather(work.best, orders, points, row, twin if twin >= 0 else parent, math.inf)
            _store(work, orders, row, points, coefficients)
            squares[row] = to_beat
            continue
        rough = efforts[row] == ROUGH
        shape = shape_of(orders, row, season, sources, regressors)
        load_columns(work, shape, orders, row, row + 1, sources, regressors)
        if relatives[row, TWIN] == row:
            _resume(work, orders, row, points, coefficients)
        best = math.inf
        for start in range(AT_OPPOSITE + 1):
            if not _load_start(work, orders, points, row, start, relatives[row, TWIN], parent):
                continue
            found = minimise(work, shape, ROUGH_TOLERANCE if rough else tolerance, best)
            if found < best:
                best = found
                for i in range(shape.p + shape.q + shape.P + shape.Q):
                    work.best[i] = work.point[i]
            if start == AT_TWIN and best < to_beat:
                break
            if start == AT_PARENT and (rough or relatives[row, TWIN] >= 0):
                break
        if not best < to_beat:
            _gather(work.best, orders, points, row, parent, math.inf)
        squares[row] = min(best, to_beat)
        _store(work, orders, row, points, coefficients)


@kernel
def _best_parent(relatives: Ints, row: int, squares: Floats) -> int:
    best = -1
    for factor in range(FACTORS):
        parent = relatives[row, factor]
        if parent >= 0 and (best < 0 or squares[parent] < squares[best]):
            best = parent
    return best


@kernel
def _gather(
    into: Scalars, orders: Ints, points: Floats, row: int, source: int, bound: float
) -> None:
    """Copy the point of row `source`, or zeros for −1. Terms that it lacks are zero."""
    position = 0
    for factor in range(FACTORS):
        for j in range(orders[row, factor]):
            value = points[source, factor, j] if source >= 0 else 0.0
            into[position] = min(max(value, -bound), bound)
            position += 1


@kernel
def _load_start(
    work: Work, orders: Ints, points: Floats, row: int, start: int, twin: int, parent: int
) -> bool:
    """Put a start in `work.trial`. False if this model has no such start."""
    p = orders[row, AR]
    q = orders[row, MA]
    P = orders[row, SEASONAL_AR]
    Q = orders[row, SEASONAL_MA]
    source, bound = -1, math.inf
    if start == AT_TWIN:
        source, bound = twin, math.inf if twin == row else TWIN_BOUND
    elif start == AT_PARENT:
        source, bound = parent, PARENT_BOUND
    _gather(work.trial, orders, points, row, source, bound)
    if start == AT_TWIN:
        return twin >= 0
    if start == AT_PARENT:
        return True
    if start == AT_ZERO:
        return parent >= 0 and p + q + P + Q > 1
    # AR and MA factors that cancel, near 1 − B or 1 + B: the other optima lie along this ridge.
    if p > 0 and q > 0:
        work.trial[0] = work.trial[p] = -1.0 if start == AT_CANCELLING else 1.0
    if P > 0 and Q > 0:
        work.trial[p + q] = work.trial[p + q + P] = -1.0
    return p * q > 0 or (P * Q > 0 and start == AT_CANCELLING)


@kernel
def _store(work: Work, orders: Ints, row: int, points: Floats, coefficients: Floats) -> None:
    """Record `work.best` as a point, and as coefficients φ, θ, Φ, Θ with their usual signs."""
    position = 0
    for factor in range(FACTORS):
        order = orders[row, factor]
        for j in range(order):
            points[row, factor, j] = work.best[position + j]
            work.factors[j] = spread(math.tanh(work.best[position + j]))
            step_up(work.factors, j)
        for j in range(order):
            coefficients[row, position + j] = usual_sign(factor) * lane(work.factors[j], 0)
        position += order


@kernel
def _resume(work: Work, orders: Ints, row: int, points: Floats, coefficients: Floats) -> None:
    """The inverse of `_store`."""
    position = 0
    for factor in range(FACTORS):
        order = orders[row, factor]
        for j in range(order):
            work.factors[j] = spread(usual_sign(factor) * coefficients[row, position + j])
        step_down(work.factors, order)
        for j in range(order):
            partial = min(max(lane(work.factors[j], 0), -EDGE), EDGE)
            points[row, factor, j] = math.atanh(partial)
        position += order
