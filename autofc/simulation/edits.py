"""The arithmetic of overrides, for the base forecast and for scenarios alike."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.books.graph import Graph
from autofc.series import Kind, combine, values_at
from autofc.simulation.double_entry import entry_for, handle_of, make_certain, move_by
from autofc.simulation.projection import Certainty, Change, Points
from autofc.simulation.pushes import Pusher
from autofc.store.series import Rule


class Applied(NamedTuple):
    """The result of applying one override."""

    rule: Rule
    periods: list[int]  # the periods overridden; empty if all are past or beyond the horizon
    before: Floats  # the line's forecast before this override and any later ones
    # The name of a balance that took the other side of the double entry directly, because none of
    # its flows could. Empty if there is no such balance.
    bypassed: str = ""


def settle(points: Points, rules: Mapping[str, tuple[Rule, ...]]) -> dict[str, list[Applied]]:
    """Apply all overrides to `points`, overriding a line before the lines that depend on it."""
    graph, pusher, made = points.graph, Pusher(points), []
    for name in _in_override_order(rules, graph):
        points.is_repricing = name in graph.prices
        for rule in rules[name]:
            earlier = points.changes.get(name, Change.nothing(len(points.periods(name))))
            made.append((name, earlier, _apply(points, pusher, name, rule)))
    points.is_repricing = False
    pusher.restore_targets()
    applied: dict[str, list[Applied]] = {}
    for name, earlier, override in made:
        is_direct = name in points.changes and not (name in graph.looped or _parts_of(points, name))
        if is_direct:  # Recompute `before`, since later overrides may have moved the line's inputs.
            override = override._replace(before=earlier.applied_to(points.unchanged(name)))
        applied.setdefault(name, []).append(override)
    return applied


def _in_override_order(names: Iterable[str], graph: Graph) -> list[str]:
    """Sort lines for overriding: assumptions, quantities, sales, the rest, and days ratios last.

    A price comes just after the amount that it moves.
    """

    def leading(followers: Iterable[str]) -> set[str]:
        leaders = {graph.follows[name].leader for name in followers if name in graph.follows}
        return leaders.union(*map(graph.upstream, leaders))

    places = {name: at for at, name in enumerate(graph.order)}
    leaders = leading(graph.follows)
    tiers = graph.assumptions, leading(leaders), leaders

    def turn(name: str) -> tuple[int, ...]:
        line = graph.moved_by(name)
        is_days = line != name and name not in graph.prices
        return is_days, *(line not in tier for tier in tiers), places.get(line, -1), line != name

    return sorted(names, key=turn)


def _parts_of(points: Points, name: str) -> dict[str, int]:
    return points.graph.movable_parts(name)


def _apply(points: Points, pusher: Pusher, name: str, rule: Rule) -> Applied:
    ahead, before = points.periods(name), points.future(name)
    periods, last = np.array(ahead, int), ahead.stop if rule.last is None else rule.last
    reached = (periods >= rule.first) & (periods <= last)
    if not reached.any() or (rule.is_year and rule.how != "percent" and last >= ahead.stop):
        return Applied(rule, [], before)
    wanted, moved = _target_figures(points, name, rule, reached), reached.copy()
    # A balance that rolls forward from its last value carries the change onward by itself.
    if rule.carries and name not in points.graph.looped:
        end = int(np.flatnonzero(reached)[-1])
        carried = slice(end + 1, end + 1 + rule.carries)
        wanted[carried] += wanted[end] - before[end]
        moved[carried] = True
    if (line := points.graph.moved_by(name)) == name:
        bypassed = _move(points, pusher, name, rule, wanted, reached, moved)
    else:
        factors = np.divide(wanted, before, out=np.ones(len(before)), where=moved & (before != 0))
        factors = np.nan_to_num(values_at(factors, ahead.start, points.periods(line)), nan=1.0)
        shift, wanted = rule._replace(how="add"), factors * points.future(line)
        leads = np.isin(points.periods(line), periods[moved])
        bypassed = _move(points, pusher, line, shift, wanted, leads, leads) if leads.any() else ""
    return Applied(rule, periods[reached].tolist(), before, bypassed)


def _move(
    points: Points,
    pusher: Pusher,
    name: str,
    rule: Rule,
    wanted: Floats,
    reached: Flags,
    moved: Flags,
) -> str:
    """Move a line to `wanted`, and post the other side of a balance. Returns `Applied.bypassed`."""
    before = points.future(name)
    handle, other = entry_for(points, name, rule.against, np.nan_to_num(wanted - before))
    if rule.certain:
        points.fixed[name] = reached | points.fixed.get(name, False)
    if handle.line != name:
        move_by(points, handle, name, wanted, moved)
        if rule.certain:
            make_certain(points, name, reached)
    else:
        _set_figures(points, pusher, name, rule, wanted, reached, moved)
    moves = np.nan_to_num(points.future(name) - before)
    return _post_other_side(points, pusher, name, other, moves) if other else ""


def _set_figures(
    points: Points,
    pusher: Pusher,
    name: str,
    rule: Rule,
    wanted: Floats,
    reached: Flags,
    moved: Flags,
) -> None:
    """Move a line to `wanted`: a total through its parts, and any other line directly."""
    if _parts_of(points, name):
        shares = pusher.push(name, wanted, moved, rule.scales_spread)
        if rule.certain:
            points.certainties += (Certainty(name, reached, shares),)
        return
    for leads in pusher.stages(name, moved):
        points.change({name: _direct_change(points, name, rule, wanted, leads, reached & leads)})
    pusher.hold(name, [name], moved)


def _post_other_side(points: Points, pusher: Pusher, name: str, other: str, moves: Floats) -> str:
    """Post the opposite entry for a balance's `moves` to `other`. Returns `Applied.bypassed`."""
    graph, periods = points.graph, points.periods(other)
    moves = -graph.debits[name] * graph.debits[other] * moves
    moves = np.diff(moves, prepend=0.0) if graph.kinds[other] == "flow" else moves
    moves = np.nan_to_num(values_at(moves, points.periods(name).start, periods))
    wanted, every = points.future(other) + moves, np.ones(len(periods), bool)
    if _parts_of(points, other):
        pusher.push(other, wanted, moves != 0, scales_spread=False)
    elif moves.any():
        handle = handle_of(points, other, moves)
        move_by(points, handle._replace(is_cumulative=other in graph.looped), other, wanted, every)
        return other if other in graph.looped and handle.line == other else ""
    return ""


