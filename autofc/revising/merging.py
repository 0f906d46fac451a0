"""Merge the edits from several workbooks into the saved adjustments, and mark conflicting edits."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from autofc.books.adjustments.entries import Entry, State
from autofc.books.adjustments.kept import Kept, RevisionStep
from autofc.revising.edits import Edit


class Merger:
    """Applies edits to the saved adjustments, and records each change as a step.

    `kept` holds the adjustments saved by earlier revisions. `stated` are those written in the
    config or the input file. They cannot be deleted from there, so removing one saves an entry
    that marks it as withdrawn.
    """

    def __init__(self, kept: Kept, stated: Sequence[Entry]) -> None:
        self._entries, self._stated = list(kept.entries), {entry.content for entry in stated}
        self._number = len(kept.revisions) + 1
        # Maps each new entry's content to the workbook that the entry came from.
        self._paths: dict[str, Path] = {}
        self._steps: list[RevisionStep] = []

    def merge(self, edits: Iterable[Edit]) -> tuple[RevisionStep, ...]:
        for edit in edits:
            (self._add if edit.is_added else self._remove)(edit)
        for entry in [each for each in self._entries if each.state == "conflict"]:
            if not self._conflicting(entry):  # The entry that it conflicted with has been removed.
                self._set_state(entry, "")
        return tuple(self._steps)

    def _remove(self, edit: Edit) -> None:
        content, who = edit.entry.content, (edit.copy.author, edit.copy.path.name)
        if kept := next((each for each in self._entries if each.content == content), None):
            if kept.state != "withdrawn":
                self._step(RevisionStep("removed", kept, *who))
        elif content in self._stated:
            self._step(
                RevisionStep(
                    "added", replace(edit.entry, state="withdrawn", revision=self._number), *who
                )
            )

    def _add(self, edit: Edit) -> None:
        entry, path = replace(edit.entry, revision=self._number), edit.copy.path
        if any(each.content == entry.content and not each.state for each in self._entries):
            return
        for other in [
            each for each in self._entries if each.state != "withdrawn" and entry.contests(each)
        ]:
            was_seen = other.revision <= edit.copy.stamp.revision
            is_same_author = (
                other.owner == entry.owner and self._paths.get(other.content, path) == path
            )
            if was_seen or is_same_author:
                self._step(RevisionStep("removed", other, entry.owner, path.name))
        for rival in (rivals := self._conflicting(entry)):
            self._set_state(rival, "conflict")
        entry = replace(entry, state="conflict") if rivals else entry
        self._paths[entry.content] = path
        self._step(RevisionStep("added", entry, entry.owner, path.name))

    def _conflicting(self, entry: Entry) -> list[Entry]:
        others = (each for each in self._entries if each.state != "withdrawn")
        return [
            each for each in others if entry.contests(each) and _decision(each) != _decision(entry)
        ]

    def _set_state(self, entry: Entry, state: State) -> None:
        if entry.state != state:
            file = self._paths.get(entry.content, Path()).name
            self._step(RevisionStep("removed", entry, entry.owner, file))
            self._step(RevisionStep("added", replace(entry, state=state), entry.owner, file))

    def _step(self, step: RevisionStep) -> None:
        """Apply and record a step. Removing an entry added in this revision cancels both."""
        if step.action == "added":
            self._entries.append(step.entry)
            self._steps.append(step)
            return
        self._entries.remove(step.entry)
        undone = [each for each in self._steps if each[:2] == ("added", step.entry)]
        self._steps = (
            [each for each in self._steps if each not in undone] if undone else [*self._steps, step]
        )


def _decision(entry: Entry) -> str:
    """The change that an entry makes, as text, for telling whether two entries disagree.

    It omits the owner, the reason and `carry` (whether the change continues into later periods).
    """
    return replace(entry, fields={k: x for k, x in entry.decision.items() if k != "carry"}).content
