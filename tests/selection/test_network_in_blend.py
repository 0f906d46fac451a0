"""The network as a member of the default blend."""

import json

import numpy as np
import pytest
from pytest import approx

import autofc
from autofc.models.network.layout import LAYOUTS

from support import GAUSSIAN, command, dated, frame, one, seasonal_values, sheet_text, write_project

VALUES = seasonal_values(48)


def share(result):
    return dict(result.blend.families)["Network"]


def test_its_quantiles_are_averaged_in_by_its_share_and_it_hands_over_past_its_horizon():
    reach = LAYOUTS[4].horizon
    result, alone, rest = (
        one(VALUES, horizon=2 * reach, models=m)
        for m in ([*GAUSSIAN, "network"], "network", GAUSSIAN)
    )
    ours, network, others = (found.forecast.upper[1] for found in (result, alone, rest))
    weights = (ours - others) / (network - others)
    assert weights[:reach] == approx([share(result)] * reach, rel=1e-4)
    assert weights[-reach // 2 + 1 :] == approx(0, abs=1e-4)
    assert np.diff(weights).max() < 1e-4 and np.diff(weights).min() > -share(result) / 3


@pytest.mark.parametrize("size", [25, 400])
def test_its_share_rises_with_a_shock_whether_or_not_that_is_set_aside(size, tmp_path):
    rough = autofc.forecast(dated(VALUES + size * (np.arange(48) == 30)))
    assert share(rough["x"]) > share(one(VALUES)) + 0.1
    text = sheet_text(autofc.write(rough, tmp_path)[0], "x")
    assert f"Network {share(rough['x']):.0%}" in text and "roughness" in text
    assert "Rank 1: ARIMA" in text and "Stepwise AR (lags" in text


def test_it_has_no_part_in_the_best_model():
    assert list(one(VALUES, forecast="best").forecast.point) == list(
        one(VALUES, forecast="best", models=GAUSSIAN).forecast.point
    )


def test_it_is_left_out_of_a_history_that_is_mostly_gaps():
    sparse = np.where(np.random.default_rng(0).random(48) < 0.6, np.nan, VALUES)
    assert "Network" not in dict(one(sparse).blend.families)
    assert "no family under `models` can take this series" in one(sparse, models="network").remarks


def test_a_stored_run_names_its_weights_and_other_weights_mean_a_new_search(folder, monkeypatch):
    from autofc.models.network import member

    command("run", write_project(folder, data=frame(["Fees"])), "--out", "first")
    stored = json.loads((folder / "first" / "series.jsonl").read_bytes())["models"]["own"]
    assert stored["model"]["members"][-1]["weights"] == member.weights_name("quarterly")
    monkeypatch.setattr(member, "weights_name", lambda name: "retrained")
    result = autofc.run("plan.yaml", previous="first", update=True)
    assert "Searched afresh: the stored models use the network weights" in result["Fees"].remarks
