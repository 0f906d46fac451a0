"""Tell actuals from budgets and forecasts by their marks: words like Actual beside a period."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from autofc.reading.grid import Cell, Grid, cell_text
from autofc.reading.periods.axis import Axis
from autofc.reading.periods.labels import Label, marked_label, year_label

BUDGET = re.compile(r"\b(budget(ed)?|bud|bgt|plan|aop|target)\b( ?v\d+| \d\b)?", re.IGNORECASE)
_ACTUAL = re.compile(r"actuals?|act\.?|historic(al)?", re.IGNORECASE)
_ALSO_ACTUAL = re.compile(r"actual|\bact\b|^a$|historic|audited|restated|reported|final\b", re.I)
_COMPARISON = re.compile(r"\bvs?\b\.? |var|diff|%|\bto\b|\+|prior|last", re.IGNORECASE)
_ESTIMATE = re.compile(r"estimat|forecast|fcst|outlook|project|\b(est|fc|rf|le)\b", re.IGNORECASE)
MARK_SEARCH = 1000  # how many rows at each end of a table are searched for the word Actual


class Marked(NamedTuple):
    """A table's periods, sorted by their marks, which are words like Actual or Budget."""

    actuals: Axis
    budget: dict[int, Label]  # the period of each budget row, keyed by row number
    others: set[int]  # the rows that hold estimates or forecasts
    # The column that has words like Actual or Budget. None if they are in the period labels.
    column: int | None


def budget_label(cell: Cell) -> Label | None:
    """The period in a heading such as 'Budget FY26', 'Q1 2026 Plan' or '2026B'."""
    found = marked_label(cell)
    return found[0] if found and _is_budget(found[1]) else None


def sort_by_marks(grid: Grid, axis: Axis, columns: list[int]) -> Marked:
    """Split the periods into actuals, budget and forecasts, by words such as Actual or Budget."""
    rest = (row for row in range(len(grid.rows)) if row not in axis.labels)
    headed = {row: found for row in rest if (found := marked_label(grid.rows[row][axis.column]))}
    budget = {row: label for row, (label, mark) in headed.items() if _is_budget(mark)}
    unmarked = Marked(axis, budget, headed.keys() - budget.keys(), None)
    if (column := _column_of_marks(grid, axis, columns)) is None:
        return unmarked
    marks = _marks(grid, column, axis)
    labels = _labels_of_marked_rows(grid, axis, marks)
    others = {row: label for row, label in labels.items() if not _is_actual(marks.get(row, ""))}
    usable = (row for row in labels if row in axis.labels or grid.rows[row][axis.column] is None)
    actuals = {row: labels[row] for row in usable if row not in others}
    if not (others and actuals):
        return unmarked
    planned = {row: label for row, label in others.items() if _is_budget(marks[row])}
    budget = dict(sorted((budget | planned).items()))
    rows = (unmarked.others | others.keys()) - budget.keys()
    return Marked(replace(axis, labels=actuals), budget, rows, column)


def estimates_among(keys: Sequence[Mapping[str, str]]) -> set[int]:
    """The indices of the series that are labelled as forecasts or estimates.

    `keys` has each series' labels by column heading. Only a column in which some series is
    labelled Actual is checked.
    """
    headings = {key for line in keys for key, text in line.items() if _ACTUAL.fullmatch(text)}
    return {
        at
        for at, line in enumerate(keys)
        for key in headings
        if _ESTIMATE.search(line.get(key, ""))
    }


def versions_among(marks: Collection[str]) -> dict[str, bool]:
    """Map each label like Budget to True, and each label like Forecast to False.

    The result is empty unless `marks` includes Actual, and the rest are all budgets or estimates.
    """
    others = [mark for mark in marks if not _is_actual(mark)]
    are_versions = all(_is_budget(mark) or _ESTIMATE.search(mark) for mark in others)
    has_actuals = any(map(_ACTUAL.fullmatch, marks))
    return {mark: _is_budget(mark) for mark in others if has_actuals and are_versions}


def _is_actual(mark: str) -> bool:
    return not mark or bool(_ALSO_ACTUAL.search(mark) and not _COMPARISON.search(mark))


def _is_budget(mark: str) -> bool:
    return mark.lower() == "b" or (bool(BUDGET.search(mark)) and not _COMPARISON.search(mark))


def _column_of_marks(grid: Grid, axis: Axis, columns: list[int]) -> int | None:
    """Find the column that labels periods with words like Actual or Budget, or return None.

    It must include Actual, and be within two columns of the periods or be the last of `columns`.
    """
    rows = grid.rows[min(axis.labels) :]
    rows = rows[:MARK_SEARCH] + rows[MARK_SEARCH:][-MARK_SEARCH:]
    for column in columns:
        if abs(column - axis.column) <= 2 or column == columns[-1]:
            marks = {cell_text(cell) for cell in {cells[column] for cells in rows}}
            is_lettered = grid.transposed and {"A"} < marks - {""} <= set("ABEFP")
            if is_lettered or any(map(_ACTUAL.fullmatch, marks)):
                return column
    return None


def _marks(grid: Grid, column: int, axis: Axis) -> dict[int, str]:
    """The word in `column`, such as Actual or Budget, for each row.

    If at least half of the periods have no word, each word is carried down to the rows below it.
    """
    cells = enumerate(grid.column(column))
    first = min(axis.labels)
    marks = {row: cell_text(cell) for row, cell in cells if row >= first and isinstance(cell, str)}
    if 2 * len(marks.keys() & axis.labels.keys()) <= len(axis.labels):
        for row in range(min(marks) + 1, len(grid.rows)):
            marks.setdefault(row, marks[row - 1])
    return marks


def _labels_of_marked_rows(grid: Grid, axis: Axis, marks: dict[int, str]) -> dict[int, Label]:
    """The period of each row, including two kinds of row that `axis` lacks.

    Both kinds have a word such as Budget in `marks`. One is headed by a year. The other has a blank
    heading and takes the previous row's period, as when "Jan" spans both Actual and Budget.
    """
    labels: dict[int, Label] = {}
    for row in range(min(axis.labels), len(grid.rows)):
        cell, mark = grid.rows[row][axis.column], marks.get(row)
        if row in axis.labels:
            labels[row] = axis.labels[row]
        elif mark and (label := year_label(cell)):
            labels[row] = label
        elif mark and cell is None and row - 1 in labels and mark != marks.get(row - 1):
            labels[row] = labels[row - 1]
    return labels
