"""Sample paths of one series, drawn from the quantiles of its forecast."""

from functools import lru_cache

import numpy as np

from autofc.arrays import Floats
from autofc.selection.forecast import TABULATED
from autofc.simulation.outcome import Outcome
from autofc.stats.normal import normal_scores
from autofc.stats.sampling import paths_from, real_paths, shocks

OWN_PAIRS = 250  # of mirrored paths
_KNOTS = normal_scores(TABULATED)


def own_paths(outcome: Outcome) -> Floats:
    """Sample paths of one series, for figures that no other series has a part in."""
    return within_bounds(drawn_paths(outcome, _own_draws(len(outcome.periods))), outcome.bounds)


@lru_cache(maxsize=16)
def _own_draws(leads: int) -> Floats:
    return shocks(np.ones(1), range(leads), OWN_PAIRS)


def drawn_paths(outcome: Outcome, draws: Floats) -> Floats:
    """The paths that these independent normal draws, as lead × pair, lead to."""
    forecast = outcome.forecast
    assert forecast
    if forecast.table is None:
        return forecast.point
    factor = np.linalg.cholesky(forecast.correlation + 1e-12 * len(draws) * np.eye(len(draws)))
    return paths_from(forecast.point, forecast.table, _KNOTS, factor @ draws)


def within_bounds(paths: Floats, bounds: tuple[float, float]) -> Floats:
    """The paths cut off at the floor and the cap, or at the point if an override has passed one."""
    if paths.ndim > 1:
        real, point = real_paths(paths), paths[0]
        if bounds[0] > -np.inf:
            np.maximum(real, np.minimum(bounds[0], point), out=real)
        if bounds[1] < np.inf:
            np.minimum(real, np.maximum(bounds[1], point), out=real)
    return paths
