"""Tables with no dates, whose rows are numbered."""

import numpy as np

from autofc.reading.files import read_file
from autofc.reading.settings import ReadSettings


def series_of(tmp_path, text):
    (path := tmp_path / "data.csv").write_text(text)
    table = read_file(path, ReadSettings()).tables[0]
    return table.reading.range, {read.series.name: read.series.values for read in table.series}


def test_titles_gaps_and_decimal_commas(tmp_path):
    rows = [f";{at};;{at},5" for at in range(1, 9)]
    text = "\n".join([";Yield of a batch;;", ";;;", ";Batch;;Yield", *rows[:3], ";;;", *rows[3:]])
    cells, found = series_of(tmp_path, text)
    assert cells == "B3:D12" and list(found) == ["Yield"]
    assert found["Yield"].tolist() == [at + 0.5 for at in range(1, 9)]


def test_a_gap_in_a_single_column_is_a_missing_period(tmp_path):
    _, found = series_of(tmp_path, "Yield\n5\n7\n\n6\n9\n8\n7\n")
    np.testing.assert_array_equal(found["Yield"], [5, 7, np.nan, 6, 9, 8, 7])
