"""Work out each ledger account's type, role and sign, and the figures to forecast for it.

The figures are movements for a P&L account, and closing balances for a balance sheet account.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc import limits
from autofc.accounting import DEBITS, KIND_OF_TYPE, AccountType, Role, claim_of
from autofc.arrays import Flags, Floats
from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.kinds import LEDGER
from autofc.books.discovery.ledger_types import Described, described_accounts, part_of_profit
from autofc.books.discovery.roles import proposed_role, roles_by_name
from autofc.books.draft import Draft, cached_until_changed, ledger_accounts
from autofc.books.lines import LineId
from autofc.books.rows import Ledger
from autofc.errors import InputError
from autofc.proposals import BOOKS, Proposal
from autofc.reading.contents import ReadAccount, ReadSeries
from autofc.reading.ledgers.trial_balances import reported
from autofc.series import Kind

Members = tuple[tuple[str, str], ...]
UNMAPPED = "Unmapped"


class LedgerAccount(NamedTuple):
    """One ledger account, as shared by all the entities or departments that post to it."""

    label: str  # the account's code and name
    type_claim: Proposal | None
    debit: int  # 1 if a rise in the account's figure is a debit, −1 if a credit, 0 if unknown
    sections: tuple[str, ...] = ()
    part: Role | None = None  # the account's part of the P&L, such as cost of sales
    # The account's role, such as cash or retained earnings, with the reason for choosing it.
    role_claim: Proposal | None = None
    is_unmapped: bool = False

    @property
    def type(self) -> AccountType:
        return self.type_claim.value if self.type_claim else "unknown"

    @property
    def kind(self) -> Kind:
        return KIND_OF_TYPE.get(self.type, "flow")

    def proposals(self, line: LineId) -> Iterator[Proposal]:
        """Propose the id, type, role and sign of `line`, which is one of this account's series."""
        name = line.label
        yield Proposal(name, "id", line)
        for field, proposal in (("type", self.type_claim), ("role", self.role_claim)):
            if proposal:
                yield proposal._replace(line=name, field=field, rank=max(proposal.rank, LEDGER))
        if self.type in DEBITS:
            yield Proposal(name, "sign", (self.debit * DEBITS[self.type], self.debit), rank=LEDGER)


class Cell(NamedTuple):
    """One ledger account's series for one entity, department or other subdivision.

    An example is Rent for UK and Marketing. Here UK and Marketing are the series' members: its
    values in the ledger's dimensions, such as entity and department.
    """

    read: ReadSeries
    account: LedgerAccount
    facts: ReadAccount

    @property
    def name(self) -> str:
        return self.read.name

    @property
    def id(self) -> LineId:
        return LineId(self.account.label, (*self.facts.members, *self.facts.wider), self.name)

    def debits(self, periods: range) -> Floats:
        """This series' figures for `periods`, with debits positive and blanks as zero."""
        return self.account.debit * np.nan_to_num(self.read.series.at(periods))

    def proposals(self) -> Iterator[Proposal]:
        yield Proposal(self.name, "figures", self.read)
        if self.is_a_line:
            yield from self.account.proposals(self.id)
        if self.account.type in KIND_OF_TYPE:
            kind = self.account.kind
            yield Proposal(
                self.name, "kind", kind, claim_of("kind", kind), "its type implies it", rank=LEDGER
            )

    @property
    def is_a_line(self) -> bool:
        """Whether to treat this series as a ledger account, rather than as an ordinary series.

        It needs a known account type, or a dimension such as an entity or a department.
        """
        return bool(self.account.type_claim or self.facts.members)


def cell_figures(draft: Draft) -> Iterator[Proposal]:
    """Propose the figures and attributes of each ledger series.

    The figures are movements for a P&L account, and closing balances for a balance sheet account.
    """
    if cells := cells_of(draft):
        yield from (proposal for cell in cells for proposal in cell.proposals())
        yield Proposal(BOOKS, "ledger", Ledger({c.name: False for c in cells if c.is_a_line}))


@cached_until_changed()
def cells_of(draft: Draft) -> list[Cell]:
    """The ledger's series: one for each account and each entity or department that uses it.

    The list is empty if the input is not a ledger, or is a financial statement with subtotals.
    """
    by_label, dataset = ledger_accounts(draft), draft.brief.dataset
    labels = {read.name: label for label, reads in by_label.items() for read in reads}
    if not (reads := [read for name, read in dataset.series.items() if name in labels]):
        return []
    if len(reads) > limits.LEDGER_CELLS and any(r.account and r.account.members for r in reads):
        raise InputError(
            f"{dataset.readings[0].file} has {len(reads):,} combinations of account and member, "
            f"and the limit is {limits.LEDGER_CELLS:,}. Under `input` list fewer `dimensions`, or "
            "name a coarser column as the `account`."
        )
    accounts, periods = _accounts(draft), periods_of(reads)
    pairs = zip(reads, reported(reads, periods), strict=True)
    cells = [_cell(read, accounts[labels[read.name]], periods, known) for read, known in pairs]
    is_a_statement = not (draft.brief.is_a_ledger or dataset.chart) and any(
        map(_is_a_subtotal, cells)
    )
    return [] if is_a_statement else cells


def periods_of(reads: list[ReadSeries]) -> range:
    return range(min(r.series.start for r in reads), max(r.series.last for r in reads) + 1)


