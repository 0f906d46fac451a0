"""Convert an earlier run to today's line names and to natural signs (income and costs positive)."""

from dataclasses import replace

from autofc.fitting.direct_totals import reconciled_totals
from autofc.runs.plan import Plan
from autofc.store.archive import EarlierRun
from autofc.store.models import mirrored
from autofc.store.renames import renamed
from autofc.store.series import StoredSeries


def as_of_today(run: EarlierRun, plan: Plan) -> EarlierRun:
    """The earlier run, converted to the current run's line names and signs.

    In those signs, income and costs are both positive. A renamed line is recognised by comparing
    histories, which is done in the signs of the input file.
    """
    turned = plan.books.turned
    filed = {
        name: each.turned() if name in turned else each for name, each in plan.histories.items()
    }
    run = renamed(run, filed, plan.was)
    if not (turned or any(stored.is_turned for stored in run.series.values())):
        return run
    return replace(run, series={name: _natural(each, plan) for name, each in run.series.items()})


def as_an_update(plan: Plan, stored: dict[str, StoredSeries]) -> Plan:
    """The plan, set to reuse stored models.

    Totals that the stored run reconciled are reconciled again, unless the config sets `reconcile`.
    """
    plan = replace(plan, purpose="update", stored=stored)
    kept = {name for name, series in stored.items() if series.direct}
    if plan.reconciled or not kept or "reconcile" in plan.config.model_fields_set:
        return plan
    free = [task for task in plan.tasks if task.series.name not in plan.budgeted]
    totals = reconciled_totals(plan.graph, free, plan.timeline.calendar.season, every=True)
    return replace(plan, reconciled=[total for total in totals if total.name in kept])


def _natural(filed: StoredSeries, plan: Plan) -> StoredSeries:
    stored, line = filed.turned(plan.books.turned), plan.graph.derived.get(filed.name)
    if line and line.turned_text and stored.formula == line.turned_text:
        stored = replace(stored, formula=line.text)
    if stored.is_turned and stored.models:
        models = None if stored.group else mirrored(bytes(stored.models))
        stored = replace(stored, models=models, is_turned=False)
    return stored
