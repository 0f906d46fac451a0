"""Books as people keep them: totals dragged on, projections, memo rows and mixed kinds."""

import datetime as dt
import json
import runpy
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.api.batch import frame_plan
from autofc.books.discovery.figures import CONVINCING, Tie
from autofc.reading.cell_formulas.hollow_cells import without_hollow_cells
from autofc.reading.grid import CellFormula, Grid
from autofc.runs.sources import plan_source

from support import (
    across,
    add_formulas,
    command,
    dated_lines,
    filled_along,
    line,
    sheet_table,
    wide,
    write_book,
    years_of,
)

BIKES, REPAIRS, PARTS, WAGES = (line(size, at, 20) for at, size in enumerate((900, 300, 500, 250)))
BLANKS = np.full(4, np.nan)
TOTALS = {4: "{0}2+{0}3", 7: "SUM({0}5:{0}6)", 8: "{0}4-{0}7"}


def accounts(**later):
    """A P&L of 20 quarters, and four more that are blank unless `later` gives them."""
    typed = {"Bikes": BIKES, "Repairs": REPAIRS, "Parts": PARTS, "Wages": WAGES}
    rows = {name: np.append(values, later.get(name, BLANKS)) for name, values in typed.items()}
    sales, costs = (np.nansum([*rows.values()][at : at + 2], axis=0) for at in (0, 2))
    return {
        "Bikes": rows["Bikes"], "Repairs": rows["Repairs"], "Turnover": sales,
        "Parts": rows["Parts"], "Wages": rows["Wages"], "Costs": costs, "Profit": sales - costs,
    }  # fmt: skip


def book(folder, lines, **formulas):
    """The totals are dragged to the last column."""
    path = write_book(folder / "books.xlsx", Accounts=across(lines))
    for row, formula in TOTALS.items():
        formulas = filled_along(formula, row, 2, 25) | formulas
    add_formulas(path, formulas)
    return path


def last_actual(plan):
    return plan.timeline.calendar.label(plan.timeline.origin)


def test_totals_dragged_over_empty_cells_are_blank(folder):
    result = autofc.run(book(folder, accounts()), jobs=1)
    assert result["Profit"].history.values.tolist() == (BIKES + REPAIRS - PARTS - WAGES).tolist()
    assert wide(result).Turnover["2021Q1"] == approx((BIKES + REPAIRS)[-4:].mean(), rel=0.1)
    assert not result.concerns


@pytest.mark.parametrize(
    ("later", "formulas", "reason"),
    [
        (
            {"Bikes": BIKES[-4:] * 1.3, "Parts": PARTS[-4:] * 1.3},
            filled_along("{4}2*1.3", 2, 22, 25) | filled_along("{0}2*0.6", 5, 22, 25),
            "2021Q1 is projected by formulas in 2 lines",
        ),
        ({"Bikes": [1500, *BLANKS[1:]]}, {}, "2021Q1 has new figures in 1 line"),
        (dict.fromkeys(("Bikes", "Repairs", "Parts", "Wages"), [0] * 4), {}, "in 0 lines"),
    ],
)
def test_estimates_are_left_out_with_the_reason(folder, later, formulas, reason):
    plan = plan_source(book(folder, accounts(**later), **formulas))
    assert last_actual(plan) == "2020Q4" and reason in next(plan.remarks)
    assert plan.histories["Bikes"].values.tolist() == BIKES.tolist() and not plan.overrides


def test_a_projected_total_stays_a_line_and_end_settles_it_for_all(folder):
    lines = accounts()
    lines["Turnover"][20:] = 1700
    path = book(folder, lines, **filled_along("{4}4*1.1", 4, 22, 25))
    plan = plan_source(path)
    assert (
        last_actual(plan) == "2020Q4" and plan.graph.derived["Turnover"].text == "Bikes + Repairs"
    )
    (folder / "a.yaml").write_text("input: books.xlsx\ndefaults: {end: 2020Q2}")
    plan = plan_source(folder / "a.yaml")
    assert {series.last for series in plan.histories.values()} == {2020 * 4 + 1}
    assert list(plan.histories) == list(lines)


