"""The bottom line of a set of accounts, and which way each line is favourable."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery.naming import is_cost_name, is_profit_name
from autofc.books.graph import Graph
from autofc.formulas.expression import evaluate, multiples_of
from autofc.series import Series

RECENT = 8  # values that give a line's usual size and sign


class Direction(NamedTuple):
    sign: int  # 1 if more is better, −1 if less is
    is_assumed: bool = False  # from its name alone


def bottom_line(graph: Graph, histories: Mapping[str, Series]) -> str | None:
    """The last profit; failing one, the widest total. None if there is no total."""

    def claim(name: str) -> tuple[object, ...]:
        parts = graph.derived[name].parts or {}
        is_flow = graph.kinds[name] == "flow"
        return is_flow, is_profit_name(name), _offsets(parts, histories), len(parts)

    totals = [name for name in histories if name in graph.derived and graph.derived[name].parts]
    return max(reversed(totals), key=claim, default=None)


def directions(
    graph: Graph, histories: Mapping[str, Series], stated: Mapping[str, int]
) -> dict[str, Direction]:
    """What the config states; then each line's sign in the profit; then what its name suggests."""
    known = {name: Direction(sign) for name, sign in stated.items()}
    lines = {**graph.assumptions, **histories}
    if bottom := bottom_line(graph, histories):
        parts = graph.derived[bottom].parts or {}
        is_profit = is_profit_name(bottom) or (_offsets(parts, lines) and not is_cost_name(bottom))
        known.setdefault(bottom, Direction(1) if is_profit else _by_name(lines[bottom]))
    derived = [name for name in graph.order if name in graph.derived]
    # Sums go first: premiums raise the claims that follow them, but they raise the profit more.
    for wanted in (True, False):
        for name in reversed(derived):
            is_open = name in known and graph.kinds[name] != "rate"
            if is_open and (graph.derived[name].parts or not wanted):
                for line, sign in _effects(name, graph, lines).items():
                    known.setdefault(line, known[name]._replace(sign=sign * known[name].sign))
    for name in [*(name for name in histories if name not in graph.derived), *derived]:
        if name not in known:
            known[name] = _from_inputs(name, graph, lines, known) or _by_name(lines[name])
    return known


def _from_inputs(
    name: str, graph: Graph, lines: Mapping[str, Series], known: Mapping[str, Direction]
) -> Direction | None:
    """A ratio goes the way of its numerator, and a total the way of its first part."""
    if name not in graph.derived or name in graph.looped:
        return None
    effects = _effects(name, graph, lines).items()
    return next(
        (
            known[source]._replace(sign=sign * known[source].sign)
            for source, sign in effects
            if source in known
        ),
        None,
    )


def _by_name(series: Series) -> Direction:
    """A cost that is stored as a negative is better the higher it is."""
    return Direction(-1 if is_cost_name(series.name) and _usual(series) >= 0 else 1, True)


def _effects(name: str, graph: Graph, lines: Mapping[str, Series]) -> dict[str, int]:
    """The way in which a line moves when each of its inputs rises."""
    expression = graph.derived[name].expression
    if (multiples := multiples_of(expression)) is not None:
        return {line: int(np.sign(multiple)) for line, multiple in multiples.items() if multiple}

    def value(raised: str) -> float:
        def lookup(line: str, periods: range) -> Floats:
            usual = _usual(lines[line])
            is_raised = line == raised and periods.start == 0
            return np.full(len(periods), usual + is_raised * 0.01 * (abs(usual) or 1))

        return float(evaluate(expression, lookup, range(1))[0])

    moves = {line: value(line) - value("") for line in graph.inputs[name]}
    return {line: int(np.sign(move)) for line, move in moves.items() if abs(move) > 0}


def _offsets(parts: Mapping[str, int], lines: Mapping[str, Series]) -> bool:
    """Whether some of a total's parts count against the others, as costs do against revenue."""
    sizes = [multiple * _usual(lines[name]) for name, multiple in parts.items() if name in lines]
    return abs(sum(sizes)) < 0.9 * sum(map(abs, sizes))


def _usual(series: Series) -> float:
    known = series.values[~np.isnan(series.values)][-RECENT:]
    return float(known.mean()) if len(known) else 0.0
