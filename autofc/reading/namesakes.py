"""Series that share a name: they are told apart by their sheets, joined, or refused."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np

from autofc.errors import InputError
from autofc.formulas.expression import renamed
from autofc.reading.contents import CellIssue, ReadSeries, ReadTable
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.table import JOIN


def named_by_sheet(tables: list[ReadTable]) -> list[ReadTable]:
    """Put the sheet's name before any name that two sheets use for overlapping periods."""
    if len(tables) < 2:
        return tables
    namesakes = defaultdict(list)
    for read in (read for table in tables for read in table.series):
        namesakes[read.series.name].append(read)
    shared = {
        name
        for name, reads in namesakes.items()
        if any(
            one.sheet != other.sheet and not _follow_on(one, other)
            for one, other in combinations(reads, 2)
        )
    }
    return [_with_sheet(table, shared) for table in tables] if shared else tables


def _with_sheet(table: ReadTable, shared: set[str]) -> ReadTable:
    """Rename the table's shared names, in its formulas too, which are verified later."""
    clashing = shared.intersection(read.series.name for read in table.series)
    names = {name: f"{table.reading.sheet}{JOIN}{name}" for name in clashing}
    budgets = tuple(line._replace(name=names.get(line.name, line.name)) for line in table.budgets)
    return table._replace(
        series=[under_names(read, names) for read in table.series], budgets=budgets
    )


def under_names(read: ReadSeries, names: dict[str, str]) -> ReadSeries:
    """The series renamed by `names`, which maps old names to new, in its formula too."""
    formulas = tuple(f._replace(expression=renamed(f.expression, names)) for f in read.formulas)
    name = names.get(read.series.name, read.series.name)
    return replace(read, series=replace(read.series, name=name), formulas=formulas)


def _follow_on(first: ReadSeries, second: ReadSeries) -> bool:
    """Whether one series takes up where the other stops, as with a sheet for each year."""
    one, two = first.series, second.series
    return first.calendar == second.calendar and (one.last < two.start or two.last < one.start)


def _summed(first: ReadSeries, second: ReadSeries) -> ReadSeries:
    """The sum of two series. Each counts as nil before its first figure, but not after it."""
    one, two = first.series, second.series
    periods = range(min(one.start, two.start), max(one.last, two.last) + 1)
    both = np.array([one.at(periods), two.at(periods)])
    is_short = (np.isnan(both) & np.maximum.accumulate(~np.isnan(both), axis=1)).any(axis=0)
    is_short &= ~np.isnan(both).all(axis=0) & (not _follow_on(first, second))
    zeroed = np.array([read.series_if("zero").at(periods) for read in (first, second)])
    sums = np.where(np.isnan(zeroed).all(axis=0), np.nan, np.nansum(zeroed, axis=0))
    values = np.where(is_short | np.isnan(both).all(axis=0), np.nan, sums)
    short = [periods[at] for at in np.flatnonzero(is_short).tolist()]
    remarks = (CellIssue(period, "unreported", first.calendar.label(period)) for period in short)
    return replace(
        first,
        series=replace(one, start=periods.start, values=values),
        remarks=tuple(dict.fromkeys((*first.remarks, *second.remarks, *remarks))),
        years=None,
        formulas=(),
        otherwise={"zero": sums},
    )


def _same_name_error(first: ReadSeries, second: ReadSeries) -> InputError:
    one, two = first.series, second.series
    text = f"Two series are named '{one.name}': one starts at {first.place}, the other at "
    text += f"{second.place}."
    is_copy = np.array_equal(one.values, two.at(one.periods), equal_nan=True)
    remedy = " They have the same figures, so remove one." if is_copy else " Rename one."
    if first.source.where != second.source.where:
        remedy += " Or under `input` choose a `sheet`, or give one a `prefix`."
    is_amount = not (one.is_percentage or two.is_percentage) and one.unit == two.unit
    if is_amount and not is_copy and first.calendar == second.calendar:
        remedy += " If they are parts of one line, `duplicates: sum` under `input` adds them up."
    return InputError(text + remedy)


def joined(first: ReadSeries, second: ReadSeries, settings: ReadSettings) -> ReadSeries:
    is_summed = settings.duplicates == "sum" and first.calendar == second.calendar
    if not (is_summed or _follow_on(first, second)):
        raise _same_name_error(first, second)
    return _summed(first, second)
