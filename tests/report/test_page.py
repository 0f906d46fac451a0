"""report.html, in a real Chromium."""

import io
import re
import shutil
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader

import autofc

from ledgers import journal
from support import ROOT, command, dated_lines, frame, line, sheet_text, write_project

HOSTILE = [
    "</script><script>alert(1)</script>",
    "'\"><img src=http://example.invalid/x>",
    "{{ 7*7 }} & co",
]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens a run's page, and afterwards checks that it asked for nothing and logged nothing."""
    events, pages = [], []

    def opened(folder, **options):
        page, address = browser.new_page(offline=True, **options), (folder / "report.html").as_uri()
        page.on("request", lambda sent: sent.url == address or events.append(sent.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda sent: events.append(str(sent)))
        page.goto(address)
        pages.append(page)
        return page

    yield opened
    for page in pages:
        page.close()
    assert not events


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    result = autofc.run(ROOT / "configs" / "accounts.yaml", jobs=1)
    return autofc.write(result, tmp_path_factory.mktemp("example"))[0].parent


def statement_of(page):
    headings = page.eval_on_selector_all("[data-column]", "all => all.map(h => h.dataset.column)")
    rows = page.eval_on_selector_all(
        "#statement tr[data-line]:visible",
        "all => all.map(row => [...row.cells].map(cell => cell.textContent))",
    )
    return pd.DataFrame([row[2:] for row in rows], [row[0] for row in rows], headings)


def assert_shown(table, rows, heading, column):
    """Each figure of the CSV rows that the table has a place for, as an accountant rounds it."""
    checked = 0
    for row in rows.itertuples():
        if row.series in table.index and (at := heading(row)) in table:
            value, text = getattr(row, column), table[at][row.series]
            is_share = column == "chance" or "%" in row.series
            number = float(re.sub(r"[^-\d.]", "", text.replace("−", "-")) or 0)
            room = 1 if column == "chance" else 0.05 if is_share else 0.5
            assert number == pytest.approx(value * (100 if is_share else 1), abs=room + 1e-9)
            checked += 1
    assert checked > 35


def test_its_figures_are_those_of_the_csv_files(visit, example):
    page, budget = visit(example), pd.read_csv(example / "budget.csv")
    table = statement_of(page)
    assert_shown(table, pd.read_csv(example / "forecasts.csv"), lambda row: row.period, "forecast")
    assert_shown(
        table, pd.read_csv(example / "annual.csv"), lambda row: f"{row.year} outlook", "forecast"
    )
    for column in ("budget", "variance", "chance"):
        assert_shown(table, budget, lambda row, heading=column: f"{row.year} {heading}", column)
    net = budget.query("series == 'Net income'").iloc[0]
    side = "above" if net.variance > 0 else "below"
    sentence = rf"for {net.outlook:,.0f} in 2026: {abs(net.variance):,.0f} \S+ {side} budget"
    sentence += rf".* {net.chance:.0%}"
    assert re.search(sentence, page.inner_text(".headline"))


def test_the_scenario_switch_works_by_keyboard(visit, example):
    page = visit(example)
    base = statement_of(page)
    page.focus("#switch input")
    for _ in range(2):
        page.keyboard.press("ArrowRight")
    rows = pd.read_csv(example / "scenarios.csv").query("scenario == 'Price war'")
    assert_shown(statement_of(page), rows, lambda row: row.period, "forecast")
    assert not statement_of(page).equals(base) and "Price war" in page.inner_text(".banner:visible")
    page.get_by_label("Base", exact=True).check()
    assert statement_of(page).equals(base)


def test_hover_and_the_arrow_keys_read_a_chart(visit, example):
    page = visit(example)
    rows = pd.read_csv(example / "forecasts.csv").query("series == 'Marketing'")
    page.click("#statement a:text-is('Marketing')")
    plot = page.locator("details[data-line='Marketing'] .plot")
    plot.hover(position={"x": plot.bounding_box()["width"] - 1, "y": 50})
    for at in (-1, -2):
        row, tip = rows.iloc[at], plot.locator(".tip").inner_text()
        assert tip.startswith(f"{row.period}\nForecast {row.forecast:,.0f}")
        assert f"95% limits {row.lower_95:,.0f} to {row.upper_95:,.0f}" in tip
        plot.press("ArrowLeft")


def test_search_and_sort(visit, example):
    page = visit(example)
    order = list(statement_of(page).index)
    page.fill("#search", "CLAIMS")
    assert list(statement_of(page).index) == [
        "Motor claims",
        "Other claims",
        "Total claims",
        "Claims reserves",
    ]
    assert page.locator("details:visible").count() == 4
    page.fill("#search", "")
    years = pd.read_csv(example / "annual.csv").query("year == 2026 and series in @order")
    figures = years.set_index("series").forecast.round(3)
    for expected in (sorted(figures, reverse=True), sorted(figures), figures[order].tolist()):
        page.press("[data-column='2026 outlook'] button", "Enter")
        assert figures[statement_of(page).index].tolist() == expected


def test_it_reads_without_javascript_and_on_a_phone(visit, example):
    plain = visit(example, java_script_enabled=False)
    assert plain.locator("#statement tr[data-line]:visible").count() == 43
    assert plain.is_visible("#scenarios .bridge") and not plain.is_visible("#search")
    phone = visit(example, viewport={"width": 375, "height": 700})
    assert phone.evaluate("document.documentElement.scrollWidth") == 375


def test_names_stay_text(visit, tmp_path):
    change = {"series": HOSTILE[0], "from": "2020Q1", "add": 9, "reason": HOSTILE[1]}
    scenario = {"name": HOSTILE[1], "overrides": change}
    autofc.write(
        autofc.forecast(frame(HOSTILE), name=HOSTILE[0], scenarios=scenario, jobs=1), tmp_path
    )
    page = visit(tmp_path)
    page.check("#switch input[value='1']")
    assert list(statement_of(page).index) == HOSTILE and page.inner_text("h1") == HOSTILE[0]
    assert page.locator("img").count() == 0 and page.locator("script").count() == 1


def test_movers_and_earlier_forecasts(visit, folder):
    sales = np.append(100 + 2.0 * np.arange(25), 170)
    for length in (25, 26):
        command("run", write_project(folder, data=dated_lines({"Sales": sales[:length]})))
    page = visit(folder / "outputs/plan/2022Q2")
    row = pd.read_csv("outputs/plan/2022Q2/changes.csv").iloc[0]
    moved = f"The 2022 outlook for Sales is up {row.current - row.previous:.1f}"
    assert moved in page.inner_text("#movers")
    assert page.inner_text("table.earlier tbody").split() == ["2022Q2", "150.0", "170.0", "+20.0"]


def test_fifty_series_fit_in_a_mail_and_a_huge_batch_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr("autofc.report.page.context.MOST_LINES", 155)
    data = dated_lines({f"Line {at}": line(100 + 10 * at, at, 60) for at in range(160)})
    autofc.write(autofc.forecast(data, 12, models="theta", jobs=1), tmp_path)
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert text.count("<details") == 50 and len(text.encode()) < 1_000_000
    assert "shows 50 of the 160 lines" in text and 'data-line="Line 159"' in text


def test_open_shows_the_page(folder):
    with mock.patch("webbrowser.open") as opening:
        command("run", write_project(folder), "--open", "--out", "here")
    opening.assert_called_once_with((folder / "here" / "report.html").as_uri())


def test_a_group_has_a_selector_and_its_sections_fold(visit, folder):
    rows = pd.concat([journal(at).assign(Entity=name) for at, name in enumerate(("UK", "DE"))])
    result = autofc.forecast(rows.rename(columns={"Net": "Amount"}), jobs=1, models=["theta"])
    autofc.write(result, folder)
    page = visit(folder)
    wages = page.locator('tr[data-line="DE / 6000 / Wages"]')
    assert not wages.is_visible() and page.locator('tr[data-line="Net profit"]').is_visible()
    page.select_option("#member", "DE")
    assert wages.is_visible() and not page.locator('tr[data-line="Net profit"]').is_visible()
    page.click('tr[data-line="DE / Operating expenses"] .fold')
    assert not wages.is_visible()
    shown = page.locator('tr[data-line="DE / 4000 / Sales"] td.ahead').first.get_attribute(
        "data-value"
    )
    assert float(shown) == pytest.approx(-result["DE / 4000 / Sales"].forecast.point[0], rel=1e-3)


def test_axis_labels_fit_a_phone_and_enter_opens_a_match(visit, folder):
    data = dated_lines({"Sales": 2e5 * line(900, 1), "Costs": line(700, 2)})
    autofc.write(autofc.forecast(data, jobs=1), folder)
    page = visit(folder, viewport={"width": 390, "height": 700})
    page.fill("#search", "sal")
    page.press("#search", "Enter")
    labels = page.locator('details[data-line="Sales"] .y').all()
    assert all(label.is_visible() and label.bounding_box()["x"] >= 0 for label in labels)
    assert all(re.fullmatch(r"\d{3}m", label.inner_text()) for label in labels) and labels


def test_any_line_of_a_long_batch_is_found_and_back_restores_the_search(visit, tmp_path):
    lines = dated_lines({f"Line {at}": line(10 + at, at, 8) for at in range(300)})
    autofc.write(result := autofc.forecast(lines, 4, jobs=1, structure="none"), tmp_path)
    page = visit(tmp_path)
    assert len(statement_of(page)) == 50 and "Line 107" not in statement_of(page).index
    page.fill("#search", "line 107")
    page.press("#search", "Enter")
    shown = page.inner_text("details[data-line='Line 107']:visible .forecasts")
    assert f"{result['Line 107'].forecast.point[-1]:.1f}" in shown
    page.fill("#search", "line 2")
    page.go_back()
    assert page.input_value("#search") == "line 107" and len(statement_of(page)) == 1
    page.fill("#search", "")
    page.click("#spare button")
    assert len(statement_of(page)) == 300


@pytest.fixture(scope="module")
def pack(tmp_path_factory):
    """Seventy monthly lines, with two years of budget and a scenario for the second."""
    periods, rng = pd.period_range("2023-01", periods=48, freq="M"), np.random.default_rng(0)
    names = ["Revenue", *(f"Running costs of branch {at}" for at in range(69))]
    lines = pd.DataFrame(rng.normal(1, 0.05, (48, 70)) * 2e5, periods, names).round()
    lines["Revenue"] *= 90
    later = {"series": "Revenue", "from": "2026-02", "percent": -10}
    result = autofc.forecast(
        lines[:30], 18, jobs=1, budget=lines[24:], models=["theta"],
        totals={"name": "Profit", "add": "Revenue", "subtract": "Running*"},
        scenarios={"name": 'The "slump" \\ 2', "overrides": [later]},
    )  # fmt: skip
    return autofc.write(result, tmp_path_factory.mktemp("pack"))[0].parent


def overflow(page):
    return page.eval_on_selector("#statement .scroll", "box => box.scrollWidth - box.clientWidth")


def test_two_budget_years_fit_a_laptop_and_a_phone_shows_the_budget(visit, pack):
    laptop, phone = (visit(pack, viewport={"width": w, "height": 800}) for w in (1280, 390))
    assert laptop.is_visible("[data-column='2026 chance']") and not overflow(laptop)
    budget = phone.locator("[data-column='2025 budget']").bounding_box()
    assert budget["x"] + budget["width"] <= 390


def test_a_key_switches_scenario_without_scrolling_and_a_late_one_says_so(visit, pack):
    page = visit(pack, viewport={"width": 1280, "height": 600})
    page.focus("#switch input")
    page.evaluate("scrollTo(0, 1500)")
    top = page.locator("#statement").bounding_box()["y"]
    page.keyboard.press("ArrowRight")
    assert page.locator("#statement").bounding_box()["y"] == pytest.approx(top, abs=2)
    assert "first acts in Feb 2026, so the outlook for 2025" in page.inner_text(".banner:visible")


def test_each_printed_sheet_has_the_headings_and_the_scenario(visit, pack):
    page = visit(pack)
    page.focus("#switch input")
    page.keyboard.press("ArrowRight")
    printed = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True)))
    sheets = [" ".join(sheet.extract_text().split()) for sheet in printed.pages]
    assert all('Scenario: The "slump" \\ 2' in text for text in sheets)
    of_statement = [text for text in sheets if len(re.findall(r" [FA] [<>]?\d+%", text)) > 9]
    assert len(of_statement) > 1 and all("Line Trend" in text for text in of_statement)


