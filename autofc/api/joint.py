"""Several series modelled together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from autofc.api.inputs import checked_levels, values_of
from autofc.config.loading import validate_settings
from autofc.config.schema import JointSection
from autofc.errors import InputError, SeriesError
from autofc.models.var import checks
from autofc.models.var.choice import fit_joint
from autofc.selection.forecast import limit_columns
from autofc.stats.normal import interval_z_scores
from autofc.tabular import Table, paragraphs


class JointModel:
    """A vector autoregression (VAR) or error-correction model (VECM) of several series.

    The model is fitted when it is constructed. Unit-root, order and cointegration tests decide
    whatever the settings leave open, following Renshaw and Haberman [1]_.

    Parameters
    ----------
    data : pandas.DataFrame or mapping of str to sequence of float
        A column for each series, oldest first, with no gaps. Apply any transformation first.
    season : int, optional
        Periods in a year. By default it comes from the dates, and is 1 without them.
    **settings
        Keys of a config's `groups` section, which docs/config.md describes: `model` ("auto",
        "var" or "vecm"), `lags`, `max_lags`, `criterion` and `seasonal`; for a VAR,
        `differences`, `trend` and `zero`; for a VECM, `case`, `rank` and `rank_by`.

    Attributes
    ----------
    coefficients : pandas.DataFrame
        The `estimate` and `standard_error` for each `equation` and `term`.
    covariance : pandas.DataFrame
        The covariance matrix of the one-step errors.
    largest_root : float
        The modulus of the largest root, apart from imposed unit roots.
    tests : dict of str to pandas.DataFrame
        The tests that chose the model, by title.

    Raises
    ------
    AutofcError
        If the data has gaps, a setting is impossible, or the model cannot be fitted.

    References
    ----------
    .. [1] Renshaw and Haberman (2003), "Lee-Carter mortality forecasting incorporating
       bivariate time series", Cass Business School, Actuarial Research Paper 153.

    Examples
    --------
    Spending is tied to income, which is a random walk, so the tests find them cointegrated:

    >>> import numpy as np
    >>> import autofc
    >>> shocks = np.random.default_rng(0).normal(size=(120, 2))
    >>> income = shocks[:, 0].cumsum()
    >>> model = autofc.JointModel({"income": income, "spending": 0.8 * income + shocks[:, 1]})
    >>> model
    <autofc.JointModel: VECM(1) of rank 1, case 3>
    >>> list(model.forecast(4, levels=[90]))
    ['series', 'period', 'forecast', 'lower_90', 'upper_90']
    """

    def __init__(self, data: Any, *, season: int | None = None, **settings: Any) -> None:
        frame = pd.DataFrame(data)
        columns = [values_of(frame[heading], season) for heading in frame]
        if not columns or any(
            len(c.values) < len(frame) or np.isnan(c.values).any() for c in columns
        ):
            raise InputError("A joint model needs columns of numbers with no gaps.")
        self._values, self._dates = np.array([column.values for column in columns]).T, columns[0]
        options = validate_settings(JointSection, settings).options()
        try:
            self._fit = fit_joint(self._values, tuple(map(str, frame)), self._dates.season, options)
        except SeriesError as error:
            raise SeriesError(f"The joint model cannot be fitted: {error}.") from None

    def __repr__(self) -> str:
        return f"<autofc.JointModel: {self._fit.label}>"

    @property
    def coefficients(self) -> pd.DataFrame:
        """The estimate and standard error of each term of each equation."""
        return checks.coefficient_table(self._fit).frame()

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the one-step errors, labelled by series."""
        return pd.DataFrame(self._fit.system.covariance, self._fit.names, self._fit.names)

    @property
    def largest_root(self) -> float:
        """The largest modulus of any root but the imposed unit roots. Below 1 means stable."""
        return self._fit.largest_root

    @property
    def tests(self) -> dict[str, pd.DataFrame]:
        """The tables of the unit-root, order and rank tests that chose the model, by title."""
        return {table.title: table.frame() for table in self._fit.findings}

    def wald(self, zero: Mapping[str, Sequence[str]]) -> dict[str, float]:
        """Test that some coefficients are all zero, and return the Wald test's result.

        Parameters
        ----------
        zero : mapping of str to sequence of str
            The terms to test in each equation, as in ``{"claims": ["premiums", "trend"]}``. A
            series' name stands for all its lags, and "premiums(-1)" for one.

        Returns
        -------
        dict of str to float
            The chi-square `statistic`, its degrees of `freedom` and its `p_value`.
        """
        return self._fit.equations.wald(self._fit.mask(zero))._asdict()

    def granger(self, causes: Sequence[str]) -> dict[str, float]:
        """Test a VAR for Granger non-causality, and return the likelihood-ratio test's result.

        Parameters
        ----------
        causes : sequence of str
            The series whose lags are tested, as a block, in the equations of all the others.

        Returns
        -------
        dict of str to float
            The chi-square `statistic`, its degrees of `freedom` and its `p_value`. A small
            p-value says that `causes` help to forecast the other series.

        Raises
        ------
        AutofcError
            If the model is a VECM, or has no series of a given name.

        Examples
        --------
        Deliveries follow the orders of the period before:

        >>> import numpy as np
        >>> import autofc
        >>> orders, noise = np.random.default_rng(0).normal(size=(2, 200))
        >>> data = {"orders": orders[1:], "deliveries": orders[:-1] + noise[1:]}
        >>> model = autofc.JointModel(data, model="var", lags=1)
        >>> [name for name in data if model.granger([name])["p_value"] < 0.01]
        ['orders']
        """
        if self._fit.corrects_errors:
            raise SeriesError("Granger's test is for a VAR. Fit one with model='var'.")
        self._fit.mask(dict.fromkeys(causes, ()))  # raises an error for an unknown series name
        return checks.causality(self._fit, causes)._asdict()

    def serial_correlation(self, lags: int = 1) -> pd.DataFrame:
        """Test each equation's errors for serial correlation, and return a table of the results.

        Parameters
        ----------
        lags : int, default 1
            The number of lagged errors in Breusch and Godfrey's Lagrange multiplier test.

        Returns
        -------
        pandas.DataFrame
            For each `equation`, the chi-square `statistic`, degrees of `freedom` and `p_value`.
        """
        return checks.serial_table(self._fit, lags).frame()

    def forecast(self, horizon: int, levels: Sequence[float] = (80, 95)) -> pd.DataFrame:
        """Forecast every series, and return a table of forecasts and prediction intervals.

        Parameters
        ----------
        horizon : int
            The number of periods to forecast.
        levels : sequence of float, default (80, 95)
            The coverage of each prediction interval, in percent. The intervals do not allow for
            uncertainty in the estimated coefficients.

        Returns
        -------
        pandas.DataFrame
            A row for each `series` and `period`: `forecast`, `lower_80`, `upper_80` and so on.
        """
        levels = checked_levels(horizon, levels)
        system, known = self._fit.system, len(self._values)
        centres, errors = system.forecast(self._values, horizon), system.mean_square_errors(horizon)
        z_scores = interval_z_scores(levels)
        rows = [
            (
                name,
                self._dates.label(known + lead),
                centres[lead, at],
                *(centres[lead, at] + z_scores * np.sqrt(errors[lead, at, at])),
            )
            for at, name in enumerate(self._fit.names)
            for lead in range(horizon)
        ]
        return Table(["series", "period", "forecast", *limit_columns(levels)], rows).frame()

    def decomposition(self, horizon: int) -> pd.DataFrame:
        """Return the forecast error variance decomposition: each shock's share of each error.

        The shocks are made orthogonal in the order of the columns, so any variance that two shocks
        share is credited to the series in the earlier column.

        Parameters
        ----------
        horizon : int
            The number of forecast steps to decompose.

        Returns
        -------
        pandas.DataFrame
            A row for each `series` and `lead` (forecast step): the `mean_square_error`, then a
            column of shares for each series' shock. A row's shares sum to 1.
        """
        return checks.decomposition_table(self._fit, range(1, horizon + 1)).frame()

    def summary(self) -> str:
        """Return a text report of the joint model.

        Returns
        -------
        str
            The tests that chose the model, its coefficients, its causality and serial
            correlation tests, and the sources of its forecast errors.
        """
        dates = self._dates
        return paragraphs(*checks.report_tables(self._fit, dates.season, dates.usual_horizon))
