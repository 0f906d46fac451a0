"""Put the books together, from what the config states and what discovery proposes."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from autofc.books.cash_flow import with_indirect_cash_flow
from autofc.books.circles import require_settling
from autofc.books.definitions import base_of, require_one_kind, shares_of, stated_lines, with_parts
from autofc.books.derived_histories import booked_rows, derived_histories
from autofc.books.discovery.account_types import AccountTyper
from autofc.books.discovery.behaviour import with_behaviour
from autofc.books.discovery.closures import close_by_totals, close_stated, with_true_launches
from autofc.books.discovery.derived_kinds import with_kinds
from autofc.books.discovery.found_lines import found_lines
from autofc.books.discovery.memo_rows import without_memo_rows
from autofc.books.graph import Derived, Graph, Link
from autofc.books.histories import aggregate
from autofc.books.lines import Assumed, Books, Evidence, Line, LineId, Modelled
from autofc.books.roster import Choice, Roster, placed
from autofc.config.series_list import Names
from autofc.notes import status_of, warning
from autofc.series import Series

KIND_URGENCY = 25.0


class Finding(NamedTuple):
    """Something that the input showed of a line, and that the config did not say."""

    line: str
    what: str
    evidence: str


def make_books(roster: Roster, overridden: Collection[str]) -> Books:
    """`overridden` are the names that overrides give, as typed."""
    stated = Graph(_with_charted(stated_lines(roster), roster))
    modelled = modelled_definitions(roster, stated.derived)
    graph = _whole_graph(roster, stated, modelled)
    modelled |= {name: Modelled() for name in roster.added}
    graph, left_out = without_memo_rows(roster, graph)
    modelled = {name: line for name, line in modelled.items() if name not in left_out}
    _open_planned_lines(roster, overridden)
    close_stated(roster)
    booked = booked_rows(roster, graph)
    require_settling(graph, roster.assumptions | roster.histories, roster.origin)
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
    typer = AccountTyper(roster, graph, {n: histories[n] for n in (*order, *definitions)})
    accounts = typer.accounts()
    lines, shared = {}, cache(lambda value: value)  # A large batch holds equal values only once.
    has_owners = any(entry.owner for entry in roster.config.series)
    for name, definition in definitions.items():
        read = roster.dataset.series.get(rows.find(name) or name)
        account, of_type = accounts[name]
        evidence = shared((*roster.evidence.get(name, ()), *of_type))
        source = read.source if read else None
        history = _noting_doubts(histories[name], evidence)
        owner = (
            has_owners and (roster.choices.get(name) or roster.choice(name)).stated("owner")
        ) or ""
        lines[name] = Line(_id(name, roster), account, history, definition, source, evidence, owner)
    headline = typer.headline({name: line.account for name, line in lines.items()})
    books = with_behaviour(Books(lines, order, headline, left_out, roster.charted.members), roster)
    is_single = roster.config.structure == "auto" and not roster.charted.copies
    return with_indirect_cash_flow(books) if is_single else books


def _with_charted(stated: dict[str, Derived], roster: Roster) -> dict[str, Derived]:
    """What the config states, and a ledger's totals where it states no line of their name."""
    taken = {name.casefold() for name in stated}
    charted = {n: line for n, line in roster.charted.derived.items() if n.casefold() not in taken}
    for name, line in charted.items():
        reason = (
            "the ledger's entries balance" if line.stated_kind else "it is a total of the ledger"
        )
        roster.record(name, Evidence("definition", f"= {line.text}", reason, "certain"))
    for owner, series in roster.charted.remainders.items():
        if owner in charted:
            roster.add_line(
                aggregate(
                    series, roster.dataset.series[owner].calendar, roster.dataset.calendar, "flow"
                ),
                owner,
            )
    return charted | stated


def _id(name: str, roster: Roster) -> LineId:
    return line.id if (line := roster.charted.lines.get(name)) else LineId(name)


def _noting_doubts(history: Series, evidence: tuple[Evidence, ...]) -> Series:
    """The history with a warning if the evidence for its kind is split."""
    for about, claim, reason, sure, is_found in evidence:
        if about == "kind" and sure == "doubtful" and is_found:
            text = f"It is taken as {claim.lower()}: {reason}. If that is wrong, set its `kind`."
            return history.noting(warning(text, KIND_URGENCY, f"kind:{claim}").staking(math.inf))
    return history


def _whole_graph(roster: Roster, stated: Graph, modelled: Mapping[str, Modelled]) -> Graph:
    """What the config states, with what the input shows where the config is silent."""
    links = {n: line.forecast_drivers for n, line in modelled.items() if line.forecast_drivers}
    stated = Graph(with_parts(stated.derived), links)
    found = {} if roster.charted.rows else found_lines(roster, stated)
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
    """The config's totals; the input's lines, with their shares and remainders; new formulas."""
    formulas = {section.name.strip() for section in roster.config.formulas}
    stated = [name for name, line in graph.derived.items() if not (line.is_found or line.share)]
    order, in_place = [name for name in stated if name not in formulas], Names(stated)
    for name in (name for name in roster.choices if name not in roster.added):
        order.append(in_place.find(name) or name)
        if derived := graph.derived.get(name):
            order += filter(None, (derived.share, derived.remainder))
    shown = [row.name for row in roster.charted.rows]
    return list(dict.fromkeys([*shown, *order, *roster.charted.derived, *stated]))


def findings(roster: Roster, graph: Graph) -> tuple[Finding, ...]:
    """All that was found, in the order of the input. A formula's kind goes without saying."""
    return tuple(
        Finding(name, piece.claim, piece.reason)
        for name in roster.dataset.series
        for piece in roster.evidence.get(name, ())
        if piece.is_found and not (name in graph.derived and piece.about == "kind")
        if piece.about != "kind" or roster.kinds[name] != "flow"
    )


def modelled_definitions(roster: Roster, stated: Mapping[str, Derived]) -> dict[str, Modelled]:
    """The chosen series that the config does not define. One with `ratio_to` gives its share.

    A driver is an assumption, or a line's forecast.
    """
    defined = [name for name, derived in stated.items() if not derived.share]
    replaced = {name.casefold() for name in defined}
    series = [name for name in roster.dataset.series if name.casefold() not in replaced]
    names, listed = (Names(defined), Names(series)), dict[int, tuple[Link, ...]]()
    for choice in roster.choices.values():
        if id(choice.modelling) not in listed:
            listed[id(choice.modelling)] = _listed(choice, *names)
    sources = {link.source for links in listed.values() for link in links}
    forecast = {name for name in sources if name in defined or _ends_with_the_books(name, roster)}
    shared = {
        key: Modelled(links, tuple(link for link in links if link.source in forecast))
        for key, links in listed.items()
    }
    definitions = {}
    for name, choice in roster.choices.items():
        if name.casefold() not in replaced:
            # A line that drives others has only the drivers that its own entry gives.
            is_bare = name in forecast and not choice.states_by_name({"drivers"})
            label = stated[name].share if name in stated else name
            definitions[label] = Modelled() if is_bare else shared[id(choice.modelling)]
    return definitions


def _listed(choice: Choice, defined: Names, series: Names) -> tuple[Link, ...]:
    links = []
    for typed, lag in choice.modelling.lagged_drivers:
        with placed(choice.place):
            sources = [name] if (name := defined.find(typed)) else series.require(typed, "drivers")
        links += [Link(source + f" (lag {lag})" * bool(lag), source, lag) for source in sources]
    return tuple(dict.fromkeys(links))


def _ends_with_the_books(name: str, roster: Roster) -> bool:
    return name in roster.choices and roster.whole(name).last <= roster.origin
