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
    name: str = ""  # the full name, if the line has coordinates; otherwise empty

    @property
    def label(self) -> str:
        """The name by which users, formulas and results know the line."""
        return self.name or self.account


class Direction(NamedTuple):
    sign: int  # 1 if a higher figure is favourable, and −1 if a lower one is
    is_assumed: bool = False  # whether the sign is only a default, or a guess from the name


class Account(NamedTuple):
    """What a line measures. Lines with identical fields share one `Account`, to save memory."""

    type: AccountType = "unknown"
    kind: Kind = "flow"  # whether a year is the sum, the close or the average of its periods
    # If set, the formula that gives the line's yearly figure from other lines' yearly figures.
    year_formula: Expression | None = None
    sign: int = 1  # −1 if the statement shows the usual amount in brackets
    parent: str | None = None  # the narrowest total that includes the line
    debit: int = 0  # 1 if a rise in the line's figure is a debit, −1 if a credit, 0 if unknown
    role: Role = "other"
    direction: Direction = Direction(1, is_assumed=True)


class Modelled(NamedTuple):
    """The definition of a line that is forecast from its past, and from any drivers."""

    drivers: tuple[Link, ...] = ()
    forecast_drivers: tuple[Link, ...] = ()  # the drivers that are themselves forecast
    follows: Follow | None = None
    hold: Hold = ""  # set if the line is held at nil or at its last level, and not modelled
    is_budgeted: bool = False  # The last actual is nil, but the budget has later amounts.


@dataclass(frozen=True)
class Assumed:
    """The definition of a line whose future values are given, after its actuals."""


@dataclass(frozen=True, slots=True)
class Line:
    """One line of the books. `source` is None if the line is not in the input."""

    id: LineId
    account: Account
    actuals: Series
    definition: Modelled | Assumed | Derived
    source: Source | None = None
    evidence: tuple[Proposal, ...] = ()  # the winning proposals, each with its runner-up
    owner: str = ""  # the line's budget holder
    filed_years: Mapping[range, float] | None = None  # the file's yearly figures, by month range

    @property
    def sure(self) -> Sureness:
        """The confidence of the line's weakest piece of evidence, ignoring that for its role."""
        worst_first: tuple[Sureness, ...] = ("doubtful", "likely", "certain")
        pieces = (piece.sure for piece in self.evidence if piece.field != "role")
        return min(pieces, key=worst_first.index, default="likely")

    def reason(self, field: str) -> str:
        return next((piece.reason for piece in self.evidence if piece.field == field), "")


class Headline(NamedTuple):
    """The lines that a reader wants first, where the books have them."""

    revenue: str | None = None
    profit: str | None = None
    cash: str | None = None  # the total of the cash accounts
    bottom_line: str | None = None  # the last profit subtotal, or else the widest total
    # The cash account that receives the other side of the double entry when a line is overridden.
    bank: str | None = None

    @property
    def lines(self) -> list[str]:
        return list(dict.fromkeys(filter(None, self[:3])))


@dataclass(frozen=True)
class Books:
    """All lines, by label. `order` is the order of the reports, and omits assumptions."""

    lines: dict[str, Line] = field(default_factory=dict)
    order: list[str] = field(default_factory=list)
    headline: Headline = Headline()  # noqa: RUF009, since a tuple cannot change
    left_out: tuple[str, ...] = ()  # memo rows with too few figures to forecast
    ledger: Ledger = field(default_factory=Ledger)
    notices: tuple[str, ...] = ()  # warnings about the books as a whole
    faults: tuple[str, ...] = ()  # a message for each finder that raised an exception
    quantities: dict[str, str] = field(default_factory=dict)  # each amount's volume or headcount
    remarks: tuple[str, ...] = ()  # notes of what autofc decided, for information only
    currency: str = ""  # the reporting currency, or empty if it is unknown
    company: str = ""  # the company's name, if the input's titles give it
    turned: frozenset[str] = frozenset()  # lines whose sign is the reverse of the file's

    @cached_property
    def graph(self) -> Graph:
        """The dependency graph of the lines, from which totals and formulas are calculated."""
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
