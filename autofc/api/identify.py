"""Identification: what a series says about its own order."""

from typing import Any

import pandas as pd

from autofc.api.inputs import values_of
from autofc.models.identification import correlogram_table, stationarity_table, variance_table
from autofc.stats.correlogram import usual_lags
from autofc.stats.seasonality import seasonal_strength
from autofc.tabular import paragraphs


class Identification:
    """The correlogram is of the series after d and D differences; the rest tries each."""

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
            data.values, data.season, d, D, lags or usual_lags(data.season)
        )

    @property
    def correlogram(self) -> pd.DataFrame:
        """ACF with Bartlett's standard errors, and PACF."""
        return self._correlogram.frame()

    @property
    def variances(self) -> pd.DataFrame:
        return variance_table(self._values, self._season).frame()

    @property
    def stationarity(self) -> pd.DataFrame:
        """ADF, with lags chosen by AIC, BIC and HQIC, and KPSS."""
        return stationarity_table(self._values, self._season).frame()

    @property
    def seasonal_strength(self) -> float:
        return seasonal_strength(self._values, self._season)

    def summary(self) -> str:
        tables = (
            table(self._values, self._season) for table in (variance_table, stationarity_table)
        )
        return paragraphs(*tables, self._correlogram)
