"""Give each account of a ledger its type and its place in the P&L: by its sections, or by name."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from autofc.accounting import KIND_OF_TYPE, AccountType, Role, claim_of
from autofc.arrays import Floats
from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.roles import roles_by_name
from autofc.books.discovery.vocabulary import Words
from autofc.books.draft import Draft, cached_until_changed, ledger_accounts
from autofc.proposals import Origin, Proposal, Sureness
from autofc.reading.contents import ReadSeries
from autofc.series import JOIN, Kind

# The rank of each kind of evidence for an account's type, from weakest to strongest.
BY_SIDE, BY_FAMILY, BY_NAME, BY_BALANCES, BY_SECTION = range(1, 6)
_ASSET = Words(
    r"bank$|bank (account|acct)|savings|undeposited|clients?$|original cost|at cost",
    r"accumulated (dep|amort)|allowance for|trucks?$|machinery$|buildings?$|land\b|computers?$",
)
_LIABILITY = Words(
    r"credit card|mastercard|visa$|amex|vat\b|tva\b|gst\b|paye\b|unearned|umsatzsteuer"
)
_EQUITY = Words(
    r"capital$|reserves?$|drawings|owners?\b|dividends? (paid|declared)|stock$|kapital$"
)
_INCOME = Words(
    r"income\b|gains?\b|fees? (billed|earned)|produits|grants?\b|donations", inside="ertrag"
)
_COST = Words(
    r"cost of|materials?\b|labou?r|pension|bonus|travel|insurance|repairs?|maintenance|fuel|legal",
    r"telephone|supplies|amorti|interest$|training|audit|rental$|meals|achats|loyer|postage",
    inside="miete|gehalt|lohn",
)
_IN_PROFIT = Words(
    r"p ?(&|and|n) ?l\b|profit (and|&|or) loss|income statement|trading|operating|guv"
)
_CONTRA = Words(r"accumulated|allowance|provision|depreciation|amorti|impairment|doubtful|write")
_TAX = Words(
    r"(income|corporat\w+) tax(es)?( expense| charge)?$|^tax(ation|es)?( expense| charge)?$"
)
_OTHER = Words(
    r"^other (income|expenses?)$|non ?operating|financ(e|ial|ing)\b|interest|exceptional"
)
_DIRECT = Words(
    r"cost of (sales|goods|rev|serv)|cogs|direct (cost|mat|lab|exp)",
    r"^purchases|^materials|manufacturing",
)
_OPERATING = Words(r"operating (exp|cost)|overheads?$|opex|administrat|sg ?& ?a|staff|payroll")
_PARTS: dict[Role, Callable[[str], bool]] = {
    "tax": _TAX,
    "other": _OTHER,
    "depreciation": Words(r"depreciation|amorti", inside="abschreib"),
    "cost_of_sales": _DIRECT,
    "operating_cost": _OPERATING,
    "revenue": words.REVENUE,
}


class Described(NamedTuple):
    """All that the input and the config say of an account."""

    code: str
    name: str
    sections: tuple[str, ...]
    # Whether the account is a flow or a balance, if a trial balance or the headings of the chart of
    # accounts show that.
    kind: Kind | None
    # 1 if the account's figures add up to a debit, −1 if to a credit, and 0 if the file does not
    # mark debits and credits by sign.
    side: int
    held: int  # 1 if the balance is always a debit, −1 if always a credit, 0 if mixed or unknown


def type_by_name(name: str, kind: Kind | None = None) -> AccountType | None:
    """The type that an account's or a section's name implies; None if it is unclear."""
    is_balance = _ASSET(name) or words.is_balance_name(name) or _LIABILITY(name) or _EQUITY(name)
    is_balance = is_balance or (
        words.FIXED_ASSETS(name) and not (words.ACTIVITY(name) or _COST(name))
    )
    if kind == "balance" or (is_balance and kind is None):
        is_owed = any(
            test(name) for test in (words.LIABILITIES, words.PAYABLES, words.DEBT, _LIABILITY)
        )
        is_owed = is_owed and not words.RECEIVABLES(name)
        is_equity = words.EQUITY(name) or (_EQUITY(name) and not words.INVENTORY(name))
        if words.LIABILITIES(name) and is_equity:
            return None
        if is_owed or is_equity:
            return "liability" if is_owed else "equity"
        assets = words.ASSETS, words.CASH, words.RECEIVABLES, words.INVENTORY, words.FIXED_ASSETS
        return "asset" if any(test(name) for test in (*assets, _ASSET)) else None
    if _IN_PROFIT(name) and not (words.COST(name) or words.REVENUE(name)):
        return None
    is_earned = words.REVENUE(name) or (_INCOME(name) and not words.COST(name))
    return "income" if is_earned else "expense" if words.is_cost_name(name) or _COST(name) else None


def _kind_of(account: Described) -> Kind | None:
    """Whether an account is a flow or a balance; None if that is unknown.

    The outermost section whose name gives a clue decides. If none does, `account.kind` is used.
    """
    for section in account.sections:
        if type_ := type_by_name(section):
            return KIND_OF_TYPE[type_]
        if words.BALANCE_SHEET(section) or words.LIABILITIES(section):
            return "balance"
        if _IN_PROFIT(section) or _part_named(section):
            return "flow"
    return account.kind


@cached_until_changed("account kind")
def described_accounts(draft: Draft) -> dict[str, Described]:
    accounts, chart = ledger_accounts(draft), draft.brief.dataset.chart
    sums = {
        label: sum(np.nansum(r.series.values) for r in reads) for label, reads in accounts.items()
    }
    debit = _debit_sign(accounts, sums)
    facts = {label: account for label, reads in accounts.items() if (account := reads[0].account)}
    has_sections = any(type_by_name(text) for each in facts.values() for text in each.sections)
    is_of_profit = chart and any("p&l" in text.lower().replace(" ", "") for text in chart.headings)
    described = {}
    for label, account in facts.items():
        entry, balances = account.chart_entry, [r.balances for r in accounts[label] if r.balances]
        kinds = {each.kind for each in balances} - {None}
        kind = "flow" if "flow" in kinds else next(iter(kinds), None)
        kind = kind or ("flow" if entry and entry.sections and is_of_profit else None)
        sides = {
            np.sign(x) for b in balances if not b.is_given for x in np.nan_to_num(b.closing.values)
        }
        described[label] = Described(
            account.code,
            label.removeprefix(account.code + JOIN),
            entry.sections if entry else account.sections if has_sections else (),
            draft.value("account kind", label) or kind,
            debit * (1 if sums[label] >= 0 else -1),
            debit * int(sum(sides)) * account.has_opening,
        )
    return described


def _debit_sign(accounts: Mapping[str, list[ReadSeries]], sums: Mapping[str, float]) -> int:
    """1 if the file shows debits as positive, −1 if as negative, or 0 if that is unknown."""
    named = defaultdict[AccountType | None, float](float)
    for label, (read, *_) in accounts.items():
        if read.account and read.account.is_netted:
            return 1
        named[type_by_name(read.account.name if read.account else "")] += sums[label]
    return int(np.sign(named["expense"])) if named["income"] * named["expense"] < 0 else 0


def _proposal(
    label: str,
    type_: AccountType,
    reason: str,
    origin: Origin,
    rank: int,
    sure: Sureness = "likely",
) -> Proposal:
    return Proposal(
        label, "account type", type_, claim_of("type", type_), reason, origin, rank, 0, sure
    )


def types_by_account(draft: Draft) -> Iterator[Proposal]:
    """Propose each account's type from its sections, its name, and its debit or credit balance."""
    for label, account in described_accounts(draft).items():
        kind = _kind_of(account)
        for section in account.sections:
            if type_ := type_by_name(section, kind):
                yield _proposal(
                    label, type_, f"it stands under '{section}'", "chart", BY_SECTION, "certain"
                )
        name = account.name.partition(":")[0]  # A sub-account has its parent's type.
        type_ = type_by_name(name, kind)
        # An account with a name such as Labour or Rent is income, not a cost, if it is in credit.
        is_sold = (
            type_ == "expense" and account.side < 0 and not (words.COST(name) or account.sections)
        )
        if type_ and not is_sold:
            yield _proposal(label, type_, "its name suggests it", "name", BY_NAME)
        # An overdrawn bank account, or a contra account such as accumulated depreciation, is still
        # an asset although its balance is a credit.
        is_contra = _CONTRA(account.name) or {"cash", "fixed_assets"} & {
            *roles_by_name(name, "asset")
        }
        if (type_, account.held) == ("liability", 1):
            yield _proposal(label, "asset", "its balance is always a debit", "figures", BY_BALANCES)
        elif (type_, account.held) == ("asset", -1) and not is_contra:
            yield _proposal(
                label, "liability", "its balance is always a credit", "figures", BY_BALANCES
            )


