"""pack.xlsx, the first sheet of forecast.xlsx, and the screen."""

import re
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader
from pytest import approx

import autofc
from autofc.reading.captions import company_in
from autofc.report.amounts import AmountFormat

from support import command, frame, sheet_rows, sheet_text, write_book

DEMOS = {"company": (), "group": ("--group",)}
STATEMENTS = ["Profit and loss", "Balance sheet", "Cash flow"]
PAGES = ["Overview", *STATEMENTS, "Variances", "Cash and conditions", "Scenarios and changes"]


@pytest.fixture(scope="module", params=DEMOS)
def demo(request, tmp_path_factory):
    """The folder of a demo's run, and its screen."""
    folder = tmp_path_factory.mktemp("demo")
    command("demo", folder, *DEMOS[request.param])
    return folder / "run", command("run", folder / "plan.yaml", "--out", folder / "run").text


def printed(path):
    """Each page's pieces of text, with their sizes in points."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    arguments = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", path.parent]
    subprocess.run([*arguments, path], check=True, capture_output=True)
    pages = []

    def keep(text, page_matrix, matrix, _, size):
        scale = np.hypot(*matrix[:2]) * np.hypot(*page_matrix[:2])
        pages[-1].extend([(text, size * scale)] * bool(text.strip()))

    for page in PdfReader(path.with_suffix(".pdf")).pages:
        pages.append([])
        page.extract_text(visitor_text=keep)
    return pages


def test_each_sheet_is_one_page_of_readable_type_with_no_word_of_models(demo):
    book, pages = openpyxl.load_workbook(demo[0] / "pack.xlsx"), printed(demo[0] / "pack.xlsx")
    is_group = "Group" in book.worksheets[0]["A1"].value
    assert book.sheetnames == PAGES + ["Entities"] * is_group and len(pages) == len(book.sheetnames)
    for page in pages:
        text = " ".join(piece for piece, _ in page)
        assert min(size for _, size in page) >= 8 and "###" not in text
        assert text.startswith("Example ") and "thousands of GBP" in text
        assert not re.search("model|ARIMA|blend|network|autofc", text, re.IGNORECASE)
    assert len(book["Overview"]._charts) == 3


def tables_of(path, sheet):
    """Each printed row of figures as its label, and its figures with their headings."""
    headings = None
    for label, *cells in sheet_rows(path, sheet):
        if label == "The figures behind the charts":
            return
        if label is None and "\n" in str(cells[0]):
            headings = [" ".join(cell.split()) for cell in cells if cell]
        elif headings and label and any(isinstance(cell, int | float) for cell in cells):
            yield label, list(zip(headings, cells, strict=False))


class Files:
    """A run's CSV files, by the labels that the pack gives their lines."""

    def __init__(self, run):
        def read(name, *keys):
            return pd.read_csv(run / f"{name}.csv", dtype=dict.fromkeys(keys, str)).set_index(
                list(keys)
            )

        self.annual, self.budget = (read(name, "series", "year") for name in ("annual", "budget"))
        self.variance, self.lines = read("variance", "series", "span"), read("lines", "series")
        self.forecasts = read("forecasts", "series", "period")
        stored = pd.read_json(run / "series.jsonl", lines=True).set_index("name")
        self.paths = {name: self._path(row) for name, row in stored.iterrows()}

    def _path(self, row):
        values = [*row.history, *self.forecasts.forecast[row.name]]
        first = pd.Period(row.start)
        return pd.Series(values, pd.period_range(first, periods=len(values)), float)

    def names(self, label):
        """The lines that a label may stand for. A cash flow repeats the profit."""
        label = re.escape(label.removesuffix(", closing")).replace(
            r"Change\ in\ ", r"Change in (\d+ / )?"
        )
        return [n for n in self.lines.index if re.fullmatch(rf"(\d+ / )?{label}", n)]

    def figure(self, name, heading, before):
        """`before` is the heading of the last column of actuals or outlook to the left."""
        when, _, what = heading.rpartition(" ")
        span = {"2026": "year", "Year to date": "year_to_date"}.get(
            before.rpartition(" ")[0], "period"
        )
        row = self.variance.loc[name, span]
        if heading.startswith("Against"):
            gap = row.actual - (row.budget if what == "budget" else row.last_year)
            return 100 * gap if self.lines.kind[name] == "rate" else gap  # in percentage points
        if heading == "Chance of making it" or what == "Budget":
            return self.budget.loc[name, "2026"]["budget" if what == "Budget" else "chance"]
        if re.fullmatch(r"\d{4}", when):
            return self.annual.forecast[name, when]
        if not re.fullmatch(r"Q\d", when):
            return self.variance.actual[name, "year_to_date" if "date" in when else "period"]
        path = self.paths[name]
        quarter = path[path.index.asfreq("Q") == pd.Period(f"2026{when}")]
        if (kind := self.lines.kind[name]) == "rate":
            return None  # No file has a ratio's quarter, if that is of months.
        return quarter.sum() if kind == "flow" else quarter.iloc[-1]


