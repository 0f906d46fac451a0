"""A ledger with a chart and dimensions: statements for each member, which all agree."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc import limits
from autofc.api.batch import frame_plan
from autofc.errors import AutofcError

from ledgers import BALANCES, CODES, FLOWS, journal, monthly
from support import command, through_libreoffice, wide, write_book, years_of

CHART = [
    ["Accounts", "Class", "Section"],
    ["1*", "Assets", "Current assets"],
    ["2000", "Liabilities", "Creditors"],
    ["3000-3999", "Equity", "Capital"],
    ["4000-4999", "Income", "Turnover"],
    ["5xxx", "Expenses", "Cost of sales"],
    ["6000", "Expenses", "Overheads"],
]
CONFIG = """\
input: {path: gl.csv, account: Code, dimensions: [Entity, Team]}
chart: chart.xlsx
horizon: 12
defaults: {models: [theta]}
eliminate: Intercompany *
budget: budget.csv
formulas: {name: Margin, formula: "[Gross profit] / [Turnover]"}
conditions: {name: Floor, test: "[Bank] > 20000"}
scenarios:
  - {name: Member, overrides: {series: UK, from: 2026-01, percent: -10}}
  - {name: Account, overrides: {series: Wages, period: 2026-02, add: 100}}
  - {name: Both, overrides: {series: Shop / DE / 4000, period: 2026-02, percent: 10}}
