"""Reuse the models that an earlier run stored for a series, instead of searching again."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from pydantic_core import from_json

from autofc.config.settings import SeriesSettings
from autofc.errors import SeriesError
from autofc.fitting.calendar_effects import REGRESSORS
from autofc.fitting.fitted import Fitted, Request
from autofc.fitting.preparation import Problem, prepare
from autofc.fitting.regressors import regressor_columns
from autofc.fitting.task import Purpose, Task
from autofc.fitting.treatment_notes import history_notes
from autofc.models.history import History
from autofc.models.treatment.treated import Treated, untreated
from autofc.notes import Note, warning
from autofc.selection.explanation import Explanation, retested
from autofc.series import Series
from autofc.store.models import SeriesModels, models_from_record
from autofc.store.series import StoredSeries
from autofc.timeline import Timeline

# Stored coefficients depend on the data's units, so they are not reused if most past values have
# changed by more than this share.
RESCALED = 0.1


def reuse_models(request: Request, timeline: Timeline, purpose: Purpose) -> Fitted:
    """Apply the stored models to today's data. Raises SeriesError if they no longer suit it."""
    stored, calendar = request.stored, timeline.calendar
    models = stored_models(request, timeline)
    if not (stored and models):
        raise SeriesError("it has no stored model")
    model, asked = models.individual, prepare(request.task, timeline)
    require_same_units([request.task.series], [stored.history])
    past_drivers = [driver.between(last=stored.history.last) for driver in stored.drivers]
    require_same_units(request.task.settings.drivers, past_drivers)
    task = Task(spliced(request.task.series, stored.history), request.task.settings)
    task = task.with_events(models.outliers)
    columns = regressor_columns(*task, calendar, timeline.periods.stop, model.regressors)
    history = History(task.series.values, calendar.season, columns).using(model.regressors)
    if purpose == "update":
        _require_up_to_date(models, history, asked, task.settings)
    distribution = model.forecast(history, asked.outlook.leads)
    if not distribution.is_finite():
        raise SeriesError("the stored models give no finite forecast")
    explanation = _explanation(stored)
    if blend := explanation.blend:
        blend = blend.updated(model.member_weights, distribution.member_medians())
    residuals = models.rank_one.residuals(history)
    treatment = model.treatment(history) if isinstance(model, Treated) else untreated(history)
    searched = models.notes
    is_new = models.chosen_at != timeline.origin or not _is_same(task.series, stored.history)
    if is_new and purpose == "update":
        seen = None if residuals is None else residuals[treatment.positions]
        explanation = retested(explanation, seen, treatment.history, asked.options.significance)
        searched = _retest_notes(explanation)
    return Fitted(
        task,
        asked._replace(history=history, treatment=treatment),
        models._replace(group=None),
        distribution,
        replace(explanation, blend=blend),
        residuals,
        model_notes=(*searched, *history_notes(treatment, residuals, task.series, calendar)),
        rank_one=models.rank_one.forecast(history, asked.outlook.leads) if blend else None,
        is_stored=True,
    )


def _is_same(now: Series, before: Series) -> bool:
    return np.array_equal(now.values, before.values, equal_nan=True)


def _retest_notes(explanation: Explanation) -> tuple[Note, ...]:
    if explanation.blend or not explanation.ranked or explanation.ranked[0].passes:
        return ()
    text = "On today's data its equation fails the Ljung-Box test. `autofc run` chooses again."
    return (warning(text, cause="ljung_box"),)


def stored_models(request: Request, timeline: Timeline) -> SeriesModels | None:
    if not (request.stored and request.stored.models):
        return None
    return models_from_record(from_json(bytes(request.stored.models)), timeline.calendar)


def spliced(series: Series, earlier: Series) -> Series:
    """`series`, trimmed or extended with values from `earlier` so that both start together.

    A stored model's seasonal pattern and trend are counted from the start of its history.
    """
    periods = range(earlier.start, max(series.last, earlier.start) + 1)
    values = np.where(np.array(periods) < series.start, earlier.at(periods), series.at(periods))
    if np.isnan(values[[0, -1]]).any():
        raise SeriesError("its history no longer lines up with the stored one")
    return replace(series, start=earlier.start, values=values)


def rescaling(now: Series, before: Series) -> float:
    """The median ratio of `now` to `before` in the same periods, which shows a change of units.

    Returns exactly 1 if the ratio is within `RESCALED` of 1.
    """
    old, new = before.values, now.at(before.periods)
    compared = (old != 0) & ~np.isnan(old + new)
    factor = float(np.median(new[compared] / old[compared])) if compared.any() else 1.0
    return factor if abs(factor - 1) > RESCALED else 1.0


def require_same_units(today: Iterable[Series], stored: Iterable[Series]) -> None:
    before = {series.name: series for series in stored}
    for series in today:
        if series.name in before and (factor := rescaling(series, before[series.name])) != 1:
            raise SeriesError(
                f"the past values of '{series.name}' are about {factor:.4g} times what they were, "
                "as after a change of units"
            )


def _require_up_to_date(
    models: SeriesModels, history: History, asked: Problem, settings: SeriesSettings
) -> None:
    # A calendar effect that `calendar: auto` newly finds does not force a new search.
    known = {*history.regressors, *(REGRESSORS if settings.calendar == "auto" else ())}
    if new := [name for name in asked.history.regressors if name not in known]:
        raise SeriesError(f"the stored models do not have '{new[0]}'")
    if reason := models.rank_one.why_outdated(history):
        raise SeriesError(reason)


def _explanation(stored: StoredSeries) -> Explanation:
    """The stored explanation, or a placeholder if the stored one describes a group's model."""
    alone = Explanation("Its own stored models", "On its own")
    return alone if stored.group else stored.explanation
