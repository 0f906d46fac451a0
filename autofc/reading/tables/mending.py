"""Correct a table's mistyped period headings, and leave out the periods that it repeats.

Each period is a row here. A sheet whose periods run across the columns has been transposed.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from autofc.errors import listing
from autofc.periods import Calendar
from autofc.reading.grid import Cell, cell_text
from autofc.reading.numbers import is_number
from autofc.reading.periods.labels import LONGEST_LABEL, Label, any_label, marked_label
from autofc.reading.periods.sequence import PeriodSequence
from autofc.reading.tables.blank_ends import with_blank_end_read
from autofc.reading.tables.stray_rows import SUMMARY
from autofc.reading.tables.table import DatedTable, Reason

_LONGER_SPAN = re.compile(r"(six|nine|twelve|\b(6|9|12)) months|year (end|to date)|ytd|cumul", re.I)


def with_headings_mended(table: DatedTable) -> DatedTable:
    """Correct the period headings whose neighbours leave no doubt, and drop repeated periods."""
    if len(table.rows) > 2 * table.axis.distinct or not _sequence(table).step:
        return table
    table = table.without(_longer_spans(table), Reason.OTHER_LENGTH)
    table = table.with_mended(_sequence(table).between_neighbours())
    table = table.without(_empty_strays(table), Reason.REPEATED)
    for way in (lambda sequence: sequence, PeriodSequence.backwards):
        table = table.with_mended(_mended_end(table, way(_sequence(table))))
        table = with_blank_end_read(table, way(_sequence(table)))
    return table.without(_repeats(table), Reason.REPEATED)


def heading_notices(
    table: DatedTable, periods: dict[int, int], calendar: Calendar
) -> Iterator[str]:
    """Notices of the headings that were corrected, and of periods that skip a year."""
    grid, column = table.grid, table.axis.column

    def cell(row: int) -> str:
        return f"{grid.address(row, column)} ('{grid.text(row, column)[:LONGEST_LABEL]}')"

    if rows := [row for row in sorted(table.mended) if row in periods and _figures(table, row)]:
        read = listing(f"{cell(row)} as {calendar.label(periods[row])}" for row in rows)
        yield (
            f"{grid.where}: autofc read {read}, to fit the periods alongside. Correct the heading "
            "if that is wrong."
        )
    taken, year = set(periods.values()), calendar.season
    for one, other in pairwise(periods) if year > 1 and len(taken) == len(periods) else ():
        low, high = sorted((periods[one], periods[other]))
        if high - low == year + 1 and taken.isdisjoint(range(low + 1, high)):
            yield (
                f"{grid.where}: the periods skip a year from {cell(one)} to {cell(other)}, so that "
                "year is missing. If no year should be missing, correct the headings."
            )


def _sequence(table: DatedTable) -> PeriodSequence:
    """The table's sequence of periods, including nearby rows whose headings may be mistyped."""
    first, last = min(table.axis.labels), max(table.axis.labels)
    near = range(max(first - 1, 0), min(last + 2, len(table.grid.rows)))
    unread = {row for row in near if _could_be_a_period(table, row, first < row < last)}
    return PeriodSequence.of(table.axis.labels, unread)


def _could_be_a_period(table: DatedTable, row: int, is_inside: bool) -> bool:
    axis, cell = table.axis, table.grid.rows[row][table.axis.column]
    # A misspelt month such as 'Febuary 2021' is parsed as the year 2021 plus a word, just like
    # 'Outlook 2021'. So in a table that is not yearly, such a heading may be a mistyped period.
    marked = marked_label(cell) if row in table.not_actual else None
    is_misspelt = marked and marked[0].kind == "year" != axis.first.kind
    if row in table.left_out or (table.has_period(row) and not is_misspelt):
        return False
    text, label = cell_text(cell), any_label(cell)
    is_alike = label.kind == axis.first.kind if label else not SUMMARY.search(text)
    return bool(is_alike and (is_inside or re.search(r"\d", text)) and _figures(table, row))


