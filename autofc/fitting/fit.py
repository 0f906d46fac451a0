"""Fit models to one series, by searching for the best or by reusing those of a stored run."""

from dataclasses import replace

from autofc.errors import SeriesError
from autofc.fitting.fitted import Fitted, Request
from autofc.fitting.joint import join_group
from autofc.fitting.preparation import Problem, prepare
from autofc.fitting.reuse import reuse_models
from autofc.fitting.task import Purpose, Task
from autofc.fitting.treatment_notes import history_notes, outlier_notes, outliers_of
from autofc.models.arima.simple import seasonal_naive
from autofc.models.base import FittedModel
from autofc.models.candidates import Fit
from autofc.models.distribution import Distribution
from autofc.models.events import MOST_OUTLIERS, Event
from autofc.models.treatment.treated import Treated
from autofc.notes import info
from autofc.selection.explanation import Explanation, explain
from autofc.selection.options import Method, Outlook
from autofc.selection.search import Search, search
from autofc.store.models import SeriesModels
from autofc.timeline import Timeline

AFRESH = "Searched afresh"


def fit(request: Request, timeline: Timeline, purpose: Purpose) -> Fitted:
    """Fit the series' own models, and any that it shares with a group of related series.

    Raises SeriesError if the series cannot be forecast.
    """
    fitted = _individual_models(request, timeline, purpose)
    return join_group(fitted, request, timeline, purpose)


def _individual_models(request: Request, timeline: Timeline, purpose: Purpose) -> Fitted:
    if purpose == "replay":
        return reuse_models(request, timeline, purpose)
    if purpose != "update":
        return _searched(request.task, timeline, purpose == "trial")
    try:
        return reuse_models(request, timeline, purpose)
    except SeriesError as reason:
        fitted = _searched(request.task, timeline, False)
        return replace(fitted.noting(info(f"{AFRESH}: {reason}.")), searched_afresh=True)


def searched_models(task: Task, timeline: Timeline) -> SeriesModels:
    """Search for the best models and return only them, without building notes or an explanation."""
    return _models(*_search_with_outliers(task, timeline), timeline)


def _models(
    problem: Problem, found: Search, outliers: tuple[Event, ...], timeline: Timeline
) -> SeriesModels:
    treatment, best = problem.treatment, found.best.model
    used: FittedModel = (
        found.blend.ensemble if found.blend else _reported_model(problem, found, found.best)
    )
    if not problem.options.is_pinned(treatment.raw.season):
        used, best = Treated.of(used, treatment), Treated.of(best, treatment)
    return SeriesModels(used, best, timeline.origin, outliers)


def _reported_model(problem: Problem, found: Search, fit: Fit) -> FittedModel:
    """The model of `fit`, with or without an allowance for error in its estimated parameters.

    The allowance widens the prediction intervals. The settings decide whether it is made.
    """
    is_full = problem.options.has_full_limits(problem.history.season) and not found.is_exact
    return fit.model_with_estimation_error if is_full else fit.model


def _searched(task: Task, timeline: Timeline, is_trial: bool) -> Fitted:
    problem, found, modelled = _search_with_outliers(task, timeline)
    treatment, models = problem.treatment, _models(problem, found, modelled, timeline)
    distribution = _distribution(problem, found)
    errors = found.ranking.candidates.innovations.errors[found.ranking.first]
    residuals = None if found.is_exact else treatment.by_period(errors)
    fitted = Fitted(
        task.with_events(modelled), problem, models, distribution, Explanation(), residuals
    )
    if is_trial:
        alternatives = _alternatives(task, timeline, problem, found, distribution)
        return replace(fitted, alternatives=alternatives)
    notes = [] if treatment.shape.is_closed else [*found.notes]
    outliers = outlier_notes(found, modelled, problem, task, timeline.calendar)
    treated = history_notes(treatment, residuals, task.series, timeline.calendar)
    rank_one = None
    # When the forecast is a blend of models, the top-ranked model is shown only for comparison,
    # without prediction intervals. So its forecast from the search is good enough to reuse.
    if found.blend:
        alone = found.ranking.forecast(found.ranking.first)
        rank_one = treatment.restore(alone, problem.outlook.leads)
    return replace(
        fitted,
        explanation=explain(found, task.settings.diagnostics),
        models=models._replace(notes=(*notes, *outliers)),
        model_notes=(*notes, *treated, *outliers),
        rank_one=rank_one,
        rivals={} if found.blend else _rivals(found),
    )


