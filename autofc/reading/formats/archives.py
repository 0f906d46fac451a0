"""What all workbook formats share: zip archives, sheet choice and damaged files."""

import datetime as dt
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from autofc import limits
from autofc.errors import AutofcError, InputError, listing, suggestion
from autofc.reading.grid import Cell, Grid

CHUNK = limits.MB
_ENCRYPTED_FLAG = 0x1


class DamagedFileError(InputError):
    """A file that its format's parser cannot read."""


@contextmanager
def translate_parser_errors(name: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into an InputError.

    It catches BaseException because a Rust panic is not an Exception.
    """
    try:
        yield
    except (AutofcError, KeyboardInterrupt, SystemExit, GeneratorExit, MemoryError):
        raise
    except BaseException as error:
        detail = " ".join(str(error).split())[:80]
        raise DamagedFileError(
            f"{name} is damaged, cut short or misnamed ({detail}). "
            "Open it in Excel and save it again."
        ) from None


def password_error(name: str) -> InputError:
    return InputError(f"{name} is password-protected. Save a copy without it.")


def open_archive(name: str, content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if any(part.flag_bits & _ENCRYPTED_FLAG for part in archive.infolist()):
        raise password_error(name)
    check_unpacked_size(sum(part.file_size for part in archive.infolist()), name)
    return archive


def check_unpacked_size(size: int, name: str) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to over the limit of {limits.UNPACKED_BYTES // limits.MB} MB. "
            "Copy the table to a file of its own."
        )


def chunks(part: IO[bytes], boundary: bytes) -> Iterator[bytes]:
    """Read a large XML file from an archive in chunks, cutting only just before a `boundary`."""
    pieces: list[bytes] = []
    while block := part.read(CHUNK):
        cut = block.rfind(boundary)
        if cut >= 0:
            yield b"".join([*pieces, block[:cut]])
            pieces, block = [], block[cut:]
        pieces.append(block)
    yield b"".join(pieces)


def choose_sheets(file: str, visible: dict[str, bool], wanted: tuple[str, ...]) -> list[str]:
    """The titles of the sheets to read: those `wanted`, or else all visible ones."""
    by_folded = {sheet.strip().casefold(): sheet for sheet in visible}
    for sheet in wanted:
        if sheet.strip().casefold() not in by_folded:
            known = f"It has {listing(visible, 12)}.{suggestion(sheet, visible)}"
            raise InputError(f"{file} has no sheet '{sheet}'. {known}")
    named = [by_folded[sheet.strip().casefold()] for sheet in wanted]
    return named or [sheet for sheet, is_visible in visible.items() if is_visible]


def hidden_grids(file: str, visible: dict[str, bool], wanted: tuple[str, ...]) -> list[Grid]:
    """An empty grid for each hidden sheet, so that it can be listed as left out."""
    hidden = [] if wanted else [sheet for sheet, is_visible in visible.items() if not is_visible]
    return [Grid(file, sheet, [], is_hidden=True) for sheet in hidden]


def as_cell(value: Any) -> Cell:
    if value is None or isinstance(value, dt.date):
        return value
    return float(value) if type(value) in (int, float) else str(value).strip() or None
