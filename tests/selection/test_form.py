"""The transformation and the differences are settled before the orders."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from support import one, pinned, seasonal_values

NOISE = np.random.default_rng(0).normal(size=60)


@pytest.mark.parametrize(
    ("values", "form"),
    [
        (100 + NOISE[::2], "no differencing of y, was settled first: the level is plainly steady"),
        (
            100 + (NOISE + 0.5).cumsum(),
            "first differences of y, was settled first: the level moves",
        ),
        (seasonal_values(60, 1), "seasonal differences of y, was settled first: the season is"),
        (np.exp((0.12 + NOISE / 30).cumsum()), "of log y, was settled first"),
    ],
)
def test_the_form_is_explained(values, form):
    assert form in one(values, method="classical").ranked[0].reason


def walks_with_drift(values):
    """On y and on log y: the forecasts, and the deviance with recent and with even weights."""
    recency, leads = 0.8 ** (np.arange(len(values) - 1)[::-1] / 4), np.arange(1, 9)
    for scaled, back, slopes in (
        (values, np.array, 0 * values),
        (np.log(values), np.exp, -np.log(values)),
    ):
        changes = np.diff(scaled)
        deviance = np.log(np.average((changes - changes.mean()) ** 2, weights=recency))
        deviance -= 2 * np.average(slopes[1:], weights=recency)
        even = np.log(changes.var()) - 2 * slopes[1:].mean()
        yield (
            back(scaled[-1] + changes.mean() * leads),
            len(changes) * deviance,
            len(changes) * even,
        )


def test_the_plain_form_gives_way_only_to_one_that_is_clearly_nearer_the_average():
    verdicts = []
    for growth in np.linspace(0, 0.03, 11):
        values = 100 * np.exp((growth + NOISE / 30).cumsum())
        (raw, logged), scores, textbook = map(np.array, zip(*walks_with_drift(values), strict=True))
        average = np.average([raw, logged], 0, np.exp((scores.min() - scores) / 40))
        nearer_by = np.abs(raw - average).mean() - np.abs(logged - average).mean()
        error = np.diff(values).std() * np.sqrt(np.arange(1, 9)).mean()
        verdicts.append(nearer_by > 0.3 * error or textbook[0] - textbook[1] > 20)

        # A range that `max_terms` empties keeps the model from counting as pinned.
        grid = pinned((0, 1, 0), trend="constant", max_terms=0) | {"p": [0, 1]}
        settings = {"models": "arima", "transform": ["none", "log"], "significance": 0}
        series = one(values, method="classical", arima=grid, **settings)
        assert series.forecast.point == approx(logged if verdicts[-1] else raw)
    assert 2 < sum(verdicts) < 9


def test_neither_the_horizon_nor_the_count_shown_changes_the_equation(m3_quarterly):
    for case in m3_quarterly[::76]:
        variants = {"horizon": 1}, {"horizon": 20}, {"workbook": {"candidates": 15}}
        assert len({one(case.x, method="classical", **each).model for each in variants}) == 1


def test_logs_are_never_differenced_twice_unless_the_settings_leave_nothing_else():
    values = np.exp(5 + (0.02 + (NOISE / 200).cumsum()).cumsum())
    assert ",2," not in one(values, method="classical", transform="log").model
    assert "on log" not in one(values, method="classical", arima={"d": 2}).model
    asked = one(values, method="classical", arima={"d": 2}, transform="log").model
    assert ",2," in asked and "on log" in asked


@pytest.mark.parametrize("growth", [0.004, 0.02, 0.05])
def test_pinned_orders_leave_the_scale_to_the_criterion(growth):
    values = 100 * np.exp((growth + NOISE / 30).cumsum())
    changes, logs = np.diff(values), np.diff(np.log(values))
    raw = stats.norm(changes.mean(), changes.std()).logpdf(changes).sum()
    logged = stats.norm(logs.mean(), logs.std()).logpdf(logs).sum() - np.log(values[1:]).sum()
    settings = {"arima": pinned((0, 1, 0), trend="constant"), "transform": ["none", "log"]}
    for method, margin in (("classical", 0), ("blend", 20)):
        series = one(values, method=method, significance=0, **settings)
        is_logged = 2 * (logged - raw) > margin
        expected = values[-1] * np.exp(logs.mean()) if is_logged else values[-1] + changes.mean()
        assert series.forecast.point[0] == approx(expected)
