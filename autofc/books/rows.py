"""The position of each line in the financial statements, and how those statements relate."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from autofc.books.graph import Translated


class Statement(NamedTuple):
    """One financial statement, such as the P&L, with its title and the unit of its figures."""

    name: str = ""  # empty if the books are all one statement
    title: str = ""
    unit: str = ""
    dimension: str = ""
    # The entity, department or the like that the statement covers. Empty for the whole group.
    member: str = ""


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
    # The names of the section totals that this row comes under, outermost first.
    within: tuple[str, ...] = ()


@dataclass(frozen=True)
class Ledger:
    """How the accounts of a ledger, or a group's per-entity sheets, add up into statements.

    A member is one part of the group, such as an entity or a department. For any other input,
    every field is empty. `rows` is also empty unless autofc built statements from a ledger.
    """

    lines: dict[str, bool] = field(default_factory=dict)  # whether each line is a subtotal
    rows: list[LayoutRow] = field(default_factory=list)
    # For each account of each entity or department: the name of its section, and whether it is
    # eliminated on consolidation.
    cells: dict[str, tuple[str, bool]] = field(default_factory=dict)
    # The name of the revenue line of each entity or department.
    members: dict[str, str] = field(default_factory=dict)
    # For each line of the whole group: the lines that add up to it. There is one list for each way
    # of splitting the group, such as by entity and by department.
    breakdowns: dict[str, list[list[str]]] = field(default_factory=dict)
    # For each entity or department: a map from the group's line names to its own matching lines.
    copies: dict[str, dict[str, str]] = field(default_factory=dict)
    # The source of each line that is translated into the reporting currency, subtotals included.
    translations: dict[str, Translated] = field(default_factory=dict)
    # For each account of each entity or department: the group's line that includes it.
    accounts: dict[str, str] = field(default_factory=dict)
    is_balanced: bool = False  # whether cash is the balancing figure of every balance sheet

    @cached_property
    def of_members(self) -> set[str]:
        """The lines that belong to one entity or department, rather than to the whole group."""
        shown = (row.name for row in self.rows if row.statement.member)
        return {*shown, *self.accounts, *self.translations}

    @cached_property
    def foreign(self) -> dict[str, str]:
        """The currency of each line that is not in the reporting currency."""
        return {each.local: each.currency for each in self.translations.values()}
