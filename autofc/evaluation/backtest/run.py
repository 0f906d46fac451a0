"""Backtest a plan."""

from dataclasses import replace
from functools import partial

from autofc.config.schema import BacktestSection
from autofc.config.settings import search_size
from autofc.evaluation.backtest.result import Backtest
from autofc.evaluation.backtest.trials import Scores, backtest_series
from autofc.execution.parallel import Job, Workers
from autofc.notes import failure, worst_first
from autofc.pipeline.forecast import CRASHED
from autofc.pipeline.plan import Plan
from autofc.results.series_result import SeriesResult, TrackRecord


def run_backtest(plan: Plan, workers: Workers) -> Backtest:
    given = plan.config.backtest
    settings = given if given and given.origins else BacktestSection()
    work = partial(
        backtest_series, timeline=plan.timeline, count=settings.origins, step=settings.step
    )
    size = search_size(plan.tasks) * settings.origins
    job = Job(
        "Backtesting",
        work,
        plan.tasks,
        size,
        lambda task: Scores(task.series, "", {}, (failure(CRASHED),)),
    )
    scores = {own.series.name: own for own in workers.run(job)}
    tasks = {task.series.name: task for task in plan.tasks}
    for group in plan.groups:
        from autofc.batch.groups.backtesting import backtest_group

        scores |= backtest_group(group, tasks, scores, plan.timeline, settings)
    return Backtest(plan, settings, tuple(scores.values()))


def with_track_record(result: SeriesResult, scores: Scores) -> SeriesResult:
    if scores.used not in scores.tables or not result.forecast:
        return result
    overall = partial(scores.overall, scores.used)
    count, ratio = int(scores.tables[scores.used][0, 0]), scores.against_naive
    notes = result.notes + scores.notes + scores.verdict
    record = TrackRecord(count, overall("mape") / 100, ratio, overall("coverage"))
    return replace(result, notes=worst_first(notes), track_record=record)
