"""The bottom line of the books, each line's account, and which way each line is favourable."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery.naming import is_cost_name, is_profit_name
from autofc.books.graph import Graph
from autofc.books.lines import Account, Evidence
from autofc.formulas.expression import evaluate, multiples_of
from autofc.series import Series

RECENT = 8  # So many of its latest values give a line's usual size and sign.


class Direction(NamedTuple):
    sign: int  # This is 1 if more is better, and −1 if less is.
    is_assumed: bool = False  # The sign rests on the line's name alone.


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
        is_profit = _is_profit(bottom, graph, lines)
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


def accounts_of_lines(
    graph: Graph, lines: Mapping[str, Series]
) -> dict[str, tuple[Account, tuple[Evidence, ...]]]:
    """Each line's account, with any evidence for its type. A balance's type is left unknown."""
    bottom, signs, parents = bottom_line(graph, lines), {}, dict[str, str]()
    if bottom and graph.kinds[bottom] == "flow" and _is_profit(bottom, graph, lines):
        signs[bottom] = 1
    totals = {n: d.parts for n in graph.order[::-1] if (d := graph.derived.get(n)) and d.parts}
    for total in filter(signs.__contains__, totals):
        for line, sign in _effects(total, graph, lines).items():
            signs.setdefault(line, sign * signs[total])
    for total in sorted(totals, key=lambda name: -len(totals[name])):
        parents |= dict.fromkeys(graph.inputs[total], total)
    accounts, shared = {}, cache(lambda value: value)
    for name, series in lines.items():
        account = Account(
            "unknown", graph.kinds[name], graph.year_formulas.get(name), 1, parents.get(name)
        )
        accounts[name] = shared(_typed(account, series, signs.get(name), bottom or ""))
    return accounts


def _typed(
    account: Account, series: Series, sign: int | None, bottom: str
) -> tuple[Account, tuple[Evidence, ...]]:
    """`sign` is the line's sign in the profit `bottom`, if it is a part of that."""
    if account.kind != "flow":
        return account._replace(type="memo" if account.kind == "rate" else "unknown"), ()
    if sign is None and not is_cost_name(series.name):
        return account, ()
    usual = -1 if _usual(series) < 0 else 1
    if sign is None:
        evidence = Evidence("type", "An expense", "its name suggests it", "doubtful")
        return account._replace(type="expense", sign=usual), (evidence,)
    reason = "it is the bottom line" if series.name == bottom else f"by its part in {bottom}"
    if "cash" in bottom.casefold():
        return account._replace(type="cash_flow"), (Evidence("type", "A cash flow", reason),)
    if sign * usual > 0 or series.name == bottom or is_profit_name(series.name):
        return account._replace(type="income", sign=sign), (Evidence("type", "Income", reason),)
    return account._replace(type="expense", sign=usual), (Evidence("type", "An expense", reason),)


def _is_profit(total: str, graph: Graph, lines: Mapping[str, Series]) -> bool:
    parts = graph.derived[total].parts or {}
    return is_profit_name(total) or (_offsets(parts, lines) and not is_cost_name(total))


def _from_inputs(
    name: str, graph: Graph, lines: Mapping[str, Series], known: Mapping[str, Direction]
) -> Direction | None:
    """A ratio goes the way of its numerator, and a total the way of its first part."""
    if name not in graph.derived or name in graph.looped:
        return None
    for source, sign in _effects(name, graph, lines).items():
        if source in known:
            return known[source]._replace(sign=sign * known[source].sign)
    return None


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
