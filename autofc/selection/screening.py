"""Reject candidates that fit the past but forecast nonsense."""

import numpy as np

from autofc.arrays import Ints
from autofc.models.normal_mixture import NormalMixture
from autofc.selection.candidates import Candidates
from autofc.selection.options import Outlook
from autofc.stats.normal import z_score

# In multiples of the history's own range: far past anything that a sane forecast does.
FORECAST_REACH, LIMIT_REACH = 20, 1000


def screen(candidates: Candidates, indices: Ints, outlook: Outlook) -> list[NormalMixture] | None:
    """These candidates' forecasts, pool by pool; or None, after rejecting the unusable ones."""
    history, pools = candidates.history, candidates.by_pool(indices)
    forecasts = [pool.forecast(rows, outlook.leads) for pool, _, rows in pools]
    deviations = z_score(max(*outlook.levels, 95))
    medians = np.concatenate([forecast.member_medians() for forecast in forecasts])
    tops = np.concatenate([forecast.member_quantiles(deviations) for forecast in forecasts])
    last, near, observed = history.values[-1], slice(outlook.horizon), history.observed
    # Only the series' own horizon counts, so that the other series in a batch cannot matter.
    reach = (observed.max() - observed.min()) * (1 + np.arange(1, near.stop + 1) / len(history))
    wild = np.abs(medians[:, near] - last) > FORECAST_REACH * reach
    wild |= tops[:, near] - last > LIMIT_REACH * reach
    finite = np.isfinite(medians) & np.isfinite(tops)
    if finite.all() and not wild.any():
        return forecasts
    indices = np.concatenate([start + rows for _, start, rows in pools])
    infinite = ~finite.all(axis=1)
    explosive = wild.any(axis=1) & ~infinite
    candidates.reject(indices[infinite], "its forecast or limits are not finite")
    candidates.reject(indices[explosive], "its forecast or limits explode")
    return None
