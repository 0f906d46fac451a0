"""Run folders as released versions wrote them. Never regenerate these fixtures."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.periods import Calendar
from autofc.store.archive import open_run
from autofc.timeline import Timeline

from support import ROOT, command, dated, frame, sheet_text, write_project

FIXTURES = ROOT / "tests" / "fixtures"
CAUSES = ["restated", "new_actuals", "reselection", "overrides"]


def rerun(project, update):
    stored = FIXTURES / project / "2019Q4"
    assert json.loads((stored / "run.json").read_text())["format_version"] == 1
    result = autofc.run(stored.with_name("plan.yaml"), jobs=1, previous=stored, update=update)
    assert not result.notices and "afresh" not in " ".join(result.overview.notes)
    return result


def assert_as_released(result, released):
    """The release only approximated the limits of totals, which now come from sample paths."""
    ours, is_total = result.forecasts, released.series.isin([s.name for s in result if s.parts])
    pd.testing.assert_frame_equal(ours.iloc[:, :3], released.iloc[:, :3], rtol=1e-6)
    pd.testing.assert_frame_equal(ours[~is_total], released[~is_total], rtol=1e-6)
    pd.testing.assert_frame_equal(ours[is_total], released[is_total], rtol=0.02)


def test_an_update_with_no_new_actuals_gives_the_stored_forecasts():
    result = rerun("format-1", update=True)
    stored = pd.read_csv(FIXTURES / "format-1" / "2019Q4" / "forecasts.csv")
    assert_as_released(result, stored)
    assert result.comparison.tracks["Premiums"].runs == 1
    assert result["Claims"].ranked[0].coefficients
    assert len(result.changes) and result.changes[CAUSES].abs().max().max() < 1e-4


def test_an_update_a_quarter_later_gives_the_released_versions_numbers():
    """Of blends, Theta, Box-Cox, drivers, events, groups, MinT and overrides."""
    result = rerun("format-1-features", update=True)
    released = pd.read_csv(FIXTURES / "format-1-features" / "updated" / "forecasts.csv")
    assert_as_released(result, released)
    assert result.comparison.tracks["Sales"].runs == 2
    assert result["Sales"].blend.theta.startswith("smoothing constant")
    assert result["Desks"].model.startswith("VAR") and result["Income"].model.startswith("VECM")


@pytest.mark.parametrize("update", [False, True])
def test_a_comparison_gives_the_released_versions_causes(update):
    released = pd.read_csv(FIXTURES / "format-1-features" / "updated" / "changes.csv")
    changes = rerun("format-1-features", update).changes
    assert list(changes.series) == list(released.series)
    assert list(changes.previous) == approx(list(released.previous))
    # The released version counted MinT's move as re-selection.
    plain = ~released.series.isin(["Net", "Premiums", "Fees", "Claims"])
    for cause in ("restated", "new_actuals"):
        assert list(changes[cause][plain]) == approx(list(released[cause][plain]), abs=1e-6)


def test_a_migrated_run_is_written_in_the_present_format_and_opens_again(tmp_path):
    first = rerun("format-1-features", update=True)
    autofc.write(first, tmp_path)
    plan = FIXTURES / "format-1-features" / "plan.yaml"
    again = autofc.run(plan, jobs=1, previous=tmp_path, update=True)
    pd.testing.assert_frame_equal(again.forecasts, first.forecasts, check_exact=True)
    assert again.comparison.tracks == first.comparison.tracks
    assert again["Sales"].blend == first["Sales"].blend


# Release 0.2.0 wrote this run, with totals, a formula, a driver, a budget, overrides and a
# scenario. `later.yaml` has one more quarter, and `updated` holds that release's update to it.
BOOKS = FIXTURES / "format-2"


def books(plan, update):
    result = autofc.run(BOOKS / plan, jobs=1, previous=BOOKS / "2019Q4", update=update)
    assert not result.notices and "afresh" not in " ".join(result.overview.notes)
    return result


def assert_columns_as_released(table, file, columns):
    released = pd.read_csv(BOOKS / file)[columns]
    pd.testing.assert_frame_equal(table[columns], released, rtol=1e-6, atol=1e-6, check_dtype=False)


def test_a_run_of_format_2_opens_whole():
    calendar = Calendar()
    run = open_run(BOOKS / "2019Q4", Timeline(calendar, calendar.parse("2019Q4"), 6, (80, 95)))
    data, forecasts = pd.read_csv(BOOKS / "data.csv"), pd.read_csv(BOOKS / "2019Q4/forecasts.csv")
    assert list(run.series) == list(forecasts.series.unique())
    for name, rows in forecasts.groupby("series"):
        assert run.series[name].forecast.point == approx(list(rows.forecast))
        assert run.series[name].forecast.upper[1] == approx(list(rows.upper_95))
    products, wages = run.series["Products"], run.series["Wages"]
    assert list(products.history.values) == list(data.Products.dropna())
    assert list(products.drivers[0].values[:30]) == list(data.Price[:30])
    assert products.models and products.explanation.blend and products.explanation.ranked
    assert run.series["Revenue"].direct.parts == {"Products": 1, "Services": 1}
    assert run.series["Profit"].parts == {
        "Products": 1,
        "Services": 1,
        "Materials": -1,
        "Wages": -1,
    }
    assert run.series["Margin"].formula == "[Profit] / [Revenue]"
    assert wages.rules[0][:5] == (calendar.parse("2020Q3"), None, "add", 25, "New team")
    assert wages.forecast.point - wages.statistical == approx([0, 0, 25, 25, 25, 25])
    assert wages.unlikely_budgets == (2020,) and "2020 budget" in wages.notes[0].text


def test_an_update_of_format_2_with_no_new_actuals_moves_nothing():
    result = books("plan.yaml", update=True)
    columns = ["series", "period", "forecast"]
    assert_columns_as_released(result.forecasts, "2019Q4/forecasts.csv", columns)
    assert len(result.changes) and result.changes[CAUSES].abs().max().max() < 1e-6
    assert not result.comparison.differences


def test_an_update_of_format_2_a_quarter_later_gives_the_released_versions_numbers():
    result = books("later.yaml", update=True)
    for name, columns in {
        "forecasts": ["series", "period", "forecast"],
        "budget": ["series", "actual_to_date", "outlook", "budget", "variance", "verdict"],
        "changes": ["series", "previous", *CAUSES, "assumptions", "current"],
    }.items():
        assert_columns_as_released(getattr(result, name), f"updated/{name}.csv", columns)
    # Costs now follow a scenario's change in revenue, so only revenue is as it was.
    released = pd.read_csv(BOOKS / "updated/scenarios.csv")
    is_revenue = released.series.isin(["Products", "Services", "Revenue"])
    assert list(result.scenarios.forecast[is_revenue]) == approx(
        list(released.forecast[is_revenue])
    )
    needing_a_look = [concern[0] for concern in result.concerns]
    assert "Wages" not in needing_a_look  # Its budget was already unlikely in the stored run.


def test_a_new_search_is_compared_with_a_run_of_format_2():
    result = books("later.yaml", update=False)
    columns = ["series", "previous", "restated", "new_actuals"]
    assert_columns_as_released(result.changes, "updated/changes.csv", columns)
    moves = result.changes[[*CAUSES, "assumptions"]].sum(axis=1)
    assert list(moves) == approx(list(result.changes.current - result.changes.previous))
    assert result.comparison.misses["Materials"][0].actual == 538


def test_what_an_upgrade_moves_is_put_down_to_the_release(folder):
    """The fixture's own data, with no new actual: nothing has been restated, and nothing is new."""
    shutil.copytree(FIXTURES / "format-1-features", folder, dirs_exist_ok=True)
    stored = [
        json.loads(line) for line in Path("2019Q4/series.jsonl").read_text("utf-8").splitlines()
    ]
    data = pd.read_csv("data.csv", index_col=0)
    for line in (line for line in stored if line["name"] in data):
        data[line["name"]] = pd.Series(line["history"], data.index[: len(line["history"])])
    data.to_csv("data.csv")
    result = autofc.run("plan.yaml", jobs=1, previous="2019Q4", update=True)
    changes = result.changes
    assert len(changes) > 10 and changes[["restated", "new_actuals"]].abs().max().max() < 1e-6


