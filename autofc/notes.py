"""Notes, warnings and failures that are reported to the user about a series."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

Severity = Literal["info", "warning", "failed"]
Status = Literal["ok", "warning", "failed"]
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z`'])")
_ADVICE_CLAUSE = re.compile(r" \(`[^`]+`\)|; [^;]*`[^;]*(?=\.$)")
_SETTING = re.compile(r"`([^`]+)`")


class _NoteFields(NamedTuple):
    severity: Severity
    text: str
    urgency: float = 1.0  # Higher sorts first. A warning with urgency 0 needs no attention.


class Note(_NoteFields):
    """A message about a series.

    It is a tuple of severity, text and urgency. `cause` and `stake` are extra attributes, which
    unpacking and equality ignore.
    """

    # An identifier of the problem, made of a code and details, such as "turn:2024Q2:down". It is
    # stored with the run, so that the next run can tell a repeated warning from a new one.
    cause = ""
    # How much the line's figure could be wrong by in each period, because of this problem. It
    # decides whether a warning is material. Infinity means that the whole line is in doubt.
    stake: float | None = None

    def staking(self, stake: float) -> "Note":
        note = Note(*self)
        note.cause, note.stake = self.cause, stake
        return note

    def demoted(self) -> "Note":
        """Downgrade a warning to an info note, for a matter too small to affect any decision."""
        note = Note("info", self.text)
        note.cause = self.cause
        return note

    def repeats(self, earlier: "Note") -> bool:
        """Whether this note has the same cause as `earlier`. If either lacks one, compare texts."""
        if self.cause and earlier.cause:
            return self.cause == earlier.cause
        return self.text == earlier.text


def info(text: str) -> Note:
    return Note("info", text)


def warning(text: str, urgency: float = 1.0, cause: str = "") -> Note:
    """Make a warning. It counts as a repeat if the last run had a warning with this `cause`."""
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
    """A note's text without the advice about config settings, for readers who edit no config."""
    finding, *rest = _SENTENCE_END.split(text)
    finding = without_markup(_ADVICE_CLAUSE.sub("", finding))
    return " ".join([finding, *(sentence for sentence in rest if not _SETTING.search(sentence))])


def without_markup(text: str) -> str:
    """A note's text with quotation marks in place of backticks, for a workbook or web page."""
    return _SETTING.sub(r"‘\1’", text)
