"""Reads xlsx and xlsm workbooks through openpyxl."""

import datetime as dt
import html
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from autofc.errors import InputError
from autofc.reading.formats.archives import (
    DamagedFileError,
    as_cell,
    choose_sheets,
    chunks,
    hidden_grids,
    open_archive,
    translate_parser_errors,
)
from autofc.reading.formats.other_workbooks import calamine_grids
from autofc.reading.grid import (
    UNSAVED_FORMULA,
    Cell,
    CellFormula,
    From1904,
    Grid,
    Percentage,
    check_cell_limit,
    column_number,
    without_far_cells,
)
from autofc.reading.settings import ReadSettings
from autofc.source import Source

# At most this many cells' number formats are kept. A larger sheet is not shown as a statement, so
# it does not need them.
FORMATS_KEPT = 100_000
_EMPTY_CELL = re.compile(rb'<c r="\w+"[^>/]*(?:/>|></c>)')
_WITHOUT_ADDRESS = re.compile(rb'<(?:c|row)(?! r=")[ >/]')
_FORMULA = rb'<c( r="\w+")?%s[^>/]*>\s*<f\b[^>]*(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v>%s</v>)?\s*</c>'
# Matches a formula cell with no saved result. Cells of type "str" are excluded, because an empty
# string is a valid result for them.
_WITHOUT_VALUE = re.compile(_FORMULA % (rb'(?![^>]*t="str")', b""))
# Also matches a saved result of 0. Some libraries that write workbooks store 0 for every formula,
# and leave Excel to calculate the real results when it opens the file.
_WITH_PLACEHOLDER = re.compile(_FORMULA % (b"", b"0?"))
_MARKED = rb'<c\1 t="e"><v>%s</v></c>' % UNSAVED_FORMULA.encode()
_RESULT = re.compile(rb"(?:</f>|<f\b[^>]*/>)\s*<v>(?!0?</v>)")
_MODIFIED = re.compile(rb"<dcterms:modified[^>]*>(\d{4}-\d\d-\d\d)")
_FONT = re.compile(rb"<font>.*?</font>", re.DOTALL)
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
_FORMULA_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>]*>\s*<f\b([^>]*?)(?:/>|>([^<]*)</f>)')
_SHARED = re.compile(rb'\bsi="(\d+)"')
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_RELATIONS = "xl/_rels/workbook.xml.rels"
_EMPTY_SHEET = '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"/>'
_LITERALS = re.compile(r'"[^"]*"|\\.')


def xlsx_grids(name: str, content: bytes, settings: ReadSettings) -> Iterator[Grid]:
    with translate_parser_errors(name):
        stripped = _strip_empty_cells(name, open_archive(name, content), settings.sheet)
    try:
        grids = list(_openpyxl_grids(name, stripped, content, settings))
    except DamagedFileError:
        # openpyxl rejects some files that Excel opens, mostly for faulty styles, so try the more
        # tolerant calamine library.
        with translate_parser_errors(name):
            _require_small_area(name, zipfile.ZipFile(stripped))
        grids = list(calamine_grids(name, stripped.getvalue(), settings))
        described = "without its number formats and formulas, since its styles are faulty"
        grids = [replace(grid, described=described) for grid in grids]
    return iter(grids)


def _require_small_area(name: str, archive: zipfile.ZipFile) -> None:
    """Refuse a sheet whose rows × columns exceed the limit on cells.

    The calamine library allocates memory for every cell in that rectangle, even the empty ones.
    """
    for part in (part for part in archive.namelist() if "worksheets/" in part):
        cells = _ADDRESS.findall(archive.read(part))
        columns = max(map(column_number, {letters.decode() for letters, _ in cells}), default=0)
        check_cell_limit(columns * max((int(row) for _, row in cells), default=0), name)


