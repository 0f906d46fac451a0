"""Give each line a role, such as cash or cost of sales. Later stages use roles, not names."""

from collections.abc import Callable, Iterator

from autofc.accounting import AccountType, Role, claim_of
from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.totals import totals_of
from autofc.books.discovery.vocabulary import Words
from autofc.books.draft import Draft
from autofc.proposals import Proposal

Rules = tuple[tuple[Role, Callable[[str], object]], ...]  # (role, name test), strongest first
_BANK = Words(
    r"^bank\b|savings( account)?$|deposit account|paypal",
    unless=Words(r"loan|overdraft|borrow|debt|premises|guarantee"),
)
_INVESTED = Words(r"goodwill|intangible|investments?\b|non ?current assets|vans\b")
_DEPRECIATION = Words(r"depreciation|amorti|d ?& ?a\b", inside="abschreib")
_INTEREST = Words(r"interest|financ", inside="zins")
_NOT_OF_TRADING = Words(r"impairment|dividend|exchange|fx\b|other$")
_COST_OF_SALES = Words(
    r"cost of|cogs|co[sp]$|direct cost|materials?\b|purchases|achats|cout des", inside="wareneins"
)
_FINANCING = Words(
    r"loans?\b|debt|borrow|draw|bonds?\b|issu(e|ed|es|ance)\b|buy ?back|repurchase|equity|repa[iy]",
    r"dividend|acquisition|disposal|capital (raise|contribution|injection)",
    inside="darlehen|kapitalerh",
)
_SHARES = Words(r"shares\b|share ?count|s/o\b|shs\b|(diluted|basic)$", unless=words.PER_SHARE)
_PEOPLE = Words(r"head ?count|ftes?\b|employees|heads\b|staff (count|number)|workforce")
_VOLUME = Words(r"units\b|volumes?\b|quantity|tonnes|deliveries|shipments", unless=words.COST)


def _of_trading(test: Words) -> Callable[[str], bool]:
    """Wrap a test of line names so that it accepts only working-capital items.

    It then rejects names that mention tax, interest, debt and the like, such as "Tax payable".
    """
    others = _DEPRECIATION, _INTEREST, words.TAX, _NOT_OF_TRADING, words.DEBT
    return lambda name: test(name) and not any(other(name) for other in others)


_OF_BALANCES: Rules = (
    ("retained_earnings", words.RETAINED),
    ("cash", words.CASH | _BANK),
    ("debt", words.DEBT),
    ("receivables", _of_trading(words.RECEIVABLES)),
    ("inventory", _of_trading(words.INVENTORY)),
    ("payables", _of_trading(words.PAYABLES)),
    ("fixed_assets", words.FIXED_ASSETS | _INVESTED),
)
_BY_TYPE: dict[AccountType, Rules] = {
    "income": (("profit", words.PROFIT), ("revenue", words.REVENUE), ("interest", _INTEREST)),
    "expense": (
        ("depreciation", _DEPRECIATION),
        ("interest", _INTEREST),
        ("tax", words.TAX),
        ("other", _NOT_OF_TRADING),
        ("cost_of_sales", _COST_OF_SALES),
    ),
    "cash_flow": (("financing", _FINANCING),),
    "memo": (("share_count", _SHARES), ("headcount", _PEOPLE), ("price", words.PRICE)),
    "unknown": (("price", words.PRICE), ("volume", _VOLUME)),
    # An asset never has the role of debt: a loan among the assets is money lent, not borrowed.
    "asset": tuple(rule for rule in _OF_BALANCES if rule[0] != "debt"),
    "liability": _OF_BALANCES,
    "equity": _OF_BALANCES,
}


def roles_by_name(label: str, type_: AccountType) -> list[Role]:
    """The roles that a name suggests for a line of this type, the likeliest first."""
    return [role for role, test in _BY_TYPE[type_] if test(label)]


def proposed_role(name: str, role: Role, reason: str, rank: int) -> Proposal:
    """Propose a role for a line.

    The default roles, "operating_cost" and "other", get no `claim` text, so the user is not told.
    """
    claim = claim_of("role", role) * (role not in ("operating_cost", "other"))
    return Proposal(name, "role", role, claim, reason, "name", rank)


def _by_name(draft: Draft, name: str, type_: AccountType) -> Iterator[Proposal]:
    for at, role in enumerate(roles_by_name(draft.label(name), type_)):
        yield proposed_role(name, role, "its name suggests it", -at)


def of_balances(draft: Draft) -> Iterator[Proposal]:
    """Propose roles, such as cash or debt, for balance lines from their names alone.

    Account types are not known yet: these roles are needed earlier, to find the formulas that link
    the financial statements.
    """
    for name in (*draft.choices, *draft.assumptions, *draft.derived):
        if draft.kind(name) == "balance" and not draft.is_memo(name):
            yield from _by_name(draft, name, "liability")


def by_type(draft: Draft) -> Iterator[Proposal]:
    """Propose the roles that depend on a line's type. A cost defaults to an operating cost."""
    totals = totals_of(draft)
    for name in totals.lines if draft.are_accounts or totals.parts else draft.values("type"):
        type_ = draft.type(name)
        if (type_, draft.role(name)) == ("asset", "debt"):
            roles_left: list[Role] = [*roles_by_name(draft.label(name), type_), "other"]
            yield proposed_role(name, roles_left[0], "it is an asset", 1)
        elif name not in draft.ledger.lines and (type_ == "memo" or draft.kind(name) != "balance"):
            is_a_ratio = name in draft.derived and draft.kind(name) == "rate"
            roles = list(_by_name(draft, name, type_))
            yield from (each for each in roles if each.value == "price" or not is_a_ratio)
            if type_ == "expense":
                yield proposed_role(name, "operating_cost", "", -len(roles))
            elif name == totals.bottom_line and totals.signs_in_profit:
                yield proposed_role(name, "profit", "it is the bottom line", 1)
