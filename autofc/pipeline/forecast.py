"""One series from its values to its result. This is what a worker runs."""

import math
from collections.abc import Callable

import numpy as np

from autofc.arrays import Floats
from autofc.config.settings import Task, Timeline
from autofc.errors import SeriesError, counted
from autofc.models.equations import figure
from autofc.models.fitted import Fit
from autofc.notes import Note, failure, info, status_of, worst_first
from autofc.pipeline.outliers import search_task, unusual_notes
from autofc.pipeline.preparation import Problem
from autofc.results.series_result import SeriesResult
from autofc.selection.blend_report import report_blend
from autofc.selection.choice import choose
from autofc.selection.details import detail_tables
from autofc.selection.forecast import Forecast, point_of_one
from autofc.selection.reports import ranked_models
from autofc.series import Series
from autofc.store.models import Models, models_text

CRASHED = "Every worker that took this series died. Check that there is memory enough."


def forecast_series(task: Task, timeline: Timeline) -> SeriesResult:
    return guarded(task, timeline, lambda: _forecast(task, timeline))


def guarded(task: Task, timeline: Timeline, work: Callable[[], SeriesResult]) -> SeriesResult:
    """Never raises: a series that cannot be forecast comes back failed, with the reason."""
    if status_of(task.series.notes) == "failed":
        return failed(task, timeline)
    try:
        return work()
    except Exception as error:  # even a fault of ours must not cost the other series
        return failed(task, timeline, reason_for(error))


def failed(task: Task, timeline: Timeline, *reasons: str) -> SeriesResult:
    notes = worst_first([*task.series.notes, *map(failure, reasons)])
    return SeriesResult(task.series, timeline.calendar, task.settings.kind, notes)


def reason_for(error: Exception) -> str:
    if isinstance(error, SeriesError):
        return str(error)
    return f"autofc went wrong on this series ({error!r}). Please report it."


def _forecast(task: Task, timeline: Timeline) -> SeriesResult:
    problem, found, _ = searched = search_task(task, timeline)
    _, options, outlook, notes = problem
    choice, candidates = choose(found, options, outlook), found.ranking.candidates
    ranked = ranked_models(found.ranking)
    blend = report_blend(found.blend, candidates) if found.blend else None
    notes += [*found.notes, *unusual_notes(searched, task, timeline.calendar)]
    models = Models(choice.ensemble, found.best.table, searched.modelled, timeline.origin)
    return SeriesResult(
        history=task.series,
        calendar=timeline.calendar,
        kind=task.settings.kind,
        notes=worst_first(notes + _held_out_notes(task.series, choice.forecast)),
        model=(blend or ranked[0]).label,
        words=(blend or ranked[0]).words,
        ranked=ranked,
        rejected=tuple(candidates.rejected),
        residuals=None if found.is_exact else found.best.residuals.copy(),
        details=detail_tables(found, task.settings.diagnostics),
        blend=blend,
        rank_one=_alone(found.best, problem) if blend else None,
        basis=basis_of(problem),
        bounds=options.presentation.bounds(problem.history),
        models=models_text(models, timeline.calendar),
    ).forecasting(choice.forecast, timeline)


def _alone(fit: Fit, problem: Problem) -> Floats:
    paths = fit.table.project(fit.history, problem.outlook.leads)
    return point_of_one(paths, problem.history, problem.options.presentation)


def _held_out_notes(series: Series, forecast: Forecast) -> list[Note]:
    actuals = np.empty(0) if series.held_out is None else series.held_out[: len(forecast.point)]
    errors = (forecast.point[: len(actuals)] - actuals)[~np.isnan(actuals)]
    if not len(errors):
        return []
    compared, square = counted(len(errors), "actual"), figure(float(np.mean(errors**2)))
    return [info(f"Against the {compared} after `end`, the mean square error is {square}.")]


def basis_of(problem: Problem) -> str:
    presentation = problem.options.presentation
    bounds = zip(("floor", "cap"), presentation.bounds(problem.history), strict=True)
    stated = [f"{name} {bound:,.12g}" for name, bound in bounds if math.isfinite(bound)]
    return ", ".join([presentation.point, *stated])
