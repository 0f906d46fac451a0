"""Goal seek: find the change in one line that just meets a budget or a test like a covenant."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from autofc.books.goals import BudgetTarget, Goal
from autofc.books.overrides import Rules
from autofc.simulation.conditions import headroom_of
from autofc.simulation.edits import settle
from autofc.simulation.projection import Points
from autofc.simulation.years import year_values
from autofc.store.series import Rule

# The sizes of change that are tried, up and down, until one overshoots the goal.
PERCENTAGES = (1.0, 4.0, 16.0, 50.0, 100.0, 400.0, 1000.0)
AMOUNTS = 8.0 ** np.arange(-1, 15)
MOST_STEPS, PRECISION = 80, 1e-10


def seek(points: Points, goal: Goal, others: Mapping[str, tuple[Rule, ...]]) -> Rule | None:
    """Find the override that just meets `goal`, on top of the overrides in `others`.

    Returns None if none is found. The override is a percentage change, unless the line is zero
    throughout, like an undrawn loan. It is then an amount to add.
    """
    first, last = goal.rule.first, goal.rule.last or points.stop
    is_nil = not np.nan_to_num(points.at(goal.line, range(first, last + 1))).any()
    rule = goal.rule._replace(how="add" if is_nil else "percent")

    def margin(amount: float) -> float:
        tried = points.fork()
        settle(tried, with_rule(others, goal.line, rule._replace(amount=amount)))
        return _margin(tried, goal)

    sizes = AMOUNTS.tolist() if is_nil else PERCENTAGES
    steps = [size * way for size in sizes for way in (1, -1) if is_nil or size * way >= -100]
    amount = _nearest_root(margin, steps)
    return None if amount is None else rule._replace(amount=amount)


def with_rule(rules: Mapping[str, tuple[Rule, ...]], name: str, rule: Rule) -> Rules:
    return {**rules, name: (*rules.get(name, ()), rule)}


def _margin(points: Points, goal: Goal) -> float:
    """The amount by which the forecast beats the goal; negative if it falls short."""
    if isinstance(target := goal.target, BudgetTarget):
        year = year_values(points.graph, target.line, points.at, target.year, len(target.year))
        return target.sign * (float(year[0]) - target.figure)
    periods = range(max(goal.rule.first, points.timeline.periods.start), points.stop)
    return float(np.fmin.reduce(headroom_of(points, target, periods), initial=np.inf))


def _nearest_root(margin: Callable[[float], float], steps: Iterable[float]) -> float | None:
    """Find the smallest change at which `margin` crosses zero; None if no crossing is found.

    `steps` are trial changes, smallest first, that are used to bracket the root. The result errs on
    the side where the margin is not negative, so that the goal is met.
    """
    start = margin(0.0)
    ends = ((step, value) for step in steps if (value := margin(step)) * start <= 0)
    if start == 0 or (end := next(ends, None)) is None:
        return 0.0 if start == 0 else None
    (short, gap), (met, room) = sorted(((0.0, start), end), key=lambda pair: pair[1])
    scale = min(abs(start), abs(end[1]))
    for step in range(MOST_STEPS):
        if room <= PRECISION * scale or abs(met - short) <= PRECISION * abs(met):
            break
        # Alternate between two methods. A secant step is exact if the margin is linear, and
        # bisection ensures convergence if it is not.
        share = room / (room - gap) * (1 - PRECISION / 8) if step % 2 == 0 else 0.5
        value = margin(middle := met + (share or 0.5) * (short - met))
        short, gap, met, room = (
            (short, gap, middle, value) if value >= 0 else (middle, value, met, room)
        )
    return met
