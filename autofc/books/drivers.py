"""Give each series its drivers and events. A driver may be an assumption, or a line's forecast."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from autofc.books.graph import Link
from autofc.books.roster import Choice, Roster, placed
from autofc.config.series_list import Names
from autofc.config.settings import SeriesSettings
from autofc.errors import counted
from autofc.fitting.regressors import usual_course
from autofc.fitting.task import Task
from autofc.models.events import Event
from autofc.notes import failure, info, status_of
from autofc.series import Series
from autofc.timeline import Timeline


class Drivers:
    """The drivers of a batch's series."""

    def __init__(self, roster: Roster, derived: Collection[str]) -> None:
        replaced = {name.casefold() for name in derived}
        series = [name for name in roster.dataset.series if name.casefold() not in replaced]
        self._roster, self._derived = roster, derived
        self._series, self._defined = Names(series), Names(derived)
        self._wholes: dict[str, Series] = dict(roster.assumptions)
        self._found: dict[int, tuple[Link, ...]] = {}  # by the identity of the settings
        self._shared: dict[tuple[int, tuple[Link, ...]], tuple[Task, SeriesSettings]] = {}
        every = {link.source for own in roster.choices.values() for link in self._listed(own)}
        self._forecast = {name for name in every if self._is_forecast(name)}

    def of(self, name: str) -> tuple[Link, ...]:
        """A series' drivers. A line that drives others has only those that its own entry gives."""
        choice = self._roster.choices[name]
        if name in self._forecast and not (
            choice.entry and "drivers" in choice.entry.model_fields_set
        ):
            return ()
        return self._listed(choice)

    def forecast_ones(self, name: str) -> tuple[Link, ...]:
        """Those of a series' drivers that are themselves forecast."""
        return tuple(link for link in self.of(name) if link.source in self._forecast)

    def attached(
        self, task: Task, name: str, histories: Mapping[str, Series], timeline: Timeline
    ) -> Task:
        """The task with the drivers and events of the line that has this name."""
        choice, links = self._roster.choices[name], self.of(name)
        if not (links or choice.modelling.events):
            return task
        key = id(task.settings), links
        if key not in self._shared:
            drivers = tuple(self._values(link, histories, timeline) for link in links)
            settings = replace(task.settings, drivers=drivers, events=self._events(choice))
            self._shared[key] = (
                task,
                settings,
            )  # the task is kept, so that the identity stays its own
        settings = self._shared[key][1]
        pairs = zip(links, settings.drivers, strict=True)
        late = [own for link, own in pairs if link.lag or link.source in self._forecast]
        return Task(_from_start_of(task.series, late, timeline), settings)

    def _listed(self, choice: Choice) -> tuple[Link, ...]:
        if id(choice.modelling) not in self._found:
            links = []
            for typed, lag in choice.modelling.lagged_drivers:
                with placed(choice.place):
                    defined = self._defined.find(typed)
                    sources = [defined] if defined else self._series.require(typed, "drivers")
                links += [Link(own + (f" (lag {lag})" if lag else ""), own, lag) for own in sources]
            self._found[id(choice.modelling)] = tuple(dict.fromkeys(links))
        return self._found[id(choice.modelling)]

    def _whole(self, name: str) -> Series:
        if name not in self._wholes:
            self._wholes[name] = self._roster.whole(name)
        return self._wholes[name]

    def _is_forecast(self, name: str) -> bool:
        is_line = name in self._roster.choices
        return name in self._derived or (is_line and self._whole(name).last <= self._roster.origin)

    def _values(self, link: Link, histories: Mapping[str, Series], timeline: Timeline) -> Series:
        is_forecast = link.source in self._forecast
        source = histories[link.source] if is_forecast else self._whole(link.source)
        driver = replace(source, name=link.label, start=source.start + link.lag)
        return standing_in(driver, timeline) if is_forecast else driver

    def _events(self, choice: Choice) -> tuple[Event, ...]:
        with placed(choice.place):
            period = self._roster.dataset.period
            events = choice.modelling.events
            return tuple(Event(period(e.period, "events"), e.type, e.decay, e.name) for e in events)


def standing_in(driver: Series, timeline: Timeline) -> Series:
    """A forecast driver on its usual course, which serves until its own forecast is known."""
    known = driver.between(last=timeline.origin)
    if status_of(known.notes) == "failed" or np.count_nonzero(~np.isnan(known.values)) < 2:
        return replace(known, notes=(*known.notes, failure("It has too little history.")))
    values = usual_course(known, timeline).values
    return replace(known, values=np.append(known.values, values[len(known.values) :]))


def _from_start_of(series: Series, drivers: list[Series], timeline: Timeline) -> Series:
    """The part of a series that its lagged or forecast drivers reach back to."""
    latest = max((own for own in drivers if len(own.values)), key=lambda d: d.start, default=None)
    if latest is None or not series.start < latest.start <= series.last:
        return series
    left_out = counted(latest.start - series.start, timeline.calendar.noun)
    note = info(
        f"Its models leave out the first {left_out}, for which '{latest.name}' has no value."
    )
    return series.between(first=latest.start).noting(note)
