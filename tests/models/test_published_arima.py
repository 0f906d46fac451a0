"""Exact maximum likelihood against R's arima, as printed in Shumway and Stoffer's course notes."""

import numpy as np
import pytest
import scipy
from pytest import approx

import autofc

from support import fit_arima, one, pinned

AIRLINE = (0, 1, 1)


def check(fit, coefficients, variance, log_likelihood, errors=None, within=0.001):
    assert [c.estimate for c in fit.coefficients][: len(coefficients)] == approx(
        coefficients, abs=within
    )
    assert fit.sigma**2 == approx(variance, rel=1e-3)
    assert fit.innovations.log_likelihoods[0] == approx(log_likelihood, abs=0.01)
    if errors:
        assert [c.standard_error for c in fit.coefficients] == approx(errors, rel=0.03)


def test_recruitment(reference):
    fit = fit_arima(reference("recruitment"), 12, (2, 0, 0), trend="constant")
    check(fit, [1.3512, -0.4612], 89.33, -1661.51, [0.0416, 0.0417, 4.00])
    assert fit.coefficients[2][:2] == ("mean", approx(61.86, abs=0.05))
    paths = fit.table.project(fit.history, 3)
    assert paths.centres[0] == approx([20.365, 26.080, 32.651], abs=0.02)
    assert paths.spreads[0] == approx([9.452, 15.888, 20.464], abs=0.02)


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ((0, 1, 1), ([-0.4018, -0.5569], 0.001348, 244.70, [0.0896, 0.0731])),
        ((1, 1, 1), ([0.196, -0.578, -0.564], 0.001341, 244.95, None, 0.005)),
        ((1, 1, 0), ([-0.3395, -0.5619], 0.001367, 243.74)),
    ],
)
def test_air_passengers(reference, order, expected):
    check(fit_arima(reference("air_passengers"), 12, order, AIRLINE, transform="log"), *expected)


def test_air_passengers_with_missing_values(reference):
    values = reference("air_passengers")
    values[[29, 30, 99]] = np.nan
    fit = fit_arima(values, 12, AIRLINE, AIRLINE, transform="log")
    check(fit, [-0.3896, -0.5609], 0.001339, 238.61)


@pytest.mark.parametrize(
    ("p", "q", "expected"),
    [
        (0, 2, ([0.3028, 0.2035, 0.0083], 8.919e-5, 719.96)),
        (1, 0, ([0.3467, 0.0083], 9.03e-5, 718.61)),
        (1, 2, ([0.241, 0.076, 0.162], 8.877e-5, 720.47, None, 0.005)),
    ],
)
def test_gnp_growth_is_the_same_as_drift_on_the_logs(reference, p, q, expected):
    gnp = reference("us_gnp")
    check(fit_arima(np.diff(np.log(gnp)), 4, (p, 0, q), trend="constant"), *expected)
    check(fit_arima(gnp, 4, (p, 1, q), trend="constant", transform="log"), *expected)


def test_aic_prefers_the_moving_average_for_gnp_and_bic_the_autoregression(reference):
    growth = np.diff(np.log(reference("us_gnp")))
    orders = [(0, 0, 2), (1, 0, 0), (1, 0, 2)]
    models = [one(growth, arima=pinned(order)).ranked[0] for order in orders]
    assert np.argmin([model.figure("aic") for model in models]) == 0
    assert np.argmin([model.figure("bic") for model in models]) == 1


def test_chemical_concentration(reference):
    check(fit_arima(reference("box_jenkins_a"), 1, (0, 1, 1)), [-0.6994], 0.1007, -53.51)


def ansleys_model(values, power, ma, seasonal_ma, constant):
    fixed = {"ma1": ma, "sma1": seasonal_ma, "constant": constant}
    scale = {"transform": "boxcox", "power": power} if power else {"transform": "log"}
    model = autofc.Arima((0, 1, 1), (0, 1, 1), season=12, trend="constant", fixed=fixed, **scale)
    return model.fit(values[:72])


def test_ansleys_rolling_comparison_with_fixed_parameters(reference):
    """His table 11 has 15.2 and 18.4 overall. Backcasts run to convergence give these."""
    values = reference("office_equipment")
    box_cox = ansleys_model(values, -0.212, -0.423, -0.891, 0.000663).rolling(values[72:])
    log = ansleys_model(values, 0, -0.389, -0.904, 0.00349).rolling(values[72:])
    assert box_cox.loc["all"].tolist() == pytest.approx([78, 14.6, 311], rel=0.005)
    assert log.loc["all"].tolist() == pytest.approx([78, 17.5, 446], rel=0.005)
    assert (box_cox.mae[1], box_cox.mae[12]) == pytest.approx((7.8, 28.1), abs=0.06)


def test_the_sum_of_squares_surface_is_the_dense_quadratic_form(reference):
    values = reference("office_equipment")[:72]
    fit = autofc.Arima((0, 1, 1), (0, 1, 1), season=12, transform="log").fit(values)
    table = fit.sum_of_squares("ma1", "sma1")
    changes = np.diff(np.log(values))
    changes = changes[12:] - changes[:-12]
    terms = np.convolve([1, -0.4], [1, *[0] * 11, 0.25])
    covariance = scipy.linalg.toeplitz(np.pad(np.correlate(terms, terms, "full")[13:], (0, 45)))
    assert table.loc[-0.4, 0.25] == pytest.approx(changes @ np.linalg.solve(covariance, changes))
    axes = fit.plot_sum_of_squares("ma1", "sma1")
    assert axes.lines[0].get_xydata()[0] == pytest.approx(fit.coefficients.estimate.to_numpy())
    with pytest.raises(autofc.AutofcError, match="ma1 and sma1"):
        fit.sum_of_squares("ma1", "ar1")
