"""Which line takes up a difference, how profit is closed, and when tax is paid."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.api.batch import frame_plan
from benchmarks.companies import company

from ledgers import journal
from support import wide

QUICK = {"jobs": 1, "models": ["theta"]}
DIVIDEND = {"series": "Dividends paid", "period": "2024Q2", "add": -900, "reason": "Special"}


def with_tax(span, delay, shows_payments=True, pays_dividends=True):
    """A company that pays the tax of `span` quarters at once, `delay` quarters after the last."""
    data, times = company(3), np.arange(32)
    tax = (0.25 * data["Net profit"] * np.random.default_rng(1).uniform(0.8, 1.2, 32)).round()
    owed = tax.rolling(span).sum().shift(delay).fillna(0)
    paid = owed.where((times - delay + 1) % span == 0, 0.0)
    kept = 0 if pays_dividends else -data["Dividends paid"]
    creditor, more_cash = 500 + (tax - paid).cumsum(), (kept - paid).cumsum()
    data.insert(7, "Tax", tax)
    data.insert(data.columns.get_loc("Bank loans"), "Tax creditor", creditor)
    data[["Net profit", "Profit after tax"]] = data[["Net profit"] * 2].sub(tax, axis=0).to_numpy()
    before = data.columns.get_loc("Operating cash flow")
    if shows_payments:
        data.insert(before, "Tax paid", -paid)
        data.insert(before, "Add back tax", tax)
    else:
        data.insert(before, "Change in tax creditor", tax - paid)
    data["Operating cash flow"] -= paid
    data["Dividends paid"] += kept
    data["Net cash flow"] += kept - paid
    for name in ("Cash", "Total assets", "Total liabilities and equity"):
        data[name] += more_cash + 500
    data["Retained earnings"] += (kept - tax).cumsum()
    return data


@pytest.mark.parametrize(("span", "delay"), [(4, 3), (1, 2), (2, 1)])
@pytest.mark.parametrize("shows_payments", [True, False])
def test_tax_is_paid_as_late_as_it_has_been(span, delay, shows_payments):
    data = with_tax(span, delay, shows_payments)
    result = autofc.forecast(data, **QUICK)
    lines = pd.concat([data, wide(result)[data.columns]], ignore_index=True)
    due = lines.Tax.rolling(span).sum().shift(delay)
    due = due.where((lines.index - delay + 1) % span == 0, 0.0)
    paid = lines.Tax - lines["Tax creditor"].diff()
    assert paid[32:].tolist() == approx(due[32:].tolist(), abs=1e-6)
    assert lines.Cash.diff()[32:].tolist() == approx(lines["Net cash flow"][32:].tolist())
    assert result.checks.holds.all()


@pytest.mark.parametrize("pays_dividends", [True, False])
@pytest.mark.parametrize("is_regular", [True, False])
def test_a_dividend_comes_out_of_cash_and_equity_and_no_creditor(pays_dividends, is_regular):
    data = with_tax(4, 3, pays_dividends=pays_dividends)
    if not is_regular:  # The creditor then has no link, and nor has the sheet a reason to balance.
        drift = np.random.default_rng(2).integers(0, 400, 32)
        data["Tax creditor"] += drift
        data["Payables"] -= drift
    base, paid = (wide(autofc.forecast(data, overrides=each, **QUICK)) for each in ([], [DIVIDEND]))
    moves = (paid - base).iloc[-1]
    assert moves[moves.abs() > 1e-6].to_dict() == approx(
        dict.fromkeys(
            ["Cash", "Retained earnings", "Total assets", "Total liabilities and equity"], -900
        )
    )


def closed_ledger(closes_on):
    """Postings whose profit is closed on this day of each year, or never if it is None."""
    postings = journal()
    rows = [(0, pd.Timestamp("2023-01-01"), "3200", "Retained earnings", -700.0, "Opening balance")]
    rows += [(0, rows[0][1], "1000", "Bank", 700.0, "Opening balance")]
    flows = postings[postings.Code >= "4000"]
    for year in (2023, 2024, 2025) if closes_on else ():
        day = pd.Timestamp(f"{year + (closes_on < '12')}-{closes_on}")
        totals = flows[flows.Date.dt.year == year].groupby(["Code", "Account name"]).Net.sum()
        entry = [(*account, -net) for account, net in totals.items()]
        entry.append(("3200", "Retained earnings", totals.sum()))
        rows += [(9000 + year, day, *each, "Closing entry") for each in entry if day.year < 2026]
    postings = pd.concat([postings, pd.DataFrame(rows, columns=postings.columns)])
    return postings.sort_values("Date", kind="stable").round({"Net": 2})


@pytest.mark.parametrize(("closes_on", "month"), [("12-31", "2026-12"), (None, "2027-01")])
def test_a_ledgers_profit_closes_to_retained_earnings(folder, closes_on, month):
    closed_ledger(closes_on).to_csv("ledger.csv", index=False)
    result = autofc.run("ledger.csv", jobs=1)
    lines = wide(result).rename(index=str).abs()
    retained, unclosed = lines["3200 / Retained earnings"], lines["Profit not yet closed"]
    profit = lines[result.lines.query("role == 'profit'").series.iloc[-1]]
    moves = retained.diff()["2026-02":"2027-11"]
    assert moves[moves.abs() > 1e-6].to_dict() == approx({month: profit[:12].sum()})
    assert unclosed["2027-03"] == approx(profit["2027-01":"2027-03"].sum())
    assert lines["Total assets"].tolist() == approx(lines["Total liabilities and equity"].tolist())
    assert result.checks.holds.all() and not result.concerns


def test_a_steady_creditor_shows_no_pattern_though_the_tax_is_steady_too():
    data = with_tax(1, 1, shows_payments=False)[["Revenue", "Tax", "Tax creditor"]]
    data["Tax"] = 400 + np.random.default_rng(0).integers(0, 9, 32)
    data["Tax creditor"] = 900 + np.random.default_rng(1).integers(0, 3, 32)
    data["Net profit"] = data.Revenue - data.Tax
    assert "Tax creditor" not in frame_plan(data, {}).graph.derived


def test_a_ledger_pays_a_years_tax_nine_months_after_its_end(folder):
    postings, rows, owed = journal(), [], {2022: 0.0}
    for at, month in enumerate(pd.period_range("2023-01", "2025-12", freq="M")):
        tax, day = 100.0 + at * 7 % 30, month.start_time
        owed[month.year] = owed.get(month.year, 0) + tax
        paid = owed[month.year - 1] * (month.month == 9)
        sides = ("8500", "Corporation tax", tax), ("2300", "Tax payable", paid - tax)
        rows += [(5000 + at, day, *each, "") for each in (*sides, ("1000", "Bank", -paid))]
    pd.concat([postings, pd.DataFrame(rows, columns=postings.columns)]).to_csv(
        "gl.csv", index=False
    )
    result = autofc.run("gl.csv", jobs=1)
    lines = wide(result).rename(index=str).abs()
    paid = (lines["8500 / Corporation tax"] - lines["2300 / Tax payable"].diff())[
        "2026-02":"2026-12"
    ]
    assert paid[paid.abs() > 1e-6].to_dict() == approx({"2026-09": owed[2025]})
    assert "1000 / Bank" in set(result.checks.query("check == 'range'").series)
    assert "each 12 months has been paid 9 months later" in result.lines.to_csv()
