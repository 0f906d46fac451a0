"""Tables for identifying a series' ARIMA order: correlograms, variances and unit-root tests."""

import numpy as np

from autofc.arrays import Floats
from autofc.models.transforms import difference, differencing_name
from autofc.stats.correlogram import autocorrelations, bartlett_errors, partial_autocorrelations
from autofc.stats.criteria import CRITERION_NAMES, Criterion
from autofc.stats.seasonality import STRONG_SEASON, fill_gaps, seasonal_strength
from autofc.stats.stationarity import KPSS_CRITICAL, dickey_fuller, kpss
from autofc.tabular import Table

_ADF_CRITERIA: tuple[Criterion, ...] = ("aic", "bic", "hqic")
# The tables omit any order of differencing that would leave fewer values than this.
MIN_VALUES = 4


def correlogram_table(values: Floats, season: int, d: int, D: int, lags: int) -> Table:
    differenced = difference(values, d, D, season)
    count = int(np.count_nonzero(~np.isnan(differenced)))
    correlations = autocorrelations(differenced, max(min(lags, count - 1), 0))
    columns = (
        correlations,
        bartlett_errors(correlations, count),
        partial_autocorrelations(correlations),
    )
    rows = [(lag, *row, count**-0.5) for lag, row in enumerate(np.array(columns).T.tolist(), 1)]
    title = f"Correlogram after {differencing_name(d, D)}"
    remark = "An ACF that cuts off suggests MA terms, and a PACF that does suggests AR terms."
    return Table(("lag", "acf", "acf_error", "pacf", "pacf_error"), rows, title, remark)


def variance_table(values: Floats, season: int) -> Table:
    rows = [
        (d, D, float(differenced.var(ddof=1))) for d, D, differenced in _differences(values, season)
    ]
    remark = "The least variance suggests enough differencing."
    if season > 1:
        strength = seasonal_strength(values, season)
        remark += f" Seasonal strength is {strength:.2f}; over {STRONG_SEASON} suggests D = 1."
    return Table(("d", "D", "variance"), rows, "Variance by differencing", remark)


def stationarity_table(values: Floats, season: int) -> Table:
    rows: list[tuple[object, ...]] = []
    for d, D, differenced in _differences(values, season, most=1):
        for criterion in _ADF_CRITERIA:
            test = dickey_fuller(differenced, criterion)
            name = f"ADF by {CRITERION_NAMES[criterion]}"
            rows.append(
                (name, d, D, test.lags, test.statistic, test.p_value, _yes(test.p_value < 0.05))
            )
        lags = int(3 * np.sqrt(len(differenced)) / 13)
        statistic = kpss(differenced, lags)
        p_value = float(np.interp(statistic, list(KPSS_CRITICAL.values()), list(KPSS_CRITICAL)))
        rows.append(("KPSS", d, D, lags, statistic, p_value, _yes(p_value > 0.05)))
    columns = ("test", "d", "D", "lags", "statistic", "p_value", "stationary")
    remark = "ADF assumes a unit root and KPSS none. KPSS p-values are limited to 0.01 to 0.10."
    return Table(columns, rows, "Stationarity tests, with a constant", remark)


def _differences(values: Floats, season: int, most: int = 2) -> list[tuple[int, int, Floats]]:
    pairs = [(d, D) for D in range(1 + (season > 1)) for d in range(most + 1)]
    every = [(d, D, difference(fill_gaps(values), d, D, season)) for d, D in pairs]
    return [entry for entry in every if len(entry[2]) >= MIN_VALUES]


def _yes(condition: bool) -> str:
    return "yes" if condition else "no"
