import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats
from statsmodels.tsa.holtwinters import SimpleExpSmoothing

import autofc
from autofc.models.arima.grid import ArimaGrid
from autofc.models.history import History
from autofc.models.normal_mixture import NormalMixture
from autofc.models.theta import Theta
from autofc.models.transforms import LOG, NONE, SQRT, Transform
from autofc.selection import blend
from autofc.selection.options import Options, Outlook
from autofc.selection.search import search

from support import GAUSSIAN, dated, one, pinned, seasonal_values, sheet_text

TRANSFORMS = (NONE, SQRT, LOG, Transform(-0.3))


def mixture(medians, relative_spreads, weights):
    centres = np.array([[t.apply(np.float64(m))] for t, m in zip(TRANSFORMS, medians, strict=True)])
    spreads = np.abs(centres[:, 0]) * relative_spreads
    return NormalMixture(TRANSFORMS, np.arange(4), centres, spreads[:, None, None], weights)


def probability_below(value, paths, weights):
    members = [
        stats.norm.cdf(t.apply(np.float64(value)), c, s)
        for t, c, s in zip(TRANSFORMS, paths.centres[:, 0], paths.spreads[:, 0], strict=True)
    ]
    return weights @ members


@settings(max_examples=100)
@given(st.integers(0, 10_000))
def test_quantiles_invert_the_mixtures_distribution(seed):
    rng = np.random.default_rng(seed)
    weights, wanted = rng.dirichlet(np.ones(4)), np.array([0.005, 0.1, 0.5, 0.9, 0.995])
    paths = mixture(10 ** rng.uniform(1, 4, 4), 10 ** rng.uniform(-3, -0.7, 4), weights)
    found = paths.quantiles(wanted)[:, 0]
    assert [probability_below(value, paths, weights) for value in found] == approx(wanted, abs=1e-5)


def test_quantiles_are_found_where_newtons_steps_would_circle():
    # Narrow members among wide ones give the distribution the S-shape that traps Newton's method.
    rng, wanted = np.random.default_rng(7), np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
    centres, spreads = rng.normal(size=(6, 4000)), 10 ** rng.uniform(-1, 1, (6, 4000))
    weights = rng.dirichlet(np.ones(6))
    paths = NormalMixture((NONE,), np.zeros(6, int), centres, spreads[:, :, None], weights)
    below = weights @ stats.norm.cdf(paths.quantiles(wanted)[:, None], centres, spreads)
    assert np.abs(below - wanted[:, None]).max() < 1e-6


def test_the_mean_is_the_integral_of_the_mixture():
    weights = np.full(4, 0.25)
    paths = mixture([90, 100, 110, 120], np.array([0.1, 0.1, 0.08, 0.02]), weights)
    expected = integrate.quad(
        lambda y: 1 - probability_below(y, paths, weights), 1e-9, 3000, limit=200
    )[0]
    assert paths.mean()[0] == approx(expected, rel=1e-4)


@given(st.integers(0, 10_000), st.integers(1, 700), st.floats(0.1, 30))
def test_thinning_keeps_the_weight_of_every_run_of_candidates(seed, count, sharpness):
    weights = np.exp(sharpness * np.random.default_rng(seed).normal(size=count))
    weights /= weights.sum()
    kept, shares = blend.thin(weights, 64)
    assert len(kept) <= 64
    assert np.abs(np.cumsum(np.bincount(kept, shares, count) - weights)).max() <= 0.5 / 64 + 1e-9
    heavy = np.flatnonzero(weights > 1 / 64)
    assert shares[np.isin(kept, heavy)] == approx(weights[heavy])


def test_weights_fall_with_the_criterion_across_families():
    grid = ArimaGrid(p=(0, 1), q=(0, 0), P=(0, 0), Q=(0, 0))
    options = Options(grid=grid, families=tuple(GAUSSIAN))
    candidates = search(History(seasonal_values(60), 4), options, Outlook(8)).ranking.candidates
    blended = blend.blend(candidates, options, Outlook(8))
    expected = np.exp(-candidates.recent_scores(blended.candidates) / 20)
    expected = expected[np.argsort(candidates.owners[blended.candidates], kind="stable")]
    assert blended.ensemble.member_weights == approx([*(0.6 * expected / expected.sum()), 0.4])
    assert {candidates.family(index) for index in blended.candidates} == {"arima", "stepwise"}
    assert set(candidates.powers[blended.candidates]) == {1, 0.5, 0}
    assert candidates.d[blended.candidates].max() == 1


