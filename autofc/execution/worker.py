"""What a worker process is sent. It imports next to nothing until it has made itself ready."""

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
    """Imports and results make many objects and few cycles, so frequent sweeps only cost time."""
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)  # This skips the sweep at exit, when all memory is freed anyway.


def use_one_thread() -> None:
    """Call this before numpy is imported. Our matrices are too small to gain from threads."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", OMP_NUM_THREADS="1")


def die_with(parent: int) -> None:
    """End this worker as soon as the main process has gone, however it went."""

    def watch() -> None:
        if sys.platform == "win32":
            import _winapi

            with suppress(OSError):  # It has gone already, while this worker was starting.
                handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
                _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The main process stops its workers itself.
    threading.Thread(target=watch, daemon=True).start()


def make_ready(module: str) -> None:
    """Import a module. Unlike `import_module`, this returns nothing that must be sent back."""
    import_module(module)


def apply(work: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Call `work` on an item that holds several arguments."""
    return work(*arguments)


def work_through(key: int, parcel: bytes) -> tuple[int, bytes]:
    global _ready
    if not _ready:
        collect_garbage_rarely()
    work, items = pickle.loads(parcel)  # from this run's own main process
    if not _ready:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)  # It acts only on loaded libraries, and unpickling loaded them.
    # Protocol 5 wraps each array in objects that take more memory than a small array does.
    outcomes = pickle.dumps([work(item) for item in items], protocol=4)
    if not _ready:
        gc.freeze()  # Without psutil, joblib would sweep all of numba's objects once a second.
        _ready = True
    return key, outcomes
