"""Forecast by simple rules the lines that have too little data for a model."""

import numpy as np

from autofc.arrays import Floats
from autofc.fitting.fits import LineFit
from autofc.fitting.fitted import Request
from autofc.fitting.task import Task
from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import NONE
from autofc.models.treatment.shape import nil_seasons, yearly_payments
from autofc.notes import info, warning, worst_first
from autofc.selection.explanation import Explanation
from autofc.selection.forecast import Forecast, forecast_from
from autofc.timeline import Timeline

# A line with only one actual is forecast as a random walk. This is the standard deviation of each
# step, as a share of that actual.
NEWCOMER_STEP = 0.5
LEAST_YEARLY_STEP = 0.1  # the least standard error of a yearly payment, as a share of its amount


def unmodelled(request: Request, timeline: Timeline) -> LineFit | None:
    """Forecast a line by a simple rule; None if it needs a model.

    The rules cover lines that have closed, are held constant, are paid yearly, or have one value.
    """
    series = request.task.series
    leads, notes = timeline.periods.stop - 1 - series.last, list(series.notes)
    if (
        series.closed_after is not None
        and series.closed_after <= series.last
        and len(series.values)
    ):
        forecast, words = Forecast.certain(np.zeros(leads), timeline.levels), "Closed"
    elif hold := request.task.settings.hold:
        level, words = (
            (0.0, "Nil unless given") if hold == "nil" else (series.values[-1], "Unchanged")
        )
        forecast = Forecast.certain(np.full(leads, level), timeline.levels)
        held = "is nil" if hold == "nil" else "stays as it is"
        notes.append(
            info(f"It seldom moves, and only by decision, so it {held} unless overridden.")
        )
    elif request.is_needed and len(series.values) == 1:
        value, words = float(series.values[0]), "New: held at its one value"
        steps = NEWCOMER_STEP * abs(value) * np.tri(leads)
        walk = NormalMixture.of_one(NONE, np.full(leads, value), steps)
        forecast = forecast_from(walk, "median", request.task.bounds, timeline.levels)
        text = "It has only one value, so it is held there, with limits that are a guess."
        notes.append(info(text) if request.is_overridden else warning(f"{text} Use `overrides`."))
    elif (at := _last_payment(request.task, season := timeline.calendar.season)) is not None:
        due = (len(series.values) + np.arange(leads) - at) % season == 0
        point, words = series.values[at] * due, "Once a year: its last amount again"
        steps = np.diag(_yearly_step(series.values) * np.abs(point))
        forecast = forecast_from(
            NormalMixture.of_one(NONE, point, steps), "median", request.task.bounds, timeline.levels
        )
        label = timeline.calendar.label(series.start + at)
        notes.append(
            info(f"Its amount in {label} is taken to come each year. The limits are a guess.")
        )
    else:
        return None
    return LineFit(
        series, worst_first(notes), forecast, Explanation(words, words),
        bounds=request.task.bounds, basis=words.partition(":")[0].lower(),
    )  # fmt: skip


def _yearly_step(values: Floats) -> float:
    """The standard error for forecasting a once-a-year payment, as a share of the last payment."""
    amounts = values[np.nan_to_num(values) != 0]
    changes = np.abs(np.diff(amounts) / amounts[-1])
    return float(np.clip(max(changes, default=np.inf), LEAST_YEARLY_STEP, NEWCOMER_STEP))


def _last_payment(task: Task, season: int) -> int | None:
    """The position of the latest once-a-year payment; None if models should forecast the line."""
    values = task.series.values
    if task.settings.kind != "flow" or task.settings.options.is_pinned(season):
        return None
    entries = yearly_payments(values, season)
    if len(entries) > 1 and np.isnan(values).any():
        # Blanks that mean zero were filled in earlier, so any NaN left is an unknown figure. It may
        # hide another payment, so the line cannot be assumed to be paid only once a year.
        return None
    return int(entries[-1]) if len(entries) and not nil_seasons(values, season) else None
