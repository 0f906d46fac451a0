"""Correlograms and stationarity tests, for choosing the ARIMA order of a series."""

from typing import Any

import pandas as pd

from autofc.api.inputs import values_of
from autofc.models.identification import correlogram_table, stationarity_table, variance_table
from autofc.stats.correlogram import default_lags
from autofc.stats.seasonality import seasonal_strength
from autofc.tabular import paragraphs


class Identification:
    """The correlogram and stationarity tests of a series, for choosing an ARIMA order.

    Parameters
    ----------
    series : pandas.Series or sequence of float
        The values, oldest first, with NaN for a gap. Apply any transformation first.
    d, D : int, default 0
        The ordinary and seasonal differences to take for the correlogram. They do not affect
        `variances` and `stationarity`, which try several values of `d` and `D`.
    season : int, optional
        Periods in a year. By default it comes from the series' dates, and is 1 without them.
    lags : int, optional
        The last lag of the correlogram. By default two years, and at least 12.

    Attributes
    ----------
    correlogram : pandas.DataFrame
        By `lag`: `acf` and Bartlett's standard error `acf_error`, `pacf` and `pacf_error`.
    variances : pandas.DataFrame
        The `variance` after each `d` and `D`. The lowest suggests how much to difference.
    stationarity : pandas.DataFrame
        For each `test`, `d` and `D`: the `lags`, `statistic` and `p_value`, and whether the
        series is `stationary` at 5%. KPSS p-values are clipped to between 0.01 and 0.10.
    seasonal_strength : float
        From 0 to 1. Over 0.64 suggests a seasonal difference.

    Examples
    --------
    An ARIMA(1,1,0) series varies least after one difference, and its PACF then ends at lag 1:

    >>> import autofc
    >>> values = autofc.Process(ar=[0.3], d=1).simulate(2000)
    >>> identification = autofc.Identification(values, d=1, lags=4)
    >>> int(identification.variances.set_index("d").variance.idxmin())
    1
    >>> identification.correlogram.query("abs(pacf) > 3 * pacf_error").lag.tolist()
    [1]
    """

    def __init__(
        self,
        series: Any,
        *,
        d: int = 0,
        D: int = 0,
        season: int | None = None,
        lags: int | None = None,
    ) -> None:
        data = values_of(series, season)
        self._values, self._season = data.values, data.season
        self._correlogram = correlogram_table(
            data.values, data.season, d, D, lags or default_lags(data.season)
        )

    @property
    def correlogram(self) -> pd.DataFrame:
        """The ACF and PACF of the differenced series by lag, with their standard errors."""
        return self._correlogram.frame()

    @property
    def variances(self) -> pd.DataFrame:
        """The variance of the series after 0 to 2 ordinary and 0 or 1 seasonal differences."""
        return variance_table(self._values, self._season).frame()

    @property
    def stationarity(self) -> pd.DataFrame:
        """ADF tests (lags by AIC, BIC and HQIC) and KPSS tests, before and after differencing."""
        return stationarity_table(self._values, self._season).frame()

    @property
    def seasonal_strength(self) -> float:
        """The share of the variance about the trend that a fixed seasonal pattern explains."""
        return seasonal_strength(self._values, self._season)

    def summary(self) -> str:
        """Return a text report of the identification.

        Returns
        -------
        str
            The variances, stationarity tests and correlogram, each with a note on reading it.
        """
        tables = (
            table(self._values, self._season) for table in (variance_table, stationarity_table)
        )
        return paragraphs(*tables, self._correlogram)
