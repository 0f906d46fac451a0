"""The names that release 0.1 gave a wide table's series, which configs and runs still use."""

from collections import Counter

from autofc.reading.grid import cell_text
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.naming import Headings, Names, forward_fill
from autofc.reading.tables.table import JOIN, DatedTable


def former_names(now: Headings, sections: Names, settings: ReadSettings) -> Names:
    """It took whatever told the series apart best, even codes or a year's figures."""
    table = now.table
    grid = now.table.grid
    columns = list(sections)
    has_more = len(now.captions) > 1
    if settings.keys or not columns or len(rows := _rows_above(table, settings)) < 2 - has_more:
        return {}
    headings = Headings(table, rows, columns)
    chosen = headings.telling_rows([row for row in rows if not headings.is_metadata(row)] or rows)
    *outer, inner = sorted(chosen, key=lambda row: (all(headings.texts[row]), row))
    filled = [forward_fill(grid.rows[row], columns) for row in outer]
    names = {
        column: JOIN.join(filter(None, [*(texts[column] for texts in filled), name]))
        for column in columns
        if (name := cell_text(grid.rows[inner][column]))
    }
    counts = Counter(names.values()) if settings.duplicates != "sum" else Counter[str]()
    return names | {
        c: sections[c] + JOIN + n for c, n in names.items() if counts[n] > 1 and sections[c]
    }


def _rows_above(table: DatedTable, settings: ReadSettings) -> list[int]:
    grid, rows = table.grid, list[int]()
    if settings.header and not grid.transposed:
        return []
    for row in range(min(table.axis.labels) - 1, -1, -1):
        if any(grid.rows[row][column] is not None for column in table.columns):
            rows.append(row)
        elif rows and not grid.transposed:
            break
    return rows
