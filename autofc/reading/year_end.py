"""Decide the month in which the fiscal year ends, from the input and the user's settings."""

import re
from calendar import month_name
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.errors import ConfigError
from autofc.periods import YearNaming
from autofc.proposals import BOOKS, STATED, Origin, Proposal, resolve
from autofc.reading.contents import ReadSeries
from autofc.reading.periods.labels import written_label
from autofc.reading.settings import ReadSettings
from autofc.stats.year_to_date import year_to_date_start

# When sources disagree on the year end, the one with the highest rank wins. From weakest to
# strongest: a title, year-to-date figures that restart, closing or opening entries, columns of
# yearly totals, dates, the config (`STATED`), an edited workbook, and `--year-end`.
TITLE, RESETS, ENTRIES, YEAR_COLUMNS, DATES = range(1, 6)
REVISED, FLAG = STATED + 1, STATED + 2
MOST_LINES = 100  # the most lines that are examined for evidence
ROUNDING = 1e-4  # the share by which a year's figure may differ from the sum of its periods
_TITLE = re.compile(
    r"\b(?:year|fy)[ -]?(?:end(?:ed|ing|s)?|to|e)\b:?(?: on| in)? (?:\d\d?\w{0,2} )?([^\W\d]{3,9})",
    re.IGNORECASE,
)


class YearEnd(NamedTuple):
    month: int
    # Whether FY24 starts or ends in 2024. None unless the columns of yearly totals show which.
    named_by: YearNaming | None = None


def proposed(
    month: int,
    reason: str,
    rank: int,
    origin: Origin = "figures",
    named_by: YearNaming | None = None,
) -> Proposal:
    claim = f"Years end in {month_name[month]}"
    return Proposal(BOOKS, "year end", YearEnd(month, named_by), claim, reason, origin, rank)


def strongest(proposals: Iterable[Proposal]) -> Proposal:
    """The strongest of the proposed year ends, or December if there is no evidence."""
    default = proposed(12, "nothing in the input shows another month", 0, "default")
    return resolve([default, *proposals])["year end"][BOOKS]


def month_of(typed: str, place: str) -> int:
    """The month that a user typed, by its name or its number. Errors name `place`."""
    if typed.strip() in [f"{month:0{width}}" for month in range(1, 13) for width in (1, 2)]:
        return int(typed)
    if not (label := written_label(typed)) or label.kind not in ("month", "date"):
        raise ConfigError(f"{place}: '{typed}' is not a month. Write its name or number, as March.")
    return label.part


def under(year_end: Proposal, settings: ReadSettings) -> ReadSettings:
    """Return `settings` with the proposed fiscal year end applied.

    A year end in the config is replaced only by one from an edited workbook or `--year-end`.
    """
    month, named_by = year_end.value
    is_set = settings.fiscal_year_end and year_end.rank <= STATED
    if is_set or (month == 12 and year_end.rank < STATED):
        return settings
    naming = "start" if named_by == "start" else settings.fiscal_year_named_by
    return replace(settings, fiscal_year_end=month, fiscal_year_named_by=naming)


def shown_by(reads: Sequence[ReadSeries]) -> Iterator[Proposal]:
    """Propose year ends from columns of yearly totals, year-to-date restarts and table titles."""
    reads = [read for read in reads if read.calendar.season > 1]
    yield from _by_year_columns([read for read in reads if read.spans][:MOST_LINES])
    dated = [read for read in reads if read.table.has_dates]
    yield from _by_resets(dated[:MOST_LINES])
    for title in dict.fromkeys(read.table.title for read in dated):
        if (match := _TITLE.search(title)) and (label := written_label(match[1])):
            yield proposed(label.part, f"a title says '{match[0]}'", TITLE, "layout")


def _by_year_columns(reads: Sequence[ReadSeries]) -> Iterator[Proposal]:
    """Propose the year end under which most annual figures agree with their months or quarters."""
    votes, plain = Counter[YearEnd](), Counter[YearEnd]()
    for span in dict.fromkeys(span for read in reads for span in read.spans or ()):
        lines = [read for read in reads if read.spans and read.spans.get(span)]
        fits = Counter(month for read in lines for month in _fitting_months(read, span))
        (month, most), (_, next_most) = [*fits.most_common(2), (0, 0), (0, 0)][:2]
        if most > next_most and abs(shift := month - span[-1]) < 12:
            year_end = YearEnd(month % 12 + 1, "start" if shift > 0 else None)
            votes[year_end] += most
            # A column that sums exactly the months it was read as covering, and does not end in
            # December, may be just a total of the last twelve months. It counts half as much.
            is_doubtful = not shift and month % 12 != 11
            plain[year_end] += (3 * most >= len(lines)) * (1 if is_doubtful else 2)
    for (month, named_by), count in votes.most_common(1):
        # A label such as Q4 may mean a fiscal quarter, so December is proposed only if the periods
        # have calendar dates.
        is_evidence = month != 12 or any(read.table.has_dates for read in reads)
        if is_evidence and plain[YearEnd(month, named_by)] >= 2 and 2 * count > votes.total():
            reason = f"the year columns add up the twelve months to {month_name[month]}"
            yield proposed(month, reason, YEAR_COLUMNS, named_by=named_by)


def _fitting_months(read: ReadSeries, span: range) -> list[int]:
    """The months in which a year could end, judging by the line's annual figure for `span`.

    A month fits if the line's sum over the twelve months up to it, or the line's balance in it,
    equals that figure.
    """
    series, season, figure = read.series, read.calendar.season, (read.spans or {})[span]
    padded = np.append(np.full(season - 1, np.nan), series.values)
    sums = np.lib.stride_tricks.sliding_window_view(padded, season).sum(axis=1)
    is_closing = series.values == figure
    # The last period is no evidence: the column for an unfinished year shows the latest balance,
    # whatever the year end.
    is_closing[-1] = False
    fits = is_closing | (np.abs(sums - figure) <= ROUNDING * abs(figure))
    return [read.calendar.last_month(series.start + at) for at in np.flatnonzero(fits).tolist()]


def _by_resets(reads: Sequence[ReadSeries]) -> Iterator[Proposal]:
    months = Counter(
        read.calendar.last_month(read.series.start + first - 1) % 12 + 1
        for read in reads
        if (first := year_to_date_start(read.series.values, read.calendar.season)) is not None
    )
    for month, count in months.most_common(1):
        if 2 * count > len(reads):
            yield proposed(month, "year-to-date figures start again after it", RESETS)
