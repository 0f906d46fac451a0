"""The fiscal year: what shows it, what sets it, and what a change does to earlier runs."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.runs.sources import plan_source

from editing import edited, forecasts, write_accounts
from ledgers import FLOWS, journal
from support import command, dataset_of, line, write_book

LINES = {"Sales": line(900, 1, 36), "Wages": line(400, 2, 36), "Rent": line(90, 3, 36)}


def months_to(month):
    return pd.period_range(end=f"2025-{month:02}", periods=36, freq="M").strftime("%b %Y").tolist()


def with_year_columns(month, first_year=2023):
    headings = [f"FY{first_year + at}" for at in range(3)]
    rows = [[name, *values, *values.reshape(3, 12).sum(axis=1)] for name, values in LINES.items()]
    return [["Line", *months_to(month), *headings], *rows]


@pytest.mark.parametrize(("month", "first_year"), [(3, 2023), (6, 2023), (9, 2023), (3, 2022)])
def test_year_columns_show_the_month_and_how_years_are_named(tmp_path, month, first_year):
    path = write_book(tmp_path / "a.xlsx", Data=with_year_columns(month, first_year))
    result = autofc.run(path, horizon=12)
    years = result.annual.query("series == 'Sales'").set_index("year")
    assert result.timeline.calendar.fiscal_year_end == month
    assert years.forecast[f"FY{first_year + 2}"] == approx(LINES["Sales"][-12:].sum())


def test_one_misplaced_year_does_not_outvote_the_others(tmp_path):
    rows = with_year_columns(12)
    for row in rows[1:]:
        row[-2] = sum(row[10:22])
    assert dataset_of(write_book(tmp_path / "a.xlsx", Data=rows)).calendar.fiscal_year_end == 12


@pytest.mark.parametrize(
    ("title", "month"),
    [("Accounts for the year ended 30 June", 6), ("FYE March", 3), ("As at 30 June 2025", 12)],
)
def test_a_title_shows_it(tmp_path, title, month):
    rows = [[title], [], ["Line", *months_to(8)], *([name, *each] for name, each in LINES.items())]
    assert dataset_of(write_book(tmp_path / "a.xlsx", Data=rows)).calendar.fiscal_year_end == month


def test_year_to_date_figures_show_it(tmp_path):
    rows = [[name, *each.reshape(3, 12).cumsum(axis=1).ravel()] for name, each in LINES.items()]
    dataset = dataset_of(write_book(tmp_path / "a.xlsx", Data=[["Line", *months_to(4)], *rows]))
    assert dataset.calendar.fiscal_year_end == 4 and "start again" in dataset.year_end.reason


def test_closing_entries_show_it(tmp_path):
    postings = journal()
    for day in pd.to_datetime(["2023-09-30", "2024-09-30", "2025-09-30"]):
        flows = postings[(postings.Date <= day) & postings["Account name"].isin(FLOWS)]
        closed = (-flows.groupby(["Code", "Account name"]).Net.sum()).reset_index()
        closed.loc[len(closed)] = "3100", "Retained earnings", -closed.Net.sum()
        postings = pd.concat([postings, closed.assign(Date=day, Entry=0, Memo="").round(2)])
    postings.sort_values("Date", kind="stable").to_csv(tmp_path / "ledger.csv", index=False)
    plan = plan_source(tmp_path / "ledger.csv")
    assert plan.timeline.calendar.fiscal_year_end == 9 and "closing" in plan.year_end.reason


def test_the_screen_states_it_and_the_flag_overrules_it(folder):
    write_book("a.xlsx", Data=with_year_columns(3))
    shown = command("check", "a.xlsx").text
    assert "Years end in March, since the year columns add up the twelve months to March" in shown
    shown = command("check", "a.xlsx", "--year-end", "jun").text
    assert "Years end in June, since `--year-end` says so" in shown
    status, shown = command("run", "a.xlsx", "--year-end", "13")
    assert status == 2 and "--year-end: '13' is not a month" in shown


def years_in(run):
    return pd.read_csv(Path(run, "annual.csv")).query("series == 'Rent'").set_index("year")


def test_the_lines_sheet_sets_it_for_every_later_run(folder):
    write_accounts()
    command("run", "books.xlsx")
    with edited("outputs/books/2025-06/forecast.xlsx", "copy.xlsx") as book:
        cells = book.row_of("Lines", "Year end")
        value = cells[[cell.value for cell in cells].index("Year end") + 1]
        assert value.value == "December"
        value.value = "March"
    assert command("revise", "copy.xlsx").status == 0
    rent = dataset_of(Path("books.xlsx")).series["Rent"].series.values
    assert years_in("outputs/books/2025-06").forecast["FY2025"] == approx(rent[15:27].sum())
    write_accounts(31)
    assert "Years end in March, since the Lines sheet says so" in command("run", "books.xlsx").text


def test_a_run_on_calendar_years_still_compares(folder):
    write_accounts()
    command("run", "books.xlsx")
    write_accounts(31)
    assert command("run", "books.xlsx", "--year-end", "March").status == 0
    earlier = forecasts("outputs/books/2025-06").Rent
    changes = pd.read_csv("outputs/books/2025-07/changes.csv").query("series == 'Rent'")
    expected = earlier["2026-04":"2027-03"].sum()
    assert changes.set_index("year").previous["FY2027"] == approx(expected)


@pytest.mark.parametrize("as_text", [False, True])
def test_a_month_that_excel_made_a_day(tmp_path, as_text):
    """Excel reads a typed Dec-27 as 27 December of the current year."""
    months = pd.period_range("2025-01", periods=36, freq="M")
    days = [dt.datetime(2026, month.month, month.year % 100) for month in months]
    headings = [f"{day:%d-%b}" for day in days] if as_text else days
    rows = [["Line", *headings], ["Sales", *LINES["Sales"]]]
    dataset = dataset_of(write_book(tmp_path / "a.xlsx", Data=rows))
    series = dataset.series["Sales"].series
    assert dataset.calendar.code(series.last) == "2027-12"
    np.testing.assert_array_equal(series.values, LINES["Sales"])


def test_real_days_stay_days(tmp_path):
    days = [dt.datetime(2023 + at // 12, at % 12 + 1, 27) for at in range(36)]
    dataset = dataset_of(write_book(tmp_path / "a.xlsx", Data=[["Line", *days], ["A", *range(36)]]))
    assert dataset.calendar.code(dataset.series["A"].series.last) == "2025-12"
