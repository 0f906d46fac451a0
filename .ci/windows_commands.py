"""Use autofc's commands as a person on Windows would. `.ci/windows` runs this."""

import _winapi
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

PROGRAM = Path(sys.executable).with_name("autofc.exe")
CONFIGS = Path(__file__).parent.parent / "configs"
READ_AND_WRITE, OTHERS_MAY_READ, OTHERS_MAY_NOT = 0xC0000000, 1, 0


def autofc(*arguments: object, says: str = "", status: int = 0) -> None:
    """Output to a pipe is in the code page, as it is for a scheduled task."""
    start = time.monotonic()
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True)
    text = " ".join((done.stdout + done.stderr).decode("cp1252").split())
    assert done.returncode == status and says in text and "Traceback" not in text, ascii(text)
    print(f"ok in {time.monotonic() - start:3.0f} s: {' '.join(map(str, arguments))!a}", flush=True)


@contextmanager
def held(path: Path, sharing: int = OTHERS_MAY_READ) -> Iterator[None]:
    """Hold a file open as Excel does."""
    handle = _winapi.CreateFile(str(path), READ_AND_WRITE, sharing, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


def examples() -> None:
    autofc("run", CONFIGS / "quarterly.yaml", says="Written to outputs\\quarterly\\2009Q3")
    autofc("demo", "group", "--group")
    autofc("run", "group/plan.yaml", says="checks of the forecast passed")


def a_close_in_a_foreign_folder() -> None:
    project, run = Path("Büro 財務"), Path("outputs/demo/2026Q2")
    autofc("demo", project)
    autofc("run", project / "plan.yaml", says="checks of the forecast passed")
    before = (run / "run.json").read_bytes()
    with held(run / "forecast.xlsx"), held(project / "actuals.xlsx"):
        autofc("run", project / "plan.yaml", says="2026Q2 (2)")
    assert (run / "run.json").read_bytes() == before and not list(run.glob(".*"))
    with held(project / "actuals.xlsx", OTHERS_MAY_NOT):
        autofc("run", project / "plan.yaml", says="close it", status=2)

    book = openpyxl.load_workbook(run / "forecast.xlsx")
    book["Overrides"].append(["Marketing", "2027Q1", None, None, 1234, *[None] * 5, "Zoë", "Früh"])
    book.save(edited := project / "geändert.xlsx")
    with held(edited):
        autofc("revise", edited, says="set to 1234")
    assert "Marketing,2027Q1,1234.0," in (run / "forecasts.csv").read_text(encoding="utf-8")
    autofc("collect", project / "plan.yaml", "--by", "section", says="Send each")
    autofc("revise", "--undo", says="no longer set to 1234")


def a_folder_of_trial_balances() -> None:
    entity = min(filter(Path.is_dir, Path("group/books").iterdir()))
    (entity / "~$TB 2026-06.xlsx").write_bytes(b"Excel's lock file")
    autofc("run", f"{entity}\\", "--out", "folder", says="pack.xlsx")
    autofc("run", f"{entity}\\TB*.csv", "--out", "pattern", says="pack.xlsx")
    assert Path("folder/forecasts.csv").read_bytes() == Path("pattern/forecasts.csv").read_bytes()


def dropped(script: Path, file: Path) -> str:
    """Drop a file on the script, with the command line that Explorer would use."""
    line = f'cmd.exe /c ""{script.resolve()}" "{file.resolve()}""'
    done = subprocess.run(line, input=b"\r\n", capture_output=True)
    print(f"dropped: {file.name!a}", flush=True)
    return " ".join((done.stdout + done.stderr).decode("cp1252", "replace").split())


def the_drop_script() -> None:
    autofc("demo", project := Path("Month end"))
    script, run = project / "Drop workbooks here.cmd", project / "outputs/demo/2026Q2"
    shown = dropped(script, project / "actuals.xlsx")
    assert (run / "pack.xlsx").exists() and (run / "scenarios.csv").exists(), ascii(shown)

    book = openpyxl.load_workbook(run / "forecast.xlsx")
    book["Overrides"].append(["Marketing", "2027Q1", None, None, 1234, *[None] * 5, "Al", "Fair"])
    book.save(edited := project / "edited copy.xlsx")
    shown = dropped(script, edited)
    assert "Marketing,2027Q1,1234.0," in (run / "forecasts.csv").read_text("utf-8"), ascii(shown)


def places_that_will_not_do() -> None:
    for place, words in (("Q:\\results", "not connected"), ("what?", "cannot have that name")):
        autofc("run", CONFIGS / "quarterly.yaml", "--out", place, says=words, status=2)


def two_jobs() -> None:
    values = 100 + np.random.default_rng(0).normal(1, 5, (40, 320)).cumsum(axis=0)
    frame = pd.DataFrame(values, pd.period_range("2015Q1", periods=40, freq="Q")).add_prefix("s")
    frame.to_csv("many.csv", index_label="Quarter")
    for jobs in (1, 2):
        autofc("run", "many.csv", "--jobs", jobs, "--out", f"jobs {jobs}")
    assert Path("jobs 1/forecasts.csv").read_bytes() == Path("jobs 2/forecasts.csv").read_bytes()


for step in (
    examples,
    a_folder_of_trial_balances,
    the_drop_script,
    a_close_in_a_foreign_folder,
    places_that_will_not_do,
    two_jobs,
):
    step()
