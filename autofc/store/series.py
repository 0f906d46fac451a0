"""What a run keeps of one series for the next run."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self, SupportsBytes

import numpy as np

from autofc.arrays import Floats
from autofc.formulas.signs import turned_parts
from autofc.notes import Note
from autofc.selection.explanation import Explanation
from autofc.selection.forecast import Forecast
from autofc.series import Series, minus

_AMOUNT_FIELDS = ("actual", "forecast", "statistical", "rank_one", "last_year")


class Override(NamedTuple):
    """A user's change to one period's forecast: a new value, or a change in per cent."""

    period: int
    value: float | None
    percent: float | None
    reason: str


class Rule(NamedTuple):
    """An override as the user wrote it, which may cover several periods."""

    first: int
    last: int | None  # None if the override runs to the end of the forecast
    how: Literal["value", "percent", "add"]
    amount: float
    reason: str
    # True if `amount` is for all the periods together, such as a year, and not for each period.
    is_year: bool = False
    carries: int = 0  # the number of periods after `last` for which the change persists
    certain: bool = False  # The overridden figures have no uncertainty.
    # The line that takes the other side of the double entry. An empty string means cash, and "none"
    # means that no other line changes.
    against: str = ""
    owner: str = ""

    def turned(self) -> "Rule":
        """The override that has the same effect once the line's sign is reversed."""
        return self if self.how == "percent" else self._replace(amount=0.0 - self.amount)

    @property
    def scales_spread(self) -> bool:
        """Whether the override rescales the prediction interval, instead of only shifting it."""
        return self.how == "value" or (self.how == "percent" and self.amount == -100)


class PastForecast(NamedTuple):
    """An earlier run's one-period-ahead forecast, with its widest prediction interval."""

    period: int
    forecast: float
    lower: float
    upper: float
    level: float
    actual: float = np.nan  # the actual as first reported, before any restatement


def with_reversed_amounts(record: Any) -> Any:
    """Reverse the sign of a forecast record, such as a `PastForecast`.

    Its amounts are negated, and the lower and upper ends of its prediction interval swap places.
    """
    figures = {key: -getattr(record, key) for key in record._fields if key in _AMOUNT_FIELDS}
    return record._replace(**figures, lower=-record.upper, upper=-record.lower)


class Direct(NamedTuple):
    """The data behind a total that was forecast by its own models as well as from its parts.

    The two forecasts are then reconciled. `parts` maps each component series to its multiplier, and
    `history` is their sum, to which the total's own models were fitted.
    """

    parts: dict[str, int]
    history: Series


@dataclass(frozen=True, slots=True)
class StoredSeries:
    """A series' history, forecast and models. A failed series has no forecast and is not saved."""

    history: Series
    notes: tuple[Note, ...] = ()
    forecast: Forecast | None = None
    explanation: Explanation = field(default_factory=Explanation)
    models: SupportsBytes | None = None  # the fitted models, as JSON from `models_json`
    # The models' own point forecast, if reconciliation or overrides may have changed it since.
    unadjusted: Floats | None = None
    statistical: Floats | None = None  # the forecast before overrides, if any affect it
    overrides: tuple[Override, ...] = ()  # the effect of `rules` in each period
    rules: tuple[Rule, ...] = ()
    formula: str = ""  # the formula, if the line is calculated from other lines
    parts: dict[str, int] | None = None  # for a total, each component series and its multiplier
    # Set if the line is a total that has its own models, and was reconciled with its parts.
    direct: Direct | None = None
    # If a multivariate model such as a VAR made the forecast, the names of its series.
    group: tuple[str, ...] = ()
    drivers: tuple[Series, ...] = ()  # each driver's history and assumed future values
    past_forecasts: tuple[PastForecast, ...] = ()  # earlier runs' one-period-ahead forecasts
    unlikely_budgets: tuple[int, ...] = ()  # fiscal years whose budget will probably be missed
    # True if the stored models were fitted to the negative of the figures held here.
    is_turned: bool = False

    @property
    def name(self) -> str:
        return self.history.name

    @property
    def periods(self) -> range:
        """The periods that are forecast."""
        first = self.history.last + 1
        return range(first, first + (len(self.forecast.point) if self.forecast else 0))

    @property
    def span(self) -> range:
        """The periods of the history and of the forecast."""
        return range(self.history.start, self.periods.stop)

    @property
    def as_modelled(self) -> Floats | None:
        """The forecast before reconciliation and overrides."""
        if self.forecast and self.unadjusted is None:
            return self.forecast.point
        return self.unadjusted

    @property
    def before_overrides(self) -> Floats:
        """The forecast as it would be with no override anywhere."""
        if self.statistical is not None:
            return self.statistical
        return self.forecast.point if self.forecast else np.empty(0)

    def path(self, periods: range, statistical: bool = False) -> Floats:
        """The actuals and forecasts over `periods`, with NaN where there is neither.

        If `statistical` is true, the forecasts are those before any overrides.
        """
        future = self.forecast.point if self.forecast and not statistical else self.before_overrides
        return self.history.as_part(periods, future)

    def turned(self, lines: Collection[str]) -> Self:
        """A copy of this series, updated for a reversal of the sign of each line in `lines`.

        If this series is one of them, its figures are negated. If it is a total, the multipliers of
        its parts are changed to match. The stored models are left as they are.
        """
        name, direct, forecast = self.name, self.direct, self.forecast
        parts = self.parts and turned_parts(name, self.parts, lines)
        if direct:
            history = direct.history.turned() if name in lines else direct.history
            direct = Direct(turned_parts(name, direct.parts, lines), history)
        if name not in lines:
            return replace(self, parts=parts, direct=direct)
        if forecast:
            sides = 0.0 - forecast.upper, 0.0 - forecast.lower
            forecast = Forecast(0.0 - forecast.point, forecast.levels, *sides, forecast.correlation)
        return replace(
            self, history=self.history.turned(), forecast=forecast, parts=parts, direct=direct,
            unadjusted=minus(self.unadjusted), statistical=minus(self.statistical),
            overrides=tuple(o._replace(value=o.value and -o.value) for o in self.overrides),
            rules=tuple(rule.turned() for rule in self.rules),
            past_forecasts=tuple(map(with_reversed_amounts, self.past_forecasts)),
            is_turned=not self.is_turned,
        )  # fmt: skip

    def authors(self, period: int) -> tuple[tuple[str, str], ...]:
        """An (owner, reason) pair for each override that covers `period`, without duplicates."""
        rules = (rule for rule in self.rules if rule.first <= period <= (rule.last or period))
        return tuple(dict.fromkeys((rule.owner, rule.reason) for rule in rules))

    def next_period_forecasts(self) -> tuple[PastForecast, ...]:
        """Earlier runs' one-period-ahead forecasts, followed by this run's."""
        assert self.forecast
        level, lower, upper = self.forecast.bands[-1]
        point, low, high = (float(values[0]) for values in (self.forecast.point, lower, upper))
        latest = PastForecast(self.periods.start, point, low, high, level)
        return (*self.past_forecasts, latest) if np.isfinite(high - low) else self.past_forecasts
