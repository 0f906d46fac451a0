"""Writes a set of files to a folder atomically: all of them or none.

Files are written to a hidden staging folder first. A new folder then appears by one rename. In a
folder that exists, the earlier files move to a backup before any new one enters, so two runs never
mix; if that is interrupted, they are restored, at once or by the next run.
"""

import os
import re
import shutil
import time
from collections.abc import Callable, Collection
from itertools import count
from pathlib import Path

from autofc.errors import OutputError

Writers = dict[str, Callable[[Path], None]]  # by file name; the last file marks a run as whole
STAGING = ".autofc-writing-"
BACKUP = ".autofc-replaced"
ABANDONED_AFTER = 3600  # seconds
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def folder_name(name: str) -> str:
    """`name` made into a folder name that is legal on every system."""
    safe = re.sub(r'[\x00-\x1f<>:"/\\|?*\ud800-\udfff]+', "_", name)[:60].strip(". ")
    return f"_{safe}" if not safe or _DEVICES.fullmatch(safe) else safe


def require_writable(folder: Path) -> None:
    """Raise OutputError if `folder` cannot be written. Call it before a long run."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        _make_staging_folder(existing).rmdir()
    except OSError as error:
        raise _output_error(folder, error) from None


def publish(folder: Path, writers: Writers, replaces: Collection[str] = ()) -> list[Path]:
    """Write the files to `folder` and return their paths.

    If a file in `folder` is locked, they go to a new folder beside it. `replaces` names files
    of an earlier run to remove even if this run writes none of that name.
    """
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        staging = _make_staging_folder(folder if folder.is_dir() else folder.parent)
        try:
            for name, write in writers.items():
                write(staging / name)
                _sync_to_disk(staging / name)
            reached = _move_into_place(staging, folder, list(writers), replaces)
            return [reached / name for name in writers]
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise _output_error(folder, error) from None


def recover(folder: Path) -> None:
    """Restore the earlier files in `folder` if their replacement was interrupted."""
    backup = folder / BACKUP
    if not backup.is_dir():
        return
    for entered in backup.glob("entering/*"):
        (folder / entered.name).unlink(missing_ok=True)
        entered.unlink()
    for path in backup.glob("earlier/*"):
        path.replace(folder / path.name)
    shutil.rmtree(backup, ignore_errors=True)


def _make_staging_folder(parent: Path) -> Path:
    for stale in parent.glob(STAGING + "*"):
        if time.time() - stale.stat().st_mtime > ABANDONED_AFTER:
            shutil.rmtree(stale, ignore_errors=True)
    staging = parent / f"{STAGING}{os.urandom(4).hex()}"  # mkdtemp would make it private
    staging.mkdir()
    return staging


def _sync_to_disk(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _move_into_place(
    staging: Path, folder: Path, names: list[str], replaces: Collection[str]
) -> Path:
    if folder.is_dir():
        try:
            _replace(staging, folder, names, replaces)
            return folder
        except PermissionError:  # Windows, when the workbook is open in Excel
            whole = folder.resolve()
            spares = (whole.with_name(f"{whole.name} ({copy})") for copy in count(2))
            folder = next(spare for spare in spares if not spare.exists())
    staging.rename(folder)
    return folder


def _replace(staging: Path, folder: Path, names: list[str], replaces: Collection[str]) -> None:
    recover(folder)
    earlier, entering = folder / BACKUP / "earlier", folder / BACKUP / "entering"
    try:
        earlier.mkdir(parents=True)
        entering.mkdir()
        for name in dict.fromkeys([*reversed(names), *replaces]):
            if (folder / name).is_file():
                (folder / name).replace(earlier / name)
        for name in names:
            (entering / name).touch()
            (staging / name).replace(folder / name)
        (folder / BACKUP).rename(staging / BACKUP)  # the one step after which nothing is undone
    finally:
        recover(folder)


def _output_error(folder: Path, error: OSError) -> OutputError:
    return OutputError(
        f"Results cannot be written to {folder}: {error.strerror or error}. Earlier results are "
        "intact. Free some space, or choose another folder with --out."
    )
