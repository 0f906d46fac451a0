"""The hidden sheet on which a workbook records which run it is of, and what it first showed.

`autofc revise` finds the edits by comparing with this, so a copy needs no original beside it.
"""

import base64
import re
import zlib
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from autofc import limits
from autofc.books.questions import Question
from autofc.report.excel import styles
from autofc.report.excel.book import Book

SHEET, CHUNK = "autofc", 16_000  # So many characters go in a cell.
_REFERENCE = r"(?:(?:'(?:[^']|'')+'|[\w.]+)!)?(?:\$?[A-Z]{1,3}\$?\d+(?![\w(])|#REF!)"
_PARTS = re.compile(rf"(?P<number>\d+\.?\d*(?:[eE][-+]?\d+)?)|{_REFERENCE}")


class FigureColumn(NamedTuple):
    band: str  # This is the heading over it, or empty if its own heading is enough.
    word: str
    period: str  # An override names it so. It is empty if the column takes none.
    last: int  # This is its last period.
    holds: Literal["figures", "budget", "other"] = "figures"


class FigureRow(NamedTuple):
    label: str
    name: str
    last_actual: int
    values: list[float | None]
    shapes: list[int]  # See `shape_of`. A plain figure has 0.


class FigureSheet(NamedTuple):
    """A sheet whose forecasts may be typed over."""

    title: str
    corner: str  # This heads the column of names.
    columns: list[FigureColumn]
    rows: list[FigureRow]


class Stamp(BaseModel):
    model_config = ConfigDict(defer_build=True, ser_json_inf_nan="null")

    copy_id: str
    name: str
    folder: str
    last_actual: str
    revision: int  # So many revisions had been made of its input.
    holder: str = ""
    anchors: dict[str, float] = {}  # These last actuals tell one company's books from another's.
    turned: list[str] = []  # These lines are shown with the other sign.
    figures: list[FigureSheet] = []
    forms: dict[str, list[dict[str, Any]]] = {}  # These are the rows of each, in the file's signs.
    lines: dict[str, list[str]] = {}  # These are the cells of `LINE_SETTINGS`, by line.
    questions: list[Question] = []
    last_actual_shown: str = ""
    year_end_shown: str = ""


def shape_of(formula: str) -> int:
    """A digest of a formula without its addresses, which move when rows or columns do."""

    def plain(part: re.Match[str]) -> str:
        return f"{float(part['number']):.9g}" if part["number"] else "#"

    return zlib.crc32(_PARTS.sub(plain, formula).replace(" ", "").encode(errors="replace")) or 1


def add_stamp(book: Book, stamp: Stamp) -> None:
    sheet = book.sheet(SHEET, "For autofc revise", "Leave this sheet as it is.")
    sheet.worksheet.sheet_state = "hidden"
    text = base64.b64encode(zlib.compress(stamp.model_dump_json().encode(), 1)).decode()
    for start in range(0, len(text), CHUNK):
        sheet.add([text[start : start + CHUNK]], styles.TEXT, fit=False)


def stamp_of(cells: Iterable[str]) -> Stamp:
    """The stamp in the cells under that sheet's caption. Raises ValueError if it is damaged."""
    try:
        packed = base64.b64decode("".join(cells))
        return Stamp.model_validate_json(
            zlib.decompressobj().decompress(packed, limits.UNPACKED_BYTES)
        )
    except zlib.error as error:
        raise ValueError(str(error)) from None
