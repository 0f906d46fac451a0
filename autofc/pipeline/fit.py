"""Stage 2: give one series its models, by a search or from the stored run."""

from dataclasses import replace

from autofc.errors import SeriesError
from autofc.models.arima.simple import seasonal_naive
from autofc.models.base import FittedModel
from autofc.models.distribution import Distribution
from autofc.models.events import MOST_OUTLIERS, Event
from autofc.notes import info
from autofc.pipeline.fitted import Fitted, Request
from autofc.pipeline.joint import join_group
from autofc.pipeline.outliers import outlier_notes, outliers_of, turn_notes
from autofc.pipeline.plan import Purpose
from autofc.pipeline.preparation import Problem, prepare
from autofc.pipeline.reuse import reuse_models
from autofc.pipeline.task import Task
from autofc.selection.explanation import Explanation, explain
from autofc.selection.options import Options
from autofc.selection.search import Search, search
from autofc.store.models import SeriesModels
from autofc.timeline import Timeline

AFRESH = "Searched afresh"


def fit(request: Request, timeline: Timeline, purpose: Purpose) -> Fitted:
    """The series' own models, and its group's. Raises SeriesError if it cannot be forecast."""
    fitted = _own_models(request, timeline, purpose)
    return join_group(fitted, request, timeline, purpose)


def _own_models(request: Request, timeline: Timeline, purpose: Purpose) -> Fitted:
    if purpose == "replay":
        return reuse_models(request, timeline, purpose)
    if purpose != "update":
        return _searched(request.task, timeline, purpose == "trial")
    try:
        return reuse_models(request, timeline, purpose)
    except SeriesError as reason:
        fitted = _searched(request.task, timeline, False)
        return replace(fitted.noting(info(f"{AFRESH}: {reason}.")), searched_afresh=True)


def _searched(task: Task, timeline: Timeline, is_trial: bool) -> Fitted:
    method, calendar = task.settings.options.method, timeline.calendar
    if is_trial:  # a backtest scores the blend even where the run would not use it
        options = replace(task.settings.options, method="blend")
        task = task._replace(settings=replace(task.settings, options=options))
    problem, found, modelled = _search_with_outliers(task, timeline)
    best, residuals = found.best.model, None if found.is_exact else found.best.residuals.copy()
    if found.blend and (method == "blend" or not problem.options.ranked_families):
        own: FittedModel = found.blend.ensemble
        distribution: Distribution = found.blend.distribution
    else:
        own, distribution = best, best.forecast(problem.history, problem.outlook.leads)
    models = SeriesModels(own, best, timeline.origin, modelled)
    fitted = Fitted(
        task.with_events(modelled), problem, models, distribution, Explanation(), residuals
    )
    if is_trial:
        return replace(fitted, alternatives=_alternatives(found, problem.options))
    return replace(fitted, explanation=explain(found, task.settings.diagnostics)).noting(
        *found.notes,
        *outlier_notes(found, modelled, task, calendar),
        *turn_notes(residuals, task.series, calendar),
    )


def _search_with_outliers(
    task: Task, timeline: Timeline
) -> tuple[Problem, Search, tuple[Event, ...]]:
    """A large outlier distorts the model that finds it, so they are taken in one at a time."""
    problem, modelled = prepare(task, timeline), tuple[Event, ...]()
    found = search(problem.history, problem.options, problem.outlook)
    while task.settings.outliers == "adjust" and len(modelled) < MOST_OUTLIERS:
        if not (strongest := outliers_of(found, task.series, most=1)):
            break
        wider = prepare(task.with_events(modelled + strongest), timeline)
        if len(wider.history.regressors) <= len(problem.history.regressors):
            break
        if (again := search(wider.history, wider.options, wider.outlook)).is_simple:
            break
        problem, found, modelled = wider, again, modelled + strongest
    return problem, found, modelled


def _alternatives(found: Search, options: Options) -> dict[str, FittedModel]:
    """The methods that a backtest compares, by their names in backtest.csv."""
    candidates, best = found.ranking.candidates, found.best.model
    blend = found.blend.ensemble if found.blend else best
    models = {"blend": blend, "best": best if options.ranked_families else blend}
    for index in found.ranking.shown:
        family = candidates.family(index)
        if family in options.families and family not in models:
            models[family] = candidates.fit(index).model
    return models | {"seasonal_naive": seasonal_naive(candidates.history).model}