def test_a_series_that_an_earlier_release_forecast_otherwise(folder):
    """A run of release 0.2 is mimicked by its mark, and by the medians that it gave."""
    values = np.exp(np.random.default_rng(2).normal(0, 1, 48))
    data = dated(values, freq="M").to_frame()
    command("run", write_project(folder, "defaults: {point: median}", data), "--out", "old")
    record = Path("old/run.json")
    record.write_text(record.read_text().replace(f'"{autofc.__version__}"', '"0.2.0"'))
    result = autofc.run(write_project(folder, "", data), jobs=1, previous="old", update=True)
    change = result.changes.iloc[0]
    assert change.release == approx(change.current - change.previous) and change.release > 1
    assert change.new_actuals == approx(0, abs=1e-9)
    assert "New release" in sheet_text(autofc.write(result, "new")[0], "Changes")


def test_a_series_named_like_a_budget_stays_a_series_if_the_config_names_it():
    data = frame(["A", "A budget"])
    assert [s.name for s in autofc.forecast(data, jobs=1)] == ["A"]
    for series in (["A", "A budget"], [{"pattern": "*"}, "A budget"]):
        assert autofc.forecast(data, jobs=1, series=series)["A budget"].forecast


def test_a_run_on_a_ledgers_own_signs_updates_as_it_did(tmp_path):
    """Its models were fitted to negative sales, which also drive wages."""
    project = FIXTURES / "format-2-signed"
    result = autofc.run(project / "plan.yaml", previous=project / "2025-11", update=True)
    assert "afresh" not in " ".join(result.overview.notes)
    for name in ("forecasts", "changes"):
        released = pd.read_csv(project / "updated" / f"{name}.csv")
        columns = ["forecast"] if name == "forecasts" else ["previous", *CAUSES]
        found = getattr(result, name).query("series not in ('Debtor days', 'Creditor days')")
        assert found[columns].values == approx(released[columns].values, abs=1e-4)
    autofc.write(result, tmp_path)
    again = autofc.run(project / "plan.yaml", previous=tmp_path, update=True)
    pd.testing.assert_frame_equal(again.forecasts, result.forecasts, rtol=1e-6)
