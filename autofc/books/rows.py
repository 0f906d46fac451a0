"""Where each line stands in the statements, and how a ledger's statements fit together."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from autofc.books.graph import Translated


class Statement(NamedTuple):
    """One statement of the books, with the title and the unit that the user gives it."""

    name: str = ""  # empty if the books are all one statement
    title: str = ""
    unit: str = ""
    dimension: str = ""
    member: str = ""  # the group member whose statement this is; empty for the group's


GROUP = "Group"
# The placeholder for lines that no statement shows, such as one account of one department.
NO_STATEMENT = Statement("Cells")


class LayoutRow(NamedTuple):
    name: str
    section: str = ""
    number_format: str = ""  # Excel's number format, or empty if the file gives none
    is_in_file: bool = False
    statement: Statement = Statement()
    label: str = ""  # the line's name without its sheet's name as a prefix
    within: tuple[str, ...] = ()  # the totals of the sections that hold the row, widest first


@dataclass(frozen=True)
class Ledger:
    """The structure of a ledger's statements. It is empty for books that are not a ledger.

    A cell is one account of one member, such as an entity. A small ledger has no `rows`.
    """

    lines: dict[str, bool] = field(default_factory=dict)  # whether each line is a subtotal
    rows: list[LayoutRow] = field(default_factory=list)
    # For each cell: its section, and whether it is eliminated on consolidation.
    cells: dict[str, tuple[str, bool]] = field(default_factory=dict)
    members: dict[str, str] = field(default_factory=dict)  # each member's revenue line
    # For each group line: the members' lines that add up to it, in one list per dimension.
    breakdowns: dict[str, list[list[str]]] = field(default_factory=dict)
    # For each member: a map from the group's lines to the member's matching lines.
    copies: dict[str, dict[str, str]] = field(default_factory=dict)
    # The source of each line that is translated into the reporting currency, subtotals included.
    translations: dict[str, Translated] = field(default_factory=dict)
    # For each cell, the group's line that includes it.
    accounts: dict[str, str] = field(default_factory=dict)
    is_balanced: bool = False  # whether cash is the balancing figure of every balance sheet

    @cached_property
    def of_members(self) -> set[str]:
        """The lines that are one member's, and not the group's."""
        shown = (row.name for row in self.rows if row.statement.member)
        return {*shown, *self.accounts, *self.translations}

    @cached_property
    def foreign(self) -> dict[str, str]:
        """The currency of each line that is not in the reporting one."""
        return {each.local: each.currency for each in self.translations.values()}
