"""The rows of a ledger's statements: its accounts in their sections, with the usual subtotals."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from autofc.accounting import DEBITS, AccountType, Role
from autofc.books.ledger.accounts import UNMAPPED, LedgerAccount

PROFIT_AND_LOSS, BALANCE_SHEET, OTHERS = "P&L", "Balance sheet", "Other accounts"
NET_PROFIT = "Net profit"
# For each part of the P&L: its heading, and the profit subtotal that follows it, if any.
_PARTS: dict[Role, tuple[str, str]] = {
    "revenue": ("Revenue", ""),
    "cost_of_sales": ("Cost of sales", "Gross profit"),
    "operating_cost": ("Operating expenses", "EBITDA"),
    "depreciation": ("Depreciation and amortisation", "Operating profit"),
    "other": ("Other income and expenses", "Profit before tax"),
    "tax": ("Tax", NET_PROFIT),
}
_SIDES: dict[AccountType, str] = {
    "asset": "Total assets", "liability": "Total liabilities", "equity": "Total equity",
}  # fmt: skip


class OutlineRow(NamedTuple):
    """An account, or a total of the rows above it."""

    name: str
    type: AccountType
    debit: int  # 1 if a rise in the row's figure is a debit, and −1 if it is a credit
    statement: str
    terms: tuple[str, ...] = ()  # the rows that a total adds up; empty for an account
    part: Role | None = None


class Outline:
    """The rows of a ledger's statements in display order, each total after the rows it adds up."""

    def __init__(self, accounts: list[LedgerAccount]) -> None:
        self.rows: dict[str, OutlineRow] = {}
        self.revenue: str | None = None
        self.profit: str | None = None
        self._taken = {account.label.casefold() for account in accounts}
        self._debits = {a.type: a.debit for a in reversed(accounts)}
        # For each section: the parts of the P&L (such as revenue) that its accounts belong to, or
        # their types (such as asset) if they are outside the P&L.
        self._groups = defaultdict[str, set[str]](set)
        for account in accounts:
            for section in account.sections:
                self._groups[section].add(account.part or account.type)
        self._profit_and_loss(accounts)
        self._balance_sheet(accounts)
        for account in (a for a in accounts if a.label not in self.rows):
            self._account(account, OTHERS)

    def _profit_and_loss(self, accounts: list[LedgerAccount]) -> None:
        roles = [role for role in _PARTS if any(a.part == role for a in accounts)]
        running: list[str] = []
        for role in roles:
            name, profit = _PARTS[role]
            part = [account for account in accounts if account.part == role]
            running.append(self._part(name, part, PROFIT_AND_LOSS))
            self.revenue = running[0] if role == "revenue" else self.revenue
            if profit == "EBITDA" and "depreciation" not in roles:
                profit = "Operating profit"
            if self.revenue and role != "revenue":
                profit = NET_PROFIT if role == roles[-1] else profit
                self.profit = self._total(profit, running, "income", PROFIT_AND_LOSS)
                running = [self.profit]

    def _balance_sheet(self, accounts: list[LedgerAccount]) -> None:
        totals = {}
        for type_, name in _SIDES.items():
            if side := [account for account in accounts if account.type == type_]:
                terms = self._sections(side, 0, BALANCE_SHEET)
                is_whole = len(terms) == 1 and self.rows[terms[0]].terms
                terms = list(self.rows.pop(terms[0]).terms) if is_whole else terms
                totals[type_] = self._total(name, terms, type_, BALANCE_SHEET)
        if {"liability", "equity"} <= totals.keys():
            claims = [totals["liability"], totals["equity"]]
            self._total("Total liabilities and equity", claims, "liability", BALANCE_SHEET)

    def _part(self, name: str, accounts: list[LedgerAccount], statement: str) -> str:
        """Add the rows of one part of the P&L, such as revenue, and return the name of its total.

        If the part has only one section or account, that row serves as the total.
        """
        terms = self._sections(accounts, 0, statement)
        if len(terms) == 1:
            return terms[0]
        return self._total(name, terms, _main_type(accounts), statement, accounts[0].part)

    def _sections(self, accounts: list[LedgerAccount], depth: int, statement: str) -> list[str]:
        """Add rows for the accounts, and for their sections at nesting level `depth` and deeper.

        Returns the names of the outermost rows added, which the caller's total adds up.
        """
        terms = []
        for (section, _), group in _grouped(accounts, lambda a: self._place(a, depth)).items():
            if not section:
                terms.append(self._account(group[0], statement))
                continue
            inner = self._sections(group, depth + 1, statement)
            is_repeat = len(inner) == 1 and (depth or inner[0].endswith(section))
            if not is_repeat:
                inner = [self._total(section, inner, _main_type(group), statement, group[0].part)]
            terms += inner
        return terms

    def _place(self, account: LedgerAccount, depth: int) -> tuple[str, str]:
        """The key by which to group an account with others at nesting level `depth`.

        It is (section, "") if the account is in a section at that level, and otherwise ("", label).
        A section that spans several parts of the P&L, such as "Trading account", is skipped.
        """
        path = [section for section in account.sections if len(self._groups[section]) == 1]
        if account.is_unmapped:
            path = [f"{UNMAPPED} {account.type} accounts"]
        return (path[depth], "") if depth < len(path) else ("", account.label)

    def _account(self, account: LedgerAccount, statement: str) -> str:
        label = account.label
        self.rows[label] = OutlineRow(
            label, account.type, account.debit, statement, (), account.part
        )
        return label

    def _total(
        self,
        name: str,
        terms: Iterable[str],
        type_: AccountType,
        statement: str,
        part: Role | None = None,
    ) -> str:
        while name.casefold() in self._taken:
            name = f"Total {name}"
        self._taken.add(name.casefold())
        debit = self._debits.get(type_, DEBITS[type_])
        self.rows[name] = OutlineRow(name, type_, debit, statement, tuple(terms), part)
        return name


def _grouped(
    accounts: list[LedgerAccount], key: Callable[[LedgerAccount], tuple[str, str]]
) -> dict[tuple[str, str], list[LedgerAccount]]:
    groups = defaultdict(list)
    for account in accounts:
        groups[key(account)].append(account)
    return groups


def _main_type(accounts: list[LedgerAccount]) -> AccountType:
    types = [account.type for account in accounts]
    return max(dict.fromkeys(types), key=lambda type_: (types.count(type_), type_ == "expense"))
