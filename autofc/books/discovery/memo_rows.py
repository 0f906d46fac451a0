"""Leave out the memo rows of a set of books: those with only a figure or two of late."""

from dataclasses import replace

import numpy as np

from autofc.books.graph import Graph
from autofc.books.roster import Roster

MOST_FIGURES = 2
RECENT_YEARS = 2


def without_memo_rows(roster: Roster, graph: Graph) -> tuple[Graph, tuple[str, ...]]:
    """The graph without them, and their names. They leave the roster too.

    A row stays if the config names it, if it has a budget, or if a line that stays needs it. So
    does a total with two figures that reach the last actual, since its statement is only new.
    """
    if not roster.are_accounts:
        return graph, ()
    wanted = roster.wanted | {line.name for line in roster.dataset.budgets}
    wanted |= {*roster.budget_rows.values(), *roster.given}
    thin = {
        name
        for name in roster.choices
        if name not in wanted and _count(name, roster) <= MOST_FIGURES
    }
    totals = (
        n for n, line in graph.derived.items() if line.parts and _count(n, roster) == MOST_FIGURES
    )
    thin -= {name for name in totals if roster.histories[name].last == roster.origin}
    full = (name for name in graph.inputs if name not in thin and not _is_ratio(name, graph))
    thin -= {line for name in full for line in graph.upstream(name)}
    # A ratio of such a row goes with it.
    thin |= {
        n
        for n in graph.derived
        if n not in wanted and graph.derived[n].is_found and thin & graph.upstream(n)
    }
    thin -= {line for name in graph.inputs if name not in thin for line in graph.upstream(name)}
    if not thin or len(thin) == len(roster.choices):
        return graph, ()
    left_out = tuple(name for name in roster.choices if name in thin)
    for name in left_out:
        del roster.choices[name], roster.histories[name]
        roster.evidence.pop(name, None)
    derived = {name: line for name, line in graph.derived.items() if name not in thin}
    formulas = {name: line for name, line in graph.year_formulas.items() if name not in thin}
    return replace(graph, derived=derived, year_formulas=formulas), left_out


def _count(name: str, roster: Roster) -> int:
    """The number of a line's recent figures."""
    if name not in roster.histories:
        return 0
    history = roster.histories[name]
    span = max(RECENT_YEARS * roster.dataset.calendar.season, 8)
    recent = history.at(range(roster.origin + 1 - span, roster.origin + 1))
    return int(np.count_nonzero(~np.isnan(recent)))


def _is_ratio(name: str, graph: Graph) -> bool:
    return name in graph.derived and graph.kinds[name] == "rate"
