"""Decide once, for all the lines, which period is the last with actuals."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.books.discovery.blanks import blank_with_their_statement
from autofc.books.discovery.plans import running_ahead
from autofc.books.discovery.vocabulary import PROFIT
from autofc.books.draft import Draft
from autofc.books.lines import Assumed
from autofc.errors import counted
from autofc.periods import Calendar, month_number
from autofc.proposals import BOOKS, Proposal
from autofc.reading.contents import ReadSeries

MAX_PERIODS = 240  # Only this many of the latest periods are examined.
# A period looks like an estimate if few lines have a new figure (one that is not zero and not a
# repeat). Few means at most this share of the highest count in the previous six years.
MIN_NEW_SHARE = 1 / 3
# As an exception to `MIN_NEW_SHARE`, a period is complete enough to be an actual if it has a profit
# figure and at least this many lines have new figures.
MIN_STATEMENT_LINES = 5
# A formula that follows typed figures usually marks a forecast. That is not assumed of a line that
# has such formulas in at least this share of its periods.
HABITUAL_SHARE = 0.6
CLOSING_DAYS = 7  # A period of whole weeks may end up to this many days before its month does.


class LastActual(NamedTuple):
    # The month in which the last actual period ends, or None if no later figures are to be dropped.
    month: int | None = None
    reason: str = "it is the last period with figures"
    # Whether the periods after the last actual hold a forecast made by the workbook's author.
    has_projections: bool = False
    doubt: str = ""


class _Column(NamedTuple):
    """A summary of one period's cells, used to judge whether it holds actuals or estimates.

    The counts cover only lines whose figures are mostly typed in. A cell is projected if it holds a
    formula that follows on from typed figures.
    """

    new: int  # lines whose figure is not nil and differs from the period before
    repeated: int
    projected: int
    # The number of projected cells in lines that do not usually have them (see `HABITUAL_SHARE`).
    newly_projected: int
    has_profit: bool
    has_figures: bool  # Some line has a figure in the period, even if only a total.


def estimates(draft: Draft) -> Iterator[Proposal]:
    """Propose which period is the last actual, and that the estimates after it be dropped.

    A series that runs on past the others may instead be proposed as an assumption: its future
    figures are then used as given, and it is not forecast.
    """
    if not draft.decision("accounts"):
        return
    brief, dataset = draft.brief, draft.dataset
    # Drivers and budgets may have figures after the last actual.
    plans = brief.drivers | draft.values("budget").keys()
    ends = {name: end for name, end in dataset.ends.items() if name not in plans}
    ahead, apart = _running_ahead(draft, ends)
    found = LastActual(reason="`end` says so")
    if not draft.config.defaults.end:
        found = _last_actual(
            [dataset.series[n] for n in ends if n not in apart], draft.are_accounts
        )
    yield Proposal(BOOKS, "last actual", found)
    typed = [n for n in ahead if dataset.series[n].is_typed and not dataset.series[n].projected]
    for name in () if found.has_projections else (n for n in typed if n not in apart):
        if draft.kind(name) == "rate" or not draft.are_accounts:
            apart.append(name)
        elif name in draft.chosen and found.month is not None:
            yield Proposal(name, "given", draft.whole(name))
    for name in apart:
        reason = f"it runs to {dataset.calendar.label(ends[name])}, ahead of the other series"
        yield Proposal(name, "definition", Assumed(), "An assumption, so not forecast", reason)
    kept, cut = {*plans, *apart, *(brief.used - draft.chosen.keys())}, {}
    if found.month is not None:
        cut = {n: _until(found.month, read) for n, read in dataset.series.items() if n not in kept}
    yield from (Proposal(name, "figures", read, rank=1) for name, read in cut.items())
    if draft.are_accounts:
        yield Proposal(BOOKS, "unreported", blank_with_their_statement(dataset.series | cut))


def _running_ahead(draft: Draft, ends: dict[str, int]) -> tuple[list[str], list[str]]:
    """Return the lines whose figures end later than the rest, and the assumptions among them.

    Such a line is an assumption if it is on a separate sheet or a config formula uses it.
    """
    dataset = draft.dataset
    sheets = {name: dataset.series[name].sheet for name in ends}
    entered = {name: end for name, end in ends.items() if not dataset.series[name].formulas}
    leading = running_ahead(entered, sheets, dataset.calendar.season)
    ahead = [name for name in leading if name not in draft.brief.wanted]
    home = {sheets[name] for name in ends.keys() - set(ahead)}
    return ahead, [name for name in ahead if sheets[name] not in home or name in draft.brief.used]


def _last_actual(reads: Sequence[ReadSeries], are_accounts: bool) -> LastActual:
    """Find the last actual period, by stepping back from the end past any estimated periods."""
    if not reads:
        return LastActual()
    calendar = Counter(read.calendar for read in reads).most_common(1)[0][0]
    reads = [read for read in reads if read.calendar == calendar]
    last, saved = max(read.series.last for read in reads), _SaveDate.of(reads)
    if not (
        are_accounts
        or any(read.projected or read.formulas for read in reads)
        or saved.precedes(last)
    ):
        return LastActual()
    periods = range(max(min(read.series.start for read in reads), last - MAX_PERIODS), last + 1)
    columns, found = _columns(reads, periods), LastActual()
    for at in range(len(periods) - 1, 1, -1):
        column, period = columns[at], periods[at]
        usual = max(earlier.new for earlier in columns[max(at - 6 * calendar.season, 0) : at])
        if not (any(column[:3]) or (column.has_figures and usual)):
            continue
        if not (sign := _why_an_estimate(column, usual, are_accounts, saved, period)):
            if found.month is not None:
                found = found._replace(month=calendar.last_month(period))
            return found._replace(doubt=saved.doubt(period))
        reason = f"{calendar.label(period)} {sign}"
        found = LastActual(
            0, reason, found.has_projections or bool(column.newly_projected) or not any(column[:3])
        )
    return LastActual()


def _why_an_estimate(
    column: _Column, usual: int, are_accounts: bool, saved: "_SaveDate", period: int
) -> str:
    is_unsettled = column.newly_projected or 2 * column.new < usual + 1
    if saved.surely_precedes(period) or (saved.precedes(period) and is_unsettled):
        return f"had not ended when the file was saved, on {saved.day:%d %B %Y}"
    if column.newly_projected >= max(2, column.new / 2) or (column.projected and not column.new):
        return f"is projected by formulas in {counted(column.projected, 'line')}"
    if not any(column[:3]):
        return "holds only formulas"
    is_statement = column.new >= MIN_STATEMENT_LINES and column.has_profit
    if are_accounts and column.new <= MIN_NEW_SHARE * usual and not is_statement:
        return f"has new figures in {counted(column.new, 'line')}, where earlier ones have {usual}"
    return ""


def _columns(reads: Sequence[ReadSeries], periods: range) -> list[_Column]:
    counts, (profits, filled) = np.zeros((4, len(periods)), int), np.zeros((2, len(periods)), bool)
    for read in reads:
        values = read.series.at(range(periods.start - 1, periods.stop))
        is_filled = ~np.isnan(values[1:])
        filled |= is_filled
        if PROFIT(read.label):
            profits |= is_filled & (values[1:] != 0)
        if not read.is_typed:
            continue
        is_projected = np.isin(periods, list(read.projected)) if read.projected else False
        is_new = is_filled & (values[1:] != values[:-1]) & (values[1:] != 0)
        counts[0] += is_new & np.logical_not(is_projected)
        counts[1] += is_filled & ~is_new
        counts[2] += is_projected
        counts[3] += is_projected & (len(read.projected) < HABITUAL_SHARE * is_filled.sum())
    return list(map(_Column, *counts.tolist(), profits.tolist(), filled.tolist()))


class _SaveDate(NamedTuple):
    """The day on which the workbook was saved. A period that ends later cannot be an actual.

    If the headings are not dates (`has_dates` is False), the test is less sure: a label such as "Q1
    2026" may name a fiscal quarter, which can end up to a year before the calendar quarter.
    """

    calendar: Calendar
    day: dt.date | None = None
    has_dates: bool = False

    @staticmethod
    def of(reads: Sequence[ReadSeries]) -> "_SaveDate":
        calendar, tables = reads[0].calendar, {read.table for read in reads}
        if not all(table.saved for table in tables):
            return _SaveDate(calendar)
        day = max(table.saved for table in tables if table.saved)
        saved = _SaveDate(calendar, day, all(table.has_dates for table in tables))
        first, last = min(r.series.start for r in reads), max(r.series.last for r in reads)
        # Ignore a save date that falls before or in the first third of the history. Some programs
        # stamp every file with the date of their template.
        return _SaveDate(calendar) if saved.precedes(first + (last - first) // 3) else saved

    def precedes(self, period: int) -> bool:
        if self.day is None:
            return False
        soon = self.day + dt.timedelta(CLOSING_DAYS)
        return month_number(soon.year, soon.month) <= self.calendar.last_month(period)

    def surely_precedes(self, period: int) -> bool:
        return self.precedes(period if self.has_dates else period - self.calendar.season)

    def doubt(self, period: int) -> str:
        if not self.precedes(period):
            return ""
        return (
            f"{self.calendar.label(period)} is taken as the last actual, though the file was saved "
            f"on {self.day:%d %B %Y}. If its quarters are fiscal, set `fiscal_year_end` and "
            "`fiscal_labels: true`; if it is an estimate, set `end`."
        )


def _until(month: int, read: ReadSeries) -> ReadSeries:
    """The series with no figure after this month."""
    count = max(read.calendar.period_of(month + 1) - read.series.start, 1)
    values = read.series.values[:count]
    if read.calendar.last_month(read.series.start) > month:
        values = np.full(1, np.nan)
    otherwise = read.otherwise and {key: each[:count] for key, each in read.otherwise.items()}
    return replace(read, series=replace(read.series, values=values), otherwise=otherwise)