def test_advice_to_the_analyst_stays_in_the_workbook(visit, tmp_path):
    values = np.append(line(1000, 1, 30), np.zeros(6))
    autofc.write(autofc.forecast(dated_lines({"Shop": values}), jobs=1), tmp_path)
    shown = visit(tmp_path).inner_text("#exceptions")
    assert "forecast to stay so." in shown and "overrides" not in shown
    assert "‘overrides’" in sheet_text(tmp_path / "forecast.xlsx", "Exceptions")


def test_books_print_as_their_pack(visit, example):
    printed = PdfReader(io.BytesIO(visit(example).pdf(prefer_css_page_size=True))).pages
    sheets = openpyxl.load_workbook(example / "pack.xlsx").worksheets
    assert len(printed) == len(sheets) == 7
    for page, sheet in zip(printed, sheets, strict=True):
        text = " ".join(page.extract_text().split())
        assert text.startswith(sheet["A1"].value) and not re.search("Scenario: |[Mm]odel", text)
    profit = next(row for row in sheets[1].values if row[0] == "Net income")
    shown = " ".join(f"{figure:,.0f}" for figure in profit[1:8])
    assert f"Net income {shown}" in " ".join(printed[1].extract_text().split())


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    """The group demo, with a covenant that is at risk."""
    folder = tmp_path_factory.mktemp("group")
    command("demo", folder, "--group")
    config = folder / "plan.yaml"
    config.write_text(config.read_text().replace(">= 45%", ">= 54.5%"))
    command("run", config, "--out", folder / "run")
    return folder / "run"


