"""Tables with no dates, whose rows are numbered."""

import numpy as np

from support import dataset_of


def series_of(tmp_path, text):
    (path := tmp_path / "data.csv").write_text(text)
    dataset = dataset_of(path)
    return dataset.readings[0].range, {n: read.series.values for n, read in dataset.series.items()}


def test_titles_gaps_and_decimal_commas(tmp_path):
    rows = [f";{at};;{at},5" for at in range(1, 9)]
    text = "\n".join([";Yield of a batch;;", ";;;", ";Batch;;Yield", *rows[:3], ";;;", *rows[3:]])
    cells, found = series_of(tmp_path, text)
    assert cells == "B3:D12" and list(found) == ["Yield"]
    assert found["Yield"].tolist() == [at + 0.5 for at in range(1, 9)]


def test_a_gap_in_a_single_column_is_a_missing_period(tmp_path):
    _, found = series_of(tmp_path, "Yield\n5\n7\n\n6\n9\n8\n7\n")
    np.testing.assert_array_equal(found["Yield"], [5, 7, np.nan, 6, 9, 8, 7])
