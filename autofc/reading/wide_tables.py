"""The series of a table that has a column for each series."""

import re
from collections import Counter
from collections.abc import Sequence

from autofc.errors import listing
from autofc.reading.grid import Cell, cell_text
from autofc.reading.layout import Table
from autofc.reading.lines import (
    ASIDE_HEADING,
    JOIN,
    NAME_HEADING,
    SAMPLE,
    Line,
    Lines,
    column_named,
    is_text,
    require_whole_rows,
    rows_of_labels,
)
from autofc.reading.numbers import is_number
from autofc.reading.settings import ReadSettings

_UNIT = re.compile(
    r"\(.*\)|.?[$€£¥%].{0,5}|'?000s?|[A-Z]{3} ?(m|k|bn|'?000)|(in )?\w+[ai][no][dn]s"
)


def wide_lines(table: Table, settings: ReadSettings) -> Lines:
    grid, rows, label_rows = table.grid, table.rows, rows_of_labels(table, settings)
    columns, sections, skipped = _series_columns(table, rows, label_rows)
    names = _names(table, columns, label_rows, settings)
    if not any(names.values()):
        names = {column: grid.column_name(column).capitalize() for column in columns}
    elif not grid.transposed:
        require_whole_rows(table, rows, max(column for column in columns if names[column]))
    counts, lines = Counter(names.values()), []
    key_values = {
        cell_text(grid.rows[row][table.axis.column]): _filled(grid.rows[row], columns)
        for row in label_rows
    }
    for column, name in names.items():
        keys = {heading: texts[column] for heading, texts in key_values.items() if heading}
        if counts[name] > 1 and sections[column] and settings.duplicates != "sum":
            name = sections[column] + JOIN + name
        if names[column]:
            lines.append(Line(name, column, rows, keys, name))
    if unnamed := [grid.column_name(column) for column in columns if not names[column]]:
        skipped.append(f"figures without a name: {listing(unnamed)}")
    return Lines(lines, min(label_rows, default=rows[0]), [], skipped)


def _series_columns(
    table: Table, rows: list[int], label_rows: list[int]
) -> tuple[list[int], dict[int, str], list[str]]:
    """The columns that are series, the section heading over each, and what was neither."""
    grid, columns, sections, section, asides = table.grid, [], {}, "", []
    for column in table.columns:
        labels = [text for row in label_rows if (text := cell_text(grid.rows[row][column]))]
        if not any(is_number(grid.rows[row][column]) for row in rows):
            filled = sum(grid.rows[row][column] is not None for row in rows)
            if grid.transposed:
                is_series = bool(labels) and 2 * filled >= len(rows) and column > table.axis.column
            else:
                is_series = bool(label_rows and cell_text(grid.rows[label_rows[0]][column]))
            if not is_series or ASIDE_HEADING.fullmatch(labels[0]):
                if labels and column > table.axis.column:
                    section = labels[-1]
                    asides.append(f"'{section[:40]}' in {grid.column_name(column)}")
                continue
        columns.append(column)
        sections[column] = section
    return columns, sections, [f"headings and notes: {listing(asides)}"] if asides else []


def _names(
    table: Table, columns: list[int], label_rows: list[int], settings: ReadSettings
) -> dict[int, str]:
    """From the one row that tells the series apart, or else from several joined."""
    grid = table.grid
    headings = {row: cell_text(grid.rows[row][table.axis.column]) for row in label_rows}
    if settings.keys and grid.transposed:
        chosen = [column_named(table, headings, key) for key in settings.keys]
    else:
        chosen = _naming_rows(table, columns, headings)
    if not chosen:
        return dict.fromkeys(columns, "")
    outer = [_filled(grid.rows[row], columns) for row in chosen[:-1]]
    inner = {column: cell_text(grid.rows[chosen[-1]][column]) for column in columns}
    return {
        column: name and JOIN.join(filter(None, [*(texts[column] for texts in outer), name]))
        for column, name in inner.items()
    }


def _naming_rows(table: Table, columns: list[int], headings: dict[int, str]) -> list[int]:
    texts = {row: [cell_text(table.grid.rows[row][c]) for c in columns] for row in headings}

    def is_aside(row: int) -> bool:
        units = all(_UNIT.fullmatch(text) for text in texts[row] if text)
        return units or bool(ASIDE_HEADING.fullmatch(headings[row]))

    def merit(row: int) -> tuple[object, ...]:
        filled, named = sum(map(bool, texts[row])), bool(NAME_HEADING.fullmatch(headings[row]))
        return (
            named,
            2 * filled > len(columns),
            is_text(texts[row][:SAMPLE]),
            len({*texts[row]} - {""}),
            row,
        )

    rows = [row for row in headings if not is_aside(row)] or list(headings)
    if not rows:
        return []
    chosen = [max(rows, key=merit)]
    distinct = len(set(_filled(table.grid.rows[chosen[0]], columns).values()))
    for row in rows:
        wider = sorted({*chosen, row})
        filled = [_filled(table.grid.rows[r], columns).values() for r in wider]
        if distinct < len(columns) and (more := len(set(zip(*filled, strict=True)))) > distinct:
            chosen, distinct = wider, more
    # Outer keys are often written once for several series; the innermost never is.
    return sorted(chosen, key=lambda row: (all(texts[row]), row))


def _filled(cells: Sequence[Cell], columns: list[int]) -> dict[int, str]:
    """Each column's text, a merged or once-written label holding to the end of its section."""
    texts, text, wanted = {}, "", set(columns)
    for column in range(min(columns, default=0), max(columns, default=-1) + 1):
        text = cell_text(cells[column]) or (text if column in wanted else "")
        if column in wanted:
            texts[column] = text
    return texts
