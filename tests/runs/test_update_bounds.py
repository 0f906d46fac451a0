"""An update keeps to the floor and cap, as a run does."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from support import command, dated, write_project

LEADS = np.arange(1, 9)
MODEL = "transform: none, arima: {p: 0, d: 1, q: 0, P: 0, D: 0, Q: 0, trend: constant}"


def ending_at(last, drift):
    values = np.random.default_rng(0).normal(drift, 2, 41).cumsum()
    return values - values[-1] + last


def updated(folder, values, bounds, more=""):
    """The folder of an update with the last value, after a run without it."""
    data = dated(values).to_frame()
    for verb, known, extra in (("run", data[:-1], ""), ("update", data, more)):
        config = f"defaults: {{{MODEL}, {bounds}}}\n{extra}"
        outcome = command(verb, write_project(folder, config, known), "--jobs", 1)
        assert outcome.status == 0 and "afresh" not in outcome.text, outcome.text
    return folder / "outputs" / "plan" / "2020Q1"


def unbounded(values):
    """Lead × the forecast and its limits, with the drift and variance of the earlier run."""
    changes = np.diff(values[:-1])
    deviations = stats.norm.ppf([0.5, 0.1, 0.9, 0.025, 0.975])
    point = values[-1] + changes.mean() * LEADS
    return point[:, None] + np.outer(changes.std() * np.sqrt(LEADS), deviations)


def figures(run):
    return pd.read_csv(run / "forecasts.csv").iloc[:, 2:].to_numpy()


@pytest.mark.parametrize(
    ("drift", "bounds", "lowest", "highest"),
    [
        (-3, "floor: 5", 5, np.inf),
        (-3, "floor: auto", 0, np.inf),
        (-3, "floor: none", -np.inf, np.inf),
        (3, "floor: none, cap: 25", -np.inf, 25),
    ],
)
def test_forecasts_and_limits_stop_at_the_bounds(folder, drift, bounds, lowest, highest):
    values = ending_at(15, drift)
    free = unbounded(values)
    assert 5 < free[0, 0] < 25 and not 0 < free[-1, 0] < 25
    run = updated(folder, values, bounds)
    assert figures(run) == approx(np.clip(free, lowest, highest), abs=1e-5)
    assert pd.read_csv(run / "changes.csv").reselection.to_numpy() == approx(0, abs=1e-6)


@pytest.mark.parametrize("value", [51, 149])
def test_limits_that_an_override_moves_stop_at_them_too(folder, value):
    values = ending_at(100, 0)
    override = f"overrides: {{series: x, period: 2020Q2, value: {value}, reason: Known}}"
    moved = unbounded(values)
    moved[0] *= value / moved[0, 0]
    assert moved.min() < 50 or moved.max() > 150
    run = updated(folder, values, "floor: 50, cap: 150", override)
    assert figures(run) == approx(np.clip(moved, 50, 150), abs=1e-5)
