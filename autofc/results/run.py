"""Carry out a plan: forecast, reconcile, override, total, compare."""

from dataclasses import replace
from functools import partial

from autofc.config.settings import SeriesSettings, Task, search_size
from autofc.evaluation.backtest.run import run_backtest, with_track_record
from autofc.evaluation.comparison import compare
from autofc.evaluation.replay import run_series
from autofc.execution.parallel import Job, Workers
from autofc.pipeline.adjust import apply_overrides
from autofc.pipeline.derive import summed_history, total_result
from autofc.pipeline.forecast import CRASHED, failed
from autofc.pipeline.groups import GroupReport
from autofc.pipeline.plan import Plan
from autofc.pipeline.reconcile import reconcile
from autofc.results.result import Result
from autofc.results.series_result import SeriesResult
from autofc.store.archive import EarlierRun
from autofc.store.spool import Shelf

UPDATES_A_SEARCH = 4  # in the same time


def run_plan(
    plan: Plan,
    workers: Workers,
    earlier: EarlierRun | None = None,
    update: bool = False,
    notices: tuple[str, ...] = (),
) -> Result:
    """With `update`, the earlier run's models are reused instead of searched for."""
    timeline, results = plan.timeline, _forecast_each(plan, workers, earlier, update)
    groups = _forecast_groups(plan, results, earlier.series if earlier else {}, update)
    own = {total.name: results.pop(total.name) for total in plan.totals if total.name in results}
    if own:
        results |= reconcile(plan.totals, own, results, timeline)
    if plan.config.backtest and plan.config.backtest.origins:
        for scores in run_backtest(plan, workers).scores:
            results[scores.series.name] = with_track_record(results[scores.series.name], scores)
    for name, overrides in plan.overrides.items():
        results[name] = apply_overrides(results[name], overrides, timeline)
    for total in plan.totals:
        results[total.name] = _keeping_models(
            total_result(total, results, timeline), own.get(total.name)
        )
    names = [total.name for total in plan.totals] + [task.series.name for task in plan.tasks]
    results, comparison = {name: results[name] for name in names}, None
    if earlier:
        comparison, results = compare(results, earlier, timeline)
    return Result(
        plan.config,
        timeline,
        tuple(results.values()),
        plan.readings,
        plan.checksums,
        comparison,
        notices,
        groups,
    )


def _forecast_each(
    plan: Plan, workers: Workers, earlier: EarlierRun | None, update: bool
) -> dict[str, SeriesResult]:
    timeline, tasks, shelf = plan.timeline, plan.tasks + _total_tasks(plan), Shelf()
    job = Job(
        "Updating" if update else "Forecasting",
        partial(run_series, timeline=timeline, update=update),
        [(task, earlier.series.get(task.series.name) if earlier else None) for task in tasks],
        search_size(tasks) // (UPDATES_A_SEARCH if update else 1),
        lambda item: failed(item[0], timeline, CRASHED),
    )
    return {
        result.name: replace(result, models=result.models and shelf.put(result.models))
        for result in workers.run(job)
    }


def _forecast_groups(
    plan: Plan, results: dict[str, SeriesResult], before: dict[str, SeriesResult], update: bool
) -> tuple[GroupReport, ...]:
    """Changes the members' `results`."""
    stored = {
        name: result.joint for name, result in before.items() if result.joint and name in results
    }
    if not (plan.groups or stored):
        return ()
    from autofc.batch.groups.forecasting import forecast_group
    from autofc.batch.groups.replaying import joint_replays

    tasks, reports = {task.series.name: task for task in plan.tasks}, []
    for group in plan.groups:
        reused = stored.get(next(iter(group.members))) if update else None
        report, members = forecast_group(group, tasks, results, plan.timeline, reused)
        reports.append(report)
        results |= members
    for name, joint in stored.items():
        results[name] = replace(
            results[name], replays=joint_replays(before[name], joint, tasks, plan.timeline)
        )
    return tuple(reports)


def _total_tasks(plan: Plan) -> list[Task]:
    """MinT needs a forecast of each total made on its own."""
    if plan.config.reconcile != "mint":
        return []
    series = {task.series.name: task.series for task in plan.tasks}
    defaults = plan.config.defaults.resolve(plan.timeline.calendar.season, 1)
    return [
        Task(
            summed_history(total, [series[name] for name in total.parts]),
            SeriesSettings(defaults.options, total.kind, defaults.outliers),
        )
        for total in plan.totals
    ]


def _keeping_models(total: SeriesResult, own: SeriesResult | None) -> SeriesResult:
    """So that an update can reconcile without a search."""
    if own and own.forecast and total.forecast:
        return replace(total, models=own.models, unadjusted=own.forecast.point)
    return total
