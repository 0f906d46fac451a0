"""A table in a grid: its periods, and the cells of each of its series."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from autofc.errors import InputError
from autofc.reading.grid import Grid, cell_text
from autofc.reading.periods.axis import Axis
from autofc.reading.periods.labels import Label
from autofc.source import Source

JOIN = " / "
# Reasons for leaving a column out.
SECTION, ONLY_OTHER_PERIODS = "headings and notes", "lines with figures only for other periods"
BY_CHOICE = NOT_WANTED, ESTIMATES = "not among `values`", "marked as estimates"


class NoTableError(InputError):
    """Raised when a grid has no periods, or no figures beside them."""


@dataclass(frozen=True)
class DatedTable:
    """A grid, transposed if need be so that periods run down it, and its period column."""

    grid: Grid
    axis: Axis
    columns: list[int]  # that may hold series and their names
    period_columns: set[int]  # that say the period, or mark it
    budget: dict[int, Label]  # the periods of the rows that hold a budget
    not_actual: set[int]  # the rows of estimates and the like
    mark_column: int | None = None
    year_end: int | None = None  # the fiscal year's last month, if dates show it

    @property
    def rows(self) -> list[int]:
        return list(self.axis.labels)

    def describe(self, label: Label) -> str:
        row = next(row for row, own in self.axis.labels.items() if own == label)
        return describe_cell(self.grid, row, self.axis.column)


@dataclass(frozen=True)
class LineCells:
    """The cells of one series: some rows of one column."""

    name: str
    source: Source  # the cell of its name
    column: int
    rows: Sequence[int]  # of its actuals; none for a line that has only a budget
    keys: dict[str, str] = field(default_factory=dict)
    heading: str = ""  # of the value column
    section: str = ""
    budget_rows: Sequence[int] = ()
    former_name: str = ""  # that release 0.1 gave it, if another


@dataclass(frozen=True)
class TableLines:
    """The series found in a table."""

    lines: list[LineCells]
    headings: list[int]  # the rows of headings
    key_columns: list[int]  # of a long table
    unused: dict[int, tuple[str, str]]  # the other columns, each with its name and the reason
    conventions: tuple[str, ...] = ()


def describe_cell(grid: Grid, row: int, column: int) -> str:
    """A cell's place and text, for a message."""
    return f"{grid.place(row, column)} ('{cell_text(grid.rows[row][column])[:40]}')"


def shifted_row_error(grid: Grid, row: int, column: int) -> InputError:
    """The error for a figure that lies past the last heading."""
    return InputError(
        f"{describe_cell(grid, row, column)} lies past the last heading, so its row may have "
        "slipped. Put numbers with separators in quotes, or give it a heading."
    )
