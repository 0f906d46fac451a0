"""Recognise a list of dated transactions, and find its dates, keys and amounts."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import compress, islice, repeat
from operator import itemgetter
from typing import NamedTuple

from autofc.arrays import Ints
from autofc.errors import InputError
from autofc.reading.grid import HEADING_SEARCH, Cell, Grid, pad_rows
from autofc.reading.ledgers.columns import MAX_HEADING_COLUMNS, AccountColumns, account_columns
from autofc.reading.ledgers.tidying import (
    is_opening,
    with_accounts_of_headings,
    with_dates_repeated,
    without_side_table,
)
from autofc.reading.numbers import is_number
from autofc.reading.periods.dating import CLOSING_DAYS, is_mid_month, order_shown
from autofc.reading.periods.labels import Label, any_label, written_label
from autofc.reading.settings import DateOrder, NeedsSettingsError, ReadSettings
from autofc.reading.tables.headings import (
    KEY_HEADING,
    METADATA_HEADING,
    NAME_HEADING,
    VALUE_HEADING,
    find_columns,
    is_date_part,
    is_mostly_text,
)

SAMPLE = 1500  # This many rows are sampled from the top, and as many again from the whole grid.
# Transactions are split into series by a further column only if that leaves, on average, at least
# this many rows per series.
MIN_ROWS_PER_SERIES = 8
_TIME = re.compile(r"[ T]\d{1,2}:\d\d.*")
_ACCOUNT = re.compile(r"account|\bgl\b|nominal|ledger|category|\bline\b|product", re.IGNORECASE)
REMARK = re.compile(
    r"descr|memo|narrat|\bref|invoice|\bdoc|detail|\btext|journal|entry|num\b|\bid\b|date", re.I
)
_NOT_AMOUNT = re.compile(r"balance|price|\brate\b|%", re.IGNORECASE)


class Transactions(NamedTuple):
    """A grid of dated transactions, and the columns of its dates, keys and amounts."""

    grid: Grid
    first: int  # the first row below the headings
    headings: dict[int, str]
    date: int
    keys: list[int]
    values: list[int]
    columns: AccountColumns | None = None  # None unless the grid is an accounting export
    is_netted: bool = False
    is_part: bool = False  # whether other sheets or files hold the rest of the ledger
    # Whether dates put the day or the month first, judged from all the ledger's parts together.
    date_order: DateOrder | None = None

    def of_part(self, grid: Grid, settings: ReadSettings) -> "Transactions | None":
        """Apply this ledger's column layout to `grid`, one of the sheets or files that it spans.

        Returns None if the grid has no rows of data or lacks those columns.
        """
        if not (columns := account_columns(grid, settings)) or not self.columns:
            return None
        if columns.row + 1 == len(grid.rows):
            return None
        grid, _ = _tidied(grid, columns.row + 1, self.date, columns, settings)
        if any(at >= grid.width for at in (*self.keys, *self.values)):
            return None
        headings = {column: grid.text(columns.row, column) for column in range(grid.width)}
        columns = self.columns._replace(row=columns.row)
        return self._replace(grid=grid, first=columns.row + 1, headings=headings, columns=columns)

    def cells(self, rows: Ints, column: int) -> Iterator[Cell]:
        return map(itemgetter(column), map(self.grid.rows.__getitem__, rows.tolist()))

    def cells_in(self, rows: Ints, columns: Sequence[int]) -> Iterator[tuple[Cell, ...]]:
        """For each of `rows`, a tuple of its cells in `columns`."""
        each = (self.cells(rows, column) for column in columns)
        return zip(*each, strict=True) if columns else repeat((), len(rows))


def without_time(cell: Cell) -> Cell:
    return _TIME.sub("", cell) if isinstance(cell, str) and ":" in cell else cell


def date_label(cell: Cell) -> Label | None:
    label = any_label(without_time(cell))
    return label if label and label.is_date else None


def find_ledger(
    grid: Grid, settings: ReadSettings, columns: AccountColumns | None, is_netted: bool
) -> Transactions | None:
    """Find the date, key and amount columns of a list of transactions. None if it is not one.

    Transactions are recognised by a date column that often has several dates in one month. Raises
    InputError if the account and amount columns are unclear and the `frequency` setting is unset.
    """
    if settings.layout == "across" or not (found := _date_column(grid, settings)):
        return None
    date, first = found
    body = range(first, len(grid.rows))
    rows = sorted({*body[:SAMPLE], *body[:: max(1, len(body) // SAMPLE)]})
    has_contra = bool(is_netted and columns and columns.contra is not None)
    if not (has_contra or _has_days([grid.rows[row][date] for row in rows], bool(settings.period))):
        return None
    grid, columns = _tidied(grid, first, date, columns, settings)
    sample = [grid.rows[row] for row in rows]
    headings = {c: grid.heading(first, c) for c in range(grid.width)}
    others = [c for c in headings if c != date and not is_date_part(headings[c], grid, c, rows)]
    others = [
        c for c in others if not any(written_label(without_time(cells[c])) for cells in sample[:20])
    ]
    keys = find_columns(grid, headings, settings.keys, "keys")
    values = find_columns(grid, headings, settings.values, "values")
    values = values or _value_columns(sample, headings, [c for c in others if c not in keys])
    if columns and columns.movement is not None and not settings.values:
        is_one = is_netted or len(values) < 2 or not settings.frequency
        values = [columns.movement] if is_one else values
    if columns and len(values) == 1 and values[0] != columns.closing:
        if settings.frequency and not settings.dimensions:
            # A config that sets `frequency` but no `dimensions` gets one series per account, not
            # split by entity or department.
            columns = columns._replace(dimensions=[])
        return Transactions(
            grid, first, headings, date, keys or columns.keys, values, columns, is_netted
        )
    keys = keys or _key_columns(sample, headings, [c for c in others if c not in values], len(body))
    ledger = Transactions(grid, first, headings, date, keys, values)
    if values and not settings.frequency:
        raise _frequency_needed(ledger)
    return ledger if values else None


def ledger_of_parts(
    grids: Sequence[Grid], settings: ReadSettings, is_netted: bool
) -> Transactions | None:
    """Find the columns of a ledger that is split over several sheets or files.

    The result describes only the layout, so its grid is empty. `of_part` applies it to each part.
    """
    rows = list[tuple[Cell, ...]]()
    for grid in grids:
        if not (columns := account_columns(grid, settings)):
            return None
        rows += grid.rows[columns.row + bool(rows) :]
    stack = replace(grids[0], rows=pad_rows(rows, grids[0].file))
    settings = replace(settings, header=None)
    ledger = find_ledger(stack, settings, account_columns(stack, settings), is_netted)
    if not (ledger and ledger.columns):
        return None
    labels = filter(None, map(date_label, set(stack.column(ledger.date))))
    order = order_shown(list(labels))
    return ledger._replace(grid=replace(stack, rows=[]), is_part=True, date_order=order)


def _tidied(
    grid: Grid, first: int, date: int, columns: AccountColumns | None, settings: ReadSettings
) -> tuple[Grid, AccountColumns | None]:
    """Fill in the date and account on transaction rows where the export leaves them out.

    Returns the new grid and its account columns, which filling in may have changed.
    """
    tidy = without_side_table(grid, first, date)
    is_date = cache(lambda cell: bool(date_label(cell)))
    undated = [row for row in range(first, len(tidy.rows)) if not is_date(tidy.rows[row][date])]
    account = columns.account[-1] if columns and columns.account else None
    if account is not None or not (settings.keys or settings.dimensions):
        tidy = with_accounts_of_headings(tidy, first, undated, account, not settings.keys)
    columns = columns if tidy is grid else account_columns(tidy, settings)
    return with_dates_repeated(tidy, first, date, columns) if columns else tidy, columns


def _date_column(grid: Grid, settings: ReadSettings) -> tuple[int, int] | None:
    """The index of the date column and of the first row below its heading, or None.

    If the `period` setting names a column, only that column is accepted.
    """
    top = max((settings.header or 0) - grid.top, 0)
    head = [row for row in range(len(grid.rows))[top:][: 2 * HEADING_SEARCH] if any(grid.rows[row])]

    @cache
    def first_numbers(row: int) -> set[int]:
        return set(islice(compress(range(MAX_HEADING_COLUMNS), map(is_number, grid.rows[row])), 2))

    @cache
    def may_be_headings(row: int) -> bool:
        """Whether a row has several cells, and is not an opening balance."""
        cells = grid.rows[row]
        is_alone = len(cells) - cells.count(None) < 2
        return not (is_alone or (is_opening(cells) and any(map(is_number, cells))))

    def is_heading(row: int, column: int) -> bool:
        cell = grid.rows[row][column]
        return cell is not None and not date_label(cell) and may_be_headings(row)

    def is_posting(row: int, column: int) -> bool:
        """Whether a row has a date in `column` and a number elsewhere, unlike a dated title."""
        return bool(date_label(grid.rows[row][column]) and first_numbers(row) - {column})

    for column in range(min(grid.width, MAX_HEADING_COLUMNS)):
        dated = [row for row in head if is_posting(row, column)]
        filled = [row for row in head if grid.rows[row][column] is not None]
        if len(dated) < 4 or 2 * len(dated) < sum(row >= dated[0] for row in filled):
            continue
        # The heading is the nearest cell above that is not a date, and is not alone in its row.
        above = [row for row in range(dated[0]) if is_heading(row, column)]
        first = max(above, default=-1) + 1
        names = grid.heading(first, column).casefold(), grid.column_id(column).casefold()
        is_written = written_label(without_time(grid.rows[dated[0]][column])) or "date" in names[0]
        if settings.period.strip().casefold() in names if settings.period else is_written:
            return column, first
    return None


def _has_days(cells: list[Cell], is_named: bool) -> bool:
    """Whether the cells often have several dates in one month, as a list of transactions does.

    A few such months are not enough, since they may be typing errors in a table of monthly figures.
    """
    dates = {label for cell in set(cells) if (label := date_label(cell))}
    written = [(date.year, date.part, date.day) for date in dates]
    swapped = [(d.year, d.day, d.part) if d.kind == "slashed" else d[1:4] for d in dates]
    possible = [order for order in (written, swapped) if all(month <= 12 for _, month, _ in order)]
    return all(_are_irregular(order, is_named) for order in possible or [written])


def _are_irregular(dates: list[tuple[int, int, int]], is_named: bool) -> bool:
    mid_month = {day for *_, day in dates if is_mid_month(day)}
    # An accounting period of whole weeks may end a few days into the next month. Unless some dates
    # are mid-month, count a date in those first days as part of the month before.
    months = Counter(
        12 * year + month - (not mid_month and day <= CLOSING_DAYS) for year, month, day in dates
    )
    repeats = len(dates) - len(months)
    return repeats >= max(3, len(months) / 4) or (is_named and len(mid_month) > 2)


def _value_columns(
    sample: list[tuple[Cell, ...]], headings: dict[int, str], columns: list[int]
) -> list[int]:
    """The columns of amounts. Running balances and prices are used only if there are no others."""
    numeric = [
        column
        for column in columns
        if any(is_number(cells[column]) for cells in sample)
        and not is_mostly_text(cells[column] for cells in sample)
        and not any(pattern.search(headings[column]) for pattern in (REMARK, _ACCOUNT))
        and not KEY_HEADING.fullmatch(headings[column])
    ]
    plain = [column for column in numeric if VALUE_HEADING.fullmatch(headings[column])]
    amounts = [column for column in numeric if not _NOT_AMOUNT.search(headings[column])]
    return plain or amounts or numeric


def _key_columns(
    sample: list[tuple[Cell, ...]], headings: dict[int, str], columns: list[int], count: int
) -> list[int]:
    """Choose the columns by which transactions are grouped into series.

    A column with a heading such as Account is used alone. Failing that, text columns with few
    distinct values are used.
    """

    def groups(chosen: list[int]) -> int:
        return len({tuple(cells[column] for column in chosen) for cells in sample})

    def is_named(column: int) -> bool:
        return bool(_ACCOUNT.search(headings[column]) or NAME_HEADING.fullmatch(headings[column]))

    def is_text(column: int) -> bool:
        return is_mostly_text(cells[column] for cells in sample)

    columns = [c for c in columns if not REMARK.search(headings[c])]
    columns = [c for c in columns if not METADATA_HEADING.fullmatch(headings[c])]
    columns = [c for c in columns if (is_named(c) or is_text(c)) and 2 * groups([c]) <= len(sample)]
    most = min(count / MIN_ROWS_PER_SERIES, 100)
    keys: list[int] = []
    for column in sorted(columns, key=lambda c: (not is_named(c), not is_text(c))):
        if not keys or (not is_named(keys[0]) and groups(keys) < groups([*keys, column]) <= most):
            keys.append(column)
    return sorted(keys)


def _frequency_needed(ledger: Transactions) -> InputError:
    grid = ledger.grid
    names = {column: text or grid.column_id(column) for column, text in ledger.headings.items()}
    lists = {"keys": ledger.keys, "values": ledger.values}
    named = {
        key: [names[column] for column in columns] for key, columns in lists.items() if columns
    }
    return NeedsSettingsError(
        f"{grid.where} has several dates a month, as transactions do. To add them up, set "
        "`frequency: quarterly` or `monthly` under `input`; `period`, `keys` and `values` choose "
        "the columns. Prices need `kind: rate` too, and balances `kind: balance`. `autofc init` "
        "writes such a config.",
        {"frequency": "quarterly", "period": names[ledger.date], **named},
    )
