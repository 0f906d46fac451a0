"""Rerun the last run's models on today's data, to explain why the forecast has changed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic_core import from_json

from autofc.execution.parallel import Workers
from autofc.fitting.direct_totals import Reconciled
from autofc.fitting.fits import LineFit
from autofc.fitting.groups import Group
from autofc.fitting.reconciliation import reconcile
from autofc.fitting.task import Task
from autofc.models.transforms import NONE
from autofc.models.var.options import JointOptions
from autofc.runs.batch import Batch
from autofc.runs.plan import Plan
from autofc.runs.stages import forecast_all, step_count, work_size
from autofc.series import Series, values_at
from autofc.simulation.projection import Course
from autofc.simulation.simulation import course_of
from autofc.store.archive import EarlierRun
from autofc.store.series import StoredSeries
from autofc.timeline import Timeline

Courses = dict[str, Course]


class Replays(NamedTuple):
    """Forecasts from the last run's models, with its inputs updated to today's one step at a time.

    The difference between two steps shows the effect of one cause. No overrides are applied.
    """

    # Made from the history up to the last run's last actual, including any restatements since, and
    # from that run's assumptions for the drivers.
    restated: Courses
    reassumed: Courses  # as `restated`, but with today's assumptions
    now: Courses  # as `reassumed`, but with the new actuals too
    timeline: Timeline  # ends with the last period that both runs forecast
    # Made from the last run's own data. None unless that run used another release of autofc.
    upgraded: Courses | None = None


def replay(batch: Batch, earlier: EarlierRun, workers: Workers) -> Replays:
    now = _replay_plan(batch.plan, earlier)
    # Forecast as far ahead as this run did. A skewed series is adjusted a whole year at a time, so
    # a shorter horizon would give other figures from the same models.
    remodelled = replace(_limited_to(now, _remodelled(batch, now)), timeline=batch.plan.timeline)
    cut = [_as_known_then(task, now) for task in now.tasks]
    old = [_as_assumed_then(task, now, earlier.origin) for task in cut]
    is_reassumed = any(one is not other for one, other in zip(cut, old, strict=True))
    plans = [
        _restated_plan(now, tasks, earlier) for tasks in ([old, cut] if is_reassumed else [cut])
    ]
    upgrades = [_upgraded_plan(now, old, earlier)] if earlier.is_of_other_release else []
    steps = sum(map(step_count, [remodelled, *plans, *upgrades]))
    workers = workers.for_activity("Comparing", steps, work_size(batch.plan))
    latest = _courses_of_the_rest(batch, now, remodelled) | _courses(remodelled, workers)
    latest = {name: _cut_to(course, now.timeline) for name, course in latest.items()}
    upgraded = next((_courses(each, workers) for each in upgrades), None)
    before = {name: as_stored(earlier.series[name]) for name in latest} | (upgraded or {})
    stages = []
    for restated in plans:
        rerun = {task.series.name for task in restated.tasks}
        unchanged = {name: before[name] for name in latest if name not in rerun}
        stages.append(unchanged | _courses(restated, workers))
    return Replays(stages[0], stages[-1], latest, now.timeline, upgraded)


def as_stored(stored: StoredSeries) -> Course:
    return Course(stored.history, stored.before_overrides)


def _replay_plan(plan: Plan, earlier: EarlierRun) -> Plan:
    """The plan to forecast today's series with the last run's models, up to that run's horizon.

    Series are modelled jointly and reconciled to totals as they were in that run. A series that has
    no stored model of its own is left out.
    """
    stored = earlier.series
    tasks = {t.series.name: t for t in plan.tasks if _has_own_models(stored.get(t.series.name))}
    groups = {stored[name].group for name in tasks if stored[name].group}
    for members in sorted(groups):
        if not tasks.keys() >= set(members):  # The joint model needs all its members.
            groups.remove(members)
            tasks = {n: task for n, task in tasks.items() if stored[n].group != members}
    totals = [
        Reconciled(name, total.direct.parts)
        for name, total in stored.items()
        if total.direct and tasks.keys() >= total.direct.parts.keys()
    ]
    stop = min(
        plan.timeline.periods.stop, max((s.periods.stop for s in stored.values()), default=0)
    )
    return replace(
        plan,
        timeline=replace(plan.timeline, horizon=max(stop - plan.timeline.periods.start, 1)),
        tasks=list(tasks.values()),
        groups=[Group("", dict.fromkeys(names, NONE), JointOptions()) for names in sorted(groups)],
        reconciled=totals,
        overrides={},
        purpose="replay",
        stored=stored,
    )


def _has_own_models(stored: StoredSeries | None) -> bool:
    return bool(stored and stored.models and not stored.parts)


def _remodelled(batch: Batch, now: Plan) -> set[str]:
    """The series whose forecasts in `batch` may differ from what the last run's models give today.

    An update or a revision uses those very models for most series, and need not rerun them.
    """
    plan, fits = batch.plan, batch.simulation.fits

    def has_same_models(fit: LineFit | None) -> bool:
        if not (fit and fit.search.is_stored) or fit.group or fit.drivers or fit.history.begun:
            return False
        used, last = plan.stored[fit.name], now.stored[fit.name]
        return not last.group and (used is last or _models_of(used) == _models_of(last))

    names = {task.series.name for task in now.tasks}
    changed = {name for name in names if not has_same_models(fits.lines[name])} | plan.budgeted
    is_reconciled_alike = dict(plan.reconciled) == dict(now.reconciled) and all(
        has_same_models(fits.direct.get(total.name)) for total in now.reconciled
    )
    if not is_reconciled_alike:
        changed.update(*(total.parts for total in (*plan.reconciled, *now.reconciled)))
    return changed


def _models_of(stored: StoredSeries) -> object:
    return stored.models and from_json(bytes(stored.models))


def _courses_of_the_rest(batch: Batch, now: Plan, remodelled: Plan) -> Courses:
    """The forecasts in `batch` of the series that `now` has and `remodelled` does not."""
    rerun, fits = {task.series.name for task in remodelled.tasks}, batch.simulation.fits.lines
    names = (task.series.name for task in now.tasks if task.series.name not in rerun)
    return {name: _course(fits[name], now.stored[name]) for name in names}


def _cut_to(course: Course, timeline: Timeline) -> Course:
    """A series' forecast, and its response to drivers, up to the end of `timeline` only."""
    (history, point, response), leads = course, slice(timeline.periods[-1] - course.history.last)
    if response:
        response = replace(response, assumed=response.assumed[leads], lift=response.lift[leads])
    return Course(history, point[leads], response)


