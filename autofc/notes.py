"""What autofc has to say about a series."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

Severity = Literal["info", "warning", "failed"]
Status = Literal["ok", "warning", "failed"]
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z`'])")
_ASIDE = re.compile(r" \(`[^`]+`\)|; [^;]*`[^;]*(?=\.$)")
_SETTING = re.compile(r"`([^`]+)`")


class _NoteFields(NamedTuple):
    severity: Severity
    text: str
    urgency: float = 1.0  # Warnings are ordered by this. At 0, one needs nobody's attention.


class Note(_NoteFields):
    """A remark on a series. It unpacks and compares as its severity, text and urgency."""

    cause = ""  # A warning's code and subject, such as "turn:2024Q2:down". Runs store it.
    stake: float | None = None  # How much of its line's figure is in doubt. Infinity is all of it.

    def staking(self, stake: float) -> "Note":
        note = Note(*self)
        note.cause, note.stake = self.cause, stake
        return note

    def demoted(self) -> "Note":
        """A warning as a mere note, since no decision could turn on it."""
        note = Note("info", self.text)
        note.cause = self.cause
        return note

    def repeats(self, earlier: "Note") -> bool:
        """Whether both have the same cause or, if either has no cause, are the same in full."""
        if self.cause and earlier.cause:
            return self.cause == earlier.cause
        return self.text == earlier.text


def info(text: str) -> Note:
    return Note("info", text)


def warning(text: str, urgency: float = 1.0, cause: str = "") -> Note:
    """A warning whose `cause` the last run also had is not news, however it is worded now."""
    note = Note("warning", text, urgency)
    if cause:
        note.cause = cause
    return note


def failure(text: str, cause: str = "") -> Note:
    note = Note("failed", text)
    note.cause = cause
    return note


def status_of(notes: Iterable[Note]) -> Status:
    severities = {note.severity for note in notes}
    return "failed" if "failed" in severities else "warning" if "warning" in severities else "ok"


def worst_first(notes: Iterable[Note]) -> tuple[Note, ...]:
    order = ("failed", "warning", "info")
    return tuple(sorted(notes, key=lambda note: (order.index(note.severity), -note.urgency)))


def without_advice(text: str) -> str:
    """A note for a reader who edits no config: less the advice that names a setting."""
    finding, *rest = _SENTENCE_END.split(text)
    finding = without_markup(_ASIDE.sub("", finding))
    return " ".join([finding, *(sentence for sentence in rest if not _SETTING.search(sentence))])


def without_markup(text: str) -> str:
    """A note for a workbook or web page, with quotation marks in place of its backticks."""
    return _SETTING.sub(r"‘\1’", text)
