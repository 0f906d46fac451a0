"""The text of a sheet's formulas, which openpyxl gives only in place of their values."""

import html
import re
import zipfile

from autofc.reading.formats.archives import chunks
from autofc.reading.grid import CellFormula, column_number

_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>]*>\s*<f\b([^>]*?)(?:/>|>([^<]*)</f>)')
_SHARED = re.compile(rb'\bsi="(\d+)"')


def sheet_formulas(archive: zipfile.ZipFile, part: str) -> dict[tuple[int, int], CellFormula]:
    """Each formula by its row and column. Excel stores a filled range's text only once."""
    formulas, shared = {}, {}
    with archive.open(part) as source:
        for chunk in chunks(source, b"<row "):
            for letters, digits, attributes, raw in _CELL.findall(chunk) if b"<f" in chunk else ():
                row, column = int(digits), column_number(letters.decode())
                group = _SHARED.search(attributes)
                if raw:
                    text = html.unescape(raw.decode(errors="replace"))
                    formulas[row, column] = CellFormula(text)
                    if group:
                        shared[group[1]] = text, row, column
                elif group and group[1] in shared:
                    text, top, left = shared[group[1]]
                    formulas[row, column] = CellFormula(text, row - top, column - left)
    return formulas
