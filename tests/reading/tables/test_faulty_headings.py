"""Headings that were mistyped, repeated or given twice over, and other tables near the main one."""

import datetime as dt

import pandas as pd
import pytest

from autofc.errors import InputError

from support import dataset_of, turned, write_book

PERIODS = pd.period_range("2021Q1", periods=12, freq="Q")
QUARTERS = [f"Q{period.quarter} {period.year}" for period in PERIODS]
ENDS = list(PERIODS.end_time.date)
SALES = [100.0 + 3 * at for at in range(12)]
COSTS = [60.0 + at for at in range(12)]
WHOLE = {"Sales": ("2021Q1", SALES), "Costs": ("2021Q1", COSTS)}
both_ways = pytest.mark.parametrize("way", [list, turned])


def changed(cells, changes):
    return [changes.get(at, cell) for at, cell in enumerate(cells)]


def table(headings, sales=SALES, costs=COSTS):
    return [["Line", *headings], ["Sales", *sales], ["Costs", *costs]]


@pytest.fixture
def book(tmp_path):
    """Rows to the figures by line, and all the notices and warnings as one text."""

    def book(rows, **others):
        dataset = dataset_of(write_book(tmp_path / "a.xlsx", Data=rows, **others))
        figures = {
            name: (dataset.calendar.code(read.series.start), read.series.values.tolist())
            for name, read in dataset.series.items()
        }
        omissions = (each for reading in dataset.readings for each in reading.omissions)
        return figures, " ".join([*dataset.notices, *(o.text for o in omissions if o.is_notable)])

    return book


@pytest.mark.parametrize("form", ["Q{q} {y}'", "{q}Q{y}’", "Q{q}´{y}", "Q{q}' {y}", "{y}' Q{q}."])
def test_an_apostrophe_may_stand_anywhere(book, form):
    headings = [form.format(q=period.quarter, y=period.year % 100) for period in PERIODS]
    assert book(table(headings)) == (WHOLE, "")


@both_ways
@pytest.mark.parametrize(
    ("headings", "changes", "meant"),
    [
        (QUARTERS, {3: "Q4 2022"}, "2021Q4"),
        (QUARTERS, {1: "Q2 2012", 2: "Q3 2012"}, "2021Q3"),
        (QUARTERS, {6: "Q2 2022"}, "2022Q3"),
        (QUARTERS, {5: "Q2 2O22", 9: None}, "2022Q2"),
        (QUARTERS, {11: "Q4 20233"}, "2023Q4"),
        (QUARTERS, {0: "Ql 2021"}, "2021Q1"),
        (QUARTERS, {11: "Q4 2013"}, "2023Q4"),
        (QUARTERS, dict(enumerate(QUARTERS[4:8], 8)), "2023Q4"),
        (QUARTERS, dict(enumerate(QUARTERS[4:8])), "2021Q1"),
        (QUARTERS, {4: "Qq 2022"}, "2022Q1"),
        (ENDS, {7: dt.date(2021, 12, 31)}, "2022Q4"),
        (ENDS, {10: dt.date(2032, 9, 30)}, "2023Q3"),
        ([f"{end:%d/%m/%Y}" for end in ENDS], {1: "31/06/2021"}, "2021Q2"),
    ],
)
def test_neighbours_show_what_a_heading_should_be(book, way, headings, changes, meant):
    figures, said = book(way(table(changed(headings, changes))))
    assert figures == WHOLE and f"as {meant}" in said


def test_months_and_years_are_mended_newest_first_too(book):
    months = [f"{period:%b-%y}" for period in pd.date_range("2021-01", periods=12, freq="MS")]
    figures, said = book(table(changed(months, {2: "Mra-21"})[::-1], SALES[::-1]))
    assert figures["Sales"][1] == SALES and "K1 ('Mra-21') as Mar 2021" in said
    years = [f"FY{year}" for year in range(10, 22)]
    assert book(table(changed(years, {4: "FY13"})))[0]["Sales"] == ("2010", SALES)


