"""An indirect cash flow, for books that have a P&L and a balance sheet and no cash flow."""

from autofc.books.derived_histories import actuals_of
from autofc.books.draft import Draft
from autofc.books.graph import Derived, text_of
from autofc.formulas.expression import Expression, Previous, Reference, Sum, renamed, sum_of
from autofc.proposals import Proposal

Terms = list[tuple[int, Expression]]
SECTIONS = ("Operating", "Investing", "Financing")
DERIVED = "it is derived from the P&L and the balance sheet"


def indirect(draft: Draft) -> list[Proposal]:
    """The lines of a cash flow that comes to the change in cash."""
    profit, bank = draft.headline.profit, draft.headline.bank
    if draft.config.structure != "auto" or draft.ledger.copies or not (profit and bank):
        return []
    others = _rest_of_the_sheet(draft, bank)
    if "cash_flow" in draft.values("type").values() or not others:
        return []
    formulas, proposals = _formulas(draft, profit, others), []
    if {name.casefold() for name in formulas} & {name.casefold() for name in draft.graph.kinds}:
        return []
    # A row that was left out, such as an empty cash flow of the file's own, keeps its name.
    names = {name: f"{name} (derived)" for name in formulas if name in draft.dataset.series}
    for name, written in formulas.items():
        line, formula = names.get(name, name), renamed(written, names)
        proposals.append(Proposal(line, "definition", Derived(formula, text_of(formula))))
        proposals.append(Proposal(line, "type", "cash_flow", "A cash flow", DERIVED))
    actuals = actuals_of(draft.with_proposals(proposals))
    return proposals if all(len(actuals[each.line].values) for each in proposals) else []


def _rest_of_the_sheet(draft: Draft, bank: str) -> dict[str, int]:
    """The lines that cash comes to, with their signs, if the books say that the sheet balances."""
    cash, (_, debit) = draft.value("cash accounts"), draft.value("sign", bank, (1, 1))
    for name, line in draft.graph.derived.items():
        signs = {**(line.parts or {}), name: -1}
        types = {draft.type(part) for part, sign in signs.items() if sign}
        is_sheet = draft.kind(name) == "balance" and {"asset", "equity"} <= types
        if is_sheet and abs(signs.get(bank, 0)) == 1:
            return {p: -signs[bank] * debit * n for p, n in signs.items() if n and p not in cash}
    return {}


def _formulas(draft: Draft, profit: str, others: dict[str, int]) -> dict[str, Expression]:
    earned = draft.value("sign", profit, (1, 0))[0], Reference(profit)
    groups: dict[str, dict[str, Terms]] = {section: {} for section in SECTIONS}
    groups["Operating"][f"{profit} for the cash flow"] = [earned]
    fixed, equity = Terms(), Terms()
    for name in (name for name in draft.order if name in others):
        line, type_, role = Reference(name), draft.type(name), draft.role(name)
        parent = draft.value("parent", name, "")
        change: Terms = [(others[name], line), (-others[name], Previous(line))]
        if type_ == "equity":
            equity += change
        elif type_ == "asset" and "fixed_assets" in (role, draft.role(parent)):
            fixed += change
        else:
            is_borrowed = (type_, role) == ("liability", "debt")
            groups["Financing" if is_borrowed else "Operating"][f"Change in {name}"] = change
    parts = (profit in draft.derived and draft.graph.derived[profit].parts) or {}
    written_off: Terms = [
        (-earned[0] * n, Reference(name))
        for name, n in parts.items()
        if draft.role(name) == "depreciation"
    ]
    if fixed and written_off:
        first, *rest = groups["Operating"].items()
        groups["Operating"] = dict([first, ("Depreciation added back", written_off), *rest])
    if fixed:
        invested = [*fixed, *((-n, line) for n, line in written_off)]
        groups["Investing"]["Capital expenditure, net"] = invested
    groups["Financing"]["Dividends and other equity"] = [*equity, (-earned[0], earned[1])]
    formulas: dict[str, Expression] = {}
    for section, lines in ((section, lines) for section, lines in groups.items() if lines):
        formulas |= {name: Sum(tuple(terms)) for name, terms in lines.items()}
        formulas[f"{section} cash flow"] = sum_of(dict.fromkeys(lines, 1))
    totals = (f"{section} cash flow" for section in SECTIONS if groups[section])
    return formulas | {"Net cash flow": sum_of(dict.fromkeys(totals, 1))}
