"""Add a whole ledger's postings up into periods: each account's movements and its balances."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.errors import InputError, counted
from autofc.periods import Calendar, month_number
from autofc.reading.contents import Balances, Omission, ReadSeries
from autofc.reading.facts import Facts, Measure, ReadTable, factorize
from autofc.reading.grid import check_cell_limit
from autofc.reading.ledgers import mechanics
from autofc.reading.ledgers.coverage import late_lines
from autofc.reading.ledgers.mechanics import PENNY
from autofc.reading.year_end import ENTRIES, proposed
from autofc.series import Series

# A weekend may leave this many days without postings at the start or end of a period.
SLACK_DAYS = 2
DIGITS = 6  # Sums are rounded to this many decimals, so that the order of the rows cannot matter.
# An amount that an account has never had before is a sign of an opening entry, but only if the
# account has at least this many earlier postings.
MIN_EARLIER_POSTINGS = 3
MAX_ROWS_CHECKED = 20  # how many rows of a likely opening entry are compared with earlier postings
# A journal entry needs at least this many accounts to be taken for a list of opening balances.
MIN_ENTRY_ACCOUNTS = 3


def posted_series(table: ReadTable) -> tuple[list[ReadSeries], ReadTable]:
    """Add the postings up by period, into a series for each account.

    Also returns the table, updated with any financial year end that the postings imply, and with
    the periods that were left out as incomplete.
    """
    facts, calendar = table.facts, table.calendar
    periods = calendar.period_of(facts.month)
    whole = range(periods.min(), periods.max() + 1)
    if not facts.is_budget[0]:
        whole = whole_periods(facts.day, calendar, table.reading.file)
    check_cell_limit(len(facts.lines) * len(whole), table.reading.file)
    if table.has_accounts:
        table = table._replace(facts=(facts := _with_opening_entries(facts)))
    is_posting, restated = _restatements(facts)
    is_closing, table = _closing_entries(table, is_posting, restated)
    is_kept = (whole.start <= periods) & (periods < whole.stop)
    places = facts.line * len(whole) + (periods - whole.start).clip(0)
    shape = len(facts.lines), len(whole)
    by_kind = _combined(facts, places, is_posting & is_kept & ~is_closing, shape)
    is_past = is_posting & (periods < whole.stop) & ~np.isnan(facts.amount)
    moves = _sums(places[is_past], facts.amount[is_past], shape[0] * shape[1]).reshape(shape)
    reads = [
        line.with_figures(
            whole.start, by_kind["flow"][at], calendar=calendar, place=place,
            otherwise={kind: by_kind[kind][at] for kind in ("rate", "balance")},
        )
        for at, (line, place) in enumerate(zip(facts.lines, facts.first_cells(), strict=True))
    ]  # fmt: skip
    if table.has_accounts:
        reads = list(_with_balances(reads, moves, restated, int(facts.month.min())))
        for lines, last in late_lines(table, whole[-1]) if not facts.is_budget[0] else ():
            for at in lines.tolist():
                reads[at] = _unknown_after(reads[at], last)
    incomplete = _incomplete_periods(facts, periods, ~is_kept, calendar)
    return [read for read in reads if _has_figures(read)], table.with_omissions(*incomplete)


def whole_periods(days: Ints, calendar: Calendar, where: str) -> range:
    """The periods that the postings on `days` cover in full.

    The first period is dropped if its postings start later than in any other period. The last is
    dropped if its postings stop earlier than in any other, or if it has not yet ended.
    """

    def opening(period: int) -> int:
        year, month = divmod(calendar.months_of(period)[0], 12)
        return dt.date(year, month + 1, 1).toordinal()

    days = np.unique(days)
    first, last = (calendar.period_of(_month_of(day)) for day in days[[0, -1]])
    edges = np.array([opening(period) for period in range(first, last + 2)])
    starts = np.searchsorted(days, edges)
    is_posted = np.diff(starts) > 0
    heads = (days[starts[:-1]] - edges[:-1])[is_posted]
    tails = (edges[1:] - 1 - days[starts[1:] - 1])[is_posted]
    is_late = heads[0] > heads[1:].max(initial=0) + SLACK_DAYS
    is_early = tails[-1] > tails[:-1].max(initial=0) + SLACK_DAYS
    is_open = edges[-2] <= dt.date.today().toordinal() < edges[-1] - 1
    whole = range(first + int(is_late), last + 1 - int(is_early or is_open))
    if len(whole) < 2:
        remedy = "Add earlier rows" + ", or set `frequency: monthly`" * (calendar.season < 12)
        raise InputError(f"{where} covers under two whole {calendar.noun}s. {remedy}.")
    return whole


def _month_of(day: int) -> int:
    date = dt.date.fromordinal(day)
    return month_number(date.year, date.month)


def _sums(places: Ints, amounts: Floats, size: int) -> Floats:
    return np.bincount(places, amounts, size).astype(float)


def _with_opening_entries(facts: Facts) -> Facts:
    """Find the opening entries that are not labelled as such, and mark them as brought forward.

    Such an entry has rows that equal the current balances of several accounts. It sums to zero,
    with the help of at most one other row.
    """
    count, first = len(facts.lines), facts.month.min()
    amounts, months = np.nan_to_num(facts.amount), facts.month.max() + 1 - first
    places = (facts.month - first) * count + facts.line
    moves = _sums(places, amounts, months * count).reshape(months, count)
    early = np.flatnonzero(mechanics.opens_a_month(facts.day) & (facts.measure != Measure.OPENING))
    held, found = np.zeros(count), list[int]()
    for at in range(1, months):
        held += moves[at - 1]
        rows = early[facts.month[early] == first + at]
        is_repeat = np.abs(amounts[rows] - held[facts.line[rows]]) < PENNY
        repeats = rows[is_repeat & (np.abs(amounts[rows]) > PENNY)]
        is_rest = ~is_repeat & (np.abs(amounts[rows] + amounts[repeats].sum()) < PENNY)
        entry = [*repeats, *rows[is_rest][:1]]
        is_whole = len(entry) >= MIN_ENTRY_ACCOUNTS and abs(amounts[entry].sum()) < PENNY
        if is_whole and sum(_is_new_amount(facts, row) for row in repeats[:MAX_ROWS_CHECKED]) > 1:
            found += entry
            held -= _sums(facts.line[repeats], amounts[repeats], count)
    if not found:
        return facts
    measure = facts.measure.copy()
    measure[found] = Measure.BROUGHT_FORWARD
    return facts._replace(measure=measure)


def _is_new_amount(facts: Facts, row: int) -> bool:
    """Whether a posting's account has several earlier postings, and none of the same amount."""
    past = facts.amount[(facts.line == facts.line[row]) & (facts.day < facts.day[row])]
    return (
        len(past) >= MIN_EARLIER_POSTINGS and not (np.abs(past - facts.amount[row]) < PENNY).any()
    )


