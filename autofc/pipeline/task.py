"""One series with its settings: the unit of work."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

from autofc.config.settings import SeriesSettings
from autofc.models.events import Event
from autofc.pipeline.bounds import bounds_of
from autofc.series import Series

SETTING_UP = 30  # what any series costs, in values
# A trial searches as a run does, and also gives the forecasts that a backtest compares.
Purpose = Literal["run", "update", "replay", "trial"]


class Task(NamedTuple):
    series: Series
    settings: SeriesSettings

    @property
    def bounds(self) -> tuple[float, float]:
        """The floor and the cap of its forecast."""
        return bounds_of(self.series, self.settings.options.presentation)

    def with_events(self, events: tuple[Event, ...]) -> "Task":
        """The task with these events as well as its own."""
        if not events:
            return self
        return Task(self.series, replace(self.settings, events=self.settings.events + events))


def search_size(tasks: Iterable[Task]) -> int:
    """A measure of the work, in values to be searched."""
    return sum(SETTING_UP + len(task.series.values) for task in tasks)