def _rivals(found: Search) -> dict[str, FittedModel]:
    """The best model of each family (such as ARIMA), keyed by the model's label.

    The family of the top-ranked model is left out.
    """
    candidates, leaders = found.ranking.candidates, dict[str, int]()
    for index in found.ranking.shown.tolist():
        leaders.setdefault(candidates.family(index), index)
    return {fit.label: fit.model for fit in map(candidates.fit, list(leaders.values())[1:])}


def _distribution(problem: Problem, found: Search) -> Distribution:
    """The forecast of the blend of models if the search made one, or else of the top model."""
    if found.blend:
        return problem.treatment.restore(found.blend.distribution, problem.outlook.leads)
    return _single(problem, found, found.ranking.first)


def _single(problem: Problem, found: Search, index: int) -> Distribution:
    """The forecast of one candidate model alone. `index` is its position among the candidates."""
    model = _reported_model(problem, found, found.ranking.candidates.fit(index))
    return problem.treatment.forecast(model, problem.outlook.leads)


def _search(problem: Problem) -> Search:
    treatment, (horizon, levels, catch_up) = problem.treatment, problem.outlook
    near, leads = treatment.leads(horizon), treatment.leads(catch_up + horizon)
    outlook = Outlook(near, levels, leads - near)
    return search(treatment.history, problem.options, outlook, treatment.shape.is_lumpy)


def _search_with_outliers(
    task: Task, timeline: Timeline
) -> tuple[Problem, Search, tuple[Event, ...]]:
    """Search for models, adding outliers one at a time and searching again after each.

    A large outlier must be modelled first, because it distorts the detection of the others.
    """
    problem, modelled = prepare(task, timeline), tuple[Event, ...]()
    found = _search(problem)
    while task.settings.outliers == "adjust" and len(modelled) < MOST_OUTLIERS:
        if not (strongest := outliers_of(found, problem.treatment, task.series, most=1)):
            break
        wider = prepare(task.with_events(modelled + strongest), timeline)
        if len(wider.history.regressors) <= len(problem.history.regressors):
            break
        if (again := _search(wider)).is_simple:
            break
        problem, found, modelled = wider, again, modelled + strongest
    return problem, found, modelled


def _alternatives(
    task: Task, timeline: Timeline, problem: Problem, found: Search, used: Distribution
) -> dict[str, Distribution]:
    """The forecast of each method that a backtest compares, by its name in backtest.csv."""
    options, plain, ranked = problem.options, problem, found
    blended: Distribution | None = used
    # A search by the `blend` method also ranks single models, so it can supply the `best` method's
    # forecast too. That does not work if shocks were first removed from the history, since `best`
    # is fitted with them left in. A search by `best` makes no blend.
    if options.method == "best":
        blended = _distribution(*_search_by("blend", task, timeline))
    elif problem.treatment.disturbances.shocks:
        plain, ranked = _search_by("best", task, timeline)
    naive = seasonal_naive(problem.history, problem.outlook.leads)
    singles = (
        _single_models(plain, ranked) if options.ranked_families else {"best": blended or used}
    )
    return {**({"blend": blended} if blended else {}), **singles, "seasonal_naive": naive}


def _search_by(method: Method, task: Task, timeline: Timeline) -> tuple[Problem, Search]:
    settings = replace(task.settings, options=replace(task.settings.options, method=method))
    return _search_with_outliers(Task(task.series, settings), timeline)[:2]


def _single_models(problem: Problem, found: Search) -> dict[str, Distribution]:
    """The forecasts of the top-ranked model (key "best") and of each model family's best."""
    candidates, leaders = found.ranking.candidates, {"best": found.ranking.first}
    for index in found.ranking.shown.tolist():
        if (family := candidates.family(index)) in problem.options.families:
            leaders.setdefault(family, index)
    forecasts = {index: _single(problem, found, index) for index in set(leaders.values())}
    return {method: forecasts[index] for method, index in leaders.items()}
