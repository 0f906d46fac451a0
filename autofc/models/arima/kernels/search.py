"""Fit a whole table of ARIMA orders in one compiled call."""

import math

from autofc.arrays import Floats, Ints
from autofc.compiled import entry_kernel, kernel
from autofc.lanes import Scalars, lane, spread
from autofc.models.arima.kernels.columns import load_columns
from autofc.models.arima.kernels.optimiser import MAX_COORDINATE, minimise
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

# The optimiser's starting points, in the order tried. A model's twin is the same order under
# another transformation, and a parent is the same model with one AR or MA term fewer.
AT_TWIN, AT_PARENT, AT_ZERO, AT_CANCELLING, AT_OPPOSITE = range(5)
# The effort spent on fitting a model. THOROUGH tries every starting point. ROUGH tries one, with a
# loose tolerance. BORROWED fits nothing: it copies the coefficients of the same order under another
# transformation, or failing that, of the best model with one term fewer.
THOROUGH, ROUGH, BORROWED = range(3)
# The column of `relatives` (see `search`) that gives the row of a model's twin: the same order
# fitted under another transformation of the data.
TWIN = FACTORS
# A starting point copied from another model is clipped to these bounds. The parameters pass through
# tanh, which is so flat further out that the optimiser could stall.
PARENT_BOUND, TWIN_BOUND = 1.5, 2.0
EDGE = math.tanh(MAX_COORDINATE)
# The log-likelihood tolerance of a ROUGH fit. An error this large changes the model's weight in the
# combined forecast by about 1%.
ROUGH_TOLERANCE = 0.1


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
    """Fit the ARIMA models in rows `first` to `stop` of `orders`.

    Each model's results go in its row of `points` (its parameters in the optimiser's coordinates),
    `squares` (the sum of squares that was minimised) and `coefficients`.

    `relatives[row]` holds the row numbers of related earlier models, with −1 where there is none.
    The first four are the parents: the models with one AR, MA, seasonal AR or seasonal MA term
    fewer. The last is the twin: the same model under another transformation. A row that is its own
    twin resumes from its current coefficients.

    Models with both AR and MA terms often have several optima, so a row without a twin tries
    several starting points. No fitted model ends up worse than one nested in it. `efforts` gives
    each row's effort: THOROUGH, ROUGH or BORROWED.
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
    """Copy row `source`'s parameters to `into`, clipped to ±`bound`.

    Terms that the source lacks are zero, as are all terms if `source` is −1.
    """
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
    """Put a starting point in `work.trial`. Returns False if `start` does not suit this model."""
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
    # Start with AR and MA factors that cancel, both near 1 − B or both near 1 + B. The likelihood
    # has a ridge where they cancel, and other optima lie along it.
    if p > 0 and q > 0:
        work.trial[0] = work.trial[p] = -1.0 if start == AT_CANCELLING else 1.0
    if P > 0 and Q > 0:
        work.trial[p + q] = work.trial[p + q + P] = -1.0
    return p * q > 0 or (P * Q > 0 and start == AT_CANCELLING)


@kernel
def _store(work: Work, orders: Ints, row: int, points: Floats, coefficients: Floats) -> None:
    """Store the optimiser's best parameters, `work.best`, as the results for `row`.

    `points` gets them unchanged. `coefficients` gets them converted to the ARIMA coefficients φ, θ,
    Φ, Θ, with their usual signs.
    """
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
    """Convert a row's coefficients φ, θ, Φ, Θ back to the optimiser's coordinates in `points`."""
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
