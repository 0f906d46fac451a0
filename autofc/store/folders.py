"""Name the folders in which runs are saved, and find an earlier run to compare a new one with.

By default, a run is saved in outputs/<name>/<last actual period>.
"""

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
_WINDOWS_DEVICE_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def runs_folder(name: str) -> Path:
    """The folder for a config's runs. A long name is cut, and ends in a hash to keep it unique."""
    if len(name) > LONGEST_NAME:
        digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
        name = f"{name[: LONGEST_NAME - 9]}-{digest}"
    return OUTPUTS / legal_name(name)


def former_runs_folder(name: str) -> Path:
    """The folder in which release 0.1 kept a config's runs. Long names were cut with no hash."""
    return OUTPUTS / legal_name(name)


def default_folder(name: str, timeline: Timeline) -> Path:
    return runs_folder(name) / timeline.calendar.code(timeline.origin)


def legal_name(name: str) -> str:
    """`name` made into a folder name that is legal on every system."""
    safe = re.sub(r'[\x00-\x1f<>:"/\\|?*\ud800-\udfff]+', "_", name)[:LONGEST_NAME].strip(". ")
    return f"_{safe}" if not safe or _WINDOWS_DEVICE_NAMES.fullmatch(safe) else safe


def portable(path: Path) -> str:
    """The path as text: relative if it is inside the working folder, and otherwise absolute.

    A relative path stays valid if the user moves the whole project.
    """
    whole, here = path.absolute(), Path.cwd()
    return (whole.relative_to(here) if whole.is_relative_to(here) else whole).as_posix()


def require_nothing_lost(folder: Path, keeps_adjustments: bool) -> None:
    """Check that a new run, made without a config, can safely overwrite the run in `folder`.

    Raises OutputError if the saved run has manual adjustments that the new run would lose.
    """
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
    notices: tuple[str, ...] = ()  # messages that say why an expected earlier run was not used


def find_previous(
    name: str, timeline: Timeline, target: Path, named: Path | None, update: bool
) -> PreviousRun:
    """Open the run to compare with: `named`, or else the latest run whose actuals end earlier.

    A second run of the same quarter is therefore compared with the quarter before, not with the
    first run. `autofc update` needs saved models, so if there is no earlier run it falls back on a
    run of the same quarter.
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
    """The folders of the saved runs called `name`, keyed by each run's last actual period.

    `target`, the new run's output folder, is included if it already holds a run of that name.
    """
    found, home, former = {}, runs_folder(name), former_runs_folder(name)
    marks = [*home.glob(f"*/{RUN_FILE}"), *home.glob(f"*/{SERIES_FILE}")]
    marks += former.glob(f"*/{RUN_FILE}")
    # Go from oldest to newest, so that if two folders hold the same period, the newer one is used.
    for mark in sorted(marks, key=_modified):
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
    except OSError:  # Another process is replacing the file.
        return 0.0


def _with_older_forecasts(run: EarlierRun, kept: dict[int, Path], timeline: Timeline) -> EarlierRun:
    """Return `run` with any missing forecasts from older saved runs added to its past forecasts.

    `kept` gives the folders of the saved runs, keyed by last actual period.
    """
    for origin in sorted(kept, reverse=True):
        if origin < run.origin and origin not in run.origins:
            with suppress(UnusableRunError):
                older = archive.open_run(kept[origin], timeline, brief=True)
                series = dict(run.series)
                for name in series.keys() & older.series.keys():
                    series[name] = _with_merged_track_record(older.series[name], series[name])
                run = replace(run, series=series, origins=run.origins | older.origins)
    return run


def _with_merged_track_record(older: StoredSeries, later: StoredSeries) -> StoredSeries:
    forecasts = *older.next_period_forecasts(), *later.past_forecasts
    by_period = {past.period: past for past in forecasts}
    return replace(later, past_forecasts=tuple(sorted(by_period.values())))
