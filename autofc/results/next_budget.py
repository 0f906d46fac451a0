"""Next year's forecast as a draft budget, laid out so that the `budget` setting can read it."""

from collections.abc import Iterator

from autofc.books.lines import Books, Line
from autofc.reading.ledgers.columns import code_and_name
from autofc.results.accounts import Accounts
from autofc.series import JOIN
from autofc.tabular import Table
from autofc.timeline import Timeline

DECIMAL_PLACES = 2


def next_budget(accounts: Accounts, books: Books, timeline: Timeline) -> Table:
    """The draft budget: a row for each P&L account of each entity, in the entity's currency.

    The table is empty unless the books have a profit line and all of next year is forecast.
    """
    calendar, profit = timeline.calendar, books.headline.profit
    periods = calendar.periods_of_year(calendar.fiscal_year(timeline.origin) + 1)
    if not profit or periods.stop > timeline.periods.stop or calendar.is_numbered:
        return Table([], [])
    lines = [
        books.lines[name]
        for name in _lines_to_budget(books, profit)
        if accounts.outcomes[name].forecast
    ]
    keys = [_keys(line, books) for line in lines]
    headings = list(dict.fromkeys(heading for each in keys for heading in each))
    figures = (accounts.path(line.id.label, periods).round(DECIMAL_PLACES) + 0.0 for line in lines)
    rows = [(*map(k.get, headings), *f.tolist()) for k, f in zip(keys, figures, strict=True)]
    return Table([*headings, *map(calendar.label, periods)], rows)


def _lines_to_budget(books: Books, profit: str) -> Iterator[str]:
    """The names of the lines that get a row in the draft budget.

    If the input is a ledger, these are all its income and expense accounts. Otherwise they are the
    lines that add up to `profit`.
    """
    ledger, parts = books.ledger, books.graph.movable_parts(profit)
    if not ledger.cells:
        return (name for name in books.order if name in parts)
    cells = (name for name in ledger.cells if name not in ledger.translations)
    return (name for name in cells if books.lines[name].account.type in ("income", "expense"))


def _keys(line: Line, books: Books) -> dict[str, str]:
    if not books.ledger.cells:
        return {"Line": line.id.label}
    code, name = code_and_name(*line.id.account.split(JOIN, 1))
    named = line.id.label.removesuffix(line.id.account).split(JOIN)
    members = {dimension: each for dimension, each in line.id.coordinates if each in named}
    return members | {"Code": code, "Account": name}
