import subprocess
import sys

import pandas as pd
import pytest

import autofc
from autofc.errors import InputError
from autofc.periods import MONTHS
from autofc.runs.sources import plan_source

from support import ROOT, dataset_of, dated, seasonal_values

SHAPES = {
    "index": lambda series: series,
    "column": lambda series: series.reset_index(),
    "objects": lambda series: series.reset_index().astype({"index": object}),
    "categories": lambda series: series.reset_index().astype({"index": "category"}),
    "headings": lambda series: series.to_frame().T,
    "long": lambda series: pd.concat({"x": series, "y": series}, names=["name", "period"]),
    "beside dates": lambda series: pd.DataFrame(
        {"date": series.index.end_time, "period": series.index, "x": series.to_numpy()}
    ),
}


def read_frame(data, **given):
    return dataset_of(data, **given)


def first_label(dataset):
    return dataset.calendar.label(dataset.series["x"].series.start)


def fiscal(freq, start="2020Q1"):
    return dated(seasonal_values(12), start=start, freq=freq)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("month", range(1, 12))
@pytest.mark.parametrize(
    ("kind", "start", "label"), [("Q", "2020Q1", "FY2020 Q1"), ("Y", "2020", "FY2020")]
)
def test_periods_bring_their_fiscal_year(shape, month, kind, start, label):
    series = fiscal(f"{kind}-{MONTHS[month - 1].upper()}", start)
    data, closes = SHAPES[shape](series), series.index[0].end_time
    dataset, explicit = read_frame(data), read_frame(data, fiscal_year_end=month)
    period = dataset.series["x"].series.start
    assert (dataset.calendar, dataset.settings) == (explicit.calendar, explicit.settings)
    assert first_label(dataset) == label
    assert divmod(dataset.calendar.last_month(period), 12) == (closes.year, closes.month - 1)
    assert dataset.period(label, "events") == period
    assert dataset.year_end.claim.startswith(f"Years end in {MONTHS[month - 1]}")


@pytest.mark.parametrize("shape", ["index", "headings", "long"])
@pytest.mark.parametrize(
    ("freq", "label"),
    [
        ("QE-MAR", "FY2020 Q1"),
        ("BQE-JUN", "FY2019 Q4"),
        ("QE-JAN", "FY2020 Q1"),
        ("YE-JUN", "FY2019"),
        ("QE", "2019Q2"),
        ("QS-OCT", "2019Q2"),
        ("ME", "Apr 2019"),
    ],
)
def test_dates_bring_a_fiscal_year_only_if_their_frequency_names_its_end(shape, freq, label):
    dates = pd.date_range("2019-04-01", periods=12, freq=freq)
    series = pd.Series(seasonal_values(12), dates, name="x")
    assert first_label(read_frame(SHAPES[shape](series))) == label


@pytest.mark.parametrize(("month", "label"), [(12, "2019Q2"), (6, "FY2019 Q4")])
def test_an_explicit_year_end_wins(month, label):
    dataset = read_frame(fiscal("Q-MAR"), fiscal_year_end=month)
    assert first_label(dataset) == label
    assert "pandas" not in " ".join(dataset.readings[0].conventions)


def test_periods_that_disagree_on_the_year_end_name_the_setting():
    data = fiscal("Q-MAR").reset_index()
    data.insert(1, "other", data["index"].dt.asfreq("Q-JUN"))
    with pytest.raises(InputError, match=r"Mar.*Jun.*fiscal_year_end"):
        read_frame(data)
    assert first_label(read_frame(data, fiscal_year_end=3)) == "FY2020 Q1"


def test_the_forecast_is_that_of_the_explicit_year_end():
    data = dated(seasonal_values(22), start="2020Q1", freq="Q-MAR")
    inferred, explicit = (
        autofc.forecast(data, jobs=1, models="theta", **given)
        for given in ({}, {"fiscal_year_end": 3})
    )
    pd.testing.assert_frame_equal(inferred.forecasts, explicit.forecasts)
    pd.testing.assert_frame_equal(inferred.annual, explicit.annual)
    assert inferred.annual["year"].tolist() == ["FY2024", "FY2025", "FY2026"]
    assert inferred.annual["forecast"][0] == pytest.approx(data.iloc[16:20].sum())


@pytest.mark.parametrize("shape", ["index", "column"])
def test_a_parquet_file_keeps_its_fiscal_year_in_a_new_process(tmp_path, shape):
    pytest.importorskip("pyarrow")
    pd.DataFrame(SHAPES[shape](fiscal("Q-MAR"))).to_parquet(tmp_path / "data.parquet")
    command = [sys.executable, "-m", "autofc", "check", str(tmp_path / "data.parquet")]
    shown = subprocess.run(command, capture_output=True, check=True, cwd=ROOT).stdout
    assert b"FY2020 Q1 to FY2022 Q4" in shown


def test_the_other_inputs_follow_a_parquet_files_fiscal_year(tmp_path):
    pytest.importorskip("pyarrow")
    fiscal("Q-MAR").to_frame().to_parquet(tmp_path / "data.parquet")
    (tmp_path / "more.csv").write_text("period,y\nFY20 Q1,1\nFY20 Q2,2\nFY20 Q3,3\n")
    (tmp_path / "plan.yaml").write_text("input: [{path: more.csv}, {path: data.parquet}]")
    plan = plan_source(tmp_path / "plan.yaml")
    assert [plan.timeline.calendar.code(task.series.start) for task in plan.tasks] == ["2019Q2"] * 2
