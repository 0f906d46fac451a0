"""Name the series of a wide table from its headings, and tell apart those that share a name."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from autofc.errors import listing
from autofc.reading.grid import Cell, cell_text
from autofc.reading.numbers import parse_number
from autofc.reading.periods.labels import any_label, written_label
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.headings import (
    METADATA_HEADING,
    NAME_HEADING,
    SAMPLE,
    find_columns,
    first_period_row,
    is_mostly_text,
)
from autofc.reading.tables.table import DatedTable
from autofc.series import JOIN

_UNIT = re.compile(
    r"[-–]|\(.*\)|.?[$€£¥%].{0,5}|'?000s?|[A-Z]{3} ?(m|k|bn|'?000)|(in )?\w+[ai][no][dn]s"
)
_TITLE_HEADING = re.compile(r"(series )?(title|label)|libellé|titel|titre", re.IGNORECASE)
_CODE_HEADING = re.compile(r"(.*[ _])?(code|id|no\.?|number|ref)|cdid|idbank|mnemonic", re.I)
_CODE = re.compile(r"(?=.*\d)[A-Z0-9_.:-]+|[A-Z0-9_.]{5,}")
_SUB_LINE = re.compile(
    r"\W*(y/y|q/q|yoy|qoq|growth|change|margin|%( of \w+)?)\W*( ?growth)?\W*", re.I
)
TOTAL_SEARCH = 40  # A line's total is looked for within this many lines of it.
TOTAL_TOLERANCE = 0.002  # The sum of the parts may differ from their total by this share.
Names = dict[int, str]  # each series' name, keyed by the index of its column


class Headings:
    """The heading rows of a table that has a column for each series, nearest the figures first.

    A row's caption is the text that it has in the column of periods, such as Title or Unit.
    """

    def __init__(self, table: DatedTable, rows: list[int], columns: list[int]) -> None:
        cells, self.table, self.columns = table.grid.rows, table, columns
        self.captions = {row: cell_text(cells[row][table.axis.column]) for row in rows}
        self.texts = {row: [cell_text(cells[row][column]) for column in columns] for row in rows}

    def is_worded(self, row: int) -> bool:
        return is_mostly_text(self.texts[row][:SAMPLE])

    def is_metadata(self, row: int) -> bool:
        units = all(_UNIT.fullmatch(text) for text in self.texts[row] if text)
        return units or bool(METADATA_HEADING.fullmatch(self.captions[row]))

    def distinct(self, rows: Sequence[int]) -> int:
        """Count the distinct combinations of headings that these rows give the series.

        A blank heading is read as a repeat of the one to its left.
        """
        filled = [forward_fill(self.table.grid.rows[row], self.columns).values() for row in rows]
        return len(set(zip(*filled, strict=True)))

    def distinguishing_rows(self, rows: list[int]) -> list[int]:
        """The row most likely to hold the names, plus any rows needed to tell the series apart."""
        chosen = [max(rows, key=self._name_score)]
        distinct = self.distinct(chosen)
        for row in rows:
            wider = sorted({*chosen, row})
            if distinct < len(self.columns) and (more := self.distinct(wider)) > distinct:
                chosen, distinct = wider, more
        return chosen

    def _name_score(self, row: int) -> tuple[object, ...]:
        texts = self.texts[row]
        is_named = NAME_HEADING.fullmatch(self.captions[row])
        is_full = 2 * sum(map(bool, texts)) > len(texts)
        return bool(is_named), is_full, self.is_worded(row), len({*texts} - {""}), row

    @cached_property
    def codes(self) -> list[int]:
        """The heading rows that hold series codes, with the most useful row first.

        Rows of text come before rows of numbers. Ties go to the row with more distinct codes.
        """
        rows = [row for row in self.captions if self._is_code(row)]
        return sorted(rows, key=lambda row: (not self.is_worded(row), -len({*self.texts[row]})))

    def _is_code(self, row: int) -> bool:
        texts, caption = [text for text in self.texts[row][:SAMPLE] if text], self.captions[row]
        if not texts or self.has_dates(row) or _TITLE_HEADING.fullmatch(caption):
            return False
        if _CODE_HEADING.fullmatch(caption):
            return True
        codes = sum(bool(_CODE.fullmatch(text)) for text in texts)
        return codes > 0.7 * len(texts) and not NAME_HEADING.fullmatch(caption)

    def has_dates(self, row: int) -> bool:
        texts = [text for text in self.texts[row][:SAMPLE] if text]
        labels = (written_label(text[:10]) or written_label(text) for text in texts)
        return 2 * sum(label.is_date for label in labels if label) > len(texts)


def series_names(headings: Headings, settings: ReadSettings) -> tuple[Names, dict[int, int]]:
    """Return two maps by column: the series' name, and the row that holds the name's last part.

    A name may join headings from several rows. A column with no heading gets an empty name.
    """
    grid, spare = headings.table.grid, []
    if settings.keys and grid.transposed:
        rows = find_columns(grid, headings.captions, settings.keys, "keys")
    elif headings.captions and headings.columns:
        rows = _outermost_first(headings, _naming_rows(headings))
        spare = [row for row in headings.captions if not (row in rows or headings.is_metadata(row))]
        spare = [row for row in spare if headings.is_worded(row)]
    else:
        rows = []
    names, name_rows = _joined(headings, rows), {}
    for at, column in enumerate(headings.columns):
        if filled := [row for row in (*reversed(rows), *spare) if headings.texts[row][at]]:
            name_rows[column] = filled[0]
            names[column] = names[column] or headings.texts[filled[0]][at]
    return names, name_rows


def _naming_rows(headings: Headings) -> list[int]:
    """Choose the heading rows from which to build the series' names.

    A row of titles is used alone. Without one, enough rows are used to tell the series apart.
    """
    if len(every := list(headings.captions)) == 1:
        return every
    rows = [row for row in every if not (headings.is_metadata(row) or headings.has_dates(row))]
    worded = [row for row in rows if row not in headings.codes and headings.is_worded(row)]
    if not worded:
        return headings.distinguishing_rows(rows or every)
    if (title := _title_row(headings, worded)) is not None:
        return [title]
    chosen = headings.distinguishing_rows(worded)
    is_named = all(map(any, zip(*(headings.texts[row] for row in chosen), strict=True)))
    is_distinct = is_named and 3 * headings.distinct(chosen) > 2 * len(headings.columns)
    return chosen if is_distinct or not headings.codes else headings.distinguishing_rows(rows)


def _title_row(headings: Headings, rows: list[int]) -> int | None:
    """The heading row that gives every series a title, or None if there is no such row.

    It is the row labelled "Title" or the like in the column of periods. In a table with three or
    more heading rows, one of them of series codes, an unlabelled row can serve instead.
    """
    has_metadata = len(headings.captions) > 2 and not headings.table.grid.transposed
    titles = [row for row in rows if _TITLE_HEADING.fullmatch(headings.captions[row])]
    if not titles and has_metadata and headings.codes:
        titles = [row for row in rows if not headings.captions[row]]
    for row in (row for row in titles if all(headings.texts[row])):
        if headings.codes or headings.distinct([row]) >= headings.distinct(rows):
            return row
    return None


def _outermost_first(headings: Headings, rows: list[int]) -> list[int]:
    """Order the heading rows that make up a name. Rows that head groups of series come first."""
    as_written = set(zip(*(headings.texts[row] for row in rows), strict=True))
    if len(as_written) == len(headings.columns):
        return rows
    return sorted(rows, key=lambda row: (all(headings.texts[row]), row))


def _joined(headings: Headings, rows: list[int]) -> Names:
    """Join each column's headings in `rows` into a name.

    A blank group heading takes the text from the previous column.
    """
    names, path, before = {}, [""] * len(rows), -1
    for at, column in enumerate(headings.columns):
        levels = [headings.texts[row][at] for row in rows]
        # A column with no series in it ends a group of series. That column may hold the heading of
        # the next group.
        if column > before + 1:
            path = [headings.table.grid.text(row, column - 1) for row in rows]
        first = next((level for level, text in enumerate(levels) if text), None)
        if first is not None:
            last = max(level for level, text in enumerate(levels) if text)
            is_deep = last == len(rows) - 1
            path = [
                text or (old if level < first or is_deep else "")
                for level, (text, old) in enumerate(zip(levels, path, strict=True))
            ]
        names[column], before = JOIN.join(filter(None, path)) if first is not None else "", column
    return names


def forward_fill(cells: Sequence[Cell], columns: list[int]) -> Names:
    """The heading of each of `columns`, with a blank filled from the nearest heading to its left.

    A heading is not carried across a blank cell that is outside `columns`.
    """
    texts, text, wanted = {}, "", set(columns)
    for column in range(min(columns, default=0), max(columns, default=-1) + 1):
        text = cell_text(cells[column]) or (text if column in wanted else "")
        if column in wanted:
            texts[column] = text
    return texts


def told_apart(
    names: Names, sections: Names, headings: Headings, settings: ReadSettings
) -> tuple[Names, tuple[str, ...]]:
    """Make repeated names unique. Return the names, and a note if any had to be numbered.

    These are tried in turn: adding the section's heading, adding the series' code, prefixing a name
    like "Growth" with the name of the line above, and numbering.

    If the table is a plain list of series, a repeated name is more likely a mistake, so it is not
    numbered. It is prefixed with the name of a total that includes the series, provided that every
    repeated series has such a total. Otherwise the name stays repeated, and is refused later.
    """
    if settings.duplicates == "sum" or not _repeated(names):
        return names, ()
    names = names | {c: sections[c] + JOIN + names[c] for c in _repeated(names) if sections[c]}
    for row in headings.codes[:1]:
        codes = dict(zip(headings.columns, headings.texts[row], strict=True))
        places = _repeated(names)
        names = names | {
            c: f"{names[c]} ({codes[c]})" for c in places if codes[c] not in ("", names[c])
        }
    above, shared = "", set(_repeated(names))
    for column, name in names.items():
        if column in shared and above and _SUB_LINE.fullmatch(name):
            names[column] = above + JOIN + name
        above = above if _SUB_LINE.fullmatch(name) else name
    if not (repeated := _repeated(names)):
        return names, ()
    if _is_plain_list(headings):
        return names | _prefixed_with_totals(names, repeated, headings.table), ()
    numbered, counts = dict(names), Counter[str]()
    for column in repeated:
        counts[names[column]] += 1
        numbered[column] += f" ({counts[names[column]]})" if counts[names[column]] > 1 else ""
    return numbered, (f"repeated names are numbered: {listing(counts, 3)}",)


def _prefixed_with_totals(names: Names, repeated: list[int], table: DatedTable) -> Names:
    """Prefix each repeated name with the name of the nearest total that includes its series.

    The result is empty if any of those series is part of no total.
    """
    columns, cells = list(names), [table.grid.rows[row] for row in table.rows[-SAMPLE:]]
    values = np.array([[parse_number(row[c], "point") or 0.0 for row in cells] for c in columns])
    found = {}
    for at in map(columns.index, repeated[:SAMPLE]):
        reach = range(max(at - TOTAL_SEARCH, 0), min(at + TOTAL_SEARCH, len(columns)))
        for total in sorted(set(reach) - {at}, key=lambda other: abs(other - at)):
            parts = (
                values[total + 1 : reach.stop] if total < at else values[reach.start : total][::-1]
            )
            gaps = np.abs(parts.cumsum(axis=0) - values[total])[abs(total - at) - 1 :]
            is_sum = (gaps <= TOTAL_TOLERANCE * np.abs(values[total]).max()).all(axis=1).any()
            if is_sum and values[total].any() and columns[total] not in repeated:
                found[columns[at]] = names[columns[total]] + JOIN + names[columns[at]]
                break
    return found if len(found) == len(repeated) else {}


def _repeated(names: Names) -> list[int]:
    counts = Counter(names.values())
    return [column for column, name in names.items() if counts[name] > 1]


def _is_plain_list(headings: Headings) -> bool:
    """Whether the table is a plain list of series, and is not laid out like a report.

    A plain list has no gaps between its series, and does not mix lengths of period, such as months
    and yearly totals.
    """
    table, columns = headings.table, headings.columns
    periods = sum(any_label(cell) is not None for cell in table.grid.column(table.axis.column))
    return len(columns) == columns[-1] + 1 - columns[0] and periods <= len(table.axis.labels)


def former_names(current: Headings, sections: Names, settings: ReadSettings) -> Names:
    """The names that autofc 0.1 gave these series, by column.

    That release chose the heading rows differently, and could take names from a row of codes.
    """
    table, grid, columns = current.table, current.table.grid, list(sections)
    fewest = 1 if len(current.captions) > 1 else 2
    if settings.keys or not columns or len(rows := _rows_above(table, settings)) < fewest:
        return {}
    headings = Headings(table, rows, columns)
    chosen = headings.distinguishing_rows(
        [row for row in rows if not headings.is_metadata(row)] or rows
    )
    *outer, inner = sorted(chosen, key=lambda row: (all(headings.texts[row]), row))
    filled = [forward_fill(grid.rows[row], columns) for row in outer]
    names = {
        column: JOIN.join(filter(None, [*(texts[column] for texts in filled), name]))
        for column in columns
        if (name := grid.text(inner, column))
    }
    counts = Counter(names.values()) if settings.duplicates != "sum" else Counter[str]()
    return names | {
        c: sections[c] + JOIN + n for c, n in names.items() if counts[n] > 1 and sections[c]
    }


def _rows_above(table: DatedTable, settings: ReadSettings) -> list[int]:
    grid, rows = table.grid, list[int]()
    if settings.header and not grid.transposed:
        return []
    # If rows of other periods lie above the first period that is read, autofc 0.1 mistook their
    # figures for headings. Names made from figures are not worth recognising.
    if first_period_row(table) < min(table.axis.labels):
        return []
    for row in range(min(table.axis.labels) - 1, -1, -1):
        if any(grid.rows[row][column] is not None for column in table.columns):
            rows.append(row)
        elif rows and not grid.transposed:
            break
    return rows
