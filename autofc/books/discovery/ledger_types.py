"""Give each account of a ledger its type and its place in the P&L: by its sections, or by name."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Literal, NamedTuple

from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.vocabulary import Words
from autofc.books.lines import KIND_OF_TYPE, AccountType, Sureness
from autofc.series import Kind

Role = Literal["revenue", "direct", "operating", "depreciation", "other", "tax", ""]
_HELD = Words(
    r"bank$|bank (account|acct)|savings|undeposited|clients?$|original cost|at cost",
    r"accumulated (dep|amort)|allowance for|trucks?$|machinery$|buildings?$|land\b|computers?$",
)
_OWED = Words(r"credit card|mastercard|visa$|amex|vat\b|tva\b|gst\b|paye\b|unearned|umsatzsteuer")
_OWNED = Words(r"capital$|reserves?$|drawings|owners?\b|dividends? (paid|declared)|stock$|kapital$")
_EARNED = Words(
    r"income\b|gains?\b|fees? (billed|earned)|produits|grants?\b|donations", inside="ertrag"
)
_SPENT = Words(
    r"cost of|materials?\b|labou?r|pension|bonus|travel|insurance|repairs?|maintenance|fuel|legal",
    r"telephone|supplies|amorti|interest$|training|audit|rental$|meals|achats|loyer|postage",
    inside="miete|gehalt|lohn",
)
_IN_PROFIT = Words(
    r"p ?(&|and|n) ?l\b|profit (and|&|or) loss|income statement|trading|operating|guv"
)
_ROLES: tuple[tuple[Role, Callable[[str], bool]], ...] = (
    (
        "tax",
        Words(
            r"(income|corporat\w+) tax(es)?( expense| charge)?$|^tax(ation|es)?( expense| charge)?$"
        ),
    ),
    (
        "other",
        Words(
            r"^other (income|expenses?)$|non ?operating|financ(e|ial|ing)\b|interest|exceptional"
        ),
    ),
    ("depreciation", Words(r"depreciation|amorti", inside="abschreib")),
    (
        "direct",
        Words(
            r"cost of (sales|goods|rev|serv)|cogs|direct (cost|mat|lab|exp)",
            r"^purchases|^materials|manufacturing",
        ),
    ),
    (
        "operating",
        Words(r"operating (exp|cost)|overheads?$|opex|administrat|sg ?& ?a|staff|payroll"),
    ),
    ("revenue", words.REVENUE),
)


class Described(NamedTuple):
    """All that the input and the config say of an account."""

    code: str
    name: str
    sections: tuple[str, ...]
    stated: AccountType | None
    kind: Kind | None  # This is what a trial balance, or a chart's heading, shows it to be.
    side: int  # It usually holds a debit if this is 1, and a credit if −1; 0 if signs do not tell.


class Typed(NamedTuple):
    type: AccountType
    reason: str  # This is empty if the config gives the type.
    sure: Sureness = "likely"
    role: Role = ""


def type_by_name(name: str, kind: Kind | None = None) -> AccountType | None:
    """What the name of an account or a section says; None if nothing, or two things."""
    is_held = _HELD(name) or words.is_balance_name(name) or _OWED(name) or _OWNED(name)
    is_held = is_held or (words.FIXED_ASSETS(name) and not (words.ACTIVITY(name) or _SPENT(name)))
    if kind == "balance" or (is_held and kind is None):
        is_owed = any(test(name) for test in (words.LIABILITIES, words.PAYABLES, words.DEBT, _OWED))
        is_owed = is_owed and not words.RECEIVABLES(name)
        is_owned = words.EQUITY(name) or (_OWNED(name) and not words.INVENTORY(name))
        if is_owed or is_owned:
            return (
                None
                if words.LIABILITIES(name) and is_owned
                else "liability"
                if is_owed
                else "equity"
            )
        assets = words.ASSETS, words.CASH, words.RECEIVABLES, words.INVENTORY, words.FIXED_ASSETS
        return "asset" if any(test(name) for test in (*assets, _HELD)) else None
    if _IN_PROFIT(name) and not (words.COST(name) or words.REVENUE(name)):
        return None
    is_earned = words.REVENUE(name) or (_EARNED(name) and not words.COST(name))
    return (
        "income" if is_earned else "expense" if words.is_cost_name(name) or _SPENT(name) else None
    )


def _kind_of(account: Described) -> Kind | None:
    """The statement that the widest telling section puts an account in."""
    for section in account.sections:
        if type_ := type_by_name(section):
            return KIND_OF_TYPE[type_]
        if words.BALANCE_SHEET(section) or words.LIABILITIES(section):
            return "balance"
        if _IN_PROFIT(section) or _role_of(section):
            return "flow"
    return account.kind


def _own_type(account: Described) -> Typed | None:
    if account.stated:
        return Typed(account.stated, "", "certain")
    kind = _kind_of(account)
    for section in account.sections:
        if type_ := type_by_name(section, kind):
            return Typed(type_, f"it stands under '{section}'", "certain")
    name = account.name.partition(":")[0]  # A sub-account has its parent's type.
    type_ = type_by_name(name, kind)
    # Labour or rent that holds credits is sold, and not bought.
    is_sold = type_ == "expense" and account.side < 0 and not (words.COST(name) or account.sections)
    return Typed(type_, "its name suggests it") if type_ and not is_sold else None


def typed_accounts(accounts: Mapping[str, Described]) -> dict[str, Typed]:
    """An account that says nothing of itself goes by its family, and then by its side."""
    found = {label: typed for label, account in accounts.items() if (typed := _own_type(account))}
    families = defaultdict[str, Counter[AccountType]](Counter)
    for label, typed in found.items():
        for family in _families(accounts[label]):
            families[family][typed.type] += 1
    for label, account in accounts.items():
        found[label] = found.get(label) or _by_family(account, families) or _by_side(account)
    return {
        label: found[label]._replace(role=_role(account, found[label].type))
        for label, account in accounts.items()
    }


def _families(account: Described) -> list[str]:
    """An account's narrowest section, its parent account, and its class of codes."""
    parent = account.name.partition(":")[0]
    by_code = (
        [f"codes like {account.code[0]}{'x' * (len(account.code) - 1)}"] if account.code else []
    )
    return [f"'{name}'" for name in (*account.sections[-1:], parent) if name] + by_code


