"""Files as their owners keep them, from the reference data, value by value against pandas."""

import re

import numpy as np
import pandas as pd
import pytest

from autofc.errors import InputError

from support import dataset_of


@pytest.fixture(scope="module")
def files(reference_folder):
    return reference_folder / "files"


def read(path, **settings):
    """Each series' known values, by sheet and in the file's order, under their periods' codes."""
    dataset, sheets = dataset_of(path, **settings), {}
    for name, entry in dataset.series.items():
        pairs = zip(entry.series.periods, entry.series.values, strict=True)
        known = {entry.calendar.code(period): value for period, value in pairs if value == value}
        sheets.setdefault(entry.sheet, {})[name] = known
    return sheets


def sheet(path, name):
    return pd.read_excel(path, name, header=None, engine="calamine")


def assert_same(found, periods, columns):
    """`columns` has a column for each series, and a row for each of the periods."""
    numbers = columns.apply(pd.to_numeric, errors="coerce").set_axis(list(map(str, periods)))
    expected = [column.dropna().to_dict() for _, column in numbers.items() if column.notna().any()]
    known = [figures for figures in found.values() if figures]
    assert len(known) == len(expected) > 0
    for one, other in zip(known, expected, strict=True):
        assert one == pytest.approx(other)


@pytest.mark.parametrize(
    ("file", "name", "titles", "first"),
    [
        ("abs_6202021.xlsx", "Data1", 0, 10),
        ("abs_640101.xls", "Data1", 0, 10),
        ("rba_e13hist.xlsx", "Data", 1, 11),
    ],
)
def test_dated_downloads(files, file, name, titles, first):
    (found,), cells = read(files / file).values(), sheet(files / file, name)
    body = cells[first:].dropna(subset=0)
    assert_same(found, pd.to_datetime(body[0]).dt.to_period("Q"), body.iloc[:, 1:])
    assert all(
        read_name.startswith(title.strip())
        for read_name, title in zip(found, cells.iloc[titles, 1:], strict=True)
    )


def test_blocks_of_years_quarters_and_months(files):
    cells = sheet(files / "ons_sppi.xlsx", "data")
    body = cells[cells[0].astype(str).str.contains(r"\d Q")]
    assert_same(
        read(files / "ons_sppi.xlsx")["data"], body[0].str.replace(" ", ""), body.iloc[:, 1:]
    )
    cells = pd.read_csv(files / "ons_series_040322.csv", header=None)
    body = cells[cells[0].str.fullmatch(r"\d{4} [A-Z]{3}")]
    months = pd.to_datetime(body[0], format="%Y %b").dt.to_period("M")
    assert_same(read(files / "ons_series_040322.csv")[""], months, body[[1]])


def test_french_quarters(files):
    body = pd.read_csv(files / "insee_trim.csv", sep=";", header=None, skiprows=3)
    assert_same(read(files / "insee_trim.csv")[""], body[0].str.replace("-T", "Q"), body[[1]])


def test_long_tables(files):
    options = {"encoding": "cp1252", "decimal": ",", "thousands": ".", "na_values": ":"}
    rows = pd.read_csv(files / "eurostat_une_rt_m.csv", **options)
    wide = rows.pivot_table("Value", "TIME", list(rows)[1:6], sort=False)
    found = read(files / "eurostat_une_rt_m.csv")[""]
    assert_same(
        {key: found[" / ".join(key)] for key in wide}, wide.index.str.replace("M", "-"), wide
    )
    assert sum(map(len, found.values())) == rows.Value.count()
    rows = pd.read_excel(files / "tourism.xlsx", engine="calamine")
    wide = rows.pivot_table("Trips", "Quarter", ["Region", "State", "Purpose"], sort=False)
    found = read(files / "tourism.xlsx")["Sheet1"]
    assert_same(
        {key: found[" / ".join(key)] for key in wide},
        pd.to_datetime(wide.index).to_period("Q"),
        wide,
    )


def test_a_list_of_sales_after_one_message(files):
    with pytest.raises(InputError, match=r"`duplicates: sum`.*`keys` and `values`"):
        read(files / "financial_sample.xlsx")
    found = read(
        files / "financial_sample.xlsx", duplicates="sum", keys=("Country",), values=("Sales",)
    )
    rows = pd.read_excel(files / "financial_sample.xlsx", engine="calamine")
    wide = rows.pivot_table(" Sales", "Date", "Country", "sum")
    assert_same({key: found["Sheet1"][key] for key in wide}, wide.index.to_period("M"), wide)


def test_a_sheet_for_each_table_and_frequency(files):
    every = pd.read_excel(files / "bea_section1.xlsx", None, header=None, engine="calamine")
    found = read(files / "bea_section1.xlsx")
    assert list(found) == [name for name in every if name.endswith("-Q")]
    for name, series in found.items():
        assert_same(series, every[name].iloc[7, 3:], every[name].iloc[8:, 3:].T)
    found = read(files / "stockanalysis_aapl.xlsx")
    assert len(found) == 8
    for name, series in found.items():
        cells = sheet(files / "stockanalysis_aapl.xlsx", name)
        ends = pd.to_datetime(cells.iloc[0, 1:]) - pd.Timedelta(days=10)
        assert_same(series, ends.dt.to_period("Q"), cells.iloc[1:, 1:].T)


@pytest.mark.parametrize("name", ["P02_PL_QTR E", "P04_PL_Core QTR E", "P06_Sales QTR E"])
def test_an_investors_supplement(files, name):
    cells = sheet(files / "ir_chugai.xlsx", name)
    top = int(np.flatnonzero((cells == "4-6").any(axis=1))[0])
    columns = cells.columns[cells.iloc[top].isin(["1-3", "4-6", "7-9", "10-12"])]
    quarters = pd.period_range("2022Q1", periods=len(columns), freq="Q")
    assert_same(read(files / "ir_chugai.xlsx")[name], quarters, cells.loc[top + 1 :, columns].T)


def test_analysts_models(files):
    for path in sorted((files / "models").glob("*.xlsx")):
        cells, found = sheet(path, "Model"), read(path)["Model"]
        is_quarter = cells.map(lambda cell: bool(re.fullmatch(r"F?Q[1-4]\d\d", str(cell))))
        top = int(is_quarter.sum(axis=1).idxmax())
        columns, named = cells.columns[is_quarter.iloc[top]], cells[1].notna() & (cells.index > top)
        # A formula over empty cells shows as 0 or −100%, and is no figure.
        shown = cells.loc[named, columns].replace([0, -1], np.nan)
        found = {
            name: {period: value for period, value in figures.items() if value not in (0, -1)}
            for name, figures in found.items()
            if not name.endswith("(no name)")
        }
        first = min(period for figures in found.values() for period in figures)
        blank = int(shown.apply(pd.to_numeric, errors="coerce").notna().any().argmax())
        quarters = pd.period_range(pd.Period(first) - blank, periods=len(columns), freq="Q")
        assert_same(found, quarters, shown.T)
        label = cells.loc[top, columns[0]]
        if not cells[:top].map(lambda cell: hasattr(cell, "month")).any(axis=None):
            assert str(quarters[0]) == f"20{label[-2:]}Q{label[-3]}", path.name
