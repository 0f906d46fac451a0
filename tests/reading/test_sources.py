"""Each series and budget line records the cell that holds its name."""

import pytest

from autofc.reading.files import Input, budget_tables
from autofc.reading.settings import ReadSettings
from autofc.source import Source

from support import dataset_of, turned, write_book

QUARTERS = ["2019Q3", "2019Q4", "2020Q1", "2020Q2"]
ACROSS = [["Accounts"], [], [None, "Line", "Unit", *QUARTERS]]
ACROSS += [[None, "Sales", "£m", 5, 6, 7, 8], [], [None, "Costs", "£m", 1, 2, 3, 4]]
DOWN = turned([["Quarter", *QUARTERS], ["Sales", 5, 6, 7, 8], ["Costs", 1, 2, 3, 4]])
LONG = [["period", "series", "value"], *([q, n, 1] for n in ("Sales", "Costs") for q in QUARTERS)]


@pytest.mark.parametrize(
    ("rows", "cells"),
    [(ACROSS, [(4, 2), (6, 2)]), (DOWN, [(1, 2), (1, 3)]), (LONG, [(2, 2), (6, 2)])],
)
def test_a_series_knows_the_cell_of_its_name(tmp_path, rows, cells):
    reads = dataset_of(write_book(tmp_path / "a.xlsx", Data=rows)).series.values()
    assert [read.source for read in reads] == [("a.xlsx", "Data", *at) for at in cells]


def test_a_budget_line_knows_the_cell_of_its_name(tmp_path):
    path = write_book(tmp_path / "b.xlsx", Plan=[["Line", "FY21"], ["Sales", 30], ["Costs", 9]])
    lines = budget_tables(Input.of_file(path, ReadSettings()))[0].facts.lines
    assert [line.source for line in lines] == [("b.xlsx", "Plan", 2, 1), ("b.xlsx", "Plan", 3, 1)]


def test_a_source_in_words():
    assert str(Source("a.xlsx", "P&L", 7, 28)) == "a.xlsx, sheet 'P&L', cell AB7"
    assert str(Source("a.csv", row=7)) == "a.csv, row 7"
    assert str(Source("a.csv", column=3)) == "a.csv, column C"
    assert str(Source("a.csv")) == "a.csv"
