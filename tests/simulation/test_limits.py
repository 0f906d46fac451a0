"""Limits of years, and limits that an override has moved, on random walks."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import autofc
from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import Transform
from autofc.models.treatment.treated import Restored
from autofc.selection.forecast import forecast_from

from support import dated, one, pinned

WALK = {"arima": pinned((0, 1, 0), trend="none"), "jobs": 1}
LEADS = np.arange(1, 9)


def walk(length, sigma):
    return np.random.default_rng(0).normal(0, sigma, length).cumsum()


def reach_of(values, level):
    """From a random walk's forecast to its limits, by lead."""
    return stats.norm.ppf(0.5 + level / 200) * np.sqrt(np.mean(np.diff(values) ** 2) * LEADS)


@pytest.mark.parametrize("level", [80, 95])
@pytest.mark.parametrize(("kind", "weight"), [("flow", 1), ("rate", 0.25)])
def test_a_years_limits_keep_the_skew_of_its_quarters(kind, weight, level):
    logs = 5 + walk(42, 0.2)  # to 2020Q2
    values, sigma = np.exp(logs), np.sqrt(np.mean(np.diff(logs) ** 2))
    years = autofc.forecast(dated(values), transform="log", floor="none", kind=kind, **WALK).annual
    paths = values[-1] * np.exp(np.random.default_rng(1).normal(0, sigma, (400_000, 6)).cumsum(1))

    for year, actuals, leads in ((2020, values[-2:], [0, 1]), (2021, [], [2, 3, 4, 5])):
        figure = weight * (sum(actuals) + len(leads) * values[-1])
        simulated = weight * (sum(actuals) + paths[:, leads].sum(axis=1))
        lower, upper = np.percentile(simulated, [50 - level / 2, 50 + level / 2])
        assert upper - figure > 1.2 * (figure - lower)
        (row,) = years[years.year.astype(str) == str(year)].to_dict("records")
        assert row["forecast"] == approx(figure)
        assert (row[f"lower_{level}"], row[f"upper_{level}"]) == approx((lower, upper), rel=0.015)


def test_a_balances_year_has_the_limits_of_its_closing_quarter():
    logs = 5 + walk(40, 0.2)
    result = autofc.forecast(dated(np.exp(logs)), transform="log", kind="balance", **WALK)
    years, reach = result.annual.query("actual_periods == 0"), reach_of(logs, 95)[[3, 7]]
    assert years.lower_95.to_numpy() == approx(np.exp(logs[-1] - reach))
    assert years.upper_95.to_numpy() == approx(np.exp(logs[-1] + reach))


def overridden(values, value, how="value", certain=False, **bounds):
    override = {
        "series": "x",
        "period": "2020Q2",
        how: value,
        "certain": certain,
        "reason": "Known",
    }
    result = autofc.forecast(dated(values), transform="none", overrides=override, **bounds, **WALK)
    return result.forecasts


@pytest.mark.parametrize(
    ("bounds", "value", "lowest", "highest"),
    [
        ({"floor": 60, "cap": 140}, 61, 60, 140),
        ({"floor": 60, "cap": 140}, 139, 60, 140),
        ({"floor": "auto"}, 1, 0, np.inf),
        ({"floor": "none"}, 1, -np.inf, np.inf),
    ],
)
def test_limits_follow_an_override_as_far_as_the_floor_or_cap(bounds, value, lowest, highest):
    values = 100 + walk(40, 2)
    table, point = overridden(values, value - values[-1], "add", **bounds), np.full(8, values[-1])
    point[1] = value
    assert table.forecast.to_numpy() == approx(point)
    for level in (80, 95):
        reach = reach_of(values, level)
        assert reach[1] > 1
        assert table[f"lower_{level}"].to_numpy() == approx(np.maximum(point - reach, lowest))
        assert table[f"upper_{level}"].to_numpy() == approx(np.minimum(point + reach, highest))


@pytest.mark.parametrize("value", [30, 170, 0, -50])
def test_a_value_scales_the_spread_and_stands_past_a_bound(value):
    values = 100 + walk(40, 2)
    row = overridden(values, value, floor=60, cap=140).iloc[1]
    reach = reach_of(values, 95)[1] * abs(value) / values[-1]
    assert (row.forecast, row.lower_95, row.upper_95) == approx(
        (value, value - reach, value + reach)
    )


def test_a_figure_lost_in_the_noise_does_not_blow_the_spread_up():
    values = walk(40, 2)
    values += 0.001 - values[-1]
    row = overridden(values, 1.0, floor="none").iloc[1]
    assert row.upper_95 - 1 == approx(reach_of(values, 95)[1])


@pytest.mark.parametrize(("how", "amount", "point"), [("value", 80, 80), ("add", 5, 105)])
def test_a_certain_override_has_no_spread(how, amount, point):
    values = 100 + walk(40, 2) - walk(40, 2)[-1]
    table = overridden(values, amount, how, certain=True)
    assert table.iloc[1, 2:].tolist() == approx([point] * 5)
    assert table.upper_95[2] == approx(100 + reach_of(values, 95)[2])


def test_limits_that_an_override_lifts_off_the_floor_get_their_width_back():
    values = 100 + np.random.default_rng(0).normal(0, 2, 40).cumsum()
    result = one(
        values, arima=pinned((0, 1, 0), trend="none"), transform="none", floor=values[-1] - 0.1,
        overrides={"series": "x", "period": "2020Q1", "add": 130 - values[-1], "reason": "New"},
    )  # fmt: skip
    reach = 1.959964 * np.sqrt(np.mean(np.diff(values) ** 2))
    assert (result.forecast.lower[1, 0], result.forecast.upper[1, 0]) == approx(
        (130 - reach, 130 + reach)
    )


@pytest.mark.filterwarnings("error")
def test_a_year_has_its_limits_though_a_later_quarters_far_tail_is_infinite():
    """With λ = −1, a walk in 1/y has no finite 99.5% quantile once it may reach zero: at lead 7."""
    steps = np.random.default_rng(3).choice([-1.0, 1.0], 39)
    values = dated(1 / (6.8 + np.abs(np.append(0, steps.cumsum()))[::-1]))
    settings, columns = {"transform": "boxcox", "lambda": -1}, ["lower_95", "upper_80", "upper_95"]
    near, far = (
        autofc.forecast(values, leads, **settings, **WALK).annual[columns].to_numpy()[1:]
        for leads in (4, 8)
    )
    paths = 6.8 + np.random.default_rng(1).normal(size=(200_000, 4)).cumsum(axis=1)
    assert far[0, :2] == approx(np.quantile((1 / paths).sum(axis=1), [0.025, 0.9]), rel=0.03)
    assert far[0] == approx(near[0]) and far[0, 2] < far[1, 2] < np.inf


@pytest.mark.parametrize("sign", [1, -1])
def test_an_infinite_far_quantile_stands_twice_as_far_from_the_median_as_its_neighbour(sign):
    """−1/y is normal about −2.2, so y is infinite from 2.2 standard errors up."""
    upward = NormalMixture.of_one(Transform(-1.0), np.array([-2.2]), np.ones((1, 1)))
    distribution = Restored(upward, sign, np.arange(1), 1)
    table = forecast_from(distribution, "median", (-np.inf, np.inf), (95,)).table[::sign, 0]
    neighbour = 1 / (2.2 - stats.norm.ppf(0.975))
    assert sign * table[-2:] == approx([neighbour, 2 * neighbour - 1 / 2.2])
