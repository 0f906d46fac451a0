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

_FIGURES = ("actual", "forecast", "statistical", "rank_one", "last_year")


class Override(NamedTuple):
    """A user's change to one period's forecast: a new value, or a change in per cent."""

    period: int
    value: float | None
    percent: float | None
    reason: str


class Rule(NamedTuple):
    """An override as it was written, which may reach several periods."""

    first: int
    last: int | None  # None if it has no end
    how: Literal["value", "percent", "add"]
    amount: float
    reason: str
    is_year: bool = False  # the amount is for its periods as a whole
    carries: int = 0  # the further periods for which the change in its last period lasts
    certain: bool = False  # the figures that it gives have no spread
    against: str = ""  # the line that takes the other side of a balance, or `none`; cash if empty
    owner: str = ""

    def turned(self) -> "Rule":
        """The rule for the line with its other sign."""
        return self if self.how == "percent" else self._replace(amount=0.0 - self.amount)

    @property
    def scales_spread(self) -> bool:
        """Whether it replaces the figure or wipes it out. Other changes only shift the limits."""
        return self.how == "value" or (self.how == "percent" and self.amount == -100)


class PastForecast(NamedTuple):
    """One run's forecast of its next period, with its widest limits."""

    period: int
    forecast: float
    lower: float
    upper: float
    level: float
    actual: float = np.nan  # as it was first reported


def with_reversed_amounts(record: Any) -> Any:
    """A named tuple of one forecast, with its figures turned and its limits changing places."""
    figures = {key: -getattr(record, key) for key in record._fields if key in _FIGURES}
    return record._replace(**figures, lower=-record.upper, upper=-record.lower)


class Direct(NamedTuple):
    """The parts of a total that were reconciled with a forecast of their sum, and that sum."""

    parts: dict[str, int]
    history: Series


@dataclass(frozen=True, slots=True)
class StoredSeries:
    """A series' history, forecast and models. One that failed has no forecast, and is not kept."""

    history: Series
    notes: tuple[Note, ...] = ()
    forecast: Forecast | None = None
    explanation: Explanation = field(default_factory=Explanation)
    models: SupportsBytes | None = None  # as `models_json` gives them
    unadjusted: Floats | None = None  # the models' own forecast, where it was then moved
    statistical: Floats | None = None  # the forecast before overrides, where there are any
    overrides: tuple[Override, ...] = ()  # what `rules` came to, period by period
    rules: tuple[Rule, ...] = ()
    formula: str = ""  # of a line that follows from others
    parts: dict[str, int] | None = None  # of a total: each series with its multiple
    direct: Direct | None = None  # what a reconciled total's own models were fitted to
    group: tuple[str, ...] = ()  # the series whose joint model made the forecast
    drivers: tuple[Series, ...] = ()  # with the future values that were assumed
    past_forecasts: tuple[PastForecast, ...] = ()  # of earlier runs
    unlikely_budgets: tuple[int, ...] = ()  # the fiscal years whose budget it will probably miss
    is_turned: bool = False  # Its models were fitted to figures with the other sign than these.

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
        """Actuals, then forecasts (if `statistical`, without overrides); NaN where neither."""
        future = self.forecast.point if self.forecast and not statistical else self.before_overrides
        return self.history.as_part(periods, future)

    def turned(self, lines: Collection[str]) -> Self:
        """The series once these lines have the other sign, which only its models do not take."""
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
        """The owner and the reason of each override of a period."""
        rules = (rule for rule in self.rules if rule.first <= period <= (rule.last or period))
        return tuple(dict.fromkeys((rule.owner, rule.reason) for rule in rules))

    def next_period_forecasts(self) -> tuple[PastForecast, ...]:
        """The past forecasts, and then this run's own forecast of its next period."""
        assert self.forecast
        level, lower, upper = self.forecast.bands[-1]
        point, low, high = (float(values[0]) for values in (self.forecast.point, lower, upper))
        latest = PastForecast(self.periods.start, point, low, high, level)
        return (*self.past_forecasts, latest) if np.isfinite(high - low) else self.past_forecasts
