"""Reads xls, xlsb and ods workbooks through python-calamine, and any xlsx that openpyxl refuses.

calamine allocates memory for blank cells too, so one far-off cell could exhaust it. The used area
of an xlsb or ods file is therefore measured first. An xls sheet cannot be large enough to matter.
"""

import io
import re
import zipfile
from collections.abc import Iterator

from autofc.reading.formats.archives import (
    as_cell,
    choose_sheets,
    chunks,
    hidden_grids,
    open_archive,
    password_error,
    translate_parser_errors,
)
from autofc.reading.grid import Grid, check_cell_limit, pad_rows
from autofc.reading.settings import ReadSettings

_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s>/])([^>]*)>")
_ODS_REPEAT = re.compile(rb'number-(?:rows|columns)-repeated="(\d+)"')
_XLSB_ROW, _XLSB_VALUES = 0, range(2, 12)  # record types: a row's start, and cells with values


def calamine_grids(name: str, content: bytes, settings: ReadSettings) -> Iterator[Grid]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    with translate_parser_errors(name):
        if content.startswith(b"PK") and not name.lower().endswith((".xlsx", ".xlsm")):
            _require_small_area(name, open_archive(name, content))
        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        except PasswordError:
            raise password_error(name) from None
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}
    for title in choose_sheets(name, visible, settings.sheet):
        with translate_parser_errors(name):
            sheet = book.get_sheet_by_name(title)
            last_row, last_column = sheet.end or (0, 0)
            check_cell_limit((last_row + 1) * (last_column + 1), name)
            rows = sheet.to_python(skip_empty_area=False)
        yield Grid(name, title, pad_rows((tuple(map(as_cell, row)) for row in rows), name))
    yield from hidden_grids(name, visible, settings.sheet)


def _require_small_area(name: str, archive: zipfile.ZipFile) -> None:
    parts = archive.namelist()
    if name.lower().endswith(".ods"):
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise password_error(name)
        cells = _ods_cells(archive)
    elif "xl/workbook.bin" in parts:
        sheets = (part for part in parts if re.fullmatch(r"xl/worksheets/[^/]+\.bin", part))
        cells = (cell for part in sheets for cell in _xlsb_cells(part, archive.read(part)))
    else:
        raise ValueError("it is not an .xlsb workbook")
    extents: dict[object, tuple[int, int]] = {}
    area = 0
    for sheet, row, column in cells:
        rows, columns = extents.get(sheet, (0, 0))
        if row > rows or column > columns:
            extents[sheet] = max(rows, row), max(columns, column)
            area += extents[sheet][0] * extents[sheet][1] - rows * columns
            check_cell_limit(area, name)


def _ods_cells(archive: zipfile.ZipFile) -> Iterator[tuple[object, int, int]]:
    """Yield the sheet, last row and last column of each run of filled cells."""
    sheet = row = column = 0
    with archive.open("content.xml") as part:
        for chunk in chunks(part, b"<"):
            for tag, attributes in _ODS_TAG.findall(chunk):
                repeated = _ODS_REPEAT.search(attributes)
                count = int(repeated[1]) if repeated else 1
                if tag == b"table":
                    sheet, row = sheet + 1, 0
                elif tag == b"table-row":
                    row, column = row + count, 0
                else:
                    column += count
                    if b"value" in attributes or b"formula" in attributes:
                        yield sheet, row, column


def _xlsb_cells(sheet: str, records: bytes) -> Iterator[tuple[object, int, int]]:
    """Yield the sheet, row and column of each filled cell.

    Each record starts with its type and its size, stored at seven bits to a byte. Its data follows,
    and begins with the row's or the column's index.
    """
    at = row = 0
    while at < len(records):
        kind, at = _varint(records, at)
        size, at = _varint(records, at)
        number = int.from_bytes(records[at : at + 4], "little") + 1
        if kind == _XLSB_ROW:
            row = number
        elif kind in _XLSB_VALUES:
            yield sheet, row, number
        at += size


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for shift in (0, 7, 14, 21):
        value, at = value | (data[at] & 0x7F) << shift, at + 1
        if data[at - 1] < 0x80:
            break
    return value, at