def _accounts(draft: Draft) -> dict[str, LedgerAccount]:
    by_label, described, accounts = ledger_accounts(draft), described_accounts(draft), {}
    debits = _debits(by_label, draft.values("account type"))
    names = [account.name for account in described.values()]
    parents = {name[:at] for name in names for at, letter in enumerate(name) if letter == ":"}
    for label, (read, *_) in by_label.items():
        type_claim, role_claim = (
            draft.decision(f"account {field}", label) for field in ("type", "role")
        )
        type_: AccountType = type_claim.value if type_claim else "unknown"
        account = described[label]
        part = part_of_profit(account, type_, role_claim.value if role_claim else None)
        is_unmapped = draft.brief.dataset.chart and not (read.account and read.account.chart_entry)
        accounts[label] = LedgerAccount(
            label, type_claim, debits[label], _with_parents(account, parents), part,
            role_claim or _role(account, type_, part), bool(is_unmapped),
        )  # fmt: skip
    return accounts


def _role(account: Described, type_: AccountType, part: Role | None) -> Proposal | None:
    """Propose an account's role, such as cash or payables; None if nothing suggests one.

    The account's name is tried first. Failing that, a P&L account takes its `part` (such as cost of
    sales), and any other account is judged by the nearest heading that it is listed under.
    """
    if roles := [role for role in roles_by_name(account.name, type_) if role != "profit"]:
        return proposed_role("", roles[0], "its name suggests it", LEDGER)
    for section in account.sections[-1:] * (not part):
        # Tax payable is not working capital, even if it is listed under 'Other payables'.
        allowed = {"cash", *roles_by_name(f"{account.name} {section}", type_)} - {"profit"}
        for role in filter(allowed.__contains__, roles_by_name(section, type_)):
            return proposed_role("", role, f"it stands under '{section}'", LEDGER)
    return proposed_role("", part, "that is its part of the P&L", LEDGER) if part else None


def _is_a_subtotal(cell: Cell) -> bool:
    name = cell.facts.name
    is_named = words.TOTAL(name) or words.NET_PROFIT(name) or "gross profit" in name.lower()
    return is_named and cell.account.kind == "flow" and not cell.facts.code


def _figures(read: ReadSeries, type_: AccountType) -> Floats:
    is_balance = KIND_OF_TYPE.get(type_) == "balance"
    return (read.balances.closing if read.balances and is_balance else read.series).values


def _debits(
    by_label: Mapping[str, list[ReadSeries]], types: Mapping[str, AccountType]
) -> dict[str, int]:
    """For each account, 1 if a rise is a debit and −1 if a credit, judged from the figures."""
    sums = defaultdict[AccountType, float](float)
    for label, reads in by_label.items():
        type_ = types.get(label, "unknown")
        sums[type_] += sum(np.nansum(_figures(read, type_)) for read in reads)
    signs = {type_: -1 if total < 0 else 1 for type_, total in sums.items()}
    # Equity may be in deficit, so it takes the sign of the liabilities, which is more reliable.
    signs["equity"] = signs.get("liability", signs.get("equity", 1))
    moves = [np.nansum(read.series.values) for reads in by_label.values() for read in reads]
    is_balanced, expense = abs(sum(moves)) < 1e-6 * np.abs(moves).sum(), signs.get("expense", 0)
    # If income and costs have opposite signs, `sign` is the file's sign for a debit; otherwise 0.
    sign = expense * (signs.get("income") == -expense and (expense > 0 or is_balanced))
    debits = {}
    for label, (read, *_) in by_label.items():
        type_ = types.get(label, "unknown")
        is_netted = read.account and read.account.is_netted
        shared = 0 if _has_own_signs(read, type_) else is_netted or sign
        usual = DEBITS[type_] * signs[type_] if type_ in DEBITS else expense
        debits[label] = int(shared or (1 if type_ == "asset" else usual))
    return debits


def _has_own_signs(read: ReadSeries, type_: AccountType) -> bool:
    """Whether an account's figures come from a column of balances, and not from its postings."""
    return bool(read.balances and read.balances.is_given) and KIND_OF_TYPE.get(type_) == "balance"


def _with_parents(account: Described, parents: set[str]) -> tuple[str, ...]:
    """An account's sections, followed by its parent accounts, such as 'Motor' for 'Motor:Fuel'."""
    parts = account.name.split(":")
    paths = (":".join(parts[: at + 1]) for at in range(len(parts)))
    return (*account.sections, *(path for path in paths if path in parents))


def _cell(read: ReadSeries, account: LedgerAccount, periods: range, is_reported: Flags) -> Cell:
    """Build the `Cell` for one ledger series, with a figure for each of `periods`.

    A period that the ledger reports, but in which the account has no postings, gets zero. Figures
    read as debits less credits are given the account's usual sign, so that income is positive.
    """
    assert read.account
    balances, is_balance = read.balances, account.kind == "balance"
    values = (balances.closing if balances and is_balance else read.series).at(periods)
    if is_balance or not balances or balances.is_given:
        mistyped = [read.calendar.period_of(issue.month) for issue in read.issues]
        values[np.isnan(values) & is_reported & ~np.isin(periods, mistyped)] = 0.0
    is_unsigned = read.account.is_netted and not _has_own_signs(read, account.type)
    if is_unsigned and account.debit != (usual := DEBITS.get(account.type, account.debit)):
        values, account = 0.0 - values, account._replace(debit=usual)
    otherwise = None if is_balance or read.account.is_netted else read.otherwise
    otherwise = otherwise and {key: each for key, each in otherwise.items() if key != "zero"}
    series = replace(read.series, start=periods.start, values=values)
    return Cell(replace(read, series=series, otherwise=otherwise), account, read.account)


def accounts_of(cells: list[Cell]) -> Iterator[LedgerAccount]:
    """The distinct accounts of these series, by code if all have one, or else in input order."""
    accounts = {cell.account.label: (cell.facts.code, cell.account) for cell in cells}
    pairs = list(accounts.values())
    if all(code for code, _ in pairs):
        pairs.sort(key=lambda pair: (len(pair[0]), pair[0]))
    return (account for _, account in pairs)
