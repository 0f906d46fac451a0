"""joblib's Dask back end, with plain errors for what can go wrong in reaching a cluster."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import joblib

from autofc.errors import ClusterError
from autofc.version import __version__

CONNECT_SECONDS, WORKER_SECONDS = 4, 15


@contextmanager
def on_cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client, KilledWorker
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
        _require_workers(client, address)
        try:
            with joblib.parallel_config("dask", n_jobs=-1):
                yield
        except (OSError, CancelledError, KilledWorker) as error:
            raise ClusterError(f"The cluster at {address} failed ({error}). Run again.") from None


def _require_workers(client: Any, address: str) -> None:
    def installed() -> str | None:  # nested, so that it travels whole to a worker without autofc
        from importlib import metadata

        return next((found.version for found in metadata.distributions(name="autofc")), None)

    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise ClusterError(
            f"{address} has no workers. Start some with `dask worker {address}`."
        ) from None
    for worker, version in client.run(installed).items():
        if version != __version__:
            has = f"autofc {version}" if version else "no autofc"
            raise ClusterError(
                f"The worker at {worker} has {has}. Install autofc {__version__} there."
            )
