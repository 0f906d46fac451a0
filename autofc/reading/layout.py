"""Find the table in a grid: which way its periods run, and which rows are not periods."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from autofc.errors import InputError, listing
from autofc.reading.axis import Axis, LabelsByColumn, find_axes, find_label_cells
from autofc.reading.grid import Grid, cell_text
from autofc.reading.labels import Label, any_label
from autofc.reading.marks import sort_by_marks
from autofc.reading.numbers import is_missing_marker, is_number
from autofc.reading.settings import ReadSettings

_NOT_ACTUAL = r"budget|forecast|fcst|plan|projection|projected|target|outlook"
_SUMMARY = re.compile(
    rf"total|sum\b|ytd|year|annual|average|avg|mean|growth|change|var|%|check|ltm|ttm|cagr|diff"
    rf"|half|h[12]|[12]h|9m|^fy$|note|{_NOT_ACTUAL}|\d ?\(?[fbe]\)?$",
    re.IGNORECASE,
)
_ONE_TABLE = "Choose one with `range` under `input`, such as `range: A1:K40`."


class NoTableError(InputError):
    """Raised when a grid has no periods, or no figures beside them."""


@dataclass(frozen=True)
class Table:
    """A grid, transposed if need be so that periods run down it, and its period column."""

    grid: Grid
    axis: Axis
    columns: list[int]  # all but those that say the period
    skipped: list[str]
    budget: dict[int, Label]  # the periods of the rows that hold a budget

    @property
    def rows(self) -> list[int]:
        return list(self.axis.labels)

    def describe(self, label: Label) -> str:
        row = next(row for row, own in self.axis.labels.items() if own == label)
        return describe_cell(self.grid, row, self.axis.column)


def describe_cell(grid: Grid, row: int, column: int) -> str:
    """A cell's place and text, for a message."""
    return f"{grid.place(row, column)} ('{cell_text(grid.rows[row][column])[:40]}')"


def shifted_row_error(grid: Grid, row: int, column: int) -> InputError:
    """The error for a figure that lies past the last heading."""
    return InputError(
        f"{describe_cell(grid, row, column)} lies past the last heading, so its row may have "
        "slipped. Put numbers with separators in quotes, or give it a heading."
    )


def find_table(grid: Grid, settings: ReadSettings) -> Table:
    """The table around the likeliest period row or column. Raises NoTableError if none."""
    found = _axes_both_ways(grid, settings)
    if not found:
        raise NoTableError(
            f"{grid.where}: no row or column of periods was found. Label them like 2024Q3, "
            "Sep-24, 2024-09-30 or FY24 Q1, or check `sheet`, `range` and `layout` under `input`."
        )
    grid, axis = max(found, key=lambda pair: _axis_score(*pair))
    beside = _other_period_columns(grid, axis, found)
    columns = [column for column in range(grid.width) if column not in beside]
    axis, budget, marks, skipped = sort_by_marks(grid, axis, columns)
    table = Table(grid, axis, [column for column in columns if column != marks], skipped, budget)
    return replace(table, skipped=skipped + _check_rows_without_periods(table))


def _axis_score(grid: Grid, axis: Axis) -> tuple[object, ...]:
    # Bare numbers could be data, so of those the outermost wins.
    return *axis.score[:2], -axis.column if axis.numeric and axis.distinct > 2 else 0, axis.score


def _axes_both_ways(grid: Grid, settings: ReadSettings) -> list[tuple[Grid, Axis]]:
    written, found = find_label_cells(grid), []
    if settings.layout != "across":
        axes = find_axes(grid, _labels_from_row(written, (settings.header or 0) - grid.top))
        found += [(grid, axis) for axis in axes]
    # A long table has no room for periods across, and is costly to turn.
    if settings.layout in (None, "across") and not (found and grid.width < 4):
        turned = grid.transpose()
        axes = find_axes(turned, _transpose_labels(written))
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


