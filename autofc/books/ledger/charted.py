"""What the accounts of a ledger come to, as the rest of the books need it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from autofc.books.graph import Derived
from autofc.books.lines import AccountType, Headline, Hold, LineId, Sureness
from autofc.series import Series


class ChartedLine(NamedTuple):
    """A cell of a ledger, or a total of cells."""

    id: LineId
    type: AccountType
    debit: int  # See `Account`.
    reason: str  # This says why it has that type, and is empty if the config gives it.
    sure: Sureness = "likely"
    is_subtotal: bool = False


class ShownRow(NamedTuple):
    """A line's place in the statement of a member, or of the whole."""

    name: str
    label: str
    statement: str
    dimension: str
    member: str
    within: tuple[str, ...] = ()  # These are the totals of its sections, the widest first.


@dataclass(frozen=True)
class Charted:
    """It is empty for books that are no ledger, and has no `rows` if they earn no statement."""

    lines: dict[str, ChartedLine] = field(default_factory=dict)
    derived: dict[str, Derived] = field(default_factory=dict)
    rows: list[ShownRow] = field(default_factory=list)
    # Each cell has its section, and whether the group eliminates it.
    cells: dict[str, tuple[str, bool]] = field(default_factory=dict)
    headline: Headline = Headline()  # noqa: RUF009, since a tuple cannot change
    leaders: dict[str, str] = field(default_factory=dict)  # Each cell follows this revenue.
    members: dict[str, str] = field(default_factory=dict)  # Each member has this revenue.
    holds: dict[str, Hold] = field(default_factory=dict)
    remainders: dict[str, Series] = field(default_factory=dict)  # These go by their owners.
    breakdowns: dict[str, list[list[str]]] = field(default_factory=dict)
    # Each member comes with its own line for each of the whole's.
    copies: tuple[tuple[str, dict[str, str]], ...] = ()
    notices: tuple[str, ...] = ()
