"""Tables as finance teams lay them out."""

import datetime as dt

import openpyxl
import pytest

from autofc.errors import InputError

from support import found, notes_of, turned, write_book

QUARTERS = ["2019Q3", "2019Q4", "2020Q1", "2020Q2", "2020Q3", "2020Q4"]
A, B = [10, 11, 12, 13, 14, 15], [7, 6, 8, 9, 7, 8]
EXPECTED = {"A": ("2019Q3", A), "B": ("2019Q3", B)}
ACROSS = [["Series", *QUARTERS], ["A", *A], ["B", *B]]
DOWN = turned(ACROSS)
LONG = [["series", "period", "value"]]
LONG += [
    [n, q, v]
    for n, values in zip("AB", (A, B), strict=True)
    for q, v in zip(QUARTERS, values, strict=True)
]
both_ways = pytest.mark.parametrize("way", [list, turned])


@pytest.mark.parametrize("table", [ACROSS, DOWN, LONG])
def test_titles_offsets_blank_lines_and_footnotes(read, table):
    body = [[None, None, *row[:2], None, *row[2:]] for row in table]
    top = [["Group actuals"], ["Run on", dt.date(2021, 1, 15)], ["£m, 2019Q3 to 2020Q4"], []]
    foot = [[], [None, None, "Source: ledger"], [None, None, "Note", "restated in 2020"]]
    assert found(read([*top, *body[:2], [], *body[2:], *foot])) == EXPECTED


def test_section_headings_are_left_out_and_tell_repeated_names_apart(read):
    plan = read([ACROSS[0], ["Life"], ACROSS[1], ["B", *B], ["Health"], ["B", *A]])
    assert list(found(plan)) == ["A", "Life / B", "Health / B"]
    assert "'Life' in row 2" in plan.readings[0].skipped[0]


def test_codes_units_and_comments_beside_the_names(read):
    rows = [
        ["Code", "Account", "Unit", *QUARTERS, "Comment"],
        [4000, "A", "£m", *A, "fine"],
        [4010, "B", "%", *B],
    ]
    plan = read(rows)
    assert found(plan) == EXPECTED and plan.tasks[0].series.unit == "£m"
    assert list(found(read(rows, "keys: Code"))) == ["4000", "4010"]
    assert (
        found(
            read(
                turned(
                    [
                        ["Period", None, *QUARTERS],
                        ["A", "£m", *A],
                        ["B", "£m", *B],
                        ["Notes", None, "late"],
                    ]
                )
            )
        )
        == EXPECTED
    )


def test_several_key_columns(read):
    rows = [["Region", "Line", "Quarter", "Amount", "Comment"]]
    rows += [["North", name, period, value, None] for name, period, value in LONG[1:]]
    plan = read(rows)
    assert found(plan) == {f"North / {name}": series for name, series in EXPECTED.items()}
    assert plan.tasks[1].series.keys == {"Region": "North", "Line": "B"}
    wide = [["Region", "Line", *QUARTERS], ["North", "A", *A], [None, "B", *B], ["South", "A", *B]]
    assert list(found(read(wide))) == ["North / A", "North / B", "South / A"]


def test_long_with_several_value_columns_or_one_series(read):
    rows = [["Branch", "Date", "Sales", "Costs"], *([*row, 1] for row in LONG[1:])]
    assert list(found(read(rows))) == ["A / Sales", "A / Costs", "B / Sales", "B / Costs"]
    assert found(read(LONG[:7])) == {"A": EXPECTED["A"]}


def test_merged_years_over_quarters(read, tmp_path):
    years = [None, 2019, None, 2020, None, None, None]
    path = write_book(
        tmp_path / "m.xlsx", S=[years, [None, *(q[4:] for q in QUARTERS)], *ACROSS[1:]]
    )
    book = openpyxl.load_workbook(path)
    book["S"].merge_cells("B1:C1")
    book["S"].merge_cells("D1:G1")
    book.save(path)
    assert found(read(path)) == EXPECTED


@pytest.mark.parametrize("quarter", [lambda q: int(q[5]), lambda q: q[4:]])
def test_separate_year_and_quarter_columns(read, quarter):
    wide = [[int(q[:4]), quarter(q), *rest] for q, *rest in DOWN[1:]]
    assert found(read([["Year", "Quarter", "A", "B"], *wide])) == EXPECTED
    long = [[name, q[:4], quarter(q), value] for name, q, value in LONG[1:]]
    assert found(read([["Series", "Year", "Quarter", "Value"], *long])) == EXPECTED


@both_ways
def test_years_down_and_quarters_across_are_one_series(read, way):
    rows = [
        ["Year", "Q1", "Q2", "Q3", "Q4", "Total"],
        [2019, None, None, 10, 11, 21],
        [2020, 12, 13, 14, 15, 54],
    ]
    assert found(read(way(rows))) == {"Data": EXPECTED["A"]}


@both_ways
@pytest.mark.parametrize("total", ["FY2019", "Total", 2019, "2019 Total", "H2 2019"])
def test_totals_between_the_quarters_are_left_out_and_said_so(read, way, total):
    plan = read(way([*DOWN[:3], [total, "=SUM(B2:B3)", 13], *DOWN[3:]]))
    assert found(plan) == EXPECTED
    assert f"'{total}' at" in plan.readings[0].skipped[0]


