"""The steps from the last run's forecasts to this run's, each of which changes one thing.

The last run's overrides stay in force until the final step. An unchanged override therefore causes
no movement, and a figure that it fixes does not appear to move in the earlier steps.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from autofc.arrays import Floats
from autofc.books.graph import Graph
from autofc.fitting.reuse import rescaling
from autofc.runs.batch import Batch
from autofc.runs.changes.replay import Courses, Replays, as_assumed, as_stored
from autofc.series import Series
from autofc.simulation.edits import settle
from autofc.simulation.projection import Course, Points
from autofc.store.archive import EarlierRun


class Steps:
    """Every line's figures at each step of the bridge from the last run's forecast to today's."""

    def __init__(self, batch: Batch, earlier: EarlierRun, replays: Replays) -> None:
        self._batch, self._earlier, self._replays = batch, earlier, replays
        self._graph, self._stored = batch.plan.graph, earlier.series
        courses = batch.simulation.points.courses
        self._courses = {name: courses[name] for name in courses if batch.outcomes[name].forecast}
        self._stop = replays.timeline.periods.stop
        self._rules = {
            name: stored.rules
            for name, stored in self._stored.items()
            if stored.rules and name in batch.outcomes and batch.outcomes[name].forecast
        }
        restated = self._cut_back(replays.restated, self._old_assumptions, self._known_then)
        reassumed = self._cut_back(replays.reassumed, self._graph.assumptions, self._known_then)
        now = self._settled(self._graph, replays.now, lambda history: history)
        then = upgraded = self._then()
        # If the last run used another release of autofc, measure the effect of the upgrade by
        # rerunning that run's models on its own data.
        if replays.upgraded is not None:
            upgraded = self._cut_back(replays.upgraded, self._old_assumptions, self._history_then)
        self._stages = then, upgraded, restated, reassumed, now
        # Today's models with the last run's overrides. This is computed only if the overrides have
        # changed, since otherwise it equals today's final forecast.
        self._reselected = None
        if self._rules != {n: o.rules for n, o in batch.outcomes.items() if o.rules}:
            self._reselected = Points(self._graph, self._courses, batch.plan.timeline)
            settle(self._reselected, self._rules)

    def at(self, name: str, periods: range) -> Floats:
        """A line's figures over `periods`, with a row for each step.

        The first row has the last run's figures. Each later row brings in one more change: today's
        definitions, this release of autofc, restated history, today's assumptions, the new actuals,
        new models, and finally today's overrides.
        """
        steps = [stage.at(name, periods) for stage in self._stages]
        previous = self._stored[name].path(periods) if name in self._stored else steps[0]
        outcome = self._batch.outcomes.get(name)
        current = outcome.path(periods) if outcome else steps[-1]
        reselected = self._reselected.at(name, periods) if self._reselected else current
        return np.array([previous, *steps, reselected, current])

    def restatement(self, name: str, period: int) -> float:
        """How far restated history and new assumptions move the last run's forecast of a period."""
        _, then, _, reassumed, _ = (s.at(name, range(period, period + 1)) for s in self._stages)
        return float((reassumed - then)[0])

    def is_replayed(self, name: str) -> bool:
        return name in self._replays.now and name in self._replays.reassumed

    @cached_property
    def redefined(self) -> set[str]:
        """The totals and formulas whose definitions have changed, and the lines that use them."""
        changed: set[str] = set()
        for name in self._graph.order:
            if derived := self._graph.derived.get(name):
                stored = self._stored.get(name)
                same = stored and stored.parts == derived.parts
                if not (stored and same and (derived.parts or stored.formula == derived.text)):
                    changed.add(name)
                if changed.intersection(self._graph.inputs[name]):
                    changed.add(name)
        return changed | {n for n in self._graph.looped if changed & self._graph.upstream(n)}

    @cached_property
    def _old_assumptions(self) -> dict[str, Series]:
        formulas = (self._stored[name] for name in self._graph.derived if name in self._stored)
        before = {driver.name: driver for formula in formulas for driver in formula.drivers}
        return {
            name: as_assumed(assumption, before.get(name), self._earlier.origin)
            for name, assumption in self._graph.assumptions.items()
        }

    def _then(self) -> Points:
        """The last run's final figures, recomputed where a total or formula has changed."""
        derived = {
            name: replace(line, history=self._history_then(line.history))
            for name, line in self._graph.derived.items()
            if name in self.redefined
        }
        courses = {
            name: Course(stored.history, stored.forecast.point)
            for name, stored in self._stored.items()
            if stored.forecast and name not in derived
        }
        for name, line in self._courses.items():
            if name not in courses:  # A line that the last run lacked counts as zero.
                known = self._known_then(line.history)
                courses[name] = self._with_nothing_ahead(
                    replace(known, values=np.zeros(len(known.values)), launch=known.last)
                )
        graph = Graph(derived, {}, self._old_assumptions, self._graph.kinds)
        return Points(graph, courses, self._replays.timeline)

    def _history_then(self, history: Series) -> Series:
        """A line's history as the last run stored it.

        For a line that is new, this is today's history, cut off at the last run's forecast origin.
        """
        stored = self._stored.get(history.name)
        return stored.history if stored else self._known_then(history)

    def _cut_back(
        self, replayed: Courses, assumptions: dict[str, Series], cut: Callable[[Series], Series]
    ) -> Points:
        """The figures for a step that forecasts from the last run's origin, without newer actuals.

        `cut` shortens a line's history so that it ends at that origin.
        """
        derived = {n: replace(d, history=cut(d.history)) for n, d in self._graph.derived.items()}
        graph = replace(self._graph, derived=derived, assumptions=assumptions)
        return self._settled(graph, replayed, cut)

    def _settled(self, graph: Graph, replayed: Courses, cut: Callable[[Series], Series]) -> Points:
        """Apply the last run's overrides to `replayed`, the forecasts from rerunning its models.

        A line whose models were not rerun uses the forecast that the last run stored.
        """
        courses = {
            name: replayed[name]
            if name in replayed and self.is_replayed(name)
            else self._stored_course(cut(line.history))
            for name, line in self._courses.items()
        }
        points = Points(graph, courses, self._replays.timeline)
        settle(points, self._rules)
        return points

    def _known_then(self, history: Series) -> Series:
        """Today's history, cut off where the last run's ended. It is zero before the line began."""
        stored = self._stored.get(history.name)
        last = stored.history.last if stored else min(self._earlier.origin, history.last)
        periods = range(
            min(history.start, last - self._batch.plan.timeline.calendar.season), last + 1
        )
        return replace(history, start=periods.start, values=history.as_part(periods))

    def _stored_course(self, history: Series) -> Course:
        """The last run's forecast before overrides, rescaled if the line's units have changed.

        The forecast is zero for a line that is new or has been discontinued.
        """
        stored, closed = self._stored.get(history.name), history.closed_after
        if stored is None or (closed is not None and closed < history.last):
            return self._with_nothing_ahead(history)
        course = as_stored(stored)
        future = Series("", stored.periods.start, course.point * rescaling(history, stored.history))
        return Course(
            history, future.at(range(history.last + 1, max(self._stop, history.last + 1)))
        )

    def _with_nothing_ahead(self, history: Series) -> Course:
        return Course(history, np.zeros(max(self._stop - 1 - history.last, 0)))
