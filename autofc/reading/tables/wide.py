"""The series of a table that has a column for each series."""

from itertools import chain, takewhile

from autofc.reading.grid import cell_text
from autofc.reading.numbers import is_missing_marker, is_number
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.headings import METADATA_HEADING, find_columns, heading_rows
from autofc.reading.tables.naming import (
    Headings,
    former_names,
    forward_fill,
    series_names,
    told_apart,
)
from autofc.reading.tables.table import (
    DatedTable,
    LineCells,
    Reason,
    TableLines,
    check_no_shifted_rows,
)

Unused = dict[int, tuple[str, str]]
# To be read as a series, a row without a name needs at least this share of the number of figures
# that the row above it has.
MIN_FILLED_SHARE = 0.8


def wide_lines(table: DatedTable, settings: ReadSettings) -> TableLines:
    """The series of a wide table, named from its headings."""
    grid, rows, above = table.grid, table.rows, heading_rows(table, settings)
    sections, unused = _series_columns(table, above)
    headings = Headings(table, above, list(sections))
    plain, name_rows = series_names(headings, settings)
    if not any(plain.values()):
        plain = {column: grid.column_name(column).capitalize() for column in sections}
    elif not grid.transposed:
        check_no_shifted_rows(grid, rows, max(*filter(plain.get, sections), *table.period_columns))
    elif grid.formulas or any("total" in name.lower() for name in plain.values()):
        plain |= {c: _unnamed(table, c) for c in sections if not plain[c]}
    unused |= {column: ("", "figures without a name") for column in sections if not plain[column]}
    plain = {column: name for column, name in plain.items() if name}
    if settings.values:
        wanted = set(find_columns(grid, plain, settings.values, "values"))
        unused |= {c: (name, Reason.NOT_WANTED) for c, name in plain.items() if c not in wanted}
        plain = {column: name for column, name in plain.items() if column in wanted}
    former, planned = former_names(headings, sections, settings), list(table.budget)
    names, conventions = told_apart(plain, sections, headings, settings)
    owners = {name: column for column, name in names.items()}
    if any(owners.get(old, column) != column for column, old in former.items()):
        # One series' new name is the name that release 0.1 gave to another. Keep the old names if
        # possible, so that a name in a config or saved run still means the same series.
        names = former if len({*former.values()}) == len(former) == len(names) else names
    keys = {
        text: forward_fill(grid.rows[row], headings.columns)
        for row, text in headings.captions.items()
        if text
    }
    lines = [
        LineCells(
            name, grid.source(name_rows.get(column), column), column,
            [] if grid.transposed and _has_only_budget(table, column) else rows,
            {caption: texts[column] for caption, texts in keys.items()}, name, sections[column],
            planned, "" if former.get(column) == name else former.get(column, ""),
            _headings_before(column, sections, unused),
        )
        for column, name in names.items()
    ]  # fmt: skip
    return TableLines(lines, above, [], unused, conventions)


def _unnamed(table: DatedTable, column: int) -> str:
    """A placeholder name for a row of figures that has no name, or '' if it has too few figures.

    Such a row is kept because a total may include it. The grid has been transposed, so the sheet's
    row is `column` here.
    """
    grid = table.grid
    filled = sum(is_number(grid.rows[row][column]) for row in table.rows)
    above = sum(is_number(grid.rows[row][column - 1]) for row in table.rows)
    is_line = column > table.axis.column and filled >= max(
        MIN_FILLED_SHARE * above, len(table.rows) / 2, 3
    )
    return f"{grid.column_name(column).capitalize()} (no name)" if is_line else ""


def _headings_before(column: int, sections: dict[int, str], unused: Unused) -> tuple[str, ...]:
    if not unused:
        return ()
    between = takewhile(lambda other: other not in sections, range(column - 1, -1, -1))
    found = (unused[other] for other in between if other in unused)
    return tuple(text for text, reason in found if reason is Reason.SECTION)[::-1]


def _has_only_budget(table: DatedTable, column: int) -> bool:
    cells = table.grid.rows
    is_planned = any(is_number(cells[row][column]) for row in table.budget)
    return is_planned and all(cells[row][column] is None for row in table.axis.labels)


def _series_columns(table: DatedTable, above: list[int]) -> tuple[dict[int, str], Unused]:
    """Sort the table's columns into those that hold a series and those that are left out.

    Returns two maps by column: the heading of the section that each series is in, and the label of
    each column that is left out, with the reason.
    """
    cells, sections, unused, section = table.grid.rows, {}, Unused(), ""
    for column in table.columns:
        figures = (cells[row][column] for row in chain(reversed(table.axis.labels), table.budget))
        if any(cell is not None and is_number(cell) for cell in figures):
            sections[column] = section
            continue
        labels = [text for row in above if (text := cell_text(cells[row][column]))]
        if not (reason := _why_no_series(table, column, above, labels)):
            sections[column] = section
        elif labels and (column > table.axis.column or not table.grid.transposed):
            unused[column] = labels[-1], reason
            if reason is Reason.SECTION and column > table.axis.column:
                section = labels[-1]
    return sections, unused


def _why_no_series(table: DatedTable, column: int, above: list[int], labels: list[str]) -> str:
    """The reason to leave out a column without figures, or '' to keep it as an empty series."""
    grid, rows = table.grid, table.axis.labels
    filled = [cell for row in rows if (cell := grid.rows[row][column]) is not None]
    if not labels or METADATA_HEADING.fullmatch(labels[0]):
        return Reason.SECTION
    if any(is_number(cells[column]) and cells[column] for cells in grid.rows[max(above) + 1 :]):
        return Reason.ONLY_OTHER_PERIODS
    is_half_full = 2 * len(filled) >= len(rows)
    if not all(map(is_missing_marker, filled)):
        return "text, not figures" if is_half_full or not grid.transposed else Reason.SECTION
    if grid.transposed:
        return "" if is_half_full and column > table.axis.column else Reason.SECTION
    is_apart = column > 1 and all(cells[column - 2 : column] == (None, None) for cells in grid.rows)
    return "" if grid.text(above[0], column) and not is_apart else Reason.SECTION
