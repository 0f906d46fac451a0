"""Time and memory of a whole command."""

import contextlib
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

import psutil

EXAMPLE = Path(__file__).parent.parent / "configs" / "quarterly.yaml"
AUTOFC = [sys.executable, "-m", "autofc"]


class Cost(NamedTuple):
    seconds: float
    largest_mb: float  # peak resident memory of any one process
    total_mb: float  # of all of them together


def measure(command: list[Any], status: int = 0, **options: Any) -> Cost:
    start, peaks, ended = time.perf_counter(), [0, 0], threading.Event()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, **options)

    def watch() -> None:
        """Less and less often, so that watching a long run takes no core from it."""
        while not ended.wait(min(0.05 + (time.perf_counter() - start) / 50, 1.0)):
            with contextlib.suppress(psutil.Error):
                main = psutil.Process(process.pid)
                sizes = [
                    member.memory_info().rss for member in (main, *main.children(recursive=True))
                ]
                peaks[:] = max(peaks[0], *sizes), max(peaks[1], sum(sizes))

    threading.Thread(target=watch, daemon=True).start()
    process.wait()
    ended.set()
    if process.returncode != status:
        raise RuntimeError(f"{command} ended with status {process.returncode}")
    return Cost(time.perf_counter() - start, peaks[0] / 2**20, peaks[1] / 2**20)
