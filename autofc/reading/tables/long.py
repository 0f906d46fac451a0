"""Read the series of a "long" table, which has one row for each series and period."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from autofc.errors import InputError
from autofc.reading.captions import CURRENCIES
from autofc.reading.grid import Cell, cell_text
from autofc.reading.numbers import is_number
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.headings import (
    KEY_HEADING,
    METADATA_HEADING,
    NAME_HEADING,
    SAMPLE,
    VALUE_HEADING,
    find_columns,
    heading_rows,
    is_mostly_text,
)
from autofc.reading.tables.table import (
    DatedTable,
    LineCells,
    Reason,
    TableLines,
    check_no_shifted_rows,
)
from autofc.series import JOIN

_UNIT_HEADING = re.compile(r"units?|currency", re.IGNORECASE)
_FLAG_HEADING = re.compile(r".*(flag|footnote|status).*", re.IGNORECASE)
_RATE_UNIT = re.compile(r"%|per ?cent|index|rate|ratio", re.IGNORECASE)
# The rows of each series, keyed by the series' entries in the key columns.
Groups = dict[tuple[str, ...], list[int]]


def long_lines(table: DatedTable, settings: ReadSettings) -> TableLines | None:
    """The series of a long table; None if the table is not long."""
    if table.grid.transposed or settings.layout == "down":
        return None
    above, cells = heading_rows(table, settings), table.grid.rows
    # The heading row has text in the period column. A row of units below it has none there.
    top = next((row for row in above[:2] if cells[row][table.axis.column]), next(iter(above), None))
    headings = {c: "" if top is None else cell_text(cells[top][c]) for c in table.columns}
    if not (keys := _key_columns(table, headings, settings)):
        return None
    groups = _groups(table, keys)
    if not settings.keys and (units := _distinguishing_units(table, groups, headings, settings)):
        keys = sorted(keys + units)
        groups = _groups(table, keys)
    values, unused = _value_columns(table, headings, keys, settings)
    last = max(*keys, *filter(headings.get, headings), *values, *table.period_columns)
    check_no_shifted_rows(table.grid, table.rows, last)
    nearest = {column: cell_text(cells[above[0]][column]) if above else "" for column in values}
    lines = [
        line
        for key, rows in groups.items()
        for line in _lines(table, dict(zip(keys, key, strict=True)), rows, headings, nearest)
    ]
    return TableLines(lines, above, keys, unused)


def series_name(key: Sequence[str], heading: str, value_count: int) -> str:
    """A series' name: its keys, plus the value column's heading if that tells series apart."""
    is_plain = value_count == 1 or VALUE_HEADING.fullmatch(heading)
    return JOIN.join(filter(None, key if is_plain else [*key, heading]))


def _sample(table: DatedTable) -> list[tuple[Cell, ...]]:
    return [table.grid.rows[row] for row in table.rows[:: max(1, len(table.rows) // SAMPLE)]]


def _key_columns(table: DatedTable, headings: dict[int, str], settings: ReadSettings) -> list[int]:
    """The columns that name the series of a long table; none if the table is wide."""
    if settings.keys:
        return find_columns(table.grid, headings, settings.keys, "keys")
    repeats = len(table.axis.labels) >= 1.4 * table.axis.distinct or settings.layout == "long"
    valued = [column for column, text in headings.items() if VALUE_HEADING.fullmatch(text)]
    valued += find_columns(table.grid, headings, settings.values if repeats else (), "values")
    if not (repeats or valued):
        return []
    sample = _sample(table)
    used = [c for c in table.columns if any(cells[c] is not None for cells in sample)]
    candidates = [
        column
        for column in used
        if column not in valued
        and not (METADATA_HEADING.fullmatch(headings[column]) or _is_flag(sample, headings, column))
    ]
    if not valued:
        candidates = candidates[:-1] if len(candidates) == 2 else candidates
    keys = [
        column
        for column in candidates
        if NAME_HEADING.fullmatch(headings[column])
        or KEY_HEADING.fullmatch(headings[column])
        or (is_mostly_text(cells[column] for cells in sample) and _values_repeat(table, column))
    ]
    if not keys and repeats and len(used) > 1 and _values_repeat(table, used[0], times=3):
        return used[:1]  # The first column holds codes that are numbers.
    return keys if len(keys) < len(used) else []


def _is_flag(sample: list[tuple[Cell, ...]], headings: dict[int, str], column: int) -> bool:
    """Whether a column holds occasional footnote flags.

    Such a column must not help to name the series, or flagged rows would form a separate series.
    """
    is_sparse = any(cells[column] is None for cells in sample)
    return is_sparse and bool(_FLAG_HEADING.fullmatch(headings[column]))


def _values_repeat(table: DatedTable, column: int, times: int = 2) -> bool:
    rows = table.axis.labels
    return times * len({table.grid.rows[row][column] for row in rows}) <= len(rows)


def _distinguishing_units(
    table: DatedTable, groups: Groups, headings: dict[int, str], settings: ReadSettings
) -> list[int]:
    """The Unit or Currency columns, if they are needed to tell series apart; otherwise none.

    They are needed if a series would otherwise have two rows for one period, in different units.
    """
    labels, cells = table.axis.labels, table.grid.rows
    units = [column for column, text in headings.items() if _UNIT_HEADING.fullmatch(text)]
    for rows in groups.values() if units else ():
        periods = {labels.get(row) for row in rows}
        pairs = {(labels.get(row), *(cells[row][column] for column in units)) for row in rows}
        texts = {cell for _, *unit_cells in pairs for cell in unit_cells if isinstance(cell, str)}
        # A Unit column may name business units, which `duplicates: sum` may add up. But rates and
        # amounts in different currencies must stay separate series.
        is_key = settings.duplicates != "sum" or any(map(_RATE_UNIT.search, texts))
        is_key |= len(texts & CURRENCIES) > 1 and not settings.currency
        if len(pairs) > len(periods) and is_key and not all(map(is_number, texts)):
            return units
    return []


def key_text(cell: Cell) -> str:
    """A cell's text as a new string.

    Keeping the original string would stop Python from releasing the memory that the grid occupied.
    """
    return (cell_text(cell) + " ")[:-1]


def _groups(table: DatedTable, keys: list[int]) -> Groups:
    grid, groups = table.grid, defaultdict(list)
    key, texts_of = ("",) * len(keys), cache(lambda cells: tuple(map(key_text, cells)))
    for row in sorted([*table.rows, *table.budget]) if table.budget else table.rows:
        given = texts_of(tuple([grid.rows[row][column] for column in keys]))
        # A pivot table leaves a key blank where it repeats, so fill it in from the row above.
        if not given[0]:
            blanks = next((at for at, text in enumerate(given) if text), len(keys))
            given = key[:blanks] + given[blanks:]
        if not any(key := given):
            raise InputError(f"{grid.place(row, keys[0])} names no series. Fill it in.")
        groups[key].append(row)
    return groups


def _value_columns(
    table: DatedTable, headings: dict[int, str], keys: list[int], settings: ReadSettings
) -> tuple[list[int], dict[int, tuple[str, str]]]:
    """Return the columns of figures, and {column: (heading, reason)} for those left unused."""
    sample, others = _sample(table), [column for column in table.columns if column not in keys]
    filled = [c for c in others if any(cells[c] is not None for cells in sample)]
    values = [c for c in filled if not is_mostly_text(cells[c] for cells in sample) and headings[c]]
    values, reason = values or filled[-1:], "neither key nor value"
    if settings.values:
        values = find_columns(table.grid, headings, settings.values, "values")
        reason = Reason.NOT_WANTED
    return values, {column: (headings[column], reason) for column in filled if column not in values}


def _lines(
    table: DatedTable,
    key: dict[int, str],
    rows: list[int],
    headings: dict[int, str],
    nearest: dict[int, str],
) -> list[LineCells]:
    """Make a series for each column of figures, from the `rows` that share one `key`.

    `key` maps each column that names the series to its text in these rows. `nearest` maps each
    column of figures to the heading just above them.
    """
    grid, texts = table.grid, list(key.values())
    named = {headings[column] or grid.column_name(column): text for column, text in key.items()}
    planned = [row for row in rows if row in table.budget] if table.budget else []
    actual = [row for row in rows if row not in table.budget] if planned else rows
    former = key
    # Also work out the name that release 0.1 gave the series. That name included the text, such as
    # "Actual", of the column that says whether a row is an actual or a budget.
    if table.mark_column is not None and actual and not table.budget:
        former = key | {table.mark_column: grid.text(actual[0], table.mark_column)}
        former = dict(sorted(former.items()))
    lines, source = [], grid.source((actual or rows)[0], list(key)[-1])
    for column, above in nearest.items():
        name = series_name(texts, headings[column], len(nearest))
        old = series_name(list(former.values()), above, len(nearest))
        old = "" if old == name else old
        lines.append(
            LineCells(name, source, column, actual, named, headings[column], "", planned, old)
        )
    return lines