def _openpyxl_grids(
    name: str, stripped: io.BytesIO, content: bytes, settings: ReadSettings
) -> Iterator[Grid]:
    import openpyxl

    with_formulas = io.BytesIO(content) if settings.keeps_unsaved else stripped
    with translate_parser_errors(name), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(stripped, read_only=True, data_only=True, keep_links=False)
        visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
        saved = _saved(zipfile.ZipFile(stripped))
    for title in choose_sheets(name, visible, settings.sheet):
        with translate_parser_errors(name), warnings.catch_warnings(action="ignore"):
            book[title].reset_dimensions()  # the size that a sheet declares is often wrong
            formats: dict[tuple[int, int], str] = {}
            cells = book[title].iter_rows()
            values = (tuple([_cell(c, formats) for c in row]) for row in cells)
            rows, far = without_far_cells(values, Source(name, title).where)
            formulas = _formulas(zipfile.ZipFile(with_formulas), book[title]._worksheet_path)
        if book.epoch.year == 1904:
            rows = [tuple(From1904(c) if type(c) is float else c for c in row) for row in rows]
        yield Grid(
            name, title, rows, formulas=formulas, number_formats=formats, saved=saved, far_cells=far
        )
    yield from hidden_grids(name, visible, settings.sheet)


def _saved(archive: zipfile.ZipFile) -> dt.date | None:
    """The date on which the workbook was last saved, or None if it does not record one.

    The date is read from the XML, because openpyxl reports today's date when it is missing.
    """
    with suppress(KeyError, ValueError):
        if found := _MODIFIED.search(archive.read("docProps/core.xml")):
            return dt.date.fromisoformat(found[1].decode())
    return None


def _cell(cell: Any, formats: dict[tuple[int, int], str]) -> Cell:
    """The cell's value. Its number format is added to `formats`."""
    if cell.value is None:
        return None
    value = as_cell(cell.value)
    if isinstance(value, str) and "_x" in value:
        return unescaped(value)
    if isinstance(value, float) and cell.has_style:
        shown = cell.number_format
        if len(formats) < FORMATS_KEPT:
            formats[cell.row, cell.column] = shown
        if "%" in shown and "%" in _LITERALS.sub("", shown):
            return Percentage(value)
        if len(shown) > 1 and not shown.strip("0") and 0 <= value < 10 ** (len(shown) - 1):
            # A format of zeros pads an account code, such as 0040, which must stay text.
            return f"{value:0{len(shown)}.0f}" if value.is_integer() else value
    return value


def unescaped(text: str) -> str | None:
    """The text with Excel's escapes decoded, such as _x000D_ for a carriage return."""
    plain = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)
    whole = plain.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return whole.replace("\r\n", "\n").strip() or None


