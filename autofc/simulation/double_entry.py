"""When the user overrides a balance, make the opposite entry so the balance sheet balances."""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.books.graph import Graph
from autofc.simulation.projection import Change, Points
from autofc.simulation.pushes import MOST_PUSHES, PRECISION


class Handle(NamedTuple):
    """The line to change in order to move a target line, such as a cash flow to move a balance.

    Adding 1 to `line` is expected to add `multiple` to the target.
    """

    line: str
    multiple: float = 1.0
    is_cumulative: bool = False  # The line is a flow that accumulates into the target balance.


def entry_for(points: Points, name: str, against: str, moves: Floats) -> tuple[Handle, str | None]:
    """Choose how to change the balance `name` by `moves`.

    Returns the line to change, and the line that takes the other side of the double entry. The
    latter is None if no entry is needed, or if the books' formulas already make it.
    """
    if not (other := _other_side(points, name, against)):
        return Handle(name), None
    graph, handle = points.graph, handle_of(points, name, moves)
    if other in points.downstream(_moved_with(graph, handle.line)):
        return handle, None
    opposite = handle_of(points, other, -graph.debits[name] * graph.debits[other] * moves)
    if name in points.downstream([opposite.line]):
        return opposite._replace(is_cumulative=graph.kinds[opposite.line] == "flow"), None
    return handle, other


def _moved_with(graph: Graph, name: str) -> list[str]:
    """The line `name`, and those of its components that change when it is overridden.

    A line that is calculated as the balance sheet's balancing figure moves no components.
    """
    is_balancing = name in graph.derived and graph.derived[name].balances
    return [name, *(() if is_balancing else graph.movable_parts(name))]


def _other_side(points: Points, name: str, against: str) -> str | None:
    """The line that takes the opposite entry when the balance `name` changes; None if none does.

    It is the line named in `against`, or cash if `against` is empty.
    """
    graph = points.graph
    other = against or graph.banks.get(name, graph.cash)
    if (
        not other
        or other == "none"
        or graph.kinds.get(name) != "balance"
        or name not in graph.debits
    ):
        return None
    is_total = (
        name in graph.derived and graph.derived[name].parts and not graph.derived[name].balances
    )
    is_inside = other == name or (is_total and other in graph.upstream(name))
    return None if is_inside or other not in graph.debits else other


def handle_of(points: Points, name: str, moves: Floats) -> Handle:
    """The line through which to move `name`: a cash flow that feeds it, or else the line itself."""
    if not (flows := points.graph.cash_flows_of(name)):
        return Handle(name)
    way = np.sign(moves[np.flatnonzero(moves)[0]]) if moves.any() else 1.0

    def preference(flow: str) -> float:
        return way * flows[flow] * float(np.sign(np.nansum(points.histories[flow].values)))

    flow = max(flows, key=preference)
    return Handle(flow, flows[flow], is_cumulative=True)


def move_by(points: Points, handle: Handle, name: str, wanted: Floats, leads: Flags) -> None:
    """Adjust `handle.line` until line `name` equals `wanted` in the periods flagged in `leads`."""
    periods, gain = points.periods(name), handle.multiple
    for attempt in range(MOST_PUSHES + len(periods)):
        before = points.future(name)
        gaps = np.where(leads, np.nan_to_num(wanted - before), 0.0)
        if not (np.abs(gaps) > PRECISION * np.nanmax(np.abs(wanted))).any():
            return
        steps = np.diff(gaps, prepend=0.0) if handle.is_cumulative else gaps
        steps = np.where(np.arange(len(steps)) <= np.flatnonzero(leads)[-1], steps, 0.0) / gain
        points.change({handle.line: points.adding(handle.line, steps, periods)})
        first = np.flatnonzero(steps)[0]
        if not attempt and (effect := (points.future(name) - before)[first] / steps[first]):
            gain = float(effect)


def make_certain(points: Points, name: str, leads: Flags) -> None:
    """Make the balance `name` certain, by removing the forecast uncertainty of its inputs.

    This applies to every modelled line from which the balance is calculated, in all forecast
    periods up to the last one flagged in `leads`.
    """
    last = points.periods(name)[np.flatnonzero(leads)[-1]]
    for line in points.graph.upstream(name) & points.courses.keys():
        spread = (np.array(points.periods(line)) > last).astype(float)
        points.change({line: Change.nothing(len(spread))._replace(spread=spread)})
