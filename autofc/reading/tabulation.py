"""Turn the figures read from a file (`Facts`) into series, adding them up by line and period."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.periods import Calendar
from autofc.reading.contents import CellIssue, ReadSeries
from autofc.reading.facts import Facts
from autofc.reading.grid import check_cell_limit

# If this many periods in a row have the same number of rows, and the latest periods then have
# fewer, those latest periods are treated as incomplete: some figures have yet to be reported.
STEADY_PERIODS = 3


def series_of(facts: Facts, calendar: Calendar) -> list[ReadSeries]:
    """Build a series for each line, by adding up its figures in each period.

    A figure that does not cover exactly one period, such as a yearly total in monthly data, is
    stored separately, in the result's `spans`.
    """
    if not facts.lines:
        return []
    periods = calendar.period_of(facts.month)
    is_period = (facts.months == calendar.months) & (calendar.last_month(periods) == facts.month)
    firsts, lasts = facts.extent(periods)
    check_cell_limit(int((lasts + 1 - firsts).sum()), facts.lines[0].source.file)
    ends = np.zeros(facts.part.max() + 1, int)  # the last period of each sheet or file
    np.maximum.at(ends, facts.part[is_period], periods[is_period])
    order = np.flatnonzero(is_period)[np.argsort(facts.line[is_period], kind="stable")]
    by_line = np.split(order, np.searchsorted(facts.line[order], np.arange(1, len(facts.lines))))
    spans, series = _other_spans(facts, np.flatnonzero(~is_period)), []
    for at, (line, place) in enumerate(zip(facts.lines, facts.first_cells(), strict=True)):
        rows = by_line[at]
        start = int(periods[rows].min(initial=lasts[at]))
        places, parts = periods[rows] - start, facts.part[rows]
        values, otherwise, short = _period_sums(places, facts.amount[rows], parts, ends - start)
        late = (
            CellIssue(calendar.last_month(period), "unreported", calendar.label(period))
            for period in (start + lead for lead in short)
        )
        read = line.with_figures(
            start, values, calendar=calendar, place=place, spans=spans.get(at),
            otherwise=otherwise, issues=(*line.issues, *late),
        )  # fmt: skip
        series.append(read)
    return series


def _other_spans(facts: Facts, rows: Ints) -> dict[int, dict[range, float]]:
    """For each line, the amounts in `rows` summed by the range of months that they cover."""
    spans = defaultdict[int, dict[range, float]](dict)
    columns = (column[rows].tolist() for column in facts[1:5])
    for line, amount, month, months in zip(*columns, strict=True):
        span = range(month + 1 - months, month + 1)
        spans[line][span] = spans[line].get(span, 0.0) + amount
    return spans


def _period_sums(
    places: Ints, amounts: Floats, parts: Ints, ends: Ints
) -> tuple[Floats, Mapping[str, Floats] | None, list[int]]:
    """Add up one line's amounts by period, and find the periods in which some are missing.

    Returns the sums, with NaN for incomplete periods; the sums to use instead if the user sets
    `blank: zero`, or None; and the indices of the periods that have only some of their amounts.

    If the number of rows per period keeps changing, the rows are treated as ledger postings. Then
    no period is incomplete, and a period without rows sums to zero.
    """
    rows = np.bincount(places, minlength=1)
    if rows.max() < 2:
        values = np.full(len(rows), np.nan)
        values[places] = amounts
        return values, None, []
    known = np.bincount(places, ~np.isnan(amounts))
    sums = np.bincount(places, np.nan_to_num(amounts)).astype(float)
    if np.count_nonzero(np.diff(rows) < 0) >= max(3, len(rows) / 4):
        return np.append(sums, np.zeros(ends[parts].max() + 1 - len(sums))), None, []
    # If the line comes from several sheets or files, expect each period to have as many rows as the
    # fullest period before it.
    if parts.min() < parts.max():
        rows = np.maximum.accumulate(rows)
    is_short = (known < rows) & (known < np.maximum.accumulate(known))
    for tail in (1, 2):
        before = rows[-tail - STEADY_PERIODS : -tail]
        if len(before) == STEADY_PERIODS and (before == before[0]).all():
            is_short[-tail:] |= (rows[-tail:] < before[0]).all()
    sums[known == 0] = np.nan
    short = np.flatnonzero(is_short & (known > 0)).tolist()
    return np.where(is_short, np.nan, sums), {"zero": sums}, short