def test_every_figure_of_the_statements_is_that_of_the_csv_files(demo):
    files, checked = Files(demo[0]), 0
    for sheet in ("Overview", *STATEMENTS, "Variances"):
        for label, cells in tables_of(demo[0] / "pack.xlsx", sheet):
            name, before = files.names(label)[0], "2026 Outlook"
            for heading, value in cells:
                if sheet == "Variances" and not heading.startswith("Against"):
                    before = heading
                if value is not None and (given := files.figure(name, heading, before)) is not None:
                    # The files keep a ledger's credits negative.
                    sign = -1 if files.names("Revenue") and is_a_credit(files, name) else 1
                    sign = 1 if "Chance" in heading else sign
                    assert value == approx(sign * given, abs=1e-6), (sheet, label, heading)
                    checked += 1
    assert checked > 450


def is_a_credit(files, name):
    is_signed = files.annual.forecast["Revenue", "2026"] < 0
    return is_signed and files.lines.type[name] in ("income", "liability", "equity")


def test_the_figures_of_cash_scenarios_and_entities_are_those_of_the_csv_files(demo):
    run, files = demo[0], Files(demo[0])
    (label, cash), (_, low), (_, high) = tables_of(run / "pack.xlsx", "Cash and conditions")
    for column, cells in (("forecast", cash), ("lower_80", low), ("upper_80", high)):
        given = files.forecasts[column][files.names(label)[0]]
        periods = [str(pd.Period(heading.removesuffix(" Outlook"))) for heading, _ in cells]
        assert [value for _, value in cells] == approx(given[periods].tolist())
    scenarios = pd.read_csv(run / "scenarios.csv").assign(year=lambda t: t.period.str[:4])
    (_, base), *others = tables_of(run / "pack.xlsx", "Scenarios and changes")
    for scenario, cells in others:
        for (heading, outlook), (_, move) in zip(base[:-1], cells, strict=False):
            name, year = files.names(heading[:-5])[0], heading[-4:]
            rows = scenarios[
                (scenarios[["scenario", "series", "year"]] == [scenario, name, year]).all(axis=1)
            ]
            moves = rows.forecast.to_numpy() - files.forecasts.forecast[name][rows.period]
            whole = moves.sum() if files.lines.kind[name] == "flow" else moves[-1:].sum()
            sign = -1 if files.names("Revenue") and is_a_credit(files, name) else 1
            assert [outlook, move] == approx(
                [sign * files.annual.forecast[name, year], sign * whole], abs=1e-6
            )
    if "Entities" in openpyxl.load_workbook(run / "pack.xlsx").sheetnames:
        profits = {
            label: dict(cells)["Net profit Outlook"]
            for label, cells in tables_of(run / "pack.xlsx", "Entities")
        }
        assert profits.pop("Group") == approx(sum(profits.values()))
        assert profits["England"] == approx(
            abs(files.annual.forecast["England / Net profit", "2026"])
        )


def test_the_workbook_opens_on_the_overview_and_its_editable_sheets_stand_together(demo):
    book = openpyxl.load_workbook(demo[0] / "forecast.xlsx")
    names = book.sheetnames
    links = [cell.hyperlink.location[1:-4] for cell in book.active[3] if cell.hyperlink]
    assert book.active.title == names[0] == "Overview" and len(book.active._charts) == 3
    assert 5 < len(links) < 10 and set(links) < set(names)
    forms = ["Forecasts", "Lines", "Overrides", "Scenarios", "Formulas", "Conditions"]
    first = names.index("Forecasts")
    assert names[first : first + 6] == forms and first + 6 < names.index("Models")


