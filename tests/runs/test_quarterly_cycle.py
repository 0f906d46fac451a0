"""Successive quarters, as a user runs them."""

from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.fitting import fit

from support import command, frame, sheet_table, sheet_text, write_project

CAUSES = ["restated", "new_actuals", "reselection", "overrides"]
TOTAL = "totals: {name: Net, add: Premiums, subtract: Claims}\n"


def quarter(folder, data, config="", verb="run", *more):
    outcome = command(verb, write_project(folder, config, data), "--jobs", 1, *more)
    assert outcome.status == 0, outcome.text
    return folder / "outputs" / "plan" / str(data.index[-1]), outcome.text


def table(run, name, index=("series", "year")):
    return pd.read_csv(run / name).set_index(list(index))


def test_four_quarters_with_a_restatement_a_new_series_and_an_override(folder):
    data = frame(["Premiums", "Claims", "Fees"], 44)
    old = ["Premiums", "Claims"]
    first, _ = quarter(folder, data[old][:41], TOTAL)
    sheets = openpyxl.load_workbook(first / "forecast.xlsx").sheetnames
    assert not {"Changes", "Actual vs forecast", "Override results", "Exceptions"} & set(sheets)

    data.loc["2020Q1", "Claims"] += 20
    target = data.Premiums["2020Q3"] + 0.01
    override = (
        f"overrides: {{series: Premiums, period: 2020Q3, value: {target}, reason: Signed deal}}\n"
    )
    second, _ = quarter(folder, data[old][:42], TOTAL + override)
    changes = table(second, "changes.csv")
    assert changes.restated["Premiums", 2020] == 0 and changes.restated["Claims", 2020] >= 20
    assert changes.loc["Net", 2020].to_numpy() == approx(
        (changes.loc["Premiums", 2020] - changes.loc["Claims", 2020]).to_numpy()
    )
    (row,) = sheet_table(second / "forecast.xlsx", "Override results")
    assert changes.overrides["Premiums", 2020] == approx(target - row["Statistical"])
    restated = sheet_table(second / "forecast.xlsx", "Data and model changes")[0]
    assert (restated["Series"], restated["Period"]) == ("Claims", "2020Q1")
    assert restated["This run"] - restated["Last run"] == approx(20)
    assert sheet_table(second / "forecast.xlsx", "Exceptions")[0]["Series"] == "Claims"

    third, text = quarter(folder, data[:43], TOTAL + override, "update")
    assert "Searched afresh: Fees" in text
    assert table(third, "changes.csv").reselection.abs().max() < 1e-9
    assert sheet_table(third / "forecast.xlsx", "Override results")[0]["Verdict"] == "Helped"
    assert "Fees Added" in sheet_text(third / "forecast.xlsx", "Data and model changes")
    assert "has expired" in table(third, "summary.csv", ["series"]).notes["Premiums"]

    fourth, _ = quarter(folder, data[["Premiums", "Claims"]], TOTAL)
    assert "Fees Dropped" in sheet_text(fourth / "forecast.xlsx", "Exceptions")
    runs = [first, second, third, fourth]
    calls = [
        table(run, "forecasts.csv", ["series"]).forecast["Premiums"].iloc[0] for run in runs[:3]
    ]
    row = next(
        r
        for r in sheet_table(fourth / "forecast.xlsx", "Actual vs forecast")
        if r["Series"] == "Premiums"
    )
    assert (row["Runs"], row["Forecast"], row["Actual"]) == approx(
        (3, calls[2], data.Premiums.iloc[-1])
    )
    assert row["Typical miss"] == approx(np.mean(np.abs(calls / data.Premiums[41:] - 1)))
    for before, after in pairwise(runs):
        changes = table(after, "changes.csv")
        assert changes[CAUSES].sum(axis=1).to_numpy() == approx(
            (changes.current - changes.previous).to_numpy(), abs=1e-9
        )
        assert changes.previous.to_numpy() == approx(
            table(before, "annual.csv").forecast[changes.index].to_numpy()
        )
        assert changes.current.to_numpy() == approx(
            table(after, "annual.csv").forecast[changes.index].to_numpy()
        )


def test_an_update_of_one_model_is_the_textbook_updating_equation(folder, monkeypatch):
    data = frame(["Premiums"], 41)
    config = "defaults: {transform: none, arima: {p: 2, d: 1, q: 0, P: 0, D: 1, Q: 0}}"
    before, _ = quarter(folder, data[:40], config)
    process = autofc.Arima((2, 1, 0), (0, 1, 0)).fit(data.Premiums[:40]).process
    monkeypatch.setattr(fit, "search", None)  # a search would now fail the series
    after, _ = quarter(folder, data, config, "update")
    old, new = (pd.read_csv(run / "forecasts.csv").forecast.to_numpy() for run in (before, after))
    assert new[:7] == approx(process.update(old, data.Premiums.iloc[-1]))
    assert table(after, "changes.csv").new_actuals["Premiums", 2020] == approx(
        data.Premiums.iloc[-1] + new[:3].sum() - old[:4].sum()
    )


