"""Find the table in a grid of cells, and whether its periods run down or across.

Columns that only give the same periods in another format are told apart from the data columns.
"""

from collections import defaultdict

from autofc.errors import InputError
from autofc.reading.grid import Grid, cell_text
from autofc.reading.numbers import count_numbers, is_number
from autofc.reading.periods.axis import (
    Axis,
    LabelsByColumn,
    dated_quarters,
    find_axes,
    find_label_cells,
)
from autofc.reading.periods.labels import any_label, month_index, written_label
from autofc.reading.periods.marks import sort_by_marks
from autofc.reading.periods.sequence import PeriodSequence
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.headings import find_column, is_date_part
from autofc.reading.tables.stray_rows import ONE_TABLE
from autofc.reading.tables.table import DatedTable, NoTableError

# The columns of period labels ("axes") that might date the table, each with its grid. If the
# periods run across a row, the grid is transposed so that the row becomes a column.
GridAxes = list[tuple[Grid, Axis]]
# A second table is minor if it has under this share of the main table's number of figures.
MINOR_TABLE_SHARE = 0.5
MIN_MAIN_FIGURES = 200  # A minor table is ignored only if the main one has more figures than this.


def find_table(grid: Grid, settings: ReadSettings) -> DatedTable:
    """The table around the likeliest period row or column. Raises NoTableError if none."""
    found = _without_header_dates(_axes_both_ways(grid, settings))
    if not found:
        raise NoTableError(
            f"{grid.where}: no row or column of periods was found. Label them like 2024Q3, "
            "Sep-24, 2024-09-30 or FY24 Q1, or check `sheet`, `range` and `layout` under `input`. "
            "Undated series need one row of names, and 1, 2, 3 and so on down the first column."
        )
    grid, axis = max(named := _named(found, settings), key=lambda pair: _axis_score(pair[1]))
    rivals = (other for view, other in named if view is grid and other.score[:2] == axis.score[:2])
    axis = next((main for main in rivals if _is_a_minor_table(grid, main, axis)), axis)
    beside, room = _other_period_columns(grid, axis, found, bool(settings.period))
    end = _before_other_headings(grid, axis, beside, room.stop) if grid.transposed else room.stop
    companions = [other for view, other in found if view is grid and other.column in beside]
    axis, year_end = dated_quarters(axis, companions, settings)
    above = grid.rows[max(min(axis.labels) - 1, 0)]
    if not grid.transposed:
        beside |= {c for c in range(end) if is_date_part(cell_text(above[c]), grid, c, axis.labels)}
    columns = [column for column in range(room.start, end) if column not in beside]
    axis, budget, others, marks = sort_by_marks(grid, axis, columns)
    if marks is not None:
        columns.remove(marks)
        beside.add(marks)
    return DatedTable(grid, axis, columns, beside, budget, others, marks, year_end)


def _axis_score(axis: Axis) -> tuple[object, ...]:
    # A column of plain numbers like 2021 may hold amounts and not periods. If several such columns
    # score equally, prefer the leftmost.
    return *axis.score[:2], -axis.column if axis.numeric and axis.distinct > 2 else 0, axis.score


def _axes_both_ways(grid: Grid, settings: ReadSettings) -> GridAxes:
    written, found = find_label_cells(grid), []
    if settings.layout != "across":
        labels = _labels_from_row(written, (settings.header or 0) - grid.top)
        found += [(grid, axis) for axis in find_axes(grid, labels, settings)]
    # A narrow table has no room for periods across, and transposing a long one is slow.
    is_down = settings.period or (found and grid.width < 4)
    if settings.layout == "across" or not (settings.layout or is_down):
        turned = grid.transpose()
        axes = find_axes(turned, _transpose_labels(written), settings)
        wanted = [a for a in axes if settings.header in (None, grid.top + a.column + 1)]
        found += [(turned, axis) for axis in wanted]
    return found


def _labels_from_row(written: LabelsByColumn, first: int) -> LabelsByColumn:
    if first <= 0:
        return written
    return {
        column: {row: label for row, label in labels.items() if row >= first}
        for column, labels in written.items()
    }


def _transpose_labels(written: LabelsByColumn) -> LabelsByColumn:
    by_row: LabelsByColumn = defaultdict(dict)
    for column in sorted(written):
        for row, label in written[column].items():
            by_row[row][column] = label
    return by_row


