"""Fit the models of each line and forecast it, with the lines shared among parallel workers.

Every kind of run uses this module, including updates and backtests.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from autofc.execution.compiling import WarmUp
from autofc.execution.parallel import Job, Workers
from autofc.execution.worker import apply
from autofc.fitting.borrowing import lenders_of
from autofc.fitting.direct_totals import direct_task
from autofc.fitting.fits import Fits, LineFit
from autofc.fitting.fitted import Request
from autofc.fitting.forecast import failed
from autofc.fitting.task import search_size
from autofc.runs.plan import Plan
from autofc.runs.worker_job import forecast_line, use_every_kernel, use_later_kernels
from autofc.store.series import StoredSeries
from autofc.store.spool import SpooledStore

# Updating a series' stored models is about this many times faster than searching for new ones.
UPDATES_PER_SEARCH = 4
CRASHED = "Every worker that took this series died. Check that there is memory enough."


def forecast_all(plan: Plan, workers: Workers) -> Fits:
    (fits,) = forecast_each([plan], workers)
    return fits


def forecast_each(plans: Sequence[Plan], workers: Workers) -> Iterator[Fits]:
    """Run `forecast_all` on several plans as one job, so that no worker waits between plans."""
    requests = [_requests(plan) for plan in plans]
    pairs = list(zip(plans, requests, strict=True))
    job = Job(
        "Updating" if plans[0].purpose == "update" else "Forecasting",
        partial(apply, forecast_line),
        [(request, plan.timeline, plan.purpose) for plan, asked in pairs for request in asked],
        sum(map(work_size, plans)),
        lambda item: failed(item[0].task, CRASHED),
        WarmUp(use_every_kernel, use_later_kernels),
    )
    fits = workers.run(job)
    for plan, asked in pairs:
        yield _fits_of(plan, islice(fits, len(asked)))
    next(fits, None)  # Exhaust the iterator, so that the job finishes.


def _fits_of(plan: Plan, made: Iterable[LineFit]) -> Fits:
    spool = SpooledStore()
    lines = {
        fit.name: replace(fit, models=spool.put(fit.models)) if fit.models else fit for fit in made
    }
    direct = {total.name: lines.pop(total.name) for total in plan.reconciled}
    return Fits(lines, direct)


def step_count(plan: Plan) -> int:
    """The number of series to fit, which is the number of steps in the progress display."""
    return len(plan.tasks) + len(plan.reconciled)


def work_size(plan: Plan) -> int:
    """An estimate of the plan's computing cost, roughly as the number of data values to fit."""
    size = search_size(plan.tasks) * step_count(plan) // max(len(plan.tasks), 1)
    return size // (UPDATES_PER_SEARCH if plan.purpose in ("update", "replay") else 1)


def _requests(plan: Plan) -> list[Request]:
    tasks = {task.series.name: task for task in plan.tasks}
    for name, lenders in lenders_of(plan.tasks, plan.books, plan.budgets, plan.timeline).items():
        tasks[name] = tasks[name]._replace(settings=replace(tasks[name].settings, lenders=lenders))
    reconciled = {name for total in plan.reconciled for name in (total.name, *total.parts)}
    if plan.reconciled:
        defaults = plan.config.defaults.resolve(
            plan.timeline.calendar.season, 1, plan.config.is_classical
        )
        for total in plan.reconciled:
            parts = [tasks[name] for name in total.parts]
            tasks[total.name] = direct_task(total, parts, plan.books, defaults)
    sums = {total.name: total.parts for total in plan.reconciled}
    has_sheets = len(plan.order) <= plan.config.workbook.series_sheets
    requests = {
        name: Request(
            task,
            stored=_as_modelled(plan.stored.get(name), sums.get(name)),
            is_reconciled=name in reconciled,
            is_needed=name in plan.needed,
            is_overridden=name in plan.overrides,
            draws_paths=name in reconciled or _draws_paths(plan, name),
            is_audited=has_sheets and name not in sums,
            responds=name in plan.graph.links or (name in plan.drivers and bool(plan.scenarios)),
        )
        for name, task in tasks.items()
    }
    for group in plan.groups:
        now = tuple(tasks[name].series for name in group.members)
        before = tuple(plan.stored[name].history for name in group.members if name in plan.stored)
        for name in group.members:
            requests[name] = requests[name]._replace(
                group=group, companions=now, stored_companions=before
            )
    return list(requests.values())


def _draws_paths(plan: Plan, name: str) -> bool:
    """Whether to simulate sample paths for a line.

    A "replay", which reruns the last run's models to explain what changed, needs no paths. A
    backtest (a "trial") needs them only for lines that use or are used by other lines.
    """
    if plan.purpose == "trial":
        return name in plan.needed or name in plan.graph.inputs
    return plan.purpose != "replay"


def _as_modelled(stored: StoredSeries | None, parts: dict[str, int] | None) -> StoredSeries | None:
    """The last run's record of a series, with the history that its models were fitted to.

    Returns None if there is no record, or if `parts`, the components of a reconciled total, have
    changed since, so that the stored models cannot be reused.
    """
    if stored is None or (stored.direct and stored.direct.parts) != parts:
        return None
    return replace(stored, history=stored.direct.history) if stored.direct else stored
