"""Carry out a run: the forecasts, any backtest, and the comparison with an earlier run."""

from dataclasses import replace

from autofc.execution.parallel import Workers
from autofc.fitting.groups import GroupReport
from autofc.results.accounts import Accounts
from autofc.results.file_signs import in_file_signs
from autofc.results.result import Result
from autofc.results.series_result import SeriesResult
from autofc.runs.backtest.run import run_backtest
from autofc.runs.backtest.scores import TrackRecord
from autofc.runs.batch import Batch
from autofc.runs.changes.comparison import compare
from autofc.runs.earlier import as_an_update, as_of_today
from autofc.runs.finishing import checked, finish, with_budget_warnings
from autofc.runs.plan import Plan
from autofc.runs.stages import forecast_all
from autofc.runs.track_record import tracker_of
from autofc.store.archive import EarlierRun


def run_plan(
    plan: Plan,
    workers: Workers,
    earlier: EarlierRun | None = None,
    update: bool = False,
    notices: tuple[str, ...] = (),
    models: EarlierRun | None = None,
) -> Result:
    """Run a plan and return its result, compared with the `earlier` run if one is given.

    If `models` is given, that run's stored models are reused instead of searching for new ones.
    Otherwise, `update` reuses the models of `earlier`.
    """
    earlier = earlier and as_of_today(earlier, plan)
    models = as_of_today(models, plan) if models else earlier if update else None
    if update or models:
        plan = as_an_update(plan, models.series if models else {})
    batch, records = _backtested(finish(plan, forecast_all(plan, workers)), workers)
    batch, comparison = with_budget_warnings(batch, earlier.series if earlier else {}), None
    if earlier:
        comparison, batch = compare(batch, earlier, workers)
    batch = checked(batch)
    series = tuple(
        SeriesResult(outcome, plan.timeline.calendar, records.get(name))
        for name, outcome in batch.outcomes.items()
    )
    accounts, failed = Accounts.of(batch), (each.name for each in series if not each.forecast)
    tracker = tracker_of(plan, failed, models, workers.jobs)
    notices += (*plan.notices, *accounts.notices(plan.timeline))
    lowest = [f"{batch.lowest_cash.words(plan.timeline.calendar)}."] if batch.lowest_cash else []
    natural = Result(
        plan.config, plan.timeline, series, plan.readings, plan.checksums, comparison, notices,
        _group_reports(batch), plan.findings, accounts, plan.books,
        (*plan.remarks, *accounts.remarks(plan.timeline), *lowest, *plan.fiscal_year), tracker,
        plan.adjustments, _tasks=plan.tasks,
    )  # fmt: skip
    return in_file_signs(natural)


def _backtested(batch: Batch, workers: Workers) -> tuple[Batch, dict[str, TrackRecord]]:
    """Run the backtest, if the config asks for one.

    Returns the batch with the backtest's notes added, and each series' record of accuracy.
    """
    plan, outcomes = batch.plan, batch.outcomes
    if not (plan.config.backtest and plan.config.backtest.origins):
        return batch, {}
    # If a group of series fell back to individual models in this run, backtest them individually
    # too, so that the backtest measures the method that was really used.
    groups = [g for g in plan.groups if any(outcomes[name].group for name in g.members)]
    records, noted = {}, {}
    for scores in run_backtest(replace(plan, groups=groups), plan.config.backtest, workers).scores:
        name = scores.series.name
        if outcomes[name].forecast and (record := scores.track_record):
            records[name] = record
            noted[name] = outcomes[name].noting(*scores.notes, *scores.verdict)
    return batch.with_outcomes(noted), records


def _group_reports(batch: Batch) -> tuple[GroupReport, ...]:
    """A report for each group of series, taken from the first member that carries one."""
    reports = []
    for group in batch.plan.groups:
        member_reports = (batch.outcomes[name].search.group_report for name in group.members)
        fallback = GroupReport(group.name, "None of its series has a forecast.")
        reports.append(next(filter(None, member_reports), fallback))
    return tuple(reports)
