"""How much differencing a series needs."""

import numpy as np

from autofc.arrays import Floats
from autofc.stats.seasonality import STRONG_SEASON, fill_gaps

KPSS_CRITICAL = {0.10: 0.347, 0.05: 0.463, 0.025: 0.574, 0.01: 0.739}  # their table 1, level


def kpss(values: Floats, lags: int | None = None) -> float:
    """The statistic of Kwiatkowski, Phillips, Schmidt and Shin (1992); large if not stationary."""
    count = len(values)
    lags = int(3 * np.sqrt(count) / 13) if lags is None else lags
    deviations = values - values.mean()
    long_run = deviations @ deviations
    for lag in range(1, lags + 1):  # with Bartlett's weights
        long_run += 2 * (1 - lag / (lags + 1)) * (deviations[lag:] @ deviations[:-lag])
    sums = deviations.cumsum()
    return float(sums @ sums / (count * long_run)) if long_run > 0 else 0.0


def differencing_by_tests(values: Floats, season: int, strength: float) -> tuple[int, int]:
    """The differencing orders (d, D): D by seasonal strength, then d by KPSS at 5%.

    d is at most 1: where KPSS asks for a second difference, forecasts of M3 are worse with it.
    """
    D = int(strength > STRONG_SEASON)
    values = fill_gaps(values)
    values = values[season:] - values[:-season] if D else values
    return int(kpss(values) > KPSS_CRITICAL[0.05]), D
