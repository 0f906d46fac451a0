"""Series that are no set of accounts still make their years by what they measure."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.api.batch import frame_plan
from autofc.runs.sources import plan_source

from support import ROOT, dated_lines

SIZES = {
    "rate": {
        "Frequency": 0.05, "Claim severity": 6000, "CPI": 290, "House prices": 3e5,
        "Loss ratio": 65, "Solvency ratio": 190, "Average premium": 600, "Pure premium": 300,
        "Loss cost": 300, "Cost per closed claim": 4000, "Deaths per 100,000": 900, "Yield": 4,
        "Exchange rate": 160, "Lapse rate": 0.1, "Wage inflation": 3, "Output (2015=100)": 110,
        "GDP deflator": 120, "Persistency": 0.9, "Median salary": 4e4,
    },
    "balance": {
        "Population": 3e8, "Headcount": 400, "Policies in force": 9e4, "In-force premium": 5e6,
        "Reserves": 1e7, "Loss reserves": 1e7, "IBNR": 2e6, "Unearned premium": 3e6,
        "Sum assured": 1e9, "Open claims": 700, "Policy count": 9e4,
    },
    "flow": {
        "Claims paid": 1e6, "Claim count": 90, "Earned exposure": 2e4, "Written premium": 2e6,
        "Change in loss reserves": 1e5, "Transfer to reserves": 1e5, "New policy count": 900,
        "GDP at constant prices": 5e5, "CPI-linked annuities": 1e5, "High severity claims": 40,
        "Sales per month": 5e3, "Sales per ledger": 5e3, "Costi per servizi": 5e3,
        "Sales at standard rate": 5e3, "Crop yield": 5e3, "Price variance": 5e3,
    },
}  # fmt: skip


def lines(sizes):
    noise = np.random.default_rng(0).lognormal(0, 0.03, (len(sizes), 24))
    return dated_lines({name: sizes[name] * row for name, row in zip(sizes, noise, strict=True)})


@pytest.mark.parametrize("settings", [{}, {"structure": "none", "transform": "log"}])
def test_a_plain_name_gives_the_kind(settings):
    data = lines({name: size for sizes in SIZES.values() for name, size in sizes.items()})
    expected = {name: kind for kind, sizes in SIZES.items() for name in sizes}
    assert frame_plan(data, settings).graph.kinds == expected


def test_years_follow_the_kind_with_its_evidence_unless_one_is_stated():
    data = lines({"Severity": 6000, "Population": 300, "Claims paid": 1e6, "Frequency": 90})
    series = [{"pattern": "*"}, {"name": "Frequency", "kind": "flow"}]
    result = autofc.forecast(
        data, 4, jobs=1, method="classical", structure="none", transform="log", series=series
    )
    how = {"Severity": "mean", "Population": "last", "Claims paid": "sum", "Frequency": "sum"}
    for name, periods in result.forecasts.groupby("series").forecast:
        both = pd.Series([*data[name][-4:], *periods]).groupby(np.arange(8) // 4).agg(how[name])
        assert list(result.annual.query("series == @name").forecast) == approx(list(both))
    assert dict(result.structure[["line", "evidence"]].to_numpy()) == {
        "Severity": "its name is that of a ratio or an average",
        "Population": "its name is that of a count",
    }
    assert set(frame_plan(data, {"kind": "flow"}).graph.kinds.values()) == {"flow"}


@pytest.mark.parametrize("config", ["classical", "ziock"])
def test_a_shipped_config_finds_the_kinds_that_the_main_example_states(config):
    found, stated = (
        plan_source(ROOT / "configs" / f"{name}.yaml", None, None).graph.kinds
        for name in (config, "quarterly")
    )
    assert found.items() <= stated.items() and found["US unemployment rate"] == "rate"


def test_postings_that_are_not_taken_as_a_ledger_are_added_up():
    days = pd.date_range("2020-01-01", "2021-12-31", freq="5D")
    sides = (("Bank", 10.0), ("Sales", -10.0))
    rows = [(day, *side) for day in days for side in sides]
    postings = pd.DataFrame(rows, columns=["Date", "Account", "Amount"])
    assert frame_plan(postings, {"structure": "none"}).graph.kinds["Bank"] == "flow"
