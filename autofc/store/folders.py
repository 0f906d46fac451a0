"""Where runs are kept (outputs/<name>/<last actual period>), and which to compare with."""

import hashlib
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from autofc.errors import InputError, OutputError
from autofc.periods import Calendar
from autofc.store import archive
from autofc.store.archive import EarlierRun, UnusableRunError
from autofc.store.schema import RUN_FILE, SERIES_FILE
from autofc.store.series import StoredSeries
from autofc.timeline import Timeline

OUTPUTS = Path("outputs")
LONGEST_NAME = 60
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def runs_folder(name: str) -> Path:
    """A name that is too long ends in a digest of all of it, so that no two share a folder."""
    if len(name) > LONGEST_NAME:
        digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
        name = f"{name[: LONGEST_NAME - 9]}-{digest}"
    return OUTPUTS / legal_name(name)


def former_runs_folder(name: str) -> Path:
    """Where release 0.1 kept the runs. It cut long names, so two configs may share it."""
    return OUTPUTS / legal_name(name)


def default_folder(name: str, timeline: Timeline) -> Path:
    return runs_folder(name) / timeline.calendar.code(timeline.origin)


def legal_name(name: str) -> str:
    """`name` made into a folder name that is legal on every system."""
    safe = re.sub(r'[\x00-\x1f<>:"/\\|?*\ud800-\udfff]+', "_", name)[:LONGEST_NAME].strip(". ")
    return f"_{safe}" if not safe or _DEVICES.fullmatch(safe) else safe


def portable(path: Path) -> str:
    """A path from the working folder if it lies under that, so that the whole can be moved."""
    whole, here = path.absolute(), Path.cwd()
    return (whole.relative_to(here) if whole.is_relative_to(here) else whole).as_posix()


def require_nothing_lost(folder: Path, keeps_adjustments: bool) -> None:
    """Raise OutputError if a run with no config would replace one that was adjusted otherwise."""
    try:
        record = archive.run_record(folder)
    except (OSError, ValueError):
        return
    elsewhere = "or write elsewhere with --out"
    if record.has_adjusting_config:
        raise OutputError(
            f"The run in {folder} was made with {record.source or 'a config'}, whose adjustments a "
            f"run with no config would drop. Run that config, {elsewhere}."
        )
    if record.revision and not keeps_adjustments:
        raise OutputError(
            f"The run in {folder} has adjustments from `autofc revise`, but their file is no "
            f"longer beside the input. Put it back, {elsewhere}."
        )


class PreviousRun(NamedTuple):
    run: EarlierRun | None = None
    notices: tuple[str, ...] = ()  # These say why there is none, if one was expected.


def find_previous(
    name: str, timeline: Timeline, target: Path, named: Path | None, update: bool
) -> PreviousRun:
    """The run that is `named`, or else the latest with fewer actuals.

    So rerunning a quarter still compares it with the quarter before. An update needs models, and
    failing such a run takes them from one of the same quarter.
    """
    kept = _kept_runs(target, name, timeline.calendar)
    latest = max((origin for origin in kept if origin < timeline.origin), default=timeline.origin)
    if folder := named or (kept.get(latest) if update or latest < timeline.origin else None):
        return open_previous(folder, kept, timeline, update)
    if update:
        home = runs_folder(name)
        raise InputError(f"There is no earlier run in {home}. Use `autofc run`, or --previous DIR.")
    return PreviousRun()


def open_previous(
    folder: Path, kept: dict[int, Path], timeline: Timeline, update: bool
) -> PreviousRun:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the folder of an earlier run.")
    try:
        run = archive.open_run(folder, timeline, brief=not update)
        return PreviousRun(_with_older_forecasts(run, kept, timeline))
    except UnusableRunError as error:
        return PreviousRun(None, (f"{error} This run has no comparison.",))


def _kept_runs(target: Path, name: str, calendar: Calendar) -> dict[int, Path]:
    """The folders of the runs of this name, `target` among them, by their last actual."""
    found, home, former = {}, runs_folder(name), former_runs_folder(name)
    marks = [*home.glob(f"*/{RUN_FILE}"), *home.glob(f"*/{SERIES_FILE}")]
    marks += former.glob(f"*/{RUN_FILE}")
    for mark in sorted(marks, key=_modified):  # Of two copies of a run, the later one wins.
        with suppress(OSError, ValueError):
            has_name = mark.parents[1] == home or archive.run_record(mark.parent).name == name
            if has_name and not archive.forecast_nothing(mark.parent):
                found[calendar.parse(mark.parent.name.partition(" (")[0])] = mark.parent
    with suppress(OSError, ValueError):
        if (record := archive.run_record(target)).name == name:
            found[archive.origin_of(record, calendar)] = target
    return found


def _modified(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:  # Another run is replacing it.
        return 0.0


def _with_older_forecasts(run: EarlierRun, kept: dict[int, Path], timeline: Timeline) -> EarlierRun:
    """The run, with the track record of any older kept run that it failed to carry forward."""
    for origin in sorted(kept, reverse=True):
        if origin < run.origin and origin not in run.origins:
            with suppress(UnusableRunError):
                older = archive.open_run(kept[origin], timeline, brief=True)
                series = dict(run.series)
                for name in series.keys() & older.series.keys():
                    series[name] = _joined(older.series[name], series[name])
                run = replace(run, series=series, origins=run.origins | older.origins)
    return run


def _joined(older: StoredSeries, later: StoredSeries) -> StoredSeries:
    forecasts = *older.next_period_forecasts(), *later.past_forecasts
    by_period = {past.period: past for past in forecasts}
    return replace(later, past_forecasts=tuple(sorted(by_period.values())))
