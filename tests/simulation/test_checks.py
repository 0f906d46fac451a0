"""Each check fails when the figure that it guards is spoilt, and random books pass them all."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import autofc
from autofc.results.result import accounts_of
from autofc.simulation.checks import check_lines

from support import command, dated, pinned

MODEL = {"models": "arima", "arima": pinned((0, 1, 1), trend="none")}


def random_books(seed):
    """Sales and cost lines to 2025Q2, a rate to 2027, and a config that crosses every feature."""
    rng = np.random.default_rng(seed)
    sales = [f"Sales {n}" for n in range(rng.integers(2, 5))]
    costs = [f"Cost {n}" for n in range(rng.integers(2, 4))]
    data = pd.DataFrame(
        {
            name: dated(
                rng.uniform(50, 900) * np.exp(rng.normal(0.01, 0.05, 30).cumsum()), "", "2018Q1"
            )
            for name in sales + costs
        }
    )
    data["Fees"] = 0.2 * data["Sales 0"] + rng.normal(50, 3, 30)
    data["Cash"] = [*[np.nan] * 26, 1000.0, *[np.nan] * 3]
    data = pd.concat([data, dated(rng.uniform(0.01, 0.02, 40), "Rate", "2018Q1")], axis=1)
    how = str(rng.choice(["mint", "bottom_up"]))
    totals = [
        {"name": "Revenue", "add": sales},
        {"name": "Costs", "add": [*costs, "Fees", "Bonus"]},
        {"name": "Profit", "add": "Revenue", "subtract": "Costs"},
    ]
    formulas = {
        "Bonus": "5% * [Sales 1]",
        "Interest": "[Rate] * previous([Cash])",
        "Cash": "previous([Cash]) + [Profit] + [Interest]",
        "Margin": "[Profit] / [Revenue]",
    }

    def edit(name, size):
        period = str(rng.choice(["2025Q3", "2026Q1", "2026"]))
        amounts = {"value": size * (4 if period == "2026" else 1), "add": size / 10, "percent": 4}
        way = str(rng.choice(list(amounts)))
        return {"series": name, "period": period, way: float(amounts[way]), "reason": "Drawn"}

    last = data.loc["2025Q2"]
    sizes = {"Sales 0": last["Sales 0"], "Revenue": last[sales].sum(), "Fees": last.Fees}
    sizes |= {"Bonus": 0.06 * last["Sales 1"], "Profit": last[sales].sum() - last[costs].sum()}
    sizes["Profit"] -= sizes["Fees"] + sizes["Bonus"]
    chosen = [str(name) for name in rng.choice(list(sizes), 4, replace=False)]
    overrides = [edit(name, sizes[name]) for name in chosen[:3]]
    overrides[0]["certain"] = bool(rng.integers(2))
    config = {
        "series": [{"pattern": "*"}, {"name": "Fees", "drivers": "Sales 0"}],
        "totals": totals,
        "formulas": [{"name": name, "formula": text} for name, text in formulas.items()],
        "overrides": overrides,
        "scenarios": {
            "name": "What if",
            "drivers": {"series": "Rate", "from": "2026Q1", "add": 0.01},
            "overrides": {"series": "Cost 0", "from": "2026Q2", "percent": 7},
        },
        "reconcile": how,
    }
    lines = last[[*sales, *costs, "Fees"]]
    budget = pd.DataFrame({"FY26": 4 * lines * rng.uniform(0.9, 1.2, len(lines))})
    return data, config, budget


def assert_identities(lines, rate, overridden):
    """`lines` has an array for each line, with the six periods along its last axis."""
    revenue, costs = (
        sum(v for n, v in lines.items() if n.startswith(k)) for k in ("Sales ", "Cost ")
    )
    assert lines["Revenue"] == approx(revenue)
    assert lines["Costs"] == approx(costs + lines["Fees"] + lines["Bonus"])
    assert lines["Profit"] == approx(revenue - lines["Costs"], abs=1e-7)
    assert lines["Margin"] == approx(lines["Profit"] / revenue, abs=1e-9)
    assert np.diff(lines["Cash"]) == approx(
        (lines["Profit"] + lines["Interest"])[..., 1:], abs=1e-7
    )
    assert lines["Interest"][..., 1:] == approx(rate[1:] * lines["Cash"][..., :-1], abs=1e-7)
    if not {"Bonus", "Profit"} & overridden:
        assert lines["Bonus"] == approx(0.05 * lines["Sales 1"])


def figure_of(line, period):
    return line[-4:].sum() if period == "2026" else line[0 if period == "2025Q3" else 2]


@pytest.mark.parametrize("seed", range(8))
def test_random_books_hang_together(seed):
    data, config, budget = random_books(seed)
    result = autofc.forecast(data, 6, budget=budget, jobs=1, **MODEL, **config)
    overridden = {entry["series"] for entry in config["overrides"]}
    points = {line.name: line.forecast.point for line in result}
    paths = {name: result.paths(name).to_numpy() for name in points}
    rate = data.Rate["2025Q3":"2026Q4"].to_numpy()
    assert_identities(points, rate, overridden)
    assert_identities({name: rows[::50] for name, rows in paths.items()}, rate, overridden)
    what_if = {name: rows.to_numpy() for name, rows in result.scenarios.groupby("series").forecast}
    assert_identities(what_if, rate + 0.01 * (np.arange(6) > 1), overridden)
    assert what_if["Cost 0"] / points["Cost 0"] == approx([1, 1, 1, 1.07, 1.07, 1.07])

    for at, entry in enumerate(config["overrides"]):
        name, period = entry["series"], entry["period"]
        found = figure_of(points[name], period)
        if "value" in entry:
            assert found == approx(entry["value"])
        elif name in ("Sales 0", "Bonus"):
            plain = 0.05 * points["Sales 1"] if name == "Bonus" else result[name].statistical
            was = figure_of(plain, period)
            assert found == approx(was + entry["add"] if "add" in entry else was * 1.04)
        if at == 0 and entry["certain"]:
            assert [figure_of(path, period) for path in paths[name][:9]] == approx([found] * 9)

    years = result.annual.query("year == '2026'").set_index("series")
    for line in result:
        name, (lower, upper) = line.name, (line.forecast.lower[0], line.forecast.upper[0])
        inside = ((paths[name] >= lower - 1e-7) & (paths[name] <= upper + 1e-7)).mean(axis=0)
        assert inside[upper - lower > 1e-6] == approx(0.8, abs=0.03)
        assert paths[name].min() >= line.bounds[0]
        if line.kind == "flow":
            assert years.forecast[name] == approx(points[name][-4:].sum())
    assert years.forecast["Cash"] == approx(points["Cash"][-1])
    assert years.forecast["Margin"] == approx(years.forecast["Profit"] / years.forecast["Revenue"])
    for row in result.budget.query("series not in ('Margin', 'Cash')").itertuples():
        gaps = (paths[row.series][:, -4:].sum(axis=1) - row.budget) * (
            1 if row.favourable == "up" else -1
        )
        assert row.chance == approx((gaps >= 0).mean(), abs=0.025)
    assert result.checks.holds.all()
    assert set(result.checks.check) >= {"identity", "override", "bounds", "year", "chance"}


@pytest.mark.parametrize("seed", [20, 21])
def test_random_books_hang_together_after_an_update(folder, seed):
    data, config, _ = random_books(seed)
    config |= {"input": "data.csv", "defaults": MODEL, "horizon": 6}
    (folder / "plan.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    earlier = data.copy()
    earlier.loc["2025Q2", earlier.columns != "Rate"] = np.nan
    for verb, table in (("run", earlier), ("update", data)):
        table.to_csv("data.csv", index_label="period")
        assert command(verb, "plan.yaml", "--jobs", 1).status == 0
    forecasts = pd.read_csv("outputs/plan/2025Q2/forecasts.csv").groupby("series").forecast
    points = {name: rows.to_numpy() for name, rows in forecasts}
    rate = data.Rate["2025Q3":"2026Q4"].to_numpy()
    assert_identities(points, rate, {entry["series"] for entry in config["overrides"]})
    for entry in (entry for entry in config["overrides"] if "value" in entry):
        assert figure_of(points[entry["series"]], entry["period"]) == approx(entry["value"])
    assert pd.read_csv("outputs/plan/2025Q2/checks.csv").holds.all()


@pytest.fixture(scope="module")
def accounts():
    data, config, budget = random_books(0)
    config["overrides"] = {"series": "Cost 1", "period": "2026Q1", "add": 20, "reason": "Agreed"}
    return accounts_of(autofc.forecast(data, 6, budget=budget, jobs=1, **MODEL, **config))


def moved(outcome, amount):
    """The outcome with its third period moved, and nothing else."""
    point = outcome.forecast.point + amount * (np.arange(6) == 2)
    return replace(outcome, forecast=outcome.forecast.moved_to(point, (-np.inf, np.inf)))


@pytest.mark.parametrize(
    ("name", "spoil", "check", "gap"),
    [
        ("Profit", lambda outcome: moved(outcome, 3), "identity", 3),
        ("Interest", lambda outcome: moved(outcome, -0.5), "identity", 0.5),
        ("Cost 1", lambda outcome: moved(outcome, -20), "override", 20),
        ("Cost 0", lambda outcome: moved(outcome, -outcome.forecast.point[2] - 7), "bounds", 7),
        ("Cash", lambda outcome: replace(outcome, years=outcome.years + 2), "year", 2),
        (
            "Sales 0",
            lambda o: replace(o, budget=(o.budget[0]._replace(budget=o.years[2, 0], chance=0.01),)),
            "chance",
            0.09,
        ),
    ],
)
def test_a_spoilt_figure_fails_its_check(accounts, name, spoil, check, gap):
    outcomes = {**accounts.outcomes, name: spoil(accounts.outcomes[name])}
    found = {c.check: c for c in check_lines(accounts.simulation, outcomes, [name])}[check]
    assert not found.holds and found.largest_gap == approx(gap) and found.fault
