"""The data classes for a company's books, in which each line is one named time series.

A line has its accounting properties, its actuals and a definition of how it is forecast. It also
has the evidence from which autofc inferred those properties and that definition.
"""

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
    """Identifies a line by its account and, where the books have them, its entity and so on.

    `coordinates` is a tuple of (dimension, value) pairs, such as `(("Entity", "UK"),)`.
    """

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
    # Whether the yearly figure is the sum of the periods, the last period's figure or the average.
    kind: Kind = "flow"
    # If set, the formula that gives the line's yearly figure from other lines' yearly figures.
    year_formula: Expression | None = None
    sign: int = 1  # −1 if the statement normally shows the line as negative, like a bracketed cost
    parent: str | None = None  # the narrowest total that includes the line
    debit: int = 0  # 1 if a rise in the line's figure is a debit, −1 if a credit, 0 if unknown
    role: Role = "other"
    direction: Direction = Direction(1, is_assumed=True)


class Modelled(NamedTuple):
    """The definition of a line that is forecast from its past, and from any drivers."""

    drivers: tuple[Link, ...] = ()
    forecast_drivers: tuple[Link, ...] = ()  # the drivers that are themselves forecast
    follows: Follow | None = None
    # If set, no model is fitted: the forecast stays at zero ("nil") or its last level ("level").
    hold: Hold = ""
    # True if the last actual is zero but the budget has later amounts, so the line has not closed.
    is_budgeted: bool = False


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
    # Why the line has its type, kind and so on: for each such property, the proposed value that
    # was accepted, with its reason and the next best alternative.
    evidence: tuple[Proposal, ...] = ()
    owner: str = ""  # the line's budget holder
    # The yearly figures that the input gives beside its periods, keyed by the months they cover.
    filed_years: Mapping[range, float] | None = None

    @property
    def sure(self) -> Sureness:
        """How sure autofc is that it has understood the line.

        This is the lowest confidence in `evidence`. Evidence about the account's `role` is ignored.
        """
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
    # The final profit. If the books have no profit line, it is the total that covers the most.
    bottom_line: str | None = None
    # The cash account that receives the other side of the double entry when a line is overridden.
    bank: str | None = None

    @property
    def lines(self) -> list[str]:
        return list(dict.fromkeys(filter(None, self[:3])))


@dataclass(frozen=True)
class Books:
    """A company's lines, keyed by label, with the facts that apply to the books as a whole.

    `order` lists the labels in the order that reports show them. It omits the `Assumed` lines.
    """

    lines: dict[str, Line] = field(default_factory=dict)
    order: list[str] = field(default_factory=list)
    headline: Headline = Headline()  # noqa: RUF009, since a tuple cannot change
    left_out: tuple[str, ...] = ()  # memo rows with too few figures to forecast
    ledger: Ledger = field(default_factory=Ledger)
    notices: tuple[str, ...] = ()  # warnings about the books as a whole
    # A message for each step that raised an exception while inferring the books' structure.
    faults: tuple[str, ...] = ()
    # Maps a money line, such as sales or pay, to the line of units or headcount that drives it.
    quantities: dict[str, str] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()  # notes of what autofc decided, for information only
    currency: str = ""  # the reporting currency, or empty if it is unknown
    company: str = ""  # the company's name, if the input's titles give it
    # The lines whose signs autofc reversed, because the file shows credits or debits as negatives.
    turned: frozenset[str] = frozenset()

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
        """A copy of the books with some lines' actuals replaced, for a backtest or a scenario."""
        changed = {name: replace(self.lines[name], actuals=actuals[name]) for name in actuals}
        return replace(self, lines=self.lines | changed)
