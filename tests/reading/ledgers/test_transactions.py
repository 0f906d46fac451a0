"""Lists of dated transactions, added up into periods."""

import re

import numpy as np
import pandas as pd
import pytest

from autofc.errors import InputError
from autofc.runs.sources import plan_source

from support import command, found, notes_of


def ledger(first="2021-01-01", last="2023-12-31", count=3000):
    rng, days = np.random.default_rng(5), pd.date_range(first, last)
    return pd.DataFrame(
        {
            "Entry no": np.arange(count) + 700_000,
            "Date": np.sort(rng.choice(days, count)),
            "Account": rng.choice(["Sales", "Rent", "Legal"], count, p=[0.8, 0.198, 0.002]),
            "Centre": rng.choice(["North", "South"], count),
            "Description": [f"Invoice {at}" for at in range(count)],
            "Amount": rng.normal(1500, 900, count).round(2),
        }
    )


def assert_sums(plan, rows, keys=("Account",), freq="Q"):
    names = rows[list(keys)].agg(" / ".join, axis=1)
    sums = rows.pivot_table("Amount", rows.Date.dt.to_period(freq), names, "sum", fill_value=0)
    read = found(plan)
    assert read.keys() == set(sums)
    for name, (start, values) in read.items():
        assert start == str(sums.index[0].asfreq(freq[0])) and values == pytest.approx(
            list(sums[name])
        )


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y 14:30", "%d-%b-%y"])
def test_transactions_are_summed_and_a_period_with_none_is_zero(read, form):
    rows = ledger()
    plan = read(rows.to_csv(index=False, date_format=form), "frequency: quarterly")
    assert_sums(plan, rows)
    assert 0 in found(plan)["Legal"][1] and "'Description'" in plan.readings[0].skipped[0]


def test_columns_are_chosen_and_numbers_may_be_formatted(read):
    rows = ledger()
    shown = rows.assign(
        Due=rows.Date + pd.Timedelta(days=45), Gross=rows.Amount.map("{:,.2f}".format), Amount=1
    )
    text = shown[::-1][["Due", *rows, "Gross"]].to_csv(index=False)
    plan = read(text, "frequency: monthly, period: date, keys: [Centre, Account], values: Gross")
    assert_sums(plan, rows, ("Centre", "Account"), "M")


def test_incomplete_ends_are_left_out_with_a_note(read):
    rows = ledger("2021-02-10", "2023-11-20")
    plan = read(rows.to_csv(index=False), "frequency: quarterly")
    assert_sums(plan, rows[rows.Date.between("2021-04-01", "2023-09-30")])
    assert [re.search(r"(\S+), which is incomplete", notice)[1] for notice in plan.notices] == [
        "2021Q1",
        "2023Q4",
    ]


def test_daily_prices_and_balances_are_not_summed(read):
    daily = pd.Series(
        np.arange(730.0), pd.date_range("2022-01-01", periods=730, name="Day"), name="Cash"
    )
    for kind, how in (("rate", "mean"), ("balance", "last"), ("flow", "sum")):
        plan = read(daily.to_csv(), "frequency: quarterly", f"defaults: {{kind: {kind}}}")
        assert found(plan)["Cash"][1] == pytest.approx(list(daily.resample("QE").agg(how)))


def test_a_mistyped_posting_is_never_lost(read):
    rows = ledger().astype(str)
    rows.loc[100, ["Account", "Amount"]] = "Rent", "12O.5"
    plan = read(rows.to_csv(index=False), "frequency: quarterly")
    assert "failed: Not a number: data.csv, cell F102" in notes_of(
        plan, list(found(plan)).index("Rent")
    )
    rows.loc[100, ["Date", "Amount"]] = "2021-02-31", "5"
    with pytest.raises(InputError, match=r"cell B102 .* is not a date"):
        read(rows.to_csv(index=False), "frequency: quarterly")


def test_init_writes_the_config_that_a_ledger_needs(folder):
    """With no column of accounts, it is not plain what the postings should be added up by."""
    (rows := ledger().drop(columns="Centre").rename(columns={"Account": "Product"})).to_csv(
        "gl.csv", index=False
    )
    assert "`frequency: quarterly`" in command("run", "gl.csv").text
    assert command("init", "gl.csv").status == 0
    assert "keys: [Product]\n  values: [Amount]" in (folder / "gl.yaml").read_text()
    assert_sums(plan_source(folder / "gl.yaml"), rows, ["Product"])


def test_an_untidy_ledger(read):
    rows = ledger()
    untidy = rows.assign(Date=(rows.Date - pd.Timestamp("1899-12-30")).dt.days).astype(str)
    untidy.loc[0, "Account"] = rows.Account[0].upper()
    top, first, *rest = untidy.to_csv(index=False).splitlines()
    lines = ["Printed,2024-01-05", top, first, "", *rest, f"1,{untidy.Date[9]},Rent,North,,#REF!"]
    plan = read("\n".join([*lines, "Total,,,,,99"]), "frequency: quarterly")
    assert_sums(plan, rows)
    assert "warning: A posting has no amount" in notes_of(plan, list(found(plan)).index("Rent"))
