"""An indirect cash flow, for books that have a P&L and a balance sheet and no cash flow."""

from dataclasses import replace

from autofc.books.definitions import text_of, with_parts
from autofc.books.discovery import vocabulary as words
from autofc.books.graph import Derived
from autofc.books.lines import Account, Books, Evidence, Line, LineId
from autofc.formulas.expression import Expression, Previous, Reference, Sum, evaluate, sum_of
from autofc.series import Series

Terms = list[tuple[int, Expression]]
SECTIONS = ("Operating", "Investing", "Financing")
_EVIDENCE = Evidence("type", "A cash flow", "it is derived from the P&L and the balance sheet")
_DEPRECIATION = words.Words(r"depreciation|amorti|d ?& ?a\b", inside="abschreib")
_INVESTED = words.Words(r"goodwill|intangible|investments?\b|non ?current assets|vans\b")


def with_indirect_cash_flow(books: Books) -> Books:
    """The books with the lines of a cash flow that comes to the change in cash."""
    profit, cash = books.headline.profit, books.headline.cash
    if any(line.account.type == "cash_flow" for line in books.lines.values()):
        return books
    if not (profit and cash and (others := _rest_of_the_sheet(books, cash))):
        return books
    formulas = _formulas(books, profit, cash, others)
    if {name.casefold() for name in formulas} & {name.casefold() for name in books.lines}:
        return books
    lines, actuals = dict(books.lines), books.lines[cash].actuals
    derived = {name: Derived(formula, text_of(formula)) for name, formula in formulas.items()}
    derived = with_parts(books.graph.derived | derived)
    for name, formula in formulas.items():
        values = evaluate(
            formula, lambda line, at: lines[line].actuals.as_part(at), actuals.periods
        )
        history = Series(name, actuals.start, values, keys=actuals.keys).between()
        lines[name] = Line(
            LineId(name), Account("cash_flow"), history, derived[name], None, (_EVIDENCE,)
        )
    if not all(len(lines[name].actuals.values) for name in formulas):
        return books
    return replace(books, lines=lines, order=[*books.order, *formulas])


def _rest_of_the_sheet(books: Books, cash: str) -> dict[str, int]:
    """The lines that cash comes to, with their signs, if the books say that the sheet balances."""
    for name, line in books.graph.derived.items():
        signs = {**(line.parts or {}), name: -1}
        types = {books.lines[part].account.type for part, sign in signs.items() if sign}
        is_sheet = books.graph.kinds[name] == "balance" and {"asset", "equity"} <= types
        if is_sheet and abs(signs.get(cash, 0)) == 1:
            return {part: -signs[cash] * n for part, n in signs.items() if n and part != cash}
    return {}


def _formulas(
    books: Books, profit: str, cash: str, others: dict[str, int]
) -> dict[str, Expression]:
    earned = books.lines[profit].account.sign, Reference(profit)
    groups: dict[str, dict[str, Terms]] = {section: {} for section in SECTIONS}
    groups["Operating"][f"{profit} for the cash flow"] = [earned]
    fixed, equity, parts = Terms(), Terms(), getattr(books.lines[profit].definition, "parts", None)
    for name in (name for name in books.order if name in others):
        account, line = books.lines[name].account, Reference(name)
        change: Terms = [(others[name], line), (-others[name], Previous(line))]
        within = f"{name} | {account.parent or ''}"
        if account.type == "equity":
            equity += change
        elif account.type == "asset" and (words.FIXED_ASSETS(within) or _INVESTED(name)):
            fixed += change
        else:
            is_borrowed = account.type == "liability" and words.DEBT(name)
            groups["Financing" if is_borrowed else "Operating"][f"Change in {name}"] = change
    written_off: Terms = [
        (-earned[0] * n, Reference(name))
        for name, n in (parts or {}).items()
        if _DEPRECIATION(name)
    ]
    if fixed and written_off:
        first, *rest = groups["Operating"].items()
        groups["Operating"] = dict([first, ("Depreciation added back", written_off), *rest])
    if fixed:
        groups["Investing"]["Capital expenditure, net"] = [
            *fixed,
            *((-n, x) for n, x in written_off),
        ]
    groups["Financing"]["Dividends and other equity"] = [*equity, (-earned[0], earned[1])]
    formulas: dict[str, Expression] = {}
    for section, lines in ((section, lines) for section, lines in groups.items() if lines):
        formulas |= {name: Sum(tuple(terms)) for name, terms in lines.items()}
        formulas[f"{section} cash flow"] = sum_of(dict.fromkeys(lines, 1))
    totals = (f"{section} cash flow" for section in SECTIONS if groups[section])
    return formulas | {"Net cash flow": sum_of(dict.fromkeys(totals, 1))}
