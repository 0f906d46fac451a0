"""Reconciling a group, and how its cost grows: python -m benchmarks.hierarchy

The data is read from the folder that AUTOFC_REFERENCE_DATA names.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from autofc.api.batch import frame_plan
from autofc.arrays import Floats
from autofc.execution.parallel import Workers
from autofc.fitting.fits import Fits
from autofc.fitting.reconciliation import reconcile
from autofc.runs.plan import Plan
from autofc.runs.stages import forecast_all
from benchmarks.accounts import FOLDER, table
from benchmarks.processes import AUTOFC, measure

HORIZON, EARLIER = 8, (0, 4, 8)  # quarters; how far before the last each test ends
THINNED = 60  # The thinned set counts one trip in so many thousand, so that many cells are sparse.
Set = tuple[str, pd.DataFrame]  # This has a column for each dimension, and then Quarter and Value.


def sets() -> Iterator[Set]:
    trips = pd.read_excel(FOLDER.parent / "files" / "tourism.xlsx", engine="calamine")
    trips = trips.assign(Quarter=pd.to_datetime(trips.Quarter).dt.to_period("Q"), Value=trips.Trips)
    trips = trips[["State", "Region", "Purpose", "Quarter", "Value"]]
    yield "Tourism", trips
    yield (
        "Tourism, thinned",
        trips.assign(Value=np.random.default_rng(0).poisson(trips.Value / THINNED)),
    )
    taxes = table("state_taxes").loc["2005Q1":"2019Q4"].dropna(axis=1)
    rows = [
        (*name.split("|"), quarter, value)
        for name in taxes
        for quarter, value in taxes[name].items()
        if "Total" not in name
    ]
    yield "State taxes", pd.DataFrame(rows, columns=["State", "Tax", "Quarter", "Value"])


def peer_mint(plan: Plan, fits: Fits, cells: list[str]) -> Floats:
    """The cells by hierarchicalforecast's MinT, on the same base forecasts and one-step errors."""
    from hierarchicalforecast.methods import MinTrace

    sums = [[total.parts.get(cell, 0) for cell in cells] for total in plan.reconciled]
    every = [fits.direct[total.name] for total in plan.reconciled] + [fits.lines[c] for c in cells]
    errors = np.array([f.unit_errors(plan.timeline) * (f.usual.errors[0] + 1e-6) for f in every])
    errors += 1e-6 * np.random.default_rng(0).normal(size=errors.shape)  # It needs some variance.
    means = MinTrace("mint_shrink").fit_predict(
        np.vstack([sums, np.eye(len(cells))]),
        np.array([fit.usual.point for fit in every]),
        y_insample=errors,
        y_hat_insample=np.zeros_like(errors),
    )["mean"]
    return np.asarray(means[-len(cells) :])


def spread_down(plan: Plan, fits: Fits, cells: list[str], points: Floats) -> Floats:
    """The points, with each sparse cell as its share of three years of its narrowest total."""
    points = points.copy()
    for at, cell in enumerate(cells):
        if np.mean((recent := plan.histories[cell].values[-12:]) == 0) >= 0.5:
            total = min(
                (t for t in plan.reconciled if cell in t.parts),
                key=lambda t: len(t.parts),
                default=None,
            )
            if total and (whole := (direct := fits.direct[total.name]).history.values[-12:].sum()):
                points[at] = direct.usual.point * recent.sum() / whole
    return points


def level_errors(data: pd.DataFrame, earlier: int) -> dict[str, float]:
    """Each method's root mean squared scaled error, as a mean within and then over the levels."""
    dimensions, last = list(data.columns[:-2]), data.Quarter.max() - earlier - HORIZON
    settings = {"dimensions": dimensions, "values": "Value", "horizon": HORIZON}
    plan = frame_plan(data[data.Quarter <= last].astype({"Quarter": str}), settings)
    fits = forecast_all(plan, Workers())
    cells, moved = list(fits.lines), reconcile(fits, plan.reconciled, plan.timeline, False)
    base, ours = (np.array([each.lines[c].usual.point for c in cells]) for each in (fits, moved))
    methods = {
        "Bottom-up": base,
        "autofc": ours,
        "hierarchicalforecast": peer_mint(plan, fits, cells),
    }
    methods["Sparse cells spread down"] = spread_down(plan, fits, cells, ours)
    named = data.assign(Name=data[dimensions].agg(" / ".join, axis=1))
    actuals = named.pivot(index="Name", columns="Quarter", values="Value").loc[cells].astype(float)
    past, later = (
        actuals.loc[:, :last].to_numpy(),
        actuals.loc[:, last + 1 : last + HORIZON].to_numpy(),
    )
    errors = defaultdict(list)
    for sums in _levels(plan, cells):
        scales = np.sqrt((((sums @ past)[:, 4:] - (sums @ past)[:, :-4]) ** 2).mean(axis=1))
        for method, points in methods.items():
            misses = np.sqrt(((sums @ (points - later)) ** 2).mean(axis=1))
            errors[method].append(np.mean(misses[scales > 0] / scales[scales > 0]))
    return {method: float(np.mean(each)) for method, each in errors.items()}


def _levels(plan: Plan, cells: list[str]) -> list[Floats]:
    """The summing matrix of each level."""
    levels = defaultdict(list)
    for total in plan.totals:
        level = tuple(key for key, _ in plan.books.lines[total.name].id.coordinates)
        levels[level].append([total.parts.get(cell, 0) for cell in cells])
    return [np.eye(len(cells)), *map(np.array, levels.values())]


def accuracy() -> None:
    for name, data in sets():
        means = pd.DataFrame([level_errors(data, earlier) for earlier in EARLIER]).mean()
        print(f"{name}: " + ", ".join(f"{m} {error:.3f}" for m, error in means.items()), flush=True)


def postings(entities: int, count: int) -> pd.DataFrame:
    """Three years of 50 accounts in 10 departments of each entity."""
    rng, days = np.random.default_rng(1), pd.date_range("2023-01-01", "2025-12-31")
    codes = rng.integers(0, 50, count)
    amounts = rng.lognormal(6, 0.4, count).round(2) * np.where(codes < 10, -5, 1)
    return pd.DataFrame(
        {
            "Date": np.sort(rng.choice(days, count)),
            "Entity": [f"Company {at}" for at in rng.integers(0, entities, count)],
            "Department": [f"Team {at}" for at in rng.integers(0, 10, count)],
            "Account": [f"{4000 + 100 * c} {'Sales' if c < 10 else 'Expenses'} {c}" for c in codes],
            "Debit": np.where(amounts > 0, amounts, np.nan),
            "Credit": np.where(amounts < 0, -amounts, np.nan),
        }
    )


def scale() -> None:
    with TemporaryDirectory() as folder:
        for entities in (1, 10):
            postings(entities, 100_000 * entities).to_csv(Path(folder, "gl.csv"), index=False)
            cost = measure([*AUTOFC, "run", "gl.csv", "--out", f"run {entities}"], cwd=folder)
            print(
                f"{500 * entities:,} cells: {cost.seconds:.0f} s, {cost.total_mb:.0f} MB",
                flush=True,
            )


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    for name in [only] if (only := parser.parse_args().only) else parts:
        parts[name]()


if __name__ == "__main__":
    main()
