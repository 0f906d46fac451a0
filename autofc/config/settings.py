"""One series with everything that a worker needs to forecast it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from autofc.models.events import Event
from autofc.periods import Calendar
from autofc.selection.options import Options
from autofc.series import Kind, Series

Outliers = Literal["report", "adjust", "ignore"]
SETTING_UP = 30  # what any series costs, in values


@dataclass(frozen=True)
class SeriesSettings:
    options: Options
    kind: Kind = "flow"
    outliers: Outliers = "report"
    diagnostics: bool = False
    drivers: tuple[Series, ...] = ()
    events: tuple[Event, ...] = ()


@dataclass(frozen=True)
class Timeline:
    """What all series of a batch share."""

    calendar: Calendar
    origin: int  # the last period with an actual
    horizon: int
    levels: tuple[float, ...]

    @property
    def periods(self) -> range:
        """Those that are forecast."""
        return range(self.origin + 1, self.origin + 1 + self.horizon)

    @property
    def years(self) -> range:
        """The last fiscal year that has closed, and each later one that the forecast completes."""
        return range(
            self.calendar.fiscal_year(self.origin + 1) - 1,
            self.calendar.fiscal_year(self.periods.stop),
        )


class Task(NamedTuple):
    series: Series
    settings: SeriesSettings


def search_size(tasks: Iterable[Task]) -> int:
    """A measure of the work, in values to be searched."""
    return sum(SETTING_UP + len(task.series.values) for task in tasks)