def _without_header_dates(found: GridAxes) -> GridAxes:
    """Drop the candidate period axes that are only dates above the table, such as release dates."""
    if len(found) < 2:
        return found
    grid, longest = max(
        found, key=lambda pair: (not pair[1].numeric or pair[1].distinct > 2, pair[1].distinct)
    )
    first = min(longest.labels)

    def is_in_headings(view: Grid, axis: Axis) -> bool:
        if any(label.kind not in ("date", "slashed", "month") for label in axis.labels.values()):
            return False
        rows = list(axis.labels) if view is grid else [axis.column]
        is_captioned = all(isinstance(grid.rows[row][longest.column], str) for row in rows[:9])
        return max(rows) < first and is_captioned and (view is not grid or len(rows) < 9)

    return [pair for pair in found if pair[1] is longest or not is_in_headings(*pair)]


def _named(found: GridAxes, settings: ReadSettings) -> GridAxes:
    """Keep only the period axes in the column named by the `period` setting; all if it is unset."""
    if not settings.period:
        return found
    grid = found[0][0]
    top = max(min(min(axis.labels) for _, axis in found) - 1, 0)
    rows = [settings.header - 1 - grid.top] if settings.header else range(top, max(top - 3, -1), -1)
    headings = {
        c: next(filter(None, (grid.text(r, c) for r in rows)), "") for c in range(grid.width)
    }
    column = find_column(grid, headings, settings.period, "period")
    if named := [pair for pair in found if column in (pair[1].column, pair[1].year_column)]:
        return named
    raise InputError(
        f"{grid.where}: the column '{settings.period}' holds no periods. Check `period`."
    )


def _other_period_columns(
    grid: Grid, axis: Axis, found: GridAxes, is_named: bool
) -> tuple[set[int], range]:
    """Return (the columns that only label the periods, the range of columns in the table).

    The table is the one dated by `axis`. If the grid has a second, smaller table, its columns are
    left out of the range. Any other second table raises InputError.
    """
    columns = {axis.column, axis.column if axis.year_column is None else axis.year_column}
    rooms = [range(grid.width)]
    for view, other in found:
        if other is axis or (view is not grid and (other.numeric or other.distinct < 4)):
            continue
        is_beside = view is grid and bool(other.labels.keys() & axis.labels.keys())
        if view is grid and not is_beside and _dates_other_columns(grid, axis, other):
            continue
        if is_beside and _has_same_periods(grid, axis, other):
            columns |= {other.column, other.year_column or other.column}
        elif other.distinct < 3 or is_named or not _heads_figures(view, other):
            continue
        elif other.numeric or (_is_yearly(other) and not _is_yearly(axis)):
            if is_beside:
                rooms.append(_columns_clear_of_years(grid, axis, other))
        elif view is grid and _is_a_minor_table(grid, axis, other):
            rooms.append(range(other.column))
        elif other.distinct < axis.distinct and (
            room := _columns_clear_of(grid, axis, view, other)
        ):
            rooms.append(room)
        else:
            raise _second_table_error(grid, axis, view, other)
    return columns, range(max(room.start for room in rooms), min(room.stop for room in rooms))


def _dates_other_columns(grid: Grid, axis: Axis, other: Axis) -> bool:
    """Whether the dates in `other` belong to the same table as `axis`, and not to a second one.

    They do if each is next to a filled cell of the `axis` column, such as a year's heading that
    follows the quarters.
    """
    is_near = abs(other.column - axis.column) <= 2
    return is_near and all(grid.rows[row][axis.column] is not None for row in other.labels)


def _columns_clear_of_years(grid: Grid, axis: Axis, other: Axis) -> range:
    """The range of columns for the main table, leaving out any yearly table beside it.

    `axis` is the main table's column of periods. `other` is a column that may hold the years of a
    second table; if it does not, the range is the whole grid.
    """
    if other.column > axis.column and not other.numeric:
        return range(other.column)
    # Plain numbers like 2021 could be amounts. Take them as years only if they step by one year
    # and never repeat.
    counts_years = abs(PeriodSequence.of(other.labels).step) == 12 and other.distinct == len(
        other.labels
    )
    is_a_table = counts_years and not _is_yearly(axis)
    return (is_a_table and _columns_clear_of(grid, axis, grid, other)) or range(grid.width)


