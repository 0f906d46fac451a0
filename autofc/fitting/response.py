"""Keep a series' fitted models, to forecast it again when its drivers' future values change."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from autofc.arrays import Floats
from autofc.models.base import FittedModel
from autofc.models.history import History
from autofc.selection.forecast import Forecast, forecast_from, lifted, point_from
from autofc.selection.options import Point

Futures = Mapping[str, Floats]  # drivers' future values, by regressor name


@dataclass(frozen=True)
class Response:
    model: FittedModel
    history: History
    point: Point
    bounds: tuple[float, float]
    levels: tuple[float, ...]
    # The original point forecast, which assumes the drivers' future values that are in `history`.
    assumed: Floats
    # The number of periods to forecast. It is lower if the series is discontinued within the
    # horizon.
    open_leads: int
    # An adjustment to each period's median forecast. Medians of skewed forecasts do not add up, so
    # this makes a year's medians sum to about the median of the year's total.
    lift: Floats

    def forecast(self, futures: Futures) -> Forecast:
        distribution = self.model.forecast(self._history(futures), len(self.assumed))
        forecast = forecast_from(distribution, self.point, self.bounds, self.levels)
        return lifted(forecast, self.lift, self.bounds).until(self.open_leads)

    def effect(self, futures: Futures) -> Floats:
        """How far the point forecast moves if the drivers take these future values."""
        if not all(np.isfinite(values).all() for values in futures.values()):
            return np.full(len(self.assumed), np.nan)
        distribution = self.model.forecast(self._history(futures), len(self.assumed))
        point = point_from(distribution, self.point, self.bounds)
        moves = np.clip(point + self.lift, *self.bounds) - self.assumed
        return np.where(np.arange(len(moves)) < self.open_leads, moves, 0.0)

    def _history(self, futures: Futures) -> History:
        regressors, known = dict(self.history.regressors), len(self.history)
        for name in futures.keys() & regressors.keys():
            regressors[name] = np.append(regressors[name][:known], futures[name])
        return replace(self.history, regressors=regressors)
