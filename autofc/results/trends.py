"""Each line's exponential and linear trends, over its latest periods and over all of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from autofc import limits
from autofc.arrays import Floats, Ints
from autofc.errors import counted, listing
from autofc.notes import Note, failure, status_of, warning, without_markup, worst_first
from autofc.periods import Calendar
from autofc.runs.plan import Plan
from autofc.series import Series
from autofc.stats.trend import TrendLine, fit_line, trend_terms
from autofc.tabular import Row, Table

# The lengths of the trend windows, in periods, keyed by the number of periods in a year.
WINDOWS = {12: (24, 36, 48, 60), 4: (8, 12, 16, 20), 1: (5, 7, 10, 15)}
COLUMNS = (
    "series", "periods", "annual_trend", "standard_error", "r_squared", "durbin_watson",
    "linear_annual_change", "linear_standard_error", "linear_r_squared", "linear_durbin_watson",
    "first_period", "last_period", "observations", "notes",
)  # fmt: skip


class Figures(NamedTuple):
    """The reported figures of one trend fit, with NaN for any that are not available."""

    trend: float = np.nan  # change per year: a fraction if exponential, an amount if linear
    standard_error: float = np.nan
    r_squared: float = np.nan
    durbin_watson: float = np.nan
    level: float = np.nan  # the fitted value at the last period, without seasonality
    seasonal: tuple[float, ...] = ()  # seasonal factors if exponential, seasonal amounts if linear


class Window(NamedTuple):
    """The trend fits to a series' latest `periods`, of which `observations` have a figure."""

    periods: range
    observations: int
    exponential: Figures | None = None
    linear: Figures | None = None


@dataclass(frozen=True)
class TrendData:
    """A series prepared for trend regression, with a row for each period that has a figure."""

    series: Series
    calendar: Calendar

    @property
    def periods(self) -> Ints:
        return self.series.start + np.flatnonzero(~np.isnan(self.series.values))

    @property
    def values(self) -> Floats:
        return self.series.values[self.periods - self.series.start]

    @property
    def sign(self) -> int:
        """The sign of the last figure. Values are multiplied by it before their logs are taken."""
        return -1 if self.series.values[-1] < 0 else 1

    @property
    def logs(self) -> Floats:
        sizes = self.sign * self.values
        return np.log(np.where(sizes > 0, sizes, np.nan))

    @property
    def terms(self) -> Floats:
        return trend_terms(self.periods - self._year_start, self.calendar.season)

    @property
    def seasons(self) -> list[str]:
        """The names of the months or quarters that have a figure, in fiscal year order."""
        places = np.unique((self.periods - self._year_start) % self.calendar.season).tolist()
        return [self.calendar.season_name(self._year_start + place) for place in places]

    @property
    def _year_start(self) -> int:
        """The first period of the fiscal year in which the series ends."""
        return self.calendar.periods_of_year(self.calendar.fiscal_year(self.series.last)).start

    def windows(self) -> Iterator[Window]:
        """Fit each standard window that is shorter than the history, then the whole history."""
        whole, periods, logs, terms = self.series.periods, self.periods, self.logs, self.terms
        shorter = [length for length in WINDOWS[self.calendar.season] if length < len(whole)]
        for length in (*shorter, len(whole)):
            rows = periods > whole[-1] - length
            growth, line = (fit_line(y[rows], terms[rows]) for y in (logs, self.values))
            exponential = growth and _exponential(growth, self.sign)
            yield Window(whole[-length:], int(rows.sum()), exponential, line and _linear(line))


class Trend(NamedTuple):
    """One series' trend fits and notes. The last window covers the whole history."""

    data: TrendData
    windows: list[Window]
    notes: tuple[Note, ...]

    @property
    def name(self) -> str:
        return self.data.series.name

    @property
    def is_fitted(self) -> bool:
        return any(window.linear for window in self.windows)

    @property
    def warnings(self) -> str:
        return without_markup(" ".join(n.text for n in self.notes if n.severity != "info"))


