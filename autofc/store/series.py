"""What a run keeps of one series for the next run."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, SupportsBytes

import numpy as np

from autofc.arrays import Floats
from autofc.notes import Note
from autofc.selection.explanation import Explanation
from autofc.selection.forecast import Forecast
from autofc.series import Series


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
        return replace(self.history, values=np.append(self.history.values, future)).as_part(periods)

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
