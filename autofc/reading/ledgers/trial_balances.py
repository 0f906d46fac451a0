"""Tables of accounts by period, such as a trial balance: each account's movements and balances."""

import re
from dataclasses import replace

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.periods import MONTHS
from autofc.reading.contents import ReadAccount, ReadSeries, ReadTable
from autofc.reading.grid import Grid
from autofc.reading.ledgers import mechanics
from autofc.reading.ledgers.columns import ACCOUNT, AMOUNT, AccountColumns
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.table import JOIN

_CODE = re.compile(r"(\d[\d.\-]*\d|\d$)(?:\s*[-/·:]\s*|\s+|$)(.*)")
_TOTAL = re.compile(r"((grand|sub) ?)?totals?\b.*|sum(me)?", re.IGNORECASE)


def code_and_name(*texts: str) -> tuple[str, str]:
    """An account's code and name, from a cell for each, or from one that has either or both."""
    if len(texts) == 2:
        return texts[0], texts[1]
    text = texts[0] if texts else ""
    return (match[1], match[2]) if (match := _CODE.fullmatch(text)) else ("", text)


def account_of(keys: dict[str, str], columns: AccountColumns) -> ReadAccount:
    """The account that a series' entries in the key columns give."""
    account, dimensions, sections = (
        [columns.headings[at] for at in group if columns.headings[at] in keys]
        for group in (columns.account, columns.dimensions, columns.sections)
    )
    return ReadAccount(
        *code_and_name(*map(keys.__getitem__, account)),
        members=tuple((heading, keys[heading] or "(blank)") for heading in dimensions),
        sections=tuple(filter(None, map(keys.__getitem__, sections))),
    )


def for_a_list(
    grid: Grid, columns: AccountColumns, settings: ReadSettings, is_netted: bool
) -> tuple[Grid, ReadSettings]:
    """The grid and the settings by which the reader of long tables takes the right columns."""
    is_stated = bool(settings.account or settings.dimensions)
    balances = [at for at in (columns.closing, columns.opening) if at is not None]
    if settings.keys or not (is_stated or is_netted or (balances and columns.account)):
        return grid, settings
    keys = tuple(columns.headings[at] for at in columns.keys)
    settings = replace(settings, keys=keys)
    if is_stated or (is_netted and not balances):
        settings = replace(settings, duplicates="sum")
    main = columns.closing if columns.movement is None else columns.movement
    if settings.values or main is None:
        return grid, settings
    rows, cells = list(grid.rows), grid.rows[columns.row]
    rows[columns.row] = (*cells[:main], AMOUNT, *cells[main + 1 :])
    others = [columns.headings[at] for at in balances if at != main][:1]
    return replace(grid, rows=rows), replace(settings, values=(AMOUNT, *others))


def with_accounts(
    table: ReadTable,
    grid: Grid,
    columns: AccountColumns | None,
    settings: ReadSettings,
    is_netted: bool,
) -> ReadTable:
    """The table with each series' account. Without `columns`, its rows are named by account."""
    reads = _listed(table, grid, columns, settings) if columns else _by_name(table)
    reads = [read for read in reads if not _is_total(read)]
    if not reads or not all(read.account for read in reads):
        return table
    columns_are_accounts = not columns or bool(columns.account)
    periods = range(min(r.series.start for r in reads), max(r.series.last for r in reads) + 1)
    values = np.array([read.series.at(periods) for read in reads])
    is_asked = not settings.keys
    series = [
        replace(
            read,
            account=read.account._replace(
                is_netted=is_netted, is_asked=is_asked, net=read.series if is_netted else None
            ),
        )
        for read in reads
        if read.account
    ]
    table = table._replace(series=series, cells=None)
    if (
        settings.keys
        or not columns_are_accounts
        or any(r.account and r.account.closing for r in reads)
    ):
        return table
    return _with_mechanics(table, periods, values, settings, not columns)


def _is_total(read: ReadSeries) -> bool:
    """Whether a row only adds up a trial balance's debits and credits, which come to nil."""
    is_named = read.account and _TOTAL.fullmatch(read.account.name or read.account.code)
    return bool(is_named) and not np.nansum(np.abs(read.series.values)) > 1


def _by_name(table: ReadTable) -> list[ReadSeries]:
    """An account with no figure looks like a heading, so sections count only if all have one."""
    has_sections = all(read.section for read in table.series)
    return [
        replace(
            read,
            account=ReadAccount(*code_and_name(read.label), (), (read.section,) * has_sections),
        )
        for read in table.series
    ]


def _listed(
    table: ReadTable, grid: Grid, columns: AccountColumns, settings: ReadSettings
) -> list[ReadSeries]:
    """The series of a long table, each with any column of its balances folded into it."""
    headings = [columns.headings[at] for at in columns.account]
    is_stated = settings.account or settings.dimensions
    if table.reading.layout != "long" or not (is_stated or any(map(ACCOUNT.search, headings))):
        return table.series
    by_keys: dict[tuple[str, ...], list[ReadSeries]] = {}
    for read in table.series:
        by_keys.setdefault(tuple(read.series.keys.values()), []).append(read)
    known = table.series[0].series.keys
    sections = [at for at in columns.sections if columns.headings[at] in known]
    others = (at for at, text in columns.headings.items() if text in known)
    dimensions = [at for at in others if at not in (*columns.account, *sections)]
    dimensions = [
        at
        for at in dimensions
        if len({k[[*known].index(columns.headings[at])] for k in by_keys}) > 1
    ]
    columns = columns._replace(dimensions=columns.dimensions if is_stated else dimensions)
    own_sections = sections_by_account(grid, columns)
    reads = []
    for first, *others_read in by_keys.values():
        keys = own_sections.get(first.series.keys.get(headings[0], ""), {}) if headings else {}
        account = account_of(keys | first.series.keys, columns)
        if others_read:
            heading = others_read[0].series.name.rpartition(JOIN)[2]
            if not (balance := _balances(first, others_read, heading, columns)):
                return table.series
            account = account._replace(
                closing=balance.series, has_opening=True, is_closing_given=True
            )
        reads.append(replace(first, account=account))
    return reads


