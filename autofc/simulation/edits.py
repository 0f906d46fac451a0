"""Lay overrides over the forecasts, so that each reaches everything that depends on its line."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.series import Kind, values_at
from autofc.simulation.evaluation import Points
from autofc.store.series import Rule

MOST_PUSHES = 30
PRECISION = 1e-12  # of a total that is pushed down, against the size of its parts


class Applied(NamedTuple):
    """What came of one override."""

    rule: Rule
    periods: list[int]  # that it set; none if it has expired, or lies past the horizon
    is_met: bool = True  # a total's parts could be moved to it


def settle(points: Points, rules: Mapping[str, tuple[Rule, ...]]) -> dict[str, list[Applied]]:
    """Apply each line's overrides in their order, and a line's before those that depend on it."""
    places = {name: at for at, name in enumerate(points.graph.order)}
    names = sorted(rules, key=lambda name: places.get(name, -1))
    return {name: [_apply(points, name, rule) for rule in rules[name]] for name in names}


def _apply(points: Points, name: str, rule: Rule) -> Applied:
    periods = np.array(points.periods(name), int)
    last = points.stop if rule.last is None else rule.last
    reached = (periods >= rule.first) & (periods <= last)
    if not reached.any() or (rule.is_year and rule.how != "percent" and last >= points.stop):
        return Applied(rule, [])
    now = points.future(name)
    factors, additions = _change(points, name, rule, reached)
    if rule.carries and name not in points.graph.looped:  # a roll-forward carries it anyway
        end = int(np.flatnonzero(reached)[-1])
        additions[end + 1 : end + 1 + rule.carries] = (factors[end] - 1) * now[end] + additions[end]
    derived, is_met = points.graph.derived.get(name), True
    if derived and derived.parts:
        moved = (factors != 1) | (additions != 0)
        is_met = _push_down(points, name, derived.parts, factors * now + additions, moved)
    else:
        points.change(name, factors, additions)
    return Applied(rule, periods[reached].tolist(), is_met)


def _change(points: Points, name: str, rule: Rule, reached: Flags) -> tuple[Floats, Floats]:
    """The factor and the addition that the override makes at each lead."""
    now, nothing = points.future(name), np.zeros(len(reached))
    if rule.how == "percent":
        return np.where(reached, 1 + rule.amount / 100, 1.0), nothing
    if not rule.is_year:
        return np.where(reached & (rule.how == "value"), 0.0, 1.0), np.where(
            reached, rule.amount, 0.0
        )
    assert rule.last is not None
    year, kind = points.at(name, range(rule.first, rule.last + 1)), points.graph.kinds[name]
    figure = {"flow": np.nansum(year), "balance": year[-1], "rate": np.nanmean(year)}[kind]
    additions, gap = nothing, rule.amount - figure * (rule.how == "value")
    additions[reached] = gap * _spread(now[reached], kind, len(year))
    if rule.how == "add":
        return np.ones(len(now)), additions
    return np.where(reached, 0.0, 1.0), np.where(reached, now + additions, 0.0)


def _spread(values: Floats, kind: Kind, season: int) -> Floats:
    """What each of a year's open periods must move by, for the year to move by one."""
    count = len(values)
    if kind == "balance":
        return np.arange(1, count + 1) / count
    if kind == "rate":
        return np.full(count, season / count)
    sizes = np.abs(values)
    return sizes / sizes.sum() if sizes.sum() > 0 else np.full(count, 1 / count)


def _push_down(
    points: Points, name: str, parts: dict[str, int], wanted: Floats, moved: Flags
) -> bool:
    """Move a total's parts, in proportion to their sizes, until it has the wanted values.

    Other parts may follow those that move, as claims follow premiums, so this is done in steps.
    """
    periods, gains = points.periods(name), np.ones(len(wanted))
    shares, size = _shares(points, parts, periods)
    for _ in range(MOST_PUSHES):
        gaps = np.where(moved, wanted - (before := points.future(name)), 0.0)
        if (np.abs(gaps) <= PRECISION * (size + np.abs(wanted))).all():
            return True
        steps = np.nan_to_num(gaps / gains)
        for part, own in shares.items():
            additions = values_at(own * steps, periods.start, points.periods(part))
            points.change(part, 1.0, np.nan_to_num(additions))
        with np.errstate(divide="ignore", invalid="ignore"):
            found = (points.future(name) - before) / steps
        gains = np.where(np.isfinite(found) & (np.abs(found) > 1e-3), found, gains)
    return False


def _shares(
    points: Points, parts: dict[str, int], periods: range
) -> tuple[dict[str, Floats], Floats]:
    """Each part's move for a unit move in the total, and the size of all the parts together."""
    sizes = {part: np.abs(np.nan_to_num(points.at(part, periods))) for part in parts}
    free = {part: _is_free(points, part, parts, periods) for part in parts}
    weights = {part: own * sizes[part] for part, own in free.items()}
    whole = np.sum([parts[part] ** 2 * own for part, own in weights.items()], axis=0)
    weights = {part: np.where(whole > 0, own, free[part]) for part, own in weights.items()}
    whole = np.sum([parts[part] ** 2 * own for part, own in weights.items()], axis=0)
    whole = np.where(whole > 0, whole, np.inf)
    shares = {part: parts[part] * own / whole for part, own in weights.items() if own.any()}
    return shares, np.sum(list(sizes.values()), axis=0)


def _is_free(points: Points, part: str, parts: dict[str, int], periods: range) -> Flags:
    """Where a part may be moved: it is open and unset, and no formula ties it to another part."""
    graph, times = points.graph, np.array(periods)
    if part in graph.assumptions or (part in graph.derived and graph.upstream(part) & {*parts}):
        return np.zeros(len(periods), bool)
    history, own = points.histories[part], points.periods(part)
    free = times > history.last
    if history.closed_after is not None:
        free &= times <= history.closed_after
    if part in points.changes:
        free &= values_at(points.changes[part][0], own.start, periods) != 0
    return free