def _by_family(account: Described, families: Mapping[str, Counter[AccountType]]) -> Typed | None:
    kind = _kind_of(account)
    for family in _families(account)[: 1 if account.sections else None]:
        for type_, count in families.get(family, Counter()).most_common(1):
            is_plain = 3 * count > 2 * families[family].total()
            # Sales of goods and their cost may share a family, and only the side parts them.
            is_contrary = (
                account.side == {"income": 1, "expense": -1}.get(type_) and not account.sections
            )
            if is_plain and kind in (None, KIND_OF_TYPE.get(type_)) and not is_contrary:
                return Typed(type_, f"so are the other accounts of {family}")
    return None


def _by_side(account: Described) -> Typed:
    kind = _kind_of(account)
    if not account.side or (account.sections and not kind):
        return Typed("unknown", "nothing tells its type", "doubtful")
    types: tuple[AccountType, ...] = (
        ("asset", "liability") if kind == "balance" else ("expense", "income")
    )
    reason = f"it holds {'debits' if account.side > 0 else 'credits'}"
    return Typed(types[account.side < 0], reason, "likely" if kind else "doubtful")


def _role_of(name: str) -> Role:
    roles = [role for role, test in _ROLES if test(name)]
    is_both = roles[:1] == ["other"] and "tax" in name.lower()  # "Interest and tax" tells nothing.
    return roles[0] if roles and not is_both else ""


def _role(account: Described, type_: AccountType) -> Role:
    """The widest section with a telling name decides, and failing one the account's own name."""
    if type_ not in ("income", "expense"):
        return ""
    names: Iterable[str] = account.sections or account.name.split(":")[:1]
    roles = (role for role in map(_role_of, names) if role)
    allowed = (r for r in roles if r == "other" or (r == "revenue") == (type_ == "income"))
    return next(allowed, "revenue" if type_ == "income" else "operating")