def test_theta_smooths_as_statsmodels_does():
    values = (
        seasonal_values(60, season=1)
        - 1.5 * np.arange(60)
        + np.random.default_rng(1).normal(0, 4, 60)
    )
    theta = Theta.fit(History(values, 1))
    peer = SimpleExpSmoothing(values, initialization_method="estimated").fit()
    assert theta.smoothing == approx(peer.params["smoothing_level"], abs=0.01)
    assert theta.drift == approx(0.75 * np.median(np.diff(values)))
    line = theta.drift * np.arange(63)
    peer = SimpleExpSmoothing(values - line[:60], initialization_method="estimated").fit(
        theta.smoothing
    )
    assert theta.forecast(History(values, 1), 3).centres[0] == approx(
        peer.forecast(3) + line[60:], rel=1e-5
    )


@pytest.mark.parametrize("level", [100, 0])
def test_theta_adjusts_a_seasonal_series(level):
    values = (
        level + np.tile([20.0, -5, -25, 10], 10)[:38] + np.random.default_rng(0).normal(0, 0.5, 38)
    )
    result = one(values, models="theta")
    assert result.model == "Theta"
    assert result.forecast.point[:4] == approx(level + np.array([-25, 10, 20, -5]), abs=1.5)


def test_families_can_be_switched_off_and_a_pinned_model_stands_alone():
    values = seasonal_values()
    assert dict(one(values, models=["stepwise", "theta"]).blend.families) == approx(
        {"Stepwise AR": 0.6, "Theta": 0.4}
    )
    assert dict(one(values, models="arima").blend.families) == approx({"ARIMA": 1})
    alone = one(values, arima=pinned((0, 1, 1), (0, 1, 1)), transform="log")
    assert (alone.blend, alone.model) == (None, "ARIMA(0,1,1)(0,1,1)[4] on log")


def test_the_mean_of_a_log_model_lies_above_its_median():
    values, model = (
        seasonal_values(),
        {"arima": pinned((0, 1, 0), trend="none"), "transform": "log"},
    )
    variances = np.mean(np.diff(np.log(values)) ** 2) * np.arange(1, 9)
    result = one(values, point="mean", **model)
    assert result.forecast.point == approx(values[-1] * np.exp(variances / 2))
    assert result.basis == "mean, floor 0"


def test_floor_and_cap():
    falling = np.abs(np.linspace(60, 2, 30) + np.random.default_rng(0).normal(0, 3, 30))
    assert one(falling).forecast.lower.min() == 0
    assert one(falling, floor="none").forecast.lower.min() < 0
    assert one(falling - 10).forecast.lower.min() < -10
    bounded = one(falling, floor=1, cap=4).forecast
    assert (bounded.lower.min(), bounded.upper.max()) == (1, 4)
    with pytest.raises(autofc.AutofcError, match="`cap` is below `floor`"):
        one(falling, floor=5, cap=4)


def test_the_sheet_explains_the_blend(tmp_path):
    result = autofc.forecast(dated(seasonal_values()))
    blended = result["x"].blend
    for shares in (blended.families, blended.transforms, blended.differencing):
        assert sum(share for _, share in shares) == approx(1)
    assert result["x"].rank_one == approx(one(seasonal_values(), forecast="best").forecast.point)
    text = sheet_text(autofc.write(result, tmp_path)[0], "x")
    for expected in (
        "Forecast (median, floor 0)",
        "Rank 1 alone",
        "Differencing",
        blended.heaviest[1].label,
    ):
        assert expected in text


def test_the_default_meets_its_targets_on_m3_quarterly():
    from benchmarks.accuracy import ours, scores
    from benchmarks.competitions import cases

    found = cases("M3", "quarterly")
    figures = scores(ours(found, "quarterly"), found, 4).replace("%", "").split("|")
    mase, smape, msis, inside_80, inside_95 = map(float, figures)
    assert mase <= 1.04 and smape <= 8.85 and msis <= 8.65
    assert 76 <= inside_80 <= 86 and 93 <= inside_95 <= 97


def test_showing_more_candidates_does_not_move_the_forecast():
    few, many = (one(seasonal_values(48), workbook={"candidates": count}) for count in (1, 50))
    assert list(few.forecast.point) == list(many.forecast.point)
