import numpy as np
import pytest
from pytest import approx

from autofc.stats.shocks import PROPORTIONS, SEASON_VARIANCE, expected_at, find_shocks

from support import seasonal_values


def shocks_of(values, season=4):
    return find_shocks(
        values, season, np.empty((0, len(values))), np.zeros(len(values), bool), True
    ).shocks


@pytest.mark.parametrize("season", [1, 4, 12])
def test_ordinary_series_have_no_shocks(season):
    assert (
        sum(bool(shocks_of(seasonal_values(40, seed, season), season)) for seed in range(200)) <= 2
    )


@pytest.mark.parametrize("season", [1, 4, 12])
def test_a_step_a_one_off_and_a_dip_are_told_apart(season):
    values = seasonal_values(40 if season < 12 else 60, 1, season)
    values[8] += 70
    values[17:] -= 50
    values[30:33] -= [80, 50, 30]
    found = shocks_of(values, season)
    assert [(shock.first, shock.kind) for shock in found] == [
        (8, "passing"),
        (17, "step"),
        (30, "passing"),
    ]
    assert np.concatenate([shock.effects for shock in found]) == approx(
        [70, -50, -80, -50, -30], abs=7
    )


def test_an_expected_value_is_the_kriging_estimate():
    values, times, aside = seasonal_values(16), np.arange(1, 17), np.arange(16) == 9
    walk = np.minimum.outer(times, times)
    ramps = np.maximum(times[:, None] - times + 1, 0)
    same = (times[:, None] - times) % 4 == 0
    noise, level, slope, season = PROPORTIONS[1]
    covariance = noise * np.eye(16) + level * walk + slope * ramps @ ramps.T
    covariance += same * (SEASON_VARIANCE + season * ((walk + 3) // 4)) + 1e7 * (
        1 + np.outer(times, times)
    )
    weights = np.linalg.solve(covariance[~aside][:, ~aside], covariance[~aside, 9])
    assert expected_at(values, 4, aside) == approx([weights @ values[~aside]], rel=1e-5)
