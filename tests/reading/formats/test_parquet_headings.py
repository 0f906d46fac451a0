import pandas as pd
import pytest

from autofc.runs.sources import plan_source


@pytest.mark.parametrize("freq, first", [("Q", "2015Q1"), ("M", "2015-01"), ("Q-JUN", "2014Q3")])
def test_headings_that_are_periods(tmp_path, freq, first):
    periods = pd.period_range("2015Q1", periods=3, freq=freq)
    pd.DataFrame([[1.0, 2, 4], [7, 5, 9]], ["A", "B"], periods).to_parquet(tmp_path / "x.parquet")
    plan = plan_source(tmp_path / "x.parquet")
    series = plan.histories["B"]
    assert (plan.timeline.calendar.code(series.start), series.values.tolist()) == (first, [7, 5, 9])
