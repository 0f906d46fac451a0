"""A P&L, a balance sheet and a cash flow that tie, whatever is done to them."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.api.batch import frame_plan
from autofc.errors import ConfigError
from benchmarks.companies import BALANCE_SHEET, CASH_FLOW, PROFIT_AND_LOSS, company

from support import (
    across,
    dated_lines,
    line,
    sheet_text,
    through_libreoffice,
    wide,
    write_book,
    years_of,
)

BOOKS = company(3)
FLOOR = BOOKS.Cash.iloc[-1] + 400
EVERY = {"pattern": "*"}
QUICK = {"jobs": 1, "models": ["theta"]}


def scenario(name, series, **change):
    return {"name": name, "overrides": [{"series": series, **change}]}


SCENARIOS = [
    scenario("Slump", "Revenue", percent=-10, **{"from": "2024Q1"}),
    scenario("Borrow", "Bank loans", period="2024Q2", add=5000),
    scenario("Repay", "Bank loans", period="2024Q2", add=-700),
    scenario("Lease", "Bank loans", period="2024Q2", add=900, against="Fixed assets"),
    scenario("Slow payers", "Receivables", period="2024Q2", add=800),
    scenario("Top up", "Cash", period="2024Q2", value=20000, against="Bank loans"),
    scenario("Issue", "Share capital", period="2024Q2", add=300),
    scenario("Target", "Net profit", period="2024", value=9000),
]
CONDITIONS = [
    {"name": "Minimum cash", "test": f"[Cash] >= {FLOOR}"},
    {"name": "Leverage", "test": "1.3 >= [Bank loans] / sum([EBITDA], 4)"},
]


@pytest.fixture(scope="module")
def result():
    return autofc.forecast(BOOKS, scenarios=SCENARIOS, conditions=CONDITIONS, **QUICK)


def moves(result, name):
    rows = result.scenarios.query("scenario == @name")
    return rows.pivot(index="period", columns="series", values="forecast") - wide(result)


def assert_balances(result, case=None):
    assets, claims = (result.paths(name, case) for name in (BALANCE_SHEET[3], BALANCE_SHEET[-1]))
    assert np.abs(assets - claims).max().max() < 1e-6


def test_the_links_are_found_from_figures_alone():
    derived = frame_plan(BOOKS, {}).graph.derived
    assert {name: derived[name].text for name in derived if "previous" in derived[name].text} == {
        "Cash": "previous([Cash]) + [Net cash flow]",
        "Fixed assets": "previous([Fixed assets]) - [Depreciation] - [Capital expenditure]",
        "Bank loans": "previous([Bank loans]) + [Loans drawn] + [Loans repaid]",
        "Retained earnings": "previous([Retained earnings]) + [Net profit] + [Dividends paid]",
        "Change in receivables": "-([Receivables] - previous([Receivables]))",
        "Change in payables": "([Payables] - previous([Payables]))",
    }
    assert not any(line.balances for line in derived.values())


@pytest.mark.parametrize("case", [None, *(each["name"] for each in SCENARIOS)])
def test_the_sheet_balances_and_cash_ties_on_every_path(result, case):
    assert_balances(result, case)
    flows = result.paths("Net cash flow", case).cumsum(axis=1)
    flows.iloc[:, 1:] += 300 * (case == "Issue")  # The cash flow has no line for it.
    assert np.abs(result.paths("Cash", case) - BOOKS.Cash.iloc[-1] - flows).max().max() < 1e-6
    failed = result.checks.query("not holds")
    assert failed[["series", "scenario"]].to_numpy().tolist() == [["Cash", "Issue"]]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Borrow", {"Bank loans": 5000, "Cash": 5000, "Loans drawn": 5000}),
        ("Repay", {"Bank loans": -700, "Cash": -700, "Loans repaid": -700}),
        ("Lease", {"Bank loans": 900, "Fixed assets": 900, "Cash": 0}),
        ("Slow payers", {"Receivables": 800, "Cash": -800, "Retained earnings": 0}),
        ("Issue", {"Share capital": 300, "Cash": 300}),
    ],
)
def test_an_override_of_a_balance_has_another_side(result, name, expected):
    moved = moves(result, name)
    assert moved.loc["2024Q2", list(expected)].to_dict() == approx(expected, abs=1e-6)
    assert moved.Cash["2025Q4"] == approx(expected["Cash"], abs=1e-6) and not moved.Cash["2024Q1"]


def test_an_other_side_that_no_flow_carries_is_said():
    issue = {"series": "Share capital", "period": "2024Q2", "add": 300, "reason": "x"}
    remarks = autofc.forecast(BOOKS, overrides=issue, **QUICK)["Share capital"].remarks
    assert "'Cash' moves by that much beyond its flows" in remarks


def test_cash_that_is_set_is_borrowed(result):
    moved = moves(result, "Top up").loc["2024Q2"]
    assert moved["Bank loans"] == approx(20000 - wide(result).Cash["2024Q2"]) == moved.Cash


def test_costs_and_working_capital_follow_revenue_by_their_slopes(result):
    changes = np.log(BOOKS[["Revenue", "Cost of sales", "Receivables"]]).diff(4).loc["2017":]
    slope = (np.polyfit(changes.Revenue, changes["Cost of sales"], 1)[0] + 0.9) / 2
    shares = moves(result, "Slump") / wide(result)
    assert shares["Cost of sales"].tolist() == approx([-0.1 * slope] * 8, abs=1e-3)
    assert -0.1 < shares.Receivables.max() < -0.05 and not shares.Interest.any()
    bridge = result.bridge.query("scenario == 'Slump' and year == '2024'").set_index("series")
    assert bridge.followed["Cost of sales"] == approx(-bridge.effect["Cost of sales"])
    assert bridge.followed["Receivables"] < 0 == bridge.effect["Receivables"]
    assert bridge.effect[:-1].sum() == approx(bridge.effect["Net profit"])
    target = result.scenarios.query("scenario == 'Target' and series == 'Net profit'")
    assert target.forecast[:4].sum() == approx(9000)


def test_follows_is_set_or_turned_off_and_leaves_the_base_alone(result):
    series = [EVERY, {"name": "Cost of sales", "follows": "none"}]
    series.append({"name": "Interest", "follows": {"series": "Revenue", "by": 0.5}})
    other = autofc.forecast(BOOKS, scenarios=SCENARIOS[0], series=series, **QUICK)
    shares = (moves(other, "Slump") / wide(other)).iloc[0]
    assert (shares["Cost of sales"], shares.Interest) == approx((0, -0.05))
    assert wide(other).to_numpy() == approx(wide(result).to_numpy())


def test_decisions_are_not_forecast(result):
    assert (
        not wide(result)["Loans drawn"].any()
        and "unless overridden" in result["Loans drawn"].remarks
    )
    assert set(wide(result)["Share capital"]) == {1000} and set(wide(result)["Loans repaid"]) == {
        -150
    }


def test_a_remainder_is_a_line_of_its_own():
    exchange = np.random.default_rng(0).normal(20, 25, 32).round()
    data = BOOKS.copy()
    for name in ("Cash", "Total assets", "Retained earnings", BALANCE_SHEET[-1]):
        data[name] += np.cumsum(exchange)
    result = autofc.forecast(data, **QUICK)
    rest, ahead = result["Cash: other movements"], wide(result)
    assert rest.history.values.tolist() == exchange[-12:].tolist()
    assert ahead.Cash.diff()[1:].tolist() == approx(
        (ahead["Net cash flow"] + ahead[rest.name])[1:].tolist()
    )
    assert_balances(result)
    move = ahead["Retained earnings"].iloc[-1] - data["Retained earnings"].iloc[-1]
    assert "'Retained earnings' is the balancing line" in result.remarks[0]
    assert f"It moves by {move:,.0f}" in result.remarks[0].replace(f"{move:.4g}", f"{move:,.0f}")


def test_a_cash_flow_is_derived_from_a_p_and_l_and_a_balance_sheet():
    result = autofc.forecast(BOOKS[PROFIT_AND_LOSS + BALANCE_SHEET], **QUICK)
    for derived, booked in (("Operating cash flow",) * 2, ("Investing cash flow", CASH_FLOW[5])):
        assert result[derived].history.values.tolist() == BOOKS[booked][1:].tolist()
    ahead = wide(result)
    assert (BOOKS.Cash.iloc[-1] + ahead["Net cash flow"].cumsum()).tolist() == approx(
        ahead.Cash.tolist()
    )
    assert "'Cash' is the balancing line" in result.remarks[0]
    assert_balances(result)


def test_the_years_profit_closes_to_retained_earnings():
    profit, creditors = line(800, 1), line(500, 2)
    to_date = profit.reshape(-1, 4).cumsum(axis=1).ravel()
    retained = 4000 + np.cumsum(profit) - to_date
    total = creditors + retained + to_date
    data = {"Bank": total - line(900, 3), "Debtors": line(900, 3), "Total assets": total}
    data |= {"Creditors": creditors, "Retained earnings": retained, "Profit for the year": to_date}
    result = autofc.forecast(dated_lines(data | {BALANCE_SHEET[-1]: total}), **QUICK)
    ahead = wide(result)
    assert ahead["Retained earnings"][:4].tolist() == [4000 + profit.sum()] * 4
    assert ahead["Profit for the year"].iloc[[0, 4]].tolist() == approx([profit[-4]] * 2, rel=0.15)
    assert_balances(result)


def test_interest_on_average_debt_is_solved_by_iteration():
    formulas = [
        {"name": "Interest", "formula": "2% * average([Net debt], 2)"},
        {"name": "Net debt", "formula": "[Bank loans] - [Cash]"},
    ]
    result = autofc.forecast(BOOKS, formulas=formulas, **QUICK)
    debt = result.paths("Net debt").to_numpy()
    assert result.paths("Interest").to_numpy()[:, 1:] == approx(0.01 * (debt[:, 1:] + debt[:, :-1]))
    assert result["Interest"].kind == "flow" and result["Cash"].formula.startswith("previous")
    assert_balances(result)
    formulas[0]["formula"] = "-300% * average([Cash], 2)"
    with pytest.raises(ConfigError, match=r"circle that does not settle: .*Interest"):
        frame_plan(BOOKS, {"formulas": formulas})


@pytest.mark.parametrize("case", [None, "Slump"])
def test_the_chance_of_a_breach_is_the_share_of_the_paths(result, case):
    rows = result.conditions.query("condition == 'Minimum cash'")
    rows, floor = rows[rows.scenario == (case or "")], FLOOR
    below = result.paths("Cash", case) < floor
    assert rows.chance_of_breach.tolist() == approx(below.mean().tolist())
    assert rows.chance_by_then.tolist() == approx(below.cummax(axis=1).mean().tolist())
    assert rows.headroom.tolist() == approx((rows.forecast - floor).tolist())
    assert 0.01 < rows.chance_by_then.iloc[-1] < 1


def test_a_likely_breach_leads_the_exceptions():
    tests = [
        {"name": "Floor", "test": "[Cash] > 1000000"},
        {"name": "Loan", "test": "[Bank loans] > 6500"},
    ]
    first, second, *_ = autofc.forecast(BOOKS, conditions=tests, **QUICK).concerns
    assert first.series == "Floor" and "already breached in 2023Q4" in first.text
    assert second.series == "Loan" and "likely to be breached by 2025Q1" in second.text


@pytest.mark.parametrize(
    ("test", "message"),
    [
        ("[Csah] > 0", "no line 'Csah'.*Cash"),
        ("[Cash] - 5", "must compare"),
        ("2 > 1", "uses no line"),
    ],
)
def test_a_bad_condition_is_refused(test, message):
    with pytest.raises(ConfigError, match=f"`conditions`: 'A': .*{message}"):
        frame_plan(BOOKS, {"conditions": {"name": "A", "test": test}})


def test_the_shares_of_the_risk_are_covariances_with_the_profit(result):
    shares = result.risk.query("year == '2024'").set_index("series").share
    profit, costs = (
        result.paths(name).iloc[:, :4].sum(axis=1) for name in ("Net profit", "Cost of sales")
    )
    assert shares["Cost of sales"] == approx(-costs.cov(profit) / profit.var())
    assert shares.sum() == approx(1) and shares.index[0] == "Revenue"


def test_what_would_close_the_gap_does(result):
    budget = years_of(result)["Net profit"]["2024"] + 900
    settings = {"budget": pd.DataFrame({"FY2024": [budget]}, ["Net profit"]), **QUICK}
    row = autofc.forecast(BOOKS, **settings).budget.set_index("series").loc["Net profit"]
    assert row.growth_needed == approx(budget / BOOKS["Net profit"][-4:].sum() - 1)
    rise = {
        "series": "Revenue",
        "from": "2024Q1",
        "percent": 100 * row.revenue_change_needed,
        "reason": "x",
    }
    assert years_of(autofc.forecast(BOOKS, overrides=rise, **QUICK))["Net profit"][
        "2024"
    ] == approx(budget)


def test_each_statement_has_a_sheet_and_they_balance_after_a_figure_is_typed_over(folder):
    sheets = {"P&L": PROFIT_AND_LOSS, "Balance sheet": BALANCE_SHEET, "Cash flow": CASH_FLOW}
    rows = {
        name: [[f"Acme Ltd: {name}"], ["£'000"], *across({line: BOOKS[line] for line in lines})]
        for name, lines in sheets.items()
    }
    write_book(folder / "books.xlsx", **rows)
    (folder / "a.yaml").write_text(
        "input: books.xlsx\nworkbook: {series_sheets: 0}\nconditions: {name: C, test: Cash > 0}"
    )
    autofc.write(result := autofc.run("a.yaml", jobs=1), "run")
    assert "Acme Ltd: Cash flow Actuals to 2023Q4, in £'000" in sheet_text(
        "run/forecast.xlsx", "Cash flow"
    )
    assert "Chance of a breach" in sheet_text("run/forecast.xlsx", "Condition results")
    book = openpyxl.load_workbook("run/forecast.xlsx")
    book["P&L"]["F5"] = book["P&L"]["F5"].value + 500  # Revenue in the first quarter ahead
    book["Balance sheet"]["G6"] = book["Balance sheet"]["G6"].value + 70  # Receivables in the next
    book.save(folder / "edited.xlsx")
    after = openpyxl.load_workbook(through_libreoffice(folder / "edited.xlsx"), data_only=True)
    figures = {
        row[0]: np.array(row[5:13], float) for row in list(after["Balance sheet"].values)[4:]
    }
    assert figures["Total assets"] == approx(figures[BALANCE_SHEET[-1]])
    assert figures["Cash"] - wide(result).Cash.to_numpy() == approx([500, 430, *[500] * 6])