def _figures(table: DatedTable, row: int) -> set[tuple[int, Cell]]:
    cells = table.grid.rows[row]
    return {(c, cells[c]) for c in table.columns if cells[c] and is_number(cells[c])}


def _duplicate_rows(table: DatedTable) -> Iterator[tuple[int, int]]:
    """For each row that repeats a period, the pair (first row with that period, repeating row)."""
    first = dict[Label, int]()
    labels = table.axis.labels.items()
    return ((first[label], row) for row, label in labels if first.setdefault(label, row) != row)


def _longer_spans(table: DatedTable) -> set[int]:
    """The rows that repeat another row's date but cover a longer span, such as the year to date.

    They are recognised by text near the date, such as 'Twelve months ended'.
    """
    longer = set[int]()
    for rows in _duplicate_rows(table):
        captioned = [row for row in rows if any(map(_LONGER_SPAN.search, table.captions(row)))]
        longer.update(captioned if len(captioned) == 1 else ())
    return longer


def _empty_strays(table: DatedTable) -> set[int]:
    """Stray rows that have a period heading but no figures.

    A row is stray if it repeats an earlier period, or if it is the first or last row and its period
    is out of sequence.
    """
    runs = PeriodSequence.of(table.axis.labels).runs
    alone = [run[0] for run in (runs[0], runs[-1]) if len(run) == 1 and len(runs) <= 3]
    rows = (*alone, *(row for _, row in _duplicate_rows(table)))
    return {
        row for row in rows if not any(is_number(table.grid.rows[row][c]) for c in table.columns)
    }


def _mended_end(table: DatedTable, sequence: PeriodSequence) -> dict[int, Label]:
    """The corrected period, by row, of any mistyped headings at the end of `sequence`.

    Nothing is corrected if the rows look like a separate block (they follow a blank heading or have
    a caption of their own), or if they copy the figures of another row with the same period.
    """
    column, last = table.axis.column, sequence.rows[-1]
    found = sequence.end_with_year_corrected() or sequence.end_with_typo_corrected(
        table.grid.text(last, column)[:LONGEST_LABEL]
    )
    if not found:
        return {}
    sound, first = sequence.rows[-len(found) - 1], sequence.rows[-len(found)]
    between = range(min(sound, first) + 1, max(sound, first))
    is_apart = any(table.grid.rows[row][column] is None for row in between)
    is_captioned = table.captions(first) - table.captions(sound)
    is_copy = any(_is_copy(table, *rows) for rows in _duplicate_rows(table) if found.keys() & rows)
    return {} if is_apart or is_captioned or is_copy else found


def _is_copy(table: DatedTable, first: int, row: int) -> bool:
    return _figures(table, row) <= _figures(table, first)


def _repeats(table: DatedTable) -> set[int]:
    """The rows that duplicate another row, or that repeat part of a much longer run of periods."""
    runs = PeriodSequence.of(table.axis.labels).runs
    main = max(runs, key=len)
    repeats = {row for run in runs if _repeats_part_of(table, run, main) for row in run}
    twins = (rows for rows in _duplicate_rows(table) if repeats.isdisjoint(rows))
    return repeats | {row for first, row in twins if _is_copy(table, first, row)}


def _repeats_part_of(table: DatedTable, run: list[int], main: list[int]) -> bool:
    labels = table.axis.labels
    if 2 * len(run) >= len(main) or not {labels[row] for row in run} <= {labels[r] for r in main}:
        return False
    # If two adjacent rows have the same heading, either may be the right one, so keep both.
    is_rival = len(run) == 1 and labels[run[0]] in (labels.get(run[0] - 1), labels.get(run[0] + 1))
    # If the periods run down the sheet, different text beside the rows in `run` may be the name of
    # another series. Those rows are then not repeats.
    is_keyed = not table.grid.transposed and table.captions(run[0]) - table.captions(main[0])
    return not (is_rival or is_keyed)
