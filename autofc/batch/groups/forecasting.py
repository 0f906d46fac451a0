"""Give a group's members their joint forecasts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.config.groups import JointSection
from autofc.config.settings import Task, Timeline
from autofc.errors import SeriesError
from autofc.models.history import History
from autofc.models.paths import Paths
from autofc.models.transforms import Transform
from autofc.models.var.checks import report_tables
from autofc.models.var.choice import JointOptions, fit_joint
from autofc.models.var.fit import JointFit
from autofc.models.var.system import System
from autofc.notes import Note, warning, worst_first
from autofc.periods import Calendar
from autofc.pipeline.groups import Group, GroupReport
from autofc.results.series_result import SeriesResult
from autofc.selection.forecast import Forecast, forecast_from
from autofc.series import Series, values_at
from autofc.store.series import Joint
from autofc.tabular import Table

EXPLOSIVE = 1.02  # a root this large adds a sixth to a departure over two years


def joint_options(section: JointSection) -> JointOptions:
    return JointOptions(**{name: getattr(section, name) for name in JointSection.model_fields})


def forecast_group(
    group: Group,
    tasks: Mapping[str, Task],
    results: Mapping[str, SeriesResult],
    timeline: Timeline,
    stored: Joint | None,
) -> tuple[GroupReport, dict[str, SeriesResult]]:
    """With the `stored` model, if any. If the group fails, members keep their own forecasts."""
    name, calendar = group.section.name, timeline.calendar
    members = {member: results[member] for member in group.members}
    try:
        series = {member: tasks[member].series for member in members}
        if failed := [member for member, result in members.items() if not result.forecast]:
            raise SeriesError(f"'{failed[0]}' failed")
        tables: tuple[Table, ...] = ()
        if stored and stored.members == group.members:
            joint = stored
        else:
            fit, joint = fit_group(group, series, calendar)
            tables = report_tables(fit, calendar.season, timeline.horizon)
        forecasts = joint_forecasts(joint, series, tasks, timeline.periods.stop, timeline)
    except (SeriesError, np.linalg.LinAlgError) as error:
        verdict = f"Group '{name}' fell back to single-series forecasts: {str(error).rstrip('.')}."
        noted = {
            m: replace(r, notes=worst_first([*r.notes, warning(verdict)]))
            for m, r in members.items()
        }
        return GroupReport(name, verdict), noted
    verdict = f"{joint.label}, fitted to {calendar.span(joint.anchor, joint.chosen_at)}."
    start, values = _shared_values(joint.members, series, calendar)
    errors = _system(joint).residuals(values, start - joint.anchor)
    for at, (member, result) in enumerate(members.items()):
        residuals = values_at(errors[:, at], start, result.history.periods)
        result = _as_member(result, name, joint, residuals, tasks[member])
        members[member] = result.forecasting(forecasts[member], timeline)
    return GroupReport(name, verdict, tables), members


def _as_member(
    result: SeriesResult, group: str, joint: Joint, residuals: Floats, task: Task
) -> SeriesResult:
    assert result.forecast
    notes: list[Note] = []
    if task.settings.drivers or task.settings.events or task.settings.outliers == "adjust":
        notes.append(warning("The group's model does not use its drivers, events or outliers."))
    transform = joint.members[result.name]
    model = joint.label + ("" if transform.power == 1 else f" on {transform.name}")
    return replace(
        result, model=model, words=f"Together with its group, {group}",
        joint=joint, residuals=residuals,
        rank_one=result.forecast.point, blend=None, ranked=(), rejected=(), details=(),
        notes=worst_first([*result.notes, *notes]),
    )  # fmt: skip


def _shared_values(
    members: Mapping[str, Transform], series: Mapping[str, Series], calendar: Calendar
) -> tuple[int, Floats]:
    """The first period, and the transformed values, of the latest stretch that all members have."""
    if len({series[name].last for name in members}) > 1:
        raise SeriesError("its series end in different periods")
    periods = range(
        max(series[name].start for name in members), series[next(iter(members))].last + 1
    )
    values = np.array([series[name].at(periods) for name in members]).T
    first = int(np.flatnonzero(np.isnan(values).any(axis=1)).max(initial=-1)) + 1
    for column, (name, transform) in zip(values[first:].T, members.items(), strict=True):
        if (at := transform.unusable(column)) is not None:
            raise SeriesError(
                f"`{transform.name}` cannot take '{name}' in {calendar.label(periods[first + at])}"
            )
        column[:] = transform.apply(column)
    return periods.start + first, values[first:]


def fit_group(
    group: Group, series: Mapping[str, Series], calendar: Calendar
) -> tuple[JointFit, Joint]:
    start, values = _shared_values(group.members, series, calendar)
    fit = fit_joint(values, tuple(group.members), calendar.season, joint_options(group.section))
    if fit.largest_root > EXPLOSIVE:
        raise SeriesError(f"its {fit.label} is explosive, with a root of {fit.largest_root:.2f}")
    system = fit.system
    arrays = system.deterministic, system.lags, system.covariance
    return fit, Joint(fit.label, group.members, start, start + len(values) - 1, *arrays)


def _system(joint: Joint) -> System:
    return System(joint.deterministic, joint.lags, joint.covariance)


def joint_forecasts(
    joint: Joint,
    series: Mapping[str, Series],
    tasks: Mapping[str, Task],
    stop: int,
    timeline: Timeline,
) -> dict[str, Forecast]:
    """From the end of `series` to just before period `stop`."""
    start, values = _shared_values(joint.members, series, timeline.calendar)
    system, leads = _system(joint), stop - start - len(values)
    if len(values) < len(system.lags):
        raise SeriesError("a gap lies too near the end of its series")
    centres, forecasts = system.forecast(values, leads, start - joint.anchor), {}
    for at, (name, transform) in enumerate(joint.members.items()):
        loadings = np.asarray(np.linalg.cholesky(system.lead_covariance(at, leads)), float)
        paths = Paths(
            (transform,), np.zeros(1, np.int64), centres[:, at][None].copy(), loadings[None]
        )
        if not paths.is_finite:
            raise SeriesError("its forecast is not finite")
        history = History(series[name].values, 1)
        presentation = tasks[name].settings.options.presentation
        forecasts[name] = forecast_from(paths, np.ones(1), history, presentation, timeline.levels)
    return forecasts
