"""A folder of exports: a file for each month and entity, in the layouts that systems write."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from autofc import limits
from autofc.errors import AutofcError
from autofc.reading.captions import currency_in, entity_in, period_named
from autofc.reading.folders import listed
from autofc.runs.sources import plan_source

from ledgers import journal, natural_figures, trial_balance_rows, trial_balances
from support import command, write_book

POSTINGS = {"UK": journal(0), "Spain": journal(1, 400)}
BALANCES = {entity: trial_balances(postings) for entity, postings in POSTINGS.items()}
FIGURES = {entity: natural_figures(postings) for entity, postings in POSTINGS.items()}
HEADINGS = ["Code", "Account", "Debit", "Credit"]


def plain(entity, month, rows):
    return [HEADINGS, *rows]


def titled(entity, month, rows):
    total = sum(row[2] or 0 for row in rows)
    top = [["Trial Balance"], [entity], [f"As at {month.end_time:%d %B %Y}"], ["Run on 5 Jan 2026"]]
    return [*top, [], HEADINGS, *rows, ["Total", None, total, total]]


def quickbooks(entity, month, rows):
    top = [[entity], ["Trial Balance"], [f"As of {month.end_time:%B %d, %Y}"], []]
    body = [[f"{code} {name}", debit, credit] for code, name, debit, credit in rows]
    return [*top, [None, "Debit", "Credit"], *body, ["TOTAL", 1, 1], [], ["Accrual basis"]]


def xero(entity, month, rows):
    sides = ["Debit - Month", "Credit - Month", "Debit - Year to date", "Credit - Year to date"]
    headings = ["Account Code", "Account", *sides, "31 Dec 2022"]
    return [headings, *([*row[:2], 1.0, 2.0, *row[2:], 3.0] for row in rows)]


def signed(entity, month, rows):
    return [["N/C", "Name", "Balance"], *([c, n, (d or 0) - (k or 0)] for c, n, d, k in rows)]


def backwards(entity, month, rows):
    return [["Note", *row[::-1]] for row in (HEADINGS, *rows)]


def with_columns(entity, month, rows):
    day = f"{month.end_time:%d/%m/%Y}"
    return [["Company", "Date", *HEADINGS], *([entity, day, *row] for row in rows)]


def write(path, rows):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".xlsx":
        write_book(path, Sheet1=rows)
        return
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def export(name="TB {month:%b %Y}.csv", layout=plain, entities=("UK",), months=slice(None)):
    for entity in entities:
        for at, (month, balances) in enumerate(list(BALANCES[entity].iterrows())[months]):
            path = name.format(entity=entity, month=month.end_time, at=at + 100 * len(entity))
            write(f"tb/{path}", layout(entity, month, trial_balance_rows(balances)))


def actuals(plan, name):
    return plan.books.lines[name].actuals.values


def assert_right(plan, entities):
    for account in ("4000 / Sales", "1000 / Bank"):
        each = {entity: FIGURES[entity][account[7:]].to_numpy() for entity in entities}
        assert actuals(plan, account) == approx(sum(each.values()))
        for entity in entities if len(entities) > 1 else ():
            assert actuals(plan, f"{entity} / {account}") == approx(each[entity])


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("{entity} TB {month:%b %Y}.csv", plain),
        ("{entity}/{month:%Y}/{month:%B}.csv", signed),
        ("{month:%Y}/{month:%m}/trial_balance_{entity}.csv", xero),
        ("tb{month:%Y%m}_{entity}_{at}7.csv", plain),
        ("export ({at}).csv", titled),
        ("report{at}.xlsx", quickbooks),
        ("{at}.csv", with_columns),
    ],
)
def test_the_period_and_the_entity_are_found_wherever_they_stand(folder, name, layout):
    export(name, layout, POSTINGS)
    plan = plan_source(Path("tb"))
    assert_right(plan, POSTINGS)
    assert not list(plan.notices)
    found = "Found in tb: 72 files, each for one month, from Jan 2023 to Dec 2025, of Spain and UK."
    assert found in plan.remarks


@pytest.mark.parametrize("source", ["tb", "tb/*.csv", "t?/TB*", "**/*.CSV", "tb/../tb", "a.yaml"])
def test_a_folder_or_a_pattern_passes_over_what_is_no_export(folder, source):
    export()
    Path("a.yaml").write_text("input: tb/TB *.csv")
    Path("tb/~$TB Jan 2025.csv").write_bytes(b"\0lock")
    Path("tb/notes.txt").write_text('Rent rose in Jan 2024.\n"Ask about 3 items')
    Path("tb/contacts.csv").write_text("Name,Room\nA,1\n")
    write("tb/last run/forecasts of.csv", [["period", "A"], ["2020Q1", 1], ["2020Q2", 2]])
    Path("tb/last run/run.json").write_text("{}")
    plan = plan_source(Path(source))
    assert_right(plan, ["UK"])
    assert not list(plan.notices)


def test_a_sheet_for_each_month_is_read_as_a_folder_is(folder):
    sheets = {f"{m}": plain("UK", m, trial_balance_rows(b)) for m, b in BALANCES["UK"].iterrows()}
    assert_right(plan_source(write_book(folder / "a.xlsx", **sheets)), ["UK"])


def test_entities_and_months_may_differ_in_layout(folder):
    export("{entity}/{month:%Y-%m}.csv", plain, ["UK"], slice(35))
    export("{entity}/{month:%Y-%m}.xlsx", backwards, ["UK"], slice(35, None))
    export("{entity}/{month:%Y-%m}.csv", xero, ["Spain"])
    assert_right(plan_source(Path("tb")), POSTINGS)


def test_a_code_is_one_account_whatever_a_month_calls_it(folder):
    export()
    path = Path("tb/TB Mar 2024.csv")
    path.write_text(path.read_text().replace("4000,Sales", "4000,Turnover"))
    assert_right(plan_source(Path("tb")), ["UK"])


def test_a_statement_for_each_month_and_entity(folder):
    for entity, figures in FIGURES.items():
        for month, lines in figures.iloc[:, :4].iterrows():
            profit = ["Net profit", round(2 * lines.Sales - lines.sum(), 2)]
            write(f"tb/{entity} {month}.csv", [["Account", f"{month}"], *lines.items(), profit])
    plan = plan_source(Path("tb"))
    assert plan.graph.derived["Net profit"].text == "Sales − Materials − Wages − Rent"
    assert actuals(plan, "Sales") == approx(sum(each.Sales for each in FIGURES.values()))
    assert {row.statement.name for row in plan.layout} == {"Group", "Spain", "UK"}


def test_a_consolidated_trial_balance_is_checked_and_not_added(folder):
    export("{entity}/{month:%Y-%m}.csv", entities=POSTINGS)
    for month, balances in sum(BALANCES.values()).iterrows():
        write(f"tb/Consolidated/{month}.csv", [HEADINGS, *trial_balance_rows(balances)])
    assert_right(plan := plan_source(Path("tb")), POSTINGS)
    assert not list(plan.notices)


def test_a_journal_for_each_entity_and_year(folder):
    Path("tb").mkdir()
    for entity, postings in POSTINGS.items():
        rows = postings.assign(Debit=postings.Net.clip(0), Credit=(-postings.Net).clip(0))
        for year, part in rows.drop(columns="Net").groupby(rows.Date.dt.year):
            part.to_csv(f"tb/GL {entity} {year}.csv", index=False)
    assert_right(plan_source(Path("tb")), POSTINGS)
    Path("a.yaml").write_text("input: [{path: tb/*UK*, entity: A}, {path: tb/*Spain*, entity: B}]")
    sales = actuals(plan_source(Path("a.yaml")), "B / 4000 / Sales")
    assert sales == approx(FIGURES["Spain"].Sales.to_numpy())


def test_a_month_that_is_missing_is_named_and_its_year_is_still_right(folder):
    export("{entity} {month:%Y-%m}.csv", entities=POSTINGS)
    Path("tb/Spain 2025-03.csv").unlink()
    plan = plan_source(Path("tb"))
    (notice,) = plan.notices
    assert notice.startswith("Spain is missing Mar 2025.")
    assert actuals(plan, "Spain / 4000 / Sales")[-12:].sum() == approx(
        FIGURES["Spain"].Sales[-12:].sum()
    )
    assert np.isnan(actuals(plan, "1000 / Bank")[-10])
    assert plan.graph.derived["Spain / 1000 / Bank"].balances
    assert not any(
        n.severity == "warning" for x in plan.books.lines.values() for n in x.actuals.notes
    )


def test_of_a_month_that_is_given_twice_the_last_saved_counts(folder):
    export()
    rows = trial_balance_rows(BALANCES["UK"].iloc[-1] * 2)
    write("tb/TB Dec 2025 checked by AB.csv", [HEADINGS, *rows])
    Path("tb/TB Jan 2024 (1).csv").write_bytes(Path("tb/TB Jan 2024.csv").read_bytes())
    for age, factor in ((0, 1), (2**31, 2)):
        os.utime("tb/TB Dec 2025 checked by AB.csv", (age, age))
        plan = plan_source(Path("tb"))
        assert actuals(plan, "1000 / Bank")[-1] == approx(factor * FIGURES["UK"].Bank.iloc[-1])
    twice = [notice for notice in plan.notices if "given twice" in notice]
    assert "They differ, and TB Dec 2025 checked by AB.csv is used" in " ".join(twice)
    assert "The figures are the same" in " ".join(twice)


@pytest.mark.parametrize("is_a_journal", [False, True])
def test_an_entity_that_is_late_is_forecast_for_that_month(folder, is_a_journal):
    if is_a_journal:
        Path("tb").mkdir()
        POSTINGS["UK"].rename(columns={"Net": "Amount"}).to_csv("tb/UK.csv", index=False)
        early = POSTINGS["Spain"].query("Date < '2025-12-01'").rename(columns={"Net": "Amount"})
        early.to_csv("tb/Spain.csv", index=False)
    else:
        export("{entity} {month:%Y-%m}.csv", entities=POSTINGS)
        Path("tb/Spain 2025-12.csv").unlink()
    Path("a.yaml").write_text("input: tb\ndefaults: {models: [theta]}\nbacktest: false")
    shown = command("run", "a.yaml", "--out", "out", "--jobs", 1).text
    assert "Warning: Spain is late, with no figures for Dec 2025." in shown
    assert "1 to look at" in shown
    with Path("out/annual.csv").open() as file:
        years = {
            r["series"]: float(r["forecast"]) for r in csv.DictReader(file) if r["year"] == "2025"
        }
    whole = sum(figures.Sales[-12:].sum() for figures in FIGURES.values())
    assert abs(years["4000 / Sales"]) == approx(whole, rel=0.003)


def test_next_month_one_more_file_comes_and_a_replaced_one_is_a_restatement(folder):
    export(months=slice(35))
    Path("tb/a.yaml").write_text("input: .\ndefaults: {models: [theta]}\nbacktest: false")
    os.chdir("tb")
    assert command("run", "a.yaml", "--jobs", 1).status == 0
    os.chdir("..")
    export()
    restated = BALANCES["UK"].iloc[-3].copy()
    restated[["Rent", "Bank"]] += [70, -70]
    write("tb/TB Oct 2025.csv", [HEADINGS, *trial_balance_rows(restated)])
    os.chdir("tb")
    assert "Comparing with" in (shown := command("run", "a.yaml", "--jobs", 1).text)
    assert "36 files" in shown and "7000 / Rent warning Restated since the last run" in shown


def test_a_fault_names_its_own_file_and_cell(folder):
    export()
    path = Path("tb/TB Mar 2024.csv")
    path.write_text(path.read_text().replace("1000,Bank,", "1000,Bank,x"))
    (note, *_) = plan_source(Path("tb")).books.lines["1000 / Bank"].actuals.notes
    assert "C2 of TB Mar 2024.csv" in note.text
    path.rename("tb/TB final.csv")
    with pytest.raises(AutofcError, match="Nothing says which period TB final"):
        plan_source(Path("tb"))


def test_a_title_overrules_a_name_with_a_warning(folder):
    export(layout=titled)
    Path("tb/TB Dec 2025.csv").rename("tb/TB Jan 2026.csv")
    plan = plan_source(Path("tb"))
    assert_right(plan, ["UK"])
    assert "named for 2026-01, but says that it is for 2025-12" in next(plan.notices)


def test_too_many_files_and_none_are_refused(folder, monkeypatch):
    export()
    with pytest.raises(AutofcError, match="has no data file"):
        plan_source(Path("tb/*.xlsx"))
    monkeypatch.setattr(limits, "FILES", 35)
    with pytest.raises(AutofcError, match="over the limit of 35 data files"):
        plan_source(Path("tb"))


@pytest.mark.parametrize(
    ("text", "period", "owner"),
    [
        ("TB Jan24 - UK (2)", "2024-01", "UK"),
        ("03 Mar 2024 North", "2024-03", "North"),
        ("UK01_2024_03", "2024-03", "UK01"),
        ("Acme Ltd: 1st Jan 2024 to 31st March 2024", "2024-03", "Acme Ltd"),
        ("SuSa 31.10.2024 Nord GmbH (EUR)", "2024-10", "Nord GmbH"),
        ("TB Jan 2024 exported 2024-02-05", "2024-01", ""),
        ("2000 TB FY24 P03 final v2", "FY2024 P03", "2000"),
        ("Q3 2024 P&L Marketing", "Q 3-2024", "Marketing"),
    ],
)
def test_what_a_name_says(text, period, owner):
    assert (period_named(text).text, entity_in(text)) == (period, owner)


def test_a_title_names_one_currency_or_none():
    titles = ["Amounts in kEUR", "£000", "NEW YORK", "USD and EUR", "Europe"]
    assert list(map(currency_in, titles)) == ["EUR", "£", "", "", ""]


def test_a_users_table_is_read_though_it_has_the_name_of_a_result(tmp_path):
    (tmp_path / "lines.csv").write_text("Date,Account,Amount\n2024-01-31,Sales,5\n")
    (tmp_path / "summary.csv").write_text("series,status\nSales,ok\n", encoding="utf-8-sig")
    (tmp_path / "checks.csv").write_text("check,series,holds\nsum,Sales,True\n")
    assert listed(tmp_path) == {"actuals": [tmp_path / "lines.csv"]}