@pytest.mark.parametrize(
    "config",
    [
        "",
        TOTAL + "reconcile: mint",
        "defaults: {models: theta}",
        "defaults: {outliers: adjust, events: 2012Q1}",
    ],
)
def test_an_update_with_no_new_actuals_gives_the_same_forecasts(folder, config):
    data = frame()
    data.iloc[20] *= 0.7
    run, _ = quarter(folder, data, config)
    before = pd.read_csv(run / "forecasts.csv")
    _, text = quarter(folder, data, config, "update")
    assert "afresh" not in text
    pd.testing.assert_frame_equal(pd.read_csv(run / "forecasts.csv"), before)


def test_an_update_survives_a_workbook_that_drops_its_oldest_quarter(folder):
    data = frame(length=41)
    quarter(folder, data[:40])
    whole, rolled = (
        pd.read_csv(quarter(folder, part, "", "update")[0] / "forecasts.csv")
        for part in (data, data[1:])
    )
    pd.testing.assert_frame_equal(whole, rolled)


def test_a_value_that_the_stored_models_cannot_take(folder):
    data = frame(length=41)
    quarter(folder, data[:40], config := "defaults: {outliers: report}")
    data.iloc[-1, 0] = -500
    run, text = quarter(folder, data, config, "update")
    assert "Searched afresh: Premiums" in text
    changes = table(run, "changes.csv")
    assert changes[CAUSES].sum(axis=1).to_numpy() == approx(
        (changes.current - changes.previous).to_numpy()
    )
    worst = sheet_table(run / "forecast.xlsx", "Exceptions")[0]
    assert "Premiums" in worst["Series"] and "outside the 95% limits" in worst["Finding"]


def test_persistent_bias_is_flagged_even_across_a_damaged_run(folder):
    data = frame(["Premiums"], 45)
    data.iloc[40:, 0] += 12 * np.arange(1, 6) ** 1.5
    for length in range(40, 46):
        run, _ = quarter(
            folder,
            data[:length],
            "defaults: {arima: {p: 0, d: 1, q: 0, P: 0, D: 1, Q: 0}, transform: none}",
        )
        if length == 42:
            (run / "run.json").write_text("{")
    (row,) = sheet_table(run / "forecast.xlsx", "Actual vs forecast")
    assert (row["Runs"], row["Bias"]) == (4, "Too low")


def rewrite(name, change):
    return lambda run: (run / name).write_text(
        change((run / name).read_text(encoding="utf-8")), encoding="utf-8"
    )


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (rewrite("run.json", lambda text: text[:50]), "run.json is damaged"),
        (rewrite("run.json", lambda text: "[]"), "damaged"),
        (
            rewrite(
                "run.json", lambda text: text.replace('"format_version": 2', '"format_version": 99')
            ),
            "newer autofc",
        ),
        (
            rewrite("run.json", lambda text: text.replace('"quarterly"', '"monthly"')),
            "not this run's quarters",
        ),
        (rewrite("series.jsonl", lambda text: text[:-200]), "series.jsonl is damaged"),
        (lambda run: (run / "series.jsonl").unlink(), "series.jsonl cannot be read"),
    ],
)
def test_an_unusable_earlier_run_costs_only_the_comparison(folder, damage, message):
    damage(quarter(folder, frame(["Premiums"], 39))[0])
    run, text = quarter(folder, frame(["Premiums"], 40))
    assert message in text and message in sheet_text(run / "forecast.xlsx", "Exceptions")
    assert not (run / "changes.csv").exists()


def test_previous_names_a_run_and_update_needs_one(folder):
    data = frame(["Premiums"], 41)
    assert command("update", write_project(folder, data=data)).status == 2
    quarter(folder, data[:40], "", "run", "--out", "board pack")
    run, _ = quarter(folder, data, "", "run", "--previous", "board pack")
    assert len(table(run, "changes.csv")) == 2
    assert command("run", "plan.yaml", "--previous", "nowhere").status == 2


def test_the_summary_shows_a_revision_only_of_a_year_that_both_runs_cover(folder):
    data = frame(length=53)
    quarter(folder, data[:41])
    second, _ = quarter(folder, data[:42])
    change = table(second, "changes.csv").loc["Premiums", 2020]
    row = sheet_table(second / "forecast.xlsx", "Summary")[0]
    assert row["2020 since last run"] == approx(change.current / change.previous - 1)
    late, _ = quarter(folder, data)
    assert "since last run" not in sheet_text(late / "forecast.xlsx", "Summary")
