"""The exhaustive search of an ARIMA grid."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.errors import counted
from autofc.models.arima.fit import ArimaFit
from autofc.models.arima.grid import ArimaGrid, GridRows, plan
from autofc.models.arima.kernels.search import BORROWED, ROUGH, THOROUGH, TWIN, search
from autofc.models.arima.kernels.workspace import (
    DIFF,
    FACTORS,
    SEASONAL_DIFF,
    SOURCE,
    TREND,
    allocate,
)
from autofc.models.arima.linear import LinearFit, LinearPool
from autofc.models.arima.order import SPARE_OBSERVATIONS
from autofc.models.arima.table import ModelTable
from autofc.models.candidates import Rejection
from autofc.models.history import History, departures
from autofc.models.innovations import Innovations
from autofc.models.transforms import Scale

# The optimiser stops when the log-likelihood can gain less than the tolerance. The first is used
# when ranking models, and the second for a final fit.
SEARCH_TOLERANCE, FINAL_TOLERANCE = 2e-3, 1e-9
# The most work given to one call of the compiled search, so that it returns within a second. Work
# is measured as the number of models × the series' length × (1 + highest AR or MA order)³.
MAX_WORK_PER_CALL = 2_000_000
LARGE_MODEL = 4  # a model with at least this many AR and MA terms counts as large
_RESOLUTION = 2.0**29


@dataclass
class ArimaPool(LinearPool):
    refined: Flags
    # True for each model whose fit is only approximate. That is good enough to give it a weight in
    # the combined forecast, but not to rank it against other models.
    rough: Flags
    relatives: Ints

    family = "arima"

    def fit(self, row: int) -> LinearFit:
        return ArimaFit(self.table.take([row]), self.history)

    def refine(self, rows: Ints) -> Ints:
        if self.rough[rows].any():
            return self._search_again(rows[self.rough[rows]])
        rows = rows[~self.refined[rows]]
        if len(rows):
            table, innovations = self._polish(rows)
            transforms = tuple(dict.fromkeys(self.table.transforms + table.transforms))
            sources = [transforms.index(table.transform_of(row)) for row in range(len(rows))]
            self.table = replace(self.table, transforms=transforms, orders=self.table.orders.copy())
            self.table.orders[rows, SOURCE] = sources
            self._put(rows, table, innovations)
            self.refined[rows] = True
        return rows

    def _search_again(self, contenders: Ints) -> Ints:
        """Replace approximate fits with thorough ones, and return the rows that were replaced.

        This covers every model with the same differencing (d, D) as a row in `contenders`.
        """
        orders = self.table.orders
        differencing = 10 * orders[:, DIFF] + orders[:, SEASONAL_DIFF]
        rows = np.flatnonzero(np.isin(differencing, differencing[contenders]))
        # A model's relatives are the similar models that give its fit a starting point. They have
        # the same d and D as the model, so they are all in `rows`.
        relatives = self.relatives[rows]
        table, changed = self.table.take(rows), self.rough[rows]
        _search(table, self.history, np.where(relatives < 0, -1, rows.searchsorted(relatives)))
        rows = rows[changed]
        self._put(rows, *table.take(np.flatnonzero(changed)).completed(self.history))
        self.rough[rows] = False
        return rows

    def _put(self, rows: Ints, table: ModelTable, innovations: Innovations) -> None:
        self.table.coefficients[rows] = table.coefficients
        self.table.regression[rows] = table.regression
        self.table.sigmas[rows] = table.sigmas
        self.innovations.put(rows, innovations)

    def _polish(self, rows: Ints) -> tuple[ModelTable, Innovations]:
        return refit(self.table.take(rows), self.history)


def refit(table: ModelTable, history: History) -> tuple[ModelTable, Innovations]:
    """Refit the table's models to full precision, starting from their current coefficients."""
    relatives = np.full((len(table), FACTORS + 1), -1, dtype=np.int64)
    relatives[:, TWIN] = np.arange(len(table))
    _search(table, history, relatives, FINAL_TOLERANCE)
    return table.completed(history)


