"""Make income, costs, assets, liabilities and equity all positive inside autofc.

These are called natural signs. If a file shows its credits or its debits as negatives, their signs
are reversed here, once. A statement in which only the costs are negative (in brackets) is left
alone, because its labels and formulas are written for negative costs.
"""

from collections.abc import Collection
from dataclasses import replace

from autofc.accounting import DEBITS
from autofc.books.graph import Derived, Graph, text_of
from autofc.books.lines import Assumed, Books, Line, Modelled
from autofc.formulas.signs import turned_formula, turned_parts

CREDITS = ("income", "liability", "equity")


def with_natural_signs(books: Books) -> Books:
    if not (turned := _lines_to_turn(books)):
        return books
    lines = {name: _line(line, turned) for name, line in books.lines.items()}
    return replace(books, lines=lines, turned=turned)


def _lines_to_turn(books: Books) -> frozenset[str]:
    revenues = (name for name, line in books.lines.items() if line.account.role == "revenue")
    revenue = books.headline.revenue or next(revenues, None)
    has_negative_credits = revenue and books.lines[revenue].account.debit > 0
    turned = {
        name
        for name, line in books.lines.items()
        if line.account.debit == -DEBITS.get(line.account.type, 2)
        if name in books.ledger.lines or (has_negative_credits and line.account.type in CREDITS)
        if not isinstance(line.definition, Assumed)
    }
    if (bank := books.headline.bank) in turned:
        turned.add(books.headline.cash or bank)
    derived = (books.graph.derived.get(name) for name in list(turned))
    return frozenset(turned | {line.remainder for line in derived if line and line.remainder})


def _line(line: Line, turned: frozenset[str]) -> Line:
    name, account, how = line.id.label, line.account, line.definition
    if isinstance(how, Derived):
        line = replace(line, definition=_turned_definition(name, how, turned))
    elif isinstance(how, Modelled) and how.drivers:
        drivers, forecast = (
            tuple(link._replace(sign=-1) if link.source in turned else link for link in links)
            for links in (how.drivers, how.forecast_drivers)
        )
        line = replace(line, definition=how._replace(drivers=drivers, forecast_drivers=forecast))
    if account.year_formula:
        account = account._replace(year_formula=turned_formula(name, account.year_formula, turned))
    if name not in turned:
        return replace(line, account=account)
    way = account.direction._replace(sign=-account.direction.sign)
    account = account._replace(sign=1, debit=-account.debit, direction=way)
    return replace(line, account=account, actuals=line.actuals.turned())


def turned_graph(graph: Graph, turned: Collection[str]) -> Graph:
    derived = {name: _turned_definition(name, line, turned) for name, line in graph.derived.items()}
    years = {name: turned_formula(name, each, turned) for name, each in graph.year_formulas.items()}
    return replace(graph, derived=derived, year_formulas=years)


def _turned_definition(name: str, line: Derived, turned: Collection[str]) -> Derived:
    if (expression := turned_formula(name, line.expression, turned)) != line.expression:
        text = line.turned_text or text_of(expression)
        line = replace(line, expression=expression, text=text, turned_text=line.text)
    return replace(line, parts=line.parts and turned_parts(name, line.parts, turned))
