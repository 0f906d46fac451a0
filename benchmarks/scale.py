"""How time and memory grow with the batch and the series: python -m benchmarks.scale"""

import tempfile
import time
from pathlib import Path
from statistics import mean

import numpy as np
import pandas as pd

import autofc
from benchmarks.competitions import Case, long_frame, multiplied
from benchmarks.processes import AUTOFC, measure

SMALL, LARGE = 10_000, 50_000  # series
TURNS = (2, 1, 2)  # jobs; turn about, so that both meet the same noise
SOURCE, QUICK = "data.csv", "quick.yaml"


def seconds_a_series(length: int) -> float:
    process = autofc.Process(ma=[-0.4], d=1, seasonal_ma=[-0.6], D=1, season=4)
    paths = [process.simulate(length, seed) for seed in range(30)]
    found = [Case(f"S{at}", path - path.min() + 100, np.empty(0)) for at, path in enumerate(paths)]
    data, start = long_frame(found, "quarterly"), time.process_time()
    autofc.forecast(data, jobs=1)
    return (time.process_time() - start) / len(found)


def run(
    data: pd.DataFrame, jobs: int, folder: Path, remark: str = "", source: str = SOURCE
) -> float:
    """Seconds a series. Like any run, it is compared with an earlier quarter's in the folder."""
    data.to_csv(folder / SOURCE, index=False)
    cost = measure([*AUTOFC, "run", source, "--jobs", jobs], cwd=folder)
    count = data.series.nunique()
    print(
        f"{count:,} series{remark}, --jobs {jobs}: {cost.seconds:.0f} s, "
        f"{1000 * cost.seconds / count:.1f} ms a series, {cost.total_mb:.0f} MB in all",
        flush=True,
    )
    return cost.seconds / count


def main() -> None:
    seconds_a_series(40)  # loads the kernels
    for length in (40, 100):
        ratio = seconds_a_series(10 * length) / seconds_a_series(length)
        print(f"{10 * length} quarters cost {ratio:.1f} times as much as {length}", flush=True)
    small, large = (long_frame(multiplied(count), "quarterly") for count in (SMALL, LARGE))
    with tempfile.TemporaryDirectory() as name:
        times: dict[int, list[float]] = {1: [], 2: []}
        for jobs in TURNS:
            times[jobs].append(run(small, jobs, Path(name)))
        one, two = mean(times[1]), mean(times[2])
        print(f"Two jobs are {one / two:.2f} times as fast as one")
        ratio = run(large, 2, Path(name)) / two
        print(f"A series of {LARGE:,} takes {ratio:.2f} times as long as one of {SMALL:,}")
        Path(name, QUICK).write_text(f"input: {SOURCE}\ndefaults: {{models: [network]}}\n")
        run(large, 2, Path(name), ", by the network alone", QUICK)
        repeated = large[large.period == "2020Q1"].assign(period="2021Q1")
        run(pd.concat([large, repeated]), 2, Path(name), ", a quarter later")


if __name__ == "__main__":
    main()
