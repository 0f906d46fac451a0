"""Run ARIMA models with known coefficients over a series, for one-step errors and forecasts."""

import math

from autofc.arrays import Floats, Ints
from autofc.compiled import entry_kernel, kernel
from autofc.lanes import LANES, as_scalars
from autofc.models.arima.kernels.columns import load_columns, load_impulses
from autofc.models.arima.kernels.likelihood import remove_regressors, run_filter, solve_regression
from autofc.models.arima.kernels.polynomials import usual_sign
from autofc.models.arima.kernels.workspace import (
    FACTORS,
    SOURCE,
    TREND,
    TREND_TERMS,
    Shape,
    Work,
    carve,
    shape_of,
)


@entry_kernel
def replay(
    sources: Floats,
    regressors: Floats,
    orders: Ints,
    season: int,
    coefficients: Floats,
    regression: Floats,
    estimate: bool,
    memory: Floats,
    offsets: Ints,
    errors: Floats,
    variances: Floats,
    totals: Floats,
    centres: Floats,
    loadings: Floats,
) -> None:
    """Run each model in `orders` over the series. The last five arguments receive the results.

    If `estimate` is true, `regression` is an output too, and no periods can be forecast. Otherwise
    it is an input. Adjacent rows with the same order run together, one per SIMD lane.
    """
    work, first = carve(memory, offsets), 0
    while first < len(orders):
        stop = _same_order_until(orders, first)
        shape, trend = shape_of(orders, first, season, sources, regressors), orders[first, TREND]
        load_columns(work, shape, orders, first, stop, sources, regressors)
        _load_coefficients(work, orders, coefficients, first, stop)
        if not estimate:
            _subtract_regression(work, shape, trend, regression, first, stop)
            load_impulses(work, shape)
        run_filter(work, shape, shape.columns if estimate else 1)
        if estimate:
            remove_regressors(work, shape)
            solve_regression(work, shape)
        for row in range(first, stop):
            lane = row - first
            for column in range(1, shape.columns if estimate else 0):
                regression[row, _slot(column, trend)] = as_scalars(work.loadings + column)[lane]
            _store_errors(work, shape, lane, errors, variances, totals, row)
            last = sources[orders[row, SOURCE], shape.observed - 1]
            _solve_future(work, shape, lane, last, centres, loadings, row)
        first = stop


@kernel
def _same_order_until(orders: Ints, first: int) -> int:
    """The end (exclusive) of the batch of rows that starts at `first`.

    A batch has at most `LANES` rows, which differ only in their transformation.
    """
    for row in range(first + 1, min(first + LANES, len(orders))):
        for column in range(SOURCE):
            if orders[row, column] != orders[first, column]:
                return row
    return min(first + LANES, len(orders))


@kernel
def _load_coefficients(
    work: Work, orders: Ints, coefficients: Floats, first: int, stop: int
) -> None:
    position = 0
    for factor in range(FACTORS):
        for _ in range(orders[first, factor]):
            for lane in range(LANES):
                value = coefficients[min(first + lane, stop - 1), position]
                as_scalars(work.factors + position)[lane] = usual_sign(factor) * value
            position += 1


@kernel
def _store_errors(
    work: Work, shape: Shape, lane: int, errors: Floats, variances: Floats, totals: Floats, row: int
) -> None:
    """Copy the one-step errors and variances of the model in SIMD lane `lane` to output `row`.

    `totals[row]` gets the number of errors, their sum of squares and the sum of the log variances.
    """
    count, squares, log_determinant, product = 0.0, 0.0, 0.0, 1.0
    for t in range(shape.observed):
        variance = as_scalars(work.variances + t)[lane] if t >= shape.lost else math.nan
        error = as_scalars(work.errors + t)[lane] if variance > 0.0 else math.nan
        errors[row, t], variances[row, t] = error, variance if variance > 0.0 else 1.0
        if variance > 0.0:
            count, squares, product = count + 1, squares + error * error, product * variance
            if product > 1e200:
                log_determinant, product = log_determinant + math.log(product), 1.0
    totals[row, 0] = count
    totals[row, 1] = squares
    totals[row, 2] = log_determinant + math.log(product)


@kernel
def _slot(column: int, trend: int) -> int:
    """Map a column of `work.data` to its coefficient's position in `ModelTable.regression`."""
    return column - 1 if column <= trend else column - 1 - trend + TREND_TERMS


@kernel
def _subtract_regression(
    work: Work, shape: Shape, trend: int, regression: Floats, first: int, stop: int
) -> None:
    for column in range(1, shape.columns):
        for lane in range(LANES):
            value = regression[min(first + lane, stop - 1), _slot(column, trend)]
            as_scalars(work.scratch)[lane] = value
        coefficient = work.scratch[0]
        for t in range(shape.span):
            work.data[t] = work.data[t] - coefficient * work.data[column * shape.span + t]


@kernel
def _solve_future(
    work: Work, shape: Shape, lane: int, last: float, centres: Floats, loadings: Floats, row: int
) -> None:
    """Fill in one model's point forecasts (`centres`) and forecast-error weights (`loadings`).

    The future one-step errors are linear in the future values y: e = e₀ + A·(y − last), where
    `last` is the last observation. The triangular matrix A is the filter's response to a unit
    impulse in each future period. Setting e = 0 gives the forecast, last − A⁻¹e₀. The forecast
    errors are A⁻¹e, so A⁻¹ gives their weights on the future shocks.
    """
    future = as_scalars(work.errors + shape.observed)
    for lead in range(shape.span - shape.observed):
        diagonal = future[LANES * ((1 + lead) * shape.span + lead) + lane]
        rise = 0.0
        for shock in range(lead + 1):
            total = 1.0 if shock == lead else 0.0
            for j in range(shock, lead):
                response = future[LANES * ((1 + j) * shape.span + lead) + lane]
                total -= response * loadings[row, j, shock]
            loadings[row, lead, shock] = total / diagonal
            rise -= loadings[row, lead, shock] * future[LANES * shock + lane]
        centres[row, lead] = last + rise
