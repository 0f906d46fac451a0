"""Work lines' futures out from those that they depend on."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.graph import Graph
from autofc.fitting.response import Response
from autofc.formulas.expression import evaluate
from autofc.series import Series, values_at

Changes = dict[str, tuple[Floats, Floats]]  # by line: a factor and an addition at each lead


class Course(NamedTuple):
    """A series' actuals, and its forecast before any override or forecast driver has moved it."""

    history: Series
    point: Floats
    response: Response | None = None


class Ledger(ABC):
    """Every line's actuals and then its future, up to period `stop`.

    Periods run along the last axis. A future may have other axes too, as sample paths do.
    """

    def __init__(
        self, graph: Graph, histories: Mapping[str, Series], stop: int, room: int | None = None
    ) -> None:
        """`room` is the number of futures to keep for reuse, if not all."""
        self.graph, self.histories, self.stop, self._room = graph, histories, stop, room
        self._futures: OrderedDict[str, Floats] = OrderedDict()
        self._unfinished: dict[str, Floats] = {}  # of the loop that is being worked out

    @abstractmethod
    def own_future(self, name: str) -> Floats:
        """The future of a series that has models."""

    @abstractmethod
    def changed(self, name: str, values: Floats, leads: slice) -> Floats:
        """What becomes of the values that a formula gives at some of its leads."""

    def periods(self, name: str) -> range:
        """The periods of a line's future."""
        return range(min(self.histories[name].last + 1, self.stop), self.stop)

    def at(self, name: str, periods: range) -> Floats:
        """A line's actuals and future over any periods."""
        if name in self.graph.assumptions:
            return self.graph.assumptions[name].at(periods)
        history = self.histories[name]
        known = history.as_part(
            range(periods.start, max(min(history.last + 1, periods.stop), periods.start))
        )
        if len(known) == len(periods):
            return known
        values = values_at(self.future(name), history.last + 1, periods)
        values[..., : len(known)] = known
        return values

    def future(self, name: str) -> Floats:
        if name in self._unfinished:
            return self._unfinished[name]
        if name in self._futures:
            self._futures.move_to_end(name)
            return self._futures[name]
        found = (
            self._work_out(name) if name in self.graph.derived else {name: self.own_future(name)}
        )
        self._futures.update(found)
        while self._room and len(self._futures) > max(self._room, len(found)):
            self._futures.popitem(last=False)
        return found[name]

    def forget(self) -> None:
        """Drop the futures that have been worked out, because something behind them has changed."""
        self._futures.clear()

    def _work_out(self, name: str) -> dict[str, Floats]:
        derived = self.graph.derived[name]
        if name in self.graph.looped:
            return self._work_out_loop(next(own for own in self.graph.blocks if name in own))
        if derived.parts is None:  # inputs first, so that a long chain does not nest expressions
            for own in self.graph.inputs[name]:
                self.at(own, range(self.stop - 1, self.stop))
        values = evaluate(derived.arithmetic, self.at, self.periods(name))
        return {name: self.changed(name, values, slice(None))}

    def _work_out_loop(self, block: tuple[str, ...]) -> dict[str, Floats]:
        """Lines that read each other's past, a period at a time."""
        futures = {name: np.full(len(self.periods(name)), np.nan) for name in block}
        self._unfinished |= futures
        for period in range(min(self.periods(name).start for name in block), self.stop):
            for name in block:
                if (lead := period - self.periods(name).start) >= 0:
                    arithmetic, leads = self.graph.derived[name].arithmetic, slice(lead, lead + 1)
                    values = evaluate(arithmetic, self.at, range(period, period + 1))
                    values = self.changed(name, values, leads)
                    if values.ndim > futures[name].ndim:
                        futures[name] = np.tile(futures[name], (*values.shape[:-1], 1))
                    futures[name][..., leads] = values
                    self._unfinished[name] = futures[name]
        return {name: self._unfinished.pop(name) for name in block}

    def driver_futures(self, name: str) -> dict[str, Floats]:
        """The values of a series' forecast drivers, over its own future."""
        first, links = self.periods(name).start, self.graph.links.get(name, ())
        return {
            label: self.at(source, range(first - lag, self.stop - lag))
            for label, source, lag in links
        }


class Points(Ledger):
    """Point forecasts. Whatever overrides do to a line is kept as a factor and an addition."""

    def __init__(self, graph: Graph, courses: Mapping[str, Course], stop: int) -> None:
        histories = {name: own.history for name, own in graph.derived.items()}
        super().__init__(graph, histories | {n: own.history for n, own in courses.items()}, stop)
        self.courses, self.changes = courses, Changes()

    def own_future(self, name: str) -> Floats:
        history, point, response = self.courses[name]
        if response and name in self.graph.links:
            point = point + response.effect(self.driver_futures(name))
        return self.changed(
            name, values_at(point, history.last + 1, self.periods(name)), slice(None)
        )

    def changed(self, name: str, values: Floats, leads: slice) -> Floats:
        if name not in self.changes:
            return values
        factors, additions = (own[leads] for own in self.changes[name])
        return np.where(factors == 0, 0.0, factors * values) + additions

    def change(self, name: str, factors: Floats | float, additions: Floats) -> None:
        """Multiply a line's future, and add to it, after whatever was done to it before."""
        before, added = self.changes.get(name, (np.ones(len(additions)), np.zeros(len(additions))))
        self.changes[name] = factors * before, factors * added + additions
        self.forget()
