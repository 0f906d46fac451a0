"""Each line's variances against the budget, the previous forecast and last year."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.formulas.expression import evaluate, references
from autofc.results.accounts import Accounts
from autofc.results.statement import ESTIMATE
from autofc.runs.changes.comparison import Comparison
from autofc.simulation.years import part_year_ratio, span_value
from autofc.tabular import Table
from autofc.timeline import Timeline

# The label of each figure that an actual is compared with, keyed by its position in `Variance`.
BASES = {1: "budget", 2: "last forecast", 3: "last year"}
SPLIT = ("volume", "price")


class Stretch(NamedTuple):
    """A span of periods that variances are reported for, such as the year to date."""

    span: str  # the value in the `span` column of variance.csv
    label: str
    periods: range
    is_open: bool = False  # whether the span runs past the last actual
    is_late: bool = False  # whether the span is past, but some lines lack actuals for it

    @property
    def heading(self) -> str:
        return "Outlook" if self.is_open else ESTIMATE if self.is_late else "Actual"


class Variance(NamedTuple):
    """A line's figure for a span of periods, and those it is compared with; NaN if unknown."""

    actual: float  # the actual; for a year that is not over, actuals to date plus the forecast
    budget: float
    previous_forecast: float
    last_year: float


def stretches(timeline: Timeline, booked_to: int | None = None) -> list[Stretch]:
    """The spans to report: the latest period, its quarter, the year to date and the year.

    `booked_to` is the last period for which all the lines have actuals.
    """
    calendar, last = timeline.calendar, timeline.origin
    year = calendar.periods_of_year(calendar.fiscal_year(last))
    whole = calendar.year_label(calendar.fiscal_year(last))
    quarter = range(last - (last - year.start) % 3, last + 1)
    found = [
        Stretch("period", calendar.label(last), range(last, last + 1)),
        Stretch("quarter", "Quarter" + " to date" * (len(quarter) < 3), quarter),
        Stretch("year_to_date", "Year to date", range(year.start, last + 1)),
        Stretch("year", whole, year, year[-1] > last),
    ]
    wanted = {1: ("year",), 4: ("period", "year_to_date", "year")}.get(calendar.season)
    kept = (stretch for stretch in found if not wanted or stretch.span in wanted)
    booked = last if booked_to is None else booked_to
    return [stretch._replace(is_late=stretch.periods[-1] > booked) for stretch in kept]


