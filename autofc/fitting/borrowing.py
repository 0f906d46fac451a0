"""Find seasonal patterns for monthly lines whose history is too short to estimate their own.

A pattern is borrowed from related lines in the books, or from the line's budget.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from autofc.arrays import Floats
from autofc.books.budgets import Budgets
from autofc.books.lines import Books
from autofc.fitting.task import Task
from autofc.models.early_season import MONTHS, Lender
from autofc.timeline import Timeline

PATTERN_YEARS = 4


def lenders_of(
    tasks: Sequence[Task], books: Books, budgets: Budgets, timeline: Timeline
) -> dict[str, tuple[Lender, ...]]:
    """The seasonal patterns that each flow with under 24 months of history may borrow.

    A pattern comes from the line's budget, from the other lines in its parent total, or from
    revenue. A line with no parent total can use only its budget, so that unrelated series never
    borrow from each other.
    """
    flows = [task.series for task in tasks if task.settings.kind == "flow"]
    short = [series.name for series in flows if len(series.values) < 2 * MONTHS]
    if timeline.calendar.season != MONTHS or not short:
        return {}
    periods = range(timeline.origin + 1 - PATTERN_YEARS * MONTHS, timeline.origin + 1)
    # Closed lines are left out, since they would put a false step in the pattern. The loop below
    # leaves out lines with short histories for the same reason.
    amounts = {s.name: np.abs(s.at(periods)) for s in flows if s.closed_after is None}
    sections, sums = _sections(books, list(amounts)), dict[tuple[str, str], Floats]()
    for total, names in sections.items():
        rows = np.array([amounts[name] for name in names])
        counts = np.isfinite(rows).sum(axis=1)
        kept = counts >= np.median(counts)
        whole = rows[kept].sum(axis=0)
        sums[total, ""] = whole
        sums |= {(total, n): whole - amounts[n] for n, k in zip(names, kept, strict=True) if k}

    def lenders(name: str) -> tuple[Lender, ...]:
        found, parent = _phasing(name, budgets, timeline), books.lines[name].account.parent
        for total in dict.fromkeys((parent, books.headline.revenue) if parent else ()):
            if total in sections:
                others = sums.get((total, name), sums[total, ""])
                others = others[np.flatnonzero(np.append(True, ~(others > 0)))[-1] :]
                if len(others) >= MONTHS:
                    source = f"the {'rest of ' * ((total, name) in sums)}'{total}'"
                    found.append(Lender(source.replace("the '", "'"), timeline.origin, others))
        return tuple(found)

    return {name: lenders(name) for name in short}


def _sections(books: Books, names: list[str]) -> dict[str, list[str]]:
    """The named lines, grouped by parent total. Parts of revenue are also listed under revenue."""
    sections, revenue = defaultdict(list), books.headline.revenue or ""
    sales = (revenue in books.graph.derived and books.graph.derived[revenue].parts) or {revenue}
    for name in names:
        for total in {books.lines[name].account.parent, revenue * (name in sales)}:
            if total:
                sections[total].append(name)
    return sections


def _phasing(name: str, budgets: Budgets, timeline: Timeline) -> list[Lender]:
    """The pattern of the line's latest budget year whose monthly amounts all have the same sign."""
    for year in timeline.years[::-1] if name in budgets.periods else ():
        months = timeline.calendar.periods_of_year(year)
        figures = np.array([budgets.given(name, range(m, m + 1), "flow") for m in months])
        if (figures * figures[0] > 0).all() and np.ptp(figures):
            return [Lender("its budget", months[-1], np.abs(figures), is_phasing=True)]
    return []
