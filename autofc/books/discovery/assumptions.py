"""Series that run ahead of the books, and so hold assumptions and not actuals."""

import re
from collections import Counter
from collections.abc import Mapping

_SHEET = re.compile(r"assumption|driver|\binputs?\b", re.IGNORECASE)
LEAST_LEAD = 2  # periods. One line may well be reported a period before the rest
FEW = 5  # series, among which the others could as easily be late, unless the lead is a year
MOST_AHEAD = 1 / 3


def running_ahead(ends: Mapping[str, int], sheets: Mapping[str, str], season: int) -> list[str]:
    """The few series that end well after the period in which most of the others do.

    On a sheet that is named for assumptions, any number may, by any lead.
    """
    named = {name for name in ends if _SHEET.search(sheets[name])}
    books = {name: end for name, end in ends.items() if name not in named} or dict(ends)
    if not books:
        return []
    counts = Counter(books.values())
    closing = max(counts, key=lambda end: (counts[end], end))
    home = {sheets[name] for name, end in books.items() if end == closing}

    def least_lead(name: str) -> int:
        is_doubtful = len(books) < FEW and sheets[name] in home
        return max(LEAST_LEAD, season) if is_doubtful else LEAST_LEAD

    ahead = {name for name, end in books.items() if end - closing >= least_lead(name)}
    if len(ahead) > MOST_AHEAD * len(books) or 2 * counts[closing] < len(books):
        ahead = set()
    last = max(end for name, end in books.items() if name not in ahead)
    return [name for name, end in ends.items() if name in ahead or (name in named and end > last)]
