"""The parts of a group that have a statement: the whole, each member, and members crossed."""

from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

from autofc.books.ledger.accounts import Cell, Members
from autofc.series import JOIN

MOST_CROSSED = 1200  # Members are crossed only while that adds no more totals than this.


class Scope(NamedTuple):
    """The cells of some members. The whole has no members."""

    members: Members
    label: str
    cells: list[Cell]

    def line(self, row: str) -> str:
        """The name of one of its rows."""
        return JOIN.join(filter(None, (self.label, row))) or "Total"


def scopes_of(cells: list[Cell], eliminated: Collection[str], totals: int) -> list[Scope]:
    """The narrowest come first. Each has about `totals` rows besides its accounts.

    The `eliminated` accounts count only within a member of the first dimension.
    """
    places = [dict(cell.id.coordinates) for cell in cells]
    dimensions = list(dict.fromkeys(key for place in places for key in place))
    homes = Counter(member for _, member in {pair for place in places for pair in place.items()})
    scopes, seen, room = list[Scope](), set[tuple[str, ...]](), MOST_CROSSED
    for size in range(len(dimensions) + 1):
        for chosen in combinations(dimensions, size):
            groups, keeps_all = defaultdict(list), bool(chosen) and chosen[0] == dimensions[0]
            for cell, place in zip(cells, places, strict=True):
                if keeps_all or cell.account.label not in eliminated:
                    groups[tuple((key, place.get(key, "(blank)")) for key in chosen)].append(cell)
            new = [
                Scope(members, _label(members, homes), group)
                for members, group in groups.items()
                if size < 2 or tuple(cell.name for cell in group) not in seen
            ]
            rows = sum(totals + _sums(scope) for scope in new) if size > 1 else 0
            if rows <= room:
                scopes, room = scopes + new, room - rows
                seen |= {tuple(cell.name for cell in scope.cells) for scope in new}
    return scopes[::-1]


def entity_scopes(cells: list[Cell], eliminated: Collection[str], totals: int) -> list[Scope]:
    """Those scopes that lie within one member of the first dimension, and so in one currency."""
    scopes = scopes_of(cells, eliminated, totals) if cells else []
    return [s for s in scopes if s.members and s.members[0][0] == cells[0].facts.members[0][0]]


def _sums(scope: Scope) -> int:
    """How many of a scope's accounts are sums of several cells."""
    return sum(count > 1 for count in Counter(cell.account.label for cell in scope.cells).values())


def _label(members: Members, homes: Counter[str]) -> str:
    """A member's name, with its dimension's if another dimension has one of that name."""
    return JOIN.join(f"{key} {member}" if homes[member] > 1 else member for key, member in members)