def _as_known_then(task: Task, now: Plan) -> Task:
    """The task with its history cut off where the last run's history ended.

    If the series has been discontinued since, it is treated as still running.
    """
    series = task.series.between(last=now.stored[task.series.name].history.last)
    if series.closed_after is not None and series.closed_after < now.timeline.origin:
        series = replace(series, closed_after=None)
    return Task(series, task.settings)


def _as_assumed_then(task: Task, now: Plan, origin: int) -> Task:
    """The task with the last run's driver assumptions; the same object if nothing differs."""
    stored = now.stored[task.series.name]
    before = {driver.name: driver for driver in stored.drivers}
    for link in now.graph.links.get(stored.name, ()):
        # Only values that the user assumed are put back, so skip drivers that autofc forecasts.
        before.pop(link.label, None)
    drivers = tuple(as_assumed(d, before.get(d.name), origin) for d in task.settings.drivers)
    if all(one is other for one, other in zip(drivers, task.settings.drivers, strict=True)):
        return task
    return Task(task.series, replace(task.settings, drivers=drivers))


def as_assumed(driver: Series, before: Series | None, origin: int) -> Series:
    """The driver with its values after period `origin` replaced by those of its version `before`.

    Returns `driver` itself if that changes nothing.
    """
    if before is None:
        return driver
    then = before.at(driver.periods)
    values = np.where((np.array(driver.periods) > origin) & ~np.isnan(then), then, driver.values)
    is_same = np.array_equal(values, driver.values, equal_nan=True)
    return driver if is_same else replace(driver, values=values)


