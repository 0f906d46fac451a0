"""The location of a cell, row or column in an input file."""

from typing import NamedTuple


class Source(NamedTuple):
    """A place in a file. Row and column count from 1, and are None if they do not apply.

    `str` describes the place: "accounts.xlsx, sheet 'P&L', cell B7".
    """

    file: str
    sheet: str | None = None
    row: int | None = None
    column: int | None = None

    @property
    def where(self) -> str:
        """The file and sheet as a message names them: "accounts.xlsx, sheet 'P&L'"."""
        return self.file if self.sheet is None else f"{self.file}, sheet '{self.sheet}'"

    def __str__(self) -> str:
        if self.column is None:
            return self.where if self.row is None else f"{self.where}, row {self.row}"
        if self.row is None:
            return f"{self.where}, column {column_letters(self.column)}"
        return f"{self.where}, cell {column_letters(self.column)}{self.row}"


def column_letters(number: int) -> str:
    letters = ""
    while number:
        number, place = divmod(number - 1, 26)
        letters = chr(ord("A") + place) + letters
    return letters
