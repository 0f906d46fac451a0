"""Reads CSV and TSV files, in any common encoding and dialect."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from autofc.errors import InputError
from autofc.reading.decoding import decode
from autofc.reading.grid import Cell, Grid, check_cell_limit, pad_rows
from autofc.reading.numbers import is_number
from autofc.reading.periods.labels import written_label
from autofc.reading.settings import ReadSettings

DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}  # a tie goes to the first
SAMPLE_CHARACTERS, SAMPLE_ROWS, SAMPLE_CELLS = 2_000_000, 200, 30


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
            if reader.line_num > line and (reader.line_num - line > 20 or row[-1].endswith("\n")):
                raise csv.Error("a quotation mark is never closed")
            line = reader.line_num + 1
            if len(row) > 2:
                row[0], row[1] = seen.setdefault(row[0], row[0]), seen.setdefault(row[1], row[1])
            yield tuple([cell.strip() or None for cell in row])
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}. Correct that line.") from None


def _detect_delimiter(text: str) -> str:
    """The delimiter that splits the text into the most periods and numbers."""

    sample = io.StringIO(text[:SAMPLE_CHARACTERS], newline="")

    def score(delimiter: str) -> int:
        sample.seek(0)
        try:
            rows = list(islice(csv.reader(sample, delimiter=delimiter), SAMPLE_ROWS))
        except csv.Error:
            return -1
        cells = [cell.strip() for row in rows if len(row) > 1 for cell in row[:SAMPLE_CELLS]]
        return sum(2 if written_label(cell) else is_number(cell) for cell in cells)

    return max(DELIMITERS, key=score)
