"""Write a sheet's rows directly as XML, buffered on disk once there are many.

openpyxl writes everything else in the workbook, but its cell objects are too slow for a large run,
and it holds them all in memory. Rows that have the same styles and the same types of value share
an XML template, which is built once and then filled in for each row.
"""

import math
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from openpyxl.utils import get_column_letter

from autofc.report.excel.styles import Style, display_width
from autofc.report.excel.text import xml_text

IN_MEMORY = 4 * 2**20  # bytes of a sheet's rows held in memory before they go to disk
NO_ANSWER = "n/a"


class Formula(NamedTuple):
    """A formula that autofc writes, with its result. Text from the user never becomes a formula."""

    text: str
    value: float  # the result; NaN if the formula gives the text `NO_ANSWER`

    def xml(self) -> str:
        """The end of the cell's opening tag, followed by the formula and its result."""
        if math.isfinite(self.value):
            return f"><f>{escape(self.text)}</f><v>{self.value:.16g}</v>"
        return f' t="str"><f>{escape(self.text)}</f><v>{NO_ANSWER}</v>'


Value = str | float | Formula | None
# This character stands in for the row number, since it cannot occur in a cell's text.
_ROW = "\0"
_PLAIN = re.compile(r"[^\x00-\x1f&<>_\x7f\ud800-\udfff\ufffe\uffff]{0,1000}")
_BLANK, _NUMBER = "/>%.0s", "><v>%.16g</v></c>"
_FORMULA = "%s</c>"
_TEXT = ' t="inlineStr"><is><t xml:space="preserve">%s</t></is></c>'


def blanks_to_none(values: Sequence[Value]) -> list[Value]:
    """The values, with None in place of empty text, NaN and infinity."""
    return [
        None if value == "" or (isinstance(value, float) and not math.isfinite(value)) else value
        for value in values
    ]


class RowTemplate:
    """The XML of one kind of row. It also tracks the widest value in each column."""

    def __init__(
        self, values: list[Value], styles: Sequence[Style], style_id_of: Callable[[Style], int]
    ) -> None:
        self._styles, self._template = styles, ""
        self._texts: list[int] = []
        self._numbers: list[int] = []
        self._formulas: list[int] = []
        for at, (value, style) in enumerate(zip(values, styles, strict=True)):
            content = _BLANK if value is None else _TEXT if isinstance(value, str) else _NUMBER
            if isinstance(value, Formula):
                content = _FORMULA
                self._formulas.append(at)
            cell = get_column_letter(at + 1) + _ROW
            self._template += f'<c r="{cell}" s="{style_id_of(style)}"{content}'
            if value is not None and not isinstance(value, Formula):
                (self._texts if isinstance(value, str) else self._numbers).append(at)
        self.wrapped = [at for at in self._texts if styles[at].wrap]
        self._largest: list[float] = [0] * len(values)

    def xml(self, row: int, values: list[Any]) -> str:
        """The XML of a row's cells. Text is never written as a formula."""
        cells = values.copy()
        for at in self._texts:
            if not _PLAIN.fullmatch(cells[at]):
                cells[at] = xml_text(cells[at])
        for at in self._formulas:
            cells[at] = cells[at].xml()
        return self._template.replace(_ROW, str(row)) % tuple(cells)

    def measure(self, values: list[Any]) -> None:
        """Record the sizes of a row's values, for fitting the column widths."""
        largest = self._largest
        for at in self._texts:
            if len(values[at]) > largest[at]:
                largest[at] = len(values[at])
        for at in self._numbers:
            if abs(values[at]) > largest[at]:
                largest[at] = abs(values[at])
        for at in self._formulas:
            largest[at] = max(largest[at], abs(values[at].value))

    def lengths(self) -> Iterator[tuple[int, float]]:
        """Yield each column's number and the length in characters of its widest value."""
        for at, largest in enumerate(self._largest):
            if largest:
                number_format, is_text = self._styles[at].number_format, at in self._texts
                yield at + 1, largest if is_text else display_width(largest, number_format)


class RowBuffer:
    """Holds a sheet's row XML in memory, and in a temporary file above 4 MB."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._links: list[str] = []
        self._last, self._widest = 1, 1

    def add(
        self, number: int, cells: str, count: int, height: float | None, is_folded: bool = False
    ) -> None:
        sized = f' ht="{height}" customHeight="1"' if height else ""
        sized += ' hidden="1" outlineLevel="1"' * is_folded
        self._file.write(f'<row r="{number}"{sized}>{cells}</row>'.encode())
        self._last, self._widest = number, max(self._widest, count)

    def link(self, cell: str, target: str) -> None:
        """Add a hyperlink from a cell to the sheet named `target`."""
        location = quoteattr(f"'{target}'!A1")
        self._links.append(f'<hyperlink ref="{cell}" location={location}/>')

    def write_rows(self, skeleton: bytes, target: IO[bytes]) -> None:
        """Write the whole sheet's XML to `target`.

        `skeleton` is the XML that openpyxl wrote for the sheet without cells. The buffered rows and
        hyperlinks are inserted into it.
        """
        before, after = re.split(rb"<sheetData ?/>|<sheetData></sheetData>", skeleton)
        size = f'<dimension ref="A1:{get_column_letter(self._widest)}{self._last}"/>'
        target.write(re.sub(rb"<dimension [^>]*>", size.encode(), before) + b"<sheetData>")
        with self._file:
            self._file.seek(0)
            shutil.copyfileobj(self._file, target)
        links = f"<hyperlinks>{''.join(self._links)}</hyperlinks>" if self._links else ""
        after = after.replace(b"<pageMargins", links.encode() + b"<pageMargins")
        target.write(b"</sheetData>" + after)