def _restatements(facts: Facts) -> tuple[Flags, dict[int, Floats]]:
    """Separate the real movements from the opening balances.

    Returns a mask of the rows of `facts` that are movements, and a correction to each account's
    balance, keyed by month. The correction is the stated opening balance less the balance that the
    account's earlier rows add up to.
    """
    is_posting, restated = facts.measure != Measure.OPENING, dict[int, Floats]()
    amounts, count = np.nan_to_num(facts.amount), len(facts.lines)
    entities = factorize(line.account and line.account.members[:1] for line in facts.lines)[0]
    opening_rows = np.flatnonzero(facts.measure != Measure.AMOUNT)
    keys = np.array(
        [facts.day[opening_rows], facts.measure[opening_rows], entities[facts.line[opening_rows]]]
    ).T
    for day, measure, entity in np.unique(keys, axis=0).tolist():
        rows = opening_rows[(keys == (day, measure, entity)).all(axis=1)]
        is_entry = measure != Measure.OPENING
        # An opening entry dated at a month end belongs to the next day.
        day += is_entry and _month_of(day + 1) > _month_of(day)
        given = _sums(facts.line[rows], amounts[rows], count)
        is_listed = np.isin(np.arange(count), facts.line[rows])
        # Some ledgers reverse every balance to zero on the day before the opening entry. Those
        # reversals are not real movements.
        eve = np.flatnonzero((facts.day == day - 1) & is_listed[facts.line])
        emptied = eve[np.abs(amounts[eve] + given[facts.line[eve]]) < PENNY]
        if len(emptied) == np.count_nonzero(given) >= MIN_ENTRY_ACCOUNTS:
            is_posting[emptied] = False
        before = is_posting & (facts.day < day)
        before[rows] = False
        held = _sums(facts.line[before], amounts[before], count) + sum(restated.values())
        if not is_entry or _restates(given[is_listed], held[is_listed]):
            # An opening entry that sums to nil lists every balance, so any account left out is nil.
            is_listed |= (entities == entity) & (is_entry and abs(given.sum()) < PENNY)
            month, is_posting[rows] = _month_of(day), False
            restated[month] = restated.get(month, 0.0) + np.where(is_listed, given - held, 0.0)
    return is_posting, restated


def _restates(given: Floats, held: Floats) -> bool:
    """Whether an opening entry restates existing balances, rather than opening new accounts."""
    has_balance = np.abs(held) > PENNY
    is_repeated = has_balance & (np.abs(given - held) < PENNY)
    return bool(has_balance.sum() >= MIN_ENTRY_ACCOUNTS or is_repeated.any())


