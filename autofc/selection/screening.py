"""Reject candidates that fit the past but forecast nonsense."""

import numpy as np

from autofc.arrays import Ints
from autofc.models.paths import Paths
from autofc.selection.candidates import Candidates
from autofc.selection.options import Outlook
from autofc.stats.normal import deviations_to_limit

# In multiples of the history's own range: far past anything that a sane forecast does.
FORECAST_REACH, LIMIT_REACH = 20, 1000


def screen(candidates: Candidates, indices: Ints, outlook: Outlook) -> Paths | None:
    """The forecasts of these candidates; or None, after rejecting those that are unusable."""
    history = candidates.history
    paths = candidates.table(indices).project(history, outlook.leads)
    medians = paths.quantiles(0.0)
    tops = paths.quantiles(deviations_to_limit(max(*outlook.levels, 95)))
    infinite = ~(np.isfinite(medians) & np.isfinite(tops)).all(axis=1)
    # Only the series' own horizon counts, so that the other series in a batch cannot matter.
    near = slice(outlook.horizon)
    reach = np.ptp(history.observed) * (1 + np.arange(1, outlook.horizon + 1) / len(history))
    wild = np.abs(medians[:, near] - history.values[-1]) > FORECAST_REACH * reach
    wild |= tops[:, near] - history.values[-1] > LIMIT_REACH * reach
    explosive = wild.any(axis=1) & ~infinite
    if not (infinite.any() or explosive.any()):
        return paths
    candidates.reject(indices[infinite], "its forecast or limits are not finite")
    candidates.reject(indices[explosive], "its forecast or limits explode")
    return None