"""


def postings():
    """Credits are negative. The UK recharges Germany, through the bank."""
    places = [("UK", "Shop"), ("UK", "Web"), ("DE", "Shop"), ("DE", "Web")]
    parts = [
        journal(at, 1000 + 300 * at).assign(Entity=e, Team=t) for at, (e, t) in enumerate(places)
    ]
    rent = parts[0].query("`Account name` == 'Rent'")
    for entity, sign, code, name in (("UK", -1, "4900", "sales"), ("DE", 1, "5900", "purchases")):
        side = rent.assign(Entity=entity, Net=sign * rent.Net, Code=code)
        parts.append(side.assign(**{"Account name": f"Intercompany {name}"}))
        parts.append(side.assign(Net=-side.Net, Code="1000", **{"Account name": "Bank"}))
    return pd.concat(parts).rename(columns={"Net": "Amount"})


ROWS = postings()
TYPES = dict(
    zip("1234567", ["Asset", "Liability", "Equity", "Income", *["Expense"] * 3], strict=True)
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("group")
    ROWS.to_csv(folder / "gl.csv", index=False)
    write_book(folder / "chart.xlsx", Mapping=CHART)
    (folder / "budget.csv").write_text("Line,FY2026\nUK / Sales,-140000\nDE / Sales,-200000")
    (folder / "a.yaml").write_text(CONFIG)
    autofc.write(result := autofc.run(folder / "a.yaml", jobs=1), folder / "run")
    return result, folder / "run"


def test_each_statement_has_the_sums_of_its_postings(run):
    last_year, rows = years_of(run[0]).loc["2025"], ROWS[ROWS.Date >= "2025"]
    outside = rows[rows["Account name"].isin(FLOWS)]
    assert last_year["Net profit"] == approx(outside.Amount.sum())
    assert last_year["Web / Turnover"] == approx(
        outside.query("Team == 'Web' and Code == '4000'").Amount.sum()
    )
    assert last_year["UK / Turnover"] == approx(
        rows.query("Entity == 'UK' and '4' < Code < '5'").Amount.sum()
    )
    assert last_year["DE / Total assets"] == approx(
        ROWS.query("Entity == 'DE' and Code < '2'").Amount.sum()
    )
    rent = outside.query("Code == '7000'").Amount.sum()
    assert last_year["Unmapped expense accounts"] == approx(rent)
    assert f"lacks '7000 / Rent' ({rent:,.0f})" in run[0].notices[0] and len(run[0].notices) == 1
    assert run[0].lines.set_index("series").loc[
        "DE / Web / 6000 / Wages", ["Entity", "Team"]
    ].tolist() == ["DE", "Web"]


def test_members_agree_and_each_sheet_balances_on_every_path(run):
    paths = run[0].paths
    for first, second in (("UK", "DE"), ("Shop", "Web")):
        added = paths(f"{first} / Net profit") + paths(f"{second} / Net profit")
        assert np.abs(added - paths("Net profit")).max().max() < 1e-6
    for case in (None, "Member"):
        gap = paths("UK / Total assets", case) + paths("UK / Total liabilities and equity", case)
        assert np.abs(gap).max().max() < 1e-6
    assert run[0].checks.holds.all()


def test_formulas_and_conditions_hold_for_each_member(run):
    ahead = wide(run[0])
    assert ahead["DE / Margin"].tolist() == approx(
        (ahead["DE / Gross profit"] / ahead["DE / Turnover"]).tolist()
    )
    rows = run[0].conditions.query("condition == 'UK / Floor' and scenario == ''")
    assert rows.headroom.tolist() == approx((ahead["UK / 1000 / Bank"] - 20000).tolist())


def test_an_edit_addresses_a_member_an_account_or_both(run):
    base = wide(run[0]).loc["2026-02"]
    rows = run[0].scenarios.query("period == '2026-02'")
    moves = rows.pivot(index="scenario", columns="series", values="forecast") - base
    assert moves["UK / Turnover"]["Member"] == approx(-0.1 * base["UK / Turnover"])
    assert (
        moves["UK / Web / 5000 / Materials"]["Member"]
        < 0
        == moves["DE / Web / 5000 / Materials"]["Member"]
    )
    assert (moves["Net profit"]["Account"], moves["1000 / Bank"]["Account"]) == approx((100, -100))
    assert moves["Turnover"]["Both"] == approx(0.1 * base["DE / Shop / 4000 / Sales"])


def test_a_coarser_budget_adds_up_and_a_shortfall_is_adverse(run):
    row = run[0].budget.set_index("series").loc["Turnover"]
    assert (row.budget, row.verdict) == (-340000, "adverse") and row.chance < 0.01
    assert "below it" in run[0]["Turnover"].remarks


def test_the_workbook_shows_credits_as_positive_and_adds_the_members_up(run):
    result, path = run[0], run[1] / "forecast.xlsx"
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[2:6] == ["P&L", "Balance sheet", "UK P&L", "UK Balance sheet"]
    assert "Web P&L" not in book.sheetnames
    book["UK P&L"]["E5"] = book["UK P&L"]["E5"].value + 500  # Sales in the first month ahead
    book.save(edited := path.with_name("edited.xlsx"))
    after = openpyxl.load_workbook(through_libreoffice(edited), data_only=True)
    shown, first = {row[0]: row[4] for row in after["P&L"].values}, wide(result).iloc[0]
    assert [shown[n] for n in ("Turnover", "Net profit")] == approx(
        500 - first[["Turnover", "Net profit"]].to_numpy()
    )
    data = pd.read_excel(path, "Data", header=3, engine="openpyxl").query(
        "Period == '2026-01' and Entity == 'DE'"
    )
    assert data["Effect on profit"].sum() == approx(-first["DE / Net profit"])
    assert (
        pd.read_csv(path.with_name("forecasts.csv")).query("series == 'Turnover'").forecast.max()
        < 0
    )


def test_a_mismatch_between_companies_is_reported(folder):
    rows = ROWS.assign(Amount=ROWS.Amount + 5 * (ROWS.Code == "5900"))
    notices = frame_plan(rows, {"eliminate": "Intercompany *"}).notices
    assert "do not match: they differ in 36 months, and most by 15" in " ".join(notices)
    with pytest.raises(AutofcError, match="no account matches 'Inter'"):
        frame_plan(rows, {"eliminate": "Inter"})


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "LEDGER_CELLS", 20)
    with pytest.raises(AutofcError, match=r"34 combinations.*fewer `dimensions`"):
        frame_plan(ROWS, {"dimensions": ["Entity", "Team"]})


def test_nested_dimensions_without_accounts():
    months = pd.period_range("2023-01", periods=24, freq="M").astype(str)
    places = [("North", "Leeds", 1), ("North", "York", 2), ("South", "Bath", 4)]
    rows = [
        (*place[:2], month, place[2] * (10 + at))
        for place in places
        for at, month in enumerate(months)
    ]
    data = pd.DataFrame(rows, columns=["Region", "Town", "Month", "Visits"])
    last = {
        n: h.values[-1]
        for n, h in frame_plan(data, {"dimensions": ["Region", "Town"]}).histories.items()
    }
    assert (last["Total"], last["North"], last["North / York"]) == (7 * 33, 3 * 33, 2 * 33)


def test_the_demo_runs_and_updates(folder):
    assert command("demo", ".", "--group").status == 0
    assert "checks of the forecast passed." in command("run", "plan.yaml").text
    assert command("update", "plan.yaml").status == 0


def test_a_profit_of_only_some_accounts_is_not_passed_off_as_the_whole():
    rows = journal().rename(columns={"Net": "Amount"})
    assert "Net profit" not in frame_plan(rows, {"exclude": "Rent"}).order
    plan = frame_plan(rows, {"exclude": "Rent", "account": "Code"})
    assert "Net profit" in plan.order and "The totals lack '7000 / Rent'" in " ".join(plan.notices)


def test_a_ledger_with_no_dimension_can_eliminate_too():
    rows = journal()
    recharges = rows.query("Code == '7000'").assign(Code="4900", **{"Account name": "Recharges"})
    recharged = recharges.assign(Code="7900", **{"Account name": "Recharged costs"})
    rows = pd.concat([rows, recharges.assign(Net=-recharges.Net), recharged])
    result = autofc.forecast(rows, eliminate=["4900", "7900"], models=["theta"], jobs=1)
    table = wide(result)
    costs = table["6000 / Wages"] + table["7000 / Rent"]
    assert table["Operating expenses"].tolist() == approx(costs.tolist())
    assert result.checks.holds.all()


def test_an_entity_that_is_late_with_its_trial_balance_has_no_figure_yet():
    moves = monthly(journal())
    to_date = moves[FLOWS].groupby(moves.index.year).cumsum()
    balances = pd.concat([to_date, moves[BALANCES].cumsum()], axis=1)
    balances["Retained earnings"] = -balances.sum(axis=1).round(2)
    rows = balances.rename_axis("Period").stack().rename("Balance").reset_index()
    rows = rows.assign(Code=rows["Account name"].map(CODES).fillna("3100"))
    late = rows[rows.Period < rows.Period.max()]
    rows = pd.concat([rows.assign(Entity="UK"), late.assign(Entity="France")])
    columns = {"account": "Code", "dimensions": "Entity"}
    result = autofc.forecast(rows.astype({"Period": str}), models=["theta"], jobs=1, **columns)
    table = wide(result)
    assert table["France / 4000 / Sales"]["2025-12"] == approx(moves.Sales.iloc[-1], rel=0.15)
    assert table["4000 / Sales"]["2026-01"] == approx(2 * moves.Sales.iloc[-1], rel=0.15)
    assert table["France / 1000 / Bank"]["2025-12"] == approx(balances.Bank.iloc[-1], rel=0.03)
    assert result["France / 4000 / Sales"].status == "warning"


@pytest.mark.parametrize("in_transit", [0, 7])
def test_intercompany_purchases_follow_the_other_side_and_not_revenue(in_transit):
    rows, buyer, seller = ROWS.reset_index(drop=True), "DE", "UK"
    rows.loc[rows["Account name"] == "Intercompany purchases", "Amount"] += in_transit
    scenarios = [
        {"name": name, "overrides": [{"series": name, "from": "2026-01", "percent": -10}]}
        for name in (buyer, seller)
    ]
    keys = {"eliminate": "Intercompany *", "scenarios": scenarios, "models": ["theta"], "jobs": 1}
    result = autofc.forecast(rows, **keys)
    last = result.scenarios.groupby(["scenario", "series"]).forecast.last()
    moves = (last / result.forecasts.groupby("series").forecast.last()).filter(like="Intercompany")
    assert (moves[buyer].tolist(), moves[seller].tolist()) == (approx([1] * 4), approx([0.9] * 4))


def test_eliminations_show_their_amounts_and_the_group_has_a_cash_flow(run):
    result, recharged = run[0], monthly(journal(0, 1000)).Rent.to_numpy()
    assert result["4900 / Intercompany sales, eliminated"].history.values == approx(-recharged)
    assert result["5900 / Intercompany purchases, eliminated"].history.values == approx(recharged)
    moves = monthly(ROWS.rename(columns={"Amount": "Net"}))
    assert result["Net cash flow"].history.values == approx(moves.Bank[1:])
    change = result["Change in 1100 / Trade debtors"].history.values
    assert change == approx(-moves["Trade debtors"][1:])


def test_intercompany_balances_that_differ_leave_the_group_in_balance():
    day = {"Date": pd.Timestamp("2024-05-14"), "Team": "Shop"}
    loans = [
        day | {"Entity": entity, "Code": code, "Account name": name, "Amount": sign * amount}
        for entity, amount, loan in (("UK", 900, "1300"), ("DE", -700, "2300"))
        for sign, code, name in ((1, loan, f"Intercompany loan {loan}"), (-1, "1000", "Bank"))
    ]
    rows = pd.concat([ROWS, pd.DataFrame(loans)], ignore_index=True)
    plan = frame_plan(rows, {"eliminate": "Intercompany *"})
    last = {name: line.actuals.values[-1] for name, line in plan.books.lines.items()}
    assert last["Intercompany difference"] == approx(200)
    assert last["Total assets"] == approx(last["Total liabilities and equity"])
    assert "shows the difference as a line of its own" in " ".join(plan.notices)


def test_an_account_that_passes_the_profit_to_equity_goes_on_doing_so():
    rows = journal()
    loss = monthly(rows)[FLOWS].sum(axis=1)
    transfers = [
        {
            "Date": month.end_time.normalize(),
            "Code": code,
            "Account name": name,
            "Net": sign * amount,
        }
        for month, amount in loss.items()
        for sign, code, name in ((1, "3100", "Retained earnings"), (-1, "9999", "Adjusting"))
    ]
    rows = pd.concat([rows, pd.DataFrame(transfers)], ignore_index=True)
    rows = rows.rename(columns={"Net": "Amount"}).assign(Type=lambda t: t.Code.str[0].map(TYPES))
    result = autofc.forecast(rows, models=["theta"], account="Code", jobs=1)
    assert result["Net profit"].forecast.point.all()
    assert result["9999 / Adjusting"].forecast.point == approx(-result["Net profit"].forecast.point)
    assert not any("Adjusting" in notice for notice in result.notices)
