"""The stages of a run that follow model fitting, and work on all the lines together.

They reconcile totals with their parts, simulate, run the scenarios and check the results.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from autofc.books.graph import Graph
from autofc.books.overrides import ScenarioPlan
from autofc.fitting.fits import Fits
from autofc.fitting.from_budget import with_budgeted_lines
from autofc.fitting.part_booked import with_booked_parts
from autofc.fitting.reconciliation import reconcile
from autofc.runs.batch import Batch, Scenario
from autofc.runs.plan import Plan
from autofc.runs.scenarios import scenario_of, with_goal_met
from autofc.simulation.budget import budget_years, with_budget_notes
from autofc.simulation.checks import PLAUSIBILITY_CHECKS, Check, check_lines, with_failures
from autofc.simulation.conditions import ConditionOutlook, condition_outlook
from autofc.simulation.lowest import low_point
from autofc.simulation.materiality import weighed_warnings
from autofc.simulation.net import net_checks, relation_checks
from autofc.simulation.outcome import Outcome
from autofc.simulation.override_notes import overlap_notes
from autofc.simulation.readout import balancing_notes, failures_of, outcome_of_line, with_direct
from autofc.simulation.risk import risk_shares
from autofc.simulation.sense import sense_checks
from autofc.simulation.simulation import Simulation
from autofc.store.series import StoredSeries


def finish(plan: Plan, fits: Fits) -> Batch:
    """Turn the fitted models into final results for every line.

    A backtest skips the yearly figures, the comparisons with budgets and the scenarios.
    """
    fits, is_trial = reconcile(fits, plan.reconciled, plan.timeline), plan.purpose == "trial"
    fits = with_budgeted_lines(fits, plan.graph.kinds, plan.budgeted, plan.budgets, plan.timeline)
    fits = fits if is_trial else with_booked_parts(fits, plan.graph.kinds, plan.timeline)
    failed = failures_of(plan.graph, fits)
    simulation = Simulation(plan.graph, fits, plan.timeline, plan.drivers).with_edits(
        {name: rules for name, rules in plan.overrides.items() if name not in failed}
    )
    outcomes = dict(failed)
    for name in _inputs_first(plan):
        if name not in outcomes:
            outcomes[name] = _outcome(plan, simulation, name)
    if not is_trial:
        outcomes |= weighed_warnings(plan.books, outcomes, plan.timeline.calendar.season)
    for name, note in overlap_notes(plan.overrides, plan.graph, plan.timeline):
        outcomes[name] = outcomes[name].noting(note)
    for name, parts in plan.reconciled:
        if name in fits.direct and outcomes[name].forecast:
            outcomes[name] = with_direct(outcomes[name], parts, fits.direct[name])
    batch = Batch(plan, simulation, {name: outcomes[name] for name in plan.order})
    if not is_trial:
        profit = plan.books.headline.profit
        batch = replace(
            batch.with_outcomes(dict(balancing_notes(plan.graph, batch.outcomes, plan.timeline))),
            conditions=_conditions(plan, simulation),
            lowest_cash=low_point(simulation, plan.books.headline.cash),
            risks=risk_shares(simulation, profit) if profit and outcomes[profit].forecast else {},
        )
        batch = replace(batch, scenarios=tuple(_scenario(batch, each) for each in plan.scenarios))
    simulation.paths.release()
    return batch


def _inputs_first(plan: Plan) -> list[str]:
    """The names of all lines, in an order that makes the best use of cached simulation paths.

    Each ledger total is followed at once by those of its inputs that have their own models, while
    their paths are still in the cache. So one entity's lines are processed together.
    """
    graph, modelled, order = plan.graph, {task.series.name for task in plan.tasks}, list[str]()
    for total in (name for name in graph.derived if name in plan.books.ledger.lines):
        order += [total, *(name for name in graph.inputs[total] if name in modelled)]
    return list(dict.fromkeys((*order, *graph.order, *plan.order)))


def _conditions(plan: Plan, simulation: Simulation) -> tuple[ConditionOutlook, ...]:
    return tuple(condition_outlook(simulation, condition) for condition in plan.conditions)


def _outcome(plan: Plan, simulation: Simulation, name: str) -> Outcome:
    outcome = outcome_of_line(simulation, name, with_years=plan.purpose != "trial")
    if outcome.years is None or name not in plan.budgets.years:
        return outcome
    budgets, direction = plan.budgets.years[name], plan.directions[name]
    years = budget_years(simulation, outcome, budgets, direction, plan.books.headline)
    return replace(outcome, budget=years)


def _scenario(base: Batch, wanted: ScenarioPlan) -> Scenario:
    """Apply a scenario's changes on top of the base forecast and its overrides."""
    plan = base.plan
    wanted = with_goal_met(wanted, base)
    rules = {name: r for name, r in wanted.overrides.items() if base.outcomes[name].forecast}
    simulation = base.simulation.as_scenario_base(rules).with_edits(wanted.drivers | rules)
    outcomes = {
        name: _outcome(plan, simulation, name)
        for name in _inputs_first(plan)
        if (name in simulation.reached or name in rules) and base.outcomes[name].forecast
    }
    low, conditions = low_point(simulation, plan.books.headline.cash), _conditions(plan, simulation)
    simulation.paths.release(with_base=False)
    return scenario_of(wanted, simulation, outcomes, base, low)._replace(conditions=conditions)


