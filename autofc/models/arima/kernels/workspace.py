"""Working memory for the compiled ARIMA routines, allocated once for a whole grid of models."""

import math
import threading
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.compiled import entry_kernel, kernel
from autofc.lanes import LANES, Scalars, Strip, as_scalars, as_strip

# The columns of the `orders` array, which has a row for each model. The first four hold the degrees
# of the model's four polynomial factors, in the order that their coefficients are stored.
AR, MA, SEASONAL_AR, SEASONAL_MA, DIFF, SEASONAL_DIFF, TREND, SOURCE = range(8)
FACTORS = 4
ORDER_COLUMNS = 8
TREND_TERMS = 2  # a constant and a slope in the differenced series


class Shape(NamedTuple):
    """One ARIMA model's orders, and the sizes of the arrays needed to fit it to one series."""

    p: int
    q: int
    P: int
    Q: int
    season: int
    ar_degree: int
    ma_degree: int
    lost: int  # observations used up by differencing
    scored: int  # observations that have a one-step error
    observed: int  # periods of history
    span: int  # periods of history plus periods to forecast
    columns: int  # the number of data columns: the series, its trend terms and its regressors
    has_constant: bool  # whether the model has a constant term, which is then data column 1
    gaps: bool


class Work(NamedTuple):
    factors: Strip  # the AR, MA, seasonal AR and seasonal MA coefficients, in that order
    ar: Strip
    ma: Strip
    difference: Strip
    full_ar: Strip  # the AR polynomial times the differencing polynomial
    scratch: Strip
    ar_covariances: Strip
    autocovariances: Strip
    gain: Strip
    change: Strip
    covariance: Strip
    diffuse: Strip
    states: Strip  # a Kalman state vector for each column of `data`
    data: Strip  # the series, its trend terms and its regressors, as columns of `Shape.span` values
    errors: Strip  # standardised one-step errors, laid out like the data
    variances: Strip  # the one-step error variances; NaN where a period has no error
    # The coefficients from regressing each column of `errors` on the later ones, by Gram-Schmidt.
    loadings: Strip
    residuals: Strip  # the optimiser's residuals and their derivatives
    # The residuals at the parameters `trial`, copied to every SIMD lane for finite differencing.
    base: Strip
    products: Strip  # cross-products of residuals and derivatives
    best: Scalars  # the best optimum found so far, over all starting points
    point: Scalars
    trial: Scalars
    step: Scalars
    cholesky: Scalars


_threads = threading.local()  # each thread keeps its working memory between calls


def allocate(
    orders: Ints, season: int, observed: int, horizon: int, regressors: int
) -> tuple[Floats, Ints]:
    """Memory for the largest model in `orders`, and where each field of `Work` starts."""
    starts, size = _layout(*_largest(orders, season), observed, horizon, regressors)
    if len(getattr(_threads, "memory", ())) < size:
        memory = np.empty(size + LANES)
        # Align the start of the memory, since loads that straddle a cache line are much slower.
        _threads.memory = memory[-memory.ctypes.data // 8 % LANES :]
    return _threads.memory, starts


@entry_kernel
def _largest(orders: Ints, season: int) -> tuple[int, int]:
    """The largest number of coefficients, and the largest total lag degree, of any model."""
    count = degree = 0
    for row in range(len(orders)):
        regular = orders[row, AR] + orders[row, MA]
        seasonal = orders[row, SEASONAL_AR] + orders[row, SEASONAL_MA]
        lost = orders[row, DIFF] + season * orders[row, SEASONAL_DIFF]
        count = max(count, regular + seasonal)
        degree = max(degree, regular + season * seasonal + lost)
    return count, degree


@lru_cache(maxsize=4096)
def _layout(
    count: int, degree: int, observed: int, horizon: int, regressors: int
) -> tuple[Ints, int]:
    count, degree, fitted = count + LANES, degree + 3, 1 + TREND_TERMS + regressors
    columns, span = max(fitted, 1 + horizon), observed + horizon
    sizes = [count] + [2 * degree] * 9 + [degree**2] * 2 + [columns * degree]
    sizes += [columns * span] * 2 + [span, fitted**2, count * span, span, count**2]
    sizes += [count] * 4 + [count**2]
    starts = np.array([0, *accumulate(sizes)], dtype=np.int64)
    return starts, int(starts[-1]) * LANES


@kernel
def carve(memory: Floats, starts: Ints) -> Work:
    base = as_strip(memory)
    return Work(
        base + starts[0], base + starts[1], base + starts[2], base + starts[3],
        base + starts[4], base + starts[5], base + starts[6], base + starts[7],
        base + starts[8], base + starts[9], base + starts[10], base + starts[11],
        base + starts[12], base + starts[13], base + starts[14], base + starts[15],
        base + starts[16], base + starts[17], base + starts[18], base + starts[19],
        as_scalars(base + starts[20]), as_scalars(base + starts[21]), as_scalars(base + starts[22]),
        as_scalars(base + starts[23]), as_scalars(base + starts[24]),
    )  # fmt: skip


@kernel
def shape_of(orders: Ints, row: int, season: int, sources: Floats, regressors: Floats) -> Shape:
    p, q = orders[row, AR], orders[row, MA]
    P, Q = orders[row, SEASONAL_AR], orders[row, SEASONAL_MA]
    lost = orders[row, DIFF] + season * orders[row, SEASONAL_DIFF]
    observed, span = sources.shape[1], regressors.shape[1]
    columns = 1 + orders[row, TREND] + regressors.shape[0]
    known = 0
    for t in range(observed):
        known += not math.isnan(sources[orders[row, SOURCE], t])
    return Shape(
        p, q, P, Q, season, p + season * P, q + season * Q, lost, max(known - lost, 1), observed,
        span, columns, orders[row, TREND] > 0, known < observed,
    )  # fmt: skip