def test_budget_periods_are_not_history(read):
    marks = [None, *["Actual"] * 4, "Budget", "Budget"]
    for rows in (
        [marks, *ACROSS],
        [ACROSS[0], marks, *ACROSS[1:]],
        [[*ACROSS[0][:5], "2020Q3F", "2020Q4 Budget"], *ACROSS[1:]],
    ):
        plan = read(rows)
        assert found(plan)["A"] == ("2019Q3", A[:4])
        assert "a budget under" in plan.readings[0].conventions[-1]


@both_ways
def test_newest_first(read, way):
    assert found(read(way([DOWN[0], *DOWN[:0:-1]]))) == EXPECTED


@both_ways
def test_many_mistyped_periods_stop_the_read(read, way):
    with pytest.raises(InputError, match=r"cell (A3|C1) \('Interim'\)"):
        read(way([*DOWN[:2], ["Interim", 1, 2], *DOWN[2:], ["2020Q55x", 1, 2]]))


def test_a_typo_fails_its_series_alone_naming_sheet_and_cell(read):
    rows = [ACROSS[0], ["A", 10, "12O4", *A[2:]], ACROSS[2]]
    plan = read(rows)
    assert "failed: Not a number: data.xlsx, sheet 'Data', cell C2 ('12O4')" in notes_of(plan)
    assert notes_of(plan, 1) == ""
    assert notes_of(read(rows, config="defaults: {start: 2020Q1}")) == ""


@pytest.mark.parametrize("mark", ["n/a", "#N/A", "#DIV/0!", "..", "-", "–"])
def test_missing_marks(read, mark):
    plan = read([ACROSS[0], ["A", 10, mark, *A[2:]]])
    assert found(plan)["A"][1] == [10, None, *A[2:]]
    assert notes_of(plan).startswith("info") and "C2" in notes_of(plan)


def test_the_accountants_dash_and_a_period_with_no_row(read):
    rows = [*DOWN[:2], ["2019Q4", "-", 6], *DOWN[4:]]
    assert found(read(rows, "dash: zero"))["A"][1] == [10, 0, None, 13, 14, 15]


NAMES = ["0040", "40", "NA", "Zürich", "売上", "2020", "May", "Q100"]


def test_names_stay_as_typed_in_every_layout(read):
    across = [ACROSS[0], *([name, *A] for name in NAMES)]
    long = [LONG[0], *([name, *row[1:]] for name in NAMES for row in LONG[1:7])]
    for rows in (across, turned(across), long):
        for content in (rows, "\n".join(",".join(map(str, row)) for row in rows)):
            assert found(read(content)) == dict.fromkeys(NAMES, EXPECTED["A"])


def test_values_that_look_like_years_are_values(read):
    years = list(range(2001, 2007))
    assert found(read(turned([ACROSS[0], ["A", *years]]))) == {"A": ("2019Q3", years)}
    yearly = [["Year", *range(1990, 1996)], ["A", *years]]
    assert found(read(yearly)) == found(read(turned(yearly))) == {"A": ("1990", years)}


@pytest.mark.parametrize(
    ("rows", "places", "summed"),
    [
        ([*DOWN, ["2020Q4", 1, 1]], "A7.*A8", [*A[:5], 16]),
        ([*LONG, ["A", "2020Q4", 1]], "B7.*B14", [*A[:5], 16]),
        ([*ACROSS, ["A", *[1] * 6]], "B2.*B4", [a + 1 for a in A]),
    ],
)
def test_repeats_name_both_places_and_a_setting_sums_them(read, rows, places, summed):
    with pytest.raises(InputError, match=f"{places}.*duplicates: sum"):
        read(rows)
    assert found(read(rows, "duplicates: sum"))["A"][1] == summed


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        ([*ACROSS, [], ["Staff", *(f"{2010 + at}Q1" for at in range(6))], ["C", *A]], "A1:G3"),
        ([*DOWN, [], ["Period", "C", "D"], ["2021Q1", 1, 2], ["2021Q2", 1, 2]], "A1:C7"),
        (
            [
                [*row, None, f"{2000 + at}Q1" if at else "When", at or "C"]
                for at, row in enumerate(DOWN)
            ],
            "A:C",
        ),
    ],
)
def test_one_table_among_several_needs_a_range(read, rows, cells):
    with pytest.raises(InputError, match=r"more than one table.*`range`"):
        read(rows)
    assert found(read(rows, f"range: '{cells}'")) == EXPECTED


def test_layout_and_header_can_be_dictated(read):
    rows = [["Period", "A", "B"], [None, "gross", "net"], *DOWN[1:]]
    assert list(found(read(rows))) == ["gross", "net"]
    assert found(read(rows, "header: 1")) == EXPECTED
    with pytest.raises(InputError, match="no row or column of periods"):
        read(rows, "layout: across")


@pytest.mark.parametrize(
    "text",
    ["period,A,B\n2019Q3,1,200,7\n2019Q4,900,6\n", "name,2019Q3,2019Q4,2020Q1\nA,1,200,900,800\n",
     "series,period,value\nA,2019Q3,1,200\nA,2019Q4,900\n"],
)  # fmt: skip
def test_an_unquoted_separator_is_caught(read, text):
    with pytest.raises(InputError, match="past the last heading"):
        read(text)


def test_names_after_the_periods_and_no_break_spaces(read):
    assert found(read([[*row[1:], row[0]] for row in ACROSS])) == EXPECTED
    rows = [LONG[0], ["A\u00a0b", *LONG[1][1:]], *(["A b", *row[1:]] for row in LONG[2:7])]
    assert found(read(rows)) == {"A b": EXPECTED["A"]}
