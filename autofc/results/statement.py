"""The columns of the financial statement, shared by the workbook, web page and Python API."""

from typing import Literal, NamedTuple

import numpy as np

from autofc.periods import Calendar
from autofc.results.accounts import Accounts
from autofc.simulation.outcome import BudgetYear, Outcome
from autofc.tabular import Table
from autofc.timeline import Timeline

# How many of the latest actual periods to show, keyed by the number of periods in a year.
RECENT_ACTUALS = {1: 3, 4: 4, 12: 3}
YEARS_AHEAD = {1: 5, 4: 2, 12: 2}
What = Literal[
    "actual", "forecast", "quarter", "last year", "outlook", "budget", "variance", "chance"
]
ESTIMATE = "Estimate"  # the heading of a past period in which some figures are forecasts
OF_BUDGET: tuple[What, ...] = ("budget", "variance", "chance")


class StatementColumn(NamedTuple):
    what: What
    when: int  # a period, a quarter's first month, or a fiscal year
    label: str  # the name of the column's period, quarter or year
    is_late: bool = False  # whether the period is past, but some lines lack actuals for it

    @property
    def is_period(self) -> bool:
        return self.what in ("actual", "forecast")

    @property
    def heading(self) -> str:
        word = "actual" if self.what == "last year" else self.what
        return self.label if self.is_period or word == "quarter" else f"{self.label} {word}"

    @property
    def band(self) -> str:
        """The upper of a column's two headings, such as "Forecast". It spans several columns."""
        if self.what == "quarter":
            return f"{self.label.partition(' ')[0]} by quarter"
        if self.is_period and self.is_late:
            return ESTIMATE
        return self.what.capitalize() if self.is_period else self.label

    @property
    def word(self) -> str:
        """The column's lower heading, shown under the upper heading (`band`)."""
        if self.is_late and not self.is_period:
            return ESTIMATE
        return self.label if self.is_period else self.heading.rpartition(" ")[2].capitalize()

    @property
    def months(self) -> range:
        return range(self.when, self.when + 3)


def statement_columns(accounts: Accounts, timeline: Timeline) -> list[StatementColumn]:
    """The statement's columns: periods, this year's quarters (if monthly), years and budgets."""
    calendar, (closed, *years) = timeline.calendar, timeline.years
    years = years[: YEARS_AHEAD[calendar.season]]
    columns = [
        StatementColumn("actual" if p <= timeline.origin else "forecast", p, calendar.label(p))
        for p in _periods(timeline, closed + 1)
    ]
    if calendar.season == 12:
        firsts, name = calendar.periods_of_year(closed + 1)[::3], calendar.year_label(closed + 1)
        whole = (month for month in firsts if month + 3 <= timeline.periods.stop)
        columns += [StatementColumn("quarter", m, f"{name} Q{q}") for q, m in enumerate(whole, 1)]
    budgeted = {year for by_year in accounts.budgets.years.values() for year in by_year}
    if calendar.season > 1:
        columns.append(StatementColumn("last year", closed, calendar.year_label(closed)))
    for year in years:
        words = list(OF_BUDGET) if year in budgeted else []
        if words or calendar.season > 1:
            words.insert(0, "outlook")
        columns += [StatementColumn(what, year, calendar.year_label(year)) for what in words]
    return columns


def headed(
    columns: list[StatementColumn], booked_to: int, calendar: Calendar
) -> list[StatementColumn]:
    """Mark the past columns that contain forecasts, so that they get the heading "Estimate".

    `booked_to` is the last period for which all the relevant lines have actuals.
    """

    def is_late(column: StatementColumn) -> bool:
        last = (
            calendar.periods_of_year(column.when)[-1] if column.what == "last year" else column.when
        )
        return column.what in ("actual", "last year") and last > booked_to

    return [column._replace(is_late=is_late(column)) for column in columns]


def _periods(timeline: Timeline, year: int) -> range:
    """The periods to show: recent actuals, the forecast, and every period of `year`."""
    calendar, season = timeline.calendar, timeline.calendar.season
    first = min(calendar.periods_of_year(year).start, timeline.origin + 1 - RECENT_ACTUALS[season])
    return range(first, timeline.periods.stop)


def budget_of(outcome: Outcome, year: int) -> BudgetYear | None:
    return next((budget for budget in outcome.budget if budget.year == year), None)


def statement_value(
    accounts: Accounts, name: str, column: StatementColumn, timeline: Timeline
) -> float:
    """A line's figure in one column; NaN if it has none."""
    outcome = accounts.outcomes[name]
    if column.what == "quarter":
        return accounts.figure(name, column.months, timeline.calendar.season)
    if column.is_period:
        return float(outcome.path(range(column.when, column.when + 1))[0])
    if column.what in ("last year", "outlook"):
        row = timeline.years.index(column.when)
        return np.nan if outcome.years is None else float(outcome.years[row, 0])
    budget = budget_of(outcome, column.when)
    return getattr(budget, column.what) if budget else np.nan


def is_forecast(outcome: Outcome, column: StatementColumn, timeline: Timeline) -> bool:
    """Whether a line's figure in a column is wholly or partly a forecast.

    That can be so in a past period too, if the line's actuals end before those of other lines.
    """
    if column.is_period:
        return column.when > outcome.history.last
    if column.what == "quarter":
        return column.months[-1] > outcome.history.last
    is_year = column.what in ("last year", "outlook")
    return is_year and timeline.calendar.periods_of_year(column.when)[-1] > outcome.history.last


def statement_table(accounts: Accounts, timeline: Timeline) -> Table:
    columns = statement_columns(accounts, timeline)
    rows = (
        (section, name, *(statement_value(accounts, name, c, timeline) for c in columns))
        for name, section, *_ in accounts.layout
    )
    return Table(["section", "series", *(column.heading for column in columns)], rows)