@pytest.mark.parametrize("order", [[0, 2, 1, *range(3, 12)], [*range(4, 12), *range(4)]])
def test_periods_that_are_only_out_of_order_are_believed(book, order):
    rows = table(*([cells[at] for at in order] for cells in (QUARTERS, SALES, COSTS)))
    assert book(rows) == (WHOLE, "")


def test_a_skipped_year_is_believed_with_a_notice(book):
    figures, said = book(table([*QUARTERS[:3], *QUARTERS[7:]], SALES[:8], COSTS[:8]))
    assert figures["Sales"][1][7:] == SALES[3:8] and "skip a year from D1 ('Q3 2021')" in said


@both_ways
def test_two_sets_of_figures_for_one_period_are_refused(book, way):
    with pytest.raises(InputError, match="same period twice"):
        book(way(table([*QUARTERS[:6], *QUARTERS[5:11]])))


@both_ways
@pytest.mark.parametrize(
    ("heading", "cells", "said"),
    [
        ("Q2 2022", [SALES[5], COSTS[5]], "periods that the table already has: 'Q2 2022'"),
        ("Q2 2022", [None, None], ""),
        ("One-off", [7, 8], "are not periods: 'One-off'"),
    ],
)
def test_one_bad_column_costs_no_other(book, way, heading, cells, said):
    rows = zip(table(QUARTERS), [heading, *cells], strict=True)
    figures, warned = book(way([[*row[:7], cell, *row[7:]] for row, cell in rows]))
    assert figures == WHOLE and said in warned and bool(said) == bool(warned)


@pytest.mark.parametrize(("gap", "caption"), [([None], None), ([], "Growth")])
def test_a_block_that_is_set_apart_is_not_a_later_year(book, gap, caption):
    rows = table([*QUARTERS, *gap, *QUARTERS[8:]], [*SALES, *gap, 1, 2, 3, 4])
    figures, said = book([[None] * 13 + [caption], *rows])
    assert figures == WHOLE and "already has: 'Q1 2023'" in said


def test_twelve_months_ended_is_no_quarter(book):
    days = [f"{end:%B %d}," for end in ENDS]
    years = [end.year for end in ENDS]
    rows = [[None, "Three months ended", *[None] * 11], [None, *days], *table(years)]
    extra = ["Twelve months ended", days[3], 2021, 418, 246]
    rows = [[*row[:5], cell, *row[5:]] for row, cell in zip(rows, extra, strict=True)]
    assert book(rows) == (WHOLE, "")


@both_ways
def test_dates_beside_the_quarters(book, way):
    garbled = [dt.date(end.year, 3, end.month) for end in ENDS]
    assert book([["Ended", *garbled], *table(QUARTERS)])[0] == WHOLE
    typed = [f"{end:%d.%m.%y}" for end in (PERIODS - 1).end_time]
    figures, _ = book(way([["Ended", *typed], *table(changed(QUARTERS, {4: "Q1 2021"}))]))
    assert figures["Sales"] == ("2020Q4", SALES)


def test_figures_under_a_date_with_no_quarter_are_no_names(book):
    rows = [*table([None, *QUARTERS], [97, *SALES], [59, *COSTS]), ["Sales", 50, *COSTS]]
    figures, _ = book([["Ended", dt.date(2020, 12, 31), *ENDS], *rows[:3], [], *rows[3:]])
    assert list(figures) == ["Sales", "Costs", "Sales (2)"]


def test_dates_over_the_years_alone(book):
    rows = table([*QUARTERS, None, "FY21", "FY22", "FY23"], [*SALES, None, 418, 466, 514])
    assert book([[None] * 14 + ["31.12.21", "30.12.22", "01.12.24"], *rows])[0] == WHOLE


