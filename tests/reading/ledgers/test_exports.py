"""What accounting systems export, against sums that pandas makes from the postings."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from autofc.errors import InputError
from autofc.runs.sources import plan_source

from ledgers import BALANCES, FLOWS, journal, monthly
from support import command, write_book

POSTINGS = journal()
MOVES = monthly(POSTINGS)
EXPECTED = pd.concat([MOVES[FLOWS], MOVES[BALANCES].cumsum()], axis=1)


def assert_right(plan, names=(*FLOWS, *BALANCES)):
    """Each account has its usual side as positive."""
    for name in names:
        history = next(each for label, each in plan.histories.items() if label.endswith(name))
        usual = np.sign(EXPECTED[name].sum())
        assert history.values.tolist() == approx((usual * EXPECTED[name]).tolist()), name


def sided(rows):
    return rows.assign(Debit=rows.Net.where(rows.Net > 0), Credit=-rows.Net.where(rows.Net < 0))


def side_by_side():
    return sided(POSTINGS)[["Entry", "Date", "Code", "Account name", "Debit", "Credit", "Memo"]]


def marked():
    marks = np.where(POSTINGS.Net > 0, "S", "H")
    rows = POSTINGS.assign(
        Konto=POSTINGS.Code + " " + POSTINGS["Account name"], Betrag=POSTINGS.Net.abs()
    )
    return rows.assign(SH=marks)[["Date", "Konto", "Betrag", "SH", "Memo"]]


def date_once():
    rows = side_by_side()
    return rows.assign(Date=rows.Date.where(~rows.Entry.duplicated()))


def by_period_number():
    rows = MOVES.stack().rename("Net").reset_index()
    rows = rows.assign(
        Year=rows.Date.dt.year, Period=rows.Date.dt.month, Account=rows["Account name"]
    )
    return sided(rows)[["Year", "Period", "Account", "Debit", "Credit"]]


def with_balances():
    signs = np.sign(MOVES.sum())
    rows = pd.DataFrame({"Net": MOVES.stack(), "Closing balance": (signs * MOVES.cumsum()).stack()})
    rows = sided(rows.reset_index())
    rows["Opening balance"] = rows.groupby("Account name")["Closing balance"].shift(fill_value=0)
    return rows[["Date", "Account name", "Opening balance", "Debit", "Credit", "Closing balance"]]


@pytest.mark.parametrize(
    "export", [side_by_side, marked, date_once, by_period_number, with_balances]
)
def test_a_list_needs_no_config(folder, export):
    top, first, *rest = export().to_csv(index=False).splitlines()
    (folder / "gl.csv").write_text("\n".join([top, first, "", *rest]))
    assert_right(plan := plan_source(folder / "gl.csv"))
    assert plan.histories["Net profit"].values.tolist() == approx(
        (-MOVES[FLOWS].sum(axis=1)).tolist()
    )
    assert len(list(plan.notices)) == (export is by_period_number)  # It has no opening balance.
    assert command("init", "gl.csv").status == 0
    assert plan_source(folder / "gl.yaml").order == plan.order


def test_columns_may_be_named(read):
    rows = side_by_side().set_axis(["No", "When", "Ref", "Title", "In", "Out", "Memo"], axis=1)
    assert_right(read(rows.to_csv(index=False), "account: Ref, debit: In, credit: Out"))
    with pytest.raises(InputError, match=r"no column 'Reff', which `account` names.*Ref"):
        read(rows.to_csv(index=False), "account: Reff, debit: In, credit: Out")


@pytest.mark.parametrize("year_end", [12, 3])
def test_a_trial_balance_runs_year_to_date(folder, year_end):
    years = MOVES.index.asfreq("Y-MAR" if year_end == 3 else "Y")
    balances = pd.concat([MOVES[FLOWS].groupby(years).cumsum(), MOVES[BALANCES].cumsum()], axis=1)
    balances["Retained earnings"] = -balances.sum(axis=1).round(2)
    rows = [["Trial balance"], ["Account", *(x for p in MOVES.index for x in (str(p), None))]]
    rows.append([None, *["Debit", "Credit"] * len(MOVES)])
    for name, values in balances.items():
        rows.append([name, *(x for v in values for x in (max(v, 0) or None, max(-v, 0) or None))])
    plan = plan_source(write_book(folder / "tb.xlsx", TB=rows))
    assert plan.timeline.calendar.fiscal_year_end == year_end
    assert plan.histories["Sales"].values[-35:].tolist() == approx((-MOVES.Sales[1:]).tolist())
    assert_right(plan, BALANCES)
    assert plan.histories["Total assets"].values == approx(
        plan.histories["Total liabilities and equity"].values
    )


def test_closing_entries_are_not_sales(read):
    rows = POSTINGS[POSTINGS["Account name"].isin(FLOWS)]
    closings = (
        -rows.groupby(
            [rows.Date.dt.to_period("Y").dt.end_time.dt.normalize(), "Code", "Account name"]
        ).Net.sum()
    ).reset_index()
    taken = closings.assign(Code="3100", Net=-closings.Net, **{"Account name": "Retained earnings"})
    whole = sided(pd.concat([POSTINGS, closings, taken]))
    plan = read(
        whole[["Date", "Code", "Account name", "Debit", "Credit", "Memo"]].to_csv(index=False)
    )
    assert_right(plan)
    earned = plan.histories["3100 / Retained earnings"].values[-1]
    assert earned == approx(-rows.Net.sum()) and not list(plan.notices)


def test_accounts_as_headings_with_opening_and_running_balances(read):
    lines = ["General ledger", ",Date,Memo,Amount,Balance"]
    accounts = [("Bank", "Bank", 500), ("Income", "", 0), ("Plants", "Sales", 0)]
    for heading, name, opening in [*accounts, ("Costs", "", 0), ("Plants", "Materials", 0)]:
        rows = POSTINGS[POSTINGS["Account name"] == name]
        lines += [heading + ",,,,", *[f",Beginning balance,,,{opening}"] * bool(opening)]
        running = opening + rows.Net.cumsum()
        lines += [
            f",{d:%Y-%m-%d},x,{n},{b:.2f}"
            for d, n, b in zip(rows.Date, rows.Net, running, strict=True)
        ]
        lines += [f"Total for {heading},,,{rows.Net.sum():.2f},"] * bool(name)
        lines += [
            f"Total for {'Income' if name == 'Sales' else 'Costs'} with sub-accounts,,,1,"
        ] * (heading == "Plants")
    found = {name: each.values.tolist() for name, each in read("\n".join(lines)).histories.items()}
    assert found == {
        "Bank": approx((500 + EXPECTED.Bank).tolist()),
        "Income:Plants": approx((-MOVES.Sales).tolist()),
        "Costs:Plants": approx(MOVES.Materials.tolist()),
    }


def test_what_is_missing_is_said(read):
    rows = side_by_side().iloc[2:].drop(index=40)
    imbalance, opening = sorted(read(rows.to_csv(index=False)).notices)
    assert f"Debits and credits differ by {abs(POSTINGS.Net[40]):.4g} in" in imbalance
    assert "no opening balances" in opening
    with pytest.raises(InputError, match="in one set of books: EUR and GBP"):
        read(rows.assign(Currency=np.where(rows.Entry % 2, "GBP", "EUR")).to_csv(index=False))


def test_numbered_periods_and_a_thirteenth(read):
    labels = [f"FY{year} P{number:02}" for year in (24, 25) for number in range(1, 14)]
    figures = [*range(101, 113), -(sum(range(101, 113))), *range(201, 213), 7]
    text = f"Line,{','.join(labels)}\nSales,{','.join(map(str, figures))}"
    plan = read(text, "fiscal_year_end: 3")
    history = plan.histories["Sales"]
    assert plan.timeline.calendar.code(history.start) == "2023-04"
    assert history.values.tolist() == [*range(101, 113), *range(201, 212), 219]
    with pytest.raises(InputError, match="four-week periods"):
        read(f"Line,{','.join(labels)}\nSales,{','.join(map(str, range(100, 126)))}")
    days = pd.date_range("2023-01-28", periods=30, freq="28D")
    with pytest.raises(InputError, match=r"four-week period.*Export the postings"):
        read(pd.Series(1.0, days, name="Sales").to_csv())


def test_a_table_beside_the_ledger_and_a_first_row_without_an_amount(read):
    rows = [["Date", "Category", "Amount", None, "Category", "Amount"]]
    sales = POSTINGS[POSTINGS["Account name"] == "Sales"]
    rows.append([sales.Date.iloc[0], "Sales", "n/a", None, "Sales", 999])
    plan = read(
        rows + [[day, "Sales", -net] for day, net in zip(sales.Date, sales.Net, strict=True)]
    )
    assert_right(plan, ["Sales"])


def test_quickbooks_reports_agree_with_each_other(reference_folder, folder):
    exports = reference_folder / "exports"
    report = pd.read_csv(exports / "quickbooks_profit_and_loss.csv", header=3, index_col=0)
    booked = report.iloc[:, 1:7].replace("[$,]", "", regex=True).astype(float)
    for name in ("journal.csv", "general_ledger.csv", "trial_balance.xlsx"):
        chart = exports / "quickbooks_account_list.csv"
        (folder / "a.yaml").write_text(f"input: {exports}/quickbooks_{name}\nchart: {chart}")
        plan = plan_source(folder / "a.yaml")
        lines = {label: each.values[-6:].tolist() for label, each in plan.histories.items()}
        assert lines["Net profit"] == approx(booked.loc["Net Income"].tolist(), abs=1e-6)
        assert lines["Income"] == approx(booked.loc["Total for Income"].tolist(), abs=1e-6)
        assert (lines["Total assets"][-1], lines["Checking"][-1]) == approx((23436.29, 1201))
        assert not list(plan.notices)


def test_the_teaching_ledger_and_the_long_trial_balance(reference_folder):
    path = reference_folder / "exports" / "ledger_with_chart.xlsx"
    sheets, plan = pd.read_excel(path, sheet_name=None, engine="calamine"), plan_source(path)
    rows = sheets["GL"].merge(sheets["Chart of Accounts"]).merge(sheets["Territory"])
    profit = rows.query("Report == 'Profit and Loss' and Region == 'Europe'")
    assert plan.histories["Europe / Net profit"].values.sum() == approx(profit.Amount.sum())
    assets = rows.query("Class == 'Assets' and Country == 'UK'").Amount.sum()
    assert plan.histories["UK / Total assets"].values[-1] == approx(assets)
    path = path.with_name("long_trial_balance.csv")
    rows, plan = pd.read_csv(path), plan_source(path)
    for (code, name), part in rows.groupby(["gl_account_code", "gl_account_description"]):
        figures = part.closing_balance if code < 4000 else part.activity.abs()
        assert plan.histories[f"{code} / {name}"].values.tolist() == approx(figures.tolist())


def test_keys_ask_for_plain_sums_of_each_side(read):
    plan = read(side_by_side().to_csv(index=False), "frequency: monthly, keys: Account name")
    assert plan.histories["Sales / Credit"].values.tolist() == approx((-MOVES.Sales).tolist())
