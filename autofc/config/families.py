"""The `arima` and `stepwise` sections of the config."""

from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from autofc import limits
from autofc.config.base import OneOrMore, Section
from autofc.errors import ConfigError
from autofc.models.arima.grid import ArimaGrid, Estimation, Estimator, Trend
from autofc.models.stepwise.pool import StepwiseRule


def _as_range(value: Any) -> Any:
    values = list(value) if isinstance(value, list | tuple) else [value]
    if len(values) not in (1, 2):
        raise ValueError("give one order, or a range as [low, high].")
    return values[0], values[-1]


def _ascending(bounds: tuple[int, int]) -> tuple[int, int]:
    if bounds[0] > bounds[1]:
        raise ValueError(f"a range is [low, high]. Write [{bounds[1]}, {bounds[0]}].")
    return bounds


_Order = Annotated[int, Field(ge=0, le=limits.ORDER)]
_Seasonal = Annotated[int, Field(ge=0, le=limits.SEASONAL_ORDER)]
_Term = Annotated[int, Field(ge=1, le=limits.ORDER)]
_RANGE = (BeforeValidator(_as_range), AfterValidator(_ascending))
Orders = Annotated[tuple[_Order, _Order], *_RANGE]
SmallOrders = Annotated[tuple[_Seasonal, _Seasonal], *_RANGE]
Lag = Annotated[int, Field(ge=1, le=limits.LAG)]


class ArimaSection(Section):
    p: Orders = ArimaGrid.p
    d: SmallOrders = ArimaGrid.d
    q: Orders = ArimaGrid.q
    P: SmallOrders = ArimaGrid.P
    D: SmallOrders = ArimaGrid.D
    Q: SmallOrders = ArimaGrid.Q
    max_terms: Annotated[int, Field(ge=0)] | None = None
    trend: Trend = "auto"
    estimator: Estimator = "ml"
    ar_lags: OneOrMore[_Term] | None = None
    ma_lags: OneOrMore[_Term] | None = None
    fixed: dict[str, float] = Field(default_factory=dict)

    def grid(self, season: int) -> ArimaGrid:
        """The ARIMA orders to search. Setting p, q, P or Q lifts the default `max_terms` cap."""
        given = {key: value for key, value in self.given().items() if hasattr(ArimaGrid, key)}
        fixed = dict(self.fixed)
        for key, name, lags in (("p", "ar", self.ar_lags), ("q", "ma", self.ma_lags)):
            if lags is not None:
                given[key] = (max(lags, default=0),) * 2
                fixed |= {f"{name}{lag}": 0.0 for lag in range(1, given[key][0]) if lag not in lags}
        grid = ArimaGrid(**given, estimation=Estimation(self.estimator, tuple(fixed.items())))
        if self.max_terms is None and given.keys() & set("pqPQ"):
            grid = replace(grid, max_terms=None)
        if grid.estimation != Estimation() and not grid.is_pinned(season):
            orders = "p, d, q, P, D and Q" if season > 1 else "p, d and q"
            raise ConfigError(
                "`estimator`, `fixed`, `ar_lags` and `ma_lags` need one model, not a search. "
                f"Give each of {orders} one value."
            )
        if fixed.get("sigma2", 0) < 0:
            raise ConfigError("`sigma2` cannot be negative. Correct it under `fixed`.")
        if season == 1 and grid.P[0] + grid.D[0] + grid.Q[0]:
            raise ConfigError("yearly data has no seasonal terms. Remove P, D and Q from `arima`.")
        if not any(True for _ in grid.orders(None, season > 1)):
            raise ConfigError("`max_terms` leaves no ARIMA model in these ranges. Raise it.")
        return grid


class StepwiseSection(Section):
    max_lag: Lag | None = None
    forced: OneOrMore[Lag] | None = None
    min_gain: Annotated[float, Field(ge=0, lt=1)] = StepwiseRule.min_gain

    @model_validator(mode="after")
    def _forced_lags_exist(self) -> Self:
        if self.max_lag and max(self.forced or (), default=0) > self.max_lag:
            raise ValueError("a forced lag is beyond `max_lag`. Raise `max_lag`.")
        return self
