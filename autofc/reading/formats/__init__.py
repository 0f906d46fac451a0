"""File readers: a module for each format, each returning grids of cells."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from autofc import limits
from autofc.errors import InputError, listing
from autofc.reading.formats.frames import parquet_grids
from autofc.reading.formats.other_workbooks import calamine_grids
from autofc.reading.formats.text import text_grids
from autofc.reading.formats.xlsx import xlsx_grids
from autofc.reading.grid import Grid
from autofc.reading.settings import ReadSettings

_ZIP = "a zipped workbook"
_OLD = "an .xls workbook"
_PARQUET = "a Parquet file"
_TEXT = "plain text"
_SIGNATURES = {b"PK\x03\x04": _ZIP, b"\xd0\xcf\x11\xe0": _OLD, b"PAR1": _PARQUET}
_READERS = {
    ".xlsx": (xlsx_grids, _ZIP),
    ".xlsm": (xlsx_grids, _ZIP),
    ".xlsb": (calamine_grids, _ZIP),
    ".ods": (calamine_grids, _ZIP),
    ".xls": (calamine_grids, _OLD),
    ".csv": (text_grids, _TEXT),
    ".tsv": (text_grids, _TEXT),
    ".txt": (text_grids, _TEXT),
    ".parquet": (parquet_grids, _PARQUET),
}
SUFFIXES = tuple(_READERS)
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def load_grids(
    path: Path, settings: ReadSettings, name: str = ""
) -> tuple[Iterator[Grid], dict[str, str]]:
    """A grid for each of the file's sheets, and the file's SHA-256 keyed by its path."""
    content, name = read_bytes(path, limits.FILE_BYTES), name or path.name
    suffix = path.suffix.lower()
    if suffix not in _READERS:
        raise InputError(f"{name}: autofc reads {listing(_READERS, 20)}. Save it as one of those.")
    if not content:
        raise InputError(f"{name} is empty. Save it again.")
    (reader, expected), found = _READERS[suffix], _SIGNATURES.get(content[:4], _TEXT)
    if found == _OLD and _ENCRYPTED in content:
        raise InputError(f"{name} is password-protected. Save a copy without the password.")
    if found != expected:
        raise InputError(
            f"{name} is misnamed: it holds {found}. Give it the right ending, or open it in Excel "
            "and save it as .xlsx."
        )
    return reader(name, content, settings), checksum_of(path, content)


def load_sheet(path: Path, sheet: str | None) -> tuple[Iterator[Grid], dict[str, str]]:
    return load_grids(path, ReadSettings(sheet=(sheet,) if sheet else ()))


def checksum_of(path: Path, content: bytes) -> dict[str, str]:
    return {str(path): hashlib.sha256(content).hexdigest()}


def read_bytes(path: Path, most: int) -> bytes:
    """A file's content. Raises InputError if it is unreadable or over `most` bytes."""
    try:
        status = path.stat()
        if path.is_file() and status.st_size <= most:
            return path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        held = "If another program has it open, close it. If not, check that you may read it."
        remedy = held if isinstance(error, PermissionError) else "Check the path."
        raise InputError(f"{path} cannot be read: {cause}. {remedy}") from None
    if not path.is_file():
        raise InputError(f"{path} is not a file. Name the file itself.")
    raise InputError(f"{path} is over the limit of {most // limits.MB} MB. Split it up.")
