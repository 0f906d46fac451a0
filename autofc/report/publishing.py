"""Writes a set of files to a folder atomically: all of them or none.

Files go to a hidden staging folder first. If the target folder does not exist, the staging folder
is renamed to become it. Otherwise the files are swapped in under a lock. If the swap fails, they
go to a new folder beside the target.
"""

import errno
import os
import shutil
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from itertools import count
from pathlib import Path

from autofc.errors import OutputError
from autofc.execution.forks import process_count, shared_map
from autofc.report.folder_lock import locked
from autofc.report.swapping import BACKUP, PAUSES, restore, swap, with_retries

# Maps each file's name to the function that writes it. The last file marks the run as complete.
Writers = dict[str, Callable[[Path], None]]
STAGING = ".autofc-writing-"
# A staging folder with this file in it holds the only copy of a run, and is never deleted.
KEEP_MARKER = ".keep"
ABANDONED_AFTER = 3600  # seconds after which a leftover staging folder is deleted
# The most processes that write files at once. More would gain little, since two files (the workbook
# and the web page) take most of the time.
MOST_WRITERS = 3
_BAD_NAMES = (123, 206, 267)  # Windows error codes for an invalid or overlong path
_REMEDIES = {
    **dict.fromkeys((errno.EACCES, errno.EPERM), "Check that you may write there"),
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), "Free some space"),
    **dict.fromkeys((errno.ENOTDIR, errno.EEXIST), "Move the file that is in the way"),
    **dict.fromkeys(
        (errno.EINVAL, errno.ENAMETOOLONG), "A folder cannot have that name. Change it"
    ),
    errno.EROFS: "Make the disk writable",
    errno.ENODEV: "Connect the drive",
}


class NothingToPublishError(OutputError):
    """Raised when a run produced nothing. The folder's earlier results are left in place."""

    def __init__(self, folder: Path, cause: str = "Nothing could be forecast") -> None:
        super().__init__(f"{cause}, so the results in {folder} were left alone.")


def require_writable(folder: Path) -> None:
    """Raise OutputError if `folder` cannot be written. Call it before a long run."""
    try:
        whole = folder.absolute()
        if not (existing := next((p for p in (whole, *whole.parents) if p.exists()), None)):
            raise OSError(errno.ENODEV, f"{whole.anchor} is not connected")
        if not existing.is_dir():
            raise NotADirectoryError(errno.ENOTDIR, f"{existing} is a file")
        trial = _make_staging_folder(existing)
        inside = os.path.normpath(whole.relative_to(existing)).replace("..", "_")
        try:  # Creating the folders is the only sure test that their names are allowed.
            (trial / inside).mkdir(parents=True, exist_ok=True)
        except FileNotFoundError:  # Windows raises this error for a path that is too long.
            raise OSError(errno.ENAMETOOLONG, "the path is too long") from None
        finally:
            _remove(trial)
    except OSError as error:
        raise _output_error(folder, error) from None


def _remove(staging: Path) -> None:
    """Delete a staging folder, retrying because Windows refuses while another run reads it."""
    for pause in PAUSES:
        shutil.rmtree(staging, ignore_errors=True)
        if not staging.exists():
            return
        time.sleep(pause)


def publish(
    folder: Path,
    writers: Writers,
    replaces: Collection[str] = (),
    jobs: int | None = 1,
    inputs: Collection[str] = (),
) -> list[Path]:
    """Write the files to `folder` and return their paths.

    If a file in `folder` is locked, all the files go to a new folder beside `folder`. `replaces`
    names an earlier run's files, which are removed even if this run does not write them again.
    Up to `jobs` files are written at once, but the last file waits until the others are complete.
    No file in `inputs` is ever replaced.
    """
    _require_inputs_spared([folder / name for name in (*writers, *replaces)], inputs)
    staging = _staged(folder, writers, jobs)
    try:
        reached = _move_into_place(staging, folder, list(writers), replaces)
    except OSError as error:
        with suppress(OSError):
            (staging / KEEP_MARKER).touch()
        raise OutputError(
            f"Results cannot be moved to {folder}: {error.strerror or error}. They are complete in "
            f"{staging}, so copy them from there. {_earlier_results(folder)}"
        ) from None
    finally:
        if not (staging / KEEP_MARKER).exists():
            _remove(staging)
    return [reached / name for name in writers]


