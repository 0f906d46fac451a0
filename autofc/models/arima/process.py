"""An ARIMA process with known parameters, and the theory of its forecasts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np
from numpy.typing import ArrayLike

from autofc.arrays import Floats
from autofc.compiled import entry_kernel
from autofc.errors import SeriesError
from autofc.models.arima.eventual import EventualForecast
from autofc.models.transforms import difference
from autofc.stats.correlogram import partial_autocorrelations
from autofc.stats.normal import z_score


@dataclass(frozen=True)
class Process:
    """A seasonal ARIMA process with given parameters, and the theory of its forecasts.

    The process is φ(B)Φ(Bˢ)(w − mean) = θ(B)Θ(Bˢ)e, where w = (1 − B)^d (1 − Bˢ)^D y is the
    differenced series and e the shocks. Nothing is estimated: `Arima` does that.

    Parameters
    ----------
    ar : sequence of float, default ()
        The AR coefficients, from lag 1, with the signs of (1 − φB).
    ma : sequence of float, default ()
        The MA coefficients, from lag 1, with the signs of (1 + θB). Negate the values of a
        book that writes (1 − θB), as Box and Jenkins do.
    d : int, default 0
        The number of ordinary differences.
    seasonal_ar, seasonal_ma : sequence of float, default ()
        The coefficients at lags s, 2s, …, with the same signs as `ar` and `ma`.
    D : int, default 0
        The number of seasonal differences.
    season : int, default 1
        The seasonal lag s: periods in a year.
    mean : float, default 0
        The mean of the differenced series, which is the drift if there is one difference.
    sigma2 : float, default 1
        The variance of the shocks.

    Attributes
    ----------
    intercept : float
        The constant of the difference equation.

    Examples
    --------
    The forecasts of this AR(1) process halve their distance from the mean each period:

    >>> import autofc
    >>> process = autofc.Process(ar=[0.5], mean=10)
    >>> forecasts = process.forecast([18], horizon=3)
    >>> forecasts.tolist()
    [14.0, 12.0, 11.0]
    >>> process.psi_weights(3).tolist()
    [0.5, 0.25, 0.125]

    The next value turns out to be 16, not 14, which raises the later forecasts:

    >>> process.update(forecasts, actual=16).tolist()
    [13.0, 11.5]
    """

    ar: Sequence[float] = ()
    ma: Sequence[float] = ()
    d: int = 0
    seasonal_ar: Sequence[float] = ()
    seasonal_ma: Sequence[float] = ()
    D: int = 0
    season: int = 1
    mean: float = 0.0
    sigma2: float = 1.0

    @cached_property
    def _stationary_ar(self) -> Floats:
        return np.convolve(
            polynomial(self.ar, 1, -1), polynomial(self.seasonal_ar, self.season, -1)
        )

    @cached_property
    def _ar(self) -> Floats:
        lags = [1] * self.d + [self.season] * self.D
        return reduce(np.convolve, (polynomial([1], lag, -1) for lag in lags), self._stationary_ar)

    @cached_property
    def _ma(self) -> Floats:
        return np.convolve(polynomial(self.ma, 1, 1), polynomial(self.seasonal_ma, self.season, 1))

    @property
    def intercept(self) -> float:
        """The constant of the difference equation: the mean times φ(1)Φ(1)."""
        return float(self.mean * self._stationary_ar.sum())

    def psi_weights(self, count: int) -> Floats:
        """Return the ψ weights: the effect of a unit shock on each later value of the series.

        Parameters
        ----------
        count : int
            The number of weights.

        Returns
        -------
        numpy.ndarray of shape (count,)
            ψ₁, ψ₂, …, leaving out ψ₀ = 1.
        """
        return divide(self._ma, self._ar, count + 1)[1:]

    def pi_weights(self, count: int) -> Floats:
        """Return the π weights: the weight of each past value in the one-step forecast.

        Parameters
        ----------
        count : int
            The number of weights.

        Returns
        -------
        numpy.ndarray of shape (count,)
            π₁, π₂, …, where π₁ weighs the latest value.
        """
        return -divide(self._ar, self._ma, count + 1)[1:]

    def forecast_weights(self, lead: int, count: int) -> Floats:
        """Return the weight of each past value in the forecast for `lead` periods ahead.

        Parameters
        ----------
        lead : int
            The number of periods ahead. At 1 the result is the π weights.
        count : int
            The number of weights.

        Returns
        -------
        numpy.ndarray of shape (count,)
            The weights, starting with that of the latest value.
        """
        psi = np.append(1.0, self.psi_weights(lead - 1))
        return np.convolve(self.pi_weights(count + lead - 1), psi, "valid")

    def error_covariance(self, lead: int, other_lead: int | None = None, later: int = 0) -> float:
        """Return the covariance of two forecast errors, or the variance of one.

        Parameters
        ----------
        lead : int
            The number of periods ahead of the first forecast.
        other_lead : int, optional
            The number of periods ahead of the second forecast. By default it equals `lead`.
        later : int, default 0
            How many periods after the first forecast the second one is made.

        Returns
        -------
        float
            The covariance. With `lead` alone, it is the variance of that forecast's error.
        """
        other = lead if other_lead is None else other_lead
        psi = np.append(1.0, self.psi_weights(max(lead, other)))
        shared = range(max(1, later + 1), min(lead, later + other) + 1)
        return self.sigma2 * float(sum(psi[lead - t] * psi[later + other - t] for t in shared))

    def forecast(self, values: ArrayLike, horizon: int, shocks: ArrayLike | None = None) -> Floats:
        """Forecast from past values by the difference equation, and return the forecasts.

        Parameters
        ----------
        values : array-like
            The latest values of the series, oldest first: at least p + d + s(P + D) of them.
        horizon : int
            The number of periods to forecast.
        shocks : array-like, optional
            The latest shocks, oldest first and ending with the last value's. By default they
            are worked out from the values. Either way, earlier shocks are taken as zero.

        Returns
        -------
        numpy.ndarray of shape (horizon,)
            The forecasts for 1, 2, … periods ahead.

        Raises
        ------
        AutofcError
            If there are too few values.
        """
        known, order = np.asarray(values, float), len(self._ar) - 1
        if len(known) < order:
            raise SeriesError(f"This process needs its last {order} values, not {len(known)}.")
        if shocks is None:
            differenced = difference(known, self.d, self.D, self.season)
            shocks = conditional_shocks(self, differenced) if len(differenced) else []
        past = np.concatenate([np.zeros(len(self._ma)), np.asarray(shocks, float)])
        push = np.convolve(np.append(past, np.zeros(horizon)), self._ma)[len(past) :][:horizon]
        start = np.convolve(np.append(0.0, known), self._ar)[len(known) + 1 :][:horizon]
        push[: len(start)] -= start
        return divide(push + self.intercept, self._ar, horizon)

    def limits(self, forecasts: ArrayLike, level: float = 95) -> tuple[Floats, Floats]:
        """Return the bounds of each forecast's prediction interval, assuming normal shocks.

        Parameters
        ----------
        forecasts : array-like
            The forecasts for 1, 2, … periods ahead.
        level : float, default 95
            The coverage of the interval, in percent.

        Returns
        -------
        lower, upper : numpy.ndarray
            The bounds for each forecast.
        """
        centres = np.asarray(forecasts, float)
        variances = self.sigma2 * np.cumsum(np.append(1.0, self.psi_weights(len(centres) - 1)) ** 2)
        reach = z_score(level) * np.sqrt(variances)
        return centres - reach, centres + reach

    def update(self, forecasts: ArrayLike, actual: float) -> Floats:
        """Revise forecasts for one new value, and return those of the remaining periods.

        The forecast j periods after the new value moves by ψⱼ times the one-step error.

        Parameters
        ----------
        forecasts : array-like
            The forecasts for 1, 2, … periods ahead, made before the new value was known.
        actual : float
            The new value, observed in the period of the first forecast.

        Returns
        -------
        numpy.ndarray
            The revised forecasts, one fewer than were given.
        """
        old = np.asarray(forecasts, float)
        return old[1:] + self.psi_weights(len(old) - 1) * (actual - old[0])

    def eventual_forecast(
        self, values: ArrayLike, shocks: ArrayLike | None = None
    ) -> EventualForecast:
        """Return the curve that forecasts follow beyond the reach of the moving-average terms.

        Parameters
        ----------
        values : array-like
            The latest values of the series, as for `forecast`.
        shocks : array-like, optional
            The latest shocks, as for `forecast`.

        Returns
        -------
        EventualForecast
            The curve's `polynomial`, `seasonal`, `decay`, `oscillates` and `from_lead`, and
            its description in `words`.
        """
        forecast = partial(self.forecast, values, shocks=shocks)
        return eventual_of(self, forecast, max(self.d + self.D - (self.mean == 0), 0))

    def acf(self, lags: int) -> Floats:
        """Return the theoretical autocorrelations of the differenced series.

        Parameters
        ----------
        lags : int
            The last lag.

        Returns
        -------
        numpy.ndarray of shape (lags,)
            The autocorrelations, from lag 1.

        Raises
        ------
        AutofcError
            If the AR part is not stationary.
        """
        ar, ma = self._stationary_ar, self._ma
        if np.abs(np.roots(ar)).max(initial=0) >= 1:
            raise SeriesError("The AR part is not stationary, so it has no autocorrelations.")
        size = max(len(ar), len(ma), lags + 1)
        system = np.zeros((size, size))
        for lag, coefficient in enumerate(ar):
            np.add.at(system, (np.arange(size), np.abs(np.arange(size) - lag)), coefficient)
        crossed = np.correlate(np.pad(ma, (0, size)), divide(ma, ar, len(ma)), "valid")[:size]
        covariances = np.linalg.solve(system, crossed)
        return covariances[1 : lags + 1] / covariances[0]

    def pacf(self, lags: int) -> Floats:
        """Return the theoretical partial autocorrelations of the differenced series.

        Parameters
        ----------
        lags : int
            The last lag.

        Returns
        -------
        numpy.ndarray of shape (lags,)
            The partial autocorrelations, from lag 1.

        Raises
        ------
        AutofcError
            If the AR part is not stationary.
        """
        return partial_autocorrelations(self.acf(lags))

    def simulate(self, count: int, seed: int = 0) -> Floats:
        """Return a random series drawn from the process, with normal shocks.

        A warm-up is discarded, so that the differenced series is stationary from the start. Any
        differences are then summed from zero.

        Parameters
        ----------
        count : int
            The number of values.
        seed : int, default 0
            The seed of the random numbers. The same seed gives the same series.

        Returns
        -------
        numpy.ndarray of shape (count,)
            The values, oldest first.
        """
        slowest = min(max(np.abs(np.roots(self._stationary_ar)).max(initial=0), 0.5), 0.9999)
        warm_up = len(self._ma) + int(-20 / np.log(slowest))
        shocks = np.random.default_rng(seed).normal(0, np.sqrt(self.sigma2), warm_up + count)
        values = (
            self.mean
            + divide(np.convolve(shocks, self._ma), self._stationary_ar, len(shocks))[warm_up:]
        )
        for lag in [1] * self.d + [self.season] * self.D:
            values = divide(values, polynomial([1], lag, -1), count)
        return values


def eventual_of(
    process: Process, forecast: Callable[[int], Floats], degree: int
) -> EventualForecast:
    """Find the curve that a model's long-run forecasts follow, by fitting it to those forecasts.

    The curve is a polynomial of `degree` in the number of steps ahead, plus any seasonal pattern.
    `forecast(n)` must return the model's first n forecasts.

    Beyond the last step that the MA terms affect, filtering the forecasts by the stationary AR
    polynomial removes the components that decay to zero. The curve's terms are filtered in the same
    way, and their coefficients are then found by least squares.
    """
    ar, D, season = process._stationary_ar, process.D, process.season
    order, seasons = len(ar) - 1, season if D else 1
    from_lead = max(1, len(process._ma) - order - process.d - season * D)
    leads = np.arange(from_lead, from_lead + order + (degree + 1) * seasons + 1)
    places = np.eye(seasons)[(leads - 1) % seasons]
    contrasts = (places[:, :-1] - places[:, -1:]).T
    curves = [*(leads.astype(float) ** power for power in range(degree + 1))]
    curves += [contrast * leads**power for power in range(D) for contrast in contrasts]
    design = np.array([np.convolve(curve, ar, "valid") for curve in curves]).T
    target = np.convolve(forecast(leads[-1])[leads - 1], ar, "valid")
    solved = np.linalg.lstsq(design, target, rcond=None)[0]
    pattern = solved[degree + 1 :][: seasons - 1].tolist()
    slowest = max(np.roots(ar).tolist(), key=abs, default=0.0)
    return EventualForecast(
        polynomial=tuple(solved[: degree + 1].tolist()),
        seasonal=(*pattern, -sum(pattern)) if pattern else (),
        decay=abs(slowest),
        oscillates=abs(slowest - abs(slowest)) > 1e-9,
        from_lead=from_lead,
    )


def conditional_shocks(process: Process, differenced: Floats) -> Floats:
    """The residuals after the first p values, conditional on them and on zero earlier shocks."""
    ar = process._stationary_ar
    left = np.convolve(differenced - process.mean, ar)[len(ar) - 1 : len(differenced)]
    return divide(left, process._ma, len(left))


def polynomial(coefficients: Sequence[float], step: int, sign: int) -> Floats:
    """The coefficients, lag by lag, of 1 + sign·(c₁B^step + c₂B^(2·step) + …)."""
    terms = np.zeros(step * len(coefficients) + 1)
    terms[0], terms[step::step] = 1.0, sign * np.asarray(coefficients, float)
    return terms


def divide(numerator: Floats, denominator: Floats, count: int) -> Floats:
    """The first `count` coefficients of numerator(B) / denominator(B), for denominator[0] = 1."""
    terms = np.zeros(count)
    terms[: len(numerator)] = numerator[:count]
    _divide(terms, denominator)
    return terms


@entry_kernel
def _divide(terms: Floats, denominator: Floats) -> None:
    for at in range(len(terms)):
        for lag in range(1, min(at + 1, len(denominator))):
            terms[at] -= denominator[lag] * terms[at - lag]
