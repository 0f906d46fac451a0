"""Run models with known coefficients over a series: their errors, and their forecasts."""

import math

from autofc.arrays import Floats, Ints
from autofc.compiled import entry_kernel, kernel
from autofc.models.arima.kernels.columns import load_columns, load_impulses
from autofc.models.arima.kernels.lanes import lane, spread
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
    """Fill in the last five arguments for each row of `orders`.

    With `estimate`, which allows no future periods, `regression` is filled in too. Otherwise it
    is taken as given.
    """
    work = carve(memory, offsets)
    for row in range(orders.shape[0]):
        shape = shape_of(orders, row, season, sources, regressors)
        load_columns(work, shape, orders, row, sources, regressors)
        position = 0
        for factor in range(FACTORS):
            for _ in range(orders[row, factor]):
                work.factors[position] = spread(usual_sign(factor) * coefficients[row, position])
                position += 1
        if not estimate:
            _subtract_regression(work, shape, orders[row, TREND], regression, row)
            load_impulses(work, shape)
        run_filter(work, shape, shape.columns if estimate else 1)
        if estimate:
            remove_regressors(work, shape)
            solve_regression(work, shape)
            for column in range(1, shape.columns):
                regression[row, _slot(column, orders[row, TREND])] = lane(work.loadings[column], 0)
        _store_errors(work, shape, errors, variances, totals, row)
        last = sources[orders[row, SOURCE], shape.observed - 1]
        _solve_future(work, shape, last, centres, loadings, row)


@kernel
def _store_errors(
    work: Work, shape: Shape, errors: Floats, variances: Floats, totals: Floats, row: int
) -> None:
    """`totals` are the count of errors, their sum of squares, and the log determinant."""
    count, squares, log_determinant, product = 0.0, 0.0, 0.0, 1.0
    for t in range(shape.observed):
        variance = lane(work.variances[t], 0) if t >= shape.lost else math.nan
        errors[row, t], variances[row, t] = math.nan, 1.0
        if variance > 0.0:
            errors[row, t], variances[row, t] = lane(work.errors[t], 0), variance
            count, squares, product = count + 1, squares + errors[row, t] ** 2, product * variance
            if product > 1e200:
                log_determinant, product = log_determinant + math.log(product), 1.0
    totals[row, 0] = count
    totals[row, 1] = squares
    totals[row, 2] = log_determinant + math.log(product)


@kernel
def _slot(column: int, trend: int) -> int:
    """Where a regression table keeps the coefficient of a column."""
    return column - 1 if column <= trend else column - 1 - trend + TREND_TERMS


@kernel
def _subtract_regression(
    work: Work, shape: Shape, trend: int, regression: Floats, row: int
) -> None:
    for column in range(1, shape.columns):
        coefficient = spread(regression[row, _slot(column, trend)])
        for t in range(shape.span):
            work.data[t] = work.data[t] - coefficient * work.data[column * shape.span + t]


@kernel
def _solve_future(
    work: Work, shape: Shape, last: float, centres: Floats, loadings: Floats, row: int
) -> None:
    """Future errors are e₀ + A·(y − last), with A triangular from the impulse columns.

    So the forecast, at which they vanish, is last − A⁻¹e₀, and A⁻¹ loads them on its errors.
    """
    future = work.errors + shape.observed
    for lead in range(shape.span - shape.observed):
        diagonal = lane(future[(1 + lead) * shape.span + lead], 0)
        rise = 0.0
        for shock in range(lead + 1):
            total = 1.0 if shock == lead else 0.0
            for j in range(shock, lead):
                total -= lane(future[(1 + j) * shape.span + lead], 0) * loadings[row, j, shock]
            loadings[row, lead, shock] = total / diagonal
            rise -= loadings[row, lead, shock] * lane(future[shock], 0)
        centres[row, lead] = last + rise
