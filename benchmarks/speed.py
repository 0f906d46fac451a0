"""Whole commands on M3, beside the peers', on two jobs: python -m benchmarks.speed"""

import argparse
import compileall
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean

from benchmarks.competitions import FREQUENCIES, Case, cases, long_frame, sample
from benchmarks.processes import AUTOFC, measure

JOBS, ORIGINS = 2, 12
REPEATS = 3  # of a run at each of its turns, since one is too short to average the noise out
R_SCRIPT = Path(__file__).with_name("auto_arima.R")


def peer_seconds(peer: str, found: list[Case], frequency: str, folder: Path) -> float:
    long_frame(found, frequency).to_csv(folder / "peer.csv", index=False)
    start = (
        ["Rscript", R_SCRIPT] if peer == "R" else [sys.executable, "-m", "benchmarks.peers", peer]
    )
    sizes = [FREQUENCIES[frequency][1], len(found[0].actuals), JOBS]
    return measure(
        [*start, *sizes, folder / "peer.csv", folder / "out.csv"], stderr=subprocess.DEVNULL
    ).seconds


def command(name: str, source: Path, horizon: int, *flags: object) -> list[object]:
    out = source.with_name(f"{source.stem} {name}")
    return [*AUTOFC, name, source, "--horizon", horizon, "--jobs", JOBS, "--out", out, *flags]


def repeated(line: list[object]) -> list[float]:
    return [measure(line).seconds for _ in range(REPEATS)]


def compare_backtest(source: Path) -> None:
    run, backtest = command("run", source, 8), command("backtest", source, 8, "--origins", ORIGINS)
    runs, backtests = repeated(run), []
    for _ in range(2):
        backtests.append(measure(backtest).seconds)
        runs += repeated(run)
    ratio = mean(backtests) / mean(runs)
    print(f"A backtest of {ORIGINS} origins takes as long as {ratio:.1f} runs", flush=True)


def compare(frequency: str, samples: dict[str, int], folder: Path) -> None:
    """A peer's time on a sample is scaled up to the whole set, less its start-up."""
    found = cases("M3", frequency)
    long_frame(found, frequency).to_csv(source := folder / f"{frequency}.csv", index=False)
    ours = command("run", source, len(found[0].actuals))
    times, theirs = repeated(ours), {}
    for peer, size in samples.items():
        theirs[peer] = peer_seconds(peer, sample(found, size), frequency, folder)
        if size < len(found):
            tiny = [case._replace(history=case.history[:8]) for case in found[:JOBS]]
            start_up = peer_seconds(peer, tiny, "yearly", folder)
            theirs[peer] = start_up + (theirs[peer] - start_up) * len(found) / size
        times += repeated(ours)  # turn about, so that both meet the same noise
    print(f"M3 {frequency}: autofc {mean(times):.1f} s (mean of {[round(t, 1) for t in times]})")
    for peer, seconds in theirs.items():
        basis = f"from {min(samples[peer], len(found))} series"
        print(
            f"  {peer} {seconds:.0f} s {basis}: {seconds / mean(times):.1f} times as long",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--monthly", type=int, default=60, help="monthly series for statsforecast")
    monthly = parser.parse_args().monthly
    quarterly = {"statsforecast": 756, "pmdarima": 24} | (
        {"R": 120} if shutil.which("Rscript") else {}
    )
    # As installing does, and has done for the peers.
    compileall.compile_dir(Path(__file__).parent.parent / "autofc", quiet=1)
    with tempfile.TemporaryDirectory() as name:
        measure([*AUTOFC, "demo", name])
        measure([*AUTOFC, "run", Path(name, "plan.yaml"), "--out", Path(name, "warm")])
        compare("quarterly", quarterly, Path(name))
        compare_backtest(Path(name, "quarterly.csv"))
        compare("monthly", {"statsforecast": monthly}, Path(name))


if __name__ == "__main__":
    main()
