"""The stamp: a hidden sheet that records a workbook's original values and the run that wrote it.

`autofc revise` finds edits by comparing a workbook with its stamp, so it needs no unedited copy.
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

SHEET, CHARACTERS_PER_CELL = "autofc", 16_000
_REFERENCE = r"(?:(?:'(?:[^']|'')+'|[\w.]+)!)?(?:\$?[A-Z]{1,3}\$?\d+(?![\w(])|#REF!)"
_PARTS = re.compile(rf"(?P<number>\d+\.?\d*(?:[eE][-+]?\d+)?)|{_REFERENCE}")


class FigureColumn(NamedTuple):
    band: str  # the upper of the column's two headings; empty if `word` alone identifies it
    word: str  # the column's heading
    # The label of the column's period or year, used when a figure typed here becomes an override
    # of the forecast. Empty if the column's figures cannot be overridden.
    period: str
    last: int  # the last period that the column covers
    holds: Literal["figures", "budget", "other"] = "figures"


class FigureRow(NamedTuple):
    label: str
    name: str
    last_actual: int
    values: list[float | None]
    # A checksum of each cell's formula (see `shape_of`), or 0 for a cell without a formula.
    shapes: list[int]


class FigureSheet(NamedTuple):
    """The original contents of a sheet on which users may type over the forecasts."""

    title: str
    corner: str  # the heading of the column of line names
    columns: list[FigureColumn]
    rows: list[FigureRow]


class Stamp(BaseModel):
    model_config = ConfigDict(defer_build=True, ser_json_inf_nan="null")

    copy_id: str
    name: str
    folder: str
    last_actual: str
    revision: int  # how many revisions had been made when the workbook was written
    holder: str = ""
    # The last actuals of some lines, used to recognise which company's books the workbook is from.
    anchors: dict[str, float] = {}
    turned: list[str] = []  # the lines shown with the opposite sign to the input file's
    figures: list[FigureSheet] = []
    # The rows of each sheet that users fill in, such as Overrides, keyed by the sheet's title.
    # Amounts follow the input file's sign convention.
    forms: dict[str, list[dict[str, Any]]] = {}
    # The settings that the Lines sheet showed for each line, in the order of `LINE_SETTINGS`.
    lines: dict[str, list[str]] = {}
    questions: list[Question] = []
    last_actual_shown: str = ""
    year_end_shown: str = ""


def shape_of(formula: str) -> int:
    """A checksum of a formula that ignores cell addresses, which change when rows are inserted."""

    def plain(part: re.Match[str]) -> str:
        return f"{float(part['number']):.9g}" if part["number"] else "#"

    return zlib.crc32(_PARTS.sub(plain, formula).replace(" ", "").encode(errors="replace")) or 1


def add_stamp(book: Book, stamp: Stamp) -> None:
    sheet = book.sheet(SHEET, "For autofc revise", "Leave this sheet as it is.")
    sheet.worksheet.sheet_state = "hidden"
    text = base64.b64encode(zlib.compress(stamp.model_dump_json().encode(), 1)).decode()
    for start in range(0, len(text), CHARACTERS_PER_CELL):
        sheet.add([text[start : start + CHARACTERS_PER_CELL]], styles.TEXT, fit=False)


def stamp_of(cells: Iterable[str]) -> Stamp:
    """Decode a stamp from the cells of its hidden sheet. Raises ValueError if it is damaged."""
    try:
        packed = base64.b64decode("".join(cells))
        return Stamp.model_validate_json(
            zlib.decompressobj().decompress(packed, limits.UNPACKED_BYTES)
        )
    except zlib.error as error:
        raise ValueError(str(error)) from None
