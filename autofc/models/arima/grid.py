"""Which ARIMA orders to try, and in what order to fit them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from autofc.arrays import Ints
from autofc.models.arima.kernels.workspace import FACTORS, ORDER_COLUMNS, SOURCE
from autofc.models.arima.order import Order
from autofc.models.transforms import Scale, Transform

Range = tuple[int, int]
Trend = Literal["auto", "none", "constant", "linear"]
# Each option's position in this tuple is its number of trend terms.
TRENDS: tuple[Trend, ...] = ("none", "constant", "linear")
MOST_DIFFERENCES = 2


Estimator = Literal["ml", "uls", "cls", "ols", "yule_walker"]


class Estimation(NamedTuple):
    """The estimator, and any fixed coefficients, for a model whose order the user has fixed."""

    estimator: Estimator = "ml"
    fixed: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True)
class ArimaGrid:
    """The ARIMA orders to try, as an inclusive range for each of p, d, q, P, D, Q.

    An order that is fixed has the same value at both ends of its range.
    """

    p: Range = (0, 2)
    d: Range = (0, 1)
    q: Range = (0, 2)
    P: Range = (0, 1)
    D: Range = (0, 1)
    Q: Range = (0, 1)
    max_terms: int | None = 4  # the largest p + q + P + Q allowed
    trend: Trend = "auto"
    estimation: Estimation = field(default_factory=Estimation)

    @staticmethod
    def of(order: Order) -> "ArimaGrid":
        ranges: dict[str, Any] = {key: (getattr(order, key),) * 2 for key in "pdqPDQ"}
        return ArimaGrid(**ranges, max_terms=None, trend=TRENDS[order.trend])

    @property
    def insists_on_second_differences(self) -> bool:
        return self.d[0] > 1

    def is_pinned(self, season: int) -> bool:
        ranges = [self.p, self.d, self.q] + ([self.P, self.D, self.Q] if season > 1 else [])
        return all(low == high for low, high in ranges)

    def most_observations(self, season: int) -> int:
        """An upper bound on the observations that any model's terms and differencing use up."""
        terms = sum(high for _, high in (self.p, self.q, self.P, self.Q))
        return terms + len(TRENDS) + max(self.d[1], 1) + season * max(self.D[1], 1)

    def orders(self, differencing: tuple[int, int] | None, seasonal: bool) -> Iterator[Order]:
        """Yield orders, small models first. If not `seasonal`, P, D and Q stay at their minima."""
        P, D, Q = ((low, high if seasonal else low) for low, high in (self.P, self.D, self.Q))
        shapes = sorted(itertools.product(*map(_values, (self.p, self.q, P, Q))), key=sum)
        most = max(MOST_DIFFERENCES, self.d[0] + D[0])
        pairs = [
            pair for pair in itertools.product(_values(self.d), _values(D)) if sum(pair) <= most
        ]
        for pair in [differencing] if differencing else pairs:
            for trend, shape in itertools.product(self._trends(sum(pair)), shapes):
                if self.max_terms is None or sum(shape) <= self.max_terms:
                    yield Order.of((*shape, *pair, trend))

    def _trends(self, differences: int) -> tuple[int, ...]:
        if self.trend != "auto":
            return (TRENDS.index(self.trend),)
        return {0: (1,), 1: (0, 1)}.get(differences, (0,))


@dataclass(frozen=True, eq=False)
class GridRows:
    """The candidate models of an `ArimaGrid`, as arrays with a row for each model.

    The compiled search reads these arrays. They are cached and shared between series, so do not
    modify them.
    """

    transforms: tuple[Transform, ...]
    orders: Ints
    relatives: Ints
    terms: Ints  # each row's number of AR and MA terms
    too_large: int  # the number of models left out for lack of observations


@lru_cache(maxsize=256)
def plan(
    grid: ArimaGrid, scales: tuple[Scale, ...], season: int, seasonal: bool, room: int
) -> GridRows:
    """List the candidate models: each order of `grid` with each transformation in `scales`.

    A model is left out if its terms and differencing use up more than `room` observations.
    """
    transforms = tuple(dict.fromkeys(scale.transform for scale in scales))
    wanted = dict.fromkeys(
        (*order, transforms.index(scale.transform))
        for scale in scales
        for order in grid.orders(scale.differencing, seasonal)
    )
    # Sort the models so that those that differ only in their transformation are adjacent. The
    # compiled search can then fit them together.
    turns = {order: at for at, order in enumerate(dict.fromkeys(row[:SOURCE] for row in wanted))}
    rows = [row for row in wanted if Order.of(row).observations_used(season) <= room]
    rows.sort(key=lambda row: turns[row[:SOURCE]])
    places: dict[tuple[int, ...], int] = {row: place for place, row in enumerate(rows)}
    relatives = np.full((len(rows), FACTORS + 1), -1, dtype=np.int64)
    for row, place in places.items():
        for slot, column in enumerate([*range(FACTORS), SOURCE]):
            earlier = places.get((*row[:column], row[column] - 1, *row[column + 1 :]), -1)
            relatives[place, slot] = earlier if earlier < place else -1
    orders = np.array(rows, dtype=np.int64).reshape(-1, ORDER_COLUMNS)
    terms = orders[:, :FACTORS].sum(axis=1)
    return GridRows(transforms, orders, relatives, terms, len(wanted) - len(rows))


def _values(bounds: Range) -> range:
    return range(bounds[0], bounds[1] + 1)
