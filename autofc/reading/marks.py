"""Tell actuals from budgets and other plans, by the words that stand with their periods."""

import re
from dataclasses import replace
from typing import NamedTuple

from autofc.errors import listing
from autofc.reading.axis import Axis
from autofc.reading.grid import Cell, Grid, cell_text
from autofc.reading.labels import LONGEST_LABEL, Label, any_label

BUDGET = re.compile(r"\b(budget(ed)?|bud|bgt|plan|aop|target)\b( ?v\d+| \d\b)?", re.IGNORECASE)
_BUDGET_LETTER = re.compile(r"(?<=\d) ?\(?b\)?$", re.IGNORECASE)
_ACTUAL = re.compile(r"actuals?|act\.?", re.IGNORECASE)
_ALSO_ACTUAL = re.compile(r"actual|\bact\b|audited|restated|reported|final\b", re.IGNORECASE)
_COMPARISON = re.compile(r"\bvs?\b\.? |var|diff|%|\bto\b|\+|prior|last", re.IGNORECASE)
MARK_SEARCH = 1000  # rows


class Marked(NamedTuple):
    """A table's periods, sorted by their marks."""

    actuals: Axis
    budget: dict[int, Label]  # by row
    column: int | None  # that holds the marks
    skipped: list[str]


def budget_label(cell: Cell) -> Label | None:
    """The period in a heading such as 'Budget FY26', 'Q1 2026 Plan' or '2026B'."""
    if not isinstance(cell, str) or len(cell) > LONGEST_LABEL:
        return None
    for pattern in (BUDGET, _BUDGET_LETTER):
        rest, count = pattern.subn(" ", cell)
        if count and (label := any_label(rest.strip(" \n-–:()[]"))) and label.year:
            return label
    return None


def sort_by_marks(grid: Grid, axis: Axis, columns: list[int]) -> Marked:
    """Where some periods are marked Actual, those with any other mark are not actuals."""
    headed = ((row, cells[axis.column]) for row, cells in enumerate(grid.rows))
    budget = {
        row: label
        for row, cell in headed
        if row not in axis.labels and (label := budget_label(cell))
    }
    column = _column_of_marks(grid, axis, columns)
    if column is None:
        return Marked(axis, budget, None, [])
    marks = _marks(grid, column)
    labels = _labels_of_marked_rows(grid, axis, marks)
    others = {row: label for row, label in labels.items() if not _is_actual(marks.get(row, ""))}
    kinds = {label.kind for label in axis.labels.values()}
    actuals = {r: own for r, own in labels.items() if r not in others and own.kind in kinds}
    if not (others and actuals):
        return Marked(axis, budget, None, [])
    budget |= {row: label for row, label in others.items() if _is_budget(marks[row])}
    places = listing(grid.address(row, column) for row in others if row not in budget)
    skipped = [f"periods not marked as actuals ({places})"] * bool(places)
    return Marked(replace(axis, labels=actuals), dict(sorted(budget.items())), column, skipped)


def _is_actual(mark: str) -> bool:
    return not mark or bool(_ALSO_ACTUAL.search(mark) and not _COMPARISON.search(mark))


def _is_budget(mark: str) -> bool:
    return bool(BUDGET.search(mark)) and not _COMPARISON.search(mark)


def _column_of_marks(grid: Grid, axis: Axis, columns: list[int]) -> int | None:
    """The column, beside the periods or at the table's edge, in which some period is Actual."""
    rows = grid.rows[max(min(axis.labels) - 1, 0) :]
    rows = rows[:MARK_SEARCH] + rows[MARK_SEARCH:][-MARK_SEARCH:]
    for column in columns:
        if abs(column - axis.column) <= 2 or column == columns[-1]:
            body = rows if grid.transposed or not min(axis.labels) else rows[1:]  # less a heading
            if any(_ACTUAL.fullmatch(cell_text(own)) for own in {cells[column] for cells in body}):
                return column
    return None


def _marks(grid: Grid, column: int) -> dict[int, str]:
    """Each row's mark. One that is written only once stands for the rows after it too."""
    marks = {row: cell_text(c) for row, c in enumerate(grid.column(column)) if isinstance(c, str)}
    if len(set(marks.values())) < len(marks):
        return marks
    first = min(row for row, mark in marks.items() if _ACTUAL.fullmatch(mark) or _is_budget(mark))
    for row in range(first + 1, len(grid.rows)):
        marks.setdefault(row, marks[row - 1])
    return marks


def _labels_of_marked_rows(grid: Grid, axis: Axis, marks: dict[int, str]) -> dict[int, Label]:
    """The axis's periods and any marked years. One period may head both Actual and Budget."""
    labels: dict[int, Label] = {}
    for row in range(min(axis.labels), len(grid.rows)):
        cell, mark = grid.rows[row][axis.column], marks.get(row)
        if row in axis.labels:
            labels[row] = axis.labels[row]
        elif mark and (label := any_label(cell)) and label.kind == "year":
            labels[row] = label
        elif mark and cell is None and row - 1 in labels and mark != marks.get(row - 1):
            labels[row] = labels[row - 1]
    return labels
