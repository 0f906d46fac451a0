"""Find the column of a grid that holds its periods. To find a row, transpose the grid."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from autofc.reading.grid import Cell, Grid, cell_text
from autofc.reading.labels import Label, any_label, numeric_label, whole_number, written_label

LabelsByColumn = dict[int, dict[int, Label]]  # by column, then row
NUMERIC_SEARCH = 12  # bare numbers are taken for periods only this near the edge
YEAR_SEARCH = 3  # columns between a quarter and its year
_PART_HEADINGS = {"quarter": r"(fiscal |f)?(quarter|qtr|q)\.?", "month": r"(month|mth|mon)\.?"}
_PERIOD_HEADING = r"(fiscal |calendar )?(year|yr|fy|date|period|month|quarter|time|ds)( end\w*)?"


@dataclass(frozen=True)
class Axis:
    """A column of periods, with the label of each row that has one."""

    column: int
    labels: dict[int, Label]
    year_column: int | None = None  # where years stand apart from their quarters
    numeric: bool = False

    @cached_property
    def distinct(self) -> int:
        """The number of different periods."""
        return len(set(self.labels.values()))

    @property
    def score(self) -> tuple[bool, bool, int, bool]:
        """A sort key that is highest for the likeliest period column.

        Quarters rank above years, text above bare numbers, and calendar above fiscal periods.
        """
        first = next(iter(self.labels.values()))
        credible = self.distinct > 2
        written = credible and not self.numeric
        return credible and first.kind != "year", written, self.distinct, not first.fiscal


def find_label_cells(grid: Grid) -> LabelsByColumn:
    """The label of every cell that holds a date or a period in words, by column and row."""
    found: LabelsByColumn = defaultdict(dict)
    for row, cells in enumerate(grid.rows):
        for column, cell in enumerate(cells):
            if cell is not None and type(cell) is not float and (label := written_label(cell)):
                found[column][row] = label
    return found


def find_axes(grid: Grid, columns: LabelsByColumn) -> list[Axis]:
    """An `Axis` for every column that holds two or more different periods."""
    axes = []
    for column, labels in sorted(columns.items()):
        dated = {row: label for row, label in labels.items() if label.year}
        if len(labels) > 1:
            axes.append(Axis(column, _finest_labels(dated, grid, column)))
            axes += _axis_with_years(grid, column, {r: x for r, x in labels.items() if not x.year})
    spelled_out = any(axis.distinct > 2 and axis.score[0] for axis in axes)
    for column in _first_filled_columns(grid):
        if len(columns.get(column, ())) > 0.9 * len(grid.rows):  # no room for anything else
            continue
        cells = grid.column(column)
        axes += _axis_with_years(grid, column, _numbered_parts(cells))
        axes += _numeric_axis(cells, column, only_years=spelled_out)
    return [axis for axis in axes if axis.distinct > 1]


def _finest_labels(labels: dict[int, Label], grid: Grid, column: int) -> dict[int, Label]:
    """A column's labels, less year totals among quarters and quarter totals among months."""
    kinds = Counter(label.kind for label in labels.values())
    dated = kinds["month"] + kinds["date"] + kinds["slashed"]
    dropped = {"year"} if dated + kinds["quarter"] > 1 else set()
    if dated >= 2 * kinds["quarter"] and _are_months(labels):
        dropped.add("quarter")
    finest = {row: label for row, label in labels.items() if label.kind not in dropped}
    # A date that lost its format shows as a serial number; a year may lack its "FY" or "A".
    wanted = "year" if not dropped else "date" if kinds["date"] else None
    recovered = {}
    for row in range(min(finest, default=0) - 1, max(finest, default=-2) + 2):
        if 0 <= row < len(grid.rows) and row not in finest:
            label = numeric_label(grid.rows[row][column])
            if label and label.kind == wanted:
                recovered[row] = label
    return dict(sorted((finest | recovered).items())) if recovered else finest


def _are_months(labels: dict[int, Label]) -> bool:
    dated = {label for label in labels.values() if label.kind in ("month", "date", "slashed")}
    return max(Counter(label.year for label in dated).values(), default=0) > 4


