"""Run the last run's models over today's data. This is what a worker runs."""

from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.config.settings import Task, Timeline
from autofc.errors import SeriesError
from autofc.models.history import History
from autofc.notes import info, worst_first
from autofc.pipeline.forecast import basis_of, forecast_series, guarded
from autofc.pipeline.outliers import turn_notes
from autofc.pipeline.preparation import prepare
from autofc.pipeline.regressors import regressor_columns
from autofc.results.series_result import SeriesResult
from autofc.selection.blend_report import Member
from autofc.selection.choice import forecast_with
from autofc.selection.forecast import forecast_from, point_of_one
from autofc.selection.options import Outlook
from autofc.series import Series, values_at
from autofc.store.models import Models, parse_models
from autofc.store.series import Replays

AFRESH = "Searched afresh"


def run_series(
    job: tuple[Task, SeriesResult | None], timeline: Timeline, update: bool
) -> SeriesResult:
    """Search, or with `update` reuse the earlier models; and note what those would have said."""
    task, earlier = job
    models = parse_models(earlier.models, timeline.calendar) if earlier and earlier.models else None
    if not update:
        result = forecast_series(task, timeline)
    else:
        result = guarded(task, timeline, lambda: _update(task, earlier, models, timeline))
    if earlier and models and not earlier.joint and result.forecast:
        try:
            return replace(result, replays=_replays(task, earlier, models, timeline))
        except (ValueError, LookupError):
            pass  # the comparison then says that the old models could not be rerun
    return result


def spliced(series: Series, earlier: Series) -> Series:
    """Today's values from the earlier start, on which seasonal and trend terms are anchored."""
    periods = range(earlier.start, max(series.last, earlier.start) + 1)
    values = np.where(np.array(periods) < series.start, earlier.at(periods), series.at(periods))
    if np.isnan(values[[0, -1]]).any():
        raise SeriesError("its history no longer lines up with the stored one")
    return replace(series, start=earlier.start, values=values)


def _history(series: Series, task: Task, models: Models, timeline: Timeline, stop: int) -> History:
    settings = replace(task.settings, events=task.settings.events + models.outliers)
    columns = regressor_columns(series, settings, timeline.calendar, stop)
    ensemble = models.ensemble
    if lacking := set(ensemble.regressors) - columns.keys():
        raise SeriesError(f"the stored models need '{lacking.pop()}'")
    for transform in (*ensemble.table.transforms, *models.rank_one.transforms):
        if transform.unusable(series.values) is not None:
            raise SeriesError(
                f"the stored models use {transform.name}, which a value now rules out"
            )
    return History(
        series.values, timeline.calendar.season, {n: columns[n] for n in ensemble.regressors}
    )


def _replays(task: Task, earlier: SeriesResult, models: Models, timeline: Timeline) -> Replays:
    periods = range(earlier.history.start, earlier.periods.stop)

    def path(series: Series) -> Floats:
        future: Floats = np.empty(0)
        if (leads := periods.stop - 1 - series.last) > 0:
            history = _history(series, task, models, timeline, periods.stop)
            future = forecast_with(
                models.ensemble, history, task.settings.options, Outlook(leads, (95,))
            ).point
        if not np.isfinite(future).all():
            raise SeriesError("the stored models give no finite forecast")
        return values_at(np.append(series.values, future), series.start, periods)

    now = spliced(task.series, earlier.history)
    restated = now.between(last=earlier.history.last)
    then = np.append(earlier.history.values, earlier.as_modelled)
    unchanged = np.array_equal(restated.values, earlier.history.values, equal_nan=True)
    return Replays(
        then, then if unchanged and not task.settings.drivers else path(restated), path(now)
    )


def _update(
    task: Task, earlier: SeriesResult | None, models: Models | None, timeline: Timeline
) -> SeriesResult:
    try:
        if not (earlier and models):
            raise SeriesError("it has no stored model")
        return _through_stored(task, earlier, models, timeline)
    except SeriesError as reason:
        result = forecast_series(task, timeline)
        return replace(result, notes=(*result.notes, info(f"{AFRESH}: {str(reason).rstrip('.')}.")))


def _through_stored(
    task: Task, earlier: SeriesResult, models: Models, timeline: Timeline
) -> SeriesResult:
    asked, options, outlook, notes = problem = prepare(task, timeline)
    series = spliced(task.series, earlier.history)
    history = _history(series, task, models, timeline, timeline.periods.stop)
    if new := asked.regressors.keys() - history.regressors.keys():
        raise SeriesError(f"the stored models do not have '{new.pop()}'")
    paths = models.ensemble.project(history, outlook.leads)
    errors = models.rank_one.innovations(history)
    if not paths.is_finite:
        raise SeriesError("the stored models give no finite forecast")
    if not models.rank_one.sigmas[0] and errors.sigmas[0] > 1e-9 * np.abs(history.observed).max():
        raise SeriesError("it has left the exact pattern that it followed")
    forecast = forecast_from(
        paths, models.ensemble.weights, history, options.presentation, outlook.levels
    )
    residuals = errors.errors[0] if models.rank_one.sigmas[0] else None
    notes += turn_notes(residuals, series, timeline.calendar)
    result = SeriesResult(
        series, timeline.calendar, task.settings.kind, worst_first(notes),
        model=earlier.model, words=earlier.words, ranked=earlier.ranked, residuals=residuals,
        basis=f"{basis_of(problem)}; models chosen in {timeline.calendar.label(models.chosen_at)}",
        bounds=options.presentation.bounds(history), models=earlier.models,
    )  # fmt: skip
    if earlier.joint:  # its group, if it still has one, will put its own name here
        result = replace(result, model="Its own stored models", words="On its own")
    if earlier.blend:
        medians, weights = paths.quantiles(0.0), models.ensemble.weights
        heaviest = tuple(
            Member.of(m.label, m.place, weights, medians) for m in earlier.blend.heaviest
        )
        rank_one = point_of_one(
            models.rank_one.project(history, outlook.leads), history, options.presentation
        )
        result = replace(result, blend=replace(earlier.blend, heaviest=heaviest), rank_one=rank_one)
    return result.forecasting(forecast, timeline)
