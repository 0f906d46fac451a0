"""A group in two currencies, against IAS 21 worked out by hand with pandas."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.errors import AutofcError
from autofc.runs.sources import plan_source

from ledgers import journal, natural_figures, trial_balance_rows, trial_balances
from support import command, sheet_rows

MONTHS = pd.period_range("2023-01", periods=48, freq="M")
_WALK = 0.006 * np.exp(np.cumsum(np.random.default_rng(5).normal(-0.004, 0.03, 49)))
RATES = pd.DataFrame({"average": (_WALK[1:] + _WALK[:-1]) / 2, "closing": _WALK[1:]}, MONTHS)
GIVEN = 39  # The file has rates for three months of the forecast.
RATES.iloc[GIVEN:] = RATES.closing.iloc[GIVEN - 1]
POSTINGS = {"Home": journal(0), "Abroad": journal(1, 150_000)}
CONFIG = """\
input: tb
currency: GBP
rates: rates.csv
horizon: 12
backtest: false
defaults: {models: [theta]}
budget: budget.csv
conditions: {name: Floor, test: "[Bank] > 20000"}
scenarios:
  - {name: Yen, drivers: {series: JPY, from: 2026-01, percent: -10}}
  - {name: Slump, overrides: {series: 4000, from: 2026-01, percent: -10}}
  - {name: Slow, overrides: {series: Trade debtors, period: 2026-03, add: 500}}
  - {name: Local, overrides: {series: Abroad / Trade debtors, period: 2026-03, add: 500}}
"""


def write_rates(path, rates=RATES[:GIVEN]):
    rates.rename_axis("period").assign(currency="JPY").to_csv(path)


def write_group(folder):
    for (entity, postings), code in zip(POSTINGS.items(), ("GBP", "JPY"), strict=True):
        (folder / "tb" / entity).mkdir(parents=True)
        for month, balances in trial_balances(postings).iterrows():
            rows = pd.DataFrame(
                trial_balance_rows(balances), columns=["Code", "Account", "Dr", "Cr"]
            )
            rows.assign(Currency=code).to_csv(folder / "tb" / entity / f"{month}.csv", index=False)
    write_rates(folder / "rates.csv")
    (folder / "budget.csv").write_text("Line,FY2026\nHome / Sales,40000\nAbroad / Sales,6000000")
    (folder / "a.yaml").write_text(CONFIG)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    write_group(folder := tmp_path_factory.mktemp("currencies"))
    autofc.write(result := autofc.run(folder / "a.yaml", jobs=1), folder / "run")
    return result, folder


def path_of(result, name):
    series = result[name]
    return pd.Series(
        [*series.history.values, *series.forecast.point], MONTHS[-len(series.history.values) - 12 :]
    )


def test_the_translated_balance_sheet_is_that_of_ias_21(run):
    """Retained earnings are the earlier years' profits, at the rates at which they were made."""
    result, _ = run
    local = {
        name[16:]: path_of(result, name)
        for name in (series.name for series in result)
        if name.startswith("Abroad / ") and name[9].isdigit()
    }
    assert local["Sales"][:36].to_numpy() == approx(natural_figures(POSTINGS["Abroad"]).Sales)
    profit = (local["Sales"] - local["Materials"] - local["Wages"] - local["Rent"]) * RATES.average
    this_year = profit.groupby(MONTHS.year).cumsum()
    net_assets = (local["Bank"] + local["Trade debtors"] - local["Trade creditors"]) * RATES.closing
    capital = 750_000 * RATES.average.iloc[0]
    expected = {
        "4000 / Sales": local["Sales"] * RATES.average,
        "1000 / Bank": local["Bank"] * RATES.closing,
        "3000 / Share capital": capital + 0 * profit,
        "3100 / Retained earnings": profit.cumsum() - this_year,
        "Profit not yet closed": this_year,
        "Translation reserve": net_assets - capital - profit.cumsum(),
    }
    assert expected["Translation reserve"].abs().max() > 500
    for line, values in expected.items():
        assert path_of(result, f"Abroad (GBP) / {line}").to_numpy() == approx(values, abs=1e-3)
        at_home = path_of(result, f"Home / {line}") if line != "Translation reserve" else 0
        assert path_of(result, line).to_numpy() == approx(values + at_home, abs=1e-3)
    assert all(check.holds for check in result.checks.itertuples())


