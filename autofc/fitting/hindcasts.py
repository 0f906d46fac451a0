"""Forecast one line from a few recent past origins, to measure its track record.

The models are chosen and fitted once, at the first origin. At each later origin they are given the
new actuals without being refitted. No forecast uses data from after its origin, and the total cost
is about that of one model search.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, SupportsBytes

import numpy as np
from pydantic_core import from_json

from autofc.fitting.fit import searched_models
from autofc.fitting.fitted import Request
from autofc.fitting.regressors import regressor_columns
from autofc.fitting.splits import restated
from autofc.fitting.task import Task
from autofc.fitting.unmodelled import unmodelled
from autofc.models.history import History
from autofc.models.treatment.treated import Treated
from autofc.selection.forecast import forecast_from, point_from
from autofc.store.hindcasts import Hindcast
from autofc.store.models import SeriesModels, models_from_record
from autofc.timeline import Timeline

ORIGINS, FEWEST_KNOWN = 4, 8


class HindcastRequest(NamedTuple):
    task: Task
    # The forecasts from past origins that an earlier run saved, and that are still valid.
    kept: tuple[Hindcast, ...] = ()
    models: SupportsBytes | None = None  # the models that the earlier run saved
    origin: int = 0  # the earlier run's last actual period


def hindcasts_of(request: HindcastRequest, timeline: Timeline) -> list[Hindcast]:
    """Forecast a line from recent past origins, and pair each forecast with its actual.

    The list is empty if the history is too short, or could not have been modelled at the time.
    """
    series, season = request.task.series, timeline.calendar.season
    span = min(max(season, ORIGINS), len(series.values) - max(season, FEWEST_KNOWN))
    origins = range(series.last - span, series.last, max(season // ORIGINS, 1))
    found = [each for each in request.kept if origins.start <= each.origin < series.last]
    with suppress(ValueError, ArithmeticError):
        if not found and origins:
            task, then = _as_at(request.task, timeline, origins[0])
            if not unmodelled(Request(task), then):
                models = searched_models(task, then)
                found = [
                    row
                    for at in origins
                    for row in _hindcasts_at(models, request.task, timeline, at)
                ]
        elif request.models and request.origin in range(origins.start, series.last):
            models = models_from_record(from_json(bytes(request.models)), timeline.calendar)
            found += _hindcasts_at(models, request.task, timeline, request.origin)
    actuals = (float(series.at(range(each.period, each.period + 1))[0]) for each in found)
    return [each._replace(actual=actual) for each, actual in zip(found, actuals, strict=True)]


def _as_at(task: Task, timeline: Timeline, origin: int) -> tuple[Task, Timeline]:
    horizon = min(max(timeline.calendar.season, ORIGINS), timeline.horizon)
    known = task._replace(series=restated(task.series.between(last=origin), task.settings.splits))
    return known, replace(timeline, origin=origin, horizon=horizon)


def _hindcasts_at(
    models: SeriesModels, whole: Task, timeline: Timeline, origin: int
) -> Iterator[Hindcast]:
    task, then = _as_at(whole, timeline, origin)
    (series, settings), calendar = task.with_events(models.outliers), timeline.calendar
    if series.last < origin:  # The origin falls in a gap in the history.
        return
    model = models.individual
    columns = regressor_columns(series, settings, calendar, then.periods.stop, model.regressors)
    history = History(series.values, calendar.season, columns)
    is_average = isinstance(model, Treated) and model.shape.is_lumpy and model.is_robust
    point = "mean" if is_average else settings.options.presentation.point
    issued = forecast_from(
        model.forecast(history, then.horizon), point, task.bounds, then.levels, False
    )
    first = issued.point
    if settings.options.blends(calendar.season):
        first = point_from(models.rank_one.forecast(history, then.horizon), point, task.bounds)
    again = np.resize(series.at(range(origin + 1 - calendar.season, origin + 1)), then.horizon)
    rows = np.array([issued.point, issued.lower[-1], issued.upper[-1], first, again]).T.tolist()
    for period, row in zip(then.periods, rows, strict=True):
        yield Hindcast(origin, period, np.nan, *row)
