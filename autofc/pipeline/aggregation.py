"""Months into quarters, or either into years."""

from dataclasses import replace

import numpy as np

from autofc.notes import info
from autofc.periods import Calendar
from autofc.series import Kind, Series, combine

_HOW = {"flow": "summed", "balance": "taken at the close", "rate": "averaged"}


def fine_periods(period: int, coarse: Calendar, fine: Calendar) -> range:
    stop = fine.period_of(coarse.last_month(period)) + 1
    return range(stop - fine.season // coarse.season, stop)


def aggregate(series: Series, fine: Calendar, coarse: Calendar, kind: Kind) -> Series:
    """The series in longer periods. One that lacks a part is missing, or at an end left out."""
    if fine == coarse or not len(series.values):
        return series
    first, last = (coarse.period_of(fine.last_month(end)) for end in (series.start, series.last))
    parts = range(fine_periods(first, coarse, fine).start, fine_periods(last, coarse, fine).stop)
    values = combine(series.at(parts).reshape(last - first + 1, -1), kind)
    notes = [info(f"{fine.noun.capitalize()}s were {_HOW[kind]} (`kind: {kind}`).")]
    for period in dict.fromkeys((first, last)):
        if np.isnan(values[period - first]):
            notes.append(info(f"{coarse.label(period)} is incomplete, and was left out."))
    return replace(series, start=first, values=values).between().noting(*notes)
