"""The books: every line with its account, its actuals, its one definition and the evidence."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from autofc.accounting import AccountType, Role
from autofc.books.graph import Derived, Follow, Graph, Link
from autofc.books.rows import Ledger
from autofc.formulas.expression import Expression
from autofc.proposals import Proposal, Sureness
from autofc.series import Kind, Series
from autofc.source import Source

Hold = Literal["", "nil", "level"]


class LineId(NamedTuple):
    """An account, and its member of each dimension, as in `(("Entity", "UK"),)`."""

    account: str
    coordinates: tuple[tuple[str, str], ...] = ()
    name: str = ""  # A line with coordinates has its name from the input, or from its members.

    @property
    def label(self) -> str:
        """The name by which users, formulas and results know the line."""
        return self.name or self.account


class Direction(NamedTuple):
    sign: int  # This is 1 if more is better, and −1 if less is.
    is_assumed: bool = False  # The sign rests on the line's name alone.


class Account(NamedTuple):
    """What a line measures. Lines that are alike in this share one account object."""

    type: AccountType = "unknown"
    kind: Kind = "flow"  # A year is the sum, the close or the average of its periods,
    year_formula: Expression | None = None  # unless this makes it from other lines' years.
    sign: int = 1  # This is −1 if the statement shows the usual amount in brackets.
    parent: str | None = None  # This is the narrowest total that takes the line in.
    debit: int = 0  # A rise in its figure is a debit if this is 1, and a credit if it is −1.
    role: Role = "other"
    direction: Direction = Direction(1, is_assumed=True)


class Modelled(NamedTuple):
    """The definition of a line that is forecast from its past, and from any drivers."""

    drivers: tuple[Link, ...] = ()
    forecast_drivers: tuple[Link, ...] = ()  # These are the drivers that are themselves forecast.
    follows: Follow | None = None
    hold: Hold = ""  # A line that is decided is held at nil or at its level, and has no models.
    is_budgeted: bool = False  # It has gone quiet, but its budget has more to come.


@dataclass(frozen=True)
class Assumed:
    """The definition of a line whose future values are given, after its actuals."""


@dataclass(frozen=True, slots=True)
class Line:
    """One line of the books. One that is not in the input has no `source`."""

    id: LineId
    account: Account
    actuals: Series
    definition: Modelled | Assumed | Derived
    source: Source | None = None
    evidence: tuple[Proposal, ...] = ()  # These are the winners, each with its runner-up.
    owner: str = ""  # This is its budget holder.
    filed_years: Mapping[range, float] | None = None  # The file's own years, by their months.

    @property
    def sure(self) -> Sureness:
        """How sure the weakest of its evidence is."""
        worst_first: tuple[Sureness, ...] = ("doubtful", "likely", "certain")
        pieces = (piece.sure for piece in self.evidence if piece.field != "role")
        return min(pieces, key=worst_first.index, default="likely")

    def reason(self, field: str) -> str:
        return next((piece.reason for piece in self.evidence if piece.field == field), "")


class Headline(NamedTuple):
    """The lines that a reader wants first, where the books have them."""

    revenue: str | None = None
    profit: str | None = None
    cash: str | None = None  # This is the total of the cash accounts.
    bottom_line: str | None = None  # This is the last profit that is a total, or the widest total.
    bank: str | None = None  # This account of cash takes the other side of an override.

    @property
    def lines(self) -> list[str]:
        return list(dict.fromkeys(filter(None, self[:3])))


@dataclass(frozen=True)
class Books:
    """The lines by their labels. `order` is that of reports, which leave assumptions out."""

    lines: dict[str, Line] = field(default_factory=dict)
    order: list[str] = field(default_factory=list)
    headline: Headline = Headline()  # noqa: RUF009, since a tuple cannot change
    left_out: tuple[str, ...] = ()  # These memo rows have too few figures to forecast.
    ledger: Ledger = field(default_factory=Ledger)
    notices: tuple[str, ...] = ()  # A person should know these of the books as a whole.
    faults: tuple[str, ...] = ()  # Each tells of a finder that failed.
    quantities: dict[str, str] = field(default_factory=dict)  # Each amount goes by its quantity.
    remarks: tuple[str, ...] = ()  # These say what was decided, and need nobody's attention.
    currency: str = ""  # The reports are in this currency, if it is known.
    company: str = ""  # The input's titles name it.
    turned: frozenset[str] = frozenset()  # The file and the config give these lines the other sign.

    @cached_property
    def graph(self) -> Graph:
        """The lines' definitions, arranged for working them out."""
        flows = (n for n, line in self.lines.items() if line.account.type == "cash_flow")
        modelled = frozenset(n for n in flows if isinstance(self.lines[n].definition, Modelled))
        graph = Graph(cash=self.headline.bank, cash_flows=modelled, members=self.ledger.members)
        for lines in self.ledger.copies.values():
            bank = lines.get(self.headline.bank or "")
            graph.banks.update(dict.fromkeys(lines.values(), bank) if bank else {})
        for name, line in self.lines.items():
            graph.kinds[name] = line.account.kind
            if line.account.role == "price":
                graph.prices.add(name)
            if line.account.debit:
                graph.debits[name] = line.account.debit
            if isinstance(line.definition, Modelled) and line.definition.follows:
                graph.follows[name] = line.definition.follows
            if line.account.year_formula:
                graph.year_formulas[name] = line.account.year_formula
            if isinstance(line.definition, Derived):
                graph.derived[name] = replace(line.definition, history=line.actuals)
            elif isinstance(line.definition, Assumed):
                graph.assumptions[name] = line.actuals
            elif line.definition.forecast_drivers:
                graph.links[name] = line.definition.forecast_drivers
        return graph

    def with_actuals(self, actuals: Mapping[str, Series]) -> "Books":
        """The books with other figures for some lines, as a backtest or a scenario needs."""
        changed = {name: replace(self.lines[name], actuals=actuals[name]) for name in actuals}
        return replace(self, lines=self.lines | changed)
