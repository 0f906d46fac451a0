"""Find the forecasts that were typed over on a statement, even if rows or columns have moved."""

import math
from collections import defaultdict
from collections.abc import Iterator

from autofc.books.adjustments.entries import Entry
from autofc.config.series_list import plain_name
from autofc.errors import InputError
from autofc.reading.grid import HEADING_SEARCH, Grid
from autofc.report.stamp import FigureColumn, FigureRow, FigureSheet, shape_of
from autofc.revising.cell_values import CellValues, as_typed
from autofc.revising.copies import Copy

_RESTORE = "Put it back, or make the edits in a fresh copy."


class TypedFigures:
    """Reads a statement in an edited workbook, finding rows by name and columns by heading."""

    def __init__(self, copy: Copy, shown: FigureSheet) -> None:
        self._copy, self._shown, self._grid = copy, shown, copy.grids[shown.title]
        self._values = CellValues(copy.grids)
        self._top, self._left = heading_place(self._grid, shown.corner)
        self._words = [text_at(self._grid, self._top, at) for at in range(self._grid.width)]
        self._columns = [self._column(column) for column in shown.columns]
        # The cell references of rows that have figures but match no line.
        self.unknown_rows: list[str] = []

    def overrides(self) -> Iterator[Entry]:
        """Yield an override for each forecast that the user typed over.

        Its value has the sign that the workbook shows, which may differ from the input file's.
        Raises InputError if any other figure was changed.
        """
        for line, row in self._rows():
            for at, column in enumerate(self._shown.columns):
                if (typed := self._typed(line, row, at)) is not None:
                    yield self._override(line, column, typed, row, self._columns[at])

    def _column(self, column: FigureColumn) -> int:
        found, band = [], ""
        for at, word in enumerate(self._words):
            band = (self._top and text_at(self._grid, self._top - 1, at)) or band
            if word == column.word and column.band in ("", band):
                found.append(at)
        if len(found) != 1:
            heading = f"{column.band} {column.word}".strip()
            count = "two columns" if found else "no column"
            raise InputError(f"{self._grid.where} has {count} headed '{heading}'. {_RESTORE}")
        return found[0]

    def _rows(self) -> Iterator[tuple[FigureRow, int]]:
        places, lines = defaultdict(list), [r for r in self._shown.rows if _has_figures(r)]
        for row in range(self._top + 1, len(self._grid.rows)):
            if any(self._grid.rows[row][column] is not None for column in self._columns):
                places[text_at(self._grid, row, self._left)].append(row)
        for line in lines:
            if not (rows := places[plain_name(line.label)]):
                raise InputError(
                    f"{self._grid.where} has no figures for '{line.label}'. {_RESTORE}"
                )
            # Two lines may share a label, so take the row whose figures match best.
            rows.sort(key=lambda row: -self._matching_cells(line, row))
            yield line, rows.pop(0)
        labels = {plain_name(line.label) for line in lines}
        for label, rows in places.items():
            if rows and label in labels:
                raise InputError(
                    f"{self._grid.describe(rows[0], self._left)} repeats a line. {_RESTORE}"
                )
            self.unknown_rows += [self._grid.describe(row, self._left) for row in rows]

    def _matching_cells(self, line: FigureRow, row: int) -> int:
        cells = (self._grid.rows[row][column] for column in self._columns)
        return sum(map(_is_same, cells, line.values))

    def _typed(self, line: FigureRow, row: int, at: int) -> float | None:
        """The figure in a cell, if someone has changed it."""
        grid, column, was = self._grid, self._columns[at], line.values[at]
        formula = grid.formulas.get(grid.position(row, column))
        if _is_same(grid.rows[row][column], was) or (
            formula and shape_of(formula.text) == line.shapes[at]
        ):
            return None
        if grid.rows[row][column] is None:
            raise InputError(
                f"{grid.place(row, column)} was emptied. Type 0 for nil, or put it back."
            )
        return None if _is_same(typed := self._values.number(grid, row, column), was) else typed

    def _override(
        self, line: FigureRow, column: FigureColumn, typed: float, row: int, at: int
    ) -> Entry:
        place = self._grid.place(row, at)
        if column.holds == "other":
            raise InputError(f"{place} is worked out. Put it back, and type over the forecast.")
        if column.holds == "budget" or column.last <= line.last_actual:
            what = "a budget" if column.holds == "budget" else "an actual"
            raise InputError(
                f"{place} is {what} of '{line.label}', and was changed. Put it back, and correct "
                "it in your own workbook."
            )
        reason, owner = (
            as_typed(self._grid, row, self._words.index(word)) if word in self._words else ""
            for word in ("Reason", "Owner")
        )
        fields = {"series": line.name, "period": column.period, "value": typed, "carry": False}
        why = {
            "owner": owner or self._copy.author,
            "reason": reason or "Typed over, with no reason",
        }
        return Entry.parsed("Overrides", fields | why, place)


def heading_place(grid: Grid, heading: str) -> tuple[int, int]:
    for row in range(min(HEADING_SEARCH, len(grid.rows))):
        for column in range(grid.width):
            if grid.rows[row][column] == heading:
                return row, column
    raise InputError(f"{grid.where} has lost its heading '{heading}'. {_RESTORE}")


def text_at(grid: Grid, row: int, column: int) -> str:
    return plain_name(grid.text(row, column))


def _has_figures(line: FigureRow) -> bool:
    return any(value is not None for value in line.values)


def _is_same(cell: object, was: float | None) -> bool:
    if isinstance(cell, float) and was is not None:
        return math.isclose(cell, was, rel_tol=1e-11, abs_tol=1e-12)
    return cell is None and was is None
