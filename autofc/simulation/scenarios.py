"""Stage 8: the last stages again under each scenario's assumptions, on the same fitted models."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from autofc.books.scenarios import ScenarioPlan, changed_assumptions
from autofc.runs.batch import Batch, Scenario
from autofc.runs.plan import Plan
from autofc.series import Series
from autofc.simulation.adjust import adjust
from autofc.simulation.budget import against_budget
from autofc.simulation.derive import derive
from autofc.simulation.outcome import Outcome
from autofc.simulation.override_notes import change_words, span_label


def with_scenarios(base: Batch, reconciled: Batch) -> Batch:
    """`reconciled` is the batch as it stood before its overrides."""
    scenarios = tuple(_scenario(own, base, reconciled) for own in base.plan.scenarios)
    return replace(base, scenarios=scenarios)


def _scenario(wanted: ScenarioPlan, base: Batch, reconciled: Batch) -> Scenario:
    """The base overrides stand as they were settled, so that none works against the scenario."""
    plan, graph = base.plan, base.plan.graph
    changed = changed_assumptions(wanted.drivers, graph, plan.timeline)
    own_plan = replace(plan, books=plan.books.with_actuals(changed), overrides=wanted.overrides)
    driven = {name: _driven(reconciled.outcomes[name], changed, plan) for name in plan.drivers}
    batch = replace(reconciled.with_outcomes(driven), plan=own_plan, changes=base.changes)
    outcomes = against_budget(derive(adjust(batch))).outcomes
    moved = {name for name, own in outcomes.items() if _has_moved(own, base.outcomes[name])}
    reached = {name: own for name, own in outcomes.items() if name in moved}
    warnings = tuple(_warnings(wanted, reached, outcomes, base))
    return Scenario(wanted.name, tuple(_words(wanted, plan)), reached, warnings)


def _driven(outcome: Outcome, changed: Mapping[str, Series], plan: Plan) -> Outcome:
    """A series forecast again with other values of its drivers. Its reconciliation stands."""
    periods = outcome.periods
    futures = {
        label: changed[source].at(range(periods.start - lag, periods.stop - lag))
        for label, source, lag in plan.drivers[outcome.name]
        if source in changed
    }
    if not (futures and outcome.response and outcome.forecast):
        return outcome
    response = outcome.response.assuming(futures)
    point = outcome.forecast.point + (response.assumed - outcome.response.assumed)
    forecast = response.forecast({}).moved_to(np.clip(point, *outcome.bounds), outcome.bounds)
    return replace(outcome, forecast=forecast, response=response, years=None)


def _has_moved(outcome: Outcome, base: Outcome) -> bool:
    """Whether a line's forecast has changed by more than rounding."""
    if not (outcome.forecast and base.forecast):
        return bool(base.forecast)
    return not np.allclose(outcome.forecast.point, base.forecast.point, 1e-12, 0, equal_nan=True)


def _words(wanted: ScenarioPlan, plan: Plan) -> Iterator[str]:
    calendar, lines = plan.timeline.calendar, plan.graph.assumptions | plan.histories
    for name, rules in (wanted.drivers | wanted.overrides).items():
        for rule in rules:
            change = change_words(rule, calendar, lines[name].is_percentage)
            reason = f" ({rule.reason.rstrip('.')})" if rule.reason else ""
            yield f"{name} {change}, {span_label(rule, calendar)}{reason}"


def _warnings(
    wanted: ScenarioPlan,
    reached: Mapping[str, Outcome],
    outcomes: Mapping[str, Outcome],
    base: Batch,
) -> Iterator[str]:
    """Each change that comes to nothing, with the likely reason."""
    plan, calendar = base.plan, base.plan.timeline.calendar
    used = {link.source for own in plan.drivers.values() for link in own}
    used |= {name for own in plan.graph.inputs.values() for name in own}
    for name in wanted.drivers:
        if name not in used:
            yield f"No line follows '{name}', so its change moves nothing. List it under `drivers`."
    for name, rules in (wanted.drivers | wanted.overrides).items():
        for rule in rules:
            is_over = rule.last is not None and rule.last < plan.timeline.periods.start
            is_cut = rule.is_year and rule.how != "percent" and name in wanted.overrides
            if (
                is_over
                or ((rule.last or 0) if is_cut else rule.first) >= plan.timeline.periods.stop
            ):
                yield f"'{name}' is changed in {span_label(rule, calendar)}, outside the forecast."
    for name in wanted.overrides:
        if not outcomes[name].forecast:
            yield f"'{name}' has no forecast to change."
    if not reached:
        yield "It moves no line, so it is the same as the base."
