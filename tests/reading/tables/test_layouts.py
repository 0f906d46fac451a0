"""The three layouts, clean, in both main formats."""

import csv

import numpy as np
import pandas as pd
import pytest

from support import dataset_of, write_book

VALUES = {"Premiums": [10.5, 11, 12, 13.25, 14, 15], "Claims": [7, 6, -8, 9, 7.5, 8]}
LABELS = {
    "quarterly": ["2019Q3", "2019Q4", "2020Q1", "2020Q2", "2020Q3", "2020Q4"],
    "monthly": ["2019-09", "2019-10", "2019-11", "2019-12", "2020-01", "2020-02"],
    "yearly": [2019, 2020, 2021, 2022, 2023, 2024],
}


def rows_of(layout, labels):
    across = [["period", *labels], *([name, *values] for name, values in VALUES.items())]
    if layout == "long":
        body = [[n, *pair] for n, v in VALUES.items() for pair in zip(labels, v, strict=True)]
        return [["series", "period", "value"], *body]
    return across if layout == "across" else list(zip(*across, strict=True))


@pytest.mark.parametrize("frequency", LABELS)
@pytest.mark.parametrize("layout", ["down", "across", "long"])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_every_layout_gives_the_same_series(tmp_path, suffix, layout, frequency):
    path, rows = tmp_path / f"data{suffix}", rows_of(layout, LABELS[frequency])
    if suffix == ".xlsx":
        write_book(path, Data=rows)
    else:
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    dataset = dataset_of(path)
    assert (dataset.readings[0].layout, dataset.calendar.frequency) == (layout, frequency)
    assert list(dataset.series) == list(VALUES)
    for name, read in dataset.series.items():
        assert dataset.calendar.code(read.series.start) == str(LABELS[frequency][0])
        np.testing.assert_array_equal(read.series.values, VALUES[name])


def test_series_codes_that_look_like_quarters_are_names():
    names = [f"Q{number}" for number in range(1, 428)]
    periods = pd.period_range("2019Q1", periods=8, freq="Q").astype(str)
    data = pd.DataFrame(
        [(name, period, 0.5 + at) for name in names for at, period in enumerate(periods)],
        columns=["series", "period", "value"],
    )
    series = dataset_of(data).series
    assert list(series) == names and list(series["Q319"].series.values[:2]) == [0.5, 1.5]
