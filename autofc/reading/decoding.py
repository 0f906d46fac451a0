"""Reads files and decodes their text, for data files and configs alike."""

import codecs
import re
from pathlib import Path

from autofc import limits
from autofc.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|\xc3[\xa0-\xbf]")


def read_bytes(path: Path, most: int) -> bytes:
    """A file's content. Raises InputError if it is unreadable or over `most` bytes."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Name the file itself.")
        if path.stat().st_size > most:
            raise InputError(f"{path} is over the limit of {most // limits.MB} MB. Split it up.")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {cause}. Check the path.") from None


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The decoded text and the encoding used, which is detected unless given."""
    encoding = encoding or _detect_encoding(content)
    try:
        text = content.decode(encoding)
    except (UnicodeError, LookupError):
        text = "\0"
    if "\0" in text:
        raise InputError(
            f"{name} is not text in {encoding}. "
            "Save it as UTF-8; for a file of series you can also "
            "set `encoding` under `input`."
        )
    return text.lstrip("\ufeff").removesuffix("\x1a"), encoding


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.isascii() or content.decode("utf-8")
    except UnicodeDecodeError:
        # Western text has an accent here and there. Runs of high bytes are another code page,
        # or damaged UTF-8; failing as UTF-8 then asks the user.
        return "utf-8" if _NOT_WESTERN.search(content) else "windows-1252"
    return "utf-8"
