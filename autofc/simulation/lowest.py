"""The lowest point of a balance, such as cash, over the whole forecast."""

from typing import NamedTuple

import numpy as np

from autofc.periods import Calendar
from autofc.simulation.simulation import Simulation
from autofc.stats.sampling import real_paths
from autofc.tabular import figure

ONE_IN_TEN = 0.1


class LowPoint(NamedTuple):
    name: str
    figure: float  # the minimum of the point forecasts
    period: int  # the first period with that lowest forecast
    one_in_ten: float  # A tenth of the sample paths fall below this at some time.

    def words(self, calendar: Calendar) -> str:
        return (
            f"{self.name} is lowest in {calendar.label(self.period)}, at {figure(self.figure)}, "
            f"with one chance in ten of falling below {figure(self.one_in_ten)} at some time"
        )


def low_point(simulation: Simulation, name: str | None) -> LowPoint | None:
    """The lowest point of a line's forecast. None if there is no such line, or it has blanks."""
    periods = simulation.timeline.periods
    if not name or np.isnan(points := simulation.points.at(name, periods)).any():
        return None
    paths = simulation.paths.at(name, periods)
    lows = real_paths(paths).min(axis=1) if paths.ndim > 1 else paths.min()
    low, period = float(points.min()), periods[int(points.argmin())]
    return LowPoint(name, low, period, min(float(np.nanquantile(lows, ONE_IN_TEN)), low))
