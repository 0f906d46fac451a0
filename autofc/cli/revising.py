"""`autofc revise` and `autofc collect`. Each returns its exit status."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from autofc.cli import screen
from autofc.cli.answer import show_result
from autofc.cli.shortcut import is_a_lock_file
from autofc.errors import InputError, listing
from autofc.execution.parallel import Workers
from autofc.report.excel.styles import format_for
from autofc.report.holder_books import FOLDER, write_holder_books
from autofc.report.page.context import FigureFormat
from autofc.report.publishing import require_writable
from autofc.report.run_folder import write_run
from autofc.revising.copies import open_copy
from autofc.revising.current_run import current_run, latest_run
from autofc.revising.effects import Effect, following_effects, headline_effects
from autofc.revising.keeping import saving_adjustments
from autofc.revising.revision import Revised, revise_with_copies, undo_last_revision
from autofc.runs.sources import plan_source
from autofc.store.folders import default_folder
from autofc.store.schema import RUN_FILE

MOST_LISTED = 60


def revise_command(copies: Sequence[Path], undo: bool, jobs: int | None, opens: bool) -> int:
    copies = [path for path in copies if not is_a_lock_file(path)]
    if not (copies or undo):
        raise InputError("Name the edited workbooks, as in `autofc revise forecast.xlsx`.")
    if undo:
        revised = undo_last_revision(_folder_of(copies[0]) if copies else latest_run())
    else:
        revised = revise_with_copies(copies)
    for place in revised.unknown_rows:
        screen.say(f"Warning: {place} is not a line of the run, so its row was not taken in.")
    if not revised.needs_publishing:
        screen.say("There is nothing new to take in, so nothing was changed.")
        return _show_refusals(revised)
    require_writable(folder := revised.run.folder_of(revised.plan))
    with screen.progress_bar() as progress:
        result = revised.run.rerun(revised.plan, Workers(jobs, progress=progress))
    with saving_adjustments(revised, () if undo else copies):
        paths = screen.write(partial(write_run, result, jobs=jobs), folder)
    _show_steps(revised, "Undone" if undo else "Taken in")
    _show_effects("The effect:", headline_effects(revised, result))
    follow = "These lines follow the changes, which the edited sheet did not show:"
    _show_effects(follow, following_effects(revised, result))
    return max(_show_refusals(revised), show_result(result, paths, opens))


def collect_command(source: Path, by: str | None, jobs: int | None, year_end: str | None) -> int:
    """Write a workbook for each budget holder to edit, and return the exit status.

    `source` is a data file, a config or a run's folder.
    """
    if not (source / RUN_FILE).is_file():
        plan = plan_source(source, year_end=year_end)
        source = default_folder(plan.config.name, plan.timeline)
    run = current_run(source)
    with screen.progress_bar() as progress:
        result = run.rerun(run.plan, Workers(jobs, progress=progress))
    paths = screen.write(lambda _: write_holder_books(result, run.folder, by), run.folder / FOLDER)
    screen.say(
        f"Written to {paths[0].parent}: {listing([path.name for path in paths], MOST_LISTED)}."
    )
    screen.say("Send each to its holder. `autofc revise` takes in the copies that come back.")
    return 0


def _folder_of(workbook: Path) -> Path:
    return Path(open_copy(workbook).stamp.folder)


def _show_refusals(revised: Revised) -> int:
    """Warn of each edited workbook that was rejected, and return the exit status."""
    for refusal in revised.refusals:
        screen.say(f"Warning: {refusal}")
    return int(bool(revised.refusals))


def _show_steps(revised: Revised, heading: str) -> None:
    if not (steps := revised.steps):
        return
    screen.say(f"{heading}, and kept in {revised.kept.path}:")
    rows = ((s.entry.what, s.words, s.who, s.entry.fields.get("reason", "")) for s in steps)
    screen.show_table(["What", "Change", "Who", "Why"], list(rows)[:MOST_LISTED])
    if len(steps) > MOST_LISTED:
        screen.say(f"The other {len(steps) - MOST_LISTED:,} are on the Record sheet.")


def _show_effects(heading: str, effects: list[Effect]) -> None:
    if effects:
        screen.say(heading)
        rows = []
        for line, year, before, after in effects:
            shown = FigureFormat.of(format_for(np.array([before, after])))
            rows.append(
                [line, year, shown.plain(before), shown.plain(after), shown.signed(after - before)]
            )
        screen.show_table(["Line", "Year", "Before", "After", "Change"], rows, range(2, 5))
