"""Choose each statement's rows in the board pack, so that it fits one page and still adds up."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from autofc.books.lines import Books
from autofc.books.rows import NO_STATEMENT, LayoutRow
from autofc.formulas.expression import multiples_of, references
from autofc.results.accounts import Accounts
from autofc.timeline import Timeline

STATEMENTS = {
    "Profit and loss": ("income", "expense"),
    "Balance sheet": ("asset", "liability", "equity"),
    "Cash flow": ("cash_flow",),
}
FEWEST_LINES, MOST_RATIOS = 3, 3


class PackLine(NamedTuple):
    """A row of a statement: one line, or an "Other" row (a total minus the parts shown)."""

    name: str
    # For an "Other" row, `name` is a total, and these are its parts that have rows of their own,
    # each with its coefficient in the total.
    less: tuple[tuple[str, int], ...] = ()
    # For an "Other" row: 1 if the lines that it combines are added in the total, −1 if subtracted.
    sign: int = 1


class Outliner:
    def __init__(self, accounts: Accounts, books: Books, timeline: Timeline) -> None:
        self._accounts, self._lines = accounts, books.lines
        season, origin = timeline.calendar.season, timeline.origin
        around = range(origin + 1 - 2 * season, min(origin + 1 + season, timeline.periods.stop))
        rows = (
            r for r in accounts.layout if r.statement != NO_STATEMENT and not r.statement.member
        )
        self._rows = {row.name: row for row in rows if accounts.outcomes[row.name].forecast}
        self._sizes = {n: float(np.nansum(np.abs(accounts.path(n, around)))) for n in self._rows}

    def statement(self, title: str, room: int) -> list[PackLine]:
        """Up to `room` rows for the statement `title`, or none if it has too few lines."""
        names = self._lines_of(STATEMENTS[title])
        if len(names) < FEWEST_LINES:
            return []
        shown = (
            self._expanded_totals(names, room) if len(names) > room else list(map(PackLine, names))
        )
        ratios = list(self._ratios({each.name for each in shown}))[:MOST_RATIOS]
        shown += map(PackLine, ratios[: room - len(shown)])
        places = {name: at for at, name in enumerate(self._rows)}

        def place(each: PackLine) -> tuple[int, bool]:
            return max((places[n] for n, _ in each.less), default=places[each.name]), bool(
                each.less
            )

        return sorted(shown, key=place)

    def _lines_of(self, types: Collection[str]) -> list[str]:
        """The lines of these account types, all taken from one of the input's statements.

        If the profit line has one of these types, its statement is used. Otherwise the statement
        with the most lines of these types is used.
        """
        typed = [row for row in self._rows.values() if self._lines[row.name].account.type in types]
        profit = self._accounts.headline.profit
        counts = Counter(row.statement for row in typed)
        main = next(
            (r.statement for r in typed if r.name == profit),
            max(counts, key=counts.__getitem__, default=None),
        )
        names = [row.name for row in typed if row.statement == main]
        # Keep only the rows from the first to the last that make up the profit. This drops any
        # breakdown above the revenue, and any memo lines below the profit.
        if profit in names:
            trunk = {*self._within(profit), profit, self._accounts.headline.revenue}
            rows = [row.name for row in self._rows.values() if row.statement == main]
            inside = [at for at, name in enumerate(rows) if name in trunk]
            names = [n for n in rows[inside[0] : inside[-1] + 1] if n in trunk or n in names]
        inner = {term for name in names for term in self._terms(name)}
        rows = [
            n for n in self._rows if n in names or (n in inner and self._rows[n].statement == main)
        ]
        return [
            name
            for name in rows
            if self._sizes[name] > self._negligible_size(names) and self._is_amount(name)
        ]

    def _negligible_size(self, names: list[str]) -> float:
        """The size up to which a line counts as zero, apart from rounding."""
        return 1e-6 * max(map(self._sizes.__getitem__, names))

    def _is_amount(self, name: str) -> bool:
        return self._lines[name].account.kind != "rate" and self._lines[name].account.type != "memo"

    def _terms(self, name: str) -> dict[str, int]:
        line = self._accounts.graph.derived.get(name)
        is_total = line and not line.balances and self._accounts.is_total(name)
        return (multiples_of(line.expression) if line and is_total else None) or {}

    def _within(self, name: str) -> Iterator[str]:
        """Yield the lines that a total adds up, and recursively the lines of any subtotals."""
        for term in self._terms(name):
            yield term
            yield from self._within(term)

    def _expanded_totals(self, names: list[str], room: int) -> list[PackLine]:
        """The top-level totals, expanded into their parts level by level while rows remain."""
        inner = {term for name in names for term in self._terms(name)}
        headline, size = self._accounts.headline, self._sizes.__getitem__
        tops = sorted(
            (n for n in names if n not in inner),
            key=lambda n: (n not in headline, not self._terms(n), -size(n)),
        )
        level = [name for name in tops if self._terms(name) or name in headline][
            : room // 4
        ] or tops[:room]
        shown = dict.fromkeys(map(PackLine, level))
        while level:
            totals, level = sorted(level, key=lambda name: len(self._terms(name))), []
            for name in totals:
                opened = self._parts(name, names, room - len(shown))
                level += (each.name for each in opened if not each.less and each not in shown)
                shown |= dict.fromkeys(opened)
        return list(shown)

    def _parts(self, name: str, names: Collection[str], room: int) -> list[PackLine]:
        """Rows for a total's parts. If they do not all fit, the smallest share an "Other" row."""
        terms = {term: n for term, n in self._terms(name).items() if term in names}
        if len(terms) <= room:
            return list(map(PackLine, terms))
        if room < FEWEST_LINES:
            return []
        ranked = sorted(terms, key=lambda term: (not self._terms(term), -self._sizes[term]))
        named = tuple((term, terms[term]) for term in ranked[: room - 1])
        return [
            *(PackLine(term) for term, _ in named),
            PackLine(name, named, terms[ranked[room - 1]]),
        ]

    def _ratios(self, shown: Collection[str]) -> Iterator[str]:
        """Yield the percentage lines, such as margins, that use only the `shown` lines."""
        for name, line in self._accounts.graph.derived.items():
            used = list(references(line.expression))
            is_of_them = all(source in shown and not lag for source, lag in used)
            if name in self._rows and line.history.is_percentage and is_of_them:
                yield name

    def is_total(self, name: str, shown: Collection[str]) -> bool:
        """Whether a line is a total that includes at least one of the `shown` lines.

        An expense that is computed by subtracting one line from another does not count as a total.
        """
        terms = self._terms(name)
        is_left_over = self._lines[name].account.type == "expense" and -1 in terms.values()
        return not (terms.keys().isdisjoint(shown) or is_left_over)

    def row(self, name: str) -> LayoutRow | None:
        return self._rows.get(name)
