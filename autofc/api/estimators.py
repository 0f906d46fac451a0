"""scikit-learn faces over the code that the batch runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from autofc.api.inputs import columns_of, values_of
from autofc.arrays import Floats
from autofc.config.loading import validate_settings
from autofc.config.modelling import Modelling
from autofc.errors import ConfigError
from autofc.fitting.fit import fit
from autofc.fitting.fitted import Request
from autofc.fitting.regressors import regressor_columns
from autofc.fitting.task import Task
from autofc.models.stepwise.regression import regress
from autofc.periods import SEASONS, Calendar
from autofc.selection.forecast import point_from
from autofc.series import Series
from autofc.timeline import Timeline


class StepwiseRegressor(RegressorMixin, BaseEstimator):
    """A scikit-learn linear regression that picks its columns by Ziock's forward selection.

    The forced columns are tried first, in order. Then the column that explains most enters,
    again and again, until none explains enough [1]_. There is always an intercept.

    Parameters
    ----------
    forced : sequence of int, default ()
        The positions, from 0, of the columns to try first. They too must pass `min_gain`; one
        that misses may still enter later.
    min_gain : float, default 0.01
        The share of the total sum of squares that a column must explain to enter.

    Attributes
    ----------
    coef_ : numpy.ndarray of shape (n_features,)
        The slope of each column, which is zero for one left out.
    intercept_ : float
        The constant of the regression.
    trace_ : pandas.DataFrame
        A row for each step: the `column` tried, whether it was `forced`, the `share` that it
        explained, and whether it `entered`.
    n_features_in_ : int
        The number of columns seen by `fit`.
    feature_names_in_ : numpy.ndarray of str
        The names of those columns, if they had names.

    References
    ----------
    .. [1] Ziock's discussion of Miller and Hickman (1973), "Time series analysis and
       forecasting", Transactions of the Society of Actuaries.

    Examples
    --------
    Of four columns, only the two that matter enter:

    >>> import numpy as np
    >>> import autofc
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> regression = autofc.StepwiseRegressor().fit(X, 5 + 3 * X[:, 0] - 2 * X[:, 2])
    >>> regression.coef_.round(2).tolist()
    [3.0, 0.0, -2.0, 0.0]
    >>> regression.predict([[1, 1, 1, 1]]).round(2).tolist()
    [6.0]
    """

    def __init__(self, forced: Sequence[int] = (), min_gain: float = 0.01) -> None:
        self.forced = forced
        self.min_gain = min_gain

    def fit(self, X: Any, y: Any) -> Self:
        """Select the columns, estimate their slopes, and return the fitted regressor.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The candidate columns, with at least two rows and no missing values.
        y : array-like of shape (n_samples,)
            The values to explain.

        Returns
        -------
        StepwiseRegressor
            This regressor, fitted.
        """
        X, y = validate_data(self, X, y, y_numeric=True, dtype=np.float64, ensure_min_samples=2)
        if not all(0 <= column < X.shape[1] for column in self.forced):
            raise ConfigError(f"`forced` must hold column positions from 0 to {X.shape[1] - 1}.")
        forced = tuple(dict.fromkeys(column + 1 for column in self.forced))
        found = regress(
            np.column_stack([y, X]).astype(float), forced, self.min_gain, most=len(y) - 2
        )
        self.coef_, self.intercept_ = found.slopes, found.intercept
        steps = [(step.lag - 1, *step[1:]) for step in found.trace]
        self.trace_ = pd.DataFrame(steps, columns=["column", "forced", "share", "entered"])
        return self

    def predict(self, X: Any) -> Floats:
        """Return the regression's prediction for each row.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The same columns as were given to `fit`, including those left out.

        Returns
        -------
        numpy.ndarray of shape (n_samples,)
            The predicted values.
        """
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=np.float64) @ self.coef_ + self.intercept_


class Forecaster(RegressorMixin, BaseEstimator):
    """The automatic forecast of one series, as a scikit-learn regressor.

    Parameters
    ----------
    season : {4, 12, 1}
        Periods in a year.
    forecast : {"blend", "best"}
        The blend of many models, or the rank-1 model alone.
    criterion : {"aicc", "aic", "bic", "hqic"}
        The information criterion that ranks and weighs the candidates.
    use_drivers : bool
        Take the columns of X as drivers. Otherwise X only counts the periods.
    settings : dict, optional
        Any further model settings of a config, such as ``{"transform": "log"}``.

    Attributes
    ----------
    model_ : str
        The name of the rank-1 model.

    Examples
    --------
    >>> import autofc, numpy as np
    >>> periods = np.arange(26).reshape(-1, 1)
    >>> forecaster = autofc.Forecaster().fit(periods[:24], 100 + 2.0 * np.arange(24))
    >>> forecaster.predict(periods[24:]).round(6).tolist()
    [148.0, 150.0]
    """

    def __init__(
        self,
        season: int = 4,
        forecast: str = "blend",
        criterion: str = "aicc",
        use_drivers: bool = False,
        settings: dict[str, Any] | None = None,
    ) -> None:
        self.season = season
        self.forecast = forecast
        self.criterion = criterion
        self.use_drivers = use_drivers
        self.settings = settings

    def fit(self, X: Any, y: Any) -> Self:
        """Search the models of a series.

        Parameters
        ----------
        X : array-like
            A row for each value of `y`.
        y : array-like
            The series, with NaN where a value is missing.
        """
        frequencies = {season: frequency for frequency, season in SEASONS.items()}
        if self.season not in frequencies:
            raise ConfigError("`season` must be 1, 4 or 12.")
        given = {"forecast": self.forecast, "criterion": self.criterion, **(self.settings or {})}
        if dated := given.keys() & {"drivers", "events", "start", "end", "blank", "cumulative"}:
            raise ConfigError(f"`{dated.pop()}` needs names or dates. Use `autofc.forecast`.")
        data, horizon = values_of(y, self.season), 2 * self.season
        periods = len(y) - data.skipped  # missing values at the end are periods too
        self._drivers = columns_of(X if self.use_drivers else None, data.skipped, periods)
        self._timeline = Timeline(Calendar(frequencies[self.season]), periods - 1, horizon, (95,))
        # Until the real future is known, candidates are screened with the drivers standing still.
        held = {name: np.full(horizon, past[-1]) for name, past in self._drivers.items()}
        settings = validate_settings(Modelling, given).resolve(self.season, 1)
        task = Task(Series(data.name, 0, data.values), replace(settings, drivers=self._with(held)))
        self._fitted = fit(Request(task), self._timeline, "run")
        self.model_ = self._fitted.explanation.ranked[0].label
        return self

    def predict(self, X: Any) -> Floats:
        """Forecast the periods that follow those given to `fit`.

        Parameters
        ----------
        X : array-like
            A row for each period to forecast.

        Returns
        -------
        numpy.ndarray
            The point forecasts.
        """
        check_is_fitted(self)
        drivers = self._with(columns_of(X if self.use_drivers else None, 0, len(X)))
        fitted, stop = self._fitted, self._timeline.origin + 1 + len(X)
        series, settings = fitted.task.series, replace(fitted.task.settings, drivers=drivers)
        columns = regressor_columns(series, settings, self._timeline.calendar, stop)
        history = replace(fitted.problem.history, regressors=columns)
        distribution = fitted.models.used.forecast(history, stop - 1 - series.last)
        point = point_from(distribution, fitted.point, fitted.bounds)
        return point[len(point) - len(X) :]

    def _with(self, future: dict[str, Floats]) -> tuple[Series, ...]:
        """The drivers, with these future values."""
        return tuple(
            Series(name, 0, np.append(past, future.get(name, [])))
            for name, past in self._drivers.items()
        )
