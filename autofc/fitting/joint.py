"""Replace a series' individual model with a joint (vector) model of its group of series.

The joint model is fitted again for each series in the group, which is quick and always gives the
same answer. Each series can therefore be forecast, stored, updated and backtested on its own.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.fitting.fitted import Fitted, Request
from autofc.fitting.groups import Group, GroupReport
from autofc.fitting.reuse import require_same_units, stored_models
from autofc.fitting.task import Purpose
from autofc.fitting.treatment_notes import turn_notes
from autofc.models.history import History
from autofc.models.var.estimation import EstimationRisk
from autofc.models.var.member import GroupMember, shared_start, shared_values
from autofc.notes import info, status_of, warning
from autofc.periods import Calendar
from autofc.selection.explanation import Explanation
from autofc.series import Series
from autofc.tabular import Table
from autofc.timeline import Timeline

# A joint model is rejected as explosive if its largest root exceeds this. At this value, a shock
# grows by a sixth in eight periods.
EXPLOSIVE = 1.02


def join_group(fitted: Fitted, request: Request, timeline: Timeline, purpose: Purpose) -> Fitted:
    """Refit a series with its group's joint model. If that fails, keep `fitted` and warn."""
    if (group := request.group) is None:
        return fitted
    try:
        return _as_member(fitted, request, group, timeline, purpose)
    except (SeriesError, np.linalg.LinAlgError) as error:
        if purpose == "replay":
            raise
        reason = str(error).rstrip(".")
        verdict = f"Group '{group.name}' fell back to single-series forecasts: {reason}."
        report = GroupReport(group.name, verdict)
        return replace(fitted.noting(warning(verdict)), group_report=report)


def _as_member(
    fitted: Fitted, request: Request, group: Group, timeline: Timeline, purpose: Purpose
) -> Fitted:
    series, settings = fitted.task
    model, tables = _stored_model(request, group, series, timeline), tuple[Table, ...]()
    history = replace(fitted.problem.history, group=_aligned(request.companions, series))
    if model is None:
        if purpose == "replay":
            raise SeriesError("the stored model of its group no longer suits the data")
        model, tables = _fit_model(group, series, history, timeline, explained=purpose != "trial")
        if purpose == "update":
            note = info("Its group was fitted afresh: it has no stored model for these values.")
            fitted = replace(fitted.noting(note), searched_afresh=True)
    if settings.drivers or settings.events or settings.outliers == "adjust":
        text = "The group's model does not use its drivers, events or outliers."
        fitted = fitted.noting(warning(text, cause="group_ignores_regressors"))
    residuals = model.residuals(history)
    span = timeline.calendar.span(*(series.start + end for end in model.span))
    return replace(
        fitted,
        problem=fitted.problem._replace(history=history),
        models=fitted.models._replace(group=model),
        distribution=model.forecast(history, fitted.problem.outlook.leads),
        explanation=Explanation(model.label, f"Together with its group, {group.name}"),
        residuals=residuals,
        model_notes=tuple(turn_notes(residuals, series, timeline.calendar)),
        rank_one=fitted.distribution,
        group_report=GroupReport(group.name, f"{model.system_label}, fitted to {span}.", tables),
    )


def _aligned(companions: tuple[Series, ...], series: Series) -> dict[str, Floats]:
    """The values of each series in the group, over the periods of `series`."""
    for other in companions:
        if status_of(other.notes) == "failed" or not len(other.values):
            raise SeriesError(f"'{other.name}' failed")
    if len({other.last for other in companions}) > 1:
        raise SeriesError("its series end in different periods")
    return {other.name: other.at(series.periods) for other in companions}


def _stored_model(
    request: Request, group: Group, series: Series, timeline: Timeline
) -> GroupMember | None:
    """The joint model that an earlier run stored for this group, or None if none can be reused.

    The model's `span` (the positions of the data it was fitted to) is shifted so that it counts
    from the start of `series`.
    """
    stored, models = request.stored, stored_models(request, timeline)
    if stored and models and set(stored.group) == set(group.members):
        with suppress(SeriesError):
            require_same_units(request.companions, request.stored_companions)
            assert isinstance(models.group, GroupMember)
            first, last = (end + stored.history.start - series.start for end in models.group.span)
            return replace(models.group, span=(first, last))
    return None


def _fit_model(
    group: Group, series: Series, history: History, timeline: Timeline, explained: bool
) -> tuple[GroupMember, tuple[Table, ...]]:
    # Imported here, since a run without groups should not wait for statsmodels.
    from autofc.models.var.checks import report_tables
    from autofc.models.var.choice import fit_joint, fit_rival
    from autofc.models.var.fit import JointFit

    _require_transformable(group, series, history, timeline.calendar)
    first, values = shared_values(history, group.members)
    fit = fit_joint(values, tuple(group.members), history.season, group.options)
    if fit.largest_root > EXPLOSIVE:
        raise SeriesError(f"its {fit.label} is explosive, with a root of {fit.largest_root:.2f}")
    span = first, len(history) - 1

    def member(joint: JointFit) -> GroupMember:
        risk = EstimationRisk.of(joint.system, joint.equations, values)
        return GroupMember(series.name, joint.label, group.members, joint.system, span, risk)

    rival = fit_rival(fit, values, group.options)
    model = replace(member(fit), rival=member(rival) if rival else None)
    return model, report_tables(fit, history.season, timeline.horizon) if explained else ()


def _require_transformable(
    group: Group, series: Series, history: History, calendar: Calendar
) -> None:
    first = shared_start(history)
    for name, transform in group.members.items():
        if (at := transform.unusable(history.group[name][first:])) is not None:
            period = calendar.label(series.start + first + at)
            raise SeriesError(f"`{transform.name}` cannot take '{name}' in {period}")
