"""Find each account's movements and balances in a table by period, such as a trial balance."""

from dataclasses import replace

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.reading.contents import Balances, ReadAccount, ReadSeries
from autofc.reading.facts import Facts, Measure, ReadTable, factorize
from autofc.reading.grid import Grid
from autofc.reading.ledgers import mechanics
from autofc.reading.ledgers.columns import (
    ACCOUNT,
    AMOUNT,
    TOTAL,
    AccountColumns,
    account_of,
    code_and_name,
)
from autofc.reading.settings import ReadSettings
from autofc.reading.tabulation import series_of
from autofc.reading.year_end import RESETS, proposed
from autofc.series import JOIN, Kind


def prepared_for_long_reader(
    grid: Grid, columns: AccountColumns, settings: ReadSettings, is_netted: bool
) -> tuple[Grid, ReadSettings]:
    """Adjust the grid and settings for reading a table with a row for each account and period.

    The settings then say which columns identify an account, and which hold its figures.
    """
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
    """Attach a ledger account to each series in the table.

    The account is read from `columns` if they are given, and otherwise from the series' name.
    """
    facts = (
        _accounts_from_columns(table, grid, columns, settings)
        if columns
        else _accounts_from_names(table.facts)
    )
    if facts is None or not (facts := _without_totals(facts)).lines:
        return table
    shared = {"is_netted": is_netted, "is_ledger_account": not settings.keys}
    lines = (
        replace(line, account=line.account._replace(has_opening=True, **shared))  # type: ignore[arg-type]
        for line in facts.lines
        if line.account
    )
    return table._replace(facts=facts, cells=None).with_lines(lines)


def _without_totals(facts: Facts) -> Facts:
    """Drop the figures of a trial balance's Total row, whose debits and credits net to nil."""
    sizes = np.bincount(facts.line, np.abs(np.nan_to_num(facts.amount)), len(facts.lines))
    names = (line.account and (line.account.name or line.account.code) for line in facts.lines)
    is_named = np.array([bool(TOTAL.fullmatch(name or "")) for name in names])
    return facts.where(~(is_named & (sizes <= 1))[facts.line])


def _accounts_from_names(facts: Facts) -> Facts:
    """Attach an account to each line of `facts`, by splitting its label into a code and a name.

    A row for an account with no figures can be mistaken for a section heading. So section headings
    are recorded only if every line falls under one.
    """
    has_sections = all(line.section for line in facts.lines)
    lines = [
        replace(
            line,
            account=ReadAccount(*code_and_name(line.label), (), (line.section,) * has_sections),
        )
        for line in facts.lines
    ]
    return facts._replace(lines=lines)


def _accounts_from_columns(
    table: ReadTable, grid: Grid, columns: AccountColumns, settings: ReadSettings
) -> Facts | None:
    """Return the table's figures, with each line's account read from the account columns.

    Returns None unless the table lists accounts in long layout, with a row per account and period.
    """
    headings = [columns.headings[at] for at in columns.account]
    is_stated = settings.account or settings.dimensions
    is_listed = table.reading.layout == "long" and (is_stated or any(map(ACCOUNT.search, headings)))
    if not is_listed or (facts := _with_measures(table.facts, columns)) is None:
        return None
    if not is_stated:
        keyed = (at for at, text in columns.headings.items() if text in facts.lines[0].keys)
        others = (at for at in keyed if at not in (*columns.account, *columns.sections))
        members = {at: {line.keys[columns.headings[at]] for line in facts.lines} for at in others}
        columns = columns._replace(dimensions=[at for at in members if len(members[at]) > 1])
    sections, lines = _sections_by_account(grid, columns), []
    for line in facts.lines:
        keys = sections.get(line.keys.get(headings[0], ""), {}) if headings else {}
        lines.append(replace(line, account=account_of(keys | line.keys, columns)))
    return facts._replace(lines=lines)


