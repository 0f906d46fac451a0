"""Overrides that meet: on parts and their totals, on formulas, and under a budget."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import autofc
from autofc.fitting.fits import LineFit
from autofc.simulation import paths as paths_module

from support import command, dated, pinned, sheet_text, write_project

WALK = {"models": "arima", "arima": pinned((0, 1, 0), trend="none"), "transform": "none", "jobs": 1}
WALK |= {"structure": "none", "outliers": "ignore"}
TOTALS = [
    {"name": "Revenue", "add": ["North", "South"]},
    {"name": "Costs", "add": ["Staff", "Rent"]},
    {"name": "Profit", "add": "Revenue", "subtract": "Costs"},
]


def walks(**ends):
    """Random walks to 2025Q4 that end on these figures, with steps of about 2% of them."""
    steps = np.random.default_rng(5).normal(0, 0.02, (len(ends), 40)).cumsum(axis=1)
    rows = zip(ends.items(), steps - steps[:, -1:], strict=True)
    return pd.concat([dated(end * (1 + row), name, "2016Q1") for (name, end), row in rows], axis=1)


BOOKS = walks(North=600, South=400, Staff=600, Rent=200)


def edited(*entries, data=BOOKS, **settings):
    entries = [{"period": "2026Q1", "reason": "Agreed"} | entry for entry in entries]
    return autofc.forecast(data, 4, overrides=entries, **({"totals": TOTALS} | WALK | settings))


def first(result):
    return {line.name: line.forecast.point[0] for line in result}


def failed(result):
    return result.checks.query("not holds")[["check", "series"]].to_numpy().tolist()


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("revenue", [{"value": 1200}, {"percent": 20}, {"add": 200}])
def test_an_override_of_profit_leaves_that_of_revenue_standing(revenue, order):
    result = edited(*[{"series": "Revenue"} | revenue, {"series": "Profit", "value": 200}][::order])
    assert first(result) == approx(
        {"North": 720, "South": 480, "Staff": 750, "Rent": 250}
        | {"Revenue": 1200, "Costs": 1000, "Profit": 200}
    )
    assert not failed(result)


def test_overlapping_totals_both_hold():
    totals = [{"name": "A", "add": ["North", "South"]}, {"name": "B", "add": ["South", "Staff"]}]
    entries = ("A", 1000), ("B", 1100), ("Staff", 600)
    result = edited(*({"series": name, "value": value} for name, value in entries), totals=totals)
    assert [first(result)[name] for name in ("North", "South", "Staff")] == approx([500, 500, 600])


def test_overrides_that_cannot_all_hold_say_so():
    entries = ("Revenue", 1200), ("Costs", 800), ("Profit", 100)
    result = edited(*({"series": name, "value": value} for name, value in entries))
    assert failed(result) == [["override", "Revenue"], ["override", "Costs"]]
    assert "conflicts with the overrides of 'Costs' and 'Profit'" in result["Revenue"].remarks
    verdicts = result.overrides.set_index("series").verdict.to_dict()
    assert verdicts == {"Revenue": "not met", "Costs": "not met", "Profit": "in force"}


def test_a_part_that_is_pushed_under_its_floor_names_both_overrides():
    result = edited({"series": "North", "value": 700}, {"series": "Revenue", "value": 500})
    assert first(result)["South"] == approx(-200) and result["South"].status == "warning"
    assert "the overrides of 'North' and 'Revenue'" in result["South"].remarks
    assert result.checks.query("not holds").largest_gap.tolist() == approx([200])


def test_a_failure_in_a_scenario_alone_is_a_warning_too():
    slump = {"series": "South", "period": "2026Q2", "add": -450}
    result = edited(scenarios={"name": "Slump", "overrides": slump})
    assert result.checks.query("not holds").scenario.tolist() == ["Slump"]
    assert result["South"].remarks.startswith("In scenario 'Slump': Its forecast for 2026Q2 is −50")


@pytest.mark.parametrize("name", ["South", "Revenue"])
def test_a_sold_line_has_no_spread_and_no_chance(name):
    budget = pd.DataFrame({"FY26": [100.0]}, ["South"])
    result = edited({"series": name, "period": "2026", "value": 0}, budget=budget)
    assert result.budget.set_index("series").chance["South"] == 0
    assert result["South"].years[1, 2:] == approx(0, abs=1e-9)
    assert result.paths("South").to_numpy() == approx(0, abs=1e-9)


def test_the_parts_of_a_certain_total_offset_each_other_on_every_path():
    result = edited({"series": "Revenue", "value": 1000, "certain": True})
    north, south = (result.paths(name)["2026Q1"] for name in ("North", "South"))
    assert (north + south).to_numpy() == approx(1000) and north.std() > 3
    assert result["North"].forecast.upper[0, 0] == approx(north.quantile(0.9), rel=1e-3)
    assert result["Revenue"].forecast.upper[1, 0] == approx(1000)
    assert result["Profit"].forecast.errors[0] == approx(result["Costs"].forecast.errors[0])
    assert result["Revenue"].forecast.errors[1] > 10


@pytest.mark.parametrize(
    ("entry", "point", "scale"),
    [
        ({"add": 40}, 100, 1),
        ({"percent": 50}, 90, 1),
        ({"percent": -100}, 0, 0),
        ({"value": 30}, 30, 0.5),
    ],
)
def test_a_formulas_override_reaches_its_paths_and_the_totals_above(entry, point, scale):
    formula = {"name": "Commission", "formula": "10% * [North]"}
    total = {"name": "Net", "add": "North", "subtract": "Commission"}
    result = edited({"series": "Commission"} | entry, formulas=formula, totals=total)
    north, net = (result.paths(name)["2026Q1"].to_numpy() for name in ("North", "Net"))
    assert net == approx(north - (point + scale * 0.1 * (north - 600)))
    assert not failed(result)


@pytest.mark.parametrize(
    ("entry", "closing"), [({"add": 400}, 2200), ({"percent": 10}, 1980), ({"value": 500}, 500)]
)
def test_a_years_override_of_a_roll_forward_moves_its_close_once(entry, closing):
    data = BOOKS.assign(Cash=np.nan)
    data.iloc[-1, -1] = 1000
    formula = {"name": "Cash", "formula": "previous([Cash]) + [Profit]"}
    result = edited({"series": "Cash", "period": "2026"} | entry, data=data, formulas=formula)
    assert result["Cash"].years[1, 0] == approx(closing) and not failed(result)


def test_a_driven_lines_chance_keeps_its_own_error():
    data = walks(Premiums=1000, Noise=1000, Rent=300)
    data["Commission"] = 0.01 * data.Premiums + data.pop("Noise")
    budget = pd.DataFrame({"FY26": [3950.0]}, ["Commission"])
    series = [{"pattern": "*"}, {"name": "Commission", "drivers": "Premiums", "favourable": "down"}]
    result = edited(data=data, series=series, budget=budget, totals=[])
    outlook, _, lower, upper, *_ = result["Commission"].years[1]
    implied = stats.norm.cdf(3950, outlook, (upper - lower) / (2 * stats.norm.ppf(0.9)))
    assert 0.1 < implied < 0.4 and result.budget.chance.tolist() == approx([implied], abs=0.005)


def test_paths_keep_the_floor():
    result = edited(series=[{"pattern": "*"}, {"name": "South", "floor": 399}])
    south = result.paths("South")
    assert south.min().tolist() == [399] * 4 and 0.4 < (south["2026Q4"] == 399).mean() < 0.5
    assert result.paths("Revenue").to_numpy() == approx((south + result.paths("North")).to_numpy())


def test_reconciliation_does_not_depend_on_the_levels():
    data = np.exp(BOOKS / 100)
    narrow, wide = (
        autofc.forecast(data, 4, totals=TOTALS, reconcile="mint", levels=levels, models="theta")
        for levels in ([50, 95], [95, 99])
    )
    assert narrow["North"].unadjusted[0] != approx(narrow["North"].forecast.point[0])
    for name in ("North", "Profit"):
        assert narrow[name].forecast.point == approx(wide[name].forecast.point, rel=1e-12)
        assert narrow[name].forecast.upper[1] == approx(wide[name].forecast.upper[0], rel=1e-12)


def test_a_profits_paths_are_pulled_towards_its_own_forecast():
    """Sales and costs wander together, and the margin stays put, which one step hardly shows."""
    rng = np.random.default_rng(0)
    level, margin = 1000 + rng.normal(0, 10, 60).cumsum(), 100 + rng.normal(0, 10, 60)
    data = pd.concat(
        [dated(level + margin / 2, "Sales"), dated(level - margin / 2, "Costs")], axis=1
    )
    total = {"name": "Profit", "add": "Sales", "subtract": "Costs"}
    summed, pulled = (
        autofc.forecast(data, 12, totals=total, reconcile=how, models="arima", jobs=1)
        for how in ("bottom_up", "mint")
    )
    errors = [result["Profit"].forecast.errors[-1] for result in (summed, pulled)]
    assert margin.std() < errors[1] < 0.6 * errors[0]
    sales = pulled.paths("Sales").iloc[:, -1]
    limits = pulled["Sales"].forecast.lower[0, -1], pulled["Sales"].forecast.upper[0, -1]
    assert sales.between(*limits).mean() == approx(0.8, abs=0.025)
    assert limits[1] - limits[0] == approx(2.563103 * summed["Sales"].forecast.errors[-1])


def test_a_scenario_leaves_the_past_of_an_assumption_alone():
    data = pd.concat([BOOKS, dated([0.1] * 44, "Rate", "2016Q1")], axis=1)
    formula = {"name": "Fee", "formula": "previous([Rate]) * [North]"}
    change = {"series": "Rate", "from": "2025Q1", "value": 0.2}
    scenario = {"name": "Up", "drivers": change}
    result = edited(data=data, formulas=formula, scenarios=scenario, series=list(BOOKS))
    assert result.scenarios.query("series == 'Fee'").forecast.tolist() == approx([60, *[120] * 3])


@pytest.fixture
def drawn(monkeypatch):
    """The names of the lines whose paths are drawn, with room for only 16 of them."""
    names, scores = [], LineFit.scores
    monkeypatch.setattr(paths_module, "KEPT_VALUES", 0)
    monkeypatch.setattr(LineFit, "scores", lambda *a: names.append(a[0].name) or scores(*a))
    return names


MANY = walks(**{f"L{at}": 100 + at for at in range(24)})


def test_each_formula_of_a_chain_costs_the_same(drawn):
    totals = [{"name": f"T{n}", "add": [f"L{at}" for at in range(n, n + 18)]} for n in range(6)]
    chain = [{"name": f"F{n}", "formula": f"[T{n}] + 0.5 * [F{n - 1}]"} for n in range(2, 6)]
    edited(data=MANY, totals=totals, formulas=[{"name": "F1", "formula": "2 * [T1]"}, *chain])
    assert len(drawn) <= 24 + 6 * 18


def test_an_edit_redraws_only_its_own_line(drawn):
    total, cut = {"name": "All", "add": "L*"}, {"series": "L0", "from": "2026Q1", "percent": -50}
    result = edited(data=MANY, totals=total, scenarios={"name": "Cut", "overrides": cut})
    assert set(drawn[2 * 24 :]) == {"L0"}
    whole = sum(result.paths(name, "Cut") for name in MANY)
    limits = result.scenarios.query("series == 'All'").upper_80.to_numpy()
    assert limits == approx(whole.quantile(0.9).to_numpy(), rel=1e-3)
    direct = autofc.forecast(MANY, 4, totals=total, overrides=cut | {"reason": "Cut"}, **WALK)
    assert limits == approx(direct["All"].forecast.upper[0], rel=1e-9)


def test_paths_of_an_unknown_scenario_or_line_are_refused():
    result = edited(
        scenarios={"name": "Slump", "overrides": {"series": "South", "from": "2026", "add": 1}}
    )
    assert result.paths("Rent").shape == (2000, 4)
    with pytest.raises(KeyError, match="Did you mean 'Slump'"):
        result.paths("Rent", "Slum")
    with pytest.raises(KeyError, match="no series 'Rant'"):
        result.paths("Rant")


def test_the_count_of_checks_is_on_the_screen_the_summary_and_the_page(folder):
    config = "overrides: {series: North, period: 2026Q1, value: -1, reason: Refund}"
    shown = command("run", write_project(folder, config, BOOKS), "--out", "run").text
    checks, said = pd.read_csv("run/checks.csv"), "12 of 13 checks of the forecast passed"
    assert (
        list(checks)[:4] == ["check", "series", "largest_gap", "holds"] and checks.holds.sum() == 12
    )
    assert said in shown and said in (folder / "run/report.html").read_text(encoding="utf-8")
    assert said in sheet_text("run/forecast.xlsx", "Summary")
