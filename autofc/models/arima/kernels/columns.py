"""Load the inputs of the ARIMA filters: columns for the series, trend terms and regressors.

A series with no missing values uses a fast filter, which takes differenced columns. A series with
gaps uses a filter that takes undifferenced ones, because one missing value would spoil several
differences.
"""

from autofc.arrays import Floats, Ints
from autofc.compiled import kernel
from autofc.lanes import Strip, as_scalars, spread
from autofc.models.arima.kernels.polynomials import fill
from autofc.models.arima.kernels.workspace import DIFF, SEASONAL_DIFF, SOURCE, TREND, Shape, Work


@kernel
def load_columns(
    work: Work, shape: Shape, orders: Ints, row: int, stop: int, sources: Floats, regressors: Floats
) -> None:
    """Fill `work.data` for the models in rows `row` to `stop` of `orders`, one per SIMD lane.

    Unused lanes repeat the first lane. In future periods, the series repeats its last value.
    """
    trend = orders[row, TREND]
    fill(work.difference, shape.lost + 1, 0.0)
    work.difference[0] = spread(1.0)
    for t in range(shape.span):
        work.data[t] = spread(sources[orders[row, SOURCE], min(t, shape.observed - 1)])
        for power in range(trend):
            work.data[(1 + power) * shape.span + t] = spread(t + 1.0 if power else 1.0)
        for j in range(regressors.shape[0]):
            work.data[(1 + trend + j) * shape.span + t] = spread(regressors[j, t])
    for other in range(row + 1, stop):
        for t in range(shape.span):
            value = sources[orders[other, SOURCE], min(t, shape.observed - 1)]
            as_scalars(work.data + t)[other - row] = value
    for pass_ in range(orders[row, DIFF] + orders[row, SEASONAL_DIFF]):
        lag = 1 if pass_ < orders[row, DIFF] else shape.season
        _difference(work.difference, shape.lost + 1, lag)
        for column in range(shape.columns):
            values = work.data + column * shape.span
            is_trend = 1 <= column <= trend  # trend terms are defined on the differenced scale
            if shape.gaps and is_trend:
                _integrate(values, shape.span, lag)
            elif not shape.gaps and not is_trend:
                _difference(values, shape.span, lag)


@kernel
def load_impulses(work: Work, shape: Shape) -> None:
    """Fill column j with a unit impulse in the j-th future period, differenced like the series."""
    reach = 0 if shape.gaps else shape.lost
    for start in range(shape.observed, shape.span):
        values = work.data + (1 + start - shape.observed) * shape.span
        for t in range(start, shape.span):
            values[t] = work.difference[t - start] if t - start <= reach else spread(0.0)


@kernel
def _difference(values: Strip, count: int, lag: int) -> None:
    for t in range(count - 1, lag - 1, -1):
        values[t] = values[t] - values[t - lag]


@kernel
def _integrate(values: Strip, count: int, lag: int) -> None:
    for t in range(lag, count):
        values[t] = values[t] + values[t - lag]
