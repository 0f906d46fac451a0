"""Parse a ledger's dates, amounts and accounts, a whole column at a time for speed."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.errors import InputError
from autofc.periods import month_number
from autofc.reading.facts import factorize
from autofc.reading.grid import Cell
from autofc.reading.ledgers.layout import Transactions, date_label, without_time
from autofc.reading.ledgers.tidying import is_opening, is_summary
from autofc.reading.numbers import cell_number, count_numbers, is_dash
from autofc.reading.periods.dating import with_date_order_settled
from autofc.reading.periods.labels import Label
from autofc.reading.settings import Decimal, ReadSettings
from autofc.reading.tables.long import key_text


class Postings(NamedTuple):
    """The rows of a ledger that have a date."""

    rows: Ints  # each posting's row in the grid
    days: Ints  # each posting's date, as `date.toordinal` gives it
    months: Ints


def dated_postings(ledger: Transactions, settings: ReadSettings) -> tuple[Postings, str]:
    """The rows that have a date, and the date order used, such as 'day/month/year'.

    The order is '' if no date is written in a form like 01/04/2019.
    """
    grid, rows = ledger.grid, np.arange(ledger.first, len(ledger.grid.rows))
    cells: Iterable[Cell] = ledger.cells(rows, ledger.date)
    if ":" in str(grid.rows[ledger.first][ledger.date]):
        cells = map(without_time, cells)
    codes, distinct = factorize(cells)
    labels = list(map(date_label, distinct))

    def describe(label: Label) -> str:
        return grid.describe(int(rows[np.argmax(codes == labels.index(label))]), ledger.date)

    settings = replace(settings, date_order=settings.date_order or ledger.date_order)
    dates, order = with_date_order_settled(dict.fromkeys(filter(None, labels)), settings, describe)
    found = [dates[label] if label else None for label in labels]
    days = np.array([day.date.toordinal() if day else 0 for day in found])
    months = [month_number(day.year, day.part) if day else 0 for day in found]
    is_dated = days[codes] > 0
    _require_no_lost_posting(ledger, rows[~is_dated].tolist())
    by_row = (array[codes][is_dated] for array in (days, np.array(months)))
    return Postings(rows[is_dated], *by_row), order


def _require_no_lost_posting(ledger: Transactions, undated: list[int]) -> None:
    """Raise InputError if a row has an amount but no date.

    Totals, opening balances, and rows whose date and identifying columns (such as the account) are
    all blank are allowed.
    """
    for row in undated:
        cells = ledger.grid.rows[row]
        is_alone = not any(cells[column] is not None for column in (ledger.date, *ledger.keys))
        if count_numbers(cells[c] for c in ledger.values) and not (
            is_summary(cells) or is_opening(cells) or is_alone
        ):
            raise InputError(
                f"{ledger.grid.describe(row, ledger.date)} is not a date, but its row has an "
                "amount. Correct it, or remove the row."
            )


def amounts_of(cells: list[Cell], decimal: Decimal) -> tuple[Floats, list[int]]:
    """Each cell's number, or NaN if it has none; and the indices of the cells that hold text."""
    try:
        amounts = np.array(cells, float)
        if decimal == "point" and np.isfinite(amounts).sum() == len(cells) - cells.count(None):
            return amounts, []
    except (ValueError, TypeError):
        pass  # Some cells are formatted or are not numbers, so each is parsed below.
    codes, distinct = factorize(cells)
    numbers = [cell_number(cell, decimal, "missing") for cell in distinct]
    pairs = enumerate(zip(distinct, numbers, strict=True))
    typos = [at for at, (cell, number) in pairs if number is None and cell and not is_dash(cell)]
    return np.array(numbers, float)[codes], np.flatnonzero(np.isin(codes, typos)).tolist()


def owners_of(cells: Iterable[tuple[Cell, ...]]) -> tuple[Ints, list[tuple[str, ...]]]:
    """Group postings by their key, the cells that identify their series, such as the account.

    Returns each posting's group number, and each group's key. An empty key becomes '(blank)'. Keys
    that differ only in letter case are merged, and take their commonest spelling.
    """
    codes, distinct = factorize(cells)
    texts = [tuple(map(key_text, key)) for key in distinct]
    texts = [key if any(key) or not key else ("(blank)", *key[1:]) for key in texts]
    merged, _ = factorize(folded("\n".join(key)) for key in texts)
    commonest = np.argsort(-np.bincount(codes), kind="stable")
    spellings = commonest[np.unique(merged[commonest], return_index=True)[1]]
    return merged[codes], [texts[at] for at in spellings.tolist()]


def folded(text: str) -> str:
    return normalize("NFKC", text).casefold()
