"""Time, memory and forecasts beside an earlier commit: python -m benchmarks.release COMMIT"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path
from statistics import mean

import pandas as pd

from benchmarks.competitions import cases, long_frame, multiplied
from benchmarks.hierarchy import postings
from benchmarks.processes import AUTOFC, Cost, measure

ROOT = Path(__file__).parent.parent
TURNS, LARGE = 4, 4000


def run(code: Path, source: Path, out: Path) -> Cost:
    """The whole command on two jobs, with the package that is in the folder `code`."""
    line = [*AUTOFC, "run", source, "--horizon", 8, "--jobs", 2, "--out", out]
    return measure(line, cwd=code, env=os.environ | {"PYTHONPATH": str(code)})


def compare(earlier: Path, folder: Path) -> None:
    m3, large, codes = folder / "m3.csv", folder / "large.csv", {"Earlier": earlier, "Now": ROOT}
    long_frame(found := cases("M3", "quarterly"), "quarterly").to_csv(m3, index=False)
    long_frame(multiplied(LARGE), "quarterly").to_csv(large, index=False)
    costs: dict[str, list[Cost]] = {name: [] for name in codes}
    for turn in range(1 + TURNS):  # turn about, so that both meet the same noise
        for name, code in codes.items():
            cost = run(code, m3, folder / f"{name} {turn}")
            costs[name] += [cost] if turn else []  # the first turn compiles
    for name, code in codes.items():
        seconds, memory = (mean(cost[at] for cost in costs[name]) for at in (0, 2))
        more = run(code, large, folder / f"{name} large").total_mb - memory
        print(
            f"{name}: M3 in {seconds:.1f} s; {1024 * more / (LARGE - len(found)):.0f} KB a series"
        )
    before, now = (pd.read_csv(folder / f"{name} 1" / "forecasts.csv").forecast for name in codes)
    print(
        f"The point forecasts differ by at most {(now / before - 1).abs().max():.2g} of their size"
    )


def compare_at_scale(earlier: Path, folder: Path) -> None:
    ledger, series, small = folder / "gl.csv", folder / "series.csv", folder / "small.csv"
    postings(10, 1_000_000).to_csv(ledger, index=False)
    long_frame(multiplied(10_000), "quarterly").to_csv(series, index=False)
    long_frame(multiplied(20), "quarterly").to_csv(small, index=False)
    for name, source in {
        "To compile": small,
        "1,000,000 postings": ledger,
        "10,000 series": series,
    }.items():
        before, now = (
            run(code, source, folder / f"{name} {code.name}") for code in (earlier, ROOT)
        )
        print(
            f"{name}: {now.seconds:.0f} s against {before.seconds:.0f}, "
            f"{now.total_mb:.0f} MB against {before.total_mb:.0f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--scale", action="store_true", help="a million postings; 10,000 series")
    arguments = parser.parse_args()
    archive = subprocess.check_output(["git", "archive", arguments.commit], cwd=ROOT)
    with tempfile.TemporaryDirectory() as code, tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", code], input=archive, check=True)
        (compare_at_scale if arguments.scale else compare)(Path(code), Path(folder))


if __name__ == "__main__":
    main()