def test_a_line_that_is_typed_ahead_is_shown_with_those_figures(folder):
    result = autofc.run(book(folder, accounts(Wages=[400, 410, 420, 430])), jobs=1)
    assert wide(result).Wages[:4].tolist() == [400, 410, 420, 430]
    assert result["Wages"].history.values[-1] == WAGES[-1] and wide(result).Profit.notna().all()


def saved_on(path, day):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    head, tail = parts["docProps/core.xml"].split(b"<dcterms:modified")
    at = tail.index(b">") + 1
    parts["docProps/core.xml"] = head + b"<dcterms:modified" + tail[:at] + day + tail[at + 10 :]
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def test_a_period_after_the_file_was_saved_is_no_actual(folder):
    rows = across({"Bikes": BIKES, "Parts": PARTS})
    plan = plan_source(saved_on(write_book(folder / "a.xlsx", A=rows), b"2020-08-15"))
    assert last_actual(plan) == "2020Q4" and "saved on 15 August 2020" in next(plan.notices)
    rows[0][1:] = [day.date() for day in pd.date_range("2016-03-31", periods=20, freq="QE")]
    assert (
        last_actual(plan_source(saved_on(write_book(folder / "a.xlsx", A=rows), b"2020-08-15")))
        == "2020Q2"
    )
    assert last_actual(plan_source(saved_on(folder / "a.xlsx", b"2006-09-16"))) == "2020Q4"


def balance_sheet(
    names=("Cash", "Debtors", "Total assets", "Creditors", "Equity", "Total liabilities"),
):
    cash, debtors, creditors = line(400, 5, 20), line(700, 6, 20), line(600, 7, 20)
    values = cash, debtors, cash + debtors, creditors, cash + debtors - creditors, cash + debtors
    return dict(zip(names, values, strict=True))


def test_a_balance_sheet_that_is_late_gives_one_exception(folder):
    late = {name: np.append(values[:18], [np.nan] * 6) for name, values in balance_sheet().items()}
    late["Total assets"] = np.nan_to_num(late["Total assets"])
    path = book(folder, accounts() | late, **filled_along("SUM({0}9:{0}10)", 11, 2, 25))
    result = autofc.run(path, jobs=1)
    (concern,) = result.concerns
    assert concern.series == "Cash" and "2 quarters before" in concern.text
    assert set(concern.lines) == {"Cash", "Debtors", "Creditors"}
    assert wide(result).Cash["2020Q3"] == approx(late["Cash"][17], rel=0.15)


@pytest.mark.parametrize(
    "names",
    [
        ("Cash", "Debtors", "Total assets", "Creditors", "Equity", "Total liabilities and equity"),
        (
            "Kasse",
            "Forderungen",
            "Summe Aktiva",
            "Verbindlichkeiten",
            "Eigenkapital",
            "Summe Passiva",
        ),
        (
            "Trésorerie",
            "Clients",
            "Total actif",
            "Fournisseurs",
            "Capitaux propres",
            "Total passif",
        ),
        ("货币资金", "应收账款", "资产总计", "应付账款", "股东权益", "负债和股东权益总计"),
    ],
)
def test_a_balance_sheet_is_known_by_its_totals_and_balances(names):
    result = autofc.forecast(dated_lines(balance_sheet(names)), jobs=1)
    ahead, types = wide(result), result.lines.type.tolist()
    assert types == ["asset", "asset", "asset", "liability", "equity", "liability"]
    assert ahead[names[2]].tolist() == approx(ahead[names[5]].tolist())
    assert years_of(result)[names[2]]["2021"] == ahead[names[2]]["2021Q4"]


