"""Choose the scopes of a ledger: the parts of the business that get their own totals.

A ledger's dimensions, such as Entity and Department, have members, such as UK and Sales. A scope is
the whole business, one member, or a combination of members from different dimensions.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

from autofc.books.ledger.accounts import Cell, Members
from autofc.series import JOIN

# At most this many total lines are created for scopes that combine dimensions, such as the Sales
# department of the UK entity.
MOST_COMBINED_TOTALS = 1200


class Scope(NamedTuple):
    """A part of the business that gets its own totals, such as one entity or one department.

    `members` identifies the part, and is empty for the whole business. `cells` are the ledger's
    series that lie within it, such as Rent for UK and Marketing.
    """

    members: Members
    label: str
    cells: list[Cell]

    def line(self, row: str) -> str:
        """The name of a statement row, such as Revenue, with this scope's label as a prefix."""
        return JOIN.join(filter(None, (self.label, row))) or "Total"


def scopes_of(cells: list[Cell], eliminated: Collection[str], totals: int) -> list[Scope]:
    """Every part of the business that gets its own totals, narrowest first.

    `totals` estimates the number of subtotal lines per scope, to limit how many are created.
    The intercompany accounts in `eliminated` cancel on consolidation, so they are included only in
    scopes that lie within one entity. The entity is taken to be the ledger's first dimension.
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
    """The number of accounts that have several series in the scope, and so need a total line."""
    return sum(count > 1 for count in Counter(cell.account.label for cell in scope.cells).values())


def _label(members: Members, dimension_counts: Counter[str]) -> str:
    """A scope's label, made by joining the names of its members, such as UK and Sales.

    A name that occurs in several dimensions is prefixed by its dimension, as in 'Entity Other'.
    """
    return JOIN.join(
        f"{key} {member}" if dimension_counts[member] > 1 else member for key, member in members
    )
