"""Differencing that the tests did not ask for must gain 20 points to be chosen.

Each contest is between a mean and a random walk, plain or seasonal, whose AICs are worked out here.
"""

import numpy as np
import pytest
from pytest import approx
from scipy import signal, stats
from statsmodels.tsa.seasonal import seasonal_decompose
from statsmodels.tsa.stattools import kpss

import autofc

from support import dated, pinned

pytestmark = pytest.mark.filterwarnings(
    "ignore:The test statistic is outside of the range", "ignore:kpss currently returns"
)

LAGS = {"d": 1, "D": 4}


def autoregression(lag, coefficient, seed):
    shocks = np.random.default_rng(seed).normal(size=80)
    return 100 + signal.lfilter([1], [1, *[0] * (lag - 1), -coefficient], shocks)


def asked_for(values):
    """The differencing that seasonal strength and KPSS give."""
    parts = seasonal_decompose(values, period=4)
    D = 1 - np.nanvar(parts.resid) / np.nanvar(parts.resid + parts.seasonal) > 0.64
    values = values[4:] - values[:-4] if D else values
    return {"d": kpss(values, nlags=int(3 * np.sqrt(len(values)) / 13))[1] < 0.05, "D": D}


def gain_of_differencing(values, lag):
    """The mean's AIC less the random walk's, over the periods that both predict."""
    mean, walk = (
        stats.norm(0, np.sqrt(np.mean(errors**2))).logpdf(errors).sum()
        for errors in (values[lag:] - values.mean(), values[lag:] - values[:-lag])
    )
    return (4 - 2 * mean) - (2 - 2 * walk)


def contest(values, key):
    """The forecast, and the rows of the mean and of the random walk without drift."""
    result = autofc.forecast(
        dated(values),
        forecast="best",
        models="arima",
        arima=pinned((0, 0, 0)) | {key: [0, 1]},
        criterion="aic",
        significance=0,
        transform="none",
        floor="none",
        outliers="ignore",
        jobs=1,
    )
    models = result.models[~result.models.model.str.contains("drift")]
    differenced = models.model.str.contains("(0,1,0)", regex=False)
    (mean,), (walk,) = models[~differenced].itertuples(), models[differenced].itertuples()
    return result.forecasts.forecast.to_numpy(), mean, walk


@pytest.mark.parametrize(
    ("key", "seed", "least", "most"),
    [
        ("d", 16, 17, 20),
        ("d", 46, 20, 23),
        ("D", 1, 17, 20),
        ("D", 10, 20, 23),
    ],
)
def test_unasked_differencing_must_gain_twenty(key, seed, least, most):
    lag = LAGS[key]
    values = autoregression(lag, 0.65, seed)
    gain = gain_of_differencing(values, lag)
    assert not any(asked_for(values).values()) and least < gain < most

    forecast, mean, walk = contest(values, key)
    assert forecast == approx(np.resize(values[-lag:] if gain > 20 else values.mean(), 8))
    assert mean.aic - walk.aic == approx(gain, abs=1e-3)
    assert (mean.handicap, walk.handicap) == (0, 20)


def test_leaving_out_a_difference_that_kpss_asks_for_is_handicapped_too():
    values = autoregression(1, 0, 0) + 0.025 * np.arange(80)
    assert asked_for(values) == {"d": True, "D": False}
    assert -20 < gain_of_differencing(values, 1) < 0

    forecast, mean, walk = contest(values, "d")
    assert forecast == approx(values[-1])
    assert (mean.handicap, walk.handicap) == (20, 0)


def test_so_is_leaving_out_the_seasonal_difference_of_a_seasonal_series():
    values = autoregression(1, 0, 0) + np.resize([4, -1, 2, -5], 80)
    assert asked_for(values) == {"d": False, "D": True}
    _, mean, walk = contest(values, "D")
    assert (mean.handicap, walk.handicap) == (20, 0)
