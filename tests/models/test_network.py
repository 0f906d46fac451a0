"""The network family, against the processes that made its inputs."""

import json

import numpy as np
import pytest
import scipy

from autofc.errors import SeriesError
from autofc.models.base import model_from_record
from autofc.models.history import History
from autofc.models.network.inputs import normalise, prepare
from autofc.models.network.layers import FOLDER
from autofc.models.network.layout import LAYOUTS, PROBABILITIES
from autofc.models.network.member import Network, roughness

import network_formulas

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_season = pytest.mark.parametrize("season", [1, 4, 12])
LEVELS = np.array([0.00005, 0.001, 0.025, 0.3, 0.5, 0.7, 0.975, 0.999, 0.99995])
QUARTERS = np.array([0.85, 1.0, 0.95, 1.2])


def share_of(history):
    return Network.fit(history).share(history)


def forecast(values, season=4, leads=8):
    history = History(np.asarray(values, dtype=float), season)
    return Network.fit(history).forecast(history, leads)


def sales(season, length=40, seed=0):
    times, rng = np.arange(length), np.random.default_rng(seed)
    wave = 0.2 * np.cos(2 * np.pi * times / season)
    return 100 * np.exp(0.04 * times / season + wave + rng.normal(0, 0.02, length))


@every_season
@pytest.mark.parametrize("factor", [1e-200, 1e-50, 1e-6, 1e9, 1e50, 1e200])
@pytest.mark.parametrize("offset", [0, -110])
def test_units_do_not_matter(season, factor, offset):
    values = sales(season) + offset
    expected = forecast(values, season).quantiles(LEVELS)
    found = forecast(values * factor, season).quantiles(LEVELS) / factor
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-4)
    assert roughness(values * factor, season) == pytest.approx(roughness(values, season))


@every_season
@pytest.mark.parametrize("first", [0, 90])
def test_a_series_that_is_never_positive_is_the_mirror_of_its_positive(season, first):
    values = np.append(first, sales(season))
    positive, negative = forecast(values, season, 40), forecast(-values, season, 40)
    np.testing.assert_array_equal(negative.median(), -positive.median())
    np.testing.assert_allclose(negative.quantiles(LEVELS), -positive.quantiles(1 - LEVELS))
    assert roughness(-values, season) == roughness(values, season)


AWKWARD = {
    "constant": [5.0] * 6,
    "zeros": [0.0] * 30,
    "closed": [3.0] + [0.0] * 200,
    "one value": [0.0] * 20 + [7.0],
    "alternating": [1.0, -1.0] * 10,
    "spike": [1.0] * 10 + [1e300] + [1.0] * 3,
    "last spike": [1e-300] * 10 + [1e300],
    "collapse": [1e300] * 10 + [1e-300] * 12,
    "largest": [1.7e308, -1.7e308] * 4,
    "smallest": [5e-324, 1e-323] * 4,
    "explosive": 100.0 ** np.arange(30),
    "long gap": [1.0, 2, 3, 4, 5] + [np.nan] * 300 + [6.0],
    "every other": [4.0, np.nan] * 6 + [5.0],
}


@every_season
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_histories_give_finite_ordered_quantiles(season, name):
    quantiles = forecast(AWKWARD[name], season, 480).quantiles(LEVELS)
    assert np.isfinite(quantiles).all()
    assert (quantiles[1:] >= quantiles[:-1]).all()
    assert 0 < share_of(History(np.array(AWKWARD[name]), season)) < 1


@every_season
def test_constants_and_zeros_stay(season):
    np.testing.assert_allclose(forecast([250] * 20, season).median(), 250, rtol=1e-3)
    assert not forecast([0] * 20, season).quantiles(LEVELS).any()


@every_season
def test_a_lead_does_not_depend_on_how_many_are_asked_for(season):
    longest = forecast(sales(season), season, 480)
    for leads in (1, 8, 13, 31):
        shorter = forecast(sales(season), season, leads)
        np.testing.assert_array_equal(
            shorter.quantiles(LEVELS), longest.quantiles(LEVELS)[:, :leads]
        )
        np.testing.assert_allclose(shorter.correlation(), longest.correlation()[:leads, :leads])
        np.testing.assert_array_equal(shorter.reliance(), longest.reliance()[:leads])


def test_far_leads_keep_the_season_and_widen():
    values = sales(1, 40) * np.tile(QUARTERS, 10)
    low, median, high = forecast(values, 4, 480).quantiles(np.array([0.1, 0.5, 0.9]))
    np.testing.assert_allclose(median[-4:] / median[-4:].mean(), QUARTERS, rtol=0.08)
    assert (np.diff((high - low).reshape(-1, 4), axis=0) > 0).all()