@both_ways
@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize(
    "headings", [QUARTERS[5:9], ["FY20", "FY21", "FY22", "FY23"], range(2020, 2024)]
)
def test_the_longest_table_of_the_finest_periods_is_read(book, way, is_first, headings):
    side, main = [["Staff", *headings], ["Clerks", 5, 6, 7, 8]], table(QUARTERS)
    figures, said = book(way([*side, [], *main] if is_first else [*main, [], *side]))
    assert figures == WHOLE and "outside the table" in said


@both_ways
@pytest.mark.parametrize("stray", [5, dt.date(2024, 2, 9)])
@pytest.mark.parametrize(("row", "column"), [(0, 40), (40, 0), (40, 2), (1, 40), (900, 900)])
def test_a_stray_cell_changes_nothing(book, way, stray, row, column):
    rows = [*way(table(QUARTERS)), *([] for _ in range(row))]
    rows[row] = [*rows[row], *[None] * (column - len(rows[row])), stray]
    assert book(rows)[0] == WHOLE


def test_a_figure_typed_as_text_has_the_size_of_its_neighbours(book):
    rows = table(QUARTERS[:4], [980, "1,060", "1,100", 990], [5, 6, 7, 8])
    assert book(rows)[0]["Sales"][1] == [980, 1060, 1100, 990]
    rows[1][1], rows[1][4] = 1.02, 1.2
    assert book(rows)[0]["Sales"][1] == [1.02, 1.06, 1.1, 1.2]
    rows[1][1] = 980
    with pytest.raises(InputError, match="thousands or a decimal"):
        book(rows)


def test_a_bad_sheet_or_an_old_copy_costs_no_other(book):
    bad = [["Line", *QUARTERS[:6], *QUARTERS[5:11]], *([f"L{at}", *SALES] for at in range(9))]
    figures, said = book(bad, Model=table(QUARTERS), Model_old=table(QUARTERS, COSTS))
    assert figures == WHOLE and "'Data', which cannot be read" in said and "'Model_old'" in said


def test_a_dash_among_units_is_no_name(book):
    rows = turned(table(QUARTERS))
    assert book([rows[0], [None, "-", "$"], *rows[1:]])[0] == WHOLE


@both_ways
@pytest.mark.parametrize("headings", [QUARTERS, ENDS])
@pytest.mark.parametrize(("at", "meant"), [(0, "2021Q1"), (11, "2023Q4")])
def test_a_blank_heading_at_an_end_is_read_from_its_neighbours(book, way, headings, at, meant):
    figures, said = book(way(table(changed(headings, {at: None}))))
    assert figures == WHOLE
    assert f"as {meant}, to fit the periods alongside" in said


@both_ways
@pytest.mark.parametrize("count", [4, 12])
def test_a_total_without_a_heading_is_no_period(book, way, count):
    rows = table([*QUARTERS, None], [*SALES, sum(SALES[-count:])], [*COSTS, sum(COSTS[-count:])])
    assert book(way(rows)) == (WHOLE, "")


@both_ways
@pytest.mark.parametrize(
    ("sales", "costs"),
    [
        ([116.5], [65.5]),
        (SALES[-1:], COSTS[-1:]),
        ([9000.0], [0.4]),
        ([136.0, 139.0], [72.0, 73.0]),
    ],
    ids=["average", "copy", "other size", "two columns"],
)
def test_doubtful_figures_without_a_heading_are_left_out_with_a_warning(book, way, sales, costs):
    figures, said = book(way(table(QUARTERS + [None] * len(sales), SALES + sales, COSTS + costs)))
    assert figures == WHOLE
    assert "figures next to the periods that have no heading" in said


def test_codes_before_the_periods_are_no_period(book):
    assert book(table([None, *QUARTERS], [4000, *SALES], [5000, *COSTS])) == (WHOLE, "")


def test_half_years_before_the_quarters_are_no_part_of_the_names(book):
    rows = [
        ["Line", "1H20", "2H20", None, *QUARTERS],
        ["Sales", 388, 390, None, *SALES],
        ["Costs", 227, 230, None, *COSTS],
        [None, 161, 160, None, *COSTS],
    ]
    assert book(rows)[0] == WHOLE
