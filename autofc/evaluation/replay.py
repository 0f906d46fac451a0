"""What the last run's models make of today's data, found by running the pipeline on them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.execution.parallel import Workers
from autofc.models.transforms import NONE
from autofc.models.var.options import JointOptions
from autofc.pipeline.groups import Group
from autofc.pipeline.outcome import Outcome
from autofc.pipeline.plan import Plan
from autofc.pipeline.reconcile import reconcile
from autofc.pipeline.stages import forecast_all, step_count, work_size
from autofc.pipeline.task import Task
from autofc.pipeline.totals import Total
from autofc.store.archive import EarlierRun
from autofc.store.series import StoredSeries


class Replay(NamedTuple):
    """Actuals and then the last run's models' forecasts, over that run's periods, three ways."""

    then: Floats  # on the data that it had
    restated: Floats  # on today's values for the periods that it knew, and today's drivers
    now: Floats  # on the new actuals too


def replay(plan: Plan, earlier: EarlierRun, workers: Workers) -> dict[str, Replay]:
    """The replay of each series whose stored models can still be run."""
    now = _replay_plan(plan, earlier)
    restated = _restated_plan(now, earlier)
    steps = step_count(now) + step_count(restated)
    workers = workers.for_activity("Comparing", steps, work_size(plan))
    latest, again = (_paths(own, workers) for own in (now, restated))
    rerun, replays = {task.series.name for task in restated.tasks}, {}
    for name, (path, is_reconciled) in latest.items():
        stored = earlier.series[name]
        then = _as_forecast_then(stored, is_reconciled)
        if name not in rerun or name in again:
            replays[name] = Replay(then, again[name][0] if name in rerun else then, path)
    return replays


def _replay_plan(plan: Plan, earlier: EarlierRun) -> Plan:
    """Today's series, in the last run's groups and reconciled totals, up to that run's horizon."""
    stored = earlier.series
    tasks = {t.series.name: t for t in plan.tasks if _has_own_models(stored.get(t.series.name))}
    groups = {stored[name].group for name in tasks if stored[name].group}
    for members in sorted(groups):
        if not tasks.keys() >= set(members):  # the joint model cannot run without all of them
            groups.remove(members)
            tasks = {name: task for name, task in tasks.items() if name not in members}
    totals = [
        Total(name, own.parts, "flow", "", is_reconciled=True)
        for name, own in stored.items()
        if own.parts and own.models and tasks.keys() >= own.parts.keys()
    ]
    stop = min(
        plan.timeline.periods.stop, max((s.periods.stop for s in stored.values()), default=0)
    )
    return replace(
        plan,
        timeline=replace(plan.timeline, horizon=max(stop - plan.timeline.periods.start, 1)),
        tasks=list(tasks.values()),
        groups=[Group("", dict.fromkeys(own, NONE), JointOptions()) for own in sorted(groups)],
        totals=totals,
        overrides={},
        purpose="replay",
        stored=stored,
    )


def _has_own_models(stored: StoredSeries | None) -> bool:
    return bool(stored and stored.models and not stored.parts)


def _restated_plan(now: Plan, earlier: EarlierRun) -> Plan:
    """The replay cut back to the last run's periods, for the series that a restatement reaches."""
    tasks = [
        Task(series.between(last=earlier.series[series.name].history.last), settings)
        for series, settings in now.tasks
    ]
    reached = {t.series.name for t in tasks if _is_restated(t, earlier.series[t.series.name])}
    parts = {name for total in now.totals for name in total.parts}
    for linked in [*(set(group.members) for group in now.groups), parts] * 2:
        if reached & linked:  # the second time round, for the groups of parts that were reached
            reached |= linked
    horizon = now.timeline.periods.stop - 1 - earlier.origin
    return replace(
        now,
        timeline=replace(now.timeline, origin=earlier.origin, horizon=horizon),
        tasks=[task for task in tasks if task.series.name in reached],
        groups=[group for group in now.groups if reached >= group.members.keys()],
        totals=now.totals if reached >= parts else [],
    )


def _is_restated(task: Task, stored: StoredSeries) -> bool:
    """Whether a value or a driver that the stored forecast rested on is different today."""
    periods = stored.span
    known = range(max(task.series.start, periods.start), stored.history.last + 1)
    before = {driver.name: driver.at(periods) for driver in stored.drivers}
    pairs = [(task.series.at(known), stored.history.at(known))]
    pairs += [(own.at(periods), before.get(own.name, np.empty(0))) for own in task.settings.drivers]
    return not all(np.array_equal(now, then, equal_nan=True) for now, then in pairs)


def _paths(plan: Plan, workers: Workers) -> dict[str, tuple[Floats, bool]]:
    """Each series' actuals and forecasts over its stored periods, and whether MinT moved them."""
    outcomes: dict[str, Outcome] = reconcile(forecast_all(plan, workers)).outcomes
    return {
        name: (outcome.path(plan.stored[name].span), outcome.unadjusted is not None)
        for name, outcome in outcomes.items()
        if outcome.forecast
    }


def _as_forecast_then(stored: StoredSeries, is_reconciled: bool) -> Floats:
    """Where the replay could not be reconciled, like is compared with like."""
    if is_reconciled or stored.unadjusted is None:
        return stored.path(stored.span, statistical=True)
    return np.append(stored.history.values, stored.unadjusted)
