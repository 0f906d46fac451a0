"""Figures that share a series and a period: when they may be added up, and what they come to."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.errors import InputError
from autofc.reading.contents import CellIssue, ReadSeries
from autofc.reading.grid import Percentage, cell_text
from autofc.reading.numbers import is_number
from autofc.reading.settings import NeedsSettingsError
from autofc.reading.tables.table import DatedTable, LineCells, TableLines, describe_cell

STEADY = 3  # periods with the same number of rows, after which fewer means that one is late


def summed_by_period(
    periods: list[int], numbers: list[float], last: int
) -> tuple[Floats, Mapping[str, Floats] | None, list[int]]:
    """The sums; the sums if blanks are nil; and the periods for which a figure has not come in.

    Where the number of rows keeps changing they are postings, and a period with none is nil.
    """
    places, figures = np.array(periods) - min(periods), np.array(numbers)
    rows, known = np.bincount(places), np.bincount(places, ~np.isnan(figures))
    sums = np.bincount(places, np.nan_to_num(figures)).astype(float)
    if np.count_nonzero(np.diff(rows) < 0) >= max(3, len(rows) / 4):
        return np.append(sums, np.zeros(last - max(periods))), None, []
    is_short = (known < rows) & (known < np.maximum.accumulate(known))
    for tail in (1, 2):
        before = rows[-tail - STEADY : -tail]
        if len(before) == STEADY and (before == before[0]).all():
            is_short[-tail:] |= (rows[-tail:] < before[0]).all()
    sums[known == 0] = np.nan
    short = (np.flatnonzero(is_short & (known > 0)) + min(periods)).tolist()
    return np.where(is_short, np.nan, sums), {"zero": sums}, short


def follow_on(first: ReadSeries, second: ReadSeries) -> bool:
    """Whether one series takes up where the other stops, as with a sheet for each year."""
    one, two = first.series, second.series
    return first.calendar == second.calendar and (one.last < two.start or two.last < one.start)


def summed_series(first: ReadSeries, second: ReadSeries) -> ReadSeries:
    """Two series of one name as one. Each is nil before its first figure, but never after it."""
    parts = [own.series for own in (first, second)]
    periods = range(min(own.start for own in parts), max(own.last for own in parts) + 1)
    both = np.array([own.at(periods) for own in parts])
    is_short = (np.isnan(both) & np.maximum.accumulate(~np.isnan(both), axis=1)).any(axis=0)
    is_short &= ~np.isnan(both).all(axis=0) & (not follow_on(first, second))
    zeroed = np.array([own.series_if("zero").at(periods) for own in (first, second)])
    sums = np.where(np.isnan(zeroed).all(axis=0), np.nan, np.nansum(zeroed, axis=0))
    values = np.where(is_short | np.isnan(both).all(axis=0), np.nan, sums)
    short = [periods[at] for at in np.flatnonzero(is_short).tolist()]
    remarks = (CellIssue(own, "unreported", first.calendar.label(own)) for own in short)
    return replace(
        first,
        series=replace(parts[0], start=periods.start, values=values),
        remarks=tuple(dict.fromkeys((*first.remarks, *second.remarks, *remarks))),
        years=None,
        formula=None,
        otherwise={"zero": sums},
    )


def same_name_error(first: ReadSeries, second: ReadSeries) -> InputError:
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


def repeated_period_error(
    table: DatedTable, found: TableLines, line: LineCells, periods: list[int], numbers: list[float]
) -> InputError:
    """The refusal of a period that a series has twice, with only such advice as is safe."""
    grid, column, first = table.grid, table.axis.column, dict[int, int]()
    twins = [(first[p], at) for at, p in enumerate(periods) if first.setdefault(p, at) != at]
    earlier, later = (line.rows[at] for at in twins[0])
    text = (
        f"{describe_cell(grid, earlier, column)} and cell {grid.address(later, column)} give "
        f"'{line.name}' the same period twice. "
    )
    if all(numbers[one] == numbers[other] for one, other in twins):
        return InputError(text + "They have the same figures, so remove one.")
    if grid.transposed or any(type(number) is Percentage for number in numbers):
        return InputError(text + "Correct the period, or leave one out with `range` under `input`.")
    if keys := _telling_keys(table, found, line, periods):
        return InputError(f"{text}Under `input` set `keys: [{keys}]`, which tell them apart.")
    text += "If both belong to it, as postings do, `duplicates: sum` under `input` adds them up"
    if not found.key_columns:
        return InputError(f"{text}. Otherwise correct the period, or remove one.")
    text += "; `keys` and `values` choose the columns to group by and to add. Otherwise remove one."
    return NeedsSettingsError(text, {"duplicates": "sum"}) if len(twins) > 1 else InputError(text)


def _telling_keys(table: DatedTable, found: TableLines, line: LineCells, periods: list[int]) -> str:
    """The keys with one more column of text, if that gives whole series with no period twice."""
    cells, headings = table.grid.rows, list(line.keys) if found.key_columns else []
    for column, (heading, _) in found.unused.items():
        texts = [cell_text(cells[row][column]) for row in line.rows]
        is_whole = all(texts) and 3 * len(set(texts)) <= len(texts) and not is_number(texts[0])
        if heading and is_whole and len(set(zip(texts, periods, strict=True))) == len(periods):
            return ", ".join([*headings, heading])
    return ""
