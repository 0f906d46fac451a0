"""Work out how the edits in users' workbooks change a run's adjustments. No files are written."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from autofc.books.adjustments.kept import Kept, Revision, RevisionStep
from autofc.books.adjustments.renaming import fingerprints_of
from autofc.errors import AutofcError, ConfigError, InputError
from autofc.revising.copies import Copy, open_copy
from autofc.revising.current_run import CurrentRun, current_run
from autofc.revising.edits import Edit, edits_of
from autofc.revising.merging import Merger
from autofc.runs.plan import Plan


class Revised(NamedTuple):
    run: CurrentRun
    plan: Plan
    steps: tuple[RevisionStep, ...] = ()
    unknown_rows: tuple[str, ...] = ()  # cell references of rows whose figures match no line
    refusals: tuple[str, ...] = ()  # a message for each edited workbook that was rejected

    @property
    def kept(self) -> Kept:
        return self.plan.adjustments.kept

    @property
    def needs_publishing(self) -> bool:
        """Whether the run's output files must be rewritten to reflect the latest revision."""
        return len(self.kept.revisions) != self.run.record.revision


class _CopyEdits(NamedTuple):
    """The new edits in one workbook, and the cell references of its unrecognised rows."""

    path: Path
    edits: list[Edit]
    unknown_rows: list[str]


class _FaultyEntryError(ConfigError):
    """Raised for an edit that is well formed, but cannot be applied to these books."""

    content = ""


def revise_with_copies(paths: Sequence[Path]) -> Revised:
    """Merge the edits in the workbooks at `paths`, skipping any workbook that has an error.

    Raises InputError if every workbook has one.
    """
    run, returned, faults = None, list[_CopyEdits](), dict[Path, AutofcError]()
    for path in dict.fromkeys(paths):
        try:
            copy = open_copy(path)
            run = run or current_run(Path(copy.stamp.folder))
            returned.append(_new_edits(copy, run))
        except AutofcError as error:
            faults[path] = error
    while run and returned:
        try:
            refusals = (f"{path.name} was not taken in. {fault}" for path, fault in faults.items())
            return _merged(returned, run)._replace(refusals=tuple(refusals))
        except _FaultyEntryError as error:
            contents = [{edit.entry.content for edit in each.edits} for each in returned]
            at = next((at for at, held in enumerate(contents) if error.content in held), -1)
            faults[returned.pop(at).path] = error
    raise InputError("\n".join([*map(str, faults.values()), "Nothing was taken in."]))


def _new_edits(copy: Copy, run: CurrentRun) -> _CopyEdits:
    _require_same_run(copy, run)
    taken = {digest for revision in run.source.kept.standing.values() for digest in revision.taken}
    made, unknown_rows = edits_of(copy, run)
    return _CopyEdits(copy.path, [edit for edit in made if edit.digest not in taken], unknown_rows)


def _merged(returned: list[_CopyEdits], run: CurrentRun) -> Revised:
    edits = [edit for each in returned for edit in each.edits]
    unknown_rows = tuple(place for each in returned for place in each.unknown_rows)
    if not (steps := Merger(run.source.kept, run.plan.adjustments.stated).merge(edits)):
        return Revised(run, run.plan, (), unknown_rows)
    revision = Revision(_now(), steps, tuple(edit.digest for edit in edits))
    return Revised(run, _plan_after(revision, run), steps, unknown_rows)


def undo_last_revision(folder: Path) -> Revised:
    """Undo the latest revision that is still in force, and return the resulting plan and steps."""
    run = current_run(folder)
    if not (standing := run.source.kept.standing):
        raise InputError(f"{run.record.source} has no revision to undo.")
    steps = tuple(
        step._replace(action="removed" if step.action == "added" else "added", file="")
        for step in standing[max(standing)].steps[::-1]
    )
    kept = run.source.kept.revised(Revision(_now(), steps, undoes=max(standing)))
    return Revised(run, run.plan_with(kept), steps)


def _plan_after(revision: Revision, run: CurrentRun) -> Plan:
    kept, timeline = run.source.kept.revised(revision), run.plan.timeline
    entries = [step.entry for each in kept.revisions for step in each.steps]
    traces = fingerprints_of(
        entries, run.source.dataset, timeline.calendar.last_month(timeline.origin)
    )
    plan = run.plan_with(replace(kept, traces=kept.traces | traces))
    known = [entry for entry, _ in run.plan.adjustments.set_aside]
    for entry, reason in plan.adjustments.set_aside:
        if entry not in known:
            place = "" if reason.startswith(entry.place) else f"{entry.place} ({entry.what}): "
            error = _FaultyEntryError(place + reason)
            error.content = entry.content
            raise error
    return plan


def _require_same_run(copy: Copy, run: CurrentRun) -> None:
    stamp, lines, name = copy.stamp, run.plan.books.lines, copy.path.name
    if stamp.name == run.record.name and stamp.last_actual != run.record.last_actual:
        raise InputError(
            f"{name} is from another run: its actuals end in {stamp.last_actual}, and not in "
            f"{run.record.last_actual}. Make the edits in a workbook of the latest run."
        )
    agreed = sum(
        line in lines
        and math.isclose(abs(lines[line].actuals.at(run.plan.timeline.last)[0]), abs(figure))
        for line, figure in stamp.anchors.items()
    )
    if stamp.name != run.record.name or 2 * agreed < len(stamp.anchors):
        raise InputError(
            f"{name} belongs to other books: its actuals are not those of {run.record.source}. "
            f"Revise it in the folder where its run, '{stamp.name}', was made."
        )


def _now() -> str:
    return f"{dt.datetime.now():%Y-%m-%d %H:%M}"
