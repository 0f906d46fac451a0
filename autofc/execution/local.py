"""Start worker processes on this machine, ahead of time if the input is large."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from autofc.execution.forks import may_fork
from autofc.execution.worker import die_with, make_ready

# An input of this many bytes nearly always has enough work for several cores.
MIN_BYTES_FOR_EARLY_START = 200_000


@contextmanager
def handling(number: int, handler: Callable[[int, Any], None]) -> Iterator[None]:
    """Use `handler` for a signal during the block. Does nothing outside the main thread."""
    before = signal.getsignal(number)
    if threading.current_thread() is not threading.main_thread() or before in (
        None,
        signal.SIG_IGN,
    ):
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


@contextmanager
def starting_processes() -> Iterator[None]:
    """Defer interrupts until after the block, and make processes started in it ignore Ctrl-C.

    A Python process that receives Ctrl-C while it is starting prints a fatal error.
    """
    received: list[int] = []

    def note(number: int, _: Any) -> None:
        received.append(number)

    with handling(signal.SIGINT, note), handling(signal.SIGTERM, note), _children_ignoring_ctrl_c():
        yield
    for number in received[:1]:
        # Wait, because joblib's process pool (loky) prints errors if it is stopped before it has
        # queued its work.
        time.sleep(0.3)
        signal.raise_signal(number)


@contextmanager
def _children_ignoring_ctrl_c() -> Iterator[None]:
    if sys.platform == "win32":
        import ctypes

        ignore = ctypes.windll.kernel32.SetConsoleCtrlHandler
        ignore(None, True)
        try:
            yield
        finally:
            ignore(None, False)
    else:
        from multiprocessing import resource_tracker

        from joblib.externals.loky.backend import resource_tracker as lokys_tracker

        # Start the resource trackers before blocking SIGINT, because starting one unblocks it.
        for tracker in (resource_tracker, lokys_tracker):
            tracker.ensure_running()
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def given_up_quietly(answers: Generator[Any, None, None]) -> Iterator[None]:
    """Close joblib's result generator after the block, hiding its warning about unfinished work."""
    try:
        yield
    finally:
        with warnings.catch_warnings(action="ignore"):
            answers.close()


def worker_count(jobs: int | None) -> int:
    """`jobs`, or else the number of cores that this process may use."""
    import joblib

    return jobs or joblib.cpu_count()


@contextmanager
def local_workers(count: int) -> Iterator[None]:
    """Configure joblib for `count` workers, which it reuses while the settings stay the same."""
    import joblib

    watch = {"initializer": die_with, "initargs": (os.getpid(),)}
    with joblib.parallel_config("loky", n_jobs=count, inner_max_num_threads=1, **watch):
        yield


@contextmanager
def workers_starting(files: list[Path], jobs: int | None, module: str) -> Iterator[None]:
    """If the files are large, start workers and have them import `module` while the block runs."""
    is_large = jobs != 1 and sum(map(_size, files)) >= MIN_BYTES_FOR_EARLY_START
    # Workers that are forked from this process start at once, so they need no head start.
    if not is_large or may_fork():
        yield
        return
    import joblib

    count = worker_count(jobs)
    with local_workers(count), starting_processes():
        calls = [joblib.delayed(make_ready)(module)] * count
        started = joblib.Parallel(return_as="generator", batch_size=1)(calls)
    try:
        yield
    finally:
        # Ignore workers that died here. The real work will start new ones, and report any fault.
        with suppress(BrokenExecutor):
            list(started)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except (OSError, ValueError):  # The problem is reported later, when the file is read.
        return 0