def _target_figures(points: Points, name: str, rule: Rule, reached: Flags) -> Floats:
    """The forecast figures that an override asks for."""
    before = points.future(name)
    scale = 1 + rule.amount / 100 if rule.how == "percent" else 1.0
    if not rule.is_year or rule.last is None or rule.last >= points.periods(name).stop:
        moved = before + rule.amount if rule.how == "add" else scale * before
        return np.where(reached, rule.amount if rule.how == "value" else moved, before)
    # The year's actuals cannot move, so its open periods make up the whole difference.
    year, kind = points.at(name, range(rule.first, rule.last + 1)), points.graph.kinds.get(name)
    kind = kind or "rate"
    year = np.where(np.isnan(year), np.nanmean(year) if kind == "rate" else 0.0, year)
    figure = float(combine(year, kind))
    target = {"value": rule.amount, "add": figure + rule.amount, "percent": scale * figure}
    wanted = np.where(reached, scale * before, before)
    year[-np.count_nonzero(reached) :] *= scale
    gap = target[rule.how] - float(combine(year, kind))
    wanted[reached] += gap * _phasing(before[reached], kind, len(year))
    return wanted


def _phasing(values: Floats, kind: Kind, season: int) -> Floats:
    """How far each forecast period of a year must move, for the year's figure to move by 1."""
    count = len(values)
    if kind == "balance":
        return np.arange(1, count + 1) / count
    if kind == "rate":
        return np.full(count, season / count)
    sizes = np.abs(values)
    return sizes / sizes.sum() if sizes.sum() > 0 else np.full(count, 1 / count)


def _direct_change(
    points: Points, name: str, rule: Rule, wanted: Floats, moved: Flags, reached: Flags
) -> Change:
    """The change that takes a line to `wanted`.

    `reached` flags the override's own periods. `moved` also flags those that it carries into.
    """
    now, factor = points.future(name), np.ones(len(wanted))
    if rule.how == "value":
        factor[reached] = 0.0
    # In a roll-forward a factor would compound, so an addition is used there instead.
    elif rule.how == "percent" and name not in points.graph.looped:
        factor[reached] = 1 + rule.amount / 100
    addition = np.where(moved, np.nan_to_num(wanted - np.where(factor == 0, 0, factor * now)), 0.0)
    spread = np.ones(len(now))
    if rule.scales_spread:
        spread[moved] = points.spread_factor(name, now, wanted)[moved]
    return Change(factor, addition, np.where(reached & rule.certain, 0.0, spread))
