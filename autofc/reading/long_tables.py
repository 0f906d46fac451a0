"""The series of a table that has a row for each series and period."""

import re
from collections import defaultdict
from functools import cache

from autofc.errors import InputError, listing
from autofc.reading.grid import Cell, cell_text
from autofc.reading.layout import Table
from autofc.reading.lines import (
    JOIN,
    METADATA_HEADING,
    NAME_HEADING,
    SAMPLE,
    Line,
    TableLines,
    check_no_shifted_rows,
    find_column,
    heading_rows,
    is_mostly_text,
)
from autofc.reading.settings import ReadSettings

_KEY_HEADING = re.compile(r".*\b(code|id|key|account|no|number|cent(re|er))\.?|.*_(id|code)", re.I)
_VALUE_HEADING = re.compile(r"y|values?|amounts?|actuals?|obs_value", re.I)


def long_lines(table: Table, settings: ReadSettings) -> TableLines | None:
    """The series of a long table; None if the table is not long."""
    if table.grid.transposed or settings.layout == "down":
        return None
    rows, above = table.rows, heading_rows(table, settings)
    headings = {c: cell_text(table.grid.rows[above[0]][c]) if above else "" for c in table.columns}
    keys = _key_columns(table, rows, headings, settings)
    return _group_by_keys(table, rows, headings, keys) if keys else None


def _key_columns(
    table: Table, rows: list[int], headings: dict[int, str], settings: ReadSettings
) -> list[int]:
    """The columns that name the series of a long table; none if the table is wide."""
    if settings.keys:
        return [find_column(table, headings, key) for key in settings.keys]
    repeats = len(rows) >= 1.4 * table.axis.distinct or settings.layout == "long"
    valued = [column for column, text in headings.items() if _VALUE_HEADING.fullmatch(text)]
    if not (repeats or valued):
        return []
    sample = [table.grid.rows[row] for row in rows[:: max(1, len(rows) // SAMPLE)]]
    used = [c for c in table.columns if any(cells[c] is not None for cells in sample)]
    candidates = [
        c for c in used if c not in valued and not METADATA_HEADING.fullmatch(headings[c])
    ]
    if not valued:
        candidates = candidates[:-1] if len(candidates) == 2 else candidates
    keys = [
        column
        for column in candidates
        if NAME_HEADING.fullmatch(headings[column])
        or _KEY_HEADING.fullmatch(headings[column])
        or (
            is_mostly_text(cells[column] for cells in sample)
            and _values_repeat(table, rows, column)
        )
    ]
    if not keys and repeats and len(used) > 1 and _values_repeat(table, rows, used[0], times=3):
        return used[:1]  # numeric codes
    return keys if len(keys) < len(used) else []


def _values_repeat(table: Table, rows: list[int], column: int, times: int = 2) -> bool:
    return times * len({table.grid.rows[row][column] for row in rows}) <= len(rows)


def _key_text(cell: Cell) -> str:
    """A key cell's text as a new string, so that it does not pin the grid's memory."""
    return (cell_text(cell) + " ")[:-1]


def _group_by_keys(
    table: Table, rows: list[int], headings: dict[int, str], keys: list[int]
) -> TableLines:
    grid, groups = table.grid, defaultdict(list)
    key, texts_of = ("",) * len(keys), cache(lambda cells: tuple(map(_key_text, cells)))
    for row in sorted([*rows, *table.budget]) if table.budget else rows:
        given = texts_of(tuple([grid.rows[row][column] for column in keys]))
        if not given[0]:  # a pivot table writes a key only where it changes
            blanks = next((at for at, text in enumerate(given) if text), len(keys))
            given = key[:blanks] + given[blanks:]
        key = given
        groups[key].append(row)
    others = [column for column in table.columns if column not in keys]
    sample = [grid.rows[row] for row in rows[:: max(1, len(rows) // SAMPLE)]]
    filled = [c for c in others if any(cells[c] is not None for cells in sample)]
    values = [c for c in filled if not is_mostly_text(cells[c] for cells in sample) and headings[c]]
    values = values or filled[-1:]
    check_no_shifted_rows(table, rows, max([*keys, *(c for c in others if headings[c]), *values]))
    lines = []
    for key, own_rows in groups.items():
        texts = list(key)
        if not any(texts):
            raise InputError(f"{grid.place(own_rows[0], keys[0])} names no series. Fill it in.")
        named = {headings[c] or grid.column_name(c): t for c, t in zip(keys, texts, strict=True)}
        planned = [row for row in own_rows if row in table.budget] if table.budget else []
        actual = [row for row in own_rows if row not in table.budget] if planned else own_rows
        for column in values:
            plain = len(values) == 1 or _VALUE_HEADING.fullmatch(headings[column])
            name = JOIN.join(filter(None, texts if plain else [*texts, headings[column]]))
            lines.append(Line(name, column, actual, named, headings[column], "", planned))
    unused = [f"{grid.column_name(c)} ('{headings[c]}')" for c in filled if c not in values]
    return TableLines(
        lines,
        max(rows[0] - 1, 0),
        keys,
        [f"neither key nor value: {listing(unused)}"] if unused else [],
    )
