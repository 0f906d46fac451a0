"""Fit, check and forecast a single ARIMA model whose order the user specifies."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from autofc import plots
from autofc.api.inputs import Values, checked_levels, columns_of, numbers, values_of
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
from autofc.models.arima.studies import rolling_errors, surface
from autofc.models.history import History
from autofc.selection.forecast import Forecast, forecast_from, forecast_rows, limit_columns
from autofc.stats.correlogram import default_lags
from autofc.stats.criteria import CRITERIA, information_criterion
from autofc.stats.residual_tests import portmanteau, portmanteau_lags
from autofc.tabular import Table, paragraphs


@dataclass(frozen=True)
class Arima:
    """The specification of one seasonal ARIMA model, which `fit` estimates on a series.

    The settings are those of a config's `arima` section, and are checked by `fit`. To have the
    model chosen for you, use `autofc.forecast`.

    Parameters
    ----------
    order : tuple of int, default (0, 0, 0)
        (p, d, q): the AR order, the number of differences and the MA order.
    seasonal : tuple of int, default (0, 0, 0)
        (P, D, Q): the same at the seasonal lag.
    season : int, optional
        Periods in a year. By default it comes from the series' dates, and is 1 without them.
    trend : {"auto", "none", "constant", "linear"}, default "auto"
        The deterministic part of the differenced series. "auto" fits a mean if the model has no
        differencing, and otherwise acts as "none".
    transform : {"none", "sqrt", "log", "boxcox"}, default "none"
        The transformation applied to the series before differencing.
    power : float, optional
        The λ of "boxcox", from −2 to 2; a config calls it `lambda`. By default it is estimated
        jointly with the model, between −1 and 2 [1]_.
    estimator : {"ml", "uls", "cls", "ols", "yule_walker"}, default "ml"
        Exact maximum likelihood, or unconditional or conditional least squares. "ols" and
        "yule_walker" are for a plain AR model.
    ar_lags, ma_lags : sequence of int, optional
        The only AR or MA lags to include, as in ``[2, 4]``. They set p or q.
    fixed : mapping of str to float, optional
        Coefficients to hold at given values, as in ``{"ar1": 0.6, "mean": 9, "sigma2": 0.1}``.
        The names are those of `FittedArima.coefficients`, and "sigma2".

    References
    ----------
    .. [1] Ansley, "Box-Jenkins seasonal forecasting using transformed data", University of
       Michigan, working paper 129.

    Examples
    --------
    Recover the parameters of a simulated AR(1) series:

    >>> import autofc
    >>> values = autofc.Process(ar=[0.6], mean=50).simulate(500)
    >>> fitted = autofc.Arima((1, 0, 0)).fit(values)
    >>> fitted.coefficients.estimate.round(1).to_dict()
    {'ar1': 0.6, 'mean': 50.0}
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
        """Estimate the model on a series, and return the fitted model.

        Parameters
        ----------
        series : pandas.Series or sequence of float
            The values, oldest first, with NaN for a gap. A dated Series also gives the season
            and the labels of the periods.
        drivers : pandas.DataFrame, mapping or array, optional
            Regressors: a column for each driver, and a row for each value of the series. Rows
            are matched by position, not by date.

        Returns
        -------
        FittedArima
            The estimates, with their checks and forecasts.

        Raises
        ------
        AutofcError
            If a setting is impossible, or the model cannot be fitted to these values.
        """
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
    """The estimates, residual checks and forecasts of one ARIMA model, from `Arima.fit`.

    Coefficients, residuals and σ² are on the transformed scale, and forecasts on the original
    one. MA signs are those of (1 + θB), as in R and statsmodels.

    Attributes
    ----------
    coefficients, correlation : pandas.DataFrame
        The estimates with their standard errors, and the correlations between them.
    equation : str
        The model written out with its estimates.
    sigma2, log_likelihood : float
        The variance of the shocks, and the log-likelihood of the transformed series.
    criteria : dict of str to float
        The log-likelihood and information criteria, comparable across transformations.
    residuals : pandas.Series
        The residuals, by period.
    process : Process
        The ARIMA process defined by the fitted parameters.
    eventual_forecast : EventualForecast
        The curve that the forecasts settle on.

    Examples
    --------
    A random walk with drift carries on the average change, here 2 a quarter:

    >>> import pandas as pd
    >>> import autofc
    >>> quarters = pd.period_range("2022Q1", periods=9, freq="Q")
    >>> sales = pd.Series([100, 103, 104, 107, 108, 111, 112, 115, 116], quarters)
    >>> fitted = autofc.Arima((0, 1, 0), trend="constant").fit(sales)
    >>> round(fitted.sigma2, 2)
    1.0
    >>> fitted.forecast(2, levels=[95]).round(1)
       period  forecast  lower_95  upper_95
    0  2024Q2     118.0     116.0     120.0
    1  2024Q3     120.0     117.2     122.8
    """

    def __init__(self, fit: ArimaFit, data: Values) -> None:
        self._fit, self._data = fit, data

    def __repr__(self) -> str:
        return f"<autofc.FittedArima: {self._fit.label}>"

    @property
    def equation(self) -> str:
        """The model written out as an equation, with its estimates."""
        return self._fit.equation

    @property
    def coefficients(self) -> pd.DataFrame:
        """The `estimate` and `standard_error` of each coefficient, indexed by term.

        If the Box-Cox λ was estimated, `given_lambda` has the standard errors with λ held fixed.
        """
        return self._coefficient_table().frame().set_index("term")

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlation matrix of the estimates, labelled by term."""
        return examination.correlation_table(self._fit).frame().set_index("term")

    @property
    def sigma2(self) -> float:
        """The variance of the shocks, σ², on the transformed scale."""
        return self._fit.sigma**2

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood of the transformed series, as R and statsmodels print it."""
        return float(self._fit.innovations.log_likelihoods[0])

    @property
    def criteria(self) -> dict[str, float]:
        """The `log_likelihood`, `aic`, `aicc`, `bic` and `hqic`, with the Jacobian included.

        Use them to compare models with different transformations but the same differencing.
        """
        fit = self._fit
        likelihood = with_jacobian(fit.table, fit.innovations, fit.history)
        size, count = np.array([fit.free.sum() + 1]), fit.innovations.counts
        found = {
            str(c): float(information_criterion(c, likelihood, size, count)[0]) for c in CRITERIA
        }
        return {"log_likelihood": float(likelihood[0]), **found}

    @property
    def residuals(self) -> pd.Series:
        """The residuals on the transformed scale, indexed by the periods that have one."""
        labels = map(self._data.label, range(len(self._data.values)))
        return pd.Series(self._fit.residuals, list(labels), name="residual").dropna()

    @property
    def process(self) -> Process:
        """The `Process` with the fitted parameters, for weights, covariances and simulation."""
        return self._fit.process

    @property
    def eventual_forecast(self) -> EventualForecast:
        """The curve that the forecasts settle on, on the transformed scale and without drivers."""
        return self._fit.eventual_forecast

    def forecast(
        self, horizon: int, levels: Sequence[float] = (80, 95), drivers: Any = None
    ) -> pd.DataFrame:
        """Forecast the series, and return a table of forecasts and prediction intervals.

        Both are on the original scale, with no floor at zero. The intervals take the
        coefficients and the drivers' future values as known.

        Parameters
        ----------
        horizon : int
            The number of periods to forecast.
        levels : sequence of float, default (80, 95)
            The coverage of each prediction interval, in percent.
        drivers : pandas.DataFrame, mapping or array, optional
            The future values of every driver of the model, with a row for each period forecast.

        Returns
        -------
        pandas.DataFrame
            A row for each period: `period`, `forecast`, and `lower_80`, `upper_80` and so on.
        """
        forecast, known = self._forecast(horizon, levels, drivers), len(self._data.values)
        rows = [
            (self._data.label(known + at), *row) for at, row in enumerate(forecast_rows(forecast))
        ]
        return Table(["period", "forecast", *limit_columns(forecast.levels)], rows).frame()

    def portmanteau(self, lags: int | None = None) -> dict[str, float]:
        """Test the residuals for autocorrelation, and return the Ljung-Box and Box-Pierce results.

        Parameters
        ----------
        lags : int, optional
            The number of autocorrelations to test. The default is two years' worth (10 without a
            season), but at most a fifth of the series' length. The number is raised if necessary,
            so that the tests have three degrees of freedom.

        Returns
        -------
        dict of str to float
            The `lags` used, the statistics `ljung_box` and `box_pierce`, and their p-values
            `ljung_box_p` and `box_pierce_p`. The tests are NaN if there are too few residuals.
        """
        fit = self._fit
        lags = lags or portmanteau_lags(len(fit.history), fit.history.season)
        found = portmanteau(fit.innovations.errors, np.array([fit.estimated_terms]), lags)
        return {name: float(column[0]) for name, column in found._asdict().items()}

    def cross_correlations(self, lags: int = 8) -> pd.DataFrame:
        """Return the correlations of the differenced series with later and earlier residuals.

        Parameters
        ----------
        lags : int, default 8
            The furthest lag in each direction.

        Returns
        -------
        pandas.DataFrame
            The `lag`, `correlation` and its standard `error`. A positive lag pairs each value with
            a later residual. If the model is adequate, those correlations are near zero.
        """
        return examination.cross_correlation_table(self._fit, lags).frame()

    def overfit(self) -> pd.DataFrame:
        """Refit with one AR or MA term more or fewer, and return how each model compares.

        Returns
        -------
        pandas.DataFrame
            A row for each neighbouring model that can be fitted: the `change`, the `estimate`
            and `standard_error` of the term added or dropped, the `aic_change` (negative if
            the neighbour is better) and the likelihood-ratio `p_value`.
        """
        return examination.neighbour_table(self._fit).frame()

    def profile_likelihood(self, powers: Sequence[float] | None = None) -> pd.DataFrame:
        """Refit the model at each Box-Cox λ, and return the log-likelihood that it reaches.

        Parameters
        ----------
        powers : sequence of float, optional
            The values of λ. By default −1, −0.75, …, 2, and the model's own.

        Returns
        -------
        pandas.DataFrame
            The `lambda` and its `log_likelihood`, Jacobian included. A λ that scores within 1.92
            of the peak is inside the 95% confidence interval.

        Raises
        ------
        AutofcError
            If the series has a value of zero or less.
        """
        if self._fit.history.observed.min() <= 0:
            raise SeriesError("Box-Cox needs positive values.")
        return examination.profile_table(
            self._fit, None if powers is None else list(powers)
        ).frame()

    def sum_of_squares(
        self, first: str, second: str, values: Sequence[Sequence[float]] | None = None
    ) -> pd.DataFrame:
        """Tabulate the unconditional sum of squares as two coefficients vary and the rest do not.

        Parameters
        ----------
        first, second : str
            The coefficients' names, such as "ma1" and "sma1".
        values : pair of sequences of float, optional
            The values to try for each coefficient. By default an AR or MA term runs from −0.95 to
            0.95, and any other term covers four standard errors on each side of its estimate.

        Returns
        -------
        pandas.DataFrame
            A row for each value of `first`, and a column for each of `second`. A model that is not
            stationary has NaN.
        """
        rows, columns, squares = surface(self._fit, first, second, values)
        return pd.DataFrame(squares, pd.Index(rows, name=first), pd.Index(columns, name=second))

    def plot_sum_of_squares(self, first: str, second: str, ax: Any = None) -> Any:
        """Draw the contours of `sum_of_squares`, with a cross at the estimates.

        Parameters
        ----------
        first, second : str
            The coefficients' names.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
        """
        estimates = self.coefficients.estimate
        found = surface(self._fit, first, second, None)
        return plots.draw_contours(ax, *found, {name: estimates[name] for name in (first, second)})

    def rolling(self, later: Any, drivers: Any = None) -> pd.DataFrame:
        """Measure out-of-sample accuracy by rolling-origin forecasts, without refitting the model.

        The values in `later` join the history one by one. Each time, the remaining ones are
        forecast.
        Ansley (cited under `Arima`) uses the errors of such forecasts to compare two models.

        Parameters
        ----------
        later : sequence of float
            The actuals for the periods after the history that the model was fitted to.
        drivers : pandas.DataFrame, mapping or array, optional
            The values of every driver in those periods.

        Returns
        -------
        pandas.DataFrame
            The `count` of forecasts and their `mae` and `mse`, for each number of steps ahead
            (the index, `lead`) and for "all".
        """
        actuals = numbers(later, "`later`").ravel()
        history = self._with_drivers(len(actuals), drivers)
        return rolling_errors(self._fit.model, history, actuals).frame().set_index("lead")

    def summary(self) -> str:
        """Return a text report of the fitted model.

        Returns
        -------
        str
            The model's name, equation, coefficients, σ², criteria and Ljung-Box p-value.
        """
        figures = {
            "sigma2": self.sigma2,
            **self.criteria,
            "ljung_box_p": self.portmanteau()["ljung_box_p"],
        }
        heading = f"{self._fit.label}\n{self.equation}"
        terms = self._coefficient_table()._replace(title="", remark=SIGN_NOTE)
        return paragraphs(heading, terms, Table(list(figures), [list(figures.values())]))

    def plot(self, horizon: int | None = None, drivers: Any = None, ax: Any = None) -> Any:
        """Draw the series and its forecast with 80% and 95% intervals, and return the axes.

        Parameters
        ----------
        horizon : int, optional
            The number of periods to forecast. By default two years, and at least 8 periods.
        drivers : pandas.DataFrame, mapping or array, optional
            The future values of the drivers, as for `forecast`.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        forecast = self._forecast(horizon or self._data.usual_horizon, (80, 95), drivers)
        data = self._data
        return plots.draw_forecast(
            ax, data.name, data.values, forecast.point, forecast.bands, data.label
        )

    def plot_diagnostics(self) -> Any:
        """Draw four checks of the residuals, and return the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The residuals over time, their autocorrelations, a histogram and a normal Q-Q plot.
        """
        return plots.draw_diagnostics(
            self._fit.label, self._fit.residuals, default_lags(self._data.season)
        )

    def _coefficient_table(self) -> Table:
        if isinstance(self._fit, BoxCoxFit):
            return examination.conditional_table(self._fit)
        return Table(("term", "estimate", "standard_error"), self._fit.coefficients)

    def _forecast(self, horizon: int, levels: Sequence[float], drivers: Any) -> Forecast:
        levels = checked_levels(horizon, levels)
        distribution = self._fit.model.forecast(self._with_drivers(horizon, drivers), horizon)
        return forecast_from(distribution, "median", (-np.inf, np.inf), levels)

    def _with_drivers(self, horizon: int, drivers: Any) -> History:
        history, future = self._fit.history, columns_of(drivers, 0, horizon)
        for name in history.regressors.keys() - future.keys():
            raise InputError(
                f"Driver '{name}' needs {horizon} future values. Pass them as `drivers`."
            )
        columns = {name: np.append(past, future[name]) for name, past in history.regressors.items()}
        return replace(history, regressors=columns)
