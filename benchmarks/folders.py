"""A folder of trial balances against the same rows in one file: python -m benchmarks.folders"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from autofc import limits
from benchmarks.processes import AUTOFC, measure

ENTITIES, MONTHS, ACCOUNTS, TURNS = 20, 60, 200, 3
READ = """\
import sys, time
from pathlib import Path
from autofc.runs.sources import read_source
start = time.perf_counter()
count = len(read_source(Path(sys.argv[1])).dataset.series)
Path(sys.argv[2]).write_text(f"{time.perf_counter() - start} {count}")
"""


def trial_balances() -> pd.DataFrame:
    """Half of the accounts run year to date, and the others are balances."""
    rng, months = np.random.default_rng(0), pd.period_range("2020-01", periods=MONTHS, freq="M")
    moves = rng.gamma(9, 100, (ENTITIES, MONTHS // 12, 12, ACCOUNTS)).cumsum(axis=2)
    moves[..., : ACCOUNTS // 2] = rng.gamma(90, 100, moves[..., : ACCOUNTS // 2].shape)
    entities, codes = (
        [f"Company {chr(65 + at)}" for at in range(ENTITIES)],
        range(1000, 1000 + ACCOUNTS),
    )
    index = pd.MultiIndex.from_product(
        [entities, months, codes], names=["Entity", "Period", "Code"]
    )
    rows = index.to_frame(index=False)
    amounts, is_debit = moves.ravel().round(2), rows.Code % 2 == 0
    names = "Account " + rows.Code.astype(str)
    return rows.assign(Account=names, Debit=amounts * is_debit, Credit=amounts * ~is_debit)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), trial_balances()
        rows.to_csv(folder / "all.csv", index=False)
        for (entity, month), part in rows.groupby(["Entity", "Period"]):
            (folder / "tb" / entity).mkdir(parents=True, exist_ok=True)
            part.iloc[:, 2:].to_csv(folder / "tb" / entity / f"TB {month}.csv", index=False)
        seconds, memory = {"all.csv": list[float](), "tb": []}, {}
        for source in [*seconds] * TURNS:
            memory[source] = measure(
                [sys.executable, "-c", READ, source, "took"], cwd=folder
            ).total_mb
            took, count = (folder / "took").read_text().split()
            assert int(count) == ENTITIES * ACCOUNTS
            seconds[source].append(float(took))
        one, many = (min(each) for each in seconds.values())
        print(
            f"One file: {one:.2f} s. {ENTITIES * MONTHS:,} files: {many / one:.2f} times as long."
        )
        print(f"Peak memory with the folder: {memory['tb']:.0f} MB")
        for at in range(limits.FILES):
            (folder / "tb" / f"{at}.csv").touch()
        start = time.perf_counter()
        refusal = subprocess.run(
            [*AUTOFC, "check", "tb"], cwd=folder, capture_output=True, text=True
        )
        print(f"Refused in {time.perf_counter() - start:.1f} s: {refusal.stderr.strip()}")


if __name__ == "__main__":
    main()
