"""Detect series whose blanks mean zero, and series that are given as year-to-date figures."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.errors import listing
from autofc.formulas.expression import multiples_of
from autofc.models.treatment.shape import nil_seasons, yearly_payments
from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.reading.contents import ReadSeries
from autofc.series import Series
from autofc.stats.year_to_date import year_to_date_start

OFTEN_BLANK, FEWEST_BLANK_RUNS = 0.25, 3
NEARLY_ALL_PARTS = 0.75
MANY_BLANKS = "many blanks"  # the `cause` of the note that `blank_warnings` gives


def with_nil_seasons(series: Series, values: Floats, calendar: Calendar) -> Series:
    """Fill with zeros any month or quarter of the year in which the series is always blank.

    `values` holds the series' figures, extended with blanks to the last period of the accounts.
    """
    blank = np.isnan(values)
    if not (nil := nil_seasons(values, calendar.season)):
        is_yearly = len(yearly_payments(values, calendar.season)) > 1 and blank.any()
        note = info("It has one amount a year, so its blanks are read as nil.")
        return replace(series, values=np.nan_to_num(values)).noting(note) if is_yearly else series
    positions, known = np.arange(len(values)), np.flatnonzero(~blank)
    is_nil = np.isin(positions % calendar.season, nil)
    # Work outwards from the first and last figures, and stop at the first month or quarter that
    # usually has a figure. The series had not begun, or had ended, so nothing beyond is filled.
    before, after = (
        positions[~is_nil & side] for side in (positions < known[0], positions > known[-1])
    )
    near = (positions > before.max(initial=-1)) & (positions < after.min(initial=len(values)))
    if not (empty := blank & near & is_nil).any():
        return series
    values[empty] = 0.0
    seasons = listing((calendar.season_name(series.start + at) for at in nil), 12)
    return replace(series, values=values).noting(
        info(f"Always blank, and so read as nil: {seasons}.")
    )


def blank_with_their_statement(reads: Mapping[str, ReadSeries]) -> set[str]:
    """The names of the lines whose blanks mean "not reported" rather than zero.

    This happens when a whole statement is not prepared in every period. The evidence is that nearly
    all the parts of a total, or most of the lines, are blank in the same period.
    """
    gaps, blank, begun = {}, Counter[int](), Counter[int]()
    for name, read in reads.items():
        series = read.series.between()
        gaps[name] = (series.start + np.flatnonzero(np.isnan(series.values))).tolist()
        blank.update(gaps[name])
        begun.update(series.periods)
    found = {name for name in reads if any(2 * blank[at] > begun[at] for at in gaps[name])}
    # A line with at most two figures is assumed to be reported only for one period and its
    # prior-year comparative, unless a formula adds it to lines that mostly have more figures.
    pairs = {n for n, read in reads.items() if np.count_nonzero(~np.isnan(read.series.values)) < 3}
    added = set[str]()
    for name, read in reads.items():
        for formula in read.formulas:
            parts = [part for part in multiples_of(formula.expression) or {} if part in gaps]
            together = Counter(at for part in parts for at in gaps[part])
            if len(parts) > 2 and max(together.values(), default=0) > NEARLY_ALL_PARTS * len(parts):
                found |= {name, *parts}
            if 2 * len(pairs.intersection(parts)) < len(parts):
                added.update(parts)
    return found | (pairs - added) | {n for n, read in reads.items() if _skips_a_quarter(read)}


def _skips_a_quarter(read: ReadSeries) -> bool:
    """Whether a quarterly line has consecutive figures, but is always blank in some quarter.

    Companies often publish no segment or cash flow figures for the fourth quarter, because the
    annual report gives only the full year.
    """
    values = read.series.values
    is_running = ~np.isnan(values[1:] + values[:-1])
    return bool(read.calendar.season == 4 and is_running.any() and nil_seasons(values, 4))


def opens_year(period: int, calendar: Calendar) -> bool:
    return calendar.fiscal_year(period - 1) != calendar.fiscal_year(period)


def warning_of_year_to_date(series: Series, calendar: Calendar) -> Series:
    if (first := year_to_date_start(series.values, calendar.season)) is None:
        return series
    remedy = "`cumulative: true`"
    if not opens_year(series.start + first, calendar):
        remedy += (
            f" and `fiscal_year_end: {calendar.last_month(series.start + first - 1) % 12 + 1}`"
        )
    text = (
        f"It looks like year-to-date figures. If it is, set {remedy}, or its years will be wrong."
    )
    return series.noting(warning(text, 20))


def blank_warnings(series: Series, calendar: Calendar) -> list[Note]:
    """A warning, if so many values are blank that the blanks probably mean zero."""
    blank = np.isnan(series.values)
    if not blank.any() or blank.mean() < OFTEN_BLANK or (series.values == 0).any():
        return []
    if np.count_nonzero(np.diff(blank)) < 2 * FEWEST_BLANK_RUNS:
        return []
    text = (
        f"{blank.sum()} of its {len(blank)} {calendar.noun}s are blank, and none is zero. If a "
        "blank means that nothing was booked, set `blank: zero`, or the forecast will be too large."
    )
    return [warning(text, 20, MANY_BLANKS)]
