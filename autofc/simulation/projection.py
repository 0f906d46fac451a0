"""Compute each line's forecast from the lines that it depends on."""

import copy
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.books.circles import iterate
from autofc.books.graph import Graph, Link
from autofc.fitting.response import Response
from autofc.formulas.expression import evaluate
from autofc.series import Series, values_at
from autofc.timeline import Timeline

ALL = slice(None)


class Course(NamedTuple):
    """A series' actuals, and its forecast before any override or driver has moved it."""

    history: Series
    point: Floats
    response: Response | None = None


class Change(NamedTuple):
    """The combined effect of overrides on one line, with an entry for each forecast period."""

    factor: Floats  # multiplies the point forecast; 0 where an override sets a value
    addition: Floats
    # Multiplies each simulated path's distance from the point forecast.
    spread: Floats

    @staticmethod
    def nothing(leads: int) -> "Change":
        return Change(np.ones(leads), np.zeros(leads), np.ones(leads))

    def then(self, later: "Change") -> "Change":
        addition = later.factor * self.addition + later.addition
        return Change(later.factor * self.factor, addition, later.spread * self.spread)

    def applied_to(self, values: Floats, leads: slice = ALL) -> Floats:
        """Apply the change to `values`, which cover the forecast steps in `leads`.

        `values` is either a point forecast, or has that forecast as its first row and a simulated
        path in each other row.
        """
        factor, addition, spread = (by_lead[leads] for by_lead in self)
        point = values if values.ndim == 1 else values[0]
        moved = np.where(factor == 0, 0.0, factor * point) + addition
        if values.ndim == 1:
            return moved
        return moved + spread * np.nan_to_num(values - point)


class Certainty(NamedTuple):
    """A total that an override marked `certain` fixes in some forecast periods.

    In those periods, the random variations of the total's parts must cancel out.
    """

    total: str
    leads: Flags  # whether the total is fixed in each forecast period
    shares: dict[str, Floats]  # how much each part changes when the total changes by 1


class Projection(ABC):
    """Gives each line's actuals and forecast, computing the forecast when it is first needed.

    The last axis of each array is time. A forecast may also have a row for each simulated path.
    """

    def __init__(self, graph: Graph, histories: Mapping[str, Series], timeline: Timeline) -> None:
        self.graph, self.histories, self.timeline = graph, histories, timeline
        self.stop = timeline.periods.stop
        self.changes: dict[str, Change] = {}
        self._futures: dict[str, Floats] = {}
        # Temporary storage for the forecasts in use while a formula, or a set of interdependent
        # lines, is being computed.
        self._unfinished: dict[str, Floats] = {}

    @abstractmethod
    def modelled(self, name: str) -> Floats:
        """The forecast of a line that comes from statistical models, before its own overrides."""

    def changed(self, name: str, values: Floats, leads: slice = ALL) -> Floats:
        """Apply a line's overrides to `values`, which cover the forecast steps in `leads`."""
        return self.changes[name].applied_to(values, leads) if name in self.changes else values

    def periods(self, name: str) -> range:
        """A line's forecast periods, from just after its last actual to the end of the timeline.

        For an assumption, they start after the forecast origin, and run past the end of the
        timeline if the user gave values that far ahead.
        """
        if name in self.graph.assumptions:
            return range(
                self.timeline.origin + 1, max(self.graph.assumptions[name].last + 1, self.stop)
            )
        return range(min(self.histories[name].last + 1, self.stop), self.stop)

    def at(self, name: str, periods: range) -> Floats:
        """A line's values in `periods`: its actuals, followed by its forecast.

        The caller must not modify the array, because it may be the cached one.
        """
        if periods == (ahead := self.periods(name)):
            return self.future(name)
        past = range(periods.start, max(min(ahead.start, periods.stop), periods.start))
        assumption = self.graph.assumptions.get(name)
        known = assumption.at(past) if assumption else self.histories[name].as_part(past)
        if len(known) == len(periods):
            return known
        values = values_at(self.future(name), ahead.start, periods)
        values[..., : len(known)] = known
        return values

    def future(self, name: str) -> Floats:
        if name in self._unfinished:
            return self._unfinished[name]
        if (future := self._futures.get(name)) is not None:
            return future
        if name in self.graph.looped:
            found = self._work_out_loop(next(b for b in self.graph.blocks if name in b))
        else:
            found = {name: self.changed(name, self.unchanged(name))}
        self._keep(found)
        return found[name]

    def unchanged(self, name: str) -> Floats:
        """A line's forecast before its own overrides, but after those of the lines that it uses."""
        if name in self.graph.assumptions:
            return self.graph.assumptions[name].at(self.periods(name))
        if name not in self.graph.derived:
            return self.modelled(name)
        derived = self.graph.derived[name]
        if derived.parts is not None:
            return evaluate(derived.arithmetic, self.at, self.periods(name))
        # Hold on to the inputs while the formula is evaluated, taking cached ones first. Otherwise
        # one input could evict another from the cache, and a whole chain would be recomputed.
        inputs = sorted(self.graph.inputs[name], key=lambda line: not self.is_cached(line))
        held = {line: self.future(line) for line in inputs if line not in self._unfinished}
        self._unfinished |= held
        values = evaluate(derived.arithmetic, self.at, self.periods(name))
        for line in held:
            del self._unfinished[line]
        return values

    def is_cached(self, name: str) -> bool:
        """Whether a line's forecast is in the cache."""
        return name in self._futures

    def forget(self, names: Iterable[str]) -> None:
        """Drop these lines' cached forecasts, because a line that they depend on has changed."""
        for name in names:
            self._futures.pop(name, None)

    def _keep(self, futures: dict[str, Floats]) -> None:
        self._futures.update(futures)

    def _work_out_loop(self, block: tuple[str, ...]) -> dict[str, Floats]:
        """Compute interdependent lines period by period.

        Lines in a circular reference are NaN in any period in which they fail to converge.
        """
        futures = {name: np.full(len(self.periods(name)), np.nan) for name in block}
        self._unfinished |= futures

        def one_round(period: int) -> list[Floats]:
            found = []
            for name in block:
                if (lead := period - self.periods(name).start) >= 0:
                    arithmetic, leads = self.graph.derived[name].arithmetic, slice(lead, lead + 1)
                    values = evaluate(arithmetic, self.at, range(period, period + 1))
                    found.append(values := self.changed(name, values, leads))
                    if values.ndim > futures[name].ndim:
                        futures[name] = np.tile(futures[name], (*values.shape[:-1], 1))
                    futures[name][..., leads] = values
                    self._unfinished[name] = futures[name]
            return found

        circle = self.graph.circular.intersection(block)
        for period in range(min(self.periods(name).start for name in block), self.stop):
            starts = {name: period - self.periods(name).start for name in circle}
            for name in (name for name in circle if starts[name] >= 0):
                futures[name][..., starts[name]] = np.nan_to_num(
                    self.at(name, range(period - 1, period))
                )[..., 0]
            if not circle:
                one_round(period)
            elif not iterate(partial(one_round, period)):
                for name in (name for name in circle if starts[name] >= 0):
                    futures[name][..., starts[name]] = np.nan
        return {name: self._unfinished.pop(name) for name in block}

    def link_futures(self, name: str, links: Iterable[Link]) -> dict[str, Floats]:
        """The values of a series' drivers (`links`) in the series' forecast periods."""
        first = self.periods(name).start
        return {
            link.label: link.regressor(
                link.sign * self.at(link.source, range(first - link.lag, self.stop - link.lag))
            )
            for link in links
        }


