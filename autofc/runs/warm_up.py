"""Small forecasts that compile the kernels of a default run, or load them from the cache."""

import numpy as np

from autofc.config.settings import SeriesSettings
from autofc.fitting.fitted import Request
from autofc.fitting.forecast import fit_and_forecast
from autofc.fitting.task import Task
from autofc.models.history import History
from autofc.periods import Calendar
from autofc.selection.families import BLENDED
from autofc.selection.forecast import forecast_from
from autofc.selection.options import Options
from autofc.series import Series
from autofc.simulation.outcome import Outcome
from autofc.simulation.years import own_year_table
from autofc.timeline import Timeline

_SERIES = Series("", 0, 2 + np.sin(np.arange(24.0) ** 2))
_TIMELINE = Timeline(Calendar(), 23, 4, (95,))


def use_every_kernel() -> None:
    fit_and_forecast(Request(Task(_SERIES, SeriesSettings(Options()))), _TIMELINE)


def use_later_kernels() -> None:
    """Call the kernels that a run needs only after its search: the blend's, and the years'."""
    history = History(_SERIES.values, _TIMELINE.calendar.season)
    for family in BLENDED.values():
        distribution = family.fit(history).forecast(history, _TIMELINE.horizon)
        forecast = forecast_from(distribution, "median", (-np.inf, np.inf), _TIMELINE.levels)
        own_year_table(Outcome(_SERIES, (), forecast), _TIMELINE)
