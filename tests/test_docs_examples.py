"""Every example in the manual is run. `.ci/run` tries the README's ways of installing."""

import doctest
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import psutil
import pytest
from pytest import approx

from autofc.execution import cluster

from editing import forecasts
from support import ROOT, command, sheet_text, write_book, write_project

ACCOUNTS = ROOT / "inputs" / "simulated_accounts.xlsx"
PAGES = {
    page.stem: page.read_text("utf-8") for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace(" --open", "").splitlines()
    return [shlex.split(line, comments=True) for line in lines]


def test_no_page_has_an_example_that_is_left_untried():
    kinds = {(page, kind) for page in PAGES for kind in re.findall(r"```(\w+)", PAGES[page])}
    shell = {(page, "sh") for page in ("README", "series", "audit", "tutorial", "commands")}
    others = {kind for kind in kinds if kind[1] != "yaml"}
    assert others == {*shell, ("README", "bat"), ("python", "python")}


def test_the_python_examples(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = str(ROOT / "docs" / "python.md")
    failed, tried = doctest.testfile(page, module_relative=False, encoding="utf-8")
    assert failed == 0 and tried > 15


@pytest.mark.parametrize("page", ["README", "series", "audit"])
def test_the_commands_for_a_checkout(folder, page):
    for name in ("configs", "inputs"):
        shutil.copytree(ROOT / name, name)
    shutil.copy(ACCOUNTS, "accounts.xlsx")
    tried = 0
    for words in commands(page):
        if starts := [at for at, word in enumerate(words) if Path(word).name == "autofc"]:
            outcome, tried = command(*words[starts[-1] + 1 :]), tried + 1
            assert outcome.status == 0, outcome.text
    assert tried > 1


def write_named_files(example):
    """The files that a config in the manual refers to."""
    shutil.copy(ACCOUNTS, "accounts.xlsx")
    write_book("plan.xlsx", Budget=[["Line", "FY2027"], ["Marketing", 6000], ["Technology", 7000]])
    write_book(
        "settings.xlsx",
        Series=[["series", "transform"], ["Marketing", "log"]],
        Overrides=[
            ["series", "period", "value", "reason"],
            ["Marketing", "2027Q1", 1500, "Agreed"],
        ],
    )
    days = pd.date_range("2021-01-01", "2025-12-31", freq="D")
    orders = {"Date": days, "Product": np.resize(["Tea", "Jam"], len(days)), "Amount": days.day}
    pd.DataFrame(orders).to_csv("orders.csv", index=False)
    if "input: books" in example or "books/" in example:
        command("demo", ".", "--group")


CONFIGS = [(page, at) for page in sorted(PAGES) for at in range(len(blocks(page, "yaml")))]


@pytest.mark.parametrize(("page", "at"), CONFIGS)
def test_each_config(folder, request, page, at):
    example, verb = blocks(page, "yaml")[at], "mortality" if page == "mortality" else "run"
    write_named_files(example)
    if page == "mortality":
        for name in re.findall(r"\w+\.txt", example):
            shutil.copy(request.getfixturevalue("reference_folder") / "hmd" / f"uk_{name}", name)
    else:
        example += "backtest: false\nworkbook: {series_sheets: 0}\n"
        example += "input: accounts.xlsx\n" * ("input:" not in example)
    Path("example.yaml").write_text(example, encoding="utf-8")
    outcome = command(verb, "example.yaml", "--out", "out")
    assert outcome.status == 0, outcome.text
    assert verb == "mortality" or re.search(r"All [\d,]+ checks", outcome.text), outcome.text


def test_the_cluster_example(folder, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = str(spare.getsockname()[1])
    scheduler, worker, run = (
        [word.replace("HOST:8786", f"127.0.0.1:{port}") for word in words]
        for words in commands("commands")
    )
    here = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 120)
    write_project(folder).rename("plan.yaml")
    with ExitStack() as running:
        for words in [*scheduler, "--port", port], [*worker, "--nworkers", "1", "--no-nanny"]:
            process = psutil.Popen([sys.executable, "-m", *words, *here], stderr=subprocess.PIPE)
            running.enter_context(process)
            running.callback(process.kill)
            assert any(b"Scheduler at" in x or b"Registered to" in x for x in process.stderr)
        assert "2 of 2 series forecast" in command(*run[1:]).text


def test_the_tutorial(folder):
    first, check, revise, collect, later = (words[1:] for words in commands("tutorial"))
    command("demo", "demo")
    shutil.copy("demo/actuals.xlsx", "accounts.xlsx")
    assert re.search("2 to look at.*Staff costs.*Total expenses", command(*first).text)
    assert "2016Q1 to 2026Q2" in command(*check).text

    book = openpyxl.load_workbook("outputs/accounts/2026Q2/forecast.xlsx")
    for sheet, cells, texts in re.findall(
        r"^\| (\S+) \| (`.*) \| (.*) \|", PAGES["tutorial"], re.M
    ):
        for cell, text in zip(
            *(re.findall("`(.*?)`", part) for part in (cells, texts)), strict=True
        ):
            book[sheet][cell] = float(text) if re.fullmatch(r"-?\d+", text) else text
    book.save("edited.xlsx")
    assert "New policy system" in command(*revise).text
    assert Path("accounts.adjustments.yaml").exists()
    assert command(*collect).status == 0
    assert len(list(Path("outputs/accounts/2026Q2/holders").iterdir())) > 2

    book = openpyxl.load_workbook("accounts.xlsx")
    assert [cell.value for (cell,) in book["P&L"]["BC3:BC4"]] == ["Budget", "Q3 2026"]
    book["P&L"]["BC3"] = "Actual"
    book.save("accounts.xlsx")
    assert command(*later).status == 0
    run = Path("outputs/accounts/2026Q3")
    assert forecasts(run).Technology["2027Q1"] == approx(2100)
    assert set(pd.read_csv(run / "scenarios.csv").scenario) == {"Price war"}
    assert set(pd.read_csv(run / "conditions.csv").condition) == {"Minimum cash"}
    assert (run / "changes.csv").exists()
    assert "Minimum cash" in sheet_text(run / "pack.xlsx", "Overview")
