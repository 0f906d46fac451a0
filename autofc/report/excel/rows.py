"""A sheet's cells as XML, kept on disk once there are many.

openpyxl writes everything else in the workbook. Its cell objects were the slowest part of a
large run, and it holds every one of them in memory.
"""

import re
import shutil
import tempfile
from typing import IO
from xml.sax.saxutils import quoteattr

from openpyxl.utils import get_column_letter

IN_MEMORY = 4 * 2**20  # bytes


class RowBuffer:
    """Holds a sheet's row XML in memory, and in a temporary file above 4 MB."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._links: list[str] = []
        self._last, self._widest = 1, 1

    def add(self, number: int, cells: str, count: int, height: float | None) -> None:
        sized = f' ht="{height}" customHeight="1"' if height else ""
        self._file.write(f'<row r="{number}"{sized}>{cells}</row>'.encode())
        self._last, self._widest = number, max(self._widest, count)

    def link(self, row: int, target: str) -> None:
        """Add a hyperlink from the row's first cell to the sheet named `target`."""
        location = quoteattr(f"'{target}'!A1")
        self._links.append(f'<hyperlink ref="A{row}" location={location}/>')

    def write_rows(self, skeleton: bytes, target: IO[bytes]) -> None:
        """Write the sheet to `target`: openpyxl's cell-less `skeleton` with these rows in it."""
        before, after = re.split(rb"<sheetData ?/>|<sheetData></sheetData>", skeleton)
        size = f'<dimension ref="A1:{get_column_letter(self._widest)}{self._last}"/>'
        target.write(re.sub(rb"<dimension [^>]*>", size.encode(), before) + b"<sheetData>")
        with self._file:
            self._file.seek(0)
            shutil.copyfileobj(self._file, target)
        links = f"<hyperlinks>{''.join(self._links)}</hyperlinks>" if self._links else ""
        target.write(
            b"</sheetData>" + after.replace(b"<pageMargins", links.encode() + b"<pageMargins")
        )
