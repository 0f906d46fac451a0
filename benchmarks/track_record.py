"""What the track record adds to a whole run: python -m benchmarks.track_record"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.competitions import cases

REPEATS = 7


def seconds(folder: Path, *arguments: str) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "autofc", *arguments]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def write_lines(path: Path, count: int, quarters: int) -> None:
    long_enough = [case.history[:41] for case in cases("M3", "quarterly") if len(case.history) > 40]
    periods = pd.period_range("2010Q1", periods=41, freq="Q")
    frame = pd.DataFrame(np.array(long_enough[:count]).T, periods).add_prefix("Line ")
    frame[:quarters].to_csv(path, index_label="Quarter")


def track_record(folder: Path, count: int) -> str:
    write_lines(folder / "few.csv", count, 40)
    (folder / "off.yaml").write_text("input: few.csv\nbacktest: false")
    kept, off = (
        min(seconds(folder, "run", source) for _ in range(REPEATS))
        for source in ("few.csv", "off.yaml")
    )
    return f"{count} lines: {kept:.2f} s with the track record, {off:.2f} s without"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for count in (40, 150):
            print(track_record(Path(folder), count))


if __name__ == "__main__":
    main()
