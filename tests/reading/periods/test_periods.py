import calendar
import datetime as dt

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from autofc.errors import AutofcError, InputError
from autofc.periods import MONTHS, Calendar
from autofc.reading.assemble import read_grid
from autofc.reading.grid import Grid
from autofc.reading.periods.labels import any_label
from autofc.reading.settings import ReadSettings
from autofc.reading.tabulation import series_of

from support import found

SPELLINGS = [
    "{y}Q{q}", "{y}-Q{q}", "Q{q} {y}", "Q{q}-{yy}", "{q}Q{yy}", "Q{q}'{yy}", "{y} q{q}",
    "Q{q}’{yy}",
    "Qtr {q} {y}", "{y}Q{q}A", "{mon}-{yy}", "{mon} {y}", "{y}-{m:02}", "{y}M{m:02}", "{y}{m:02}",
    "{y}-{m:02}-{d}", "{y}-{m:02}-{d} 00:00:00", "{d}/{m:02}/{y}", "{d}.{m:02}.{y}", "{m}/{d}/{y}",
    "{d}-{mon}-{yy}", "{mon} {d}, {y}", "{y}{m:02}{d}", "{y}-{first:02}-01", "01/{first:02}/{y}",
    "{first}/1/{y}", "{serial}", "date", "first date", "serial",
]  # fmt: skip


def spell(spelling, period):
    y, q = period // 4, period % 4 + 1
    m, first = 3 * q, 3 * q - 2
    d = calendar.monthrange(y, m)[1]
    serial = (dt.date(y, m, d) - dt.date(1899, 12, 30)).days
    cells = {
        "date": dt.datetime(y, m, d),
        "first date": dt.date(y, first, 1),
        "serial": float(serial),
    }
    words = {"y": y, "yy": f"{y % 100:02}", "q": q, "m": m, "d": d, "mon": MONTHS[m - 1]}
    return cells.get(spelling) or spelling.format(**words, first=first, serial=serial)


def read_labels(labels, across=False, **given):
    rows = [("period", "x"), *((label, at + 0.5) for at, label in enumerate(labels))]
    rows = list(zip(*rows, strict=True)) if across else rows
    table = read_grid(Grid("data", None, rows), ReadSettings(**given))
    return table.calendar, series_of(table.facts, table.calendar)[0].series


@pytest.mark.parametrize("spelling", SPELLINGS)
@settings(max_examples=15)
@given(st.integers(1950 * 4, 2040 * 4), st.integers(4, 30), st.booleans())
def test_every_spelling_comes_back_as_its_period(spelling, start, count, across):
    dating, series = read_labels([spell(spelling, p) for p in range(start, start + count)], across)
    assert (dating, series.start, len(series.values)) == (Calendar(), start, count)


@given(
    st.sampled_from(["monthly", "quarterly", "yearly"]),
    st.integers(1, 12),
    st.sampled_from(["end", "start"]),
    st.integers(1900, 2100),
)
def test_the_workbooks_own_labels_read_back(frequency, year_end, naming, year):
    months = Calendar(frequency).months
    original = Calendar(frequency, (12 - year_end) % months, year_end, naming)
    periods = range(year * original.season, year * original.season + 9)
    labels = map(original.label, periods)
    same, series = read_labels(labels, fiscal_year_end=year_end, fiscal_year_named_by=naming)
    assert (same, series.start, series.last) == (original, periods[0], periods[-1])


near_labels = st.text("0123456789QqFYMAR-/.' ,:()%$", max_size=12)


@settings(max_examples=500)
@given(st.text() | near_labels | st.floats())
def test_anything_is_a_label_or_is_not(cell):
    label = any_label(cell)
    assert label is None or label.year == 0 or 1600 <= label.year <= 2300


cells = st.one_of(
    st.none(), st.text(max_size=4), near_labels, st.floats(), st.dates(),
    st.builds(spell, st.sampled_from(SPELLINGS), st.integers(8076, 8084)),
    st.sampled_from(["Q1", "Q2", "Jan", "Year", "Quarter", "value", "series"]),
    st.sampled_from(["FY19", 2019.0, 2020.0, 1.0, "", " "]),
)  # fmt: skip


@settings(max_examples=700)
@given(st.integers(1, 5).flatmap(lambda width: st.lists(st.tuples(*[cells] * width), max_size=7)))
@example([("Q4", " "), (2020.0, ""), (2019.0, None)])
def test_any_grid_is_read_or_refused_with_autofcs_own_error(rows):
    try:
        table = read_grid(Grid("data", None, rows), ReadSettings())
    except AutofcError as error:
        assert "data" in str(error)
    else:
        assert table.facts.lines and all(line.name for line in table.facts.lines)