class Points(Projection):
    """Every line's point forecast, with the changes made by overrides."""

    def __init__(
        self,
        graph: Graph,
        courses: Mapping[str, Course],
        timeline: Timeline,
        drivers: Mapping[str, tuple[Link, ...]] | None = None,
    ) -> None:
        """Set up the point forecasts, with no overrides applied yet.

        `drivers` maps a line to its regressors. Unlike `graph.links`, it also lists those whose
        future values the user gave as assumptions, since these can be overridden too.
        """
        histories = {name: derived.history for name, derived in graph.derived.items()}
        histories |= {name: course.history for name, course in courses.items()}
        super().__init__(graph, histories, timeline)
        self.courses, self._drivers = courses, {**graph.links, **(drivers or {})}
        self.certainties: tuple[Certainty, ...] = ()
        # For each line, flags for the forecast periods that an override marked `certain` fixes.
        self.fixed: dict[str, Flags] = {}
        self.is_repricing = False  # True while overrides of a price are being applied.
        self._unedited: Points | None = None
        # A copy of this object that receives every override except those of price lines.
        self._at_old_prices: Points | None = None

    def fork(self) -> Self:
        """A copy that can be changed independently. It reuses the forecasts computed so far."""
        other = copy.copy(self)
        other.changes, other._futures = dict(self.changes), dict(self._futures)
        other._dependents = self._dependents
        other.fixed, other.is_repricing = dict(self.fixed), False
        other._at_old_prices = self._at_old_prices and self._at_old_prices.fork()
        other._unfinished = {}
        return other

    def as_scenario_base(self, spared: Mapping[str, Flags]) -> Self:
        """A copy to apply a scenario to, in which overridden figures still respond to their inputs.

        The copy has the same figures. But an override that set a value becomes an adjustment to the
        calculated forecast, so that a scenario can move it. The exceptions are in `spared`, which
        flags, for each line, the forecast periods whose values must stay fixed.
        """
        other = self.fork()
        names = self.changes.keys() | spared.keys()
        other.changes = {
            name: self._as_movable_change(name, spared.get(name, False)) for name in names
        }
        other._at_old_prices = self._at_old_prices and self._at_old_prices.as_scenario_base(spared)
        return other

    def _as_movable_change(self, name: str, is_spared: Flags | bool) -> Change:
        """A change that gives a line its current figures, but lets them move with its inputs.

        The change is a multiplier if the line scales with another line, as costs do with sales.
        Otherwise, a value that an override set becomes an added amount. The periods flagged in
        `is_spared` keep fixed values.
        """
        now, plain = self.future(name), self.unchanged(name)
        change = self.changes.get(name) or Change.nothing(len(now))
        factor = np.where(change.factor == 0, 1.0, change.factor)
        if name in self.graph.follows:
            factor = np.divide(now, plain, out=factor, where=(now * plain >= 0) & (plain != 0))
        factor = np.where(is_spared | (np.isnan(plain) & ~np.isnan(now)), 0.0, factor)
        return Change(factor, np.nan_to_num(now - factor * np.nan_to_num(plain)), change.spread)

    def modelled(self, name: str) -> Floats:
        history, point, response = self.courses[name]
        if response and (futures := self.driver_futures(name)):
            point = np.clip(point + response.effect(futures), *response.bounds)
        return values_at(point, history.last + 1, self.periods(name)) * self.following(name)

    def following(self, name: str) -> Floats:
        """The multiplier, by period, that passes another line's overrides on to this line.

        For example, overriding revenue also scales the costs that vary with revenue. The multiplier
        is 1 for a line that has no entry in `graph.follows`.
        """
        periods, follow = self.periods(name), self.graph.follows.get(name)
        if not (follow and self._unedited):
            return np.ones(len(periods))
        edited = (follow.ignores_prices and self._at_old_prices) or self
        now, before = (points.at(follow.leader, periods) for points in (edited, self._unedited))
        with np.errstate(divide="ignore", invalid="ignore"):
            moves = np.nan_to_num(now / before - 1, posinf=0.0, neginf=0.0)
        return np.maximum(1 + follow.slope * moves, 0.0)

    def driver_futures(self, name: str) -> dict[str, Floats]:
        """The future values of a series' drivers, leaving out assumptions that have no override.

        The series' original forecast already reflects those assumptions.
        """
        links = (
            link
            for link in self._drivers.get(name, ())
            if link.source not in self.graph.assumptions or link.source in self.changes
        )
        return self.link_futures(name, links)

    def change(self, changes: Mapping[str, Change]) -> None:
        """Make these changes, after any that were made before."""
        if self.graph.follows and not self._unedited:
            self._unedited = self.fork()
        if self.is_repricing and not self._at_old_prices:
            self._at_old_prices = self.fork()
        elif self._at_old_prices and not self.is_repricing:
            self._at_old_prices.change(changes)
        for name, change in changes.items():
            self.changes[name] = self.changes[name].then(change) if name in self.changes else change
        self.forget(self.downstream(changes))

    def adding(self, name: str, amounts: Floats, periods: range) -> Change:
        """The change that adds these amounts, one for each of the periods, to a line."""
        addition = np.nan_to_num(values_at(amounts, periods.start, self.periods(name)))
        return Change.nothing(len(addition))._replace(addition=addition)

    def spread_factor(self, name: str, before: Floats, after: Floats) -> Floats:
        """The factor on the width of a line's prediction intervals when it is overridden.

        The factor is the ratio of the forecast `after` the override to the one `before`, ignoring
        signs. If `before` is smaller than the line's usual year-on-year change, the factor is
        capped, so that a tiny forecast cannot lead to huge intervals.
        """
        season = self.timeline.calendar.season
        recent = (self.graph.assumptions.get(name) or self.histories[name]).values[-4 * season :]
        now, then = recent[season:], recent[:-season]
        # Skip periods that are zero in both years, since they would understate the usual change.
        moves = np.abs(now - then)[(now != 0) | (then != 0)]
        noise = np.nanmean(moves) if np.isfinite(moves).any() else 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = np.fmin(np.abs(after / before), np.fmax(np.abs(after) / noise, 1.0))
        return np.where(after == 0, 0.0, np.where(np.isfinite(factor), factor, 1.0))

    def downstream(self, names: Iterable[str]) -> set[str]:
        """These lines, and every line that depends on them."""
        waiting = list(reached := set(names))
        while waiting:
            further = [
                line for line in self._dependents.get(waiting.pop(), ()) if line not in reached
            ]
            reached.update(further)
            waiting += further
        return reached

    @cached_property
    def _dependents(self) -> dict[str, list[str]]:
        readers = defaultdict(list)
        sources = {name: [link.source for link in links] for name, links in self._drivers.items()}
        leaders = [(name, [follow.leader]) for name, follow in self.graph.follows.items()]
        for name, inputs in (*self.graph.inputs.items(), *sources.items(), *leaders):
            for line in inputs:
                readers[line].append(name)
        return readers
