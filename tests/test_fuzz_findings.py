"""Inputs on which `benchmarks.fuzz`, or a variation of what it found, tripped a parser."""

import math
import random
import warnings
from contextlib import suppress
from dataclasses import replace

import pytest

from autofc.errors import AutofcError, ConfigError, InputError
from autofc.formulas.expression import constant_value
from autofc.formulas.parser import formula_text, parse
from autofc.reading import captions
from autofc.reading.assemble import read_grid
from autofc.reading.cell_formulas.lines import with_formulas
from autofc.reading.grid import UNSAVED_FORMULA, CellFormula, Grid
from autofc.reading.ledgers import datev
from autofc.reading.ledgers.charts import find_chart
from autofc.reading.numbers import parse_number
from autofc.reading.settings import ReadSettings
from autofc.revising.cell_values import CellValues
from benchmarks import fuzz_files
from benchmarks.fuzz import ACCOUNTS, BOOK, PARSERS


def sheet_with(formula):
    return Grid("book.xlsx", "Book", BOOK, formulas={(4, 13): CellFormula(formula)})


def read_as(formula):
    grid = sheet_with(formula)
    line = with_formulas([read_grid(grid, ReadSettings())], [grid])[0].facts.lines[-1]
    return [formula_text(found.expression) for found in line.formulas]


@pytest.mark.parametrize("formula", ["-1e308-1e308", "round(-1e308,1)", "sum(1e308,12)"])
def test_a_formula_that_overflows_gives_a_blank(formula):
    with warnings.catch_warnings(action="error"):
        assert math.isnan(constant_value(parse(formula)))


def test_windows_over_a_number_are_bounded_like_those_over_a_line():
    assert constant_value(parse("sum(sum(1,36),36)")) == 1296
    with pytest.raises(ConfigError, match="too many figures"):
        parse("sum(" * 6 + "1" + ",36)" * 6)


def test_a_letter_that_only_resembles_a_column_is_none():
    assert read_as("M2+I3") == ["[A] + previous([B], 4)"]
    assert read_as("M2+İ3") == read_as("M2+I３") == []


def test_a_formulas_ranges_are_bounded_together():
    assert read_as("M2+SUM(A9:XFD9)") == ["[A]"]
    assert read_as("M2" + "+SUM(A9:XFD9)" * 600) == []


def test_an_unsaved_formula_that_refers_to_itself_is_refused():
    rows = [*BOOK[:-1], (*BOOK[-1][:-1], UNSAVED_FORMULA)]
    plain, circle = (replace(sheet_with(text), rows=rows) for text in ("M2-L3", "IFERROR(M4,5)"))
    assert CellValues({}).number(plain, 3, 12) == 1
    with pytest.raises(InputError, match="M4"):
        CellValues({}).number(circle, 3, 12)


@pytest.mark.parametrize("parser", PARSERS)
def test_mangled_input_gives_a_result_or_a_clear_error(parser):
    (invent, attempt), rng = PARSERS[parser], random.Random(0)
    for _ in range(30):
        with suppress(AutofcError):
            attempt(invent(rng))


def test_a_chart_with_enormous_cells_still_maps_its_accounts():
    rows = [("Account", "Section"), ("4*", "Income"), ("[*" * 16000, "x" * 32000), ("5*", "Costs")]
    chart = find_chart([Grid("chart.xlsx", "Chart", rows)], ACCOUNTS)
    assert chart.entries["4000", "Sales"][1] == ("Income",)
    assert parse_number(" " * 100 + "5", "point") == 5
    assert parse_number("5" + " " * 32000, "point") is None


@pytest.mark.parametrize("field", [datev.CODE_LENGTH, datev.STANDARD_CHART])
def test_an_enormous_number_in_a_datev_header_is_ignored(field):
    project = fuzz_files.datev_batch(random.Random(0))
    project[1]["EXTF_2024.csv"][0][field] = "4" * 5000
    assert "8400" in fuzz_files.try_project(project).books.lines


def test_only_the_start_of_an_enormous_title_is_searched():
    assert captions.period_named("March 2025 " + "x " * 9000 + "April 2025").text == "2025-03"


@pytest.mark.parametrize("typed", [3, "March", "mar"])
def test_the_year_end_in_a_config_is_a_months_number_or_name(typed):
    files = fuzz_files.statement(random.Random(0))[1]
    del files["book.csv"][0]
    config = {"input": {"path": "book.csv", "fiscal_year_end": typed}}
    assert fuzz_files.try_project((config, files)).year_end.value.month == 3
