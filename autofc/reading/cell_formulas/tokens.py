"""Split an Excel formula into tokens, and find the cells that it refers to."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from autofc.reading.grid import CellFormula, column_number

MOST_CELLS = 20_000  # the most cells that one formula's references may cover
# A cell address such as $B$7. It is ASCII only: when case is ignored, [A-Z] would also match İ.
_CORNER = r"(?a:(\$?)([A-Z]{1,3})(\$?)(\d{1,7}))"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<text>"(?:[^"]|"")*"|NA\(\))
      | (?P<function>[A-Z_][A-Z0-9_.]*)\(
      | (?:(?P<sheet>'(?:[^']|'')+'|[\w.\[\]]+)!)?(?P<cells>{_CORNER}(?::{_CORNER})?)(?!\w)
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)
      | (?P<symbol>[<>]=|<>|\w+|\S)
    )""",
    re.VERBOSE | re.IGNORECASE,
)


class Corner(NamedTuple):
    """One end of a reference. A `$` fixes its row or its column."""

    row: int
    column: int
    fixes_row: bool
    fixes_column: bool


class Area(NamedTuple):
    """A reference to a cell, which has one corner, or to a range, which has two."""

    sheet: str | None  # the sheet's name in lower case; None for the formula's own sheet
    corners: tuple[Corner, ...]

    @property
    def spans(self) -> tuple[range, range]:
        """The rows and the columns that the reference covers."""
        rows, columns = ([corner[axis] for corner in self.corners] for axis in (0, 1))
        return range(min(rows), max(rows) + 1), range(min(columns), max(columns) + 1)

    @property
    def cells(self) -> Iterator[tuple[int, int]]:
        return product(*self.spans)


@lru_cache(maxsize=4096)
def split(text: str) -> tuple[re.Match[str], ...]:
    """A formula's tokens. Each matches one group: text, function, cells, number or symbol."""
    return tuple(_TOKEN.finditer(text))


def area_of(token: re.Match[str], formula: CellFormula) -> Area:
    """The cell or range that a reference token points to.

    If the formula was filled down or right from another cell, relative references shift with it.
    """
    corners = tuple(
        Corner(
            int(row) + formula.down * (not fixes_row),
            column_number(letters) + formula.right * (not fixes_column),
            bool(fixes_row),
            bool(fixes_column),
        )
        for fixes_column, letters, fixes_row, row in re.findall(_CORNER, token["cells"].upper())
    )
    if (sheet := token["sheet"]) and sheet[0] == "'":
        sheet = sheet[1:-1].replace("''", "'")
    return Area(sheet and sheet.casefold(), corners)


def areas_of(formula: CellFormula) -> list[Area]:
    return [area_of(token, formula) for token in split(formula.text) if token["cells"]]


def are_too_large(areas: list[Area]) -> bool:
    return sum(len(rows) * len(columns) for rows, columns in (a.spans for a in areas)) > MOST_CELLS
