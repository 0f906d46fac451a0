"""What reading a table gives: its series, and the record of how it was understood."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from autofc.errors import InputError, listing
from autofc.formulas.expression import Expression
from autofc.notes import Note, failure, info
from autofc.periods import Calendar
from autofc.reading.grid import Grid
from autofc.series import Series

_LAYOUTS = {"down": "periods down the rows", "across": "periods across", "long": "long"}


@dataclass(frozen=True)
class Reading:
    """A record of how one table was read, for `autofc check` and the About sheet."""

    file: str
    sheet: str | None
    range: str
    layout: str
    frequency: str
    span: str
    series: int
    conventions: tuple[str, ...]
    skipped: tuple[str, ...]

    @property
    def facts(self) -> list[tuple[str, str]]:
        """The record as (heading, text) pairs for display."""
        facts = [("File", self.file), ("Sheet", self.sheet or ""), ("Range", self.range)]
        facts += [("Layout", _LAYOUTS[self.layout]), ("Frequency", self.frequency)]
        facts += [("Span", self.span), ("Series", f"{self.series:,}")]
        facts += [("Read as", "; ".join(self.conventions))]
        return [fact for fact in facts if fact[1]] + [("Left out", text) for text in self.skipped]


class CellIssue(NamedTuple):
    """A cell that holds no number. It is reported only if its period is used."""

    period: int
    is_fatal: bool
    cell: str


class SheetFormula(NamedTuple):
    """What the Excel formula in one of a series' latest cells says, in terms of other series."""

    expression: Expression
    address: str


@dataclass(frozen=True, slots=True)
class ReadSeries:
    """A series as read, with its place in the file and its cells that hold no number."""

    series: Series
    calendar: Calendar  # its own, which may be finer than the batch's
    place: str
    remarks: tuple[CellIssue, ...]
    sheet: str = ""
    section: str = ""  # the heading that it stands under
    years: Mapping[int, float] | None = None  # the file's year figures, by their last period
    formula: SheetFormula | None = None
    number_format: str = ""  # Excel's, of its latest figure

    def notes(self, first: int, last: int) -> list[Note]:
        """Notes on the mistyped and missing cells in periods `first` to `last`."""
        remarks = [remark for remark in self.remarks if first <= remark.period <= last]
        where, notes = self.place.rpartition(", cell")[0], []
        if typos := [remark.cell for remark in remarks if remark.is_fatal]:
            remedy = "Correct it, or clear the cell to treat it as missing."
            notes.append(failure(f"Not a number: {where}, cell {listing(typos, 3)}. {remedy}"))
        if marks := [remark.cell for remark in remarks if not remark.is_fatal]:
            notes.append(info(f"Read as missing: {where}, cell {listing(marks)}."))
        return notes

    def require_numbers(self) -> None:
        """Raise InputError if any cell of the series is mistyped."""
        for note in self.notes(self.series.start, self.series.last):
            if note.severity == "failed":
                raise InputError(note.text)


class BudgetLine(NamedTuple):
    """One line's budget, by period or by year."""

    name: str
    figures: dict[range, float]  # by the numbers of the months that each covers
    place: str


class TableCells(NamedTuple):
    """Where a wide table's series and periods lie in its grid."""

    grid: Grid
    names: dict[int, str]  # by column
    periods: dict[int, int]  # by row


class ReadTable(NamedTuple):
    """The series of one table, their calendar, and the record of how it was read."""

    calendar: Calendar
    series: list[ReadSeries]
    reading: Reading
    cells: TableCells | None = None
    budgets: tuple[BudgetLine, ...] = ()