@pytest.mark.parametrize("scenario", [None, "Yen", "Slump", "Slow", "Local"])
def test_the_sheet_balances_and_cash_ties_on_every_path(run, scenario):
    def paths(name):
        return run[0].paths(name, scenario).to_numpy()

    for member in ("", "Abroad / ", "Abroad (GBP) / "):
        assets = paths(f"{member}Total assets")
        assert assets.std(axis=0).min() > 1
        assert assets == approx(paths(f"{member}Total liabilities and equity"), rel=1e-9)
    moves = paths("Net cash flow") + paths("Effect of exchange rates")
    assert np.diff(paths("1000 / Bank")) == approx(moves[:, 1:], abs=1e-4)
    assert paths("Dividends and other equity") == approx(0, abs=1e-4)


def test_the_effect_of_rates_on_cash(run):
    cash = path_of(run[0], "Abroad / 1000 / Bank")
    opening = cash.shift() * (RATES.closing - RATES.closing.shift())
    expected = opening + cash.diff() * (RATES.closing - RATES.average)
    assert path_of(run[0], "Effect of exchange rates").to_numpy() == approx(expected[1:], abs=1e-6)


def move(result, name, scenario):
    return result.paths(name, scenario).mean().to_numpy() - result.paths(name).mean().to_numpy()


def test_a_scenario_moves_a_rate_or_reaches_the_entity_in_its_own_currency(run):
    result, sales = run[0], run[0].paths("Abroad / 4000 / Sales").mean().to_numpy()
    assert move(result, "4000 / Sales", "Yen") == approx(-0.1 * sales * RATES.average[36:])
    assert move(result, "Abroad / Net profit", "Yen") == approx(0)
    assert move(result, "Abroad / 4000 / Sales", "Slump") == approx(-0.1 * sales, rel=1e-3)
    assert move(result, "1100 / Trade debtors", "Slow")[2] == approx(500)
    assert move(result, "1000 / Bank", "Slow")[2] == approx(-500)
    assert move(result, "Abroad / 1000 / Bank", "Local")[2] == approx(-500)
    assert move(result, "Home / 1000 / Bank", "Local") == approx(0)


def test_growth_at_constant_currency_and_a_translated_budget(run):
    result, folder = run
    table = pd.read_csv(folder / "run/constant_currency.csv").set_index(["series", "span"])
    local, home = (path_of(result, f"{each} / 4000 / Sales") for each in ("Abroad", "Home"))
    reported, constant = home + local * RATES.average, home + local * RATES.average.shift(12)
    for span, year in (("year", "2025"), ("2026", "2026")):
        before, row = reported[str(int(year) - 1)].sum(), table.loc["4000 / Sales", span]
        assert row.constant_growth == approx(constant[year].sum() / before - 1)
        assert row.exchange_effect == approx((reported - constant)[year].sum())
    budgets = pd.read_csv(folder / "run/budget.csv").set_index("series").budget
    assert budgets["4000 / Sales"] == approx(40_000 + 6e6 * RATES.average["2026"].mean())
    conditions = set(pd.read_csv(folder / "run/conditions.csv").condition)
    assert conditions == {"Floor", "Home / Floor", "Abroad / Floor"}


