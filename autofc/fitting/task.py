"""`Task`: one series to be forecast, together with its settings."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

from autofc.config.settings import SeriesSettings
from autofc.models.events import Event
from autofc.models.treatment.shape import is_mirrored, small_credits
from autofc.series import Series

# The fixed cost of a model search, expressed as the number of extra observations that would take
# as long to process.
SETUP_COST = 30
# Why a series is being fitted. A "trial" is a backtest's forecast from one past date. A "replay"
# forecasts again with the previous run's models, to explain what has changed since that run.
Purpose = Literal["run", "update", "replay", "trial"]
_PER_CENT = re.compile(r"%|\bper ?cent(age)?\b", re.IGNORECASE)


class Task(NamedTuple):
    series: Series
    settings: SeriesSettings

    @property
    def bounds(self) -> tuple[float, float]:
        """The floor and cap from the settings or, with `floor: auto`, inferred from the history."""
        presentation, values = self.settings.options.presentation, self.series.values
        floor, cap = presentation.floor, math.inf if presentation.cap is None else presentation.cap
        if floor != "auto":
            return -math.inf if floor == "none" else floor, cap
        if cap >= 0 and not ((values < 0) & ~small_credits(values)).any():
            return 0.0, _percentage_cap(self.series) if presentation.cap is None else cap
        return -math.inf, 0.0 if presentation.cap is None and is_mirrored(values) else cap

    def with_events(self, events: tuple[Event, ...]) -> "Task":
        """The task with these events added to those in its settings."""
        if not events:
            return self
        return Task(self.series, replace(self.settings, events=self.settings.events + events))


def search_size(tasks: Iterable[Task]) -> int:
    """The cost of these tasks' model searches: the number of values, plus a fixed cost per task."""
    return sum(SETUP_COST + len(task.series.values) for task in tasks)


def _percentage_cap(series: Series) -> float:
    """A cap of 100% (1 or 100) for a percentage that has never exceeded it; otherwise infinity."""
    whole = 1.0 if series.is_percentage else 100.0
    is_percentage = series.is_percentage or _PER_CENT.search(f"{series.name} {series.unit}")
    return whole if is_percentage and not (series.values > whole).any() else math.inf
