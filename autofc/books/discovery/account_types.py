"""Propose each line's sign convention and account type, such as asset or expense.

The type is inferred from the totals that include the line, or from the line's name.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from autofc.accounting import DEBITS, AccountType, claim_of
from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.directions import usual
from autofc.books.discovery.totals import Totals, totals_of
from autofc.books.draft import Draft
from autofc.proposals import Origin, Proposal, Sureness

_LIABILITIES = (words.LIABILITIES, words.PAYABLES, words.DEBT)
_ASSETS = (words.ASSETS, words.CASH, words.RECEIVABLES, words.INVENTORY, words.FIXED_ASSETS)
BY_NAME = "its name suggests it"
Guesses = Iterator[tuple[AccountType, str]]  # types with their reasons, the strongest first


def by_place_and_name(draft: Draft) -> Iterator[Proposal]:
    """Propose each line's possible account types, and its parent (the nearest total it is in)."""
    totals = totals_of(draft)
    yield from (Proposal(line, "parent", total) for line, total in totals.parents.items())
    for name in totals.lines:
        if name in draft.ledger.lines and draft.decision("type", name):
            continue
        for at, (type_, reason) in enumerate(_guesses(name, draft, totals)):
            origin: Origin = "name" if reason == BY_NAME else "layout"
            sure: Sureness = "doubtful" if (type_, reason) == ("expense", BY_NAME) else "likely"
            yield Proposal(
                name, "type", type_, claim_of("type", type_), reason, origin, -at, sure=sure
            )


def _guesses(name: str, draft: Draft, totals: Totals) -> Guesses:
    if totals.is_memo(name):
        yield "memo", "it is a statistic, not an accounting amount"
    guesses = _balance_guesses if draft.kind(name) == "balance" else _flow_guesses
    yield from guesses(name, draft, totals)


def _balance_guesses(name: str, draft: Draft, totals: Totals) -> Guesses:
    """Possible types of a balance: from the totals and section that hold it, then from its name.

    Only the name counts for equity, and for a total such as "Total assets".
    """
    by_name = _balance_type(draft.label(name))
    if not (by_name == "equity" or (name in totals.parts and _type_of_section(draft.label(name)))):
        for total in dict.fromkeys(totals.containing(name)):
            if side := draft.stated("type", total) or _type_of_section(draft.label(total)):
                yield side, f"it is a part of '{total}'"
        if (read := draft.dataset.series.get(name)) and (side := _type_of_section(read.section)):
            yield side, f"it stands under '{read.section}'"
    if by_name:
        yield by_name, BY_NAME


def _flow_guesses(name: str, draft: Draft, totals: Totals) -> Guesses:
    label, place = draft.label(name), totals.places.get(name)
    if sign := totals.signs_in_profit.get(name):
        actuals, is_bottom = totals.lines[name], name == totals.bottom_line
        # The line's whole history is used if its recent values are nil.
        effect = sign * (usual(actuals) or np.nansum(actuals.values))
        is_income = effect > 0 or is_bottom or words.PROFIT(label) or words.REVENUE(label)
        is_income = is_income and not (words.COST(label) and effect < 0)
        reason = "it is the bottom line" if is_bottom else f"by its sign in '{totals.bottom_line}'"
        yield "income" if is_income else "expense", reason
    if owner := draft.added.get(name):
        is_cash = draft.role(owner) == "cash" or words.CASH_FLOW(draft.label(owner))
        yield "cash_flow" if is_cash else "memo", f"it belongs to '{owner}'"
    lines = list(dict.fromkeys((name, *totals.containing(name))))
    if place and place.statement == "cash flow":
        yield "cash_flow", f"it belongs to '{place.heading}'"
    elif not (place and place.statement == "income"):
        flows = (line for line in lines if words.CASH_FLOW(draft.label(line)))
        yield from (("cash_flow", f"it belongs to '{line}'") for line in flows)
    if words.is_cost_name(label):
        yield "expense", BY_NAME
    for line in lines if draft.are_accounts else ():
        reason = BY_NAME if line == name else f"it is a part of '{line}'"
        if words.is_cost_name(text := draft.label(line)):
            yield "expense", reason
        elif words.REVENUE(text) or (line == name and words.PROFIT(text)):
            yield "income", reason


def signs(draft: Draft) -> Iterator[Proposal]:
    """Propose how each line is signed in the user's file, as (usual sign, debit sign).

    The usual sign is −1 for a line that is written negated, such as a cost shown as negative.
    The debit sign is 1 if a rise in the figure is a debit, and −1 if it is a credit.
    """
    totals, sums = totals_of(draft), defaultdict[str, float](float)
    types = {name: type_ for name, type_ in draft.values("type").items() if name in totals.lines}
    sizes = {name: usual(totals.lines[name]) for name in types if types[name] in DEBITS}
    for name, size in sizes.items():
        sums[types[name]] += size
    for name, size in sizes.items():
        type_, debit = types[name], DEBITS[types[name]]
        sign = -1 if size < 0 and type_ != "cash_flow" else 1
        sign = totals.signs_in_profit.get(name, sign) if type_ == "income" else sign
        # A balance takes its sign convention from the sum of all assets or of all liabilities. Its
        # own sign would mislead for a contra account, such as accumulated depreciation.
        side = -1 if (sums["liability" if debit < 0 else "asset"] or sums[type_]) < 0 else 1
        yield Proposal(name, "sign", (sign, debit * (sign if draft.kind(name) == "flow" else side)))


def _type_of_section(name: str) -> AccountType | None:
    """The account type that a total or section of this name gives its lines, if any."""
    if words.LIABILITIES(name):
        return "liability"
    if words.NET(name):
        return None
    return "equity" if words.EQUITY(name) else "asset" if words.ASSETS(name) else None


def _balance_type(name: str) -> AccountType | None:
    if words.NET(name) and not (words.EQUITY(name) or words.FIXED_ASSETS(name)):
        return None
    if any(owed(name) for owed in _LIABILITIES) and not words.RECEIVABLES(name):
        return "liability"
    return "equity" if words.EQUITY(name) else "asset" if any(h(name) for h in _ASSETS) else None
