"""Decode text in any common encoding, and read CSV and TSV files in any common dialect."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from autofc.errors import InputError
from autofc.reading.grid import Cell, Grid, check_cell_limit, pad_rows
from autofc.reading.numbers import is_number
from autofc.reading.periods.labels import written_label
from autofc.reading.settings import ReadSettings

DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}  # in order of preference
SAMPLE_CHARACTERS, SAMPLE_ROWS, SAMPLE_CELLS = 2_000_000, 200, 30
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|\xc3[\xa0-\xbf]")


def text_grids(name: str, content: bytes, settings: ReadSettings) -> Iterator[Grid]:
    text, encoding = decode(content, name, settings.encoding)
    declared = re.match(r'"?sep=(.)"?[^\w\r\n]*(?:\r\n?|\n)', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    delimiter = settings.delimiter or (declared[1] if declared else _detect_delimiter(text))
    check_cell_limit(text.count(delimiter) + max(text.count("\n"), text.count("\r")), name)
    described = f"{encoding}, {DELIMITERS.get(delimiter, repr(delimiter))}-separated"
    rows = pad_rows(_rows(text, delimiter, name), name)
    yield Grid(name, None, rows, delimiter=delimiter, described=described)


def _rows(text: str, delimiter: str, name: str) -> Iterator[tuple[Cell, ...]]:
    # Not StringIO, which would hold the text at four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    seen: dict[str, str] = {}  # names and periods recur in a long file: keep one copy of each
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and _has_run_on(row):
                raise csv.Error("a quotation mark is never closed")
            line = reader.line_num + 1
            if len(row) > 2:
                row[0], row[1] = seen.setdefault(row[0], row[0]), seen.setdefault(row[1], row[1])
            yield tuple([cell.strip() or None for cell in row])
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}. Correct that line.") from None


def _has_run_on(row: list[str]) -> bool:
    """Whether an unclosed quotation mark has pulled the following lines into one of the cells."""
    breaks = (max(cell.count("\n"), cell.count("\r")) for cell in row)
    return max(breaks) > 20 or row[-1].endswith("\n")


def _detect_delimiter(text: str) -> str:
    """The delimiter that yields the most cells that can be read as dates, periods or numbers."""
    sample = io.StringIO(text[:SAMPLE_CHARACTERS], newline="")

    def score(delimiter: str) -> int:
        sample.seek(0)
        try:
            rows = list(islice(csv.reader(sample, delimiter=delimiter), SAMPLE_ROWS))
        except csv.Error:
            return -1
        cells = [cell.strip() for row in rows if len(row) > 1 for cell in row[:SAMPLE_CELLS]]
        return sum(2 if written_label(cell) else is_number(cell) for cell in cells)

    used = [delimiter for delimiter in DELIMITERS if delimiter in sample.getvalue()]
    return used[0] if len(used) == 1 else max(DELIMITERS, key=score)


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
            "Save it as UTF-8; for a file of series you can also set `encoding` under `input`."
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
        # In Windows-1252 text, non-ASCII bytes are isolated accented letters. Runs of them suggest
        # another code page or damaged UTF-8. In that case return UTF-8 on purpose, so that decoding
        # fails and the user is asked for the encoding.
        return "utf-8" if _NOT_WESTERN.search(content) else "windows-1252"
    return "utf-8"
