"""Leave out the memo rows of a set of books: rows with at most two recent figures."""

from collections.abc import Iterator

import numpy as np

from autofc.books.draft import Draft
from autofc.books.graph import Graph
from autofc.proposals import Proposal

MOST_FIGURES = 2
RECENT_YEARS = 2


def thin_rows(draft: Draft) -> Iterator[Proposal]:
    """Propose leaving out each row that has too few recent figures.

    A row stays if the config names it, it has a budget, or the formula of a line that stays uses
    it. A total with only two figures also stays if the second is in the latest actual period, since
    that suggests a statement that has only just begun.
    """
    if not draft.are_accounts:
        return
    graph, brief = draft.graph, draft.brief
    wanted = (
        brief.wanted | brief.drivers | brief.used | {line.name for line in draft.dataset.budgets}
    )
    wanted |= {*draft.values("budget").values(), *draft.values("given")}
    thin = {
        name for name in draft.choices if name not in wanted and _count(name, draft) <= MOST_FIGURES
    }
    totals = (
        n for n, line in graph.derived.items() if line.parts and _count(n, draft) == MOST_FIGURES
    )
    thin -= {name for name in totals if draft.histories[name].last == draft.origin}
    full = (name for name in graph.inputs if name not in thin and not _is_ratio(name, graph))
    thin -= {line for name in full for line in graph.upstream(name)}
    # If a line's formula was inferred from the input and uses a dropped row, drop that line too.
    thin |= {
        n
        for n in graph.derived
        if n not in wanted and graph.derived[n].is_found and thin & graph.upstream(n)
    }
    thin -= {line for name in graph.inputs if name not in thin for line in graph.upstream(name)}
    if len(thin) < len(draft.choices):
        yield from (Proposal(n, "use", "left out", rank=1) for n in draft.choices if n in thin)


def _count(name: str, draft: Draft) -> int:
    """Count a line's actuals in the last `RECENT_YEARS` years, or the last 8 periods if longer."""
    if name not in draft.histories:
        return 0
    history = draft.histories[name]
    span = max(RECENT_YEARS * draft.dataset.calendar.season, 8)
    recent = history.at(range(draft.origin + 1 - span, draft.origin + 1))
    return int(np.count_nonzero(~np.isnan(recent)))


def _is_ratio(name: str, graph: Graph) -> bool:
    return name in graph.derived and graph.kinds[name] == "rate"
