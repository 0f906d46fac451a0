"""Decide which earlier run a new one is compared with."""

from pathlib import Path
from typing import NamedTuple

from autofc.errors import InputError
from autofc.store.archive import (
    EarlierRun,
    UnusableRunError,
    kept_runs,
    open_run,
    with_older_forecasts,
)
from autofc.store.folders import runs_folder
from autofc.timeline import Timeline


class PreviousRun(NamedTuple):
    run: EarlierRun | None = None
    notices: tuple[str, ...] = ()  # why there is none, if one was expected


def find_previous(
    name: str, timeline: Timeline, target: Path, named: Path | None, update: bool
) -> PreviousRun:
    """The run that is `named`, or else the latest with fewer actuals.

    So rerunning a quarter still compares it with the quarter before. An update needs models, and
    failing such a run takes them from one of the same quarter.
    """
    kept = kept_runs(target, name, timeline.calendar)
    before = [origin for origin in kept if origin < timeline.origin]
    folder = named or (
        kept[max(before)] if before else kept.get(timeline.origin) if update else None
    )
    if folder is None:
        if update:
            home = runs_folder(name)
            raise InputError(
                f"There is no earlier run in {home}. Use `autofc run`, or --previous DIR."
            )
        return PreviousRun()
    return open_previous(folder, kept, timeline, update)


def open_previous(
    folder: Path, kept: dict[int, Path], timeline: Timeline, update: bool
) -> PreviousRun:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the folder of an earlier run.")
    try:
        run = open_run(folder, timeline, brief=not update)
        return PreviousRun(with_older_forecasts(run, kept, timeline))
    except UnusableRunError as error:
        return PreviousRun(None, (f"{error} This run has no comparison.",))
