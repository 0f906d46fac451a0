"""How this machine's worker processes are made."""

import os
import sys
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from autofc.execution.worker import die_with

_has_fork_server = False


def start_fork_server(module: str) -> bool:
    """Start a process that imports `module` once, and is then forked for each worker.

    False where that cannot be done: Windows has no fork, and macOS's libraries do not survive one.
    """
    global _has_fork_server
    if sys.platform == "linux" and _is_own_command():
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload([module])
        try:
            forkserver.ensure_running()
        except OSError:  # its socket needs a temporary folder with a short path
            return False
        _has_fork_server = True
    return _has_fork_server


def start_resource_tracker() -> None:
    """Start joblib's helper process now, on the core that a ready fork server leaves idle."""
    if _has_fork_server:
        from joblib.externals.loky.backend import resource_tracker

        resource_tracker.ensure_running()


def _is_own_command() -> bool:
    """A forked worker runs the program's main script again, which only ours is known to bear."""
    script = Path(getattr(sys.modules["__main__"], "__file__", None) or "")
    return script.name == "autofc" or script.parts[-2:] == ("autofc", "__main__.py")


@contextmanager
def given_up_quietly(answers: Generator[Any, None, None]) -> Iterator[None]:
    """Close joblib's answers after the block, without its warning of work left undone at Ctrl-C."""
    try:
        yield
    finally:
        with warnings.catch_warnings(action="ignore"):
            answers.close()


@contextmanager
def local_workers(count: int) -> Iterator[None]:
    """joblib's settings for worker processes. With the same settings, it keeps the same ones."""
    import joblib
    from joblib.externals.loky.backend.context import set_start_method

    if _has_fork_server:
        set_start_method("forkserver", force=True)
    watch = {"initializer": die_with, "initargs": (os.getpid(), _has_fork_server)}
    with joblib.parallel_config("loky", n_jobs=count, inner_max_num_threads=1, **watch):
        yield
