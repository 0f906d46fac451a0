"""Post a ledger's entries to its accounts: their opening balances, closing entries and balances."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.errors import counted
from autofc.reading.ledgers import mechanics
from autofc.reading.ledgers.layout import Transactions
from autofc.reading.ledgers.postings import Postings, amounts_of
from autofc.reading.ledgers.tidying import is_opening
from autofc.reading.numbers import is_number
from autofc.reading.settings import Decimal

FIRST_ROWS = 2000  # A posting that opens a balance is looked for among so many of the earliest.


class Posted(NamedTuple):
    """What a ledger's postings come to, besides their sums."""

    balances: Floats  # accounts × periods
    is_closing: Flags  # for each posting
    has_opening: bool
    year_end: int | None  # The closing entries fall in this month.

    @property
    def words(self) -> tuple[str, ...]:
        """How the postings were read, for the record."""
        count = int(self.is_closing.sum())
        return (f"{counted(count, 'closing posting')} kept out of the P&L",) * bool(count)


def with_opening_rows(ledger: Transactions, dated: Postings) -> Postings:
    """The postings, and after them each undated opening balance, as of before the first period."""
    if not ledger.columns or not ledger.keys:
        return dated
    grid, figures = ledger.grid, [*ledger.values, ledger.columns.closing or ledger.values[0]]
    rows = [
        row
        for row in np.setdiff1d(np.arange(ledger.first, len(grid.rows)), dated.rows).tolist()
        if is_opening(cells := grid.rows[row]) and cells[ledger.keys[-1]] is not None
        if any(is_number(cells[column]) for column in figures)
    ]
    before = (np.full(len(rows), array.min() - 1) for array in dated[1:])
    added = np.array(rows, np.int64), *before
    return Postings(*(np.append(*pair) for pair in zip(dated, added, strict=True)))


def post(
    ledger: Transactions,
    postings: Postings,
    owners: Ints,
    amounts: Floats,
    whole: range,
    dated: int,
    decimal: Decimal,
) -> Posted:
    """The first `dated` postings have dates, and the rest are opening balances."""
    assert ledger.columns
    count, running = owners.max() + 1, np.full(len(amounts), np.nan)
    if ledger.columns.closing is not None:
        running = amounts_of(list(ledger.cells(postings.rows, ledger.columns.closing)), decimal)[0]
    entries = mechanics.Entries(
        owners[:dated], postings.months[:dated], np.nan_to_num(amounts[:dated])
    )
    stated = np.nan_to_num(np.where(np.isnan(amounts), running, amounts)[dated:])
    openings = np.bincount(owners[dated:], stated, count).astype(float)
    shown = mechanics.openings_by_running_balance(entries, running[:dated])
    if shown is not None:
        is_shown = np.isin(np.arange(len(shown)), entries.owners[~np.isnan(running[:dated])])
        openings[: len(shown)][is_shown] = shown[is_shown]
    is_past = postings.periods[:dated] < whole.stop
    places = entries.owners * len(whole) + (postings.periods[:dated] - whole.start).clip(0)
    moves = np.bincount(places[is_past], entries.amounts[is_past], count * len(whole))
    balances = openings[:, None] + moves.reshape(count, -1).cumsum(axis=1)
    is_closing, year_end = mechanics.closing_entries(entries, _end_a_month(postings.days[:dated]))
    earliest = postings.rows[np.argsort(postings.days[:dated], kind="stable")[:FIRST_ROWS]]
    has_opening = len(stated) > 0 or shown is not None
    has_opening = has_opening or any(is_opening(ledger.grid.rows[row]) for row in earliest.tolist())
    is_closing = np.append(is_closing, np.zeros(len(stated), bool))
    return Posted(balances.round(6), is_closing, has_opening, year_end)


def _end_a_month(days: Ints) -> Flags:
    distinct = np.unique(days)
    return np.isin(days, [day for day in distinct if dt.date.fromordinal(day + 1).day == 1])
