"""What Changes and the track record say, quarter after quarter, of a set of accounts."""

import numpy as np
import pytest
from pytest import approx

import autofc

from support import dated_lines, line, pinned, sheet_table, statement, write_project

CAUSES = ["restated", "new_actuals", "reselection", "overrides"]
WALK = f"defaults: {{arima: {pinned((0, 1, 0), trend='none')}, transform: none}}\n"
BOOKS = statement(35)


@pytest.fixture
def run(tmp_path):
    """Runs a config on some data, and compares it with the run before."""
    folders = []

    def run(data, config="", update=False):
        previous = folders[-1] if folders else None
        result = autofc.run(
            write_project(tmp_path, config, data), jobs=1, previous=previous, update=update
        )
        folders.append(tmp_path / f"run{len(folders)}")
        result.__dict__["workbook"] = autofc.write(result, folders[-1])[0]
        changes = result.changes
        assert list(changes[CAUSES].sum(axis=1)) == approx(
            list(changes.current - changes.previous), abs=1e-6
        )
        return result

    return run


def causes(result, year="2024"):
    return result.changes[result.changes.year == year].set_index("series").drop(columns="year")


def test_a_totals_causes_are_its_parts_through_a_rename_a_launch_and_a_restatement(run):
    run(BOOKS[:33])
    data = BOOKS[:34].rename(columns={"Web": "Online"})
    data.insert(2, "App", [np.nan] * 33 + [300.0])
    data.iloc[-2, data.columns.get_loc("Staff")] += 40
    data["Revenue"] = data[["Shop", "Online", "App"]].sum(axis=1)
    data = data[["Shop", "Online", "App", "Revenue", "Cost of sales", "Staff"]]
    data["Profit"] = data.Revenue - data["Cost of sales"] - data.Staff
    result = run(data)
    table = causes(result)
    assert list(table.loc["Revenue"]) == approx(
        list(table.loc[["Shop", "Online", "App"]].sum()), abs=1e-6
    )
    assert list(table.loc["App", CAUSES]) == [0, 300, 600, 0] and table.restated.Staff > 40
    assert result.comparison.tracks["Online"].runs == 1 and "Web" not in result.comparison.dropped
    assert "parts have changed" in result["Profit"].remarks


def test_a_rename_costs_an_update_nothing(run):
    run(BOOKS[:33])
    same = run(BOOKS[:34], update=True)
    for name, config in (
        ("Online", ""),
        ("Net", "series: [{pattern: '*'}, {name: Net, was: online}]"),
    ):
        data = BOOKS[:34].rename(columns={"Web": name})
        data.iloc[0, :3] += np.array([0, 1, 1]) * bool(config)  # so that only `was` can tell
        data.iloc[0, 3] += bool(config)
        result = run(data.drop(columns="Margin %" if config else []), config, update=True)
        assert (
            "afresh" not in " ".join(result.overview.notes)
            and result.comparison.tracks[name].runs == 1
        )
        assert result[name].forecast.point == approx(
            same["Web"].forecast.point, rel=1e-3 if config else 1e-9
        )
        assert causes(result)[["new_actuals", "reselection"]].abs().max().max() < 1e-6


def test_an_unchanged_override_is_no_cause_and_a_changed_one_is(run):
    a, b = line(1000, 1, 35), line(500, 2, 35)
    data = dated_lines({"a": a, "b": b})
    config = (
        WALK + "totals: {name: T, add: '*'}\nformulas: {name: Fee, formula: 10% * T}\noverrides:\n"
    )
    config += "- {series: a, period: 2024Q2, value: 5000, reason: Deal}\n"
    config += "- {series: a, period: 2024Q3, percent: 50, reason: Deal}\n"
    config += "- {series: a, period: 2024Q4, value: %d, reason: Deal}\n"
    run(data[:33], config.replace("%d", "2000"))
    table = causes(run(data[:34], config.replace("%d", "2000")))
    assert list(table.loc["a", CAUSES]) == approx(
        [0, a[33] - 5000 + 1.5 * (a[33] - a[32]), 0, 0], abs=1e-6
    )
    table = causes(run(data[:34], config.replace("%d", "2600")))
    assert list(table.overrides[["a", "b", "T", "Fee"]]) == approx([600, 0, 600, 60], abs=1e-6)


def test_changed_assumptions_are_a_cause_of_their_own(run):
    rate = 2 + np.sin(np.arange(44.0) ** 2)
    income = 500 + 100 * rate[:33] + np.random.default_rng(0).normal(0, 0.001, 33)
    data = dated_lines({"Income": income, "Other": line(90, 1, 33), "Rate": rate})
    config = (
        WALK
        + "series: [{name: Income, drivers: Rate}, Other]\nformulas: {name: F, formula: 7 * Rate}"
    )
    run(data, config)
    data.iloc[34:, 2] += 1
    data.iloc[32, 0] += 5
    result = run(data, config)
    table = causes(result)
    assert list(table.loc["Income", ["restated", "assumptions"]]) == approx([220, 200], rel=1e-3)
    assert list(table.assumptions[["Other", "F"]]) == approx(
        [0, 3.5]
    )  # A rate's year is its average.
    row = sheet_table(result.workbook, "Changes")[0]
    assert (row["Restated history"], row["Changed assumptions"]) == approx((20, 200), rel=1e-3)


def test_a_restatement_does_not_rewrite_the_track_record_or_cause_a_false_miss(run):
    a = line(1000, 1, 35)
    data = dated_lines({"a": a})
    run(data[:32], WALK)
    run(data[:33], WALK)
    result = run(data[:34] + 900 * (np.arange(34) > 27)[:, None], WALK)
    track = result.comparison.tracks["a"]
    assert track.mean_miss == approx(np.mean([1 - a[31] / a[32], 1 - a[32] / (a[33] + 900)]))
    assert "came in" not in result.exceptions.text[0] and "Restated" in result.exceptions.text[0]


def test_a_total_that_stops_adding_up_is_an_exception(run):
    run(BOOKS[:33])
    data = BOOKS[:34].copy()
    data.iloc[-1, 0] += 100
    assert "where the file has 100 less" in run(data)["Revenue"].remarks
    data.iloc[-9:-1, 0] += 100
    assert "In the last run it was Shop + Web" in run(data)["Revenue"].remarks


def test_a_line_that_follows_another_has_that_ones_causes(run):
    a = line(1000, 1, 35)
    data = dated_lines(
        {"a": a, "b": a / 2 + np.random.default_rng(0).normal(0, 1e-3, 35), "c": a / 5}
    )
    config = WALK + "series: [a, {name: b, drivers: a}, {name: c, ratio_to: a}]\n"
    config += "overrides: {series: a, period: 2024Q4, percent: %d, reason: Deal}"
    run(data[:33], config % 10)
    table = causes(run(data[:34], config % 30))[CAUSES]
    assert list(table.loc["a"]) == approx([0, 3.1 * (a[33] - a[32]), 0, 0.2 * a[33]], abs=1e-6)
    assert list(table.loc["b"]) == approx(list(table.loc["a"] / 2), abs=0.05)
    assert list(table.loc["c"]) == approx(list(table.loc["a"] / 5), abs=1e-6)