@pytest.mark.parametrize(("season", "horizon"), [(1, 8), (4, 12), (12, 24)])
def test_reliance_fades_over_half_a_horizon(season, horizon):
    reliance = forecast(sales(season), season, 60).reliance()
    assert (reliance[:horizon] == 1).all()
    assert (np.diff(reliance[horizon - 1 : horizon * 3 // 2 + 1]) < 0).all()
    assert not reliance[horizon * 3 // 2 :].any()


def test_quantiles_pass_through_the_table_and_have_heavier_tails_than_a_normal():
    found = forecast(sales(4))
    np.testing.assert_allclose(found.quantiles(PROBABILITIES), found.table * found.unit)
    median, near, far = found.quantiles(scipy.special.ndtr([0.0, 1, 4]))
    assert (far - median > 5 * (near - median)).all()


@every_season
def test_correlation_is_positive_definite(season):
    correlation = forecast(sales(season), season, 100).correlation()
    np.testing.assert_array_equal(correlation, correlation.T)
    assert np.linalg.eigvalsh(correlation).min() > 0.005


def test_errors_of_a_random_walk_are_correlated_and_those_of_noise_hardly():
    shocks = np.random.default_rng(1).normal(0, 0.05, (20, 56))
    walk = np.mean([forecast(np.exp(row.cumsum())).correlation()[2, 3] for row in shocks])
    noise = np.mean([forecast(np.exp(row)).correlation()[2, 3] for row in shocks])
    assert walk == pytest.approx(np.sqrt(3 / 4), abs=0.15)
    assert noise < walk - 0.25


@every_season
def test_limits_hold_a_random_walk(season):
    paths = 100 * np.exp(np.random.default_rng(2).normal(0, 0.03, (1000, 44)).cumsum(axis=1))
    limits = np.array([forecast(p[:40], season, 4).quantiles(np.array([0.1, 0.9])) for p in paths])
    inside = (limits[:, 0] < paths[:, 40:]) & (paths[:, 40:] < limits[:, 1])
    assert inside.mean() == pytest.approx(0.8, abs=0.08)


def _shapes():
    times = np.arange(36)
    steady = 1000 * 1.01**times * np.tile(QUARTERS, 9)
    dip = np.ones(36)
    dip[16:20] = 0.45, 0.6, 0.8, 0.92
    return {
        "compound growth": 100 * 1.1**times,
        "run-off": 1000 * 0.9**times,
        "recovered dip": steady * dip,
        "disposal": steady * np.where(times < 24, 1, 0.55),
        "acquisition": steady * np.where(times < 24, 1, 1.8),
        "one-off": steady * np.where(times == 25, 2.5, 1),
        "seven quarters": steady[:15],
    }


@pytest.mark.parametrize("shape", _shapes())
def test_shapes_from_accounts_are_continued(shape):
    truth, rng = _shapes()[shape], np.random.default_rng(3)
    histories = truth[:-8] * rng.lognormal(0, 0.02, (300, len(truth) - 8))
    errors = [np.abs(forecast(values).median() / truth[-8:] - 1).mean() for values in histories]
    assert np.median(errors) < 0.06


@every_season
def test_gaps_hardly_move_the_forecast(season):
    whole = sales(season, 48)
    gapped = np.where(np.isin(np.arange(48), [9, 20, 21, 22, 45]), np.nan, whole)
    expected = forecast(whole, season, 4).median()
    np.testing.assert_allclose(forecast(gapped, season, 4).median(), expected, rtol=0.04)


def test_roughness_is_one_for_gaussian_noise_and_matches_scipy_otherwise():
    rng = np.random.default_rng(4)
    assert roughness(rng.normal(size=5000), 4) == pytest.approx(1, abs=0.05)
    changes = rng.standard_t(2, 50)
    spread = scipy.stats.median_abs_deviation(changes, scale="normal")
    expected = np.sqrt(np.mean((changes - np.median(changes)) ** 2)) / spread
    assert roughness(np.exp(np.append(0, changes.cumsum())), 1) == pytest.approx(expected, 1e-4)


@every_season
def test_a_shock_raises_the_share_and_the_description_says_so(season):
    calm = History(sales(season, 60), season)
    shocked = History(calm.values * np.where(np.arange(60) == 40, 3, 1), season)
    assert share_of(shocked) > share_of(calm)
    for history in (calm, shocked):
        assert f"takes {share_of(history):.0%}" in Network.fit(history).share_reason(history)


def test_a_record_names_the_weights_and_makes_the_model_again():
    model = Network.fit(History(sales(4), 4))
    assert model.record()["weights"].startswith("quarterly-")
    assert model_from_record(json.loads(json.dumps(model.record()))) == model


def test_a_record_of_other_weights_opens_but_does_not_forecast():
    model = model_from_record({"kind": "network", "weights": "quarterly-0123", "roughness": 1.1})
    assert "quarterly-0123" in model.description
    with pytest.raises(SeriesError, match="'quarterly-0123', which this release does not have"):
        model.forecast(History(sales(4), 4), 8)


@pytest.mark.parametrize("damage", [{"weights": 3}, {"roughness": None}, {"roughness": [1, 2]}])
def test_a_damaged_record_is_refused(damage):
    with pytest.raises(ValueError):
        model_from_record(Network.fit(History(sales(4), 4)).record() | damage)


def test_the_weights_are_small():
    files = list(FOLDER.iterdir())
    assert {file.stem for file in files} == {layout.name for layout in LAYOUTS.values()}
    assert sum(file.stat().st_size for file in files) < 6e6


@pytest.mark.parametrize("season", LAYOUTS)
def test_the_compiled_inputs_are_those_that_the_weights_were_trained_on(season):
    rng, layout = np.random.default_rng(season), LAYOUTS[season]
    values = rng.standard_t(3, (300, layout.window)).cumsum(axis=1) + rng.uniform(-9, 60, (300, 1))
    values[rng.random(values.shape) < rng.choice([0, 0.3], (300, 1))] = 0
    missing = rng.random(values.shape) < rng.choice([0, 0.1, 0.6], (300, 1))
    missing |= np.arange(layout.window) < rng.integers(layout.window - 5, size=(300, 1))
    missing[:, -1] = False
    windows, _ = normalise(np.where(missing, np.nan, values))
    found, expected = prepare(windows, layout), network_formulas.prepare(windows, layout)
    for compiled, formula in zip(
        (*found[:2], *found.scale), (*expected[:2], *expected.scale), strict=True
    ):
        # To the network's own single precision: a square root magnifies rounding beside zero.
        np.testing.assert_allclose(compiled, formula, rtol=1e-7, atol=1e-7)
