"""Put the books together, from what the config states and what discovery proposes."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from autofc.books.definitions import base_of, require_one_kind, shares_of, stated_lines, with_parts
from autofc.books.derived_histories import booked_rows, derived_histories
from autofc.books.discovery.closures import close_by_totals, close_stated, with_true_launches
from autofc.books.discovery.derived_kinds import with_kinds
from autofc.books.discovery.directions import accounts_of_lines
from autofc.books.discovery.found_lines import found_lines
from autofc.books.drivers import modelled_definitions
from autofc.books.graph import Derived, Graph
from autofc.books.lines import Assumed, Books, Line, LineId, Modelled
from autofc.books.roster import Roster
from autofc.config.series_list import Names
from autofc.notes import status_of
from autofc.series import Series


class Finding(NamedTuple):
    """Something that the input showed of a line, and that the config did not say."""

    line: str
    what: str
    evidence: str


def make_books(roster: Roster, overridden: Collection[str]) -> Books:
    """`overridden` are the names that overrides give, as typed."""
    stated = Graph(stated_lines(roster))
    modelled = modelled_definitions(roster, stated.derived)
    graph = _whole_graph(roster, stated, modelled)
    _open_planned_lines(roster, overridden)
    close_stated(roster)
    booked = booked_rows(roster, graph)
    close_by_totals(roster, graph.derived, booked)
    histories = with_true_launches(derived_histories(roster, graph, booked), graph)
    for name, derived in graph.derived.items():
        if derived.share:
            base = histories[base_of(derived)]
            histories[derived.share] = shares_of(derived.share, histories[name], base)
    definitions: dict[str, Modelled | Assumed | Derived] = dict(graph.derived)
    for name in (*modelled, *roster.assumptions):
        definitions.setdefault(name, modelled.get(name, Assumed()))
    order, rows = _order(roster, graph), Names(roster.dataset.series if graph.derived else ())
    accounts = accounts_of_lines(graph, {n: histories[n] for n in (*order, *definitions)})
    lines, shared = {}, cache(lambda value: value)  # A large batch holds equal values only once.
    for name, definition in definitions.items():
        read = roster.dataset.series.get(rows.find(name) or name)
        account, of_type = accounts[name]
        evidence = shared((*roster.evidence.get(name, ()), *of_type))
        source = read.source if read else None
        lines[name] = Line(LineId(name), account, histories[name], definition, source, evidence)
    return Books(lines, order)


def _whole_graph(roster: Roster, stated: Graph, modelled: Mapping[str, Modelled]) -> Graph:
    """What the config states, with what the input shows where the config is silent."""
    links = {n: line.forecast_drivers for n, line in modelled.items() if line.forecast_drivers}
    stated = Graph(with_parts(stated.derived), links)
    found = found_lines(roster, stated)
    derived = with_parts(stated.derived | found)
    require_one_kind(roster, derived)
    return with_kinds(Graph(derived, {n: links[n] for n in links if n not in found}), roster)


def _open_planned_lines(roster: Roster, overridden: Collection[str]) -> None:
    """A line with no figure yet, but with overrides, starts from nil."""
    for name in filter(None, map(Names(roster.histories).find, overridden)):
        series = roster.histories[name]
        if not len(series.values) and status_of(series.notes) != "failed":
            roster.histories[name] = not_yet_open(series, roster.origin)


def not_yet_open(series: Series, origin: int) -> Series:
    """The history of a line that has had no business by the origin."""
    return replace(series, start=origin, values=np.zeros(1), launch=origin)


def _order(roster: Roster, graph: Graph) -> list[str]:
    """The config's totals; the input's lines, each share after its line; then new formulas."""
    formulas = {section.name.strip() for section in roster.config.formulas}
    stated = [name for name, line in graph.derived.items() if not (line.is_found or line.share)]
    order, in_place = [name for name in stated if name not in formulas], Names(stated)
    for name in roster.choices:
        order.append(in_place.find(name) or name)
        if (derived := graph.derived.get(name)) and derived.share:
            order.append(derived.share)
    return list(dict.fromkeys([*order, *stated]))


def findings(roster: Roster, graph: Graph) -> tuple[Finding, ...]:
    """All that was found, in the order of the input. A formula's kind goes without saying."""
    return tuple(
        Finding(name, piece.claim, piece.reason)
        for name in roster.dataset.series
        for piece in roster.evidence.get(name, ())
        if piece.is_found and not (name in graph.derived and piece.about == "kind")
        if piece.about != "kind" or roster.kinds[name] != "flow"
    )
