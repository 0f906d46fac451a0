"""Notes on the models used: reasons to distrust the forecast, and the size of calendar effects."""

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

# An inverse MA root with at least this modulus is taken to cancel an AR root on the unit circle.
CANCELLING_MA_ROOT = 0.8
# To get a warning for straying from its history, a forecast must be outside the history's range by
# more than this share of the history's largest absolute value.
FAR = 0.5


def trust_notes(fitted: Fitted, point: Floats, calendar: Calendar) -> list[Note]:
    """The notes on a forecast's reliability and calendar effects.

    A series that is forecast jointly with others gets no notes here. A blend of several models
    skips most checks, because the faults of its models tend to even out.
    """
    if fitted.models.group:
        return []
    notes = _calendar_notes(fitted)
    is_one_equation = not fitted.explanation.blend
    if is_one_equation:
        notes += _boundary_notes(*fitted.models.individual.largest_roots)
    # A forecast that uses drivers is checked here even if it is a blend, because the later check
    # for implausible forecasts (the `range` check) exempts it.
    if is_one_equation or fitted.task.settings.drivers:
        notes += _distance_notes(fitted, point, calendar)
    return notes


def _boundary_notes(autoregressive: float, moving_average: float) -> list[Note]:
    """A note if the model has an AR or MA root near the unit circle.

    The arguments are the moduli of the largest inverse roots. The note is a warning if such an AR
    root has no large MA root to cancel it.
    """
    if autoregressive > BOUNDARY and moving_average < CANCELLING_MA_ROOT:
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
    """A warning if the forecast goes far outside the range of the history.

    It must be outside by more than the range's width, or by more still at long horizons.
    """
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
    """A note of how much each calendar regressor moves the average forecast.

    Each is raised by 1, which means, for example, one more weekday in every future period.
    """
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
