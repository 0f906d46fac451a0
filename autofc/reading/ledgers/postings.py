"""Date the rows of a ledger, and find the periods that they cover in full."""

import datetime as dt
from collections.abc import Callable, Hashable, Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np

from autofc.arrays import Ints
from autofc.errors import InputError
from autofc.periods import Calendar, month_number
from autofc.reading.grid import Cell, cell_text
from autofc.reading.ledgers.layout import Ledger, date_label, without_time
from autofc.reading.periods.dating import in_one_order
from autofc.reading.periods.labels import Label
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.omissions import count_numbers
from autofc.reading.tables.table import describe_cell

Item = TypeVar("Item", bound=Hashable)
SLACK_DAYS = 2  # a weekend


class Postings(NamedTuple):
    """The rows of a ledger that have a date."""

    rows: Ints  # in the grid
    days: Ints  # ordinals
    periods: Ints


def factorize(items: Iterable[Item]) -> tuple[Ints, list[Item]]:
    """Each item's number among the distinct ones, and those."""
    items = list(items)
    distinct = {item: at for at, item in enumerate(dict.fromkeys(items))}
    return np.fromiter(map(distinct.__getitem__, items), np.int64, len(items)), list(distinct)


def cells_of(
    ledger: Ledger, rows: Ints, getter: Callable[[tuple[Cell, ...]], Item]
) -> Iterator[Item]:
    """What `getter` takes from each of these rows."""
    return map(getter, map(ledger.grid.rows.__getitem__, rows.tolist()))


def dated_postings(
    ledger: Ledger, calendar: Calendar, settings: ReadSettings
) -> tuple[Postings, str]:
    """The dated rows, and the order of day and month if that had to be decided."""
    grid, rows = ledger.grid, np.arange(ledger.first, len(ledger.grid.rows))
    cells: Iterable[Cell] = cells_of(ledger, rows, itemgetter(ledger.date))
    if ":" in str(grid.rows[ledger.first][ledger.date]):
        cells = map(without_time, cells)
    codes, distinct = factorize(cells)
    labels = list(map(date_label, distinct))

    def describe(label: Label) -> str:
        return describe_cell(grid, int(rows[np.argmax(codes == labels.index(label))]), ledger.date)

    dates, order = in_one_order(dict.fromkeys(filter(None, labels)), settings, describe)
    found = [dates[label] if label else None for label in labels]
    days = np.array(
        [dt.date(own.year, own.part, own.day).toordinal() if own else 0 for own in found]
    )
    periods = np.array(
        [calendar.period_of(month_number(own.year, own.part)) if own else 0 for own in found]
    )
    is_dated = days[codes] > 0
    _require_no_lost_posting(ledger, rows[~is_dated].tolist())
    return Postings(rows[is_dated], days[codes][is_dated], periods[codes][is_dated]), order


def _require_no_lost_posting(ledger: Ledger, undated: list[int]) -> None:
    """An amount with no date must be a total or a balance, and say so or stand alone."""
    for row in undated:
        cells = ledger.grid.rows[row]
        words = " ".join(map(cell_text, cells)).lower()
        is_summary = any(word in words for word in ("total", "balance", "sum"))
        is_alone = not any(cells[column] is not None for column in (ledger.date, *ledger.keys))
        if count_numbers(cells[c] for c in ledger.values) and not (is_summary or is_alone):
            raise InputError(
                f"{describe_cell(ledger.grid, row, ledger.date)} is not a date, but its row has an "
                "amount. Correct it, or remove the row."
            )


def whole_periods(postings: Postings, calendar: Calendar) -> range:
    """All the periods, less a first or last whose postings stop shorter than any other's do."""

    def opening(period: int) -> int:
        year, month = divmod(calendar.months_of(period)[0], 12)
        return dt.date(year, month + 1, 1).toordinal()

    first, last = int(postings.periods.min()), int(postings.periods.max())
    edges = np.array([opening(period) for period in range(first, last + 2)])
    days = np.unique(postings.days)
    starts = np.searchsorted(days, edges)
    is_posted = np.diff(starts) > 0
    heads = (days[starts[:-1]] - edges[:-1])[is_posted]
    tails = (edges[1:] - 1 - days[starts[1:] - 1])[is_posted]
    is_late = heads[0] > heads[1:].max(initial=0) + SLACK_DAYS
    is_early = tails[-1] > tails[:-1].max(initial=0) + SLACK_DAYS
    is_open = edges[-2] <= dt.date.today().toordinal() < edges[-1] - 1
    return range(first + int(is_late), last + 1 - int(is_early or is_open))
