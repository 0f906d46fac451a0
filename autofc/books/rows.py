"""Where each line stands in the statements, and how a ledger's statements fit together."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from autofc.books.graph import Translated


class Statement(NamedTuple):
    """One statement of the books, with the title and the unit that the user gives it."""

    name: str = ""  # This is empty if the books are all one statement.
    title: str = ""
    unit: str = ""
    dimension: str = ""
    member: str = ""  # In a group, it is this member's. The whole's has none.


GROUP = "Group"
UNSHOWN = Statement("Cells")  # The cells of a group, and its crossed totals, are in no statement.


class LayoutRow(NamedTuple):
    name: str
    section: str = ""
    number_format: str = ""  # This is Excel's format, or empty if the file gives none.
    is_in_file: bool = False
    statement: Statement = Statement()
    label: str = ""  # This is its name without that of its sheet, if it has that.
    within: tuple[str, ...] = ()  # These are the totals of its sections, the widest first.


@dataclass(frozen=True)
class Ledger:
    """A ledger's statements. Other books have an empty one, and a small ledger has no `rows`."""

    lines: dict[str, bool] = field(default_factory=dict)  # Each is a subtotal, or is not.
    rows: list[LayoutRow] = field(default_factory=list)
    # Each cell has its section, and whether the group eliminates it.
    cells: dict[str, tuple[str, bool]] = field(default_factory=dict)
    members: dict[str, str] = field(default_factory=dict)  # Each member has this line of revenue.
    breakdowns: dict[str, list[list[str]]] = field(default_factory=dict)
    # Each member comes with its own line for each of the whole's.
    copies: dict[str, dict[str, str]] = field(default_factory=dict)
    translations: dict[str, Translated] = field(default_factory=dict)  # Subtotals have one too.
    accounts: dict[str, str] = field(
        default_factory=dict
    )  # Each cell is in this line of the group.
    is_balanced: bool = False  # Cash balances the sheet of every entity.

    @cached_property
    def of_members(self) -> set[str]:
        """The lines that are one member's, and not the group's."""
        shown = (row.name for row in self.rows if row.statement.member)
        return {*shown, *self.accounts, *self.translations}

    @cached_property
    def foreign(self) -> dict[str, str]:
        """The currency of each line that is not in the reporting one."""
        return {each.local: each.currency for each in self.translations.values()}