def _closing_entries(
    table: ReadTable, is_posting: Flags, restated: dict[int, Floats]
) -> tuple[Flags, ReadTable]:
    """Flag the closing entries, and add to the table any year end that such entries imply."""
    facts, is_closing = table.facts, np.zeros(len(is_posting), bool)
    if not table.has_accounts:
        return is_closing, table
    moved = facts.taken(is_posting)
    entries = mechanics.Entries(moved.line, moved.day, moved.month, np.nan_to_num(moved.amount))
    is_closing[is_posting], month = mechanics.closing_entries(entries)
    shown = [proposed(month, "the closing entries fall in it", ENTRIES)] if month else []
    opened = np.unique(facts.month[(facts.measure == Measure.BROUGHT_FORWARD) & ~is_posting])
    if len(opened) and len(months := {(m - 1) % 12 + 1 for m in restated if m >= opened[0]}) == 1:
        shown.append(proposed(months.pop(), "the opening entries follow it", ENTRIES))
    if count := int(is_closing.sum()):
        table = table.with_conventions(f"{counted(count, 'closing posting')} kept out of the P&L")
    return is_closing, table._replace(year_ends=(*table.year_ends, *shown))


def _combined(facts: Facts, places: Ints, rows: Flags, shape: tuple[int, int]) -> dict[str, Floats]:
    """Combine the amounts in each line and period in three ways, keyed by the kind of line.

    "flow" has their sum, "rate" has their mean, and "balance" has the latest amount.
    """
    rows, size = rows & ~np.isnan(facts.amount), shape[0] * shape[1]
    places, amounts, days = places[rows], facts.amount[rows], facts.day[rows]
    sums, counts = _sums(places, amounts, size), np.bincount(places, minlength=size)
    is_newest_first = len(days) > 0 and days[0] > days[-1]
    order = np.argsort(-days if is_newest_first else days, kind="stable")
    order = order if is_newest_first else order[::-1]
    posted, latest = np.unique(places[order], return_index=True)
    closing = np.full(size, np.nan)
    closing[posted] = amounts[order[latest]]
    means = sums / np.where(counts > 0, counts, np.nan)
    by_kind = {"flow": sums, "rate": means, "balance": closing}
    return {kind: values.reshape(shape) for kind, values in by_kind.items()}


def _with_balances(
    reads: list[ReadSeries], moves: Floats, restated: dict[int, Floats], first_month: int
) -> Iterator[ReadSeries]:
    calendar, periods = reads[0].calendar, reads[0].series.periods
    gaps, later = np.zeros(moves.shape), []
    for month, gap in restated.items():
        if (period := calendar.period_of(month)) < periods.stop:
            gaps[:, max(period - periods.start, 0)] += gap
            later += [(period, gap)] * (month > first_month)
    closings = (moves + gaps).cumsum(axis=1).round(DIGITS) + 0.0
    for at, read in enumerate(reads):
        series = replace(read.series, values=read.series.values.round(DIGITS) + 0.0)
        changes = tuple((period, float(gap[at])) for period, gap in later if abs(gap[at]) > PENNY)
        net = replace(series, values=np.append(np.nan, moves[at, 1:]))
        yield replace(
            read,
            series=series,
            balances=Balances(replace(series, values=closings[at]), restated=changes),
            net=net if read.account and read.account.is_netted else None,
        )


def _unknown_after(read: ReadSeries, last: int) -> ReadSeries:
    """A copy of an account's series with NaN in every period after `last`.

    This is for an entity that is late in reporting, whose missing figures are unknown, not zero.
    """

    def cut(series: Series) -> Series:
        is_known = np.array(series.periods) <= last
        return replace(series, values=np.where(is_known, series.values, np.nan))

    balances = read.balances and read.balances._replace(closing=cut(read.balances.closing))
    return replace(read, series=cut(read.series), balances=balances, otherwise=None)


def _has_figures(read: ReadSeries) -> bool:
    is_ledger_account = read.account and read.account.is_ledger_account
    if read.issues or (
        is_ledger_account and read.balances and np.nan_to_num(read.balances.closing.values).any()
    ):
        return True
    is_idle = list(read.keys.values())[-1:] == ["(blank)"] and not read.series.values.any()
    return not (is_idle or np.isnan(read.series_if("rate").values).all())


def _incomplete_periods(
    facts: Facts, periods: Ints, is_left_out: Flags, calendar: Calendar
) -> Iterator[Omission]:
    for period in np.unique(periods[is_left_out]).tolist():
        is_inside = (periods == period) & (facts.measure != Measure.OPENING)
        days = facts.day[is_inside]
        ends = (f"{dt.date.fromordinal(int(end)):%d %b %Y}" for end in (days.min(), days.max()))
        text = f"{calendar.label(period)}, which is incomplete: it runs from {' to '.join(ends)}"
        yield Omission(text, int(np.isfinite(facts.amount[is_inside]).sum()), is_notable=True)
