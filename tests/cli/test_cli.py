import hashlib
import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import autofc
from autofc.cli import _has_input_pattern
from autofc.report.publishing import recover

from support import ROOT, command, frame, sheet_text, write_book, write_project

FILES = {"forecast.xlsx", "forecasts.csv", "summary.csv", "run.json"}


@pytest.mark.parametrize("name", ["quarterly", "ziock"])
def test_the_examples_run(folder, name):
    assert command("run", ROOT / "configs" / f"{name}.yaml", "--jobs", 1).status == 0
    run = folder / "outputs" / name / "2009Q3"
    assert {path.name for path in run.iterdir()} >= FILES
    summary = pd.read_csv(run / "summary.csv")
    assert len(summary) >= 27
    assert summary.model.str.startswith("Stepwise").all() == (name == "ziock")


def test_a_bare_data_file_is_forecast_in_full_precision(folder):
    write_project(folder)
    outcome = command("run", "data.csv", "--horizon", 3, "--out", "here", "--jobs", 1)
    assert outcome.status == 0
    assert "2 of 2 series forecast" in outcome.text and "forecast.xlsx" in outcome.text
    written = pd.read_csv("here/forecasts.csv", dtype=str)
    written = written.astype(dict.fromkeys(written.columns[2:], float))
    expected = autofc.forecast(frame(), 3, jobs=1).forecasts
    pd.testing.assert_frame_equal(written, expected, check_exact=True)
    record = json.loads((folder / "here" / "run.json").read_text())
    assert (record["format_version"], record["config"]["horizon"]) == (2, 3)
    assert (
        record["inputs"][0]["sha256"]
        == hashlib.sha256((folder / "data.csv").read_bytes()).hexdigest()
    )


def test_a_failed_series_gives_status_1_and_its_reason(folder):
    outcome = command("run", write_project(folder, "series: [Premiums, Clams]"), "--jobs", 1)
    assert outcome.status == 1
    assert "Did you mean 'Claims'?" in outcome.text
    assert list(pd.read_csv("outputs/plan/2019Q4/summary.csv").status) == ["ok", "failed"]


@pytest.mark.parametrize("source", ["absent.yaml", "absent.csv", "plan.yaml"])
def test_nothing_run_gives_status_2(folder, source):
    write_project(folder, "horizon: -1")
    outcome = command("run", source)
    assert outcome.status == 2
    assert source in outcome.text and "Traceback" not in outcome.text
    assert not (folder / "outputs").exists()


def test_help_and_version():
    assert command("--version") == (0, f"autofc {autofc.__version__}")
    assert "--horizon" in command("run", "--help").text


def test_a_read_only_installation_compiles_once_and_with_notice(folder):
    """A file where the cache would go keeps out even an administrator."""
    installed = shutil.copytree(
        ROOT / "autofc", folder / "site" / "autofc", ignore=shutil.ignore_patterns("__pycache__")
    )
    (installed / "__pycache__").touch()
    write_project(folder, data=frame([f"Line {number}" for number in range(180)]))
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {
        "PYTHONPATH": str(folder / "site"),
        "LOCALAPPDATA": str(folder / "cache"),
    }
    line = [sys.executable, "-m", "autofc", "run", "data.csv", "--jobs", "2"]
    notices, saved, forecasts = [], [], []
    for _ in range(2):
        notices.append(subprocess.check_output(line, env=environment).count(b"Compiling"))
        saved.append({file: file.stat().st_mtime_ns for file in (folder / "cache").rglob("*.nbc")})
        forecasts += [file.read_text() for file in folder.glob("outputs/*/*/forecasts.csv")]
    assert notices == [1, 0] and saved[0] and saved[1] == saved[0]
    assert forecasts[0] == forecasts[1]  # to the last digit, from fresh and from cached code


def test_the_demo_runs_and_overwrites_nothing(folder):
    assert command("demo", "try").status == 0
    assert "44 of 44 series forecast; 2 to look at" in command("run", "try/plan.yaml").text
    assert command("demo", "try").status == 2


