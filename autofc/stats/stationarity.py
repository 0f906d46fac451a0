"""The KPSS and Dickey-Fuller tests, and how much differencing a series needs."""

from typing import Literal, NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.stats.criteria import Criterion, information_criterion
from autofc.stats.seasonality import STRONG_SEASON, fill_gaps

# Critical values for level stationarity, by significance, from table 1 of the KPSS paper.
KPSS_CRITICAL = {0.10: 0.347, 0.05: 0.463, 0.025: 0.574, 0.01: 0.739}
# A series counts as clearly stationary if its KPSS statistic is at most this. About three in four
# series of white noise pass.
STATIONARY_KPSS = 0.2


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


def differencing_by_tests(values: Floats, strength: float) -> tuple[int, int]:
    """The differencing orders (d, D): one difference, which is seasonal if the season is strong.

    A needless difference costs little accuracy, so only a clearly stationary series gets none. A
    second difference is never taken: it makes forecasts worse even where KPSS asks for it.
    """
    if strength > STRONG_SEASON:
        return 0, 1
    return int(kpss(fill_gaps(values)) > STATIONARY_KPSS), 0


class UnitRootTest(NamedTuple):
    statistic: float
    p_value: float  # small if there is no unit root
    lags: int
    critical_value: float  # at 5%


def dickey_fuller(
    values: Floats,
    criterion: Criterion = "aic",
    trend: Literal["c", "ct"] = "c",
    most: int | None = None,
) -> UnitRootTest:
    """The augmented Dickey-Fuller test, with up to `most` lags chosen by `criterion`.

    Every number of lags is scored on the same observations. The chosen regression is then refitted
    on all the observations that it can use. The test in statsmodels cannot choose lags by HQIC, so
    only MacKinnon's p-values and critical values are taken from that library.
    """
    from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp

    if most is None:
        most = int(np.ceil(12 * (len(values) / 100) ** 0.25))  # Schwert's rule
    most = min(most, (len(values) - 2 * len(trend) - 4) // 3)
    if most < 0 or not np.ptp(values) > 0:
        return UnitRootTest(np.nan, np.nan, 0, np.nan)
    values = (values - values.mean()) / values.std()
    rows = len(values) - 1 - most
    squares = np.array([_regress(values, lags, most, trend)[1] for lags in range(most + 1)])
    log_likelihoods = -rows / 2 * np.log(np.maximum(squares, 1e-300))
    sizes = np.arange(most + 1) + len(trend) + 2
    lags = int(information_criterion(criterion, log_likelihoods, sizes, rows).argmin())
    statistic = _regress(values, lags, lags, trend)[0]
    critical = mackinnoncrit(1, trend, len(values) - 1 - lags)[1]
    return UnitRootTest(statistic, float(mackinnonp(statistic, trend)), lags, float(critical))


def _regress(values: Floats, lags: int, skipped: int, trend: str) -> tuple[float, float]:
    """Fit the Dickey-Fuller regression, leaving out the first `skipped` differences.

    Returns the t ratio of the lagged level's coefficient, and the residual sum of squares.
    """
    changes = np.diff(values)
    times = np.arange(skipped, len(changes))
    columns = [values[times], *(changes[times - lag] for lag in range(1, lags + 1))]
    design = np.column_stack(
        [*columns, *((times / len(times)) ** power for power in range(len(trend)))]
    )
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ changes[times]
    squares = float(np.sum((changes[times] - design @ coefficients) ** 2))
    error = np.sqrt(squares / (len(times) - design.shape[1]) * (inverse[0] @ inverse[0]))
    return float(coefficients[0] / error) if error > 1e-12 else np.nan, squares