class Variances:
    def __init__(
        self, accounts: Accounts, timeline: Timeline, comparison: Comparison | None
    ) -> None:
        self._accounts, self._graph, self._calendar = accounts, accounts.graph, timeline.calendar
        self._comparison = comparison

    def of(self, name: str, stretch: Stretch) -> Variance:
        periods, season = stretch.periods, self._calendar.season
        before = range(periods.start - season, periods.stop - season)
        return Variance(
            self._figure(name, periods),
            self._budget(name, stretch) if name in self._accounts.budgets.years else np.nan,
            self._previous(name, stretch),
            self._figure(name, before),
        )

    def _figure(self, name: str, periods: range) -> float:
        return self._accounts.figure(name, periods, self._calendar.season)

    def _previous(self, name: str, stretch: Stretch) -> float:
        """The previous run's figure for a span, using actuals for periods before its forecasts."""
        comparison, periods = self._comparison, stretch.periods
        if not comparison or name not in comparison.forecasts or periods[-1] <= comparison.origin:
            return np.nan
        year = self._calendar.fiscal_year(periods[-1])
        for movement in comparison.movements.get(name, ()) if stretch.span == "year" else ():
            if movement.year == year:
                return movement.previous

        def expected(line: str, at: range) -> Floats:
            forecast, now = comparison.forecasts.get(line), self._accounts.path(line, at)
            return (
                np.where(np.array(at) < forecast.start, now, forecast.at(at)) if forecast else now
            )

        return span_value(self._graph, name, expected, periods, self._calendar.season)

    def _budget(self, name: str, stretch: Stretch) -> float:
        """A line's budget for a span: as given, or else computed from the budgets of its inputs."""
        if (outcome := self._accounts.outcomes.get(name)) is None:
            return np.nan
        if len(stretch.periods) == self._calendar.season:
            year = self._calendar.fiscal_year(stretch.periods[-1])
            return next((each.budget for each in outcome.budget if each.year == year), np.nan)
        given = self._stated_budget(name, stretch.periods)
        is_budgeted = name in self._accounts.budgets.years
        if is_budgeted and name in self._graph.year_formulas:
            is_stated = len(stretch.periods) == 1 and given == given
            ratio = given if is_stated else self._budgeted_ratio(name, stretch)
            return given if np.isnan(ratio) else ratio
        if given == given:
            return given
        formula = derived.expression if (derived := self._graph.derived.get(name)) else None
        if not (is_budgeted and formula) or any(lag for _, lag in references(formula)):
            is_closed = outcome.history.closed_after and not self._figure(name, stretch.periods)
            return 0.0 if is_closed else np.nan
        if name in self._graph.circular:
            return np.nan
        return float(
            evaluate(formula, lambda n, _: np.array([self._budget(n, stretch)]), range(1))[0]
        )

    def _budgeted_ratio(self, name: str, stretch: Stretch) -> float:
        def figure(line: str, periods: range) -> float:
            return self._budget(line, stretch) if periods == stretch.periods else np.nan

        def unknown(_: str, periods: range) -> Floats:
            return np.full(len(periods), np.nan)

        season = self._calendar.season
        return part_year_ratio(self._graph, name, stretch.periods, season, figure, unknown)

    def split(self, name: str, stretch: Stretch) -> tuple[Floats, Floats]:
        """Split each of an amount's variances into a volume effect and a price effect.

        The volume effect is the change in quantity, valued at the earlier price. Both effects are
        NaN if the amount has no quantity line.
        """
        if (quantity := self._accounts.quantities.get(name)) not in self._accounts.outcomes:
            return np.full(len(Variance._fields), np.nan), np.full(len(Variance._fields), np.nan)
        amounts, counts = np.array(self.of(name, stretch)), self._quantities(str(quantity), stretch)
        volume = amounts * (counts[0] / np.where(counts, counts, np.nan) - 1)
        price = amounts[0] - amounts - volume
        return volume, np.where(np.abs(price) < 1e-12 * np.abs(amounts), 0.0, price)

    def _quantities(self, name: str, stretch: Stretch) -> Floats:
        """A quantity's `Variance` figures. A balance such as headcount is averaged over time."""
        if self._graph.kinds[name] != "balance":
            return np.array(self.of(name, stretch))
        each = (Stretch("period", "", range(at, at + 1)) for at in stretch.periods)
        return np.mean([self.of(name, period) for period in each], axis=0)

    def _stated_budget(self, name: str, periods: range) -> float:
        """The figure that the budget states for a line over `periods`, signed like its actuals."""
        calendar = self._calendar
        months = range(calendar.months_of(periods[0])[0], calendar.last_month(periods[-1]) + 1)
        figure = self._accounts.budgets.given(name, months, self._graph.kinds[name])
        return -figure if name in self._accounts.turned else figure

    def table(self, names: list[str], stretch: Stretch) -> tuple[Floats, dict[int, str]]:
        """Return a row of `Variance` figures for each line, and the comparisons worth showing.

        Those are the entries of `BASES`, such as the budget, for which some line has a figure.
        """
        figures = np.array([self.of(name, stretch) for name in names])
        return figures, {at: BASES[at] for at in BASES if np.isfinite(figures[:, at]).any()}


def has_variances(accounts: Accounts, comparison: Comparison | None) -> bool:
    """Whether variances are worth reporting.

    They are if the lines form a financial statement, or if there is a budget or an earlier run to
    compare them with.
    """
    return bool(accounts.is_statement or accounts.budgets.years or comparison)


def variance_table(accounts: Accounts, timeline: Timeline, comparison: Comparison | None) -> Table:
    def rows() -> Iterator[tuple[object, ...]]:
        variances, each = Variances(accounts, timeline, comparison), stretches(timeline)
        for name in accounts.outcomes if has_variances(accounts, comparison) else ():
            yield from ((name, stretch.span, *variances.of(name, stretch)) for stretch in each)

    return Table(["series", "span", *Variance._fields], rows())


def price_and_volume(
    accounts: Accounts, timeline: Timeline, comparison: Comparison | None
) -> Table:
    variances = Variances(accounts, timeline, comparison)
    rows = [
        (name, stretch.span, basis, volume, price)
        for name, stretch in product(accounts.quantities, stretches(timeline))
        for basis, volume, price in zip(
            Variance._fields, *variances.split(name, stretch), strict=True
        )
        if basis != "actual" and np.isfinite(volume)
    ]
    return Table(["series", "span", "against", *SPLIT], rows)
