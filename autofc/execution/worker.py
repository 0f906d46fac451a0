"""Functions that run in worker processes. This module imports little, so workers start quickly."""

import atexit
import gc
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

_ready = False


def collect_garbage_rarely() -> None:
    """Collect garbage less often: imports and results create many objects but few cycles."""
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)  # Skip the collection at exit, when all memory is freed anyway.


def with_roomy_stack(function: Callable[[], None]) -> Callable[[], None]:
    """Make Python reserve enough stack, when it calls `function`, for all the calls beneath it.

    CPython grows its stack of frames in 16 KB blocks, and frees a block as soon as it is empty. A
    loop whose calls happen to cross the end of a block is then many times slower. One very large
    frame gets a block of twice its size, and later frames use the spare half.
    """
    function.__code__ = function.__code__.replace(co_stacksize=2**16)
    return function


def use_one_thread() -> None:
    """Limit BLAS to one thread, as our matrices are small. Call this before importing numpy."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", OMP_NUM_THREADS="1")


def die_with(parent: int) -> None:
    """Make this worker exit as soon as process `parent` ends, even if that process is killed."""

    def watch() -> None:
        if sys.platform == "win32":
            import _winapi

            with suppress(OSError):  # An error means that the parent has already ended.
                handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
                _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The main process stops its workers itself.
    threading.Thread(target=watch, daemon=True).start()


def make_ready(module: str) -> None:
    """Import a module in a worker. Return nothing, since a module cannot be pickled."""
    import_module(module)


def apply(work: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Call `work(*arguments)`, so that a job's single item can supply several arguments."""
    return work(*arguments)


def work_through(key: int, parcel: bytes) -> tuple[int, bytes]:
    global _ready
    if not _ready:
        collect_garbage_rarely()
    work, items = pickle.loads(parcel)  # safe: pickled by this run's main process
    if not _ready:
        from threadpoolctl import threadpool_limits

        # The limit applies only to loaded libraries, so set it after unpickling has imported them.
        threadpool_limits(1)
    # Use protocol 4, because protocol 5's overhead per array exceeds the size of a small array.
    outcomes = pickle.dumps([work(item) for item in items], protocol=4)
    if not _ready:
        # Without psutil, joblib runs the garbage collector every second. Freezing stops it from
        # scanning all of numba's objects each time.
        gc.freeze()
        _ready = True
    return key, outcomes
