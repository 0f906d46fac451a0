"""Forecast theory, against textbook formulas, Miller and Hickman, and statsmodels."""

import numpy as np
import pytest
from pytest import approx
from statsmodels.tsa import stattools
from statsmodels.tsa.arima_process import ArmaProcess

from autofc import Arima, Identification, Process
from autofc.models.arima.stability import from_partials, largest_partial, to_partials
from autofc.stats.stationarity import dickey_fuller

from support import seasonal_values

AIRLINE = Process(ar=[0.5], ma=[-0.4], d=1, seasonal_ma=[-0.6], D=1, season=4, sigma2=2.0)


def test_the_chapters_autoregression():
    process = Process(ar=[0.6], mean=9, sigma2=0.1)
    forecasts = process.forecast([8.9], 4)
    assert forecasts == approx([8.94, 8.964, 8.9784, 8.98704])
    assert np.array(process.limits(forecasts))[:, :2].T.ravel() == approx(
        [8.320, 9.560, 8.241, 9.687], abs=5e-4
    )
    assert process.update(forecasts, 8.8) == approx([8.88, 8.928, 8.9568])


def test_weights_of_the_arma_1_1_and_variance_of_the_ima_1_1():
    phi, theta, powers = 0.8, 0.3, np.arange(6)
    process = Process(ar=[phi], ma=[-theta])
    assert process.psi_weights(6) == approx(phi**powers * (phi - theta))
    assert process.pi_weights(6) == approx(theta**powers * (phi - theta))
    assert process.forecast_weights(2, 6) == approx(phi * (phi - theta) * theta**powers)
    smoothing = Process(ma=[-theta], d=1, sigma2=2)
    assert smoothing.error_covariance(5) == approx(2 * (1 + 4 * (1 - theta) ** 2))


def test_miller_and_hickmans_double_smoothing():
    process, last = Process(ma=[-0.62, 0.28], d=2), ([2.136, 2.177], [-0.0031, -0.0083])
    assert process.forecast(last[0], 4, last[1]) == approx([2.222, 2.265, 2.308, 2.351], abs=0.001)
    assert process.psi_weights(3) == approx([1.38, 2.04, 2.70])
    eventual = process.eventual_forecast(*last)
    assert eventual.polynomial == approx((2.179, 0.043), abs=0.001)
    assert "a straight line" in eventual.words


def test_weights_updating_and_the_exact_filter_all_give_one_forecast():
    values = AIRLINE.simulate(300, seed=1)
    forecasts = AIRLINE.forecast(values[:-1], 6)
    assert AIRLINE.forecast_weights(3, 299) @ values[-2::-1] == approx(forecasts[2])
    assert AIRLINE.update(forecasts, values[-1]) == approx(AIRLINE.forecast(values, 5))
    fixed = {"ar1": 0.5, "ma1": -0.4, "sma1": -0.6, "sigma2": 2.0}
    exact = Arima((1, 1, 1), (0, 1, 1), season=4, fixed=fixed).fit(values[:-1]).forecast(6)
    assert exact.forecast.to_numpy() == approx(forecasts)
    assert exact.upper_95.to_numpy() == approx(AIRLINE.limits(forecasts)[1])


@pytest.mark.parametrize(
    ("lead", "other", "later"), [(2, 5, 0), (4, 4, 1), (3, 1, 2), (2, 4, -1), (2, 3, 2)]
)
def test_error_covariances_match_simulation(lead, other, later):
    process = Process(ar=[0.7], ma=[0.3], sigma2=2)
    values = process.simulate(200_000, seed=2)

    def errors(ahead):  # by origin
        forecasts = np.convolve(values, process.forecast_weights(ahead, 30))[: len(values)]
        return np.roll(values, -ahead) - forecasts

    found = np.mean((errors(lead) * np.roll(errors(other), -later))[50:-50])
    assert process.error_covariance(lead, other, later) == approx(found, abs=0.06)


def test_theoretical_correlograms():
    peer = ArmaProcess([1, -0.5], np.convolve([1, -0.4], [1, 0, 0, 0, -0.6]))
    assert AIRLINE.acf(9) == approx(peer.acf(10)[1:])
    assert AIRLINE.pacf(9) == approx(peer.pacf(10)[1:])


def test_simulation_is_seeded():
    assert (
        list(AIRLINE.simulate(9, 1)) == list(AIRLINE.simulate(9, 1)) != list(AIRLINE.simulate(9, 2))
    )


def test_the_eventual_forecast_is_where_distant_forecasts_lie():
    fitted = Arima((1, 0, 1), (0, 1, 1), season=4, trend="constant", fixed={"ar1": 0.5}).fit(
        seasonal_values(60)
    )
    eventual, leads = fitted.eventual_forecast, np.arange(57, 61)
    curve = np.polyval(eventual.polynomial[::-1], leads) + eventual.seasonal
    assert curve == approx(fitted.forecast(60).forecast.to_numpy()[-4:])
    assert (eventual.decay, sum(eventual.seasonal)) == approx((0.5, 0), abs=1e-9)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_recruitment_correlogram(reference):
    values = reference("recruitment")
    table = Identification(values, lags=10).correlogram
    assert list(table.acf[:3]) == approx([0.92, 0.78, 0.63], abs=0.005)
    assert list(table.pacf[:3]) == approx([0.92, -0.44, -0.05], abs=0.005)
    correlations, limits = stattools.acf(values, nlags=10, alpha=0.05)[:2]
    assert table.acf_error.to_numpy() == approx((limits[1:, 1] - correlations[1:]) / 1.959964)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_dickey_fuller(reference, trend):
    values = np.log(reference("us_gnp"))
    for criterion in ("aic", "bic"):
        peer = stattools.adfuller(values, regression=trend, autolag=criterion)
        assert dickey_fuller(values, criterion, trend) == approx((*peer[:3], peer[4]["5%"]))
    lags = [dickey_fuller(values, criterion, trend).lags for criterion in ("bic", "hqic", "aic")]
    assert lags == sorted(lags)


def test_identification_points_to_the_right_differencing():
    found = Identification(Process(d=1).simulate(200))
    assert found.variances.set_index("d").variance.idxmin() == 1
    assert list(found.stationarity.groupby("d").stationary.agg(set)) == [{"no"}, {"yes"}]
    assert Identification(seasonal_values(), season=4).seasonal_strength > 0.9


def test_an_underfitted_model_is_shown_up():
    values = Process(ar=[0.6, -0.5]).simulate(300)
    small, right = (Arima((p, 0, 0)).fit(values) for p in (1, 2))
    check = small.overfit().set_index("change")
    assert check.aic_change["Add ar2"] == approx(right.criteria["aic"] - small.criteria["aic"])
    assert check.p_value["Add ar2"] < 0.001 < right.overfit().set_index("change").p_value["Add ar3"]
    crossed = small.cross_correlations(3).set_index("lag").correlation
    assert crossed[2] == approx(stattools.ccf(small.residuals, values, adjusted=False)[2])
    assert abs(crossed[2]) > 0.3 > 0.12 > abs(right.cross_correlations(3).correlation.iloc[-2])


def test_partials_tell_stability_as_the_roots_do():
    rng, verdicts = np.random.default_rng(0), set()
    for size in rng.integers(1, 8, 300):
        coefficients = rng.normal(0, 0.45, size) * (rng.random(size) < 0.8)
        stable = np.abs(np.roots([1, *coefficients])).max() < 1
        assert (largest_partial(coefficients) < 1) == stable
        if stable:
            assert from_partials(to_partials(coefficients)) == pytest.approx(coefficients)
        verdicts.add(stable)
    assert verdicts == {True, False}
