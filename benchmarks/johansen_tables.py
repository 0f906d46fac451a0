"""Simulate the 95% critical values of Johansen's tests: python -m benchmarks.johansen_tables

This rewrites the table in the package. As in Pesaran, Shin and Smith (2000), whose values Renshaw
and Haberman print, cases 3 and 5 assume no drift beyond the terms that the model has.
"""

import json

import numpy as np

from autofc import limits
from autofc.arrays import Floats
from autofc.models.var.johansen import CRITICAL_VALUES

STEPS, BATCHES, BATCH = 1000, 100, 500
# For each case: the powers of time that are projected out, and those added to the random walks.
CASES = {1: ((), ()), 2: ((), (0,)), 3: ((0,), ()), 4: ((0,), (1,)), 5: ((0, 1), ())}


def statistics(rng: np.random.Generator) -> Floats:
    """Test × case × common trends × draw, from the eigenvalues of ∫dW·Fᵀ (∫F·Fᵀ)⁻¹ ∫F·dWᵀ."""
    shocks = rng.normal(size=(BATCH, STEPS, limits.GROUP))
    walks, times = shocks.cumsum(axis=1) - shocks, np.linspace(0, 1, STEPS)[:, None]
    found = np.empty((2, len(CASES), limits.GROUP, BATCH))
    for at, (removed, added) in enumerate(CASES.values()):
        terms = np.concatenate(
            [np.broadcast_to(times ** np.array(added), (BATCH, STEPS, len(added))), walks], axis=2
        )
        if removed:
            basis = np.linalg.qr(times ** np.array(removed))[0]
            terms = terms - basis @ (basis.T @ terms)
        turned = terms.transpose(0, 2, 1)
        # Leading blocks of this are the same product for fewer trends.
        whitened = np.linalg.solve(np.linalg.cholesky(turned @ terms), turned @ shocks)
        for size in range(1, limits.GROUP + 1):
            roots = np.linalg.svd(whitened[:, : len(added) + size, :size], compute_uv=False) ** 2
            found[:, at, size - 1] = roots.sum(axis=1), roots[:, 0]
    return found


def main() -> None:
    rng = np.random.default_rng(0)
    draws = np.concatenate([statistics(rng) for _ in range(BATCHES)], axis=-1)
    values = np.quantile(draws, 0.95, axis=-1).round(2).tolist()
    table = {
        test: dict(zip(CASES, rows, strict=True))
        for test, rows in zip(("trace", "eigenvalue"), values, strict=True)
    }
    CRITICAL_VALUES.write_text(
        json.dumps(table).replace("], ", "],\n ").replace("}, ", "},\n") + "\n"
    )


if __name__ == "__main__":
    main()
