"""Run work on a Dask cluster, and turn its failures into clear error messages."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from autofc.errors import ClusterError
from autofc.version import __version__

Answer = TypeVar("Answer")
CONNECT_SECONDS, WORKER_SECONDS = 4, 15
CALLS_PER_THREAD = 3  # Calls are queued in advance, so that no worker sits idle between them.


class Cluster:
    """A connection to a scheduler whose workers have this version of autofc."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._require_workers("has no workers")

    @property
    def size(self) -> int:
        """The number of calls that the cluster can run at once."""
        return max(sum(self._client.nthreads().values()), 1)

    def answers(
        self, work: Callable[..., Answer], calls: Iterable[tuple[Any, ...]]
    ) -> Iterator[Answer]:
        """Yield each call's result as it finishes. Dask resubmits the calls of a lost worker."""
        from distributed import KilledWorker, wait

        waiting, running, room = iter(calls), set[Any](), CALLS_PER_THREAD * self.size
        while running := running | {
            self._client.submit(work, *arguments, pure=False)
            for arguments in islice(waiting, room - len(running))
        }:
            with suppress(TimeoutError):
                wait(running, timeout=1, return_when="FIRST_COMPLETED")
            if not (done := {future for future in running if future.done()}):
                self._require_alive()
            running -= done
            try:
                yield from (future.result() for future in done)
            except KilledWorker as error:
                raise BrokenExecutor from error

    def _require_alive(self) -> None:
        """Raise if the scheduler or all workers have gone, since Dask would wait for ever."""
        if self._client.status != "running":
            raise OSError("its scheduler has gone")
        if not self._client.nthreads():
            self._require_workers(f"has had no workers for {WORKER_SECONDS} seconds")

    def _require_workers(self, problem: str) -> None:
        # Dask sends a nested function's code, so this runs even on a worker that lacks autofc.
        def installed() -> str | None:
            from importlib import metadata

            return next((found.version for found in metadata.distributions(name="autofc")), None)

        deadline = time.monotonic() + WORKER_SECONDS
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                address = self._address
                raise ClusterError(f"{address} {problem}. Start some with `dask worker {address}`.")
            time.sleep(0.2)
        for worker, version in self._client.run(installed).items():
            if version != __version__:
                has = f"autofc {version}" if version else "no autofc"
                raise ClusterError(
                    f"The worker at {worker} has {has}. Install autofc {__version__} there."
                )


@contextmanager
def on_cluster(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("--scheduler needs Dask. Run: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError):
        raise ClusterError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or leave "
            "out --scheduler."
        ) from None
    with client:
        try:
            yield Cluster(client, address)
        except (OSError, CancelledError) as error:
            raise ClusterError(f"The cluster at {address} failed ({error}). Run again.") from None