def _restated_plan(now: Plan, tasks: list[Task], earlier: EarlierRun) -> Plan:
    """The plan to forecast again from the last run's last actual, for series that may now differ.

    These are the series whose history or drivers have changed, those with a driver that is itself
    forecast, and those modelled jointly or reconciled with any of them.
    """
    reached = {t.series.name for t in tasks if _is_restated(t, earlier.series[t.series.name])}
    then = replace(now, timeline=_timeline_then(now, earlier), tasks=tasks)
    return _limited_to(then, reached | now.graph.links.keys())


def _limited_to(plan: Plan, names: set[str]) -> Plan:
    """The plan for only these series, and those modelled jointly or reconciled with any of them."""
    reached, parts = set(names), {name for total in plan.reconciled for name in total.parts}
    # Loop twice, since a part added in the first pass may belong to a jointly modelled group.
    for linked in [*(set(group.members) for group in plan.groups), parts] * 2:
        if reached & linked:
            reached |= linked
    return replace(
        plan,
        tasks=[task for task in plan.tasks if task.series.name in reached],
        groups=[group for group in plan.groups if reached >= group.members.keys()],
        reconciled=plan.reconciled if reached >= parts else [],
    )


def _upgraded_plan(now: Plan, tasks: list[Task], earlier: EarlierRun) -> Plan:
    """The plan to rerun the last run's models on that run's stored histories and drivers."""

    def as_then(task: Task) -> Task:
        stored = earlier.series[task.series.name]
        kept = {driver.name: driver for driver in stored.drivers}
        drivers = tuple(kept.get(driver.name, driver) for driver in task.settings.drivers)
        series = replace(task.series, start=stored.history.start, values=stored.history.values)
        return Task(series, replace(task.settings, drivers=drivers))

    return replace(now, timeline=_timeline_then(now, earlier), tasks=list(map(as_then, tasks)))


def _timeline_then(now: Plan, earlier: EarlierRun) -> Timeline:
    horizon = now.timeline.periods.stop - 1 - earlier.origin
    return replace(now.timeline, origin=earlier.origin, horizon=horizon)


def _is_restated(task: Task, stored: StoredSeries) -> bool:
    """Whether a value or a driver that the stored forecast rested on is different today."""
    periods = stored.span
    known = range(max(task.series.start, periods.start), stored.history.last + 1)
    before = {driver.name: driver.at(periods) for driver in stored.drivers}
    pairs = [(task.series.at(known), stored.history.at(known))]
    pairs += [(d.at(periods), before.get(d.name, np.empty(0))) for d in task.settings.drivers]
    return not all(np.array_equal(now, then, equal_nan=True) for now, then in pairs)


def _courses(plan: Plan, workers: Workers) -> Courses:
    fits = reconcile(forecast_all(plan, workers), plan.reconciled, plan.timeline, with_paths=False)
    return {n: _course(fit, plan.stored[n]) for n, fit in fits.lines.items() if fit.forecast}


def _course(fit: LineFit, stored: StoredSeries) -> Course:
    """A series' history and its new forecast from the last run's models.

    If reconciliation did not move this forecast, the last run's adjustments to the models' forecast
    (other than overrides) are added to it, so that the two runs can be compared.
    """
    course, first = course_of(fit), fit.history.last + 1
    if fit.unreconciled is not None or stored.unadjusted is None or fit.history.closed_after:
        return course
    shifts = stored.before_overrides - stored.unadjusted
    shifts = values_at(shifts, stored.periods.start, range(first, first + len(course.point)))
    return course._replace(point=course.point + np.nan_to_num(shifts))