def test_years_of_figures_per_share_trailing_sums_days_and_multiples(folder):
    lines = {name: values[:20] for name, values in accounts().items()}
    shares, debtors = 500 - np.arange(20.0), line(700, 6, 20)
    lines |= {"Shares": shares, "EPS": lines["Profit"] / shares, "Debtors": debtors}
    lines["Rolling"] = pd.Series(lines["Turnover"]).rolling(4).sum().to_numpy()
    lines |= {"Collection": debtors / lines["Turnover"] * 91, "Debt/EBITDA": line(250, 8, 20) / 100}
    path = write_book(folder / "a.xlsx", Model=across(lines))
    add_formulas(path, filled_along("{0}11/{0}4*91", 13, 2, 21))
    result = autofc.run(path, jobs=1)
    year, ahead = years_of(result).loc["2021"], wide(result)[:4]
    assert approx((ahead.Profit / ahead.Shares).sum()) == year.EPS
    assert (year.Shares, year.Rolling) == approx((ahead.Shares.iloc[-1], ahead.Turnover.sum()))
    assert year.Collection == approx(year.Debtors / year.Turnover * 364)
    assert year["Debt/EBITDA"] == approx(ahead["Debt/EBITDA"].mean())


def test_one_odd_name_does_not_speak_for_its_sum_and_the_config_has_the_last_word():
    data = dated_lines({"Dividends": BIKES, "Own shares": PARTS, "Total cash flow": BIKES + PARTS})
    assert set(frame_plan(data, {}).graph.kinds.values()) == {"flow"}
    typed = [{"pattern": "*"}, {"name": "Own shares", "type": "equity"}]
    account = frame_plan(data, {"series": typed}).books.lines["Own shares"].account
    assert (account.type, account.kind) == ("equity", "balance")


def test_a_line_of_no_known_kind_says_so_and_leads_the_lines_sheet(folder):
    path = book(folder, accounts() | {"Widgets": 1000 * 1.03 ** np.arange(20), "Memo": [np.nan, 7]})
    shown = command("run", path, "--out", "run")
    assert shown.status == 0 and "too few recent figures to forecast: 'Memo'" in shown.text
    rows = sheet_table("run/forecast.xlsx", "Lines")
    assert [(row["Line"], row["Sure"]) for row in rows[:2]] == [
        ("Widgets", "Doubtful"),
        ("Bikes", "Likely"),
    ]
    assert (rows[3]["Forecast"], rows[-1]["Forecast"]) == ("As Bikes + Repairs", "Left out")
    (exception,) = sheet_table("run/forecast.xlsx", "Exceptions")
    assert exception["Series"] == "Widgets" and "set its ‘kind’" in exception["Finding"]


def test_only_a_shock_that_could_move_the_profit_is_a_warning():
    data = {"Sales": line(9000, 1), "Stamps": line(20, 2), "Wages": line(5000, 3)}
    for name in ("Stamps", "Wages"):
        data[name][-1] *= 0.3
    data["Profit"] = data["Sales"] - data["Stamps"] - data["Wages"]
    result = autofc.forecast(dated_lines(data), jobs=1)
    assert [series.status for series in result] == ["ok", "ok", "warning", "warning"]
    assert "turned sharply down" in result["Stamps"].remarks
    assert [concern.lines for concern in result.concerns] == [("Wages", "Stamps")]


def test_a_relation_that_the_forecast_breaks_fails_a_check():
    a, b = line(9000, 1), line(4000, 2) * np.linspace(1, 3, 32).round(1)
    series = [
        {"pattern": "*"},
        {"name": "Total", "arima": {"p": 0, "d": 0, "q": 0, "P": 0, "D": 0, "Q": 0}},
    ]
    result = autofc.forecast(dated_lines({"a": a, "b": b, "Total": a + b}), jobs=1, series=series)
    gap = (wide(result).Total - wide(result).a - wide(result).b).abs().max()
    check = result.checks.query("check == 'relation'").iloc[0]
    assert (check.series, check.holds, check.largest_gap) == ("Total", False, approx(gap))
    assert "It equalled a + b in each of the last 8 actuals" in result["Total"].remarks


def test_a_forecast_that_leaves_its_range_fails_a_check():
    sales = line(9000, 1)
    data = dated_lines({"Sales": sales, "Costs": line(4000, 2), "Stock": 310 - 9.0 * np.arange(32)})
    wild = {"name": "Wild", "formula": "if([Stock] < 20, 1000000, [Costs])"}
    result = autofc.forecast(data, jobs=1, formulas=wild)
    failed = {(row.check, row.series) for row in result.checks.query("not holds").itertuples()}
    assert ("range", "Wild") in failed and ("range", "Sales") not in failed


