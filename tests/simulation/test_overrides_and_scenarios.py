"""Overrides as finance makes them, and scenarios beside the base."""

import numpy as np
import pandas as pd
import pytest

import autofc

from support import (
    command,
    dated,
    dated_lines,
    line,
    sheet_text,
    statement,
    wide,
    write_book,
    write_project,
)

SEASON = np.array([10.0, 20.0, 30.0, 40.0])
EXACT = dated(np.tile(SEASON, 7)[:26], "Sales", "2018Q1")  # to 2024Q2


def overridden(*entries, data=EXACT, **settings):
    entries = [{"series": data.name, "reason": "Agreed"} | entry for entry in entries]
    return autofc.forecast(data, 6, overrides=entries, **settings)[data.name]


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ([{"from": "2024Q4", "to": "2025Q2", "percent": -10}], [30, 36, 9, 18, 30, 40]),
        ([{"from": "2025Q2", "add": 5}], [30, 40, 10, 25, 35, 45]),
        ([{"from": "2025", "to": "2025", "value": 7}], [30, 40, 7, 7, 7, 7]),
        ([{"period": "FY25", "value": 200}], [30, 40, 20, 40, 60, 80]),
        ([{"period": "2024", "value": 170}], [60, 80, 10, 20, 30, 40]),
        ([{"period": "2024", "percent": 7}], [33, 44, 10, 20, 30, 40]),
        ([{"period": "2025", "add": 10}], [30, 40, 11, 22, 33, 44]),
        (
            [{"period": "2024Q3", "add": 10}, {"period": "2024Q3", "percent": 50}],
            [60, 40, 10, 20, 30, 40],
        ),
        (
            [{"period": "2024Q3", "percent": 50}, {"period": "2024Q3", "add": 10}],
            [55, 40, 10, 20, 30, 40],
        ),
        ([{"period": "2025Q2", "add": 5, "carry": True}], [30, 40, 10, 25, 35, 45]),
    ],
)
def test_each_form_of_override(entries, expected):
    assert overridden(*entries).forecast.point == pytest.approx(expected)


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ([{"period": "2024Q4", "add": 50}], [100, 150, 150, 150, 150, 150]),
        ([{"period": "2024Q4", "value": 80}], [100, 80, 80, 80, 80, 80]),
        ([{"period": "2024Q4", "add": 50, "carry": False}], [100, 150, 100, 100, 100, 100]),
        ([{"from": "2024Q4", "to": "2025Q1", "add": 50}], [100, 150, 150, 100, 100, 100]),
        (
            [{"period": "2025Q2", "value": 70}, {"period": "2024Q4", "add": 50}],
            [100, 150, 150, 70, 70, 70],
        ),
        ([{"period": "2024Q3", "percent": 10}, {"period": "2024Q4", "percent": 10}], [110] * 6),
        ([{"period": "2025", "value": 140}], [100, 100, 110, 120, 130, 140]),
    ],
)
def test_a_change_to_a_balance_carries_forward(entries, expected):
    found = overridden(*entries, data=dated([100.0] * 26, "Cash", "2018Q1"), kind="balance")
    assert found.forecast.point == pytest.approx(expected)


def test_a_span_that_began_in_the_actuals_may_count_twice():
    assert "counted twice" in overridden({"from": "2024Q2", "add": 5}).remarks


def test_each_override_keeps_its_reason_and_gets_its_verdict(folder):
    rows = [["Series", "Period", "From", "To", "Add", "Percent", "Reason"]]
    rows += [
        ["Sales", None, "2024Q2", "2024Q4", 5, None, "New team"],
        ["Sales", 2024, None, None, None, 10, "Prices"],
    ]
    write_book(folder / "o.xlsx", Overrides=rows)
    for data in (EXACT[:-1], EXACT.where(EXACT.index < "2024Q2", 27.0)):
        command("run", write_project(folder, "overrides: o.xlsx", data))
    row = pd.read_csv("outputs/plan/2024Q2/overrides.csv").iloc[0]
    assert row.tolist() == [
        "Sales",
        "2024Q2",
        pytest.approx(20),
        pytest.approx(25 + 11.5 * 25 / 105),  # its share of a tenth of the year, actuals included
        27,
        "helped",
        "New team; Prices",
        pytest.approx(np.nan, nan_ok=True),  # They have no owner.
    ]


@pytest.fixture(scope="module")
def driven():
    """A statement whose interest is exactly 1,000 times the last quarter's assumed rate, nearly."""
    data, rng = statement(), np.random.default_rng(3)
    rate = dated(rng.uniform(0.01, 0.06, 40), "Rate", "2016Q1")
    data["Interest"] = 1000 * rate.shift(1).bfill()[:32] + rng.normal(0, 0.01, 32)
    settings = {
        "series": [
            {"pattern": "*"},
            {"name": "Interest", "drivers": {"series": "Rate", "lag": 1}, "transform": "none"},
            {"name": "Cost of sales", "ratio_to": "Revenue"},
        ],
        "totals": {"name": "Result", "add": ["Net income", "Interest"]},
        "overrides": {"series": "Revenue", "period": "2024", "value": 80_000, "reason": "Agreed"},
        "jobs": 1,
    }
    return pd.concat([data, rate], axis=1), settings


