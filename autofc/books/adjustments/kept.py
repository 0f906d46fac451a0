"""Read and write the adjustments file, which is saved next to the input file.

`autofc revise` stores in it the edits that users made to a workbook, and who made them.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import yaml
from pydantic import Field

from autofc.books.adjustments.entries import Entry, State
from autofc.config.base import Section, one_of
from autofc.config.forms import ROWS
from autofc.config.loading import validate
from autofc.config.yaml_text import ADJUSTMENTS_SUFFIX, read_document
from autofc.errors import ConfigError
from autofc.reading.dataset import Dataset
from autofc.reading.folders import from_its_parent, is_many, name_of, root_of

FORMAT = 1
_HEADING = """\
# What `autofc revise` has taken in for the input of this name. Every run of that input uses it.
# Keep it beside the input. To change it, edit a run's workbook and revise again.
"""


class RevisionStep(NamedTuple):
    """One adjustment, such as an override, that a run of `autofc revise` added or removed."""

    action: Literal["added", "removed"]
    entry: Entry
    who: str = ""
    file: str = ""

    @property
    def words(self) -> str:
        is_added, how = self.action == "added", self.entry.how
        if self.entry.state == "withdrawn":
            return f"{'deleted' if is_added else 'restored'}: {how}"
        return ("" if is_added else "no longer ") + how + ", in conflict" * bool(self.entry.state)


class Revision(NamedTuple):
    when: str
    steps: tuple[RevisionStep, ...]
    taken: tuple[str, ...] = ()  # hashes of the workbook edits, so that none is applied twice
    undoes: int = 0


class Fingerprint(NamedTuple):
    """A line's latest figures as they were read, which identify the line if it is renamed."""

    last_month: str
    values: tuple[float, ...]


@dataclass(frozen=True)
class Kept:
    path: Path | None = None  # the adjustments file; None if the input is a DataFrame
    entries: tuple[Entry, ...] = ()
    revisions: tuple[Revision, ...] = ()  # oldest first; users see them numbered from 1
    traces: dict[str, Fingerprint] = field(default_factory=dict)

    @property
    def standing(self) -> dict[int, Revision]:
        """The revisions that still apply, keyed by revision number.

        A revision is left out if it has been undone, or if it only undoes another.
        """
        undone = {revision.undoes for revision in self.revisions}
        numbered = enumerate(self.revisions, start=1)
        return {n: each for n, each in numbered if not each.undoes and n not in undone}

    @property
    def year_ends(self) -> list[Entry]:
        """The active adjustments that set the financial year end, newest first."""
        entries = (entry for entry in self.entries[::-1] if not entry.state)
        return [entry for entry in entries if entry.fields.get("setting") == "year end"]

    def dated(self, dataset: Dataset) -> "Kept":
        """A copy in which each adjustment's period labels are parsed with the dataset's calendar.

        An adjustment whose labels cannot be parsed is left unchanged.
        """
        return replace(self, entries=tuple(dated_if_possible(e, dataset) for e in self.entries))

    def revised(self, revision: Revision) -> "Kept":
        entries = list(self.entries)
        for action, entry, *_ in revision.steps:
            if action == "added":
                entries.append(entry)
            elif entry in entries:
                entries.remove(entry)
        entries.sort(key=lambda entry: entry.revision)
        return replace(self, entries=tuple(entries), revisions=(*self.revisions, revision))

    def text(self) -> str:
        content = {
            "format": FORMAT,
            "in_force": [_record(entry) for entry in self.entries],
            "revisions": [
                {"when": when, "undoes": undoes, "steps": list(map(_step_record, steps))}
                | {"taken": list(taken)}
                for when, steps, taken, undoes in self.revisions
            ],
            "traces": {
                name: {"last_month": last, "values": list(values)}
                for name, (last, values) in self.traces.items()
            },
        }
        options: dict[str, Any] = {"default_flow_style": None, "sort_keys": False, "width": 160}
        return _HEADING + str(yaml.safe_dump(content, allow_unicode=True, **options))


def dated_if_possible(entry: Entry, dataset: Dataset) -> Entry:
    """Parse the entry's periods if valid. Errors are reported later, when the entry is applied."""
    with suppress(ConfigError):
        return entry.dated(dataset)
    return entry


def kept_path(data: Path) -> Path:
    """The path of the adjustments file for the input `data`.

    It is next to an input file or folder. For a wildcard pattern, it is inside the folder searched.
    """
    if (root := root_of(data)) != data and is_many(data):
        return root / f"input{ADJUSTMENTS_SUFFIX}"
    return from_its_parent(data)[0] / (name_of(data) + ADJUSTMENTS_SUFFIX)


def load_kept(path: Path) -> Kept:
    """Read the adjustments file, if it exists. Raises ConfigError if the file is damaged."""
    if not path.exists():
        return Kept(path)
    if not path.stat().st_size:
        raise ConfigError(f"{path} is empty. Restore it, or delete it to do without adjustments.")
    document = read_document(path)
    if str(document.content.get("format")) != str(FORMAT):
        raise ConfigError(f"{path} is not in a format that this autofc reads. Upgrade autofc.")
    file = validate(_File, document, str(path))
    entries = tuple(
        record.entry(f"{path.name}, line {document.line(('in_force', at))}")
        for at, record in enumerate(file.in_force)
    )
    revisions = tuple(
        Revision(
            each.when,
            tuple(RevisionStep(s.action, s.entry(path.name), s.who, s.file) for s in each.steps),
            each.taken,
            each.undoes,
        )
        for each in file.revisions
    )
    traces = {name: Fingerprint(each.last_month, each.values) for name, each in file.traces.items()}
    return Kept(path, entries, revisions, traces)


def _record(entry: Entry) -> dict[str, Any]:
    marks = {"state": entry.state, "revision": entry.revision, "replaces": entry.replaces}
    return {"sheet": entry.sheet, "row": dict(entry.fields)} | {k: x for k, x in marks.items() if x}


def _step_record(step: RevisionStep) -> dict[str, Any]:
    return {"action": step.action, "who": step.who, "file": step.file, **_record(step.entry)}


class _EntryRecord(Section):
    sheet: Annotated[str, one_of(ROWS)]
    row: dict[str, str]
    state: State = ""
    revision: int = 0
    replaces: bool = False

    def entry(self, place: str) -> Entry:
        entry = Entry.parsed(self.sheet, self.row, place)
        return replace(entry, state=self.state, revision=self.revision, replaces=self.replaces)


class _StepRecord(_EntryRecord):
    action: Literal["added", "removed"]
    who: str = ""
    file: str = ""


class _RevisionRecord(Section):
    when: str
    steps: tuple[_StepRecord, ...] = ()
    taken: tuple[str, ...] = ()
    undoes: int = 0


class _FingerprintRecord(Section):
    last_month: Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]
    values: tuple[float, ...]


class _File(Section):
    format: int
    in_force: tuple[_EntryRecord, ...] = ()
    revisions: tuple[_RevisionRecord, ...] = ()
    traces: dict[str, _FingerprintRecord] = Field(default_factory=dict)