def test_a_headline_line_with_no_forecast_fails_a_check(folder):
    rows = across({name: values[:20] for name, values in accounts().items()})
    rows[3][7] = "12O4"
    checks = autofc.run(write_book(folder / "a.xlsx", A=rows), jobs=1).checks
    assert checks.query("check == 'headline' and not holds").series.tolist() == ["Turnover"]


def rewritten(path, part, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(old, new) if part in name else content)
    return path


def test_strict_workbooks_serials_from_1904_and_real_zeros(folder):
    path = write_book(folder / "a.xlsx", A=across({"Fees": [5, 0, 7, 0]}))
    add_formulas(path, filled_along("Ledger!{0}2", 2, 2, 5))
    for name in (b"spreadsheetml", b"officeDocument"):
        usual = b"http://schemas.openxmlformats.org/%s/2006/" % name
        rewritten(path, "", usual, b"http://purl.oclc.org/ooxml/%s/" % name)
    rewritten(path, "workbook.xml", b"<workbook ", b'<workbook conformance="strict" ')
    assert plan_source(path).histories["Fees"].values.tolist() == [5, 0, 7, 0]
    old = openpyxl.Workbook()
    old.epoch = dt.datetime(1904, 1, 1)
    ends = pd.date_range("2020-03-31", periods=4, freq="QE")
    for row in (["Line", *((day - old.epoch).days for day in ends)], ["Fees", 5, 6, 7, 9]):
        old.active.append(row)
    old.save(path)
    assert last_actual(plan_source(path)) == "2020Q4"


def test_a_part_month_an_unnamed_row_and_a_year_end_that_moved(folder):
    months = pd.period_range("2024-01", periods=12, freq="M").strftime("%B %Y").tolist()
    rows = [
        ["Supplier", *months, "Jan 1 - Jan 27 2025"],
        [None, *BIKES[:13]],
        ["Alpha", *PARTS[:13]],
    ]
    years = [
        ["Date", *(dt.date(2010 + at, 9 if at < 3 else 12, 30) for at in range(12))],
        ["Y", *WAGES[:12]],
    ]
    plan = plan_source(
        write_book(folder / "a.xlsx", A=[*rows, ["TOTAL", *(BIKES + PARTS)[:13]]], B=years)
    )
    assert last_actual(plan) == "Dec 2024" and "other periods (yearly)" in " ".join(plan.notices)
    assert plan.graph.derived["TOTAL"].text == "Row 2 (no name) + Alpha"


def test_real_workbooks_have_no_fault(reference_folder, folder):
    """The key and its scorer come with the reference data. The longest exports are left out."""
    scorer = runpy.run_path(str(reference_folder.parent / "score_books.py"))
    keys = json.loads((reference_folder / "books" / "key.json").read_bytes())["files"]
    for name in (name for name in keys if name not in ("sa_hd", "sa_jpm")):
        path = reference_folder / "books" / keys[name]["file"]
        (folder / "a.yaml").write_text(f"input: {path}\nworkbook: {{series_sheets: 0}}")
        autofc.write(result := autofc.run("a.yaml", jobs=1), name)
        faults, found = scorer["score"](keys[name], folder / name)
        assert not faults and len(found) == len(keys[name]["lines"]), name
        assert len(result.concerns) + len(result.notices) <= 8, name


def test_a_ratio_with_one_empty_side_is_blank_and_a_sum_with_one_is_not():
    formulas = {(1, 3): CellFormula("A1/B1"), (1, 4): CellFormula("A1+B1")}
    (grid,) = without_hollow_cells(
        [Grid("a.xlsx", "S", [(None, 0.0, 0.0, 0.0)], formulas=formulas)]
    )
    assert grid.rows == [(None, 0.0, None, 0.0)]


@pytest.mark.parametrize(
    ("breaks", "unbroken", "recent", "stands"),
    [(6, 4, 0, True), (6, 3, 1, False), (2, 0, 1, True), (3, 0, 1, False), (2, 0, 2, False)],
)
def test_an_identity_stands_if_its_breaks_are_old_or_rare(breaks, unbroken, recent, stands):
    assert Tie(16, breaks, 50.0, unbroken, recent_breaks=recent).holds(CONVINCING) == stands
