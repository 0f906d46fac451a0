"""Which lines a statement of the pack shows, so that it fits one page and still adds up."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from autofc.books.lines import Books
from autofc.books.rows import UNSHOWN, LayoutRow
from autofc.formulas.expression import multiples_of, references
from autofc.results.accounts import Accounts
from autofc.timeline import Timeline

STATEMENTS = {
    "Profit and loss": ("income", "expense"),
    "Balance sheet": ("asset", "liability", "equity"),
    "Cash flow": ("cash_flow",),
}
FEWEST_LINES, MOST_RATIOS = 3, 3


class Shown(NamedTuple):
    """A line of a statement; or, if it has `less`, what that line holds besides those."""

    name: str
    less: tuple[tuple[str, int], ...] = ()
    sign: int = 1  # What it holds besides is shown with this sign, as its other lines are.


class Outliner:
    def __init__(self, accounts: Accounts, books: Books, timeline: Timeline) -> None:
        self._accounts, self._lines = accounts, books.lines
        season, origin = timeline.calendar.season, timeline.origin
        around = range(origin + 1 - 2 * season, min(origin + 1 + season, timeline.periods.stop))
        rows = (r for r in accounts.layout if r.statement != UNSHOWN and not r.statement.member)
        self._rows = {row.name: row for row in rows if accounts.outcomes[row.name].forecast}
        self._sizes = {n: float(np.nansum(np.abs(accounts.path(n, around)))) for n in self._rows}

    def statement(self, title: str, room: int) -> list[Shown]:
        """One of the `STATEMENTS` in at most `room` rows. Nothing if the books lack it."""
        names = self._lines_of(STATEMENTS[title])
        if len(names) < FEWEST_LINES:
            return []
        shown = self._opened(names, room) if len(names) > room else list(map(Shown, names))
        ratios = list(self._ratios({each.name for each in shown}))[:MOST_RATIOS]
        shown += map(Shown, ratios[: room - len(shown)])
        places = {name: at for at, name in enumerate(self._rows)}

        def place(each: Shown) -> tuple[int, bool]:
            return max((places[n] for n, _ in each.less), default=places[each.name]), bool(
                each.less
            )

        return sorted(shown, key=place)

    def _lines_of(self, types: Collection[str]) -> list[str]:
        """The lines of some types in the one statement that has the profit, or most of them."""
        typed = [row for row in self._rows.values() if self._lines[row.name].account.type in types]
        profit = self._accounts.headline.profit
        counts = Counter(row.statement for row in typed)
        main = next(
            (r.statement for r in typed if r.name == profit),
            max(counts, key=counts.__getitem__, default=None),
        )
        names = [row.name for row in typed if row.statement == main]
        if profit in names:  # Any breakdown above the revenue, or memo under the profit, is left.
            trunk = {*self._within(profit), profit, self._accounts.headline.revenue}
            rows = [row.name for row in self._rows.values() if row.statement == main]
            inside = [at for at, name in enumerate(rows) if name in trunk]
            names = [n for n in rows[inside[0] : inside[-1] + 1] if n in trunk or n in names]
        inner = {term for name in names for term in self._terms(name)}
        rows = [
            n for n in self._rows if n in names or (n in inner and self._rows[n].statement == main)
        ]
        return [
            name for name in rows if self._sizes[name] > self._dust(names) and self._is_amount(name)
        ]

    def _dust(self, names: list[str]) -> float:
        """A line that is no larger than this is nil but for rounding."""
        return 1e-6 * max(map(self._sizes.__getitem__, names))

    def _is_amount(self, name: str) -> bool:
        return self._lines[name].account.kind != "rate" and self._lines[name].account.type != "memo"

    def _terms(self, name: str) -> dict[str, int]:
        line = self._accounts.graph.derived.get(name)
        is_total = line and not line.balances and self._accounts.is_total(name)
        return (multiples_of(line.expression) if line and is_total else None) or {}

    def _within(self, name: str) -> Iterator[str]:
        """The lines that a total adds up, and all the lines within those."""
        for term in self._terms(name):
            yield term
            yield from self._within(term)

    def _opened(self, names: list[str], room: int) -> list[Shown]:
        """The topmost totals, each opened in turn for as long as there is room."""
        inner = {term for name in names for term in self._terms(name)}
        headline, size = self._accounts.headline, self._sizes.__getitem__
        tops = sorted(
            (n for n in names if n not in inner),
            key=lambda n: (n not in headline, not self._terms(n), -size(n)),
        )
        level = [name for name in tops if self._terms(name) or name in headline][
            : room // 4
        ] or tops[:room]
        shown = dict.fromkeys(map(Shown, level))
        while level:
            totals, level = sorted(level, key=lambda name: len(self._terms(name))), []
            for name in totals:
                opened = self._parts(name, names, room - len(shown))
                level += (each.name for each in opened if not each.less and each not in shown)
                shown |= dict.fromkeys(opened)
        return list(shown)

    def _parts(self, name: str, names: Collection[str], room: int) -> list[Shown]:
        """A total's lines; or the largest, and one row for the others."""
        terms = {term: n for term, n in self._terms(name).items() if term in names}
        if len(terms) <= room:
            return list(map(Shown, terms))
        if room < FEWEST_LINES:
            return []
        ranked = sorted(terms, key=lambda term: (not self._terms(term), -self._sizes[term]))
        named = tuple((term, terms[term]) for term in ranked[: room - 1])
        return [*(Shown(term) for term, _ in named), Shown(name, named, terms[ranked[room - 1]])]

    def _ratios(self, shown: Collection[str]) -> Iterator[str]:
        """The margins and other percentages of these lines."""
        for name, line in self._accounts.graph.derived.items():
            used = list(references(line.expression))
            is_of_them = all(source in shown and not lag for source, lag in used)
            if name in self._rows and line.history.is_percentage and is_of_them:
                yield name

    def is_total(self, name: str, shown: Collection[str]) -> bool:
        """Whether a line adds up others that are `shown`. A cost that is left over does not."""
        terms = self._terms(name)
        is_left_over = self._lines[name].account.type == "expense" and -1 in terms.values()
        return not (terms.keys().isdisjoint(shown) or is_left_over)

    def row(self, name: str) -> LayoutRow | None:
        return self._rows.get(name)
