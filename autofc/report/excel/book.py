"""A workbook: its sheets, their styles, and the file."""

import io
from functools import cache, partial
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils.indexed_list import IndexedList
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

from autofc.report.excel import styles
from autofc.report.excel.sheet import MOST_ROWS, Sheet
from autofc.report.excel.styles import Style
from autofc.report.excel.text import legal_text


class Book:
    """A workbook being written: add sheets with `sheet`, then `save`."""

    def __init__(self, title: str, font_size: int = 11) -> None:
        """`font_size` is the default font's size, which sets the unit of column widths."""
        self._book = Workbook()
        self._book._fonts = IndexedList([font := Font("Calibri", font_size, family=2)])
        self._book._named_styles["Normal"].font = font
        self._book.remove(self._book.active)
        self._book.properties.title, self._book.properties.creator = legal_text(title), "autofc"
        self._sheets: list[Sheet] = []
        self.tab_colour: str | None = None  # the tab colour of the sheets added from here on
        self._style_id = cache(partial(_register_style, self._book))

    def sheet(
        self, name: str, title: str, caption: str | None = "", portrait: bool = False
    ) -> Sheet:
        """Add a sheet that starts with a title, and with a caption unless that is None."""
        sheet = Sheet(self._style_id, self._book.create_sheet(name), portrait)
        sheet.worksheet.sheet_properties.tabColor = self.tab_colour
        sheet.title = f"{title}. {(caption or '').partition('. ')[0]}"
        sheet.worksheet.oddFooter.left.text = legal_text(title)[:100].replace("&", "&&")
        sheet.add([title], styles.TITLE, fit=False, height=24)
        if caption is not None:
            sheet.add([caption], styles.CAPTION, fit=False)
        self._sheets.append(sheet)
        return sheet

    @property
    def names(self) -> list[str]:
        return list(self._book.sheetnames)

    def open_on(self, name: str) -> None:
        """Move a sheet to the front, so that the workbook opens on it."""
        self._book.move_sheet(name, -self.names.index(name))

    @property
    def truncated_sheets(self) -> list[str]:
        """The names of the sheets that were cut off at Excel's row limit."""
        return [sheet.worksheet.title for sheet in self._sheets if sheet.row >= MOST_ROWS]

    def save(self, path: Path) -> None:
        for sheet in self._sheets:
            sheet.finish()
        _SkeletonWriter(self._book, ZipFile(skeleton := io.BytesIO(), "w")).save()
        rows = {sheet.worksheet.path.lstrip("/"): sheet.rows for sheet in self._sheets}
        charts = {c.path.lstrip("/"): c.xml for s in self._sheets for c in s.worksheet._charts}
        with ZipFile(skeleton) as parts, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as whole:
            for name in parts.namelist():
                with whole.open(name, "w") as target:
                    if name in rows:
                        rows[name].write_rows(parts.read(name), target)
                    elif name in charts:
                        target.write(charts[name].encode())
                    else:
                        target.write(parts.read(name))


class _SkeletonWriter(ExcelWriter):
    """Writes the workbook without its cells, and without a temporary file for each sheet."""

    def write_worksheet(self, sheet: Any) -> None:
        sheet._drawing = SpreadsheetDrawing()
        sheet._drawing.charts = sheet._charts
        writer = WorksheetWriter(sheet, io.BytesIO())
        writer.write()
        sheet._rels = writer._rels
        self._archive.writestr(sheet.path[1:], writer.read())
        self.manifest.append(sheet)


def _register_style(book: Workbook, style: Style) -> int:
    """Add a style to the workbook, and return its index there."""
    cell = Cell(book.worksheets[0])
    underline = "single" if style.underline else None
    indent = int(style.align == "left") + style.indent
    cell.font = Font(
        "Calibri", style.size, style.bold, style.italic, u=underline, color="FF" + style.colour
    )
    cell.alignment = Alignment(style.align, style.vertical, wrap_text=style.wrap, indent=indent)
    cell.number_format = style.number_format
    if style.fill:
        cell.fill = PatternFill("solid", "FF" + style.fill)
    if style.ruled or style.overlined:
        top = Side("thin", "FF" + styles.GREY) if style.overlined else None
        cell.border = Border(
            top=top, bottom=Side("thin", "FF" + styles.RULE) if style.ruled else None
        )
    return cell.style_id