def _require_inputs_spared(targets: list[Path], inputs: Collection[str]) -> None:
    for target in filter(Path.exists, targets):
        namesakes = (
            Path(file) for file in inputs if Path(file).name.lower() == target.name.lower()
        )
        if any(file.exists() and file.samefile(target) for file in namesakes):
            raise OutputError(f"{target} is an input, and would be replaced. Choose another --out.")


def recover(folder: Path) -> None:
    """Restore the earlier files in `folder` if their replacement was interrupted."""
    if (folder / BACKUP).is_dir():
        # Ignore a failure here. It is reported later, when the stored run is read.
        with suppress(OSError), locked(folder):
            restore(folder)


def _staged(folder: Path, writers: Writers, jobs: int | None) -> Path:
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        staging = _make_staging_folder(folder if folder.is_dir() else folder.parent)
        try:
            files = [(write, staging / name) for name, write in writers.items()]
            processes = min(process_count(len(files), jobs), MOST_WRITERS)
            list(shared_map(_write_to_disk, files[:-1], processes))
            _write_to_disk(files[-1])
        except BaseException:
            shutil.rmtree(staging, ignore_errors=True)
            raise
    except OSError as error:
        raise _output_error(folder, error) from None
    return staging


def _make_staging_folder(parent: Path) -> Path:
    for stale in parent.glob(STAGING + "*"):
        with suppress(OSError):  # the run that made this folder may be deleting it
            if (
                time.time() - stale.stat().st_mtime > ABANDONED_AFTER
                and not (stale / KEEP_MARKER).exists()
            ):
                shutil.rmtree(stale)
    # `tempfile.mkdtemp` is avoided because it makes a folder that other users cannot read.
    staging = parent / f"{STAGING}{os.urandom(4).hex()}"
    staging.mkdir()
    return staging


def _write_to_disk(file: tuple[Callable[[Path], None], Path]) -> None:
    write, path = file
    write(path)
    with_retries(_sync_to_disk, path)


def _sync_to_disk(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _move_into_place(
    staging: Path, folder: Path, names: list[str], replaces: Collection[str]
) -> Path:
    if not folder.is_dir() and _move_to_new_folder(staging, folder, names):
        return folder
    with suppress(OSError), locked(folder):  # fails on Windows if the workbook is open in Excel
        swap(staging, folder, names, replaces)
        return folder
    whole = folder.resolve()
    spares = (whole.with_name(f"{whole.name} ({copy})") for copy in count(2))
    return next(
        spare
        for spare in spares
        if not spare.exists() and _move_to_new_folder(staging, spare, names)
    )


def _move_to_new_folder(staging: Path, folder: Path, names: list[str]) -> bool:
    """Move the staged files to a new `folder`. Returns False if another run has just made it."""
    try:
        with_retries(staging.rename, folder)
        return True
    except OSError:
        if folder.is_dir():
            return False
    folder.mkdir()  # Windows cannot rename a folder that has an open file, so copy the files.
    try:
        with locked(folder):
            for name in names:
                shutil.copyfile(staging / name, folder / name)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return True


def _earlier_results(folder: Path) -> str:
    if (folder / BACKUP).is_dir():
        return f"Earlier results are in {folder / BACKUP}, and the next run puts them back."
    return "Earlier results are intact."


def _output_error(folder: Path, error: OSError) -> OutputError:
    remedy = _REMEDIES.get(error.errno or 0, "Check the disk")
    if getattr(error, "winerror", None) in _BAD_NAMES:
        remedy = _REMEDIES[errno.EINVAL]
    return OutputError(
        f"Results cannot be written to {folder}: {error.strerror or error}. Earlier results are "
        f"intact. {remedy}, or choose another folder with --out."
    )
