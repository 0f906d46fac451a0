"""Swap one run's files for another's inside a folder, in a way that can always be undone.

The earlier files move to a backup before any new one enters, so two runs never mix. The new ones
enter as links or copies, so the staged run stays whole until the swap is complete.
"""

import os
import shutil
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path

from autofc.store.schema import RUN_FILE

BACKUP = ".autofc-replaced"
PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.0, 1.0, 1.0)  # seconds between retries


def with_retries(action: Callable[..., object], *arguments: object) -> None:
    """Call `action`, retrying for a few seconds while a virus scanner or sync tool holds a file."""
    for pause in PAUSES:
        try:
            action(*arguments)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    action(*arguments)


def swap(staging: Path, folder: Path, names: list[str], replaces: Collection[str]) -> None:
    """Put the staged files in `folder`, in the order of `names`. The caller must hold its lock."""
    restore(folder)
    earlier, entering = folder / BACKUP / "earlier", folder / BACKUP / "entering"
    try:
        (folder / BACKUP).mkdir()  # fails if an old backup is still there
        earlier.mkdir()
        entering.mkdir()
        for name in dict.fromkeys([*reversed(names), *replaces]):
            if (folder / name).is_file():
                with_retries((folder / name).replace, earlier / name)
        for name in names:
            (entering / name).touch()
            with_retries(_duplicate(staging / name).replace, folder / name)
        with_retries((folder / BACKUP).rename, staging / BACKUP)  # this rename commits the swap
    finally:
        restore(folder)
        for name in names:
            with suppress(OSError):
                (staging / f".{name}").unlink()


def restore(folder: Path) -> None:
    """Put back the earlier files if a swap was interrupted. The caller must hold the lock."""
    backup = folder / BACKUP
    if not backup.is_dir():
        return
    for entered in _run_file_last(backup / "entering")[::-1]:
        with_retries(partial((folder / entered.name).unlink, missing_ok=True))
        with_retries(entered.unlink)
    for path in _run_file_last(backup / "earlier"):
        try:
            with_retries(path.replace, folder / path.name)
        except OSError:  # a file that may not be moved can usually still be read
            shutil.copy2(path, folder / path.name)
    with suppress(OSError):
        with_retries(shutil.rmtree, backup)


def _run_file_last(folder: Path) -> list[Path]:
    return sorted(folder.glob("*"), key=lambda path: path.name == RUN_FILE)


def _duplicate(path: Path) -> Path:
    twin = path.with_name(f".{path.name}")
    try:
        os.link(path, twin)
    except OSError:  # many shared drives have no hard links
        shutil.copyfile(path, twin)
    return twin
