"""Do a piece of work on a second core, in a copy of this process that already holds its data."""

import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from autofc.execution.local import has_fork_server


@contextmanager
def meanwhile(work: Callable[[], None]) -> Iterator[None]:
    """Have `work` done by the end of the block. It must leave only files, and bear repeating.

    A forked process does it during the block, if this command's workers were forked too. Otherwise,
    or if that process fails, it is done here afterwards, so that its errors are raised here.
    """
    helper = _fork(work)
    try:
        yield
        has_done = helper is not None and _has_succeeded(helper)
    except BaseException:
        if helper:
            with suppress(OSError):
                os.kill(helper, signal.SIGTERM)
                os.waitpid(helper, 0)
        raise
    if not has_done:
        work()


def _fork(work: Callable[[], None]) -> int | None:
    """The id of a process that does the work; None if there can be none."""
    if sys.platform != "linux" or not has_fork_server():
        return None
    try:
        # Python warns of other threads. They are joblib's, idle, and hold nothing that this needs.
        with warnings.catch_warnings(action="ignore"):
            helper = os.fork()
    except OSError:
        return None
    return helper or _work_and_end(work)


def _work_and_end(work: Callable[[], None]) -> NoReturn:
    """Whatever happens, the copy must not go on into the original's code or its exit handlers."""
    try:
        work()
        os._exit(0)
    finally:
        os._exit(1)


def _has_succeeded(helper: int) -> bool:
    try:
        return os.waitpid(helper, 0)[1] == 0
    except ChildProcessError:  # whoever started this program has it ignore its children
        return False
