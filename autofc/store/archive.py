"""Open an earlier run."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from pydantic import ValidationError

from autofc.errors import InputError, OutputError
from autofc.periods import Calendar
from autofc.selection.explanation import Explanation
from autofc.store.lines import parse_series
from autofc.store.schema import FORMAT_VERSION, RUN_FILE, SERIES_FILE, RunRecord
from autofc.store.series import StoredSeries
from autofc.store.spool import SpooledStore
from autofc.timeline import Timeline
from autofc.version import __version__


class UnusableRunError(InputError):
    """An earlier run cannot be used for comparison. The new run continues without it."""


@dataclass(frozen=True)
class EarlierRun:
    """The stored series of an earlier run, as read from its folder."""

    folder: Path
    origin: int
    series: dict[str, StoredSeries]
    # Forecast origins (last actual periods): this stored run's own, and those of the older runs
    # whose forecasts are stored with it.
    origins: frozenset[int]
    renames: dict[str, str] = field(default_factory=dict)  # old series name -> current name
    is_of_other_release: bool = False


def open_run(folder: Path, timeline: Timeline, brief: bool = False) -> EarlierRun:
    """Read the stored run in `folder`.

    Raises UnusableRunError if it is damaged, has a different calendar, or has later actuals than
    `timeline`. With `brief`, the descriptions of the models are dropped, since only `autofc update`
    needs them.
    """
    calendar, spool = timeline.calendar, SpooledStore()
    try:
        record = run_record(folder)
        origin = origin_of(record, calendar)
        if origin > timeline.origin:
            raise ValueError(f"its actuals run to {record.last_actual}, past those of this run")
        if _lines_digest(folder / SERIES_FILE) != record.series_sha256:
            raise ValueError(f"{SERIES_FILE} is damaged or was edited")
        with (folder / SERIES_FILE).open("rb") as file:
            parsed = (parse_series(line, record.format_version, calendar, spool) for line in file)
            series = list(map(_without_model_details, parsed) if brief else parsed)
        origins = frozenset([origin, *map(calendar.parse, record.earlier_runs)])
    except OutputError:  # The temporary folder is full, which is no fault of the earlier run.
        raise
    except (OSError, ValueError) as error:
        raise UnusableRunError(
            f"The earlier run in {folder} was not used: {_cause(error)}."
        ) from None
    by_name, is_other = {one.name: one for one in series}, record.autofc_version != __version__
    return EarlierRun(folder, origin, by_name, origins, is_of_other_release=is_other)


def _without_model_details(series: StoredSeries) -> StoredSeries:
    """The series without its model details, except the best model's label for comparisons."""
    first = [
        model._replace(words="", reason="", equation="", coefficients=(), trace=(), figures=())
        for model in series.explanation.ranked[:1]
    ]
    return replace(series, explanation=Explanation(ranked=tuple(first)))


def _lines_digest(path: Path) -> str:
    """The file's SHA-256, with line ends normalised to LF since version control may change them."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for line in file:
            digest.update(line.rstrip(b"\r\n") + b"\n")
    return digest.hexdigest()


def run_record(folder: Path) -> RunRecord:
    try:
        content = json.loads((folder / RUN_FILE).read_bytes())
    except (ValueError, RecursionError):
        raise ValueError(f"{RUN_FILE} is damaged") from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ValueError(f"it was written by a newer autofc (format {version}). Upgrade to read it")
    return RunRecord.model_validate(content)


def origin_of(record: RunRecord, calendar: Calendar) -> int:
    keys = ("frequency", "early", "is_numbered")
    if any(getattr(record.calendar, key) != getattr(calendar, key) for key in keys):
        raise ValueError(f"its periods are not this run's {calendar.noun}s")
    return calendar.parse(record.last_actual)


def _cause(error: Exception) -> str:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return f"it is damaged ({'.'.join(map(str, first['loc']))}: {first['msg']})"
    if isinstance(error, OSError):
        return f"{Path(error.filename or '').name} cannot be read ({error.strerror})"
    return str(error)


def has_forecasts(folder: Path) -> bool:
    """Whether a folder holds a run in which some series was forecast."""
    return (folder / SERIES_FILE).is_file() and (folder / SERIES_FILE).stat().st_size > 0


def forecast_nothing(folder: Path) -> bool:
    """Whether the folder holds a complete run in which every series failed. False if damaged."""
    with suppress(OSError, ValueError):
        nothing = hashlib.sha256().hexdigest()
        return not has_forecasts(folder) and run_record(folder).series_sha256 == nothing
    return False
