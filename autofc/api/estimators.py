"""scikit-learn estimators that wrap the same models as a batch run uses."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from autofc.api.inputs import checked_levels, columns_of
from autofc.api.predictor import LEVEL, Predictor
from autofc.api.rows import Rows, dates_of, split_dates
from autofc.arrays import Floats
from autofc.config.loading import validate_settings
from autofc.config.modelling import Modelling
from autofc.errors import ConfigError
from autofc.models.stepwise.regression import regress
from autofc.periods import SEASONS, Calendar


class StepwiseRegressor(RegressorMixin, BaseEstimator):
    """A scikit-learn linear regression that picks its columns by Ziock's forward selection.

    The forced columns are tried first, in order. Each later step adds the column that explains
    the most variance, until no column reaches `min_gain` [1]_. There is always an intercept.

    Parameters
    ----------
    forced : sequence of int, default ()
        The positions, from 0, of the columns to try first. A forced column must still reach
        `min_gain`. If it falls short, it may enter at a later step.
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


class _DefaultSeason(int):
    """Marks the default `season`, which equals 4 but is overridden by the data's dates."""


_QUARTERLY = _DefaultSeason(4)


class Forecaster(RegressorMixin, BaseEstimator):
    """The automatic forecast of one series, as a scikit-learn regressor.

    Rows are dated by the index of X, by a column of dates in X, or in `fit` by the index of y.
    Dated rows may come in any order and skip periods. Undated rows are consecutive periods.

    Parameters
    ----------
    season : {4, 12, 1}
        Periods in a year. By default it comes from the dates, and is 4 without them.
    forecast : {"blend", "best"}
        The blend of many models, or the top-ranked model alone.
    criterion : {"aicc", "aic", "bic", "hqic"}
        The information criterion that ranks and weighs the candidates.
    use_drivers : bool
        Take the columns of X as drivers. Otherwise X gives only the dates or the number of rows.
    settings : dict, optional
        Any further model settings of a config, such as ``{"transform": "log"}``.

    Attributes
    ----------
    model_ : str
        The name of the top-ranked model.
    season_ : int
        The periods in a year that were used.
    n_features_in_ : int
        The number of columns seen by `fit`.
    feature_names_in_ : numpy.ndarray of str
        The names of those columns, if they had names.

    Examples
    --------
    >>> import autofc, numpy as np, pandas as pd
    >>> X = pd.DataFrame(index=pd.period_range("2023-01", periods=36, freq="M"))
    >>> forecaster = autofc.Forecaster().fit(X[:24], 100 + 2.0 * np.arange(24))
    >>> forecaster.predict(X.loc[["2025-07", "2025-01"]]).round(6).tolist()
    [160.0, 148.0]
    """

    def __init__(
        self,
        season: int = _QUARTERLY,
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
        """Fit and rank the candidate models of a series, and return the fitted forecaster.

        Parameters
        ----------
        X : array-like
            A row for each value of `y`.
        y : array-like
            The series, with NaN where a value is missing.
        """
        given = {"forecast": self.forecast, "criterion": self.criterion, **(self.settings or {})}
        if named := given.keys() & {"drivers", "start", "end", "blank", "cumulative"}:
            raise ConfigError(f"`{named.pop()}` needs names or dates. Use `autofc.forecast`.")
        modelling, frame = validate_settings(Modelling, given), pd.DataFrame(X)
        dates, columns = split_dates(frame)
        rows = self._rows_of(dates_of(y) if dates is None else dates, len(y))
        series = rows.series_of(y)
        drivers = rows.drivers_of(columns, series.start) if self.use_drivers else {}
        self._predictor = Predictor.of(series, drivers, modelling, rows)
        validate_data(self, frame, skip_check_array=True)
        self._rows, self.season_ = rows, rows.calendar.season
        self.model_ = self._predictor.fitted.explanation.ranked[0].label
        return self

    def predict(self, X: Any) -> Floats:
        """Forecast each row's period. A row within the history gets its one-step fitted value.

        Parameters
        ----------
        X : array-like
            The rows. If they have no dates, they are the periods after those given to `fit`.

        Returns
        -------
        numpy.ndarray of shape (n_samples,)
            The point forecasts.
        """
        return self._figures(X, LEVEL)[:, 0]

    def predict_interval(self, X: Any, level: float = LEVEL) -> Floats:
        """Return each row's prediction limits. For past periods, they come from one-step errors.

        Parameters
        ----------
        X : array-like
            The rows, as `predict` takes them.
        level : float
            The level of the limits, in per cent.

        Returns
        -------
        numpy.ndarray of shape (n_samples, 2)
            The lower and the upper limit of each row.
        """
        return self._figures(X, *checked_levels(1, [level]))[:, 1:]

    def _rows_of(self, dates: pd.Index | None, count: int) -> Rows:
        frequencies = {season: frequency for frequency, season in SEASONS.items()}
        if self.season not in frequencies:
            raise ConfigError("`season` must be 1, 4 or 12.")
        if dates is None:
            return Rows.numbered(count, Calendar(frequencies[self.season], is_numbered=True))
        rows = Rows.dated(dates)
        if self.season != rows.calendar.season and not isinstance(self.season, _DefaultSeason):
            raise ConfigError(
                f"`season` is {self.season}, but the dates are {rows.calendar.frequency}. "
                "Leave `season` out, or give X and y without dates."
            )
        return rows

    def _figures(self, X: Any, level: float) -> Floats:
        check_is_fitted(self)
        dates, columns = split_dates(frame := pd.DataFrame(X))
        drivers = self._drivers_in(frame, columns) if self._predictor.drivers else {}
        return self._predictor.figures(self._rows.place(dates, len(frame)), drivers, level)

    def _drivers_in(self, frame: pd.DataFrame, columns: pd.DataFrame) -> dict[str, Floats]:
        """Pick the driver columns from X by name or, if any name is missing, by position."""
        names = list(self._predictor.drivers)
        if set(names) <= set(columns):
            return columns_of(columns[names], 0, len(frame))
        validate_data(self, frame, reset=False, skip_check_array=True)
        return columns_of(columns.set_axis(names, axis=1), 0, len(frame))
