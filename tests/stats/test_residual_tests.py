import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa import stattools

from autofc.stats.correlogram import autocorrelations
from autofc.stats.residual_tests import constant_variance, normality, portmanteau
from autofc.stats.seasonality import seasonal_strength
from autofc.stats.stationarity import differencing_by_tests, kpss

from support import seasonal_values

NOISE = np.random.default_rng(0).standard_t(6, size=(3, 60))
AFTER_DIFFERENCING = np.hstack([np.full((3, 5), np.nan), NOISE])


def test_autocorrelations():
    assert autocorrelations(NOISE, 9)[1] == approx(stattools.acf(NOISE[1], nlags=9)[1:])


def test_portmanteau_tests_subtract_the_terms_and_skip_lost_residuals():
    found = portmanteau(AFTER_DIFFERENCING, np.array([0, 2, 7]), 8)
    assert list(found.lags) == [8, 8, 10]
    for row, terms in enumerate([0, 2, 7]):
        peer = acorr_ljungbox(NOISE[row], [found.lags[row]], boxpierce=True, model_df=terms)
        assert [column[row] for column in found[1:]] == approx(list(peer.iloc[0]))


def test_each_of_many_rows_is_tested_on_its_own_residuals():
    noise, terms = np.random.default_rng(1).normal(size=(11, 30)), np.arange(11)
    noise[np.arange(30) < 2 * terms[:, None]] = np.nan
    found = portmanteau(noise, terms, 5)
    for row in range(9):
        peer = acorr_ljungbox(
            noise[row, 2 * row :], [max(5, row + 3)], boxpierce=True, model_df=row
        )
        assert [column[row] for column in found[1:]] == approx(list(peer.iloc[0]))
    assert np.isnan(found.ljung_box[9:]).all()  # no more residuals than lags


def test_normality():
    assert normality(AFTER_DIFFERENCING) == approx(stats.jarque_bera(NOISE, axis=1).pvalue)


def test_constant_variance():
    peer = stattools.breakvar_heteroskedasticity_test(NOISE.T)
    assert constant_variance(AFTER_DIFFERENCING) == approx(peer[1])


@pytest.mark.parametrize("lags", [0, 3])
def test_kpss(lags):
    with warnings.catch_warnings(action="ignore"):
        assert kpss(NOISE[0].cumsum(), lags) == approx(
            stattools.kpss(NOISE[0].cumsum(), nlags=lags)[0]
        )


def test_the_tests_choose_the_evident_differencing():
    def chosen(values):
        return differencing_by_tests(values, seasonal_strength(values, 4))

    assert (chosen(NOISE[0]), chosen(np.arange(60) + NOISE[0])) == ((0, 0), (1, 0))
    assert chosen(seasonal_values(60))[1] == 1
