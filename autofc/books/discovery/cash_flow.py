"""Derive a cash flow statement by the indirect method, from the P&L and the balance sheet."""

from autofc.books.derived_histories import actuals_of
from autofc.books.draft import Draft
from autofc.books.graph import Derived, rate_name, text_of
from autofc.books.ledger.outline import BALANCE_SHEET, PROFIT_AND_LOSS
from autofc.books.ledger.translation import RESERVE
from autofc.formulas.expression import (
    Expression,
    Previous,
    Product,
    Reference,
    Sum,
    multiples_of,
    renamed,
    sum_of,
)
from autofc.proposals import Proposal

Terms = list[tuple[int, Expression]]
SECTIONS = ("Operating", "Investing", "Financing")
EXCHANGE = "Effect of exchange rates"
DERIVED = "it is derived from the P&L and the balance sheet"


def indirect(draft: Draft) -> list[Proposal]:
    """Propose the lines of an indirect cash flow statement that adds up to the change in cash."""
    profit, bank = draft.headline.profit, draft.headline.bank
    if draft.config.structure != "auto" or not (profit and bank):
        return []
    is_a_group = bool(draft.ledger.rows and draft.ledger.copies)
    others = _non_cash_group_balances(draft) if is_a_group else _non_cash_balances(draft, bank)
    if "cash_flow" in draft.values("type").values() or not others:
        return []
    formulas, proposals = _formulas(draft, profit, others), []
    if {name.casefold() for name in formulas} & {name.casefold() for name in draft.graph.kinds}:
        return []
    # Add "(derived)" to a new line's name if an unused input row, such as an empty cash flow line,
    # already has that name.
    names = {name: f"{name} (derived)" for name in formulas if name in draft.dataset.series}
    for name, written in formulas.items():
        line, formula = names.get(name, name), renamed(written, names)
        proposals.append(Proposal(line, "definition", Derived(formula, text_of(formula))))
        proposals.append(Proposal(line, "type", "cash_flow", "A cash flow", DERIVED))
    actuals = actuals_of(draft.with_proposals(proposals))
    return proposals if all(len(actuals[each.line].values) for each in proposals) else []


def _non_cash_balances(draft: Draft, bank: str) -> dict[str, int]:
    """Map the non-cash balance sheet lines to the signs with which they add up to cash.

    The result is empty unless some total equates assets with liabilities and equity.
    """
    cash, (_, debit) = draft.value("cash accounts"), draft.value("sign", bank, (1, 1))
    for name, line in draft.graph.derived.items():
        signs = {**(line.parts or {}), name: -1}
        types = {draft.type(part) for part, sign in signs.items() if sign}
        is_sheet = draft.kind(name) == "balance" and {"asset", "equity"} <= types
        if is_sheet and abs(signs.get(bank, 0)) == 1:
            return {p: -signs[bank] * debit * n for p, n in signs.items() if n and p not in cash}
    return {}


def _accounts_of_the_group(draft: Draft) -> dict[str, int]:
    """Map each P&L and balance sheet account to 1 if its rise is a debit, or −1 if a credit."""
    ledger, shown = draft.ledger, (PROFIT_AND_LOSS, BALANCE_SHEET)
    whole = (r.name for r in ledger.rows if not r.statement.member and r.statement.name in shown)
    return {n: draft.value("sign", n, (1, 0))[1] for n in whole if not ledger.lines[n]}


def _non_cash_group_balances(draft: Draft) -> dict[str, int]:
    """Map the consolidated non-cash balances to the signs with which they add up to cash.

    The currency translation reserve is left out. The result is empty unless the ledger balances.
    """
    skipped = (*draft.value("cash accounts"), RESERVE)
    accounts = _accounts_of_the_group(draft).items() if draft.ledger.is_balanced else ()
    return {n: -debit for n, debit in accounts if draft.kind(n) == "balance" and n not in skipped}


def _exchange_effect(draft: Draft, name: str, sign: int) -> Terms:
    """The terms for the part of a balance's change that is due to exchange rates, not cash flow."""
    line, terms = draft.graph.derived.get(name), Terms()
    for cell, multiple in ((line and multiples_of(line.expression)) or {}).items():
        if source := draft.ledger.translations.get(cell):
            rate = Reference(rate_name(source.currency, "average"))
            at_average = Product(((1, Sum(tuple(_change(source.local, 1)))), (1, rate)))
            terms += [*_change(cell, sign * multiple), (-sign * multiple, at_average)]
    return terms


def _change(name: str, sign: int) -> Terms:
    return [(sign, Reference(name)), (-sign, Previous(Reference(name)))]


def _depreciation_terms(draft: Draft, profit: str, sign: int) -> Terms:
    """The formula terms that add depreciation back to profit.

    `sign` is −1 if the line `profit` shows a profit as a negative number, and otherwise 1.
    """
    if draft.ledger.rows and draft.ledger.copies:
        parts = {name: -sign * debit for name, debit in _accounts_of_the_group(draft).items()}
    else:
        parts = (profit in draft.derived and draft.graph.derived[profit].parts) or {}
    return [(-sign * n, Reference(x)) for x, n in parts.items() if draft.role(x) == "depreciation"]


def _formulas(draft: Draft, profit: str, others: dict[str, int]) -> dict[str, Expression]:
    earned = draft.value("sign", profit, (1, 0))[0], Reference(profit)
    groups: dict[str, dict[str, Terms]] = {section: {} for section in SECTIONS}
    groups["Operating"][f"{profit} for the cash flow"] = [earned]
    fixed, equity = Terms(), Terms()
    for name in (name for name in draft.order if name in others):
        type_, role, parent = draft.type(name), draft.role(name), draft.value("parent", name, "")
        change = _change(name, others[name]) + _exchange_effect(draft, name, -others[name])
        if type_ == "equity":
            equity += _change(name, others[name])
        elif type_ == "asset" and "fixed_assets" in (role, draft.role(parent)):
            fixed += change
        else:
            is_borrowed = (type_, role) == ("liability", "debt")
            groups["Financing" if is_borrowed else "Operating"][f"Change in {name}"] = change
    depreciation = _depreciation_terms(draft, profit, earned[0])
    if fixed and depreciation:
        first, *rest = groups["Operating"].items()
        groups["Operating"] = dict([first, ("Depreciation added back", depreciation), *rest])
    if fixed:
        invested = [*fixed, *((-n, line) for n, line in depreciation)]
        groups["Investing"]["Capital expenditure, net"] = invested
    groups["Financing"]["Dividends and other equity"] = [*equity, (-earned[0], earned[1])]
    formulas: dict[str, Expression] = {}
    for section, lines in ((section, lines) for section, lines in groups.items() if lines):
        formulas |= {name: Sum(tuple(terms)) for name, terms in lines.items()}
        formulas[f"{section} cash flow"] = sum_of(dict.fromkeys(lines, 1))
    totals = (f"{section} cash flow" for section in SECTIONS if groups[section])
    formulas["Net cash flow"] = sum_of(dict.fromkeys(totals, 1))
    debits = {name: draft.value("sign", name, (1, 1))[1] for name in draft.value("cash accounts")}
    if exchange := [
        term for name in debits for term in _exchange_effect(draft, name, debits[name])
    ]:
        formulas[EXCHANGE] = Sum(tuple(exchange))
        formulas["Change in cash"] = sum_of({"Net cash flow": 1, EXCHANGE: 1})
    return formulas
