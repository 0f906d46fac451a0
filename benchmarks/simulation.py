"""The cost of an edit, and of a chain of formulas: python -m benchmarks.simulation"""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

import autofc
from autofc.results.result import accounts_of
from autofc.simulation.simulation import Simulation
from autofc.store.series import Rule

LINES, SECTION = 1200, 100


def fresh_simulation(lines: int, horizon: int, **settings: Any) -> Simulation:
    """The simulation of some random walks, with none of its paths drawn yet."""
    walks = 1000 + np.random.default_rng(0).normal(0, 10, (24, lines)).cumsum(axis=0)
    periods, names = pd.period_range("2020", periods=24, freq="Q"), map("L{}".format, range(lines))
    data = pd.DataFrame(walks, periods, list(names))
    result = autofc.forecast(data, horizon, models="theta", structure="none", **settings)
    made = accounts_of(result).simulation
    assert made
    return Simulation(made.graph, made.fits, made.timeline)


def read(simulation: Simulation, names: Iterable[str]) -> None:
    """All that a run reads of these lines: limits, years, and the chance of a budget."""
    for name in names:
        simulation.forecast(name)
        simulation.chance(name, simulation.years(name)[:, 0], 1)


def time_an_edit() -> None:
    sections = {
        f"Section {first}": [f"L{at}" for at in range(first, first + SECTION)]
        for first in range(0, LINES, SECTION)
    }
    totals = [{"name": name, "add": parts} for name, parts in sections.items()]
    base = fresh_simulation(LINES, 8, totals=[*totals, {"name": "All", "add": list(sections)}])
    start = time.process_time()
    read(base, base.graph.order)  # the totals alone, so as not to flatter the ratio
    first, start = time.process_time() - start, time.process_time()
    edited = base.with_edits({"L7": (Rule(base.timeline.origin + 1, None, "percent", -5, ""),)})
    read(edited, edited.reached)
    edit = time.process_time() - start
    print(f"Simulating the totals of {LINES:,} lines: {first:.2f} s")
    print(f"An edit of one line: {1000 * edit:.0f} ms, or {edit / first:.1%} of that")


def time_a_chain(length: int) -> None:
    """Each formula reads the one before, and a total with more parts than memory keeps."""
    totals = [
        {"name": f"T{n}", "add": [f"L{at}" for at in range(n, n + SECTION)]} for n in range(length)
    ]
    texts = ["2 * [T0]", *(f"0.9 * [F{n - 1}] + [T{n}]" for n in range(1, length))]
    formulas = [{"name": f"F{n}", "formula": text} for n, text in enumerate(texts)]
    simulation = fresh_simulation(SECTION + length, 24, totals=totals, formulas=formulas)
    start = time.process_time()
    read(simulation, simulation.graph.order)
    print(f"A chain of {length}: {1000 * (time.process_time() - start) / length:.0f} ms a formula")


def main() -> None:
    time_an_edit()
    for length in (5, 20, 80):
        time_a_chain(length)


if __name__ == "__main__":
    main()
