"""Apply overrides (users' manual adjustments) to the base forecast or to a scenario."""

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
    # An override of a balance has an opposite entry in another line. If that line is a balance with
    # no cash flow line to post to, it is changed directly and named here. Otherwise this is empty.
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
        # Recompute the forecast without this override (`before`), since overrides applied after it
        # may have changed the lines that this one depends on.
        if is_direct:
            override = override._replace(before=earlier.applied_to(points.unchanged(name)))
        applied.setdefault(name, []).append(override)
    return applied


def _in_override_order(names: Iterable[str], graph: Graph) -> list[str]:
    """Sort the lines into the order in which their overrides are applied.

    Assumptions come first. Next come the lines that others respond to: quantities, and then sales.
    All other lines follow, with ratios such as debtor days last. An override of a price changes an
    amount such as revenue, so the price comes just after that amount.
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
    # If the override is to persist, repeat its last change in the later periods. A balance that is
    # calculated from its previous value needs no such help, as it inherits the change.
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
    """Change a line's forecast to `wanted`. For a balance, also post the opposite entry.

    Returns the result of `_post_other_side`, or an empty string if no opposite entry is posted.
    """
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
    """Change a line's forecast to `wanted`. A total is changed by changing its components."""
    if _parts_of(points, name):
        shares = pusher.push(name, wanted, moved, rule.scales_spread)
        if rule.certain:
            points.certainties += (Certainty(name, reached, shares),)
        return
    for leads in pusher.stages(name, moved):
        points.change({name: _direct_change(points, name, rule, wanted, leads, reached & leads)})
    pusher.hold(name, [name], moved)


def _post_other_side(points: Points, pusher: Pusher, name: str, other: str, moves: Floats) -> str:
    """Complete the double entry for the changes `moves` in the balance `name`, in line `other`.

    Returns `other` if it is a balance that had to be changed directly, because it has no cash flow
    line to post to. Otherwise returns an empty string.
    """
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
    # The override applies to a whole year's figure. The actuals so far are fixed, so the year's
    # forecast periods must absorb the whole change.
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
    """Spread a change of 1 in a year's figure over the year's forecast periods, `values`.

    Returns the change in each period. A balance rises in even steps to the year end, a rate shifts
    equally in every period, and a flow changes in proportion to each period's size.
    """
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
    """The `Change` (a factor and an addition) that turns a line's forecast into `wanted`.

    `reached` flags the periods that the override names. `moved` flags those periods and any later
    ones in which its effect persists.
    """
    now, factor = points.future(name), np.ones(len(wanted))
    if rule.how == "value":
        factor[reached] = 0.0
    # For a balance that is calculated from its previous value, a factor would compound from period
    # to period. Such a line keeps a factor of 1, and gets the percentage as an addition.
    elif rule.how == "percent" and name not in points.graph.looped:
        factor[reached] = 1 + rule.amount / 100
    addition = np.where(moved, np.nan_to_num(wanted - np.where(factor == 0, 0, factor * now)), 0.0)
    spread = np.ones(len(now))
    if rule.scales_spread:
        spread[moved] = points.spread_factor(name, now, wanted)[moved]
    return Change(factor, addition, np.where(reached & rule.certain, 0.0, spread))
