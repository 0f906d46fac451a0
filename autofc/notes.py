"""What autofc has to say about a series."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

Severity = Literal["info", "warning", "failed"]
Status = Literal["ok", "warning", "failed"]
_SETTING = re.compile(r"`([^`]+)`")


class Note(NamedTuple):
    severity: Severity
    text: str
    urgency: float = 1.0  # orders warnings; one of none needs nobody's attention


def info(text: str) -> Note:
    return Note("info", text)


def warning(text: str, urgency: float = 1.0) -> Note:
    return Note("warning", text, urgency)


def failure(text: str) -> Note:
    return Note("failed", text)


def status_of(notes: Iterable[Note]) -> Status:
    severities = {note.severity for note in notes}
    return "failed" if "failed" in severities else "warning" if "warning" in severities else "ok"


def worst_first(notes: Iterable[Note]) -> tuple[Note, ...]:
    order = ("failed", "warning", "info")
    return tuple(sorted(notes, key=lambda note: (order.index(note.severity), -note.urgency)))


def without_markup(text: str) -> str:
    """A note for a workbook or web page, with quotation marks in place of its backticks."""
    return _SETTING.sub(r"‘\1’", text)