def _first_filled_columns(grid: Grid) -> Iterator[int]:
    found = 0
    for column in range(grid.width):
        if found < NUMERIC_SEARCH and any(row[column] is not None for row in grid.rows):
            found += 1
            yield column


def _numbered_parts(cells: list[Cell]) -> dict[int, Label]:
    """Labels, by row, for 1 to 4 under a heading like "Quarter" or 1 to 12 under "Month"."""
    top = next((row for row, cell in enumerate(cells[:1000]) if whole_number(cell) is not None), 0)
    heading = cell_text(cells[top - 1]).lower() if top else ""
    for kind, most in (("quarter", 4), ("month", 12)):
        if re.fullmatch(_PART_HEADINGS[kind], heading):
            numbers = {row: whole_number(cells[row]) or 0 for row in range(top, len(cells))}
            blank = Label("quarter" if kind == "quarter" else "month", 0)
            return {row: blank._replace(part=n) for row, n in numbers.items() if 1 <= n <= most}
    return {}


def _axis_with_years(grid: Grid, column: int, parts: dict[int, Label]) -> list[Axis]:
    """The axis, if any, that joins bare quarters or months to a nearby column of years."""
    if len(parts) < 2:
        return []
    months = sum(label.kind == "month" for label in parts.values())
    kind = "month" if 2 * months > len(parts) else "quarter"
    parts = {row: label for row, label in parts.items() if label.kind == kind}
    for beside in [*range(column - 1, column - 1 - YEAR_SEARCH, -1), column + 1, column]:
        if 0 <= beside < grid.width and (labels := _attach_years(grid.column(beside), parts)):
            return [Axis(column, labels, year_column=beside)]
    return []


def _attach_years(years: list[Cell], parts: dict[int, Label]) -> dict[int, Label]:
    """Each quarter or month with the last year at or above it; empty if the years don't fit."""
    joined, year, fiscal = {}, None, False
    for row, cell in enumerate(years[: max(parts) + 1]):
        label = any_label(cell)
        if label and label.kind == "year":
            year = label
        elif row in parts and cell is not None and label != parts[row]:
            return {}
        elif year is None and isinstance(cell, str):
            fiscal = bool(re.fullmatch(r"fy|(fiscal|financial) y(ea)?r", cell.strip().lower()))
        if row in parts:
            if year is None:
                return {}
            part = parts[row]
            joined[row] = year._replace(
                kind=part.kind, part=part.part, fiscal=year.fiscal or fiscal
            )
    return joined


def _numeric_axis(cells: list[Cell], column: int, only_years: bool) -> list[Axis]:
    """The axis, if any, of a column of evenly spaced years, yyyymm numbers or date serials."""
    sample = [
        label for cell in cells[:: max(1, len(cells) // 50)] if (label := numeric_label(cell))
    ]
    if not sample or (
        only_years and 2 * sum(label.kind == "year" for label in sample) < len(sample)
    ):
        return []
    numbers = [row for row, cell in enumerate(cells) if whole_number(cell) is not None]
    if len(numbers) < 2 or not numeric_label(cells[numbers[len(numbers) // 2]]):
        return []
    labels = {row: label for row in numbers if (label := numeric_label(cells[row]))}
    kind = Counter(label.kind for label in labels.values()).most_common(1)[0][0]
    labels = {row: label for row, label in labels.items() if label.kind == kind}
    heading = cell_text(cells[numbers[0] - 1]).lower() if numbers[0] else ""
    needed = 0.5 if re.fullmatch(_PERIOD_HEADING, heading) else 0.8
    days = sorted({365 * x.year + 30.4 * x.part + x.day for x in labels.values()})
    steps = [later - earlier for earlier, later in pairwise(days)]
    lengths = (365,) if kind == "year" else (30.4, 91.3, 365)
    regular = max(sum(abs(step - length) < 8 for step in steps) for length in lengths)
    if len(labels) < 0.7 * len(numbers) or regular < needed * len(steps):
        return []
    return [Axis(column, labels, numeric=True)]
