"""Reading grows linearly, and refusals are quick: python -m benchmarks.reading"""

import subprocess
import tempfile
import zipfile
from pathlib import Path
from timeit import timeit

import numpy as np
import openpyxl
import pandas as pd

from autofc.reading.files import Input
from autofc.reading.inputs import read_dataset
from autofc.reading.settings import ReadSettings
from benchmarks.competitions import long_frame, multiplied
from benchmarks.processes import AUTOFC, measure

SIZES = (10, 1000, 10_000)  # the first measures start-up, which is taken off the others


def write_inputs(count: int, folder: Path) -> dict[str, Path]:
    long = long_frame(multiplied(count), "quarterly")
    wide = long.pivot(index="period", columns="series", values="value")
    paths = {name: folder / name for name in ("long.csv", "down.csv", "across.xlsx")}
    long.to_csv(paths["long.csv"], index=False)
    wide.to_csv(paths["down.csv"])
    wide.T.to_excel(paths["across.xlsx"])
    return paths


def time_ledger(folder: Path, count: int = 1_000_000) -> None:
    """A ledger's reading against pandas', turn about in one process."""
    rng, path = np.random.default_rng(0), folder / "ledger.csv"
    days = pd.date_range("2015-01-01", "2024-12-31").strftime("%Y-%m-%d")
    accounts = [f"Account {at}" for at in range(200)]
    columns = {"Date": np.sort(rng.choice(days, count)), "Account": rng.choice(accounts, count)}
    pd.DataFrame(columns | {"Amount": rng.normal(0, 900, count).round(2)}).to_csv(path, index=False)
    ours, theirs = [], []
    for _ in range(3):
        ours.append(
            timeit(
                lambda: read_dataset([Input.of_file(path, ReadSettings(frequency="quarterly"))]),
                "gc.enable()",
                number=1,
            )
        )
        theirs.append(timeit(lambda: pd.read_csv(path), number=1))
    ratio = min(ours) / min(theirs)
    print(f"{count:,} transactions: {min(ours):.1f} s, {ratio:.1f} times as long as pandas")


def write_oversized(folder: Path) -> list[Path]:
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(folder / "far cell.xlsx")
    with (
        zipfile.ZipFile(
            folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("xl/sharedStrings.xml", "w") as part,
    ):
        for _ in range(600):
            part.write(bytes(2**20))
    (folder / "cells.csv").write_text("2019Q1,1,2,3\n" * 4_000_000)
    aliases = "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(18))
    (folder / "aliases.yaml").write_text("a0: &a0 [x, x]\n" + aliases)
    return [folder / name for name in ("far cell.xlsx", "bomb.xlsx", "cells.csv", "aliases.yaml")]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        time_ledger(folder)
        costs = [
            {
                kind: measure([*AUTOFC, "check", path])
                for kind, path in write_inputs(size, folder).items()
            }
            for size in SIZES
        ]
        for kind, base in costs[0].items():
            for size, cost in zip(SIZES[1:], costs[1:], strict=True):
                seconds = cost[kind].seconds - base.seconds
                size_mb = cost[kind].total_mb - base.total_mb
                print(
                    f"{kind:12} {size:6,} series: {seconds:5.2f} s, {size_mb:4.0f} MB over start-up"
                )
        for path in write_oversized(folder):
            refusal = measure([*AUTOFC, "check", path], status=2, stderr=subprocess.DEVNULL)
            print(f"{path.name:14} refused in {refusal.seconds:.1f} s, {refusal.total_mb:.0f} MB")


if __name__ == "__main__":
    main()
