"""Find the currency of each line of a table, from the config, a column or a title."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from autofc.errors import InputError, listing
from autofc.reading.captions import SYMBOLS, currency_in
from autofc.reading.contents import LineLayout
from autofc.reading.facts import ReadTable, factorize
from autofc.reading.grid import Grid, cell_text
from autofc.reading.ledgers.columns import CURRENCY, FOREIGN, heading_rows

_CONVERTED = re.compile(r"base|reporting|group|home|functional", re.IGNORECASE)


def code_of(written: str, reporting: str = "") -> str:
    """The three-letter code of a currency that is written as a symbol or a code.

    Several currencies share $ or ¥. Such a symbol is read as the `reporting` currency if that
    currency uses it.
    """
    is_shared = (written == "$" and reporting.endswith("D")) or (written, reporting) == ("¥", "CNY")
    return reporting if is_shared else SYMBOLS.get(written, written.upper())


def with_currency_column(table: ReadTable, grid: Grid) -> ReadTable:
    """The table with each line's currency taken from the grid's currency column, if any.

    Raises InputError if a single entity's accounts mix currencies. If the config names the amount
    columns, the amounts are instead read as one currency, with a notice.
    """
    settings, facts = table.settings, table.facts
    if settings.currency or not (place := _currency_column(grid)):
        return table
    named = " ".join([*settings.values, settings.debit or ""]).strip()
    if _CONVERTED.search(named) or currency_in(named):
        return table
    rows = facts.row - grid.top - 1
    codes, written = factorize(grid.column(place[1]))
    texts = [code_of(cell_text(cell)) for cell in written]
    by_line = defaultdict[int, set[str]](set)
    for pair in np.unique(facts.line * len(texts) + codes[rows]).tolist():
        by_line[pair // len(texts)].update(filter(None, [texts[pair % len(texts)]]))
    lines = [replace(x, currency="/".join(sorted(by_line[at]))) for at, x in enumerate(facts.lines)]
    if len(found := sorted(set().union(*by_line.values()))) < 2:
        return in_currency(table, "".join(found))
    dimension = _currency_dimension(lines)
    if not any("/" in line.currency for line in lines) and (dimension or not table.has_accounts):
        return table.with_lines(_with_dimension_first(dimension, line) for line in lines)
    text = f"{grid.describe(*place)} has several currencies in one set of books: {listing(found)}."
    remedy = "If the amounts are already in one currency, state it as `currency` under `input`."
    if not named:
        raise InputError(f"{text} Export each entity's figures in its own currency. {remedy}")
    notice = f"{text} The amounts that the config names are read as one currency. {remedy}"
    return table._replace(notices=(*table.notices, notice))


def _currency_column(grid: Grid) -> tuple[int, int] | None:
    """The row and column of the heading of the grid's currency column.

    None if there is no such column, or if it applies only to separate columns of foreign amounts.
    """
    for row, headings in heading_rows(grid):
        for column in (at for at, text in headings.items() if CURRENCY.fullmatch(text)):
            is_converted = any(FOREIGN.match(t.partition("(")[2]) for t in headings.values())
            return None if is_converted else (row, column)
    return None


def _currency_dimension(lines: Iterable[LineLayout]) -> str:
    """The first dimension, such as company, in which each value has lines in just one currency.

    Returns '' if there is none.
    """
    kept = defaultdict[str, dict[str, set[str]]](lambda: defaultdict(set))
    for line in lines:
        for dimension, member in line.account.members if line.account else ():
            kept[dimension][member].add(line.currency)
    sound = (each for each in kept if all(len(codes - {""}) < 2 for codes in kept[each].values()))
    return next(sound, "")


def _with_dimension_first(dimension: str, line: LineLayout) -> LineLayout:
    """A copy of the line with `dimension` moved to the front of its dimensions.

    Later steps take the first dimension to be the one that identifies the company or other entity.
    """
    if not line.account:
        return line
    members = tuple(sorted(line.account.members, key=lambda pair: pair[0] != dimension))
    return replace(line, account=line.account._replace(members=members))


def in_currency(table: ReadTable, code: str, by_entity: Mapping[str, str] = {}) -> ReadTable:
    """The table with each missing currency set to that of the line's entity, or else to `code`."""

    def currency(line: LineLayout) -> str:
        members = (member for _, member in line.account.members) if line.account else ()
        return line.currency or next(filter(None, map(by_entity.get, members)), code)

    if not (code or by_entity):
        return table
    return table.with_lines(replace(line, currency=currency(line)) for line in table.facts.lines)