def test_the_screen_leads_with_the_answer_and_ends_with_one_file(demo):
    run, screen = demo
    (label, cells), *_ = tables_of(run / "pack.xlsx", "Overview")
    revenue = cells[0][1] / (1000 if "Group" in screen[:20] else 1)
    assert screen.startswith("Example ") and f"{label} {revenue:,.0f} " in screen[:400]
    assert screen.index("Cash is lowest") < screen.index("to look at")
    assert screen.endswith(f"Open {run / 'pack.xlsx'}") and " KB" not in screen


def long_books(path, late=0):
    """Sixty costs with long names. The last of them lacks its `late` last months."""
    months, rng = pd.period_range("2023-01", periods=30, freq="M"), np.random.default_rng(1)
    names = [f"Running costs of the branch in the far district number {at}" for at in range(60)]
    costs = rng.normal(1, 0.05, (60, 30)).round(2) * np.arange(1000, 7000, 100)[:, None]
    sales = rng.normal(3e5, 5e3, 30).round()
    rows = [["Sales", *sales], *([n, *x] for n, x in zip(names, costs, strict=True))]
    rows += [["Total costs", *costs.sum(axis=0)], ["Net profit", *(sales - costs.sum(axis=0))]]
    rows[60:] = [row[: 31 - late] for row in rows[60:]]
    return write_book(path, Accounts=[["Harbour Ltd"], ["Line", *map(str, months)], *rows])


def test_a_long_statement_is_cut_to_a_page_and_still_adds_up(folder):
    command("run", long_books(folder / "a.xlsx"), "--out", "run")
    rows = [(label, cells[0][1]) for label, cells in tables_of("run/pack.xlsx", "Profit and loss")]
    (_, sales), *costs, (total, whole), (_, profit) = rows
    assert total == "Total costs" and costs[-1][0] == "Other" and len(rows) < 40
    assert sum(value for _, value in costs) == approx(whole) and sales - whole == approx(profit)
    pages = printed(folder / "run" / "pack.xlsx")
    assert len(pages) == 3 and min(size for page in pages for _, size in page) >= 8
    assert pages[0][0][0].startswith("Harbour Ltd")


def test_a_forecast_is_never_headed_actual(folder):
    command("run", long_books(folder / "a.xlsx", late=1), "--out", "run")
    (_, cells), *_ = tables_of("run/pack.xlsx", "Profit and loss")
    assert [heading for heading, _ in cells[1:4]] == ["Q1 Actual", "Q2 Estimate", "Q3 Outlook"]
    assert "Jun 2025 is estimated at" in sheet_text("run/pack.xlsx", "Overview")
    assert "Actual" not in sheet_text("run/forecast.xlsx", "Variance")
    bands, periods = sheet_rows("run/forecast.xlsx", "Statement")[2:4]
    assert bands[periods.index("Jun\n2025")] == "Estimate"


def test_a_plain_list_has_no_pack_and_prints_without_a_blank_or_a_second_page_across(tmp_path):
    data = frame()
    path = autofc.write(result := autofc.forecast(data, jobs=1), tmp_path)[0]
    assert not (tmp_path / "pack.xlsx").exists()
    charts = openpyxl.load_workbook(path).worksheets[0]._charts
    for row, (chart, series) in enumerate(zip(charts, result, strict=True), start=4):
        whole, past = ([point.v for point in s.val.numRef.numCache.pt] for s in chart.series)
        assert list(map(float, whole)) == approx([*data[series.name][-12:], *series.forecast.point])
        assert past == whole[:12] and chart.anchor._from.row == row
    first, *pages = (" ".join(piece for piece, _ in page) for page in printed(path))
    assert all(word in first for word in (*data, "Last", "Status"))
    assert all(len(text) > 120 for text in pages)


@pytest.mark.parametrize(
    ("amounts", "value", "words"),
    [
        (AmountFormat("GBP", 0, 1), -47_400, "−£47k"),
        (AmountFormat("SEK", 2, 0, 1), 1234.56, "SEK 1,234.6m"),
        (AmountFormat(), 114.5, "115"),
    ],
)
def test_an_amount_has_its_unit(amounts, value, words):
    assert amounts.words(value) == words


@pytest.mark.parametrize(
    ("titles", "name"),
    [
        (["Harbour Foods Ltd | Profit and loss"], "Harbour Foods Ltd"),
        (["Management accounts for Acme, Inc. (USD)"], "Acme, Inc."),
        (["A Ltd", "B Ltd"], ""),
        (["Income statement"], ""),
    ],
)
def test_the_company_is_the_one_that_the_titles_name(titles, name):
    assert company_in(titles) == name
