"""Worker processes import this module to load the forecasting code before any work arrives."""

import gc
import signal

from autofc.execution.worker import collect_garbage_rarely

signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C, the main process stops the workers.
collect_garbage_rarely()


def _load() -> None:
    from autofc import compiled
    from autofc.runs.worker_job import use_every_kernel

    # Load the compiled numerical routines now, if they are cached. If they are not, the main
    # process is about to compile them, and compiling them here would repeat that work.
    if compiled.is_cached():
        use_every_kernel()
    gc.freeze()


_load()
