"""A run that release 0.3.0 revised, with its adjustments file. Never regenerate the fixture.

Its revisions are two corrections, two overrides, a scenario, a formula and a condition, and then
an override that was undone. `updated` holds that release's update to `later.csv`.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from editing import edited, forecasts
from support import ROOT, command, sheet_text

FIXTURE = ROOT / "tests" / "fixtures" / "format-2-revised"
RUN = Path("outputs/books/2025-06")


@pytest.fixture(autouse=True)
def project(folder):
    shutil.copytree(FIXTURE, folder, dirs_exist_ok=True)
    shutil.copytree("2025-06", RUN)


def succeeded(*arguments):
    status, text = command(*arguments)
    assert status == 0 and "afresh" not in text, text
    return text


def assert_as_released(run, released, file, columns):
    ours, theirs = (pd.read_csv(Path(folder, file)) for folder in (run, released))
    pd.testing.assert_frame_equal(ours[columns], theirs[columns], rtol=1e-5, atol=1e-3)


def test_an_update_a_month_later_gives_the_released_versions_numbers():
    shutil.copy("later.csv", "books.csv")
    shown, run = succeeded("update", "plan.yaml"), RUN.with_name("2025-07")
    assert "2 corrections, 2 overrides, 1 scenario row, 1 formula and 1 condition" in shown
    assert_as_released(run, "updated", "forecasts.csv", ["series", "period", "forecast"])
    assert_as_released(run, "updated", "changes.csv", ["series", "previous", "new_actuals"])
    assert_as_released(run, "updated", "conditions.csv", ["condition", "period", "forecast"])
    assert_as_released(run, "updated", "scenarios.csv", ["series", "period", "forecast"])
    assert "A slip" in sheet_text(run / "forecast.xlsx", "Record")


def test_the_released_versions_workbook_can_be_revised_further():
    before = forecasts(RUN)
    with edited(RUN / "forecast.xlsx", "copy.xlsx") as book:
        book.type("Rent", "Nov 2025", 900, "Service charge")
    succeeded("revise", "copy.xlsx")
    moves = (forecasts(RUN) - before).round(2)
    assert moves.Profit.tolist() == approx([0, 0, 0, 0, before.Rent.iloc[4] - 900, 0], abs=0.01)
    assert forecasts(RUN).Rent["2025-08"] == 1500


def test_the_released_versions_revision_can_be_undone():
    assert "no longer set to 1500" in succeeded("revise", "--undo")
    assert forecasts(RUN).Rent["2025-08"] < 900 and "Fixed costs" not in forecasts(RUN)