@pytest.mark.parametrize("width", [390, 1280])
def test_the_first_screen_has_the_risk_and_no_column_is_cut(visit, group, example, pack, width):
    for folder in (pack, example, group):
        page = visit(folder, viewport={"width": width, "height": 760})
        assert not overflow(page) and page.evaluate("document.documentElement.scrollWidth") == width
    risk = page.locator(".risk")
    assert risk.inner_text().startswith("Margin floor. It is at risk")
    assert risk.bounding_box()["y"] + risk.bounding_box()["height"] < 760


def test_an_entitys_line_is_found_by_any_words_and_read_by_touch(visit, group):
    page = visit(group, viewport={"width": 390, "height": 760}, has_touch=True)
    rent = pd.read_csv(group / "forecasts.csv").query("series.str.match('Scotland.*Rent')")
    name = rent.series.iloc[0]
    for words in ("rent SCOT", f"{name.split(' / ')[1]}  scotland"):
        page.fill("#search", words)
        found = page.locator("#statement tr[data-line]:visible")
        assert found.count() == 1 and found.get_attribute("data-line") == name
    page.press("#search", "Enter")
    plot = page.locator(f"details[data-line='{name}'] .plot")
    plot.tap(position={"x": plot.bounding_box()["width"] - 1, "y": 50})
    assert f"Dec 2027\nForecast {rent.forecast.iloc[-1]:,.0f}" in plot.locator(".tip").inner_text()
    assert (
        page.locator("#lines .plot").count() == page.locator("#lines [data-readout]").count() > 99
    )


def test_a_line_has_its_track_record_and_its_one_equation(visit, tmp_path):
    result = autofc.forecast(frame(length=48), method="classical", jobs=1)
    autofc.write(result, tmp_path)
    series = result.series[0]
    record = pd.read_csv(tmp_path / "track_record.csv").query("series == @series.name").dropna()
    text = visit(tmp_path).locator("#lines details").first.text_content()
    assert series.ranked[0].equation in text and series.ranked[0].reason in text
    missed = re.search(rf"In {len(record)} forecasts .* missed by ([\d.,]+) on average", text)
    assert float(missed[1].replace(",", "")) == pytest.approx(
        (record.actual - record.forecast).abs().mean(), abs=0.06
    )