def _linear(line: TrendLine) -> Figures:
    tests = line.r_squared, line.durbin_watson
    return Figures(line.slope, line.standard_error, *tests, line.level, tuple(line.seasonal))


def _exponential(line: TrendLine, sign: int) -> Figures:
    """Convert a line fitted to logs into a growth rate, with a delta-method standard error."""
    with np.errstate(over="ignore", invalid="ignore"):
        rate, error = np.expm1(line.slope), np.exp(line.slope) * line.standard_error
        level, factors = sign * np.exp(line.level), tuple(np.exp(line.seasonal))
    return Figures(rate, error, line.r_squared, line.durbin_watson, level, factors)


def trends_of(plan: Plan) -> list[Trend]:
    """Fit trends to every line's actuals. A discontinued line is fitted up to its last period."""
    calendar, origin, trends = plan.timeline.calendar, plan.timeline.origin, []
    for name in dict.fromkeys([*plan.order, *plan.graph.assumptions]):
        actuals = plan.books.lines[name].actuals
        series = actuals.between(last=min(origin, actuals.closed_after or origin))
        trends.append(_trend(TrendData(series, calendar), origin))
    return trends


def _trend(data: TrendData, origin: int) -> Trend:
    series, notes = data.series, data.series.notes
    if not len(series.values) and status_of(notes) != "failed":
        notes += (failure("It has no figures."),)
    size = np.abs(data.values).max(initial=0)
    if size and not limits.SMALLEST_SCALE <= size <= limits.LARGEST_VALUE:
        notes += (failure(f"Figures of the size {size:.3g} cannot be fitted. Change its units."),)
    if status_of(notes) == "failed":
        return Trend(data, [Window(series.periods, len(data.periods))], worst_first(notes))
    windows = list(data.windows())
    return Trend(data, windows, worst_first([*_notes(data, windows, origin), *notes]))


def _notes(data: TrendData, windows: list[Window], origin: int) -> Iterator[Note]:
    series, calendar, whole = data.series, data.calendar, windows[-1]
    if not whole.linear:
        needed = counted(calendar.season + 2, calendar.noun)
        yield failure(f"Too short for a trend, which needs {needed}. It has {whole.observations}.")
        return
    if whole.observations < WINDOWS[calendar.season][0]:
        yield warning(f"It has only {whole.observations} figures, so its trend is unreliable.")
    if series.last < origin:
        yield warning(f"It ends in {calendar.label(series.last)}, so its trends end there too.")
    if gaps := len(whole.periods) - whole.observations:
        yield warning(f"The fits skip {counted(gaps, calendar.noun)} with no figure.")
    if sparse := [len(window.periods) for window in windows if not window.linear]:
        yield warning(f"The last {listing(sparse)} {calendar.noun}s have too many gaps to fit.")
    if not whole.exponential:
        latest = np.flatnonzero(np.isnan(data.logs))[-1]
        label = calendar.label(int(data.periods[latest]))
        cause = "the sign changes" if data.values[latest] else "that figure is zero"
        yield warning(f"Windows that include {label} have no exponential trend, since {cause}.")
    if data.sign < 0 and any(window.exponential for window in windows):
        yield warning("It is negative, so the exponential trend is that of its size.")
    if calendar.is_numbered:
        yield warning(f"It has no dates, so a year is {counted(calendar.season, 'period')}.")


def trend_table(plan: Plan, trends: list[Trend]) -> Table:
    """The trends as a table, with a row for each series and window, signed as in the input."""
    return Table(COLUMNS, (row for trend in trends for row in _rows(plan, trend)))


def _rows(plan: Plan, trend: Trend) -> Iterator[Row]:
    code, is_turned = plan.timeline.calendar.code, trend.name in plan.books.turned
    for periods, observations, exponential, linear in trend.windows:
        growth, line = exponential or Figures(), linear or Figures()
        change = 0.0 - line.trend if is_turned else line.trend
        span = (code(periods[0]), code(periods[-1])) if periods else (None, None)
        figures = map(float, (*growth[:4], change, *line[1:4]))
        yield trend.name, len(periods), *figures, *span, observations, trend.warnings
