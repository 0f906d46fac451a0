"""Backtest trials: forecast again from an earlier period, and collect each method's forecast."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from autofc.books.histories import not_yet_open
from autofc.config.settings import SeriesSettings
from autofc.errors import listing
from autofc.fitting.direct_totals import reconciled_totals
from autofc.fitting.fits import Fits
from autofc.fitting.task import Task
from autofc.fitting.tasks import placeholder_driver
from autofc.models.arima.simple import seasonal_naive
from autofc.models.history import SHORTEST, History
from autofc.notes import failure, info, status_of, warning
from autofc.runs.backtest.scores import Scores, Trial, score
from autofc.runs.batch import Batch
from autofc.runs.finishing import finish
from autofc.runs.plan import Plan
from autofc.selection.forecast import Forecast, forecast_from
from autofc.series import Series
from autofc.simulation.outcome import Outcome
from autofc.stats.accuracy import covered, naive_error
from autofc.timeline import Timeline

Methods = dict[str, Forecast]


def shortened(plan: Plan, back: int) -> Plan:
    """The plan as it would have been `back` periods ago, with no overrides.

    Each series loses its own last `back` periods. So a series whose actuals lag behind the others
    lags by the same amount in the shortened plan.
    """
    timeline = replace(plan.timeline, origin=plan.timeline.origin - back)
    links = plan.graph.links
    settings: dict[int, SeriesSettings] = {}
    tasks = []
    for series, given in plan.tasks:
        if id(given) not in settings or series.name in links:
            forecast = {link.label for link in links.get(series.name, ())}
            drivers = (
                (placeholder_driver if d.name in forecast else _extended)(d, timeline)
                for d in given.drivers
            )
            settings[id(given)] = replace(given, drivers=tuple(drivers))
        known = _cut(series, back)
        if len(series.values) and not len(known.values) and series.name in plan.needed:
            known = not_yet_open(known, timeline.origin)
        tasks.append(Task(known, settings[id(given)]))
    actuals = {task.series.name: task.series for task in tasks}
    actuals |= {name: _cut(line.history, back) for name, line in plan.graph.derived.items()}
    actuals |= {
        name: _extended(series, timeline) for name, series in plan.graph.assumptions.items()
    }
    books = plan.books.with_actuals(actuals)
    return replace(
        plan,
        timeline=timeline,
        tasks=tasks,
        books=books,
        # If the plan reconciles no totals with their parts, reconcile them all here, so that the
        # backtest can show how accurate MinT (minimum trace) reconciliation would have been.
        reconciled=reconciled_totals(
            books.graph, tasks, plan.timeline.calendar.season, every=not plan.reconciled
        ),
        overrides={},
        purpose="trial",
        stored={},
    )


def _cut(series: Series, back: int) -> Series:
    """A series as it was known `back` periods ago. It is marked closed only if it was by then."""
    known = series.between(last=series.last - back)
    has_closed = series.closed_after is not None and series.closed_after < known.last
    return known if has_closed else replace(known, closed_after=None)


def _extended(driver: Series, timeline: Timeline) -> Series:
    """The driver with its last value repeated to the horizon. Those periods are never scored."""
    lacking = max(timeline.periods.stop - 1 - driver.last, 0) if len(driver.values) else 0
    return replace(driver, values=np.append(driver.values, driver.values[-1:].repeat(lacking)))


def methods_of(plan: Plan, fits: Fits) -> dict[str, tuple[Outcome, Methods]]:
    """Each series and total of a shortened plan, with its forecast by each method."""
    summed, reconciled = finish(plan, replace(fits, direct={})), finish(plan, fits)
    return {
        name: (outcome, _methods(name, summed, reconciled))
        for name, outcome in summed.outcomes.items()
    }


def _methods(name: str, summed: Batch, reconciled: Batch) -> Methods:
    outcome, direct = summed.outcomes[name], reconciled.simulation.fits.direct.get(name)
    methods: dict[str, Forecast | None] = {**(outcome.search.alternatives or {})}
    # "group" is the method that models several series jointly. If that model could not be used, the
    # series' own forecast is scored in its place, because a real run would report that forecast.
    if outcome.search.group_report:
        methods["group"] = outcome.forecast
    plan, derived = summed.plan, summed.plan.graph.derived.get(name)
    if (
        direct
        and derived
        and direct.history.last == outcome.history.last
        and (name, derived.parts) in plan.reconciled
    ):
        methods["direct"] = direct.forecast
    if derived and outcome.forecast and len(outcome.history.values) >= SHORTEST:
        history = History(outcome.history.values, plan.timeline.calendar.season)
        naive = seasonal_naive(history, len(outcome.periods))
        methods["seasonal_naive"] = forecast_from(
            naive, "median", outcome.bounds, plan.timeline.levels
        )
    if plan.graph.inputs:
        methods |= {"bottom_up": outcome.forecast, "mint": reconciled.outcomes[name].forecast}
    return {method: forecast for method, forecast in methods.items() if forecast}


@dataclass
class Trials:
    """One series' backtest forecasts from each origin (the last period whose actual is used)."""

    series: Series
    timeline: Timeline
    made: list[Trial] = field(default_factory=list)
    origins: set[int] = field(default_factory=set)
    # The origins that could not be forecast, by reason.
    untested: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    in_group: int = 0  # the number of origins at which it was modelled jointly with other series

    def add(self, outcome: Outcome, methods: Methods) -> None:
        """Record each method's forecast from one origin, with the actuals to score it against.

        Origins within one run of missing values have the same last actual, so only one is recorded.
        """
        known, calendar = outcome.history, self.timeline.calendar
        if known.last in self.origins or np.count_nonzero(~np.isnan(known.values)) < SHORTEST:
            return
        self.origins.add(known.last)
        if not outcome.forecast:
            self.untested[outcome.notes[0].text].append(calendar.label(known.last))
            return
        horizon = self.timeline.horizon
        actuals = self.series.at(outcome.periods[:horizon])
        points = np.array([made.point[:horizon] for made in methods.values()])
        lower = np.array([made.lower[:, :horizon] for made in methods.values()])
        upper = np.array([made.upper[:, :horizon] for made in methods.values()])
        inside = covered(lower, upper, actuals).astype(np.float16)
        scale = naive_error(known.values, calendar.season)
        self.made.append(Trial(tuple(methods), points, inside, actuals, scale, known.values[-1]))
        self.in_group += bool(outcome.group)

    def scores(self, used: str, is_total: bool) -> Scores:
        """Score each method's accuracy on this series.

        `used` names the method that a real run would use. It is changed to "group" here if the
        series was modelled jointly with others, unless it is "mint".
        """
        if status_of(self.series.notes) == "failed":
            return Scores(self.series, used, {}, self.series.notes, is_total)
        notes = [
            warning(f"Not tested from {listing(at)}: {why}") for why, at in self.untested.items()
        ]
        if not self.made:
            reason = " ".join(note.text for note in notes)
            reason = reason or f"A backtest needs more than {SHORTEST} values."
            return Scores(self.series, used, {}, (failure(reason),), is_total)
        tables = score(self.made)
        if "group" in tables and self.in_group < len(self.made):
            fitted = f"{self.in_group} of {len(self.made)} origins"
            notes.append(info(f"Its group could be fitted at {fitted}."))
        if not self.in_group:
            tables.pop("group", None)
        elif used != "mint":
            used = "group"
        return Scores(self.series, used, tables, tuple(notes), is_total)