def search_grid(
    history: History, scales: tuple[Scale, ...], grid: ArimaGrid, economical: bool = False
) -> ArimaPool:
    """Fit every ARIMA order in the grid under every transformation in `scales`.

    `economical` saves time by fitting some models only approximately: those of transformed data,
    and those whose differencing is not what the statistical tests suggest. `ArimaPool.refine`
    refits such a model if it ranks well.
    """
    regressors = len(history.estimated)
    room = len(history.observed) - regressors - SPARE_OBSERVATIONS
    # `room` is how many observations a model may use up. Capping it at what the largest model needs
    # gives all long series the same arguments to `plan`, whose result is cached.
    room = min(room, grid.most_observations(history.season))
    laid = plan(grid, scales, history.season, history.shows_season, room)
    table, terms = ModelTable.blank(laid.transforms, laid.orders, regressors), laid.terms
    efforts = np.full(len(terms), THOROUGH)
    if economical:
        efforts = _efforts(laid, history.differencing, grid.insists_on_second_differences)
    _search(table, history, laid.relatives, efforts=efforts)
    parameters = terms + laid.orders[:, TREND] + regressors
    reason = f"too many terms for {len(history.observed)} observations"
    rejected = [Rejection(counted(laid.too_large, "ARIMA model"), reason)] if laid.too_large else []
    fitted = history, *table.completed(history), terms, parameters, rejected
    return ArimaPool(*fitted, terms == 0, (efforts != THOROUGH) & (terms > 0), laid.relatives)


@lru_cache(maxsize=256)
def _efforts(laid: GridRows, plain: tuple[int, int], weighs_all: bool) -> Ints:
    """How much effort to spend on fitting each model: THOROUGH, ROUGH or BORROWED.

    A model of untransformed data whose differencing (d, D) equals `plain` gets a THOROUGH fit. The
    others get a ROUGH fit, except the least useful, which are BORROWED: they only copy a similar
    model's coefficients. These are:

    - With three transformations, all models under the second and large models under the first,
      because the third gives much the same forecast.
    - Models with d = 2 that can copy the same order under an earlier transformation, because they
      get no weight in the combined forecast. `weighs_all` turns this rule off.
    """
    orders, twins = laid.orders, laid.relatives[:, TWIN]
    transformed = np.array([transform.power != 1 for transform in laid.transforms])[
        orders[:, SOURCE]
    ]
    rough = departures(plain, orders[:, DIFF], orders[:, SEASONAL_DIFF], transformed) > 0
    has_twin, is_twin = twins >= 0, np.zeros(len(orders) + 1, bool)
    is_twin[twins] = True
    is_large = laid.terms >= LARGE_MODEL
    is_weightless = (orders[:, DIFF] > 1) & (not weighs_all)
    borrows = is_twin[:-1] & (has_twin | is_large) | has_twin & is_weightless
    return np.where(rough, np.where(borrows, BORROWED, ROUGH), THOROUGH)


def _search(
    table: ModelTable,
    history: History,
    relatives: Ints,
    tolerance: float = SEARCH_TOLERANCE,
    efforts: Ints | None = None,
) -> None:
    """Fill in the table's AR and MA coefficients."""
    history = history.free
    efforts = np.full(len(table), THOROUGH) if efforts is None else efforts
    points = np.zeros((len(table), FACTORS, table.orders[:, :FACTORS].max(initial=0)))
    memory = allocate(table.orders, history.season, len(history), 0, len(history.regressors))
    given = _unit_free(table, history), history.design(), table.orders, history.season, relatives
    results = points, np.empty(len(table)), table.coefficients
    step = max(1, MAX_WORK_PER_CALL // (len(history) * (1 + points.shape[2]) ** 3))
    for first in range(0, len(table), step):  # Python handles Ctrl-C only between calls
        search(*given, tolerance, efforts, first, min(first + step, len(table)), *memory, *results)


def _unit_free(table: ModelTable, history: History) -> Floats:
    """The transformed series, rescaled and rounded so that it is identical in any units.

    AR and MA estimates do not depend on units, but the optimiser's path over a flat likelihood
    does depend on rounding. Nine digits of the range are far more than any estimate needs.
    """
    sources = history.under(table.transforms)
    orders = table.orders.T
    if np.count_nonzero(orders[DIFF] | orders[SEASONAL_DIFF] | orders[TREND]) == len(table):
        # Every model has a difference or a mean, so subtracting the first value changes no fit.
        sources = sources - sources[:, :1]
    sizes = np.fmax.reduce(np.abs(sources), axis=1, keepdims=True)
    return np.rint(sources / np.where(sizes > 0, sizes, 1.0) * _RESOLUTION) / _RESOLUTION
