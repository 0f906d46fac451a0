"""Monthly lines with under three years, lumps, or yearly steps."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.models.early_season import MIXES, EarlySeason
from autofc.models.history import History

from support import command, dated, write_project

PATTERN = 100 + 40 * np.sin(np.arange(48) * np.pi / 6) + 60 * (np.arange(48) % 12 == 10)


def noisy(values, seed=0, size=0.02):
    return values * np.random.default_rng(seed).normal(1, size, len(values))


def forecast(values):
    return autofc.forecast(dated(values, start="2021-01", freq="M"), 12, jobs=1)["x"]


def test_months_that_come_round_again_give_a_season():
    series = forecast(noisy(PATTERN[:18]))
    assert series.forecast.point == approx(PATTERN[18:30], rel=0.1)
    assert series.status == "ok" and "rests on only 18 months" in series.remarks


def test_a_walk_and_a_trend_are_given_no_season():
    walk = 500 + np.cumsum(np.random.default_rng(1).normal(0, 5, 20))
    assert forecast(walk).forecast.point == approx(np.full(12, walk[-1]), rel=0.025)
    trend = 100 * 1.02 ** np.arange(30)
    assert forecast(noisy(trend[:18], size=0.004)).forecast.point == approx(trend[18:], rel=0.03)


def test_a_mix_is_the_textbook_conditional_mean():
    """A level of huge variance stands in for the differencing."""
    values, times = noisy(PATTERN[:15]), np.arange(18)
    values[4] = np.nan
    step, size, _ = MIXES[6]
    gaps = np.subtract.outer(times, times)
    pattern = 0.7 * np.exp(-2 * np.sin(np.pi * gaps / 12) ** 2 / 0.36) + 0.3 * (gaps % 12 == 0)
    whole = 1e8 + np.eye(18) + step * np.minimum.outer(times, times) + size * pattern
    known = np.flatnonzero(~np.isnan(values))
    expected = whole[15:, known] @ np.linalg.solve(
        whole[np.ix_(known, known)], np.log(values[known])
    )
    history = History(values, 12)
    assert EarlySeason.fit(history).forecast(history, 3).centres[6] == approx(expected, abs=1e-5)


def test_it_is_stored_and_updated(folder):
    data = dated(noisy(PATTERN[:19]), "Sales", "2021-01", "M").to_frame()
    command("run", write_project(folder, "", data[:-1]))
    assert command("update", write_project(folder, "", data)).status == 0
    (path,) = folder.glob("outputs/*/2022-07/forecasts.csv")
    assert pd.read_csv(path).forecast[:12].tolist() == approx(PATTERN[19:31], rel=0.1)


def test_a_second_christmas_is_no_lasting_change():
    year = np.array([80] * 10 + [180, 250], float)
    series = forecast(noisy(np.tile(year, 2)))
    assert series.forecast.point.sum() == approx(year.sum(), rel=0.08) and series.status == "ok"


def test_a_line_seen_once_is_not_closed_before_it_is_due_again():
    assert forecast(331.0 * (np.arange(20) == 11)).forecast.point.tolist() == approx(
        [0, 0, 0, 331] + [0] * 8, abs=1e-6
    )


@pytest.mark.parametrize("seed", range(3))
def test_large_jobs_count_in_the_year_and_in_its_total(seed):
    rng = np.random.default_rng(seed)
    jobs = rng.uniform(50, 350, 36) + (rng.random(36) < 0.28) * rng.uniform(20e3, 50e3, 36)
    data = dated(jobs, "Jobs", "2021-01", "M").to_frame().assign(Shop=noisy(np.full(36, 20e3)))
    result = autofc.forecast(data.assign(Total=data.sum(axis=1)), 12, jobs=1)
    assert result["Jobs"].forecast.point.sum() == approx(jobs.sum() / 3, rel=0.3)


def test_a_yearly_rise_in_rent_is_no_turn():
    rent = np.repeat([2730.0, 2820, 2900, 2990, 3080], [6, 12, 12, 11, 3])
    assert forecast(rent).status == "ok"