@pytest.mark.parametrize("blank", ["", " ", "\u00a0", None])
def test_a_column_with_a_blank_heading_and_no_figures_is_not_a_series(blank):
    rows = [("period", blank, "x"), ("2019Q1", None, 1.0), ("2019Q2", None, 2.0)]
    table = read_grid(Grid("data", None, rows), ReadSettings())
    assert [line.name for line in table.facts.lines] == ["x"]


def test_day_and_month_order_that_cannot_be_settled_names_the_setting():
    labels = ["01/04/2018", "01/04/2019", "01/04/2020"]
    with pytest.raises(InputError, match=r"cell A2.*date_order"):
        read_labels(labels)
    assert read_labels(labels, date_order="dmy")[0].early == 9
    assert read_labels(labels, date_order="mdy")[0].early == 0


@pytest.mark.parametrize("spelling", ["FY24 Q{}", "Q{} FY2024", "2023/24 Q{}", "FY2023-24 Q{}"])
def test_fiscal_quarters(spelling):
    dating, series = read_labels(map(spelling.format, range(1, 5)), fiscal_year_end=6)
    assert (dating.code(series.start), dating.label(series.start)) == ("2023Q3", "FY2024 Q1")


def test_fiscal_years_named_by_their_start_or_written_without_fy():
    dating, series = read_labels(
        ["FY24 Q1", "FY24 Q2"], fiscal_year_end=6, fiscal_year_named_by="start"
    )
    assert (dating.code(series.start), dating.label(series.start)) == ("2024Q3", "FY2024 Q1")
    assert read_labels(["2024Q1", "2024Q2"], fiscal_year_end=6)[1].start == 2024 * 4
    assert (
        read_labels(["2024Q1", "2024Q2"], fiscal_year_end=6, fiscal_labels=True)[1].start
        == 2023 * 4 + 2
    )


@pytest.mark.parametrize(
    ("labels", "first"),
    [
        (["2019-01-31", "2019-04-30", "2019-07-31", "2019-10-31"], "Jan 2019"),
        (["2019-03-30", "2019-06-29", "2019-09-28", "2020-01-04"], "2019Q1"),
        (["2019-02-02", "2019-05-04", "2019-08-03", "2019-11-02"], "Jan 2019"),
        (["2019-03-01", "2019-06-01", "2019-09-01", "2019-12-01"], "2019Q1"),
        (["2019-02-15", "2019-05-15", "2019-08-15", "2019-11-15"], "2019Q1"),
    ],
)
def test_odd_closing_dates_are_quarterly(labels, first):
    dating, series = read_labels(labels)
    assert (dating.frequency, dating.label(series.start), len(series.values)) == (
        "quarterly",
        first,
        4,
    )


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["2019-01-07", "2019-01-14", "2019-01-21"], "same month"),
        (["2019-06-30", "2019-12-31", "2020-06-30"], "6 months apart"),
        ([spell("date", p) for p in range(8076, 8086)] + ["2021-08-31"], "A12.*out of step"),
    ],
)
def test_other_spacings_are_refused(labels, message):
    with pytest.raises(InputError, match=message):
        read_labels(labels)


MONTHLY = "month,x\n" + "".join(f"2019-{m:02},{m}\n" for m in range(1, 9))


@pytest.mark.parametrize(
    ("kind", "values"), [("flow", [6, 15]), ("balance", [3, 6]), ("rate", [2, 5])]
)
def test_months_become_quarters_by_kind(read, kind, values):
    plan = read(MONTHLY, "frequency: quarterly", f"defaults: {{kind: {kind}}}")
    assert found(plan) == {"x": ("2019Q1", values)}
    assert plan.tasks[0].series.begun.span.startswith("Jul 2019")


def test_quarters_made_from_months_close_with_the_fiscal_year(read):
    plan = read(MONTHLY, "frequency: quarterly, fiscal_year_end: 1")
    assert found(plan)["x"][1] == [2 + 3 + 4, 5 + 6 + 7]
    assert plan.timeline.calendar.label(plan.timeline.origin) == "FY2020 Q2"
    with pytest.raises(InputError, match="cannot be made monthly"):
        read("q,x\n2019Q1,1\n2019Q2,2\n", "frequency: monthly")
