"""The stages in their order. Every run, update, replay and backtest goes through here."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from autofc.execution.compiling import WarmUp
from autofc.execution.parallel import Job, Workers
from autofc.execution.worker import apply
from autofc.fitting.direct_totals import direct_task
from autofc.fitting.fitted import Request
from autofc.fitting.forecast import failed, fit_and_forecast
from autofc.fitting.reconciliation import reconcile
from autofc.fitting.task import search_size
from autofc.runs.batch import Batch
from autofc.runs.plan import Plan
from autofc.runs.warm_up import use_every_kernel, use_later_kernels
from autofc.simulation.adjust import adjust
from autofc.simulation.budget import against_budget
from autofc.simulation.derive import derive
from autofc.simulation.outcome import Outcome
from autofc.simulation.scenarios import with_scenarios
from autofc.store.series import StoredSeries
from autofc.store.spool import SpooledStore

UPDATES_A_SEARCH = 4  # in the same time
CRASHED = "Every worker that took this series died. Check that there is memory enough."


def run_pipeline(plan: Plan, workers: Workers) -> Batch:
    return finish(forecast_all(plan, workers))


def forecast_all(plan: Plan, workers: Workers) -> Batch:
    """Fit and forecast, the two stages that take each series on its own, in parallel."""
    (batch,) = forecast_each([plan], workers)
    return batch


def forecast_each(plans: Sequence[Plan], workers: Workers) -> Iterator[Batch]:
    """`forecast_all` of several plans as one job, so that no worker waits between them."""
    requests = [_requests(plan) for plan in plans]
    pairs = list(zip(plans, requests, strict=True))
    job = Job(
        "Updating" if plans[0].purpose == "update" else "Forecasting",
        partial(apply, fit_and_forecast),
        [(request, plan.timeline, plan.purpose) for plan, own in pairs for request in own],
        sum(map(work_size, plans)),
        lambda item: failed(item[0].task, CRASHED),
        WarmUp(use_every_kernel, use_later_kernels),
    )
    outcomes = workers.run(job)
    for plan, own in pairs:
        yield _batch_of(plan, islice(outcomes, len(own)))
    next(outcomes, None)  # lets the job come to its end


def _batch_of(plan: Plan, made: Iterable[Outcome]) -> Batch:
    spool = SpooledStore()
    outcomes = {
        own.name: replace(own, models=spool.put(own.models)) if own.models else own for own in made
    }
    direct = {total.name: outcomes.pop(total.name) for total in plan.reconciled}
    return Batch(plan, outcomes, direct)


def finish(batch: Batch) -> Batch:
    """The stages that take the series together. A trial has no use for a budget or scenarios."""
    reconciled = reconcile(batch)
    base = derive(adjust(reconciled))
    return (
        base if batch.plan.purpose == "trial" else with_scenarios(against_budget(base), reconciled)
    )


def step_count(plan: Plan) -> int:
    """The steps of progress that the plan makes."""
    return len(plan.tasks) + len(plan.reconciled)


def work_size(plan: Plan) -> int:
    """The plan's cost, in values to be searched."""
    size = search_size(plan.tasks) * step_count(plan) // max(len(plan.tasks), 1)
    return size // (UPDATES_A_SEARCH if plan.purpose in ("update", "replay") else 1)


def _requests(plan: Plan) -> list[Request]:
    tasks = {task.series.name: task for task in plan.tasks}
    reconciled = {name for total in plan.reconciled for name in (total.name, *total.parts)}
    if plan.reconciled:
        defaults = plan.config.defaults.resolve(plan.timeline.calendar.season, 1)
        for total in plan.reconciled:
            tasks[total.name] = direct_task(total, [tasks[name] for name in total.parts], defaults)
    sums = {total.name: total.parts for total in plan.reconciled}
    requests = {
        name: Request(
            task,
            stored=_as_modelled(plan.stored.get(name), sums.get(name)),
            is_reconciled=name in reconciled,
            is_needed=name in plan.needed,
            is_overridden=name in plan.overrides,
            draws_paths=_draws_paths(plan, name),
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
    """A replay gives only point forecasts, and a trial has no years."""
    if plan.purpose == "trial":
        return name in plan.needed or name in plan.graph.inputs
    return plan.purpose != "replay"


def _as_modelled(stored: StoredSeries | None, parts: dict[str, int] | None) -> StoredSeries | None:
    """A stored series with the history that its models saw. A total's serve only the same sum."""
    if stored is None or (stored.direct and stored.direct.parts) != parts:
        return None
    return replace(stored, history=stored.direct.history) if stored.direct else stored
