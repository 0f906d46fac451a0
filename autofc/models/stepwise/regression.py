"""Stepwise regression of a series on its own lags, by forward selection.

Any `forced` lags are tried first. Each later step tries the lag that explains the most variance.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.compiled import entry_kernel, kernel
from autofc.errors import SeriesError
from autofc.models.candidates import Coefficient, Step

ROWS_PER_COEFFICIENT = 3
# A lag is collinear, and is never selected, if the lags already in the regression explain all but
# this share of its sum of squares.
COLLINEAR = 1e-10


class Regression(NamedTuple):
    """The result of one stepwise regression.

    `swept` is the matrix of cross-products after `_sweep` has been applied for each selected lag.
    The coefficients' standard errors come from it.
    """

    intercept: float
    slopes: Floats  # the coefficients of lags 1 to max_lag; zero where left out
    sigma: float
    rows: int
    tried: Floats  # a row for each lag tried, with the fields of `Step`
    means: Floats  # the mean of the dependent variable, then of each lag
    swept: Floats

    @property
    def lags(self) -> list[int]:
        return sorted([int(lag) for lag, _, _, entered in self.tried.tolist() if entered])

    @property
    def trace(self) -> tuple[Step, ...]:
        steps = self.tried.tolist()
        return tuple(Step(int(lag), bool(a), share, bool(b)) for lag, a, share, b in steps)

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        lags = self.lags
        inverse, means = -self.swept[lags][:, lags], self.means[lags]
        variances = np.append(1 / self.rows + means @ inverse @ means, inverse.diagonal())
        estimates = [self.intercept, *(float(self.slopes[lag - 1]) for lag in lags)]
        names = ["intercept", *(f"lag{lag}" for lag in lags)]
        return tuple(map(Coefficient, names, estimates, (self.sigma * np.sqrt(variances)).tolist()))


class Regressions(NamedTuple):
    """Stepwise regressions with the same `max_lag`. Each array has an entry per regression."""

    counts: Ints  # the number of rows without missing values
    steps: Ints
    intercepts: Floats
    sigmas: Floats
    # Three rows per regression: the means, the slopes, and each lag's threshold for collinearity.
    vectors: Floats
    swept: Floats
    tried: Floats

    @property
    def slopes(self) -> Floats:
        return self.vectors[:, 1, 1:]

    def one(self, at: int) -> Regression:
        counts, steps, intercepts, sigmas, vectors, swept, tried = (column[at] for column in self)
        estimates = float(intercepts), vectors[1, 1:], float(sigmas)
        return Regression(*estimates, int(counts), tried[:steps], vectors[0], swept)


def lagged(values: Floats, max_lag: int) -> Floats:
    """The data for a regression on lags: a row of (value, lag 1, …, lag `max_lag`) per period.

    Time is the last axis of `values`. The first `max_lag` periods lack some lags, and get no row.
    """
    return values.take(_lag_places(values.shape[-1], max_lag), -1)


@lru_cache(maxsize=1024)
def _lag_places(length: int, max_lag: int) -> Ints:
    return np.arange(max_lag, length)[:, None] - np.arange(max_lag + 1)


def regress(
    rows: Floats, forced: tuple[int, ...], min_gain: float, most: int | None = None
) -> Regression:
    """Regress column 0 on the other columns by forward selection. Rows with gaps are dropped.

    `most` limits how many columns are selected. By default there must be three rows of data for
    each coefficient.
    """
    found = regress_each(rows[None], forced, min_gain, most).one(0)
    if most is None and (reason := shortage(found.rows)):
        raise SeriesError(reason)
    return found


def shortage(count: int) -> str:
    """The message for when `count` complete rows are too few to fit one lag; otherwise empty."""
    needed = 2 * ROWS_PER_COEFFICIENT
    return f"only {count} complete rows; it needs {needed}" if count < needed else ""


def regress_each(
    tables: Floats, forced: tuple[int, ...], min_gain: float, most: int | None = None
) -> Regressions:
    """Run forward selection on each of a stack of tables, without checking for too few rows."""
    count, _, size = tables.shape
    found = Regressions(
        np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count), np.empty(count),
        np.zeros((count, 3, size)), np.zeros((count, size, size)),
        np.zeros((count, size + len(forced), 4)),
    )  # fmt: skip
    most = -1 if most is None else most
    _regress_each(np.ascontiguousarray(tables), np.array(forced, np.int64), min_gain, most, *found)
    return found


@entry_kernel
def _regress_each(
    tables: Floats,
    forced: Ints,
    min_gain: float,
    most: int,
    counts: Ints,
    steps: Ints,
    intercepts: Floats,
    sigmas: Floats,
    vectors: Floats,
    swept: Floats,
    tried: Floats,
) -> None:
    """Run forward selection on each table.

    `counts` and the arguments after it are output arrays: the fields of `Regressions`, in order.
    """
    for at in range(len(tables)):
        means, slopes, least, matrix = vectors[at, 0], vectors[at, 1], vectors[at, 2], swept[at]
        count = counts[at] = _cross_products(tables[at], means, matrix)
        for lag in range(len(matrix)):
            least[lag] = COLLINEAR * matrix[lag, lag]
        room = count // ROWS_PER_COEFFICIENT - 1 if most < 0 else most
        steps[at], entered = _select(matrix, least, forced, min_gain, room, tried[at])
        intercepts[at] = means[0]
        for step in range(steps[at]):
            if tried[at, step, 3]:
                lag = int(tried[at, step, 0])
                slopes[lag] = matrix[0, lag]
                intercepts[at] -= slopes[lag] * means[lag]
        sigmas[at] = math.sqrt(max(matrix[0, 0], 0.0) / (count - entered - 1))


@kernel
def _cross_products(rows: Floats, means: Floats, products: Floats) -> int:
    """Fill in the columns' `means` and centred cross-`products`, by Welford's algorithm.

    Rows with a missing value are skipped. Returns the number of rows used.
    """
    count, size = 0, rows.shape[1]
    for row in range(len(rows)):
        total = 0.0
        for i in range(size):
            total += rows[row, i]
        if total == total:
            count += 1
            for i in range(size):
                moved = (rows[row, i] - means[i]) * (1.0 - 1.0 / count)
                for j in range(size):
                    products[i, j] += moved * (rows[row, j] - means[j])
            for i in range(size):
                means[i] += (rows[row, i] - means[i]) / count
    return count


@kernel
def _select(
    swept: Floats, least: Floats, forced: Ints, min_gain: float, most: int, tried: Floats
) -> tuple[int, int]:
    """Add lags to the regression one at a time: the `forced` lags first, then the best others.

    A lag is added only if it explains at least a further `min_gain` share of the total sum of
    squares. Returns the number of lags tried and the number added.
    """
    total, steps, entered = swept[0, 0], 0, 0
    while entered < most and total > 0.0:
        is_forced = steps < len(forced)
        best, share = 0, -1.0
        for lag in range(1, len(swept)):
            # Adding a lag makes its diagonal entry negative, so this test also skips the lags that
            # are already in the regression.
            if swept[lag, lag] > least[lag] and (not is_forced or lag == forced[steps]):
                explained = swept[0, lag] / swept[lag, lag] * swept[0, lag] / total
                if explained > share + 1e-12:
                    best, share = lag, explained
        if best == 0 and not is_forced:
            break
        enters = best > 0 and share >= min_gain
        tried[steps, 0] = forced[steps] if is_forced else best
        tried[steps, 1], tried[steps, 2], tried[steps, 3] = is_forced, max(share, 0.0), enters
        steps += 1
        if enters:
            _sweep(swept, best)
            entered += 1
        elif not is_forced:
            break
    return steps, entered


@kernel
def _sweep(matrix: Floats, k: int) -> None:
    """The symmetric sweep operator: regress every other variable on variable k."""
    pivot = matrix[k, k]
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            if i != k and j != k:
                matrix[i, j] -= matrix[i, k] / pivot * matrix[k, j]
    for i in range(len(matrix)):
        matrix[i, k] = matrix[k, i] = matrix[i, k] / pivot
    matrix[k, k] = -1.0 / pivot
