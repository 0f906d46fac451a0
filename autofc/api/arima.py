"""One ARIMA model of your own choosing."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from autofc import plots
from autofc.api.inputs import Values, checked_levels, columns_of, values_of
from autofc.config.loading import validate_settings
from autofc.config.modelling import Modelling
from autofc.errors import ConfigError, InputError, SeriesError
from autofc.models.arima import examination
from autofc.models.arima.boxcox import BoxCoxFit, with_jacobian
from autofc.models.arima.equations import SIGN_NOTE
from autofc.models.arima.estimators import estimate
from autofc.models.arima.eventual import EventualForecast
from autofc.models.arima.fit import ArimaFit
from autofc.models.arima.grid import Estimator, Trend
from autofc.models.arima.process import Process
from autofc.models.history import History
from autofc.selection.forecast import Forecast, forecast_from, forecast_rows, limit_columns
from autofc.stats.correlogram import usual_lags
from autofc.stats.criteria import CRITERIA, information_criterion
from autofc.stats.residual_tests import portmanteau, portmanteau_lags
from autofc.tabular import Table, paragraphs


@dataclass(frozen=True)
class Arima:
    """A specification: `order` is (p, d, q) and `seasonal` is (P, D, Q).

    The other arguments mean what the config's keys of the same names do; `power` is its `lambda`.
    Here `trend="auto"` is a mean without differencing, and nothing with it.
    """

    order: tuple[int, int, int] = (0, 0, 0)
    seasonal: tuple[int, int, int] = (0, 0, 0)
    _: KW_ONLY
    season: int | None = None
    trend: Trend = "auto"
    transform: str = "none"
    power: float | None = None
    estimator: Estimator = "ml"
    ar_lags: Sequence[int] | None = None
    ma_lags: Sequence[int] | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)

    def fit(self, series: Any, drivers: Any = None) -> "FittedArima":
        """`drivers` has a column a driver, and a row for each value of the series."""
        data = values_of(series, self.season)
        arima: dict[str, Any] = dict(zip("pdqPDQ", (*self.order, *self.seasonal), strict=True))
        arima |= {key: getattr(self, key) for key in ("trend", "estimator", "ar_lags", "ma_lags")}
        given = {
            "arima": arima | {"fixed": dict(self.fixed)},
            "transform": self.transform,
            "lambda": self.power,
        }
        if any(self.seasonal) and data.season == 1:
            raise ConfigError("Seasonal terms need a season. Give `season`, or a dated series.")
        options = validate_settings(Modelling, given).resolve(data.season, 1).options
        if len(options.scales) > 1:
            raise ConfigError("One model has one `transform`. `autofc.forecast` searches several.")
        scale = options.scales[0]
        if (at := scale.transform.unusable(data.values)) is not None:
            raise SeriesError(
                f"`{scale.name}` cannot take {data.values[at]:g}, at {data.label(at)}."
            )
        history = History(
            data.values, data.season, columns_of(drivers, data.skipped, len(data.values))
        )
        order = next(options.grid.orders(scale.differencing, seasonal=True))
        try:
            return FittedArima(estimate(history, order, scale, options.grid.estimation), data)
        except SeriesError as error:
            raise SeriesError(f"The model cannot be fitted: {error}.") from None


class FittedArima:
    """Made by `Arima.fit`. Coefficients, residuals and σ² are on the transformed scale."""

    def __init__(self, fit: ArimaFit, data: Values) -> None:
        self._fit, self._data = fit, data

    def __repr__(self) -> str:
        return f"<autofc.FittedArima: {self._fit.label}>"

    @property
    def equation(self) -> str:
        return self._fit.equation

    @property
    def coefficients(self) -> pd.DataFrame:
        """By term. With an estimated λ, `given_lambda` has the errors conditional on it."""
        return self._coefficient_table().frame().set_index("term")

    @property
    def correlation(self) -> pd.DataFrame:
        """Of the estimates."""
        return examination.correlation_table(self._fit).frame().set_index("term")

    @property
    def sigma2(self) -> float:
        return self._fit.sigma**2

    @property
    def log_likelihood(self) -> float:
        """Of the transformed series, as R and statsmodels print it."""
        return float(self._fit.innovations.log_likelihoods[0])

    @property
    def criteria(self) -> dict[str, float]:
        """With the Jacobian, so that transformations compare; differencing must be the same."""
        fit = self._fit
        own = with_jacobian(fit.table, fit.innovations, fit.history)
        size, count = np.array([fit.free.sum() + 1]), fit.innovations.counts
        found = {str(c): float(information_criterion(c, own, size, count)[0]) for c in CRITERIA}
        return {"log_likelihood": float(own[0]), **found}

    @property
    def residuals(self) -> pd.Series:
        labels = map(self._data.label, range(len(self._data.values)))
        return pd.Series(self._fit.residuals, list(labels), name="residual").dropna()

    @property
    def process(self) -> Process:
        """The fitted parameters, for weights, covariances and simulation."""
        return self._fit.process

    @property
    def eventual_forecast(self) -> EventualForecast:
        """On the transformed scale, and apart from any drivers."""
        return self._fit.eventual_forecast

    def forecast(
        self, horizon: int, levels: Sequence[float] = (80, 95), drivers: Any = None
    ) -> pd.DataFrame:
        """On the original scale, with no floor. `drivers` holds their future values."""
        forecast, known = self._forecast(horizon, levels, drivers), len(self._data.values)
        rows = [
            (self._data.label(known + at), *row) for at, row in enumerate(forecast_rows(forecast))
        ]
        return Table(["period", "forecast", *limit_columns(forecast.levels)], rows).frame()

    def portmanteau(self, lags: int | None = None) -> dict[str, float]:
        """The Ljung-Box and Box-Pierce tests of the residuals."""
        fit = self._fit
        lags = lags or portmanteau_lags(len(fit.history), fit.history.season)
        found = portmanteau(fit.innovations.errors, np.array([fit.estimated_terms]), lags)
        return {name: float(column[0]) for name, column in found._asdict().items()}

    def cross_correlations(self, lags: int = 8) -> pd.DataFrame:
        """Of the differenced series with later and earlier residuals."""
        return examination.cross_correlation_table(self._fit, lags).frame()

    def overfit(self) -> pd.DataFrame:
        """Each model with one term more or fewer, against this one."""
        return examination.neighbour_table(self._fit).frame()

    def profile_likelihood(self, powers: Sequence[float] | None = None) -> pd.DataFrame:
        """The log-likelihood, Jacobian included, with the model refitted at each Box-Cox λ."""
        if self._fit.history.observed.min() <= 0:
            raise SeriesError("Box-Cox needs positive values.")
        return examination.profile_table(
            self._fit, None if powers is None else list(powers)
        ).frame()

    def summary(self) -> str:
        figures = {
            "sigma2": self.sigma2,
            **self.criteria,
            "ljung_box_p": self.portmanteau()["ljung_box_p"],
        }
        heading = f"{self._fit.label}\n{self.equation}"
        terms = self._coefficient_table()._replace(title="", remark=SIGN_NOTE)
        return paragraphs(heading, terms, Table(list(figures), [list(figures.values())]))

    def plot(self, horizon: int | None = None, drivers: Any = None, ax: Any = None) -> Any:
        """History and forecast. Returns the matplotlib axes."""
        forecast = self._forecast(horizon or self._data.usual_horizon, (80, 95), drivers)
        data = self._data
        return plots.draw_forecast(
            ax, data.name, data.values, forecast.point, forecast.bands, data.label
        )

    def plot_diagnostics(self) -> Any:
        """The residuals four ways. Returns the matplotlib figure."""
        return plots.draw_diagnostics(
            self._fit.label, self._fit.residuals, usual_lags(self._data.season)
        )

    def _coefficient_table(self) -> Table:
        if isinstance(self._fit, BoxCoxFit):
            return examination.conditional_table(self._fit)
        return Table(("term", "estimate", "standard_error"), self._fit.coefficients)

    def _forecast(self, horizon: int, levels: Sequence[float], drivers: Any) -> Forecast:
        levels = checked_levels(horizon, levels)
        history, future = self._fit.history, columns_of(drivers, 0, horizon)
        for name in history.regressors.keys() - future.keys():
            raise InputError(
                f"Driver '{name}' needs {horizon} future values. Pass them as `drivers`."
            )
        columns = {name: np.append(past, future[name]) for name, past in history.regressors.items()}
        distribution = self._fit.model.forecast(replace(history, regressors=columns), horizon)
        return forecast_from(distribution, "median", (-np.inf, np.inf), levels)
