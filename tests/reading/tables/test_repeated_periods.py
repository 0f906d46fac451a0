"""Figures that share a period. The advice of each refusal is followed."""

import re

import pandas as pd
import pytest

from autofc.errors import InputError

from support import found, notes_of

LABELS = [f"{2022 + at // 4}Q{at % 4 + 1}" for at in range(8)]


def regions(last):
    """Sales of two regions, which the file does not name. The second's last figure is `last`."""
    rows = [[label, "Sales", value + at] for at, label in enumerate(LABELS) for value in (216, 294)]
    return [["Quarter", "Line", "Value"], *rows[:-1], *last]


@pytest.mark.parametrize("last", [[], [["2023Q4", "Sales", None]]])
def test_a_region_that_has_not_reported_is_not_zero(read, last):
    plan = read(regions(last), "duplicates: sum")
    assert found(plan)["Sales"][1] == [510 + 2 * at for at in range(7)]
    assert "warning: Some of the figures that make it up are missing in 2023Q4" in notes_of(plan)
    assert (
        found(read(regions(last), "duplicates: sum", "defaults: {blank: zero}"))["Sales"][1][-1]
        == 223
    )


def test_nor_is_it_in_a_wide_table(read):
    rows = [[None, *LABELS[:4]], ["Sales", 1, 2, 3, 223], ["Sales", None, 20, 30, None]]
    assert found(read(rows, "duplicates: sum"))["Sales"][1] == [1, 22, 33]


def test_where_a_sum_is_offered_it_is_right(read):
    rows = regions([["2023Q4", "Sales", 301]])
    with pytest.raises(InputError, match="`duplicates: sum`"):
        read(rows)
    assert found(read(rows, "duplicates: sum"))["Sales"][1][-1] == 524


def test_a_column_that_tells_rows_apart_is_offered_as_a_key(read):
    rows = [["Quarter", "Line", "Source", "Value"]]
    rows += [
        [label, "Sales", source, at + len(source)]
        for at, label in enumerate(LABELS)
        for source in ("Survey", "Tax")
    ]
    with pytest.raises(InputError) as refusal:
        read(rows)
    assert "duplicates" not in str(refusal.value)
    read_again = found(read(rows, re.search("`(keys: .*?)`", str(refusal.value))[1]))
    assert {name: values[0] for name, (_, values) in read_again.items()} == {
        "Sales / Survey": 6,
        "Sales / Tax": 3,
    }


@pytest.mark.parametrize(
    "rows",
    [
        [["Quarter", "Sales"], ["2022Q1", 1], ["2022Q2", 2], ["2022Q2", 2]],
        [
            ["Quarter", "Margin"],
            ["2022Q1", "1%"],
            ["2022Q2", "2%"],
            ["2022Q2", "3%"],
            ["2022Q3", "4%"],
        ],
        [[None, *LABELS[:3]], ["Sales", 1, 2, 4], ["Sales", 1, 2, 4]],
        [["Line", "Unit", *LABELS[:3]], ["Jobs", "FTE", 1, 2, 4], ["Jobs", "%", 5, 6, 9]],
    ],
)
def test_no_sum_is_offered_of_copies_percentages_or_other_units(read, rows):
    with pytest.raises(InputError) as refusal:
        read(rows)
    assert "duplicates" not in str(refusal.value)


def test_two_columns_of_dates_need_period(read):
    ends = pd.period_range("2022Q1", periods=9, freq="Q").end_time.date
    rows = [
        ["Earned", "Sales", "Paid", "Fees"],
        *([ends[at], at + 5, ends[at + 1], 2] for at in range(8)),
    ]
    with pytest.raises(InputError, match="`period`"):
        read(rows)
    assert found(read(rows, "period: Paid"))["Sales"] == ("2022Q2", list(range(5, 13)))
