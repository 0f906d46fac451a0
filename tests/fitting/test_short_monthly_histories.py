"""Monthly lines with under three years, lumps, or yearly steps."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.models.early_season import MIXES, EarlySeason
from autofc.models.history import History
from autofc.selection.centring import lift_to_centre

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


def books(young, months=48):
    """Two old shops and a young one, with their total and an unrelated line."""
    lines = {"North": noisy(9 * PATTERN[:months], 1), "South": noisy(5 * PATTERN[:months], 2)}
    lines |= {"Young": np.append(np.full(months - young, np.nan), noisy(PATTERN[-young:], 3))}
    return pd.concat([dated(v, name, "2021-01", "M") for name, v in lines.items()], axis=1)


def test_a_young_line_borrows_the_season_of_its_section_and_says_so():
    young = autofc.forecast(books(7), 12, jobs=1, totals={"name": "Shops", "add": "*"})["Young"]
    assert young.forecast.point == approx(PATTERN[:12], rel=0.08)
    assert "borrows the yearly pattern of 'Shops'" in young.remarks


def test_unrelated_series_lend_nothing():
    together, alone = (autofc.forecast(x, 12, jobs=1)["Young"] for x in (books(7), books(7).Young))
    assert together.forecast.point.tolist() == alone.forecast.point.tolist()


@pytest.mark.parametrize("shift, is_borrowed", [(0, True), (5, False)])
def test_the_budgets_phasing_is_borrowed_only_if_the_months_bear_it_out(shift, is_borrowed):
    sales = dated(noisy(PATTERN[:9]), "Sales", "2021-01", "M")
    budget = dated(1.3 * np.roll(PATTERN[:12], shift), "Sales", "2021-01", "M")
    series = autofc.forecast(sales, 12, jobs=1, budget=budget)["Sales"]
    assert ("pattern of its budget" in series.remarks) == is_borrowed
    assert (series.forecast.point[:3] == approx(PATTERN[9:12], rel=0.08)) == is_borrowed


def test_an_update_keeps_what_was_borrowed(folder):
    config = write_project(folder, "totals: {name: Shops, add: '*'}", books(7))
    first = autofc.run(config, jobs=1)
    autofc.write(first, "run")
    again = autofc.run(config, jobs=1, previous="run", update=True)
    assert again["Young"].forecast.point == approx(first["Young"].forecast.point)


def test_a_quiet_line_with_a_budget_ahead_is_not_closed():
    values = dated(np.append(noisy(np.full(24, 100.0)), np.zeros(7)), "Training", "2021-01", "M")
    budget = dated(np.full(12, 100.0), "Training", "2023-01", "M")
    assert not autofc.forecast(values, 5, jobs=1)["Training"].forecast.point.any()
    point = autofc.forecast(values, 5, jobs=1, budget=budget)["Training"].forecast.point
    assert point == approx(np.full(5, 75.0), rel=0.03)


def test_a_year_of_skewed_months_is_central():
    lines = np.exp(np.random.default_rng(0).normal(0, 1, (48, 20)))
    frame = pd.DataFrame(lines, pd.period_range("2020-01", periods=48, freq="M")).add_prefix("s")
    middle = np.median(np.exp(np.random.default_rng(1).normal(0, 1, (9999, 12))).sum(axis=1))
    central, medians = (
        autofc.forecast(frame, 12, jobs=1, **point).forecasts.forecast.sum() / 20
        for point in ({}, {"point": "median"})
    )
    assert central == approx(middle, rel=0.15) and medians < 0.75 * middle


@pytest.mark.parametrize("rho", [0.0, 0.5, 0.999])
def test_the_lift_gives_the_median_of_the_simulated_sum(rho):
    correlation = rho + (1 - rho) * np.eye(12)
    scores = np.random.default_rng(0).multivariate_normal(np.zeros(12), correlation, 200_000)
    deciles = np.tile(np.exp(0.6 * np.array([[-1.28155], [0], [1.28155]])), 12)
    lifted = 12 + lift_to_centre(deciles, lambda: correlation, 12).sum()
    assert np.mean(np.exp(0.6 * scores).sum(axis=1) < lifted) == approx(0.5, abs=0.08)
    assert rho or lifted == approx(np.median(np.exp(0.6 * scores).sum(axis=1)), rel=0.01)


@pytest.mark.parametrize("entries", [[11], [3, 19, 40]])
def test_no_limit_sits_on_an_uncertain_forecast(entries):
    values = np.zeros(max(entries) + 6)
    values[entries] = 300.0 + np.array(entries)
    made = forecast(values).forecast
    busy = made.point > 0
    assert busy.any() and (made.upper[0] > made.point)[busy].all()
    assert (made.lower[0] < made.point)[busy].all()


@pytest.mark.parametrize("kind, expected", [("flow", 70 + 30), ("balance", 40), ("rate", 100 / 3)])
def test_the_booked_months_of_an_open_quarter_count(kind, expected):
    months = dated([*[30.0] * 36, 30, 40], start="2021-01", freq="M")
    series = autofc.forecast(months, 2, jobs=1, frequency="quarterly", kind=kind)["x"]
    assert series.forecast.point[0] == approx(expected)
    assert "2024Q1 counts Jan 2024 to Feb 2024 as booked" in series.remarks
