"""Open an edited copy of a run's workbook, whichever spreadsheet program saved it."""

import html
import re
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from autofc.errors import InputError
from autofc.reading.formats import load_grids, load_sheet
from autofc.reading.grid import Grid, cell_text
from autofc.reading.settings import ReadSettings
from autofc.report.stamp import SHEET, Stamp, stamp_of

_SAVED_BY = re.compile(r"<cp:lastModifiedBy[^>]*>([^<]+)<")


@dataclass(frozen=True)
class Copy:
    path: Path
    stamp: Stamp
    grids: dict[str, Grid]  # the editable sheets, by title
    author: str  # used as the owner of each edit that does not name its owner


def read_stamp(path: Path) -> Stamp | None:
    """Read the hidden sheet that identifies a run's workbook; None if the file has none."""
    if path.suffix.lower() not in (".xlsx", ".xlsm") or not _has_stamp(path):
        return None
    (grid,) = load_sheet(path, SHEET)[0]
    try:
        return stamp_of(cell_text(row[0]) for row in grid.rows[2:])
    except ValueError:
        raise InputError(
            f"{path.name}: its hidden sheet '{SHEET}' was changed, so the edits cannot be found. "
            "Make them again in a fresh copy."
        ) from None


def open_copy(path: Path) -> Copy:
    if not (stamp := read_stamp(path)):
        load_grids(path, ReadSettings())  # If the file is unreadable, this raises a better error.
        raise InputError(
            f"{path.name} cannot be taken in. It must be a forecast.xlsx from `autofc run`, or "
            f"a workbook from `autofc collect`, saved as .xlsx with its hidden sheet '{SHEET}'."
        )
    titles = (*(sheet.title for sheet in stamp.figures), *stamp.forms)
    try:
        found, _ = load_grids(path, ReadSettings(sheet=titles, keeps_unsaved=True))
        grids = dict(zip(titles, found, strict=True))
    except InputError as error:
        raise InputError(f"{error} Keep every sheet, under its own name.") from None
    saved_by = _SAVED_BY.search(_part(path, "docProps/core.xml"))
    return Copy(
        path, stamp, grids, stamp.holder or (html.unescape(saved_by[1]) if saved_by else path.stem)
    )


def _has_stamp(path: Path) -> bool:
    return f'name="{SHEET}"' in _part(path, "xl/workbook.xml")


def _part(path: Path, name: str) -> str:
    with (
        suppress(OSError, KeyError, ValueError, zipfile.BadZipFile, zlib.error),
        zipfile.ZipFile(path) as archive,
        archive.open(name) as part,
    ):
        return part.read(2**22).decode(errors="replace")
    return ""