def test_check_says_what_was_understood_and_so_does_about(folder):
    data = frame()
    data.iloc[5, 0] = None
    rows = [["Actuals"], ["Line", *map(str, data.index), "Total"]]
    rows += [[name, *data[name].astype(object).where(data[name].notna(), None), 1] for name in data]
    write_book("book.xlsx", Ledger=rows)
    outcome = command("check", "book.xlsx")
    assert outcome.status == 0 and not (folder / "outputs").exists()
    assert "Missing: 2011Q2" in outcome.text
    command("run", "book.xlsx", "--out", "run", "--jobs", 1)
    for fact in (
        "Ledger",
        "A2:AO4",
        "periods across",
        "quarterly",
        "2010Q1 to 2019Q4",
        "'Total' at AP2",
    ):
        assert fact in outcome.text and fact in sheet_text("run/forecast.xlsx", "About")


def test_init_writes_a_config_that_runs_unedited_and_overwrites_nothing(folder):
    names = ["NO", "0040", "a: b # c", "[x]", "null", "売上", 'say "hi"', "*star", "-"]
    write_project(folder, data=frame(names, 16).assign(Empty=None))
    (folder / "configs").mkdir()
    assert command("init", "data.csv", "--out", "configs/mine.yaml").status == 0
    assert [
        series.name for series in autofc.run("configs/mine.yaml", jobs=1) if series.forecast
    ] == names
    assert command("init", "data.csv", "--out", "configs/mine.yaml").status == 2


def test_a_name_cannot_lead_out_of_the_output_folder(folder):
    command("run", write_project(folder, "name: ../../x"), "--jobs", 1)
    assert len(list(folder.glob("outputs/*/2019Q4/run.json"))) == 1
    assert not (folder.parent / "x").exists()


KILLED = """
import os, sys, pathlib, autofc.cli
from autofc.report import run_folder
def die(*_, **__): os._exit(9)
if sys.argv.pop() == "writing":
    run_folder.write_csv = die
else:
    replace = pathlib.Path.replace
    fatal = pathlib.Path("run/summary.csv")
    pathlib.Path.replace = lambda old, new: die() if new == fatal else replace(old, new)
autofc.cli.main()
"""


@pytest.mark.parametrize("moment", ["writing", "moving"])
def test_a_run_killed_midway_loses_nothing(folder, moment):
    def visible():
        return {path.name: path.read_bytes() for path in (folder / "run").glob("[!.]*")}

    command("run", write_project(folder), "--out", "run", "--jobs", 1)
    before = visible()
    line = ["run", "data.csv", "--out", "run", "--jobs", "1", "--horizon", "2", moment]
    assert (
        subprocess.run([sys.executable, "-c", KILLED, *line], capture_output=True).returncode == 9
    )
    if moment == "moving":  # the folder is plainly not a whole run, until the next one mends it
        assert "run.json" not in visible()
        recover(folder / "run")
    assert visible() == before


def test_the_example_does_not_cry_wolf(folder):
    example = (ROOT / "configs" / "quarterly.yaml").read_text(encoding="utf-8")
    example = example.replace("../inputs", (ROOT / "inputs").as_posix())
    (folder / "calm.yaml").write_text(
        example.replace("defaults:", "defaults:\n  end: 2007Q2"), encoding="utf-8"
    )
    assert autofc.run("calm.yaml", jobs=1).exceptions.empty
    crisis = autofc.run(ROOT / "configs" / "quarterly.yaml", jobs=1).exceptions
    assert 0 < len(crisis) <= 5 and crisis.text.str.contains("2008Q4").all()


def test_only_a_source_that_matches_several_files_is_kept_as_a_pattern(tmp_path):
    for name in ("tb1.csv", "tb2.csv"):
        (tmp_path / name).touch()
    several, one = str(tmp_path / "tb*.csv"), str(tmp_path / "*1.csv")
    assert _has_input_pattern(["run", several])
    assert not _has_input_pattern(["run", one]) and not _has_input_pattern(["revise", several])
