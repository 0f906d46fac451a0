"""A table in a grid: its periods, and the cells of each of its series."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

from autofc.errors import InputError
from autofc.reading.grid import Grid
from autofc.reading.numbers import is_number
from autofc.reading.periods.axis import Axis
from autofc.reading.periods.labels import Label
from autofc.source import Source

CAPTION_SEARCH = 3  # Text within this many cells of a period heading counts as its caption.


class Reason(StrEnum):
    """Why a row or column is left out of a table, in the words that the user is shown."""

    SECTION = "headings and notes"
    ONLY_OTHER_PERIODS = "lines with figures only for other periods"
    NOT_WANTED = "not among `values`"
    ESTIMATES = "marked as estimates"
    HEADINGS = "numbers in the headings"
    NO_PERIOD = "figures that belong to no period"
    OTHER_LENGTH = "periods of another length"
    REPEATED = "periods that the table already has"
    UNREADABLE = "headings that stand among the periods but are not periods"
    NO_HEADING = "figures next to the periods that have no heading"


class NoTableError(InputError):
    """Raised when a grid has no periods, or no figures beside them."""


@dataclass(frozen=True)
class DatedTable:
    """A grid, transposed if need be so that periods run down it, and its period column."""

    grid: Grid
    axis: Axis
    columns: list[int]  # the columns that may hold series and their names
    period_columns: set[int]  # the columns that give each row's period, or mark it Actual or Budget
    budget: dict[int, Label]  # the period of each row that holds a budget
    not_actual: set[int]  # the rows that hold estimates or forecasts
    mark_column: int | None = None
    year_end: int | None = None  # the fiscal year's last month, if the dates show it
    mended: frozenset[int] = frozenset()  # the rows whose period headings were corrected
    left_out: dict[int, Reason] = field(default_factory=dict)  # rows dropped for a faulty heading

    @property
    def rows(self) -> list[int]:
        return list(self.axis.labels)

    def has_period(self, row: int) -> bool:
        return row in self.axis.labels or row in self.budget or row in self.not_actual

    def captions(self, row: int) -> set[str]:
        near = (c for c in self.columns if abs(c - self.axis.column) <= CAPTION_SEARCH)
        cells = (self.grid.rows[row][column] for column in near)
        return {cell for cell in cells if isinstance(cell, str) and not is_number(cell)}

    def with_mended(self, labels: dict[int, Label]) -> "DatedTable":
        axis = replace(self.axis, labels=dict(sorted((self.axis.labels | labels).items())))
        return replace(self, axis=axis, mended=self.mended.union(labels))

    def without(self, rows: set[int], reason: Reason) -> "DatedTable":
        if not rows:
            return self
        labels = {row: label for row, label in self.axis.labels.items() if row not in rows}
        left_out = self.left_out | dict.fromkeys(rows, reason)
        return replace(self, axis=replace(self.axis, labels=labels), left_out=left_out)

    def describe(self, label: Label) -> str:
        row = next(row for row, written in self.axis.labels.items() if written == label)
        return self.grid.describe(row, self.axis.column)


@dataclass(frozen=True)
class LineCells:
    """The cells of one series: some rows of one column."""

    name: str
    source: Source  # the cell that holds the series' name
    column: int
    rows: Sequence[int]  # the rows of actuals; empty for a line that has only a budget
    keys: dict[str, str] = field(default_factory=dict)
    heading: str = ""  # the heading of the column of figures
    section: str = ""
    budget_rows: Sequence[int] = ()
    former_name: str = ""  # the series' name in release 0.1, if that was different
    headings: tuple[str, ...] = ()  # the section headings between the previous series and this one


@dataclass(frozen=True)
class TableLines:
    """The series found in a table."""

    lines: list[LineCells]
    headings: list[int]  # the rows of headings
    # The columns whose cells say which series a row belongs to. Empty if each series has a column.
    key_columns: list[int]
    unused: dict[int, tuple[str, str]]  # (name, reason) for each column that is left out
    conventions: tuple[str, ...] = ()


def check_no_shifted_rows(grid: Grid, rows: Iterable[int], last: int) -> None:
    """Raise InputError if a CSV row has a number beyond `last`, the last column with a heading.

    This happens when an unquoted thousands separator splits a number and shifts the row right.
    """
    if grid.delimiter and last + 1 < grid.width:
        for row in rows:
            for column in range(last + 1, grid.width):
                if is_number(grid.rows[row][column]):
                    raise shifted_row_error(grid, row, column)


def shifted_row_error(grid: Grid, row: int, column: int) -> InputError:
    return InputError(
        f"{grid.describe(row, column)} lies past the last heading, so its row may have "
        "slipped. Put numbers with separators in quotes, or give it a heading."
    )