def test_the_reports_go_by_account_and_name_entity_and_currency(run):
    result, folder = run
    book = folder / "run/forecast.xlsx"
    assert "The limits leave out the risk that the rate moves" in " ".join(result.remarks)
    for sheet, title, unit in (("P&L", "Group: P&L", "GBP"), ("Abroad P&L", "Abroad: P&L", "JPY")):
        rows = sheet_rows(book, sheet)
        assert rows[0][0] == title and f"in {unit}." in rows[1][0]
    rows = sheet_rows(book, "Scenario results")
    top = next(at for at, row in enumerate(rows) if row[0] == "Slump: bridge to Net profit")
    account, *members = rows[top + 2 : top + 5]
    assert [row[0] for row in members] == ["Home / 4000 / Sales", "Abroad (GBP) / 4000 / Sales"]
    assert account[3] == approx(-0.1 * account[1]) == sum(row[3] for row in members)
    shares = {row[0]: row[1] for row in sheet_rows(book, "Risk") if row[0]}
    entities = [share for name, share in shares.items() if name.endswith(" / 4000 / Sales")]
    assert len(entities) == 2 and shares["4000 / Sales"] == approx(sum(entities))
    assert min(entities) > 0.01


def test_next_years_budget_is_read_back(run, folder):
    shutil.copytree(run[1], folder, dirs_exist_ok=True)
    draft = pd.read_csv("run/next_budget.csv", dtype={"Code": str})
    assert list(draft.columns[:4]) == ["Entity", "Code", "Account", "Jan 2026"]
    shutil.copy("run/next_budget.csv", "budget.csv")
    budgets = plan_source(Path("a.yaml")).budgets
    assert not budgets.unmatched
    for name in ("Net profit", "Abroad / 4000 / Sales"):
        assert budgets.years[name][2026].figure == approx(run[0][name].forecast.point.sum(), abs=1)


def test_a_missing_rate_is_named(run, folder):
    shutil.copytree(run[1], folder, dirs_exist_ok=True)
    write_rates("rates.csv", RATES.drop(MONTHS[14]))
    with pytest.raises(AutofcError, match="has no average rate for JPY in Mar 2024"):
        plan_source(Path("a.yaml"))
    write_rates("tb/rates.csv")
    bank = plan_source(Path("tb")).books.lines["1000 / Bank"].actuals.values
    assert bank == approx(run[0]["1000 / Bank"].history.values)


ADDING = [
    "input: [home.csv, abroad.csv]",
    "input: both.csv",
    "input: {path: both.csv, debit: Debit, credit: Credit}",
    "input: {path: both.csv, keys: Code, frequency: monthly}",
    "input: [{path: home.csv, duplicates: sum}, {path: abroad.csv, duplicates: sum}]",
    "input: [{path: home.csv, keys: Code, values: Debit, frequency: monthly, duplicates: sum},"
    " {path: abroad.csv, keys: Code, values: Debit, frequency: monthly, duplicates: sum}]",
    "input: [home.csv, abroad.csv]\nstructure: none\ntotals: {name: All, add: '* / Sales'}",
    "input: [{path: plain.csv, currency: GBP, entity: A},"
    " {path: plain.csv, currency: JPY, entity: B}]",
    "input: both.csv\ncurrency: GBP\nrates: rates.csv\n"
    "formulas: {name: Both, formula: '[Home / Sales] + 2 * [Abroad / Sales]'}",
]


@pytest.mark.parametrize("config", ADDING)
def test_different_currencies_are_never_added(folder, config):
    parts = [
        rows.assign(
            Debit=rows.Net.clip(0), Credit=(-rows.Net).clip(0), Entity=entity, Currency=code
        )
        for (entity, rows), code in zip(POSTINGS.items(), ("GBP", "JPY"), strict=True)
    ]
    home, abroad = (part.drop(columns="Net") for part in parts)
    for name, rows in (("home", home), ("abroad", abroad), ("both", pd.concat([home, abroad]))):
        rows.to_csv(f"{name}.csv", index=False)
    home.drop(columns=["Entity", "Currency"]).to_csv("plain.csv", index=False)
    write_rates("rates.csv")
    Path("a.yaml").write_text(config)
    shown = command("check", "a.yaml")
    assert shown.status == 2 and "GBP" in shown.text and "JPY" in shown.text
