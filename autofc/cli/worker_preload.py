"""Importing this readies a process to forecast. Only workers, or their fork server, import it."""

import gc
import signal

from autofc.execution.worker import collect_garbage_rarely, use_one_thread

use_one_thread()  # A process that will be forked must have no threads.
signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process stops its workers itself
collect_garbage_rarely()


def _load() -> None:
    import joblib  # noqa: F401

    from autofc import compiled
    from autofc.runs.worker_job import use_every_kernel

    if compiled.is_cached():  # otherwise the main process is about to compile them
        use_every_kernel()
    gc.freeze()


_load()