def types_by_family(draft: Draft) -> Iterator[Proposal]:
    """Propose a type for each account that has none yet.

    The type is that of most accounts with the same section, parent or code range. Failing that, it
    depends on whether the account is in debit or in credit.
    """
    accounts, families = described_accounts(draft), defaultdict[str, Counter[AccountType]](Counter)
    for label, type_ in draft.values("account type").items():
        for family in _families(accounts[label]):
            families[family][type_] += 1
    untyped = [label for label in accounts if not draft.decision("account type", label)]
    transfers = set(_offsetting_the_profit(untyped, draft))
    for label in (label for label in untyped if label not in transfers):
        yield from _by_family(label, accounts[label], families)
        yield from _by_side(label, accounts[label])


def _offsetting_the_profit(labels: list[str], draft: Draft) -> Iterator[str]:
    """Yield the accounts among `labels` that transfer each period's profit out of the P&L.

    Their figures equal the profit, so treating them as costs would reduce the profit to zero.
    """
    accounts, types = ledger_accounts(draft), draft.values("account type")
    flows = [r for name in types if KIND_OF_TYPE.get(types[name]) == "flow" for r in accounts[name]]
    if not (labels and flows):
        return
    periods = range(flows[0].series.start, flows[0].series.last + 1)

    def total(reads: list[ReadSeries]) -> Floats:
        return np.nansum([read.series.at(periods) for read in reads], axis=0)

    if (profit := -total(flows)).any():
        yield from (label for label in labels if np.allclose(total(accounts[label]), profit))


