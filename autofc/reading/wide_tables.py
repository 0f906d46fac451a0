"""The series of a table that has a column for each series."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain

from autofc.errors import listing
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
from autofc.reading.numbers import is_number
from autofc.reading.settings import ReadSettings

_UNIT = re.compile(
    r"\(.*\)|.?[$€£¥%].{0,5}|'?000s?|[A-Z]{3} ?(m|k|bn|'?000)|(in )?\w+[ai][no][dn]s"
)


def wide_lines(table: Table, settings: ReadSettings) -> TableLines:
    """The series of a wide table, named from its headings."""
    grid, rows, label_rows = table.grid, table.rows, heading_rows(table, settings)
    columns, sections, skipped = _series_columns(table, rows, label_rows)
    names = _names(table, columns, label_rows, settings)
    if not any(names.values()):
        names = {column: grid.column_name(column).capitalize() for column in columns}
    elif not grid.transposed:
        check_no_shifted_rows(table, rows, max(column for column in columns if names[column]))
    counts, lines, planned = Counter(names.values()), [], list(table.budget)
    key_values = {
        cell_text(grid.rows[row][table.axis.column]): _forward_fill(grid.rows[row], columns)
        for row in label_rows
    }
    for column, name in names.items():
        keys = {heading: texts[column] for heading, texts in key_values.items() if heading}
        if counts[name] > 1 and sections[column] and settings.duplicates != "sum":
            name = sections[column] + JOIN + name
        if names[column]:
            own = [] if grid.transposed and _is_only_planned(table, column) else rows
            lines.append(Line(name, column, own, keys, name, sections[column], planned))
    if unnamed := [grid.column_name(column) for column in columns if not names[column]]:
        skipped.append(f"figures without a name: {listing(unnamed)}")
    return TableLines(lines, min(label_rows, default=rows[0]), [], skipped)


def _is_only_planned(table: Table, column: int) -> bool:
    cells = table.grid.rows
    is_planned = any(is_number(cells[row][column]) for row in table.budget)
    return is_planned and all(cells[row][column] is None for row in table.axis.labels)


def _series_columns(
    table: Table, rows: list[int], label_rows: list[int]
) -> tuple[list[int], dict[int, str], list[str]]:
    """The series' columns, the section heading of each, and a note of other columns."""
    grid, columns, sections, section, non_series = table.grid, [], {}, "", []
    for column in table.columns:
        labels = [text for row in label_rows if (text := cell_text(grid.rows[row][column]))]
        if not any(is_number(grid.rows[row][column]) for row in chain(rows, table.budget)):
            filled = sum(grid.rows[row][column] is not None for row in rows)
            if grid.transposed:
                is_series = bool(labels) and 2 * filled >= len(rows) and column > table.axis.column
            else:
                is_series = bool(label_rows and cell_text(grid.rows[label_rows[0]][column]))
            if not is_series or METADATA_HEADING.fullmatch(labels[0]):
                if labels and column > table.axis.column:
                    section = labels[-1]
                    non_series.append(f"'{section[:40]}' in {grid.column_name(column)}")
                continue
        columns.append(column)
        sections[column] = section
    return columns, sections, [f"headings and notes: {listing(non_series)}"] if non_series else []


def _names(
    table: Table, columns: list[int], label_rows: list[int], settings: ReadSettings
) -> dict[int, str]:
    """Each column's series name, from one heading row or from several joined."""
    grid = table.grid
    headings = {row: cell_text(grid.rows[row][table.axis.column]) for row in label_rows}
    if settings.keys and grid.transposed:
        chosen = [find_column(table, headings, key) for key in settings.keys]
    else:
        chosen = _naming_rows(table, columns, headings)
    if not chosen:
        return dict.fromkeys(columns, "")
    outer = [_forward_fill(grid.rows[row], columns) for row in chosen[:-1]]
    inner = {column: cell_text(grid.rows[chosen[-1]][column]) for column in columns}
    return {
        column: name and JOIN.join(filter(None, [*(texts[column] for texts in outer), name]))
        for column, name in inner.items()
    }


def _naming_rows(table: Table, columns: list[int], headings: dict[int, str]) -> list[int]:
    """The heading rows that together tell the series apart, outermost first."""
    texts = {row: [cell_text(table.grid.rows[row][c]) for c in columns] for row in headings}

    def is_metadata(row: int) -> bool:
        units = all(_UNIT.fullmatch(text) for text in texts[row] if text)
        return units or bool(METADATA_HEADING.fullmatch(headings[row]))

    def score(row: int) -> tuple[object, ...]:
        filled, named = sum(map(bool, texts[row])), bool(NAME_HEADING.fullmatch(headings[row]))
        return (
            named,
            2 * filled > len(columns),
            is_mostly_text(texts[row][:SAMPLE]),
            len({*texts[row]} - {""}),
            row,
        )

    rows = [row for row in headings if not is_metadata(row)] or list(headings)
    if not rows:
        return []
    chosen = [max(rows, key=score)]
    distinct = len(set(_forward_fill(table.grid.rows[chosen[0]], columns).values()))
    for row in rows:
        wider = sorted({*chosen, row})
        filled = [_forward_fill(table.grid.rows[r], columns).values() for r in wider]
        if distinct < len(columns) and (more := len(set(zip(*filled, strict=True)))) > distinct:
            chosen, distinct = wider, more
    # Outer keys are often written once for several series; the innermost never is.
    return sorted(chosen, key=lambda row: (all(texts[row]), row))


def _forward_fill(cells: Sequence[Cell], columns: list[int]) -> dict[int, str]:
    """Each column's heading; a blank takes the one before it in the same section."""
    texts, text, wanted = {}, "", set(columns)
    for column in range(min(columns, default=0), max(columns, default=-1) + 1):
        text = cell_text(cells[column]) or (text if column in wanted else "")
        if column in wanted:
            texts[column] = text
    return texts
