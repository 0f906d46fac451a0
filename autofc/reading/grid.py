"""The cells of one sheet or text file, whatever its format."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from autofc import limits
from autofc.errors import InputError
from autofc.source import Source, column_letters

Cell: TypeAlias = str | float | dt.date | None
UNSAVED_FORMULA = "#UNSAVED"  # the value of a cell whose formula has no stored result
# Cells beyond a gap of `STRAY_GAP` rows or columns are ignored, if there are at most
# `MOST_FAR_CELLS` of them.
STRAY_GAP, MOST_FAR_CELLS = 500, 20
HEADING_SEARCH = 30  # Headings are looked for in this many rows from the top.


class Percentage(float):
    """A number that its file shows as a percentage."""


class From1904(float):
    """A number in a workbook whose dates count from 1904, as those of old Macs do."""


class FiscalDate(dt.date):
    """The last day of a pandas Period whose fiscal year does not end in December, as in Q-MAR."""

    fiscal_year_end: int


class CellFormula(NamedTuple):
    """A cell's Excel formula.

    If it was copied from another cell, as with Fill Down, `text` is the original cell's formula.
    `down` and `right` then say how far this cell is from the original.
    """

    text: str
    down: int = 0  # rows below the cell that the formula was filled from
    right: int = 0


@dataclass(frozen=True)
class Grid:
    """The cells of a sheet, in rows of equal length.

    Addresses, and the keys of `formulas` and `number_formats`, are rows and columns of the
    original file, even after cropping or transposing.
    """

    file: str
    sheet: str | None
    rows: list[tuple[Cell, ...]]
    top: int = 0
    left: int = 0
    transposed: bool = False
    delimiter: str | None = None
    described: str = ""  # how the file was opened, such as its encoding, to show to the user
    # A hidden sheet's rows are loaded only if the `sheet` setting names it.
    is_hidden: bool = False
    formulas: Mapping[tuple[int, int], CellFormula] = field(default_factory=dict)
    number_formats: Mapping[tuple[int, int], str] = field(default_factory=dict)
    saved: dt.date | None = None  # the day on which the workbook says it was last saved
    far_cells: tuple[str, ...] = ()  # the addresses of stray cells that were left out of `rows`

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    @property
    def where(self) -> str:
        return Source(self.file, self.sheet).where

    def position(self, row: int, column: int) -> tuple[int, int]:
        """A cell's row and column in the file, counted from 1."""
        row, column = (column, row) if self.transposed else (row, column)
        return self.top + row + 1, self.left + column + 1

    def index(self, row: int, column: int) -> tuple[int, int]:
        """Turn a row and column of the file, counted from 1, into indices into `rows`."""
        row, column = row - self.top - 1, column - self.left - 1
        return (column, row) if self.transposed else (row, column)

    def at(self, row: int, column: int) -> Cell:
        """The cell in a row and column of the file; None if it lies outside the grid."""
        row, column = self.index(row, column)
        inside = 0 <= row < len(self.rows) and 0 <= column < self.width
        return self.rows[row][column] if inside else None

    def address(self, row: int, column: int) -> str:
        row, column = self.position(row, column)
        return f"{column_letters(column)}{row}"

    def source(self, row: int | None, column: int) -> Source:
        """A cell's place in the file. Without a `row` it is the whole of the grid's column."""
        source = Source(self.file, self.sheet, *self.position(row or 0, column))
        if row is not None:
            return source
        return source._replace(column=None) if self.transposed else source._replace(row=None)

    def place(self, row: int, column: int) -> str:
        """A cell's file, sheet and address, for a message."""
        return str(self.source(row, column))

    def text(self, row: int, column: int) -> str:
        return cell_text(self.rows[row][column])

    def heading(self, first: int, column: int) -> str:
        """The column's text just above row `first`; '' if `first` is the top row."""
        return self.text(first - 1, column) if first else ""

    def describe(self, row: int, column: int) -> str:
        """A cell's place and text, for a message."""
        return f"{self.place(row, column)} ('{self.text(row, column)[:40]}')"

    def column_id(self, column: int) -> str:
        """A column's letters in the file, or its row's number if the grid is transposed."""
        row, column = self.position(0, column)
        return str(row) if self.transposed else column_letters(column)

    def column_name(self, column: int) -> str:
        return f"{'row' if self.transposed else 'column'} {self.column_id(column)}"

    def column(self, column: int) -> list[Cell]:
        return [row[column] for row in self.rows]

    def transpose(self) -> "Grid":
        return replace(
            self, rows=list(zip(*self.rows, strict=True)), transposed=not self.transposed
        )

    def cropped(self, cells: str) -> "Grid":
        top, left, bottom, right = parse_range(cells)
        rows = [row[left:right] for row in self.rows[top:bottom]]
        return replace(self, rows=rows, top=top, left=left)


