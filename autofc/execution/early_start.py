"""Start the worker processes while the main one is still importing and reading."""

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from autofc.execution.local import local_workers, start_fork_server
from autofc.execution.worker import make_ready

WORTH_STARTING = 200_000  # bytes of data, which nearly always hold enough work for processes


@contextmanager
def workers_starting(files: list[Path], jobs: int | None, module: str) -> Iterator[None]:
    """During the block, workers start and import `module`, if the files look like a large batch."""
    if jobs == 1 or sum(map(_size, files)) < WORTH_STARTING:
        yield
        return
    if start_fork_server(module):
        yield
        return
    import joblib

    count = joblib.effective_n_jobs(jobs or -1)
    with local_workers(count):
        calls = [joblib.delayed(make_ready)(module)] * count
        started = joblib.Parallel(return_as="generator", batch_size=1)(calls)
    try:
        yield
    finally:
        with suppress(BrokenExecutor):  # the real work starts others, and reports what goes wrong
            list(started)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except (OSError, ValueError):  # reading it will say what is wrong
        return 0
