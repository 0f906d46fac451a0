"""Restate a share count, or a figure per share, for later stock splits and consolidations."""

from dataclasses import replace

import numpy as np

from autofc.fitting.fitted import Request
from autofc.notes import info, warning
from autofc.periods import Calendar
from autofc.series import Series


def restated(series: Series, splits: tuple[tuple[int, float], ...]) -> Series:
    """The series restated for the splits up to its last period. Later splits are ignored."""
    periods = np.array(series.periods)
    for period, factor in (split for split in splits if split[0] <= series.last):
        series = replace(series, values=series.values * np.where(periods < period, factor, 1.0))
    return series


def after_splits(request: Request, calendar: Calendar) -> Request:
    """The request with both today's history and the stored history restated for splits."""
    (series, settings), stored = request.task, request.stored
    for period, factor in (split for split in settings.splits if split[0] <= series.last):
        text = (
            f"The shares seem to have been split or merged in {calendar.label(period)}, so its "
            f"models see the earlier figures multiplied by {factor:.4g}."
        )
        # A split in the latest period may be a typing error, so it gets a warning.
        series = series.noting(warning(text) if period == series.last else info(text))
    stored = stored and replace(stored, history=restated(stored.history, settings.splits))
    task = request.task._replace(series=restated(series, settings.splits))
    return request._replace(task=task, stored=stored)