def _strip_empty_cells(name: str, archive: zipfile.ZipFile, wanted: tuple[str, ...]) -> io.BytesIO:
    """Copy the workbook, dropping empty cells and marking formulas that have no saved result.

    openpyxl would take minutes to read a million rows that are formatted but empty. It would also
    read a formula with no saved result as a blank cell. If only the `wanted` sheets are to be read,
    the others are left empty.
    """
    parts = [part for part in archive.namelist() if part.endswith((".xml", ".rels"))]
    if not any(part.endswith("workbook.xml") for part in parts):
        raise InputError(
            f"{name} is misnamed: it is not an .xlsx workbook. Give it the right ending."
        )
    settings = b"".join(archive.read(part) for part in parts if part.endswith("workbook.xml"))
    is_uncalculated = b'fullCalcOnLoad="1"' in settings and not _has_results(archive, parts)
    unsaved = _WITH_PLACEHOLDER if is_uncalculated else _WITHOUT_VALUE
    stripped, cells, unwanted = io.BytesIO(), 0, _unwanted_parts(archive, settings, wanted)
    with zipfile.ZipFile(stripped, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for part in parts:
            if part in unwanted:
                copy.writestr(part, _EMPTY_SHEET)
                continue
            with archive.open(part) as source, copy.open(part, "w") as target:
                for chunk in chunks(source, b"<row " if "worksheets/" in part else b"<"):
                    if b"<!DOCTYPE" in chunk:
                        raise ValueError("it declares XML entities, which no workbook does")
                    chunk = _strip_rows(chunk, unsaved) if "worksheets/" in part else chunk
                    # _x005F_ is an escaped underscore. openpyxl would decode it, and `unescaped`
                    # could then decode the result a second time. In lower case, openpyxl leaves it
                    # alone.
                    if part.endswith("sharedStrings.xml"):
                        chunk = chunk.replace(b"_x005F_", b"_x005f_")
                    # openpyxl rejects some font definitions that Excel accepts, so empty them all.
                    if part.endswith("styles.xml"):
                        chunk = _FONT.sub(b"<font/>", chunk)
                    # openpyxl does not know the XML namespaces of the Strict Open XML format, so
                    # replace them with the usual ones.
                    if b'conformance="strict"' in settings:
                        chunk = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", chunk)
                    cells += chunk.count(b"</c>") + chunk.count(b":c>")
                    check_cell_limit(cells, name)
                    target.write(chunk)
    return stripped


def _unwanted_parts(archive: zipfile.ZipFile, workbook: bytes, wanted: tuple[str, ...]) -> set[str]:
    """The archive's worksheet files that are known to hold none of the `wanted` sheets, if any."""
    if not wanted or _RELATIONS not in archive.namelist():
        return set()
    titles = {title.strip().casefold() for title in wanted}
    others = {
        sheet.get("r:id")
        for sheet in _attributes(workbook, "sheet")
        if "name" in sheet and sheet["name"].strip().casefold() not in titles
    }
    links = _attributes(archive.read(_RELATIONS), "Relationship")
    targets = (link.get("Target", "") for link in links if link.get("Id", "") in others)
    return {"xl/" + each.removeprefix("/xl/") for each in targets if "worksheets/" in each}


def _attributes(xml: bytes, tag: str) -> Iterator[dict[str, str]]:
    """The attributes of each element with this tag."""
    for element in re.findall(f"<{tag} [^<>]*>", xml.decode(errors="replace")):
        yield {key: html.unescape(text) for key, text in re.findall(r'([\w:]+)="([^"]*)"', element)}


def _has_results(archive: zipfile.ZipFile, parts: list[str]) -> bool:
    """Whether any formula has a saved result other than 0.

    If one has, the workbook was calculated, so its saved zeros are results and not placeholders.
    """
    for part in (part for part in parts if "worksheets/" in part):
        with archive.open(part) as source:
            if any(map(_RESULT.search, chunks(source, b"<row "))):
                return True
    return False


def _strip_rows(chunk: bytes, unsaved: re.Pattern[bytes]) -> bytes:
    if b"<f" in chunk:
        chunk = unsaved.sub(_MARKED, chunk)
    if chunk.startswith(b'<row r="') and not any(t in chunk for t in (b"<v", b"<is", b"sheetData")):
        return b""
    # A cell or row with no address (its `r` attribute) is located by counting those before it. If
    # the chunk has any, removing empty cells would shift them.
    return chunk if _WITHOUT_ADDRESS.search(chunk) else _EMPTY_CELL.sub(b"", chunk)


def _formulas(archive: zipfile.ZipFile, part: str) -> dict[tuple[int, int], CellFormula]:
    """Each formula of a sheet, keyed by its row and column.

    When a formula has been copied across a range, Excel stores its text only in the first cell.
    Each other cell is given that text, with its own offset from the first cell.
    """
    formulas, shared = {}, {}
    with archive.open(part) as source:
        for chunk in chunks(source, b"<row "):
            found = _FORMULA_CELL.findall(chunk) if b"<f" in chunk else ()
            for letters, digits, attributes, raw in found:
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
