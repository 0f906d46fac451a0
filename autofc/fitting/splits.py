"""Restate a share count, or a figure per share, in the shares that stand after the last split."""

from dataclasses import replace

import numpy as np

from autofc.fitting.fitted import Request
from autofc.notes import info, warning
from autofc.periods import Calendar
from autofc.series import Series


def restated(series: Series, splits: tuple[tuple[int, float], ...]) -> Series:
    """The series in the shares of its last period, so a later split leaves it as it is."""
    periods = np.array(series.periods)
    for period, factor in (split for split in splits if split[0] <= series.last):
        series = replace(series, values=series.values * np.where(periods < period, factor, 1.0))
    return series


def after_splits(request: Request, calendar: Calendar) -> Request:
    """The request with today's history and the stored one as their models see them."""
    (series, settings), stored = request.task, request.stored
    for period, factor in (split for split in settings.splits if split[0] <= series.last):
        text = (
            f"The shares seem to have been split or merged in {calendar.label(period)}, so its "
            f"models see the earlier figures multiplied by {factor:.4g}."
        )
        # Until a second period confirms the split, it may be a slip of typing.
        series = series.noting(warning(text) if period == series.last else info(text))
    stored = stored and replace(stored, history=restated(stored.history, settings.splits))
    task = request.task._replace(series=restated(series, settings.splits))
    return request._replace(task=task, stored=stored)
