"""A lock on a folder, which the system releases if its holder is killed.

The filelock package would leave its file in the user's folder, and fail on drives without locks.
"""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

LOCK_FILE = ".autofc-lock"
WAIT_SECONDS = 30  # This is ample, since a run holds the lock only to rename its files.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # errors of drives that cannot lock


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock during the block. Raises TimeoutError if another run keeps it."""
    path, deadline = folder / LOCK_FILE, time.monotonic() + WAIT_SECONDS
    while (descriptor := _acquire(path)) is None:
        if time.monotonic() > deadline:
            raise TimeoutError(errno.ETIMEDOUT, "another run is using it")
        time.sleep(0.01)
    try:
        yield
    finally:
        _release(path, descriptor)


def _acquire(path: Path) -> int | None:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:  # Windows raises this while another run is deleting the lock file.
        return None
    try:
        _lock(descriptor)
        # The run that last held the lock may have deleted the file since it was opened here.
        if os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor
    except OSError as error:
        if error.errno in _NO_LOCKS:
            return descriptor
    os.close(descriptor)
    return None


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _release(path: Path, descriptor: int) -> None:
    """Delete and close the lock file. Windows cannot delete an open file, so it closes first."""
    if sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        path.unlink()
    if sys.platform != "win32":
        os.close(descriptor)
