"""Add dated transactions up into periods. A ledger can be long, so it is read by whole columns."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.errors import InputError, listing
from autofc.periods import SEASONS, Calendar
from autofc.reading.contents import CellIssue, Omission, ReadAccount, Reading, ReadSeries, ReadTable
from autofc.reading.grid import Percentage, check_cell_limit
from autofc.reading.ledgers.balances import Posted, post, with_opening_rows
from autofc.reading.ledgers.layout import Transactions
from autofc.reading.ledgers.postings import (
    Postings,
    amounts_of,
    dated_postings,
    owners_of,
    whole_periods,
)
from autofc.reading.ledgers.trial_balances import account_of
from autofc.reading.numbers import cell_number, count_numbers, decimal_of_cells
from autofc.reading.settings import Decimal, ReadSettings
from autofc.reading.tables.line_values import cell_issue
from autofc.reading.tables.long import series_name
from autofc.reading.tables.table import check_no_shifted_rows
from autofc.series import Series

DECIMAL_SAMPLE = 5000


def read_ledger(ledger: Transactions, settings: ReadSettings) -> ReadTable:
    frequency, year_end = settings.frequency or "monthly", settings.fiscal_year_end or 12
    early = (12 - year_end) % (12 // SEASONS[frequency])
    calendar = Calendar(frequency, early, year_end, settings.fiscal_year_named_by)
    dated, order = dated_postings(ledger, calendar, settings)
    grid, columns = ledger.grid, [ledger.date, *ledger.keys, *ledger.values]
    last_headed = max(filter(ledger.headings.get, ledger.headings), default=grid.width)
    check_no_shifted_rows(grid, dated.rows.tolist(), last_headed)
    whole = whole_periods(dated, calendar)
    if len(whole) < 2:
        remedy = "Add earlier rows" + ", or set `frequency: monthly`" * (calendar.season < 12)
        raise InputError(f"{grid.where} covers under two whole {calendar.noun}s. {remedy}.")
    body = range(ledger.first, len(grid.rows))
    sample = product(body[:: max(1, len(body) // DECIMAL_SAMPLE)], ledger.values)
    decimal = settings.decimal or decimal_of_cells(grid, sample)
    postings = with_opening_rows(ledger, dated)
    series, posted = _series(ledger, postings, len(dated.rows), whole, calendar, decimal, settings)
    if posted and posted.year_end not in (None, year_end) and not settings.fiscal_year_end:
        return read_ledger(ledger, replace(settings, fiscal_year_end=posted.year_end))
    is_kept, said = np.isin(dated.periods, whole), posted.words if posted else ()
    used = listing(f"'{ledger.headings[column]}'" for column in ledger.values)
    by = f" by {listing(ledger.headings[column] for column in ledger.keys)}" if ledger.keys else ""
    conventions = grid.described, order, f"{used} added up{by}", *said, f"decimal {decimal}"
    corners = (
        grid.address(max(ledger.first - 1, 0), min(columns)),
        grid.address(len(grid.rows) - 1, max(columns)),
    )
    reading = Reading(
        grid.file, grid.sheet, ":".join(corners), "transactions", calendar.frequency,
        calendar.span(whole[0], whole[-1]), len(series), tuple(filter(None, conventions)),
        tuple(_omissions(ledger, dated, postings.rows, is_kept, calendar)),
    )  # fmt: skip
    return ReadTable(calendar, series, reading)


def _series(
    ledger: Transactions,
    postings: Postings,
    dated: int,
    whole: range,
    calendar: Calendar,
    decimal: Decimal,
    settings: ReadSettings,
) -> tuple[list[ReadSeries], Posted | None]:
    """The first `dated` postings have dates, and the rest are opening balances."""
    grid, (owners, keys) = ledger.grid, owners_of(ledger, postings.rows)
    check_cell_limit(len(keys) * len(ledger.values) * len(whole), grid.file)
    places, shape = owners * len(whole) + postings.periods - whole.start, (len(keys), len(whole))
    firsts = postings.rows[np.unique(owners, return_index=True)[1]].tolist()
    is_kept, found, posted = np.isin(postings.periods, whole), [], None
    for column in ledger.values:
        cells = list(ledger.cells(postings.rows, column))
        amounts, typos = amounts_of(cells, decimal)
        if ledger.columns:
            posted = post(ledger, postings, owners, amounts, whole, dated, decimal)
        counts = is_kept & ~posted.is_closing if posted else is_kept
        combined = _combined(places, np.where(counts, amounts, np.nan), postings.days, shape)
        is_percentage = (
            type(cell_number(next(filter(None, cells), None), decimal, "")) is Percentage
        )
        remarks = _remarks(ledger, postings, owners, column, typos)
        heading = ledger.headings[column] or grid.column_name(column).capitalize()
        heading_cell = grid.source(ledger.first - 1 if ledger.first else None, column)
        for at, key in enumerate(keys):
            by_kind = {kind: values[at] for kind, values in combined.items()}
            has_balance = posted and not settings.keys and posted.balances[at].any()
            is_idle = key[-1:] == ("(blank)",) and not by_kind["flow"].any()
            if not (remarks[at] or has_balance) and (is_idle or np.isnan(by_kind["rate"]).all()):
                continue
            name = settings.prefix + (series_name(key, heading, len(ledger.values)) or heading)
            named = dict(zip(map(ledger.headings.__getitem__, ledger.keys), key, strict=True))
            series = Series(name, whole.start, by_kind.pop("flow"), (), named, is_percentage)
            source = grid.source(firsts[at], ledger.keys[-1]) if ledger.keys else heading_cell
            account = _account(ledger, series, firsts[at], posted, at, settings)
            read = ReadSeries(
                series, calendar, source, grid.place(firsts[at], column), tuple(remarks[at]),
                grid.sheet or "", otherwise=by_kind, account=account,
            )  # fmt: skip
            found.append(read)
    return found, posted


def _remarks(
    ledger: Transactions, postings: Postings, owners: Ints, column: int, typos: list[int]
) -> dict[int, list[CellIssue]]:
    """Each account's cells that hold no number."""
    remarks = defaultdict(list)
    for at in typos:
        row, period = int(postings.rows[at]), int(postings.periods[at])
        issue = cell_issue(ledger.grid, row, column, period, None)
        is_marker = issue.what == "missing"
        remarks[int(owners[at])].append(issue._replace(what="no amount") if is_marker else issue)
    return remarks


def _account(
    ledger: Transactions,
    series: Series,
    row: int,
    posted: Posted | None,
    at: int,
    settings: ReadSettings,
) -> ReadAccount | None:
    """The account of the series number `at`, which has a posting in `row`."""
    if not (posted and (columns := ledger.columns)):
        return None
    sections = {columns.headings[c]: ledger.grid.text(row, c) for c in columns.sections}
    others = [c for c in ledger.keys if c not in columns.account and c in columns.headings]
    return account_of(sections | series.keys, columns._replace(dimensions=others))._replace(
        is_netted=ledger.is_netted,
        closing=replace(series, values=posted.balances[at]),
        net=replace(series, values=np.diff(posted.balances[at], prepend=np.nan))
        if ledger.is_netted
        else None,
        has_opening=posted.has_opening,
        is_asked=not settings.keys,
    )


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
    ledger: Transactions, dated: Postings, used_rows: Ints, is_kept: Flags, calendar: Calendar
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
    undated = np.setdiff1d(np.arange(len(grid.rows)), used_rows, assume_unique=True)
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
