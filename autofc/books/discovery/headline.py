"""Identify the headline lines, which reports show first: revenue, profit and cash."""

from collections.abc import Callable, Iterator
from itertools import takewhile

import numpy as np

from autofc.accounting import claim_of
from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.directions import usual
from autofc.books.discovery.totals import Totals, totals_of
from autofc.books.draft import Draft
from autofc.books.graph import Derived, sum_text
from autofc.formulas.expression import sum_of
from autofc.proposals import BOOKS, STATED, Proposal

TOTAL_CASH = "Total cash"


def earnings(draft: Draft) -> Iterator[Proposal]:
    """Propose which lines are the headline revenue and profit.

    A line whose `role` in the config is revenue or profit is preferred to the line found here. The
    exception is a revenue line that is only a component of the revenue found.
    """
    totals = totals_of(draft)
    is_sought = not draft.ledger.rows and (draft.are_accounts or totals.parts)
    revenue, profit = _revenue_and_profit(draft, totals) if is_sought else draft.headline[:2]
    for role, found in (("revenue", revenue), ("profit", profit)):
        if found and draft.stated("role", found) in (None, role):
            yield Proposal(BOOKS, role, found)
        parts = draft.graph.upstream(found) if found and role == "revenue" else ()
        for name in (n for n in draft.values("role") if draft.stated("role", n) == role):
            if name in totals.lines and name not in parts:
                yield Proposal(
                    BOOKS, role, name, rank=STATED, weight=abs(usual(totals.lines[name]))
                )
    if is_sought:
        yield Proposal(BOOKS, "bottom_line", totals.bottom_line)


def _revenue_and_profit(draft: Draft, totals: Totals) -> tuple[str | None, str | None]:
    label, in_profit = draft.label, totals.signs_in_profit

    def largest(test: Callable[[str], object]) -> str | None:
        lines = (name for name in totals.lines if draft.type(name) == "income" and test(name))
        return max(lines, key=lambda name: abs(usual(totals.lines[name])), default=None)

    def is_revenue(name: str) -> bool:
        is_all_income = all(draft.type(part) == "income" for part in totals.parts.get(name, ()))
        is_open = name in in_profit and name != profit and not words.PROFIT(label(name))
        return is_open and (is_all_income or words.REVENUE(label(name)))

    profit = totals.bottom_line if in_profit else None
    if not (profit and words.NET_PROFIT(profit)):
        profit = largest(lambda n: words.NET_PROFIT(label(n)) and n not in in_profit) or profit
    tests = (lambda n: words.ALL_REVENUE(label(n)), is_revenue, lambda n: words.REVENUE(label(n)))
    return next(filter(None, map(largest, tests)), None), profit


def cash(draft: Draft) -> Iterator[Proposal]:
    """Propose which lines are cash accounts, which is the main one, and which is their total.

    If several accounts have no total in the input, a new line is proposed for it.
    """
    totals = totals_of(draft)
    if not (accounts := _cash_accounts(draft, totals)):
        return

    def preference(name: str) -> tuple[bool, float]:
        return _moves_by_flows(draft, name), np.nansum(np.abs(np.diff(totals.lines[name].values)))

    yield Proposal(BOOKS, "bank", max(accounts, key=preference))
    yield Proposal(BOOKS, "cash accounts", accounts)
    sums = (name for name in totals.parts if set(draft.graph.inputs[name]) == set(accounts))
    if total := accounts[0] if len(accounts) == 1 else next(sums, None):
        yield Proposal(BOOKS, "cash", total)
        return
    taken, total = {name.casefold() for name in totals.lines}, TOTAL_CASH
    while total.casefold() in taken:
        total += " (all accounts)"
    signs, reason = dict.fromkeys(accounts, 1), "it adds up the cash accounts"
    line = Derived(sum_of(signs), sum_text(signs))
    yield Proposal(BOOKS, "cash", total)
    yield Proposal(total, "definition", line, f"= {line.text}", reason)
    yield Proposal(total, "sign", draft.value("sign", accounts[0], (1, 1)))
    for field, value in (("kind", "balance"), ("type", "asset"), ("role", "cash")):
        yield Proposal(total, field, value, claim_of(field, value), reason)


def _cash_accounts(draft: Draft, totals: Totals) -> list[str]:
    """The cash accounts to add up. If several statements show cash, one statement's are used."""
    held = [n for n in totals.lines if (draft.role(n), draft.type(n)) == ("cash", "asset")]
    if draft.ledger.rows:
        whole = {row.name for row in draft.ledger.rows if not row.statement.member}
        return [name for name in held if name in whole and not draft.ledger.lines[name]]
    held = [name for name in held if name not in draft.ledger.of_members]
    stated = [name for name in held if draft.stated("role", name)]
    if not (stated or (held and (draft.are_accounts or totals.parts))):
        return []
    first = min(stated or held, key=lambda name: not _moves_by_flows(draft, name))
    if parent := totals.parents.get(first):
        beside = list(draft.graph.inputs[parent])
    else:
        names = list(totals.lines)
        runs = names[names.index(first) :], names[: names.index(first)][::-1]
        beside = [
            n for run in runs for n in takewhile(held.__contains__, run) if n not in draft.derived
        ]
    accounts = [name for name in held if name == first or name in beside or name in stated]
    inside = {line for name in accounts for line in totals.parts.get(name, ())}
    return [name for name in accounts if name not in inside]


def _moves_by_flows(draft: Draft, name: str) -> bool:
    return any(draft.kind(line) == "flow" for line in draft.graph.upstream(name))
