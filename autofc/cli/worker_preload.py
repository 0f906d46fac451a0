"""Importing this readies a process to forecast. Only workers import it."""

import gc
import signal

from autofc.execution.worker import collect_garbage_rarely

signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process stops its workers itself
collect_garbage_rarely()


def _load() -> None:
    from autofc import compiled
    from autofc.runs.worker_job import use_every_kernel

    if compiled.is_cached():  # otherwise the main process is about to compile them
        use_every_kernel()
    gc.freeze()


_load()