def with_budget_warnings(batch: Batch, earlier: Mapping[str, StoredSeries]) -> Batch:
    plan, noted, ledger = batch.plan, {}, batch.plan.books.ledger
    profits = {lines.get(plan.bottom_line or "") for lines in ledger.copies.values()}
    minor = {row.name for row in plan.layout if row.statement.member} - profits
    minor |= {ledger.accounts.get(name, "") for name, (_, is_out) in ledger.cells.items() if is_out}
    minor |= ledger.translations.keys()
    for name in plan.budgets.years:
        before = earlier[name].unlikely_budgets if name in earlier else ()
        outcome, line = batch.outcomes[name], plan.books.lines[name]
        # Minor lines get no warning that their budget is unlikely to be met. Of the lines of one
        # entity (such as a subsidiary), all but the profit are minor. Nor is there a warning for a
        # line that autofc itself added, such as a price or debtor days.
        is_minor = line.id.coordinates and line.id.account != plan.books.headline.bottom_line
        is_minor = is_minor or name in minor
        if is_minor or (name in plan.graph.derived and plan.graph.derived[name].is_added):
            before = tuple(plan.timeline.years)
        noted[name] = with_budget_notes(
            outcome, before, plan.has_profit, line.account.sign, plan.timeline.calendar
        )
    return batch.with_outcomes(noted)


def checked(batch: Batch) -> Batch:
    """The batch with its checks, and a warning on each line that fails one in any scenario."""
    checks = list(check_lines(batch.simulation, batch.outcomes, batch.outcomes))
    checks += net_checks(batch.plan.books.headline.lines, batch.simulation, batch.outcomes)
    checks += sense_checks(batch.plan.books, batch.outcomes, batch.plan.timeline.calendar)
    failing = {(check.check, check.series) for check in checks if not check.holds}
    for scenario in batch.scenarios:
        names = dict.fromkeys((*scenario.outcomes, *scenario.simulation.applied))
        outcomes = batch.outcomes | scenario.outcomes
        made = [*check_lines(scenario.simulation, outcomes, names)]
        made += [
            c
            for c in relation_checks(scenario.simulation, outcomes)
            if c.series in names or not c.holds
        ]
        checks += [check._replace(scenario=scenario.name) for check in made]
    failures: dict[str, list[Check]] = defaultdict(list)
    for check in checks:  # A scenario's failed check is skipped if the base fails it too.
        if not (check.holds or (check.scenario and (check.check, check.series) in failing)):
            failures[check.series].append(check)
    sources = _sources(batch.plan.graph, failing)
    warned = {
        name: with_failures(batch.outcomes[name], failed, sources.get(name, name))
        for name, failed in failures.items()
        if name in batch.outcomes
    }
    return replace(batch.with_outcomes(warned), checks=tuple(checks))


def _sources(graph: Graph, failing: set[tuple[str, str]]) -> dict[str, str]:
    """Map each line that fails a plausibility check to the line where the fault probably starts.

    That is a failing line that it is calculated from, or else an earlier failing line with which it
    shares an input, or else the line itself. Shared inputs count because a divisor near zero makes
    every ratio that uses it implausible.
    """
    unlikely = {name for check, name in failing if check in PLAUSIBILITY_CHECKS}
    sources, first_with = dict[str, str](), dict[str, str]()
    for name in dict.fromkeys((*sorted(unlikely - set(graph.order)), *graph.order)):
        if name in unlikely:
            inputs = graph.inputs.get(name, ())
            behind = [sources[line] for line in sorted(graph.upstream(name) & sources.keys())]
            beside = [first_with[line] for line in inputs if line in first_with]
            sources[name] = next(iter(behind + beside), name)
            first_with = dict.fromkeys(inputs, sources[name]) | first_with
    return sources
