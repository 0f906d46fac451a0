"""The parts of a group that get totals: the whole, each member, and combinations of members."""

from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

from autofc.books.ledger.accounts import Cell, Members
from autofc.series import JOIN

MOST_COMBINED_TOTALS = 1200  # the most totals for combinations of members, such as UK × Sales


class Scope(NamedTuple):
    """A part of the group, such as one entity, with its cells. `members` is empty for the group."""

    members: Members
    label: str
    cells: list[Cell]

    def line(self, row: str) -> str:
        """The name of this scope's line for a row of the statements."""
        return JOIN.join(filter(None, (self.label, row))) or "Total"


def scopes_of(cells: list[Cell], eliminated: Collection[str], totals: int) -> list[Scope]:
    """All the group's scopes, narrowest first. `totals` is about how many subtotals each has.

    The `eliminated` accounts count only within one entity (a member of the first dimension).
    """
    places = [dict(cell.id.coordinates) for cell in cells]
    dimensions = list(dict.fromkeys(key for place in places for key in place))
    dimension_counts = Counter(
        member for _, member in {pair for place in places for pair in place.items()}
    )
    scopes, seen, room = list[Scope](), set[tuple[str, ...]](), MOST_COMBINED_TOTALS
    for size in range(len(dimensions) + 1):
        for chosen in combinations(dimensions, size):
            groups, keeps_all = defaultdict(list), bool(chosen) and chosen[0] == dimensions[0]
            for cell, place in zip(cells, places, strict=True):
                if keeps_all or cell.account.label not in eliminated:
                    groups[tuple((key, place.get(key, "(blank)")) for key in chosen)].append(cell)
            new = [
                Scope(members, _label(members, dimension_counts), group)
                for members, group in groups.items()
                if size < 2 or tuple(cell.name for cell in group) not in seen
            ]
            rows = sum(totals + _sums(scope) for scope in new) if size > 1 else 0
            if rows <= room:
                scopes, room = scopes + new, room - rows
                seen |= {tuple(cell.name for cell in scope.cells) for scope in new}
    return scopes[::-1]


def entity_scopes(cells: list[Cell], eliminated: Collection[str], totals: int) -> list[Scope]:
    """The scopes that lie within one entity (the first dimension), and so are in one currency."""
    scopes = scopes_of(cells, eliminated, totals) if cells else []
    return [s for s in scopes if s.members and s.members[0][0] == cells[0].facts.members[0][0]]


def _sums(scope: Scope) -> int:
    """How many of a scope's accounts are sums of several cells."""
    return sum(count > 1 for count in Counter(cell.account.label for cell in scope.cells).values())


def _label(members: Members, dimension_counts: Counter[str]) -> str:
    """The members' names joined, each prefixed by its dimension if the name is ambiguous."""
    return JOIN.join(
        f"{key} {member}" if dimension_counts[member] > 1 else member for key, member in members
    )