def _other_period_columns(grid: Grid, axis: Axis, found: list[tuple[Grid, Axis]]) -> set[int]:
    """The columns of the axis and of any that repeat its periods.

    Raises InputError if other periods show that the grid holds a second table.
    """
    columns = {axis.column, axis.column if axis.year_column is None else axis.year_column}
    for other_grid, other in found:
        same_way = other_grid is grid
        if other is axis or (not same_way and (other.numeric or other.distinct < 4)):
            continue
        adjacent = abs(other.column - axis.column) <= 2 and not _has_numbers_between(
            grid, axis, other
        )
        if other.numeric:
            if adjacent and _are_own_years(axis, other):
                columns.add(other.column)
        elif same_way and (other.labels == axis.labels or adjacent):
            columns |= {other.column, other.year_column or other.column}
        elif other.distinct > 2:
            first = grid.address(next(iter(axis.labels)), axis.column)
            second = other_grid.address(next(iter(other.labels)), other.column)
            raise InputError(
                f"{grid.where} has more than one table: periods start at {first} and at "
                f"{second}. {_ONE_TABLE}"
            )
    return columns


def _has_numbers_between(grid: Grid, axis: Axis, other: Axis) -> bool:
    low, high = sorted((axis.column, other.column))
    cells = (cell for row in axis.labels for cell in grid.rows[row][low + 1 : high])
    return any(is_number(cell) and not any_label(cell) for cell in cells)


def _are_own_years(axis: Axis, other: Axis) -> bool:
    """Whether a numeric column only repeats the year of each period."""
    pairs = [(label, axis.labels.get(row)) for row, label in other.labels.items()]
    return all(own is None or abs(label.year - own.year) <= 1 for label, own in pairs)


def _check_rows_without_periods(table: Table) -> list[str]:
    """A note of the rows, such as totals, that are left out for having no period.

    Raises InputError at a mistyped period or a second row of headings.
    """
    grid, axis, columns = table.grid, table.axis, table.columns
    first, last, left_out = min(axis.labels), max(axis.labels), []
    for row in range(max(first - 1, 0), len(grid.rows)):
        if row in axis.labels or row in table.budget:
            continue
        cells = [grid.rows[row][column] for column in columns]
        text = cell_text(grid.rows[row][axis.column])
        if not any(map(is_number, cells)):
            if first < row < last:
                _require_no_new_header(grid, row, first, columns)
            continue
        if (
            grid.delimiter
            and grid.transposed
            and row > last
            and not any(grid.rows[row][: axis.column + 1])
        ):
            at = next(column for column in columns if is_number(grid.rows[row][column]))
            raise shifted_row_error(grid, row, at)
        label = any_label(text)
        is_period = label is not None and label.kind == axis.labels[first].kind
        near = first < row < last or (row <= last + 1 and re.search(r"\d", text))
        if text and near and label is None and not _SUMMARY.search(text) and row >= first:
            raise InputError(
                f"{describe_cell(grid, row, axis.column)} stands among the periods but is not one. "
                "Correct it, or leave it out with `range` under `input`."
            )
        if not is_period and (row > first or near):
            left_out.append(f"'{text or 'no label'}' at {grid.address(row, axis.column)}")
    return [f"figures that belong to no period: {listing(left_out)}"] if left_out else []


def _require_no_new_header(grid: Grid, row: int, first: int, columns: list[int]) -> None:
    cells = [grid.rows[row][column] for column in columns]
    texts = [cell for cell in cells if cell is not None and not is_missing_marker(cell)]
    used = sum(grid.rows[first][column] is not None for column in columns)
    repeats = any(cells == [above[column] for column in columns] for above in grid.rows[:first])
    if texts and len(texts) >= used and not repeats:
        second = grid.address(row, columns[cells.index(texts[0])])
        raise InputError(
            f"{grid.where} has more than one table: new headings start at {second}. {_ONE_TABLE}"
        )