def sections_by_account(grid: Grid, columns: AccountColumns) -> dict[str, dict[str, str]]:
    """The export's own sections of each account, by the entry in the first column of accounts."""
    if not (columns.sections and columns.account):
        return {}
    body = range(columns.row + 1, len(grid.rows))
    rows = {grid.rows[row][columns.account[0]]: row for row in body}.values()
    return {
        grid.text(row, columns.account[0]): {
            columns.headings[at]: grid.text(row, at) for at in columns.sections
        }
        for row in rows
    }


def _balances(
    movements: ReadSeries, others: list[ReadSeries], heading: str, columns: AccountColumns
) -> ReadSeries | None:
    """An account's closing balances, if its one other column gives those or the opening ones."""
    closing, opening = (
        columns.headings.get(-1 if at is None else at) for at in (columns.closing, columns.opening)
    )
    if len(others) > 1 or heading not in (closing, opening):
        return None
    series = others[0].series
    if heading != closing:
        series = replace(series, values=series.values + movements.series.at(series.periods))
    return replace(others[0], series=series)


def _with_mechanics(
    table: ReadTable, periods: range, values: Floats, settings: ReadSettings, is_wide: bool
) -> ReadTable:
    """Tell balances, whose P&L accounts run year to date, from movements that net to nil."""
    calendar = table.calendar
    phase = mechanics.year_opening(values, calendar.season)
    opens = np.arange(len(periods)) % calendar.season == phase
    busy = np.count_nonzero(np.nan_to_num(values), axis=1) > 2
    running = mechanics.runs_year_to_date(values, opens)[busy]
    is_titled = (
        is_wide and "trial" in f"{table.series[0].table.title} {table.series[0].sheet}".lower()
    )
    is_nil = np.abs(np.nansum(values, axis=0)) < 1e-4 * np.nansum(np.abs(values), axis=0) + 1e-9
    is_running = len(running) > 1 and running.mean() >= mechanics.CUMULATIVE
    # Sales that keep growing are no year to date, unless they start again or the accounts balance.
    if calendar.season > 1 and is_running and (phase is not None or is_nil.all() or is_titled):
        return _as_trial_balance(table, periods, values, opens, settings)
    if not is_nil.all() or len(values) < 2:
        return table
    closings = np.where(_is_late(table, values), np.nan, np.nan_to_num(values).cumsum(axis=1))
    pairs = zip(table.series, closings, strict=True)
    return table._replace(series=[_closing(read, periods, row) for read, row in pairs])


def _is_late(table: ReadTable, values: Floats) -> Flags:
    """For each account and period, whether its entity has begun to report, but has no figure."""
    entities = [read.account.members[:1] if read.account else () for read in table.series]
    found = {entity: np.zeros(values.shape[1], bool) for entity in entities}
    for entity, row in zip(entities, values, strict=True):
        found[entity] |= ~np.isnan(row)
    is_reported = np.array([found[entity] for entity in entities])
    return np.logical_or.accumulate(is_reported, axis=1) & ~is_reported


def _closing(read: ReadSeries, periods: range, values: Floats, **facts: object) -> ReadSeries:
    assert read.account
    closing = replace(read.series, start=periods.start, values=values)
    return replace(read, account=read.account._replace(closing=closing, **facts))  # type: ignore[arg-type]


def _as_trial_balance(
    table: ReadTable, periods: range, values: Floats, opens: np.ndarray, settings: ReadSettings
) -> ReadTable:
    calendar, said = table.calendar, ["a trial balance, whose P&L accounts run year to date"]
    afresh = mechanics.starts_afresh(np.nan_to_num(values), opens)
    values = np.where(_is_late(table, values), np.nan, np.nan_to_num(values))
    if opens.any():
        year_end = (calendar.months_of(periods[int(opens.argmax())])[0] - 1) % 12 + 1
        if not settings.fiscal_year_end and year_end != calendar.fiscal_year_end:
            calendar = replace(calendar, fiscal_year_end=year_end)
            said.append(f"years that end in {MONTHS[year_end - 1]}, when those start again")
    opens[0] |= calendar.periods_of_year(calendar.fiscal_year(periods[0])).start == periods[0]
    series = []
    for read, row, restarts in zip(table.series, values, afresh.tolist(), strict=True):
        kind = None if restarts != restarts else "flow" if restarts else "balance"
        read = _closing(read, periods, row, has_opening=True, kind=kind)
        moves = replace(read.series, start=periods.start, values=mechanics.by_period(row, opens))
        series.append(replace(read, series=moves, calendar=calendar, otherwise=None, years=None))
    reading = replace(table.reading, conventions=(*table.reading.conventions, *said))
    return table._replace(calendar=calendar, series=series, reading=reading)
