"""The About sheet of any workbook: sections of named facts."""

import datetime as dt
import json
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

from autofc.notes import without_markup
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.version import __version__

Facts = Iterable[tuple[str, str]]


def add_facts(book: Book, title: str, sections: Iterable[tuple[str, Facts]]) -> None:
    sheet = book.sheet("About", title, portrait=True)
    sheet.set_widths([24, 92])
    for heading, facts in sections:
        sheet.section(heading)
        for name, text in facts:
            sheet.add(
                [name, without_markup(text)], [styles.WRAPPED._replace(bold=True), styles.WRAPPED]
            )


def provenance(checksums: dict[str, str]) -> Facts:
    yield "Made by", f"autofc {__version__} on {dt.datetime.now():%d %B %Y at %H:%M}"
    for path, checksum in checksums.items():
        yield PurePath(path).name, f"SHA-256 {checksum}"


def as_typed(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False).replace('"', "")
    return text[1:-1] if text[0] in "[{" else text
