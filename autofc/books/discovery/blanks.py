"""Signs that a flow's blanks mean nil, or that its figures run from the start of the year."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.errors import listing
from autofc.formulas.expression import multiples_of
from autofc.models.treatment.shape import nil_seasons
from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.reading.contents import ReadSeries
from autofc.series import Series
from autofc.stats.year_to_date import year_to_date_start

OFTEN_BLANK, FEWEST_BLANK_RUNS = 0.25, 3
MANY_BLANKS = "many blanks"  # This is the cause of the warning of `blank_warnings`.


def with_nil_seasons(series: Series, values: Floats, calendar: Calendar) -> Series:
    """The series with zeros in any season that is always blank. `values` run to the books' end."""
    blank = np.isnan(values)
    if not (nil := nil_seasons(values, calendar.season)):
        return series
    positions, known = np.arange(len(values)), np.flatnonzero(~blank)
    near = (positions > known[0] - calendar.season) & (positions < known[-1] + calendar.season)
    if not (empty := blank & near & np.isin(positions % calendar.season, nil)).any():
        return series
    values[empty] = 0.0
    seasons = listing((calendar.season_name(series.start + at) for at in nil), 12)
    return replace(series, values=values).noting(
        info(f"Always blank, and so read as nil: {seasons}.")
    )


def blank_with_their_totals(reads: Mapping[str, ReadSeries]) -> set[str]:
    """The lines whose blanks are those of a statement that is not drawn up in every period."""
    found = set()
    for name, read in reads.items():
        parts = multiples_of(read.formula.expression) if read.formula else None
        if parts and len(parts) > 2 and np.isnan(read.series.between().values).any():
            found |= {name, *parts}
    return found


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