def _with_measures(facts: Facts, columns: AccountColumns) -> Facts | None:
    """Merge the two series that an account gets from a column of amounts and one of balances.

    Each figure is tagged as an amount, an opening balance or a closing balance. Returns None if the
    table has any other column of values.
    """
    keys = [tuple(line.keys.values()) for line in facts.lines]
    if (count := len(keys) // len(set(keys))) == 1:
        return facts
    balances = {columns.closing: Measure.CLOSING, columns.opening: Measure.OPENING}
    measures = {columns.headings[at]: each for at, each in balances.items() if at is not None}
    if count > 2 or (heading := facts.lines[1].name.rpartition(JOIN)[2]) not in measures:
        return None
    return facts._replace(measure=facts.line % 2 * measures[heading]).merged(keys)


def _sections_by_account(grid: Grid, columns: AccountColumns) -> dict[str, dict[str, str]]:
    """Map each account to {heading: text} for the columns that classify it, such as Type.

    An account is identified by its code, or by its name if the table has no codes.
    """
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


def account_series(table: ReadTable) -> tuple[list[ReadSeries], ReadTable]:
    """Return each account's series with its balances attached, and the table.

    If the figures show when the fiscal year ends, that year end is added to the table.
    """
    facts = table.facts
    reads, openings, closings = (
        {read.name: read for read in series_of(facts.where(facts.measure == each), table.calendar)}
        for each in (Measure.AMOUNT, Measure.OPENING, Measure.CLOSING)
    )
    for name, read in reads.items():
        is_netted, balances = read.account and read.account.is_netted, None
        if name in closings:
            balances = Balances(closings[name].series, is_given=True)
        elif name in openings:
            opening = openings[name].series
            values = opening.values + read.series.at(opening.periods)
            balances = Balances(replace(opening, values=values), is_given=True)
        reads[name] = replace(read, balances=balances, net=read.series if is_netted else None)
    account = facts.lines[0].account
    if openings or closings or not (account and account.is_ledger_account and account.label):
        return list(reads.values()), table
    return _with_inferred_balances(list(reads.values()), table)


def _with_inferred_balances(
    reads: list[ReadSeries], table: ReadTable
) -> tuple[list[ReadSeries], ReadTable]:
    """Work out the accounts' balances, if the figures are a trial balance or net movements.

    A trial balance has year-to-date P&L accounts. Movements sum to nil in every period.
    """
    season = table.calendar.season
    periods = range(min(r.series.start for r in reads), max(r.series.last for r in reads) + 1)
    values = np.array([read.series.at(periods) for read in reads])
    phase = mechanics.year_opening(values, season)
    opens = np.arange(len(periods)) % season == phase
    busy = np.count_nonzero(np.nan_to_num(values), axis=1) > 2
    running = mechanics.runs_year_to_date(values, opens)[busy]
    is_titled = "trial" in f"{reads[0].table.title} {reads[0].sheet}".lower()
    is_nil = np.abs(np.nansum(values, axis=0)) < 1e-4 * np.nansum(np.abs(values), axis=0) + 1e-9
    is_running = len(running) > 1 and running.mean() >= mechanics.MIN_YEAR_TO_DATE_SHARE
    is_reported = reported(reads, periods)
    is_late = np.logical_or.accumulate(is_reported, axis=1) & ~is_reported
    # Rising figures alone do not prove a trial balance. There must also be a yearly reset, a sum of
    # nil in every period, or 'trial' in the title.
    if season > 1 and is_running and (phase is not None or is_nil.all() or is_titled):
        balances = np.where(is_late, np.nan, np.nan_to_num(values))
        return _as_trial_balance(reads, table, periods, balances, opens)
    if not is_nil.all() or len(values) < 2:
        return reads, table
    closings = np.where(is_late, np.nan, np.nan_to_num(values).cumsum(axis=1))
    return [
        replace(
            read,
            balances=Balances(replace(read.series, start=periods.start, values=row)),
            account=read.account and read.account._replace(has_opening=False),
        )
        for read, row in zip(reads, closings, strict=True)
    ], table


def reported(reads: list[ReadSeries], periods: range) -> Flags:
    """For each account and period, whether the account's entity has any figure in that period."""
    entities = factorize(read.account and read.account.members[:1] for read in reads)[0]
    found = np.zeros((entities.max() + 1, len(periods)), bool)
    # For a trial balance, look at the closing balances. The movements would hide a missing period,
    # because they are spread evenly across any gap.
    series = (
        x.balances.closing if x.balances and not x.balances.is_given else x.series for x in reads
    )
    np.logical_or.at(found, entities, ~np.isnan([each.at(periods) for each in series]))
    return found[entities]


def _as_trial_balance(
    reads: list[ReadSeries], table: ReadTable, periods: range, values: Floats, opens: Flags
) -> tuple[list[ReadSeries], ReadTable]:
    calendar, series = table.calendar, []
    afresh = mechanics.starts_afresh(np.nan_to_num(values), opens)
    if opens.any():
        month = (calendar.months_of(periods[int(opens.argmax())])[0] - 1) % 12 + 1
        shown = proposed(
            month, "the P&L accounts of the trial balance start again after it", RESETS
        )
        table = table._replace(year_ends=(*table.year_ends, shown))
    opens[0] |= calendar.periods_of_year(calendar.fiscal_year(periods[0])).start == periods[0]
    for read, row, restarts in zip(reads, values, afresh.tolist(), strict=True):
        closing = replace(read.series, start=periods.start, values=row)
        kind: Kind | None = None if restarts != restarts else "flow" if restarts else "balance"
        moves = replace(closing, values=mechanics.by_period(row, opens))
        balances = Balances(closing, kind=kind)
        series.append(replace(read, series=moves, balances=balances, otherwise=None, spans=None))
    return series, table.with_conventions("a trial balance, whose P&L accounts run year to date")
