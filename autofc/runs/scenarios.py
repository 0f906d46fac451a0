"""Summarise a scenario: the lines that it moves, its changes in words, and warnings about them."""

from collections.abc import Iterator, Mapping

import numpy as np

from autofc.books.overrides import ScenarioPlan
from autofc.runs.batch import Batch, Scenario
from autofc.runs.plan import Plan
from autofc.simulation.goals import seek, with_rule
from autofc.simulation.lowest import LowPoint
from autofc.simulation.outcome import Outcome
from autofc.simulation.override_notes import change_words, span_label
from autofc.simulation.simulation import Simulation
from autofc.tabular import figure


def with_goal_met(wanted: ScenarioPlan, base: Batch) -> ScenarioPlan:
    """Goal seek: add to the scenario the change that just meets its goal.

    The scenario is returned as it is if it has no goal, or if no change meets the goal.
    """
    if not (goal := wanted.goal):
        return wanted
    points = base.simulation.as_scenario_base({*wanted.overrides, goal.line}).points
    if not (rule := seek(points, goal, wanted.drivers | wanted.overrides)):
        return wanted
    reason = "; ".join(filter(None, (rule.reason.rstrip("."), f"just meets {goal.target.name}")))
    rule, wanted = rule._replace(reason=reason), wanted._replace(goal=None)
    if goal.line in points.graph.assumptions:
        return wanted._replace(drivers=with_rule(wanted.drivers, goal.line, rule))
    return wanted._replace(overrides=with_rule(wanted.overrides, goal.line, rule))


def scenario_of(
    wanted: ScenarioPlan,
    simulation: Simulation,
    reached: Mapping[str, Outcome],
    base: Batch,
    lowest_cash: LowPoint | None,
) -> Scenario:
    """Summarise a scenario. `reached` has the outcomes of the lines that depend on its changes."""
    moved = {
        name: reached[name]
        for name, outcome in base.outcomes.items()
        if name in reached and _has_moved(reached[name], outcome)
    }
    warnings = tuple(_warnings(wanted, moved, base))
    stated = tuple(_words(wanted, base.plan))
    words = (*stated, *_balancing(moved, base))
    if lowest_cash and lowest_cash.name in moved:
        words += (lowest_cash.words(base.plan.timeline.calendar),)
    return Scenario(
        wanted.name, words, moved, warnings, simulation, lowest_cash, stated=len(stated)
    )


def _balancing(moved: Mapping[str, Outcome], base: Batch) -> Iterator[str]:
    """For each balancing line (a plug), say how far the scenario moves it in the last period."""
    end = base.plan.timeline.periods[-1:]
    for name in (name for name, line in base.plan.graph.derived.items() if line.balances):
        if name in moved and (
            move := float((moved[name].path(end) - base.outcomes[name].path(end))[0])
        ):
            when = base.plan.timeline.calendar.label(end[0])
            yield f"{name} balances it, and so moves by {figure(move)} in {when}"


def _has_moved(outcome: Outcome, base: Outcome) -> bool:
    """Whether a line's forecast or prediction intervals have changed by more than rounding."""
    if not (outcome.forecast and base.forecast):
        return True
    now, then = (np.vstack([f.point, f.lower, f.upper]) for f in (outcome.forecast, base.forecast))
    return not np.allclose(now, then, 1e-11, 0, equal_nan=True)


def _words(wanted: ScenarioPlan, plan: Plan) -> Iterator[str]:
    calendar, lines = plan.timeline.calendar, plan.graph.assumptions | plan.histories
    for name, rules in (wanted.drivers | wanted.overrides).items():
        for rule in rules:
            change = change_words(rule, calendar, lines[name].is_percentage)
            change += f" against {rule.against}" if rule.against not in ("", "none") else ""
            reason = f" ({rule.reason.rstrip('.')})" if rule.reason else ""
            yield f"{name} {change}, {span_label(rule, calendar)}{reason}"


def _warnings(wanted: ScenarioPlan, moved: Mapping[str, Outcome], base: Batch) -> Iterator[str]:
    """A warning for each change that has no effect, with the likely reason."""
    plan, calendar = base.plan, base.plan.timeline.calendar
    if goal := wanted.goal:
        yield f"No change in '{goal.line}' just meets {goal.target.name}, so none is made."
    used = {link.source for links in plan.drivers.values() for link in links}
    used |= {name for inputs in plan.graph.inputs.values() for name in inputs}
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
        if not base.outcomes[name].forecast:
            yield f"'{name}' has no forecast to change."
    if not moved:
        yield "It moves no line, so it is the same as the base."
