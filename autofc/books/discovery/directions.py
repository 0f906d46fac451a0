"""Which way each line is favourable."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery.vocabulary import PROFIT, REVENUE, is_cost_name
from autofc.books.graph import Graph
from autofc.books.lines import Books
from autofc.formulas.expression import evaluate, multiples_of
from autofc.series import Series

RECENT = 8  # So many of its latest values give a line's usual size and sign.
_WELCOME = {"income": 1, "expense": -1, "asset": 1, "liability": -1, "equity": 1}


class Direction(NamedTuple):
    sign: int  # This is 1 if more is better, and −1 if less is.
    is_assumed: bool = False  # The sign rests on the line's name alone.


def directions(
    books: Books, histories: Mapping[str, Series], stated: Mapping[str, int]
) -> dict[str, Direction]:
    """What the config states; then each line's sign in the profit; then its type or its name."""
    graph, known = books.graph, {name: Direction(sign) for name, sign in stated.items()}
    lines = {**graph.assumptions, **histories}
    for name, entry in books.lines.items():
        is_given = entry.id.name or not any(piece.is_found for piece in entry.about("type"))
        if entry.account.type in _WELCOME and is_given:  # The config or a ledger gives its type.
            known.setdefault(name, Direction(_WELCOME[entry.account.type] * entry.account.sign))
    if bottom := books.headline.bottom_line:
        sign, is_one = books.lines[bottom].account.sign, is_profit(bottom, graph, lines)
        known.setdefault(bottom, Direction(sign) if is_one else _by_name(lines[bottom]))
    derived = [name for name in graph.order if name in graph.derived]
    # Sums go first: premiums raise the claims that follow them, but they raise the profit more.
    for wanted in (True, False):
        for name in reversed(derived):
            is_open = name in known and graph.kinds[name] != "rate"
            if is_open and (graph.derived[name].parts or not wanted):
                for line, sign in effects(name, graph, lines).items():
                    known.setdefault(line, known[name]._replace(sign=sign * known[name].sign))
    for name in [*(name for name in histories if name not in graph.derived), *derived]:
        if name not in known:
            known[name] = _from_inputs(name, graph, lines, known) or _by_name(lines[name])
    return known


def is_profit(total: str, graph: Graph, lines: Mapping[str, Series]) -> bool:
    parts = graph.derived[total].parts or {}
    return PROFIT(total) or (has_offsets(parts, lines) and not is_cost_name(total))


def _from_inputs(
    name: str, graph: Graph, lines: Mapping[str, Series], known: Mapping[str, Direction]
) -> Direction | None:
    """A ratio goes the way of its numerator, and a total the way of its first part."""
    if name not in graph.derived or name in graph.looped:
        return None
    for source, sign in effects(name, graph, lines).items():
        if source in known:
            return known[source]._replace(sign=sign * known[source].sign)
    return None


def _by_name(series: Series) -> Direction:
    """A cost that is stored as a negative is better the higher it is."""
    is_credit = REVENUE(series.name) and usual(series) < 0  # So is revenue the lower it is.
    return Direction(
        -1 if is_credit or (is_cost_name(series.name) and usual(series) >= 0) else 1, True
    )


def effects(name: str, graph: Graph, lines: Mapping[str, Series]) -> dict[str, int]:
    """The way in which a line moves when each of its inputs rises."""
    expression = graph.derived[name].expression
    if (multiples := multiples_of(expression)) is not None:
        return {line: int(np.sign(multiple)) for line, multiple in multiples.items() if multiple}

    def value(raised: str) -> float:
        def lookup(line: str, periods: range) -> Floats:
            size = usual(lines[line])
            is_raised = line == raised and periods.start == 0
            return np.full(len(periods), size + is_raised * 0.01 * (abs(size) or 1))

        return float(evaluate(expression, lookup, range(1))[0])

    moves = {line: value(line) - value("") for line in graph.inputs[name]}
    return {line: int(np.sign(move)) for line, move in moves.items() if abs(move) > 0}


def has_offsets(parts: Mapping[str, int], lines: Mapping[str, Series]) -> bool:
    """Whether some of a total's parts count against the others, as costs do against revenue."""
    sizes = [multiple * usual(lines[name]) for name, multiple in parts.items() if name in lines]
    return abs(sum(sizes)) < 0.9 * sum(map(abs, sizes))


def usual(series: Series) -> float:
    known = series.values[~np.isnan(series.values)][-RECENT:]
    return float(known.mean()) if len(known) else 0.0
