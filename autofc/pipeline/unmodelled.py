"""Forecasts of the lines that need no model, or cannot have one: closed lines, and new ones."""

import numpy as np

from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import NONE
from autofc.notes import info, warning, worst_first
from autofc.pipeline.fitted import Request
from autofc.pipeline.outcome import Outcome
from autofc.selection.explanation import Explanation
from autofc.selection.forecast import Forecast, forecast_from
from autofc.timeline import Timeline

NEWCOMER_STEP = 0.5  # of its one value: the standard error of each period's change


def unmodelled(request: Request, timeline: Timeline) -> Outcome | None:
    """The outcome of a line that has closed, or that others need and that has only just opened."""
    series, settings = request.task
    leads, notes = timeline.periods.stop - 1 - series.last, list(series.notes)
    if (
        series.closed_after is not None
        and series.closed_after <= series.last
        and len(series.values)
    ):
        forecast, words = Forecast.certain(np.zeros(leads), timeline.levels), "Closed"
    elif request.is_needed and len(series.values) == 1 and series.last == timeline.origin:
        value, words = float(series.values[0]), "New: held at its one value"
        steps = NEWCOMER_STEP * abs(value) * np.tri(leads)
        walk = NormalMixture.of_one(NONE, np.full(leads, value), steps)
        forecast = forecast_from(walk, "median", request.task.bounds, timeline.levels)
        text = "It has only one value, so it is held there, with limits that are a guess."
        notes.append(info(text) if request.is_overridden else warning(f"{text} Use `overrides`."))
    else:
        return None
    return Outcome(
        series, worst_first(notes), forecast, Explanation(words, words),
        kind=settings.kind, bounds=request.task.bounds, basis=words.partition(":")[0].lower(),
    )  # fmt: skip
