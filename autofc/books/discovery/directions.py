"""Decide whether a rise in each line is favourable or adverse."""

from collections.abc import Iterator, Mapping

import numpy as np

from autofc.arrays import Floats
from autofc.books.derived_histories import actuals_of
from autofc.books.discovery.vocabulary import PROFIT, REVENUE, is_cost_name
from autofc.books.draft import Draft
from autofc.books.graph import Graph
from autofc.books.lines import Direction
from autofc.formulas.expression import evaluate, multiples_of
from autofc.proposals import BOOKS, Proposal
from autofc.series import Series

RECENT = 8  # A line's usual size and sign are taken from this many of its latest values.
_FAVOURABLE_SIGNS = {"income": 1, "expense": -1, "asset": 1, "liability": -1, "equity": 1}


def favourable(draft: Draft) -> Iterator[Proposal]:
    """Propose, for each line, whether a rise in it is good or bad.

    The sources, in order of priority, are the config, the line's account type, its effect on
    profit, the inputs of its formula, and its name.
    """
    graph, lines, known = draft.graph, actuals_of(draft), {}
    if any(entry.favourable for entry in draft.config.series):
        ways = {name: draft.choice(name).stated("favourable") for name in draft.order}
        known = {name: Direction(1 if way == "up" else -1) for name, way in ways.items() if way}
    signs = {name: sign for name, (sign, _) in draft.values("sign").items()}
    for name, type_ in draft.values("type").items():
        # Use the account type only if a ledger or the config gave it, and not if it was guessed.
        is_given = draft.decision("id", name) or draft.stated("type", name)
        if type_ in _FAVOURABLE_SIGNS and is_given and name in lines:
            known.setdefault(name, Direction(_FAVOURABLE_SIGNS[type_] * signs.get(name, 1)))
    if bottom := draft.headline.bottom_line:
        sign, is_one = signs.get(bottom, 1), is_profit(bottom, graph, lines)
        known.setdefault(bottom, Direction(sign) if is_one else _by_name(lines[bottom]))
    derived = [name for name in graph.order if name in graph.derived]
    # Pass each known direction down to the inputs of that line's formula, through sums first and
    # other formulas second. For example, premiums are added into profit, so they are favourable,
    # even though a formula also makes claims rise with them.
    for wanted in (True, False):
        for name in reversed(derived):
            is_open = name in known and graph.kinds[name] != "rate"
            if is_open and (graph.derived[name].parts or not wanted):
                for line, sign in effects(name, graph, lines).items():
                    known.setdefault(line, known[name]._replace(sign=sign * known[name].sign))
    for name in [*(name for name in draft.order if name not in graph.derived), *derived]:
        if name not in known:
            known[name] = _from_inputs(name, graph, lines, known) or _by_name(lines[name])
    yield Proposal(BOOKS, "directions", known)


def is_profit(total: str, graph: Graph, lines: Mapping[str, Series]) -> bool:
    parts = graph.derived[total].parts or {}
    return PROFIT(total) or (has_offsets(parts, lines) and not is_cost_name(total))


def _from_inputs(
    name: str, graph: Graph, lines: Mapping[str, Series], known: Mapping[str, Direction]
) -> Direction | None:
    """Whether a rise in a formula's line is good or bad, judged by the formula's inputs.

    The first input that is in `known` decides. None if there is no such input, or if the line has
    no formula or a circular one.
    """
    if name not in graph.derived or name in graph.looped:
        return None
    for source, sign in effects(name, graph, lines).items():
        if source in known:
            return known[source]._replace(sign=sign * known[source].sign)
    return None


def _by_name(series: Series) -> Direction:
    """Guess the favourable direction from the name, allowing for figures stored as negatives."""
    # Revenue stored as a negative number improves as it falls.
    is_credit = REVENUE(series.name) and usual(series) < 0
    return Direction(
        -1 if is_credit or (is_cost_name(series.name) and usual(series) >= 0) else 1, True
    )


def effects(name: str, graph: Graph, lines: Mapping[str, Series]) -> dict[str, int]:
    """For each input of a line's formula: 1 if its rise raises the line, −1 if it lowers it.

    Inputs that have no effect are left out.
    """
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
