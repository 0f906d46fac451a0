"""Notes on the models that are issued: when not to trust them, and what the calendar does."""

from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.errors import listing
from autofc.fitting.calendar_effects import REGRESSORS
from autofc.fitting.fitted import Fitted
from autofc.models.base import BOUNDARY
from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.tabular import figure

CANCELLING = 0.8  # An MA root this large offsets an AR root there, as in a fixed season.
FAR = 0.5  # of a series' size. A forecast that leaves its range by less is not far from it.


def trust_notes(fitted: Fitted, point: Floats, calendar: Calendar) -> list[Note]:
    """A group's model has checks of its own, and a blend evens out its members' faults."""
    if fitted.models.group:
        return []
    notes = _calendar_notes(fitted)
    is_one_equation = not fitted.explanation.blend
    if is_one_equation:
        notes += _boundary_notes(*fitted.models.individual.largest_roots)
    if is_one_equation or fitted.task.settings.drivers:  # The `range` check spares driven lines.
        notes += _distance_notes(fitted, point, calendar)
    return notes


def _boundary_notes(autoregressive: float, moving_average: float) -> list[Note]:
    """Most roots there mean a fixed pattern, which forecasts soundly. A lone AR root does not."""
    if autoregressive > BOUNDARY and moving_average < CANCELLING:
        text = (
            "Its equation has an AR root on the boundary of stationarity, so its coefficients and "
            "limits cannot be trusted. Allow one more difference under `arima`, or fewer AR terms."
        )
        return [warning(text, cause="ar_boundary")]
    text = (
        "Its equation has a root on the boundary, which takes its level, trend or season as "
        "fixed. Its coefficients' standard errors cannot be trusted."
    )
    return [info(text)] if max(autoregressive, moving_average) > BOUNDARY else []


def _distance_notes(fitted: Fitted, point: Floats, calendar: Calendar) -> list[Note]:
    """A warning if the forecast leaves the history's range by more than that range's width."""
    history, series = fitted.problem.history, fitted.task.series
    low, high = history.lowest, history.highest
    widths = (high - low) * np.maximum(np.arange(1, len(point) + 1) / len(history) * 2, 1)
    beyond = np.maximum(low - point, point - high) - np.maximum(widths, FAR * history.size)
    if series.closed_after is not None or not beyond.max() > 0:
        return []
    at = int(beyond.argmax())
    cause = "its drivers' future values" if fitted.task.settings.drivers else "its equation"
    text = (
        f"Its forecast runs far from its history: {figure(point[at])} in "
        f"{calendar.label(series.last + 1 + at)}, against {figure(low)} to {figure(high)} so far. "
        f"Check {cause}."
    )
    return [warning(text, cause="far_from_history")]


def _calendar_notes(fitted: Fitted) -> list[Note]:
    """Each effect's size: what one more unit of it would add to the average forecast."""
    model, history = fitted.models.individual, fitted.problem.history
    if not (names := [name for name in model.regressors if name in REGRESSORS]):
        return []
    usual, sizes = fitted.distribution.median().mean(), []
    for name in names:
        column = history.regressors[name].copy()
        column[len(history) :] += 1
        moved = replace(history, regressors=history.regressors | {name: column})
        more = model.forecast(moved, fitted.problem.outlook.leads).median().mean()
        share = f" ({more / usual - 1:+.1%})" if usual * more > 0 else ""
        sizes.append(f"{figure(more - usual)}{share} for {REGRESSORS[name].unit}")
    return [info(f"It moves with the calendar (`calendar`), by about {listing(sizes)}.")]
