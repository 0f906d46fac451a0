"""Where something stands in an input file."""

from typing import NamedTuple


class Source(NamedTuple):
    """A cell of a file. Rows and columns count from 1, and are None where there is none.

    `str` puts it in words: "accounts.xlsx, sheet 'P&L', cell B7".
    """

    file: str
    sheet: str | None = None
    row: int | None = None
    column: int | None = None

    @property
    def where(self) -> str:
        """The file and the sheet in words."""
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
