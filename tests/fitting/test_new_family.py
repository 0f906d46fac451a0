"""A model family in one file, with a forecast that is not Gaussian, works everywhere."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import autofc
from autofc.models.base import BlendMember
from autofc.models.distribution import Distribution
from autofc.selection.families import BLENDED

from support import command, dated, frame, one, seasonal_values, sheet_text, write_project


@dataclass(frozen=True)
class Jumps(Distribution):
    """The last value plus an exponential rise, whose mean grows with the lead."""

    last: float
    means: np.ndarray

    def quantiles(self, probabilities):
        return self.last - np.outer(np.log1p(-probabilities), self.means)

    def correlation(self):
        return np.sqrt(
            np.minimum.outer(self.means, self.means) / np.maximum.outer(self.means, self.means)
        )


@dataclass(frozen=True)
class Ratchet(BlendMember):
    rise: float

    kind, title = "ratchet", "Ratchet"

    @classmethod
    def fit(cls, history):
        return cls(float(np.abs(np.diff(history.observed)).mean()))

    def share(self, history):
        return 0.25

    @property
    def description(self):
        return f"rises by {self.rise:.1f} a period"

    def forecast(self, history, leads):
        return Jumps(history.values[-1], self.rise * np.arange(1, leads + 1))

    def parameters(self):
        return {"rise": self.rise}

    @classmethod
    def from_parameters(cls, record):
        return cls(record["rise"])


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(BLENDED, Ratchet.kind, Ratchet)


VALUES = seasonal_values(41)


def by_hand(fitted_to, last, leads=8):
    return stats.expon(last, np.abs(np.diff(fitted_to)).mean() * np.arange(1, leads + 1))


def test_it_is_blended_by_its_share():
    ours, expected = one(VALUES, models=["arima", "theta", "ratchet"]), by_hand(VALUES, VALUES[-1])
    rest = one(VALUES, models=["arima", "theta"]).forecast
    assert ours.forecast.point == approx(0.75 * rest.point + 0.25 * expected.median())
    assert ours.forecast.lower[1] == approx(0.75 * rest.lower[1] + 0.25 * expected.ppf(0.025))
    assert ours.forecast.upper[0] == approx(0.75 * rest.upper[0] + 0.25 * expected.ppf(0.9))
    assert dict(ours.blend.families) == approx({"ARIMA": 0.45, "Theta": 0.3, "Ratchet": 0.25})


def test_alone_it_has_a_mean_and_bounds():
    result, expected = (
        one(VALUES, models="ratchet", point="mean", cap=400),
        by_hand(VALUES, VALUES[-1]),
    )
    assert result.model == "Ratchet"
    assert result.forecast.point == approx(expected.mean(), rel=1e-3)
    assert result.forecast.upper[1] == approx(np.minimum(expected.ppf(0.975), 400))
    assert result.forecast.upper.max() == 400


def test_it_takes_the_effects_of_drivers():
    def first_forecast(next_price):
        price = np.append(np.random.default_rng(0).normal(50, 5, 41), next_price)
        data = pd.concat([dated(VALUES + 3 * price[:41]), dated(price, "Price")], axis=1)
        result = autofc.forecast(data, 1, drivers="Price", transform="none")["x"]
        return next(member.first for member in result.blend.heaviest if member.label == "Ratchet")

    assert first_forecast(60) - first_forecast(50) == approx(30, rel=0.1)


def test_it_is_stored_updated_and_reported(folder):
    data, config = frame(["Fees"], 41), "defaults: {models: ratchet}"
    command("run", write_project(folder, config, data[:40]), "--jobs", 1)
    outcome = command("update", write_project(folder, config, data), "--jobs", 1)
    assert outcome.status == 0 and "afresh" not in outcome.text
    run, rise = folder / "outputs/plan/2020Q1", np.abs(np.diff(data.Fees[:40])).mean()
    (stored,) = json.loads((run / "series.jsonl").read_bytes())["models"]["own"]["model"]["members"]
    assert stored == {"kind": "ratchet", "rise": approx(rise)}
    expected = by_hand(data.Fees[:40], data.Fees.iloc[-1]).median()
    assert list(pd.read_csv(run / "forecasts.csv").forecast) == approx(list(expected))
    assert pd.read_csv(run / "changes.csv").reselection.abs().max() < 1e-9
    assert f"Ratchet: rises by {rise:.1f} a period." in sheet_text(run / "forecast.xlsx", "Fees")


def test_it_is_backtested():
    table = autofc.backtest(dated(VALUES), 1, origins=3, models="ratchet", jobs=1).accuracy
    errors = [by_hand(VALUES[:n], VALUES[n - 1], 1).median()[0] - VALUES[n] for n in (38, 39, 40)]
    row = table.query("series == 'x' and method == 'blend' and lead == 'all'")
    assert row.bias.item() == approx(np.mean(errors))
