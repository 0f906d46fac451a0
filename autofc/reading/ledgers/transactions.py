"""Add dated transactions up into periods. A ledger can be long, so it is read by whole columns."""

import datetime as dt
from collections.abc import Iterable, Iterator
from itertools import product
from unicodedata import normalize

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.errors import InputError, listing
from autofc.periods import SEASONS, Calendar
from autofc.reading.contents import CellIssue, Omission, Reading, ReadSeries, ReadTable
from autofc.reading.grid import Cell, Percentage, check_cell_limit
from autofc.reading.ledgers.layout import Transactions
from autofc.reading.ledgers.postings import Postings, dated_postings, factorize, whole_periods
from autofc.reading.numbers import cell_number, count_numbers, decimal_of_cells, is_dash
from autofc.reading.settings import Decimal, ReadSettings
from autofc.reading.tables.line_values import cell_issue
from autofc.reading.tables.long import key_text, series_name
from autofc.reading.tables.table import check_no_shifted_rows
from autofc.series import Series

DECIMAL_SAMPLE = 5000


def read_ledger(ledger: Transactions, settings: ReadSettings) -> ReadTable:
    assert settings.frequency
    year_end, months = settings.fiscal_year_end or 12, 12 // SEASONS[settings.frequency]
    calendar = Calendar(
        settings.frequency, (12 - year_end) % months, year_end, settings.fiscal_year_named_by
    )
    dated, order = dated_postings(ledger, calendar, settings)
    grid, columns = ledger.grid, [ledger.date, *ledger.keys, *ledger.values]
    last_headed = max(filter(ledger.headings.get, ledger.headings), default=grid.width)
    check_no_shifted_rows(grid, dated.rows.tolist(), last_headed)
    whole = whole_periods(dated, calendar)
    if len(whole) < 2:
        raise InputError(f"{grid.where} covers under two whole {calendar.noun}s. Add earlier rows.")
    is_kept = (dated.periods >= whole.start) & (dated.periods < whole.stop)
    postings = Postings(*(array[is_kept] for array in dated))
    body = range(ledger.first, len(grid.rows))
    sample = product(body[:: max(1, len(body) // DECIMAL_SAMPLE)], ledger.values)
    decimal = settings.decimal or decimal_of_cells(grid, sample)
    series = list(_series(ledger, postings, whole, calendar, decimal, settings))
    used = listing(f"'{ledger.headings[column]}'" for column in ledger.values)
    by = f" by {listing(ledger.headings[column] for column in ledger.keys)}" if ledger.keys else ""
    conventions = grid.described, order, f"{used} added up{by}", f"decimal {decimal}"
    corners = (
        grid.address(max(ledger.first - 1, 0), min(columns)),
        grid.address(len(grid.rows) - 1, max(columns)),
    )
    reading = Reading(
        grid.file, grid.sheet, ":".join(corners), "transactions", calendar.frequency,
        calendar.span(whole[0], whole[-1]), len(series), tuple(filter(None, conventions)),
        tuple(_omissions(ledger, dated, is_kept, calendar)),
    )  # fmt: skip
    return ReadTable(calendar, series, reading)


def _amounts(cells: list[Cell], decimal: Decimal) -> tuple[Floats, list[int]]:
    """The numbers, with NaN for none; and the places of the cells that hold other text."""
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


def _series(
    ledger: Transactions,
    postings: Postings,
    whole: range,
    calendar: Calendar,
    decimal: Decimal,
    settings: ReadSettings,
) -> Iterator[ReadSeries]:
    grid, (owners, keys) = ledger.grid, _owners(ledger, postings.rows)
    check_cell_limit(len(keys) * len(ledger.values) * len(whole), grid.file)
    places, shape = owners * len(whole) + postings.periods - whole.start, (len(keys), len(whole))
    firsts = postings.rows[np.unique(owners, return_index=True)[1]].tolist()
    for column in ledger.values:
        cells = list(ledger.cells(postings.rows, column))
        amounts, typos = _amounts(cells, decimal)
        combined = _combined(places, amounts, postings.days, shape)
        first_cell = next(filter(None, cells), None)
        is_percentage = type(cell_number(first_cell, decimal, "")) is Percentage
        remarks = [list[CellIssue]() for _ in keys]
        for at in typos:
            issue = cell_issue(
                grid, int(postings.rows[at]), column, int(postings.periods[at]), None
            )
            is_marker = issue.what == "missing"
            remarks[owners[at]].append(issue._replace(what="no amount") if is_marker else issue)
        heading = ledger.headings[column] or grid.column_name(column).capitalize()
        heading_cell = grid.source(ledger.first - 1 if ledger.first else None, column)
        for at, key in enumerate(keys):
            by_kind = {kind: values[at] for kind, values in combined.items()}
            if remarks[at] or not np.isnan(by_kind["rate"]).all():
                name = settings.prefix + (series_name(key, heading, len(ledger.values)) or heading)
                named = dict(zip(map(ledger.headings.__getitem__, ledger.keys), key, strict=True))
                series = Series(name, whole.start, by_kind.pop("flow"), (), named, is_percentage)
                source = grid.source(firsts[at], ledger.keys[-1]) if ledger.keys else heading_cell
                yield ReadSeries(
                    series, calendar, source, grid.place(firsts[at], column), tuple(remarks[at]),
                    grid.sheet or "", otherwise=by_kind,
                )  # fmt: skip


def _owners(ledger: Transactions, rows: Ints) -> tuple[Ints, list[tuple[str, ...]]]:
    """The number of each row's key, and the keys. A posting with none belongs to '(blank)'.

    Keys that differ only in letter case are one, as in a pivot table, under the commonest spelling.
    """
    if not ledger.keys:
        return np.zeros(len(rows), np.int64), [()]
    # The first key is asked for twice, so that a single key also comes as a tuple.
    codes, cells = factorize(ledger.cells(rows, *ledger.keys, ledger.keys[0]))
    texts = [tuple(map(key_text, key[:-1])) for key in cells]
    texts = [key if any(key) else ("(blank)", *key[1:]) for key in texts]
    merged, _ = factorize(normalize("NFKC", "\n".join(key)).casefold() for key in texts)
    commonest = np.argsort(-np.bincount(codes), kind="stable")
    spellings = commonest[np.unique(merged[commonest], return_index=True)[1]]
    return merged[codes], [texts[at] for at in spellings.tolist()]


def _combined(
    places: Ints, amounts: Floats, days: Ints, shape: tuple[int, int]
) -> dict[str, Floats]:
    """An array of keys by periods for each kind: sums, averages and latest figures."""
    is_known, size = ~np.isnan(amounts), shape[0] * shape[1]
    places, amounts, days = places[is_known], amounts[is_known], days[is_known]
    sums, counts = np.bincount(places, amounts, size), np.bincount(places, minlength=size)
    is_newest_first = len(days) > 0 and days[0] > days[-1]
    order = np.argsort(-days if is_newest_first else days, kind="stable")
    order = order if is_newest_first else order[::-1]
    posted, latest = np.unique(places[order], return_index=True)
    closing = np.full(size, np.nan)
    closing[posted] = amounts[order[latest]]
    means = sums / np.where(counts > 0, counts, np.nan)
    by_kind = {"flow": sums, "rate": means, "balance": closing}
    return {kind: values.reshape(shape) for kind, values in by_kind.items()}


def _omissions(
    ledger: Transactions, dated: Postings, is_kept: Flags, calendar: Calendar
) -> Iterator[Omission]:
    grid, values = ledger.grid, ledger.values

    def figures(rows: Ints, columns: Iterable[int]) -> int:
        return sum(count_numbers(ledger.cells(rows, column)) for column in columns)

    for period in np.unique(dated.periods[~is_kept]).tolist():
        is_inside = dated.periods == period
        days = dated.days[is_inside]
        ends = (f"{dt.date.fromordinal(int(end)):%d %b %Y}" for end in (days.min(), days.max()))
        text = f"{calendar.label(period)}, which is incomplete: it runs from {' to '.join(ends)}"
        yield Omission(text, figures(dated.rows[is_inside], values), is_notable=True)
    undated = np.setdiff1d(np.arange(len(grid.rows)), dated.rows, assume_unique=True)
    if count := figures(undated, range(grid.width)):
        rows = (grid.top + row + 1 for row in undated.tolist() if count_numbers(grid.rows[row]))
        yield Omission(f"numbers in rows with no date: row {listing(rows)}", count)
    used = {ledger.date, *ledger.keys, *values}
    counts = {c: _count_in_column(ledger, dated.rows, c) for c in ledger.headings if c not in used}
    if named := [
        f"'{ledger.headings[c]}'" if ledger.headings[c] else grid.column_name(c)
        for c in counts
        if counts[c] or ledger.headings[c]
    ]:
        yield Omission(f"not among `keys` or `values`: {listing(named, 12)}", sum(counts.values()))


def _count_in_column(ledger: Transactions, rows: Ints, column: int) -> int:
    """How many numbers an unused column has. A long column is judged by a sample, for speed."""
    if not count_numbers(ledger.cells(rows[:: max(1, len(rows) // DECIMAL_SAMPLE)], column)):
        return 0
    cells = list(ledger.cells(rows, column))
    return count_numbers(cells) if len(cells) <= DECIMAL_SAMPLE else len(cells) - cells.count(None)