def _families(account: Described) -> list[str]:
    """The groups that an account is in: its innermost section, its parent, and its code range."""
    parent = account.name.partition(":")[0]
    by_code = (
        [f"codes like {account.code[0]}{'x' * (len(account.code) - 1)}"] if account.code else []
    )
    return [f"'{name}'" for name in (*account.sections[-1:], parent) if name] + by_code


def _by_family(
    label: str, account: Described, families: Mapping[str, Counter[AccountType]]
) -> Iterator[Proposal]:
    kind = _kind_of(account)
    for family in _families(account)[: 1 if account.sections else None]:
        for type_, count in families.get(family, Counter()).most_common(1):
            is_plain = 3 * count > 2 * families[family].total()
            # Sales and cost of sales may share a parent or a code range. So an account in debit
            # does not become income like its neighbours, nor one in credit an expense.
            is_contrary = (
                account.side == {"income": 1, "expense": -1}.get(type_) and not account.sections
            )
            if is_plain and kind in (None, KIND_OF_TYPE.get(type_)) and not is_contrary:
                reason = f"so are the other accounts of {family}"
                yield _proposal(label, type_, reason, "layout", BY_FAMILY)


def _by_side(label: str, account: Described) -> Iterator[Proposal]:
    kind = _kind_of(account)
    if account.side and (kind or not account.sections):
        types: tuple[AccountType, ...] = (
            ("asset", "liability") if kind == "balance" else ("expense", "income")
        )
        reason = f"it holds {'debits' if account.side > 0 else 'credits'}"
        sure: Sureness = "likely" if kind else "doubtful"
        typed = _proposal(label, types[account.side < 0], reason, "figures", BY_SIDE, sure)
        yield typed._replace(doubt=0.0 if kind else 0.3)


def _part_named(name: str) -> Role | None:
    parts = [part for part, test in _PARTS.items() if test(name)]
    is_both = parts[:1] == ["other"] and "tax" in name.lower()  # as in "Interest and tax"
    return parts[0] if parts and not is_both else None


def part_of_profit(account: Described, type_: AccountType, stated: Role | None) -> Role | None:
    """The part of the P&L that an account belongs to, such as revenue, cost of sales or tax.

    A `stated` role decides if there is one. Otherwise the names of the account's sections do, or
    its own name if it is in no section. None if the account is neither income nor an expense.
    """
    if type_ not in ("income", "expense"):
        return None
    if stated:
        return stated if stated in _PARTS else "other"
    names: Iterable[str] = account.sections or account.name.split(":")[:1]
    parts = filter(None, map(_part_named, names))
    allowed = (p for p in parts if p == "other" or (p == "revenue") == (type_ == "income"))
    return next(allowed, "revenue" if type_ == "income" else "operating_cost")
