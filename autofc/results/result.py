"""The result of a whole run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from autofc import plots
from autofc.books.adjustments.in_force import Adjustments
from autofc.books.assembly import Finding
from autofc.books.budgets import Unmatched
from autofc.books.lines import Books
from autofc.books.questions import Question, questions_of
from autofc.config.schema import Config
from autofc.errors import SeriesError, suggestion
from autofc.fitting.groups import GroupReport
from autofc.fitting.task import Task
from autofc.reading.contents import Reading
from autofc.results import tables
from autofc.results.accounts import Accounts
from autofc.results.concerns import Concern, concerns_of, likely_breaches
from autofc.results.fitted import fitted_table, with_audit
from autofc.results.series_result import SeriesResult
from autofc.results.statement import statement_table
from autofc.runs.changes.comparison import Comparison
from autofc.runs.track_record import Tracker
from autofc.tabular import Table
from autofc.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd

ALL_LINES = "(all lines)"


@dataclass(frozen=True, repr=False)
class Result:
    """Every series' forecast, and the reasons for it. `autofc.forecast` and `autofc.run` make one.

    `result["Premiums"]` is one series, as a `SeriesResult`, and iterating gives each in turn.

    Attributes
    ----------
    forecasts, overview, annual, changes, overrides : pandas.DataFrame
        The tables of forecasts.csv, summary.csv, annual.csv, changes.csv and overrides.csv.
    budget, scenarios, bridge, checks, conditions, risk, fitted : pandas.DataFrame
        The tables of the CSV files of those names.
    statement : pandas.DataFrame
        The lines in the input's own order, with recent and coming periods, years and budget.
    unused_budget : pandas.DataFrame
        The lines of the budget that match no series, or cover no whole year.
    exceptions : pandas.DataFrame
        Matters to review, worst first: a row for each cause, with the lines that it affects.
    remarks : tuple of str
        Decisions about the input as a whole, such as which period is the last actual.
    lines : pandas.DataFrame
        Each line's account type, its kind (flow, balance or rate) and how it is forecast, with the
        evidence, as in lines.csv.
    structure : pandas.DataFrame
        What was inferred from the input: subtotals, ratios, assumptions and each line's kind.
    models, coefficients : pandas.DataFrame
        Each series' top-ranked candidate models, and the coefficients of its best model in each
        model family, such as ARIMA.

    Examples
    --------
    >>> import autofc, numpy as np, pandas as pd
    >>> quarters = pd.period_range("2018Q1", periods=24, freq="Q")
    >>> result = autofc.forecast(pd.Series(100 + 2.0 * np.arange(24), quarters, name="Rent"))
    >>> result
    <autofc.Result: 1 series, 2024Q1 to 2025Q4>
    >>> result.annual.set_index("year").forecast.round(6).to_dict()
    {'2023': 572.0, '2024': 604.0, '2025': 636.0}
    """

    config: Config
    timeline: Timeline
    series: tuple[SeriesResult, ...]
    readings: tuple[Reading, ...]
    checksums: dict[str, str]
    comparison: Comparison | None = None
    notices: tuple[str, ...] = ()  # warnings about the run as a whole
    groups: tuple[GroupReport, ...] = ()
    findings: tuple[Finding, ...] = ()
    _accounts: Accounts = field(default_factory=Accounts)
    _books: Books = field(default_factory=Books)
    remarks: tuple[str, ...] = ()
    _tracker: Tracker | None = field(default=None, compare=False)
    _adjustments: Adjustments = field(default_factory=Adjustments)
    _natural: "Result | None" = field(default=None, compare=False)
    _tasks: Sequence[Task] = field(default=(), compare=False)

    def __iter__(self) -> Iterator[SeriesResult]:
        return iter(self.series)

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, name: str) -> SeriesResult:
        if name not in self._by_name:
            raise KeyError(f"There is no series '{name}'.{suggestion(str(name), self._by_name)}")
        return self._by_name[name]

    def __repr__(self) -> str:
        periods = self.timeline.periods
        span = self.timeline.calendar.span(periods[0], periods[-1])
        return f"<autofc.Result: {len(self)} series, {span}>"

    @cached_property
    def _by_name(self) -> dict[str, SeriesResult]:
        return {series.name: series for series in self.series}

    @property
    def forecasts(self) -> "pd.DataFrame":
        """A row for each series and period, as in forecasts.csv."""
        return tables.forecasts(self.series, self.timeline).frame()

    @property
    def overview(self) -> "pd.DataFrame":
        """A row for each series, as in summary.csv."""
        return tables.overview(self.series, self.timeline).frame()

    @property
    def models(self) -> "pd.DataFrame":
        """Each series' top-ranked candidate models, with selection criteria and residual tests."""
        return tables.models(self.series).frame()

    @property
    def coefficients(self) -> "pd.DataFrame":
        """The estimated coefficients of each series' best model in each family, such as ARIMA.

        Moving-average coefficients follow the sign convention (1 + θB).
        """
        return tables.coefficients(self.series).frame()

    @property
    def fitted(self) -> "pd.DataFrame":
        """Each actual with its one-step forecast, trend and season, as in fitted.csv."""
        tasks, turned = {task.series.name: task for task in self._tasks}, self._accounts.turned
        return fitted_table(
            with_audit(each, tasks.get(each.name), self.timeline, each.name in turned)
            for each in self
            if each.forecast
        ).frame()

    @property
    def annual(self) -> "pd.DataFrame":
        """Each series' figure, prediction intervals and growth by fiscal year, as in annual.csv."""
        return tables.annual(self.series, self.timeline).frame()

    @property
    def changes(self) -> "pd.DataFrame":
        """Why each year's forecast has changed since the previous run, as in changes.csv."""
        return tables.changes(self.comparison, self.timeline).frame()

    @property
    def overrides(self) -> "pd.DataFrame":
        """The manual overrides, and whether past ones improved accuracy, as in overrides.csv."""
        return tables.overrides(self.series, self.comparison, self.timeline).frame()

    @property
    def budget(self) -> "pd.DataFrame":
        """Each line's yearly outlook against its budget, as in budget.csv."""
        return tables.budget(self._accounts, self.timeline).frame()

    @property
    def unused_budget(self) -> "pd.DataFrame":
        """The budget lines that could not be used, with where each is in its file, and why."""
        return Table(Unmatched._fields, self._accounts.budgets.unmatched).frame()

    @property
    def scenarios(self) -> "pd.DataFrame":
        """A row for each scenario, series and period, as in scenarios.csv."""
        return tables.scenarios(self._accounts, self.timeline).frame()

    @property
    def bridge(self) -> "pd.DataFrame":
        """Each line's contribution to each scenario's effect on the bottom line (bridge.csv)."""
        return tables.bridges(self._accounts, self.timeline).frame()

    @property
    def checks(self) -> "pd.DataFrame":
        """The result of each consistency check on the finished forecast, as in checks.csv."""
        return tables.checks(self._accounts).frame()

    @property
    def conditions(self) -> "pd.DataFrame":
        """The chance of breaching each of the config's `conditions`, as in conditions.csv.

        A condition is a comparison that must stay true, such as a loan covenant.
        """
        return tables.conditions(self._accounts, self.timeline).frame()

    @property
    def risk(self) -> "pd.DataFrame":
        """How much of the variance of each year's profit is due to each line, as in risk.csv.

        It covers the lines that a model forecasts, not those that a formula calculates.
        """
        return tables.risk(self._accounts, self.timeline).frame()

    def paths(self, name: str, scenario: str | None = None) -> "pd.DataFrame":
        """The 2,000 simulated paths behind a line's prediction intervals and probabilities.

        Row `n` is the same possible future in every line and scenario, so lines can be combined.

        Parameters
        ----------
        name : str
            The line.
        scenario : str, optional
            A scenario's name. By default, the base forecast.

        Returns
        -------
        pandas.DataFrame
            A row for each path, and a column for each period that is forecast.
        """
        if not self[name].forecast:
            raise SeriesError(f"'{name}' has no forecast. {self[name].remarks}")
        return tables.paths(self._accounts, name, scenario, self.timeline).frame()

    @property
    def statement(self) -> "pd.DataFrame":
        """The figures of the Statement sheet."""
        return statement_table(self._accounts, self.timeline).frame()

    @property
    def exceptions(self) -> "pd.DataFrame":
        """Matters to review, worst first: a row for each cause, with the lines it affects."""
        rows = [(*concern, concern.lines) for concern in self.concerns]
        return Table((*Concern._fields, "lines"), rows).frame()

    @property
    def lines(self) -> "pd.DataFrame":
        """Each line's account type, kind and definition, with the evidence, as in lines.csv.

        The kind is flow, balance or rate. The definition says how the line is forecast, such as by
        a model or by a formula.
        """
        return tables.lines_table(self._books).frame()

    @property
    def structure(self) -> "pd.DataFrame":
        """What autofc inferred about the input's lines, with the evidence.

        It lists subtotals, ratios, assumptions, and whether a line is a flow, a balance or a rate.
        """
        return Table(Finding._fields, self.findings).frame()

    @cached_property
    def concerns(self) -> list[Concern]:
        """The rows of `exceptions`, as tuples."""
        breaches = likely_breaches(self._accounts.conditions, self.timeline.calendar)
        faults = (Concern(ALL_LINES, "warning", text) for text in self._books.faults)
        return [*faults, *breaches, *concerns_of(self.series, self.comparison)]

    def summary(self) -> str:
        """A text table with a row for each series. `result[name].summary()` details one series."""
        rows = [(s.name, *tables.headline(s, self.timeline), s.status, s.words) for s in self]
        return Table(("series", *tables.KeyFigures._fields, "status", "model"), rows).text()

    def plot(self, names: Sequence[str] | None = None) -> Any:
        """Draw a chart for each of several series.

        Parameters
        ----------
        names : sequence of str, optional
            The series to draw. By default, the first 12 that have a forecast.

        Returns
        -------
        matplotlib.figure.Figure
        """
        chosen = [self[name] for name in names] if names else [s for s in self if s.forecast][:12]
        columns = min(3, len(chosen)) or 1
        axes = plots.new_axes(max(1, -(-len(chosen) // columns)), columns)
        for series, ax in zip_longest(chosen, axes):
            ax.set_axis_off() if series is None else series.plot(ax)
        return axes[0].figure


def presented(result: Result) -> Result:
    """The result as the reports show it, in natural signs: income and costs both positive."""
    return result._natural or result


def accounts_of(result: Result) -> Accounts:
    """The result's lines as a set of accounts, for autofc's reports. Not in the public API."""
    return result._accounts


def books_of(result: Result) -> Books:
    return result._books


def questions_in(result: Result) -> list[Question]:
    return questions_of(result._books, result.timeline.calendar)


def adjustments_of(result: Result) -> Adjustments:
    return result._adjustments


def tracker_in(result: Result) -> Tracker:
    return result._tracker or Tracker(result.timeline, [])