def _columns_clear_of(grid: Grid, axis: Axis, view: Grid, other: Axis) -> range | None:
    """The range of columns on the main table's side of the blank column between two tables.

    `axis` holds the main table's periods, and `other` the second table's. Returns None if no blank
    column separates the tables.
    """
    if view is not grid and other.column > max(axis.labels):
        return range(grid.width)
    place = other.column if view is grid else min(other.labels)
    for column in range(max(place, axis.column) - 1, min(place, axis.column), -1):
        cells = [cell for row in axis.labels if (cell := grid.rows[row][column]) is not None]
        if not cells:
            return range(column, grid.width) if place < axis.column else range(column)
        if any(is_number(cell) and not any_label(cell) for cell in cells):
            break
    return None


def _is_a_minor_table(grid: Grid, axis: Axis, other: Axis) -> bool:
    """Whether a table lies after the main one and is much smaller, as workings for a chart are."""
    if other.column <= axis.column:
        return False
    before = sum(count_numbers(row[axis.column : other.column]) for row in grid.rows)
    after = sum(count_numbers(row[other.column :]) for row in grid.rows)
    return after < MINOR_TABLE_SHARE * before and before > MIN_MAIN_FIGURES


def _before_other_headings(grid: Grid, axis: Axis, beside: set[int], end: int) -> int:
    """The row at which a table ends because another starts below it, or `end` if none does.

    This is for tables whose periods run across. `grid` is transposed, so the sheet's rows are
    columns here. A new table is recognised by a row of headings that differ from this table's.
    """
    rows = list(axis.labels)[:8]
    for column in range(axis.column + 3, end):
        cells = [grid.rows[row][column] for row in rows]
        if isinstance(cells[0], str) and (first := written_label(cells[0])) and not first.year:
            others = sum(isinstance(cell, str) and not written_label(cell) for cell in cells)
            is_same = cells == [grid.rows[row][axis.column] for row in rows]
            if 3 * others > len(cells) or not (is_same or column in beside):
                return column
    return end


def _has_same_periods(grid: Grid, axis: Axis, other: Axis) -> bool:
    """Whether another column only gives the same periods in another form."""
    pairs = other.paired_with(axis)
    is_near = abs(other.column - axis.column) <= 2
    is_adjacent = is_near and not _has_numbers_between(grid, axis, other)
    if other.numeric:
        return is_adjacent and all(abs(one.year - two.year) <= 1 for one, two in pairs)
    room = 0 if all(one.kind == two.kind for one, two in pairs) else 2
    return is_adjacent or all(
        abs(month_index(one) - month_index(two)) <= room for one, two in pairs
    )


def _has_numbers_between(grid: Grid, axis: Axis, other: Axis) -> bool:
    low, high = sorted((axis.column, other.column))
    cells = (cell for row in axis.labels for cell in grid.rows[row][low + 1 : high])
    return any(is_number(cell) and not any_label(cell) for cell in cells)


def _heads_figures(grid: Grid, axis: Axis) -> bool:
    """Whether most of these periods have numbers beside them, unlike a list of dated events."""
    rows = list(axis.labels)[:100]
    beside = (grid.rows[row][axis.column + 1 : axis.column + 4] for row in rows)
    with_figures = sum(any(map(is_number, cells)) for cells in beside)
    return 2 * with_figures > len(rows)


def _is_yearly(axis: Axis) -> bool:
    ends = set(map(month_index, axis.labels.values()))
    is_named_otherwise = axis.first.kind == "quarter"
    return max(ends) - min(ends) > 10 * (len(ends) - 1) and not is_named_otherwise


def _second_table_error(grid: Grid, axis: Axis, other_grid: Grid, other: Axis) -> InputError:
    first = grid.address(next(iter(axis.labels)), axis.column)
    second = other_grid.address(next(iter(other.labels)), other.column)
    remedy = ONE_TABLE
    if other_grid is grid and not grid.transposed and other.labels.keys() & axis.labels.keys():
        remedy += " If it is one table with two dates, name the column to use with `period`."
    return InputError(
        f"{grid.where} has more than one table: periods start at {first} and at {second}. {remedy}"
    )