SCENARIOS = [
    {"name": "Rates up", "drivers": {"series": "Rate", "from": "2024Q2", "add": 0.02}},
    {"name": "Web down", "overrides": {"series": "Web", "from": "2024Q1", "percent": -10}},
]


@pytest.fixture(scope="module")
def what_if(driven):
    return autofc.forecast(driven[0], scenarios=SCENARIOS, **driven[1])


def moves(result, name):
    rows = result.scenarios.query("scenario == @name").drop(columns="scenario")
    keys = ["series", "period"]
    return rows.set_index(keys) - result.forecasts.set_index(keys)


def test_scenarios_leave_the_base_alone(driven, what_if):
    pd.testing.assert_frame_equal(
        what_if.forecasts, autofc.forecast(driven[0], **driven[1]).forecasts
    )


def test_a_driver_moves_the_lines_that_follow_it_and_no_other(what_if):
    moved = moves(what_if, "Rates up")
    for name in ("Interest", "Result"):
        assert moved.forecast[name].tolist() == pytest.approx([0, 0, *[20] * 6], abs=0.05)
    assert not moved.drop(["Interest", "Result"], level=0).to_numpy().any()


def test_a_scenario_is_the_run_with_those_assumptions(driven, what_if):
    data = driven[0].copy()
    data.loc["2024Q2":, "Rate"] += 0.02
    rerun = autofc.forecast(data, **driven[1]).forecasts
    found = what_if.scenarios.query("scenario == 'Rates up'").drop(columns="scenario")
    pd.testing.assert_frame_equal(found, rerun, rtol=1e-9)


def test_a_base_override_of_a_total_does_not_undo_a_scenario(what_if):
    moved, base = moves(what_if, "Web down").forecast, wide(what_if)
    assert moved["Revenue"].to_numpy() == pytest.approx(-0.1 * base.Web.to_numpy())
    assert not moved["Shop"].any()
    share = (base["Cost of sales"] / base.Revenue).to_numpy()
    assert moved["Cost of sales"].to_numpy() == pytest.approx(share * moved["Revenue"].to_numpy())


def test_the_bridge_adds_up_to_the_move_in_the_bottom_line(what_if):
    steps = (
        what_if.bridge.query("scenario == 'Web down' and year == '2024'").set_index("series").effect
    )
    assert list(steps.index) == ["Web", "Cost of sales", "Staff", "Tax", "Result"]
    assert steps["Web"] == pytest.approx(-0.1 * wide(what_if).Web[:4].sum())
    assert steps["Cost of sales"] > 0 and steps[:-1].sum() == pytest.approx(steps["Result"])
    assert steps["Result"] == pytest.approx(moves(what_if, "Web down").forecast["Result"][:4].sum())


def test_scenarios_survive_an_update_and_reach_the_files(folder):
    data = dated_lines({"Sales": line(900, 1)})
    config = "scenarios: {name: Slump, overrides: {series: Sales, from: 2024Q1, percent: -50}}"
    command("run", write_project(folder, config, data[:-1]))
    assert command("update", write_project(folder, config, data)).status == 0
    base, slump = (
        pd.read_csv(f"outputs/plan/2023Q4/{name}.csv") for name in ("forecasts", "scenarios")
    )
    assert list(slump) == ["scenario", *base] and np.allclose(slump.forecast, base.forecast / 2)
    assert "Sales down 50%, 2024Q1 onward" in sheet_text(
        "outputs/plan/2023Q4/forecast.xlsx", "Scenario results"
    )
    command("run", write_project(folder, "", data))
    assert not (folder / "outputs/plan/2023Q4/scenarios.csv").exists()


def test_a_scenario_that_moves_nothing_says_why(driven):
    notices = autofc.forecast(driven[0], scenarios=SCENARIOS[0], jobs=1).notices
    assert "No line follows 'Rate'" in notices[0] and "same as the base" in notices[0]


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ({"name": "A"}, "needs `drivers` or `overrides`"),
        (
            {"name": "A", "drivers": {"series": "Sale", "from": "2025", "add": 1}},
            "Did you mean 'Sales'",
        ),
        ({"name": "Base", "drivers": {"series": "Sales", "from": "2025", "add": 1}}, "is taken"),
        (
            {"name": "A", "overrides": {"series": "Sales", "from": "2025", "to": "2024", "add": 1}},
            "Swap",
        ),
        (
            {"name": "A", "overrides": {"series": "Sales", "to": "2025", "add": 1}},
            "`period` or `from`",
        ),
    ],
)
def test_a_faulty_scenario_is_refused(scenarios, message):
    with pytest.raises(autofc.AutofcError, match=message):
        autofc.forecast(EXACT, scenarios=scenarios)