def check_cell_limit(count: int, file: str) -> None:
    if count > limits.CELLS:
        raise InputError(
            f"{file} spans over the limit of {limits.CELLS:,} cells. Clear any stray cell far from "
            "the table, or split the file."
        )


def pad_rows(rows: Iterable[tuple[Cell, ...]], file: str) -> list[tuple[Cell, ...]]:
    """The rows padded with None to equal length, less the blank rows at the end."""
    kept: list[tuple[Cell, ...]] = []
    width = blanks = 0
    for row in rows:
        if row.count(None) == len(row):
            blanks += 1
            check_cell_limit(blanks, file)
            continue
        if blanks or len(row) > width or not len(kept) % 100:
            width = max(width, len(row))
            check_cell_limit((len(kept) + blanks + 1) * width, file)
            kept += [()] * blanks
        kept.append(row)
        blanks = 0
    blank = (None,) * width
    return [row if len(row) == width else row + blank[len(row) :] if row else blank for row in kept]


def without_far_cells(
    rows: Iterable[tuple[Cell, ...]], file: str
) -> tuple[list[tuple[Cell, ...]], tuple[str, ...]]:
    """A sheet's padded rows without stray cells far from the rest, and the strays' addresses."""
    filled, size = dict[int, tuple[Cell, ...]](), 0
    for at, row in enumerate(rows):
        check_cell_limit(max(at, size := size + len(row)), file)
        if row.count(None) < len(row):
            filled[at] = row
    height, width = max(filled, default=-1) + 1, max(map(len, filled.values()), default=0)
    far = list[str]()
    if max(height - len(filled), width) > STRAY_GAP:
        places = [(r, c) for r in filled for c, cell in enumerate(filled[r]) if cell is not None]
        bottom, right = (_before_a_gap(set(each)) for each in zip(*places, strict=True))
        outside = [(r, c) for r, c in places if r >= bottom or c >= right]
        if len(outside) <= min(MOST_FAR_CELLS, len(places) / 2):
            far = [f"{column_letters(c + 1)}{r + 1}" for r, c in outside]
            height, width = bottom, right
    check_cell_limit(height * width, f"{file}, out to {column_letters(width)}{height},")
    return pad_rows((filled.get(at, ())[:width] for at in range(height)), file), tuple(far)


def _before_a_gap(used: set[int]) -> int:
    """How many rows (or columns) to keep, given the indices of those that hold any value.

    The count stops at the first gap wider than `STRAY_GAP`, or else at the last index.
    """
    before_gaps = (at for at, later in pairwise(sorted(used)) if later - at > STRAY_GAP)
    return next(before_gaps, max(used)) + 1


def parse_range(cells: str) -> tuple[int, int, int | None, int | None]:
    """Slice bounds (top, left, bottom, right) of 'C5:K40', 'C5:K', 'C:K', '5:40' or 'C5'."""
    corner = r"\$?([A-Z]{0,3})\$?([1-9][0-9]{0,6})?"
    match = re.fullmatch(f"{corner}(?::{corner})?", cells.upper().replace(" ", ""))
    if match and any(match.groups()):
        left, top, right, bottom = match.groups()
        first_row, last_row = int(top or 1), int(bottom) if bottom else None
        first_column, last_column = column_number(left or "A"), column_number(right or "") or None
        if first_row <= (last_row or first_row) and first_column <= (last_column or first_column):
            return first_row - 1, first_column - 1, last_row, last_column
    raise InputError(f"'{cells}' is not a range of cells. Write it as in Excel: C5:K40.")


def column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))


def cell_text(cell: Cell) -> str:
    """A cell's text, trimmed and with no-break spaces made plain. 40.0 gives '40'."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return str(cell.date())
    return "" if cell is None else str(cell).replace("\u00a0", " ").strip()
