"""Whole commands, in turns with an earlier commit: python -m benchmarks.release COMMIT"""

import argparse
import compileall
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import openpyxl

from benchmarks.competitions import cases, long_frame, multiplied
from benchmarks.hierarchy import postings
from benchmarks.processes import AUTOFC, EXAMPLE, Cost, measure
from benchmarks.track_record import write_lines

ROOT = Path(__file__).parent.parent


class Version(NamedTuple):
    """A copy of the package, and the working folder of its commands."""

    code: Path
    folder: Path

    def __call__(self, *arguments: object, **variables: str) -> Cost:
        environment = os.environ | {"PYTHONPATH": str(self.code)} | variables
        return measure([*AUTOFC, *arguments], cwd=self.folder, env=environment)

    def run(self, source: Path, *flags: object, **variables: str) -> Cost:
        with tempfile.TemporaryDirectory() as out:
            return self("run", source, "--jobs", 2, "--out", f"{out}/run", *flags, **variables)


class Bench(NamedTuple):
    earlier: Version
    now: Version
    inputs: Path
    books: Path | None

    def in_turns(self, command: Callable[[Version], Cost], turns: int) -> tuple[Cost, Cost]:
        """The median costs of the two versions, which take turns so as to meet the same noise."""
        pairs = [(command(self.earlier), command(self.now)) for _ in range(turns)]
        before, after = (_median_cost(costs) for costs in zip(*pairs, strict=True))
        return before, after

    def compare(self, command: Callable[[Version], Cost], turns: int) -> str:
        before, after = self.in_turns(command, turns)
        return (
            f"{after.seconds / before.seconds:.2f} of the time ({after.seconds:.2f} s against "
            f"{before.seconds:.2f}); {after.total_mb:.0f} MB against {before.total_mb:.0f}"
        )


def _median_cost(costs: tuple[Cost, ...]) -> Cost:
    return Cost(*map(median, zip(*costs, strict=True)))


def m3(bench: Bench) -> Iterator[str]:
    source = bench.inputs / "m3.csv"
    long_frame(cases("M3", "quarterly"), "quarterly").to_csv(source, index=False)
    yield bench.compare(lambda version: version.run(source, "--horizon", 8), 5)


def example(bench: Bench) -> Iterator[str]:
    yield bench.compare(lambda version: version.run(EXAMPLE), 9)
    pairs = [(bench.now("--help"), bench.now.run(EXAMPLE)) for _ in range(5)]
    yield f"--help takes {median(one.seconds / run.seconds for one, run in pairs):.2f} of a run"


def workbooks(bench: Bench) -> Iterator[str]:
    files = sorted(bench.books.resolve().glob("*.xlsx")) if bench.books else []
    if pairs := [bench.in_turns(partial(Version.run, source=file), 3) for file in files]:
        before, after = (_median_cost(costs).seconds for costs in zip(*pairs, strict=True))
        yield f"{after / before:.2f} of the median time ({after:.2f} s against {before:.2f})"


def revise(bench: Bench) -> Iterator[str]:
    """One figure among 200 lines is changed, in a run that is compared with the quarter before."""

    def revised(version: Version) -> Cost:
        book = openpyxl.load_workbook(version.folder / "outputs/lines/2020Q1/forecast.xlsx")
        book["Forecasts"]["G5"] = book["Forecasts"]["G5"].value + 100
        book.save(version.folder / "edited.xlsx")
        return version("revise", "edited.xlsx", "--jobs", 2)

    for version in (bench.earlier, bench.now):
        for command, quarters in (("run", 40), ("update", 41)):
            write_lines(version.folder / "lines.csv", 200, quarters)
            version(command, "lines.csv")
    yield bench.compare(revised, 7)


def first_run(bench: Bench) -> Iterator[str]:
    def extra_wait(version: Version) -> Cost:
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (version.run(EXAMPLE, NUMBA_CACHE_DIR=cache) for _ in range(2))
        return cold._replace(seconds=cold.seconds - warm.seconds)

    yield bench.compare(extra_wait, 3)


def group(bench: Bench) -> Iterator[str]:
    """A million postings in 5,000 cells."""
    postings(10, 1_000_000).to_csv(source := bench.inputs / "group.csv", index=False)
    yield bench.compare(lambda version: version.run(source), 1)


def growth(bench: Bench) -> Iterator[str]:
    """Ten times the input, in today's version alone."""
    inputs = {
        "series": lambda times: long_frame(multiplied(500 * times), "quarterly"),
        "lines": lambda times: postings(times, 30_000 * times),
        "postings": lambda times: postings(1, 100_000 * times),
    }
    for name, frame_of in inputs.items():
        seconds = []
        for times in (1, 10):
            frame_of(times).to_csv(source := bench.inputs / "growth.csv", index=False)
            seconds.append(bench.now.run(source).seconds)
        yield f"ten times the {name} take {seconds[1] / seconds[0]:.1f} times as long"


def main() -> None:
    parts = {p.__name__: p for p in (m3, example, workbooks, revise, first_run, group, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--books", type=Path, help="a folder of real workbooks")
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    arguments = parser.parse_args()
    archive = subprocess.check_output(["git", "archive", arguments.commit], cwd=ROOT)
    with tempfile.TemporaryDirectory() as scratch:
        code, *folders, inputs = (Path(tempfile.mkdtemp(dir=scratch)) for _ in range(4))
        subprocess.run(["tar", "-x", "-C", code], input=archive, check=True)
        earlier, now = map(Version, (code, ROOT), folders)
        for version in (earlier, now):  # Compile the modules, as installing does, and the kernels.
            compileall.compile_dir(version.code / "autofc", quiet=1)
            version.run(EXAMPLE)
        for name in arguments.only:
            for finding in parts[name](Bench(earlier, now, inputs, arguments.books)):
                print(f"{name}: {finding}", flush=True)


if __name__ == "__main__":
    main()
