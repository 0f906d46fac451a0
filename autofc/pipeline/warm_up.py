"""A small forecast that compiles every kernel of a default run, or loads it from the cache."""

import numpy as np

from autofc.config.settings import SeriesSettings
from autofc.periods import Calendar
from autofc.pipeline.fitted import Request
from autofc.pipeline.forecast import fit_and_forecast
from autofc.pipeline.task import Task
from autofc.selection.options import Options
from autofc.series import Series
from autofc.timeline import Timeline


def use_every_kernel() -> None:
    task = Task(Series("", 0, 2 + np.sin(np.arange(24.0) ** 2)), SeriesSettings(Options()))
    fit_and_forecast(Request(task), Timeline(Calendar(), 23, 4, (95,)))
