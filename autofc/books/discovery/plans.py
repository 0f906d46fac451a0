"""Find the series that are not actuals: budgets, and assumptions with future figures."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

from autofc.books.discovery.vocabulary import PROFIT, TOTAL
from autofc.books.draft import Draft
from autofc.proposals import Proposal
from autofc.reading.contents import ReadSeries

MOST_ACCOUNTS = 5000  # An input with more series than this is never taken for a set of accounts.
_SHEET = re.compile(r"assumption|driver|\binputs?\b", re.IGNORECASE)
# A series must end at least this many periods after the others to look like an assumption, since a
# lead of one period may just be early reporting.
LEAST_LEAD = 2
# With fewer series than this, a late end is weak evidence. A series that shares a sheet with the
# actuals must then run at least a full year past them to count as an assumption.
FEW_SERIES = 5
MOST_AHEAD_SHARE = 1 / 3
_EDGES = " /-–:_,|"
_BUDGET = re.compile(
    r"[(\[]?(?<![a-z])budget(ed)?(?![a-z])[)\]]?|\((plan|target)\)|(^|/ )(plan|target)( /|$)", re.I
)
_ACTUAL = re.compile(r"[(\[]?(?<![a-z])actuals?(?![a-z])[)\]]?", re.IGNORECASE)


def looks_like_accounts(reads: Mapping[str, ReadSeries]) -> bool:
    """Whether the input looks like a set of accounts, rather than unrelated series.

    It does if any line has formulas, or is named like a total or a profit.
    """
    if not 2 < len(reads) <= MOST_ACCOUNTS:
        return False
    return any(read.formulas or TOTAL(name) or PROFIT(name) for name, read in reads.items())


def running_ahead(ends: Mapping[str, int], sheets: Mapping[str, str], season: int) -> list[str]:
    """The series that run well past the period in which most end, and so may be assumptions.

    They are returned only if they are a small minority. A series on a sheet with a name such as
    'Assumptions' is returned whenever it ends after the others.
    """
    named = {name for name in ends if _SHEET.search(sheets[name])}
    books = {name: end for name, end in ends.items() if name not in named} or dict(ends)
    if not books:
        return []
    counts = Counter(books.values())
    closing = max(counts, key=lambda end: (counts[end], end))
    home = {sheets[name] for name, end in books.items() if end == closing}

    def least_lead(name: str) -> int:
        is_doubtful = len(books) < FEW_SERIES and sheets[name] in home
        return max(LEAST_LEAD, season) if is_doubtful else LEAST_LEAD

    ahead = {name for name, end in books.items() if end - closing >= least_lead(name)}
    if len(ahead) > MOST_AHEAD_SHARE * len(books) or 2 * counts[closing] < len(books):
        ahead = set()
    last = max(end for name, end in books.items() if name not in ahead)
    return [name for name, end in ends.items() if name in ahead or (name in named and end > last)]


def bare_name(name: str) -> str:
    """A name without the word that says whether it is an actual or a budget, for matching."""
    parts = _ACTUAL.sub("", _BUDGET.sub("/", name)).casefold().split("/")
    return "/".join(filter(None, (" ".join(part.strip(_EDGES).split()) for part in parts)))


def budget_rows(draft: Draft) -> Iterator[Proposal]:
    """Propose that a series with a name such as 'Sales budget' is the budget of 'Sales'.

    A series that the config asks to forecast is not taken for a budget.
    """
    names, chosen = draft.dataset.series if draft.config.structure == "auto" else {}, draft.chosen
    planned = [name for name in names if _BUDGET.search(name)]
    actuals = {bare_name(name): name for name in names if planned and not _BUDGET.search(name)}
    for name in (name for name in planned if name not in draft.brief.wanted):
        if (line := actuals.get(bare_name(name))) and (line in chosen or name not in chosen):
            yield Proposal(
                name, "budget", line, f"The budget of {line}", "its name says so", "name"
            )
