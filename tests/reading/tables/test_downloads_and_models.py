"""Downloads from statistical offices and analysts' models, in small inputs of each kind."""

import datetime as dt
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import autofc
from autofc.errors import InputError
from autofc.reading.files import Input, attempts, tables_of
from autofc.reading.settings import ReadSettings
from autofc.runs.sources import plan_source

from support import command, found, notes_of, sheet_text, turned, write_book

VALUES = [50.0 + 3 * at for at in range(8)]
OTHERS = [7.0 + at * at for at in range(8)]
QUARTERS = [(2022 + at // 4, at % 4 + 1) for at in range(8)]
LABELS = [f"{year} Q{quarter}" for year, quarter in QUARTERS]
ENDS = [dt.date(year, 3 * q, 30 + (q in (1, 4))) for year, q in QUARTERS]
SALES = {"Sales": ("2022Q1", VALUES)}
BOTH = SALES | {"Costs": ("2022Q1", OTHERS)}
MONTHS = ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"]


def down(*headings, labels=LABELS):
    return [*map(list, headings), *map(list, zip(labels, VALUES, OTHERS, strict=True))]


def csv_of(rows):
    return "\n".join(",".join("" if cell is None else str(cell) for cell in row) for row in rows)


SPELLINGS = [
    lambda y, q: f"Q{q}{y % 100}",
    lambda y, q: f"FQ{q} {y}",
    lambda y, q: f"F{q}Q{y % 100}",
    lambda y, q: f"{y}-T{q}",
    lambda y, q: f"{y}K{q}",
    lambda y, q: f"{q}. Quartal {y}",
    lambda y, q: f"{y} {['I', 'II', 'III', 'IV'][q - 1]}",
    lambda y, q: f"{y}:0{q}",
    lambda y, q: f"{y}.{3 * q:02}",
    lambda y, q: y + 3 * q / 100,
    lambda y, q: y + (q - 1) / 4,
    lambda y, q: f"{MONTHS[q - 1]} {y}",
    lambda y, q: f"{y} Q{q} [p]",
    lambda y, q: f"Actual Q{q} {y}",
    lambda y, q: f"Three months ended {MONTHS[q - 1][4:]} 30, {y}",
]


@pytest.mark.parametrize("spell", SPELLINGS, ids=lambda spell: str(spell(2022, 1)))
def test_spellings_of_quarters(read, spell):
    rows = down([None, "Sales", "Costs"], labels=[spell(*quarter) for quarter in QUARTERS])
    assert found(read(rows)) == found(read(turned(rows))) == BOTH


def test_codes_that_look_like_quarters_stay_names(read):
    rows = [
        [None, "Q101", "Q102", "Q103", "Q204"],
        *([label, 1, 2, 3, at] for at, label in enumerate(LABELS)),
    ]
    assert list(found(read(rows))) == rows[0][1:]


@pytest.mark.parametrize(
    "parts", [["1-3", "4-6", "7-9", "10-12"], ["Mar. 31", "Jun. 30", "Sep. 30", "Dec. 31"], MONTHS]
)
def test_years_over_spans_of_months(read, parts):
    assert (
        found(read([[None, 2022, None, None, None, 2023], [None, *parts * 2], ["Sales", *VALUES]]))
        == SALES
    )


def test_months_of_a_fiscal_year_need_its_end(read):
    rows = [
        [None, "FY23", None, None, None, "FY24"],
        [None, *["4-6", "7-9", "10-12", "1-3"] * 2],
        ["Sales", *VALUES],
    ]
    with pytest.raises(InputError, match="`fiscal_year_end`"):
        read(rows)
    assert found(read(rows, "fiscal_year_end: 3")) == {"Sales": ("2022Q2", VALUES)}


HEADER = [
    ["Title", "Sales", "Costs"],
    ["Unit", "GBP m", "GBP m"],
    [],
    ["First figure", dt.date(2022, 3, 1), dt.date(2022, 6, 1)],
    ["Released", dt.date(2024, 2, 1), dt.date(2024, 2, 2)],
    ["Observations", 8, 8],
    ["Series ID", "X71A", "X72B"],
]


@pytest.mark.parametrize("labels", [LABELS, ENDS])
def test_a_block_of_facts_above_the_periods(read, labels):
    assert found(read(down(*HEADER, labels=labels))) == BOTH


def test_a_repeated_title_gets_its_code(read):
    assert list(found(read(down(["Title", "Fruit", "Fruit"], *HEADER[1:])))) == [
        "Fruit (X71A)",
        "Fruit (X72B)",
    ]


def test_the_name_that_the_first_release_gave_still_selects_a_series(read):
    plan = read(down(*HEADER), config="series: [X72B, Sales]")
    assert found(plan) == {"X72B": BOTH["Costs"]} | SALES


def test_an_earlier_run_is_matched_by_the_former_name(folder):
    """The history is restated too, so that only the name can link the two."""
    for name, rows in (("old", down(["Code", "X71A", "X72B"])[:-1]), ("new", down(*HEADER))):
        rows[-3][1] += name == "new"
        write_book(folder / "data.xlsx", Data=rows)
        command("run", "data.xlsx", "--out", name, *["--previous", "old"] * (name == "new"))
    assert "It was 'X71A' in the last run" in sheet_text("new/forecast.xlsx", "Warnings")


def test_the_finest_block_or_the_one_asked_for(read):
    years = [[2020 + at, 900 + at] for at in range(4)]
    quarters = [[label, 500 + at] for at, label in enumerate(LABELS)]
    months = [[f"{2022 + at // 12} {dt.date(2000, at % 12 + 1, 1):%b}", at + 1] for at in range(24)]
    text = csv_of([["Title", "Index"], ["Code", "L5"], *years, *quarters, *months])
    for asked, start, block in (
        ("", "2022-01", months),
        ("quarterly", "2022Q1", quarters),
        ("yearly", "2020", years),
    ):
        assert found(read(text, asked and f"frequency: {asked}")) == {
            "Index": (start, [row[1] for row in block])
        }


def test_years_beside_the_quarters_are_listed_and_left_out(read):
    year_ends, sums = [ENDS[3], ENDS[7]], [sum(VALUES[:4]), sum(VALUES[4:])]
    after = [[None, *ENDS, None, *year_ends], ["Sales", *VALUES, None, *sums]]
    between = [
        [None, *ENDS[:4], ENDS[3], *ENDS[4:], ENDS[7]],
        ["Sales", *VALUES[:4], sums[0], *VALUES[4:], sums[1]],
    ]
    for rows in (after, between):
        plan = read(rows)
        assert (
            found(plan) == SALES
            and sum(omission.figures for omission in plan.readings[0].omissions) == 2
        )


def test_dates_over_fiscal_quarters_give_the_year_end(read):
    names = [f"FQ{(at + 1) % 4 + 1}{22 + (at + 1) // 4}" for at in range(8)]
    plan = read([[None, *ENDS[:6]], [None, *names], ["Sales", *VALUES]])
    assert (
        found(plan) == SALES and plan.timeline.calendar.label(plan.timeline.origin) == "FY2024 Q1"
    )


def test_names_by_indentation_and_repeats_in_a_model(read):
    lines = [("Sales", None), (None, "Home"), (None, "y/y"), ("Costs", None), (None, "y/y")]
    rows = [
        [None, None, *LABELS],
        *([*line, *(at * v for v in VALUES)] for at, line in enumerate(lines, 1)),
    ]
    rows += [[], ["Sales", None, *OTHERS]]
    names = ["Sales", "Sales / Home", "Sales / y/y", "Costs", "Costs / y/y", "Sales (2)"]
    assert list(found(read(rows, config="structure: none"))) == names


def test_a_blank_last_key(read):
    rows = [
        ["Region", "Line", *LABELS],
        ["North", "Motor", *VALUES],
        ["North", "Home", *OTHERS],
        ["West", None, *OTHERS[::-1]],
    ]
    assert list(found(read(rows))) == ["North / Motor", "North / Home", "West"]


def test_a_table_under_other_headings_is_not_read_as_part_of_the_first(read):
    years = [None, 2022, None, None, None, 2023]
    rows = [years, [None, *["1-3", "4-6", "7-9", "10-12"] * 2], ["Sales", *VALUES], [], []]
    plan = read([*rows, years, [None, *["1-3", "1-6", "1-9", "1-12"] * 2], ["To date", *OTHERS]])
    assert found(plan) == SALES and "row 8" in next(plan.notices)


def test_long_tables_with_units_flags_and_parts_of_the_date(read):
    rows = [["Date", "Month", "Year", "Area", "Unit", "Value", "Flag"], [None] * 5 + ["$"]]
    for at, end in enumerate(ENDS):
        for unit, values in (("Persons", VALUES), ("Per cent", OTHERS)):
            rows.append(
                [end, f"{end:%B}", end.year, "North", unit, values[at], "p" if at > 5 else None]
            )
    expected = {"North / Persons": SALES["Sales"], "North / Per cent": BOTH["Costs"]}
    assert found(read(rows)) == found(read(rows, "duplicates: sum")) == expected


def test_flags_and_colons(read):
    plan = read(csv_of([["geo", *LABELS], ["AA", ": c", ":", *VALUES[2:7], "71 p"]]))
    assert found(plan) == {"AA": ("2022Q3", [*VALUES[2:7], 71])}
    assert "info: Read without the flag after the figure: data.csv, cell I2 ('71 p')" in notes_of(
        plan
    )
    assert "failed" in notes_of(read(csv_of([["geo", *LABELS], ["AA", *VALUES[:7], "71 bn"]])))


def test_a_column_of_text_is_listed_and_left_out(read):
    plan = read(
        [
            ["Country", "Date", "Sales"],
            *(["Erewhon", *pair] for pair in zip(ENDS, VALUES, strict=True)),
        ]
    )
    assert found(plan) == SALES and "'Country' in column A" in plan.readings[0].skipped[0]


@pytest.mark.parametrize(
    ("heading", "first"), [("Period start", dt.date(2023, 1, 1)), ("Date", dt.date(2023, 1, 2))]
)
def test_months_of_whole_weeks_by_their_first_days(read, heading, first):
    weeks = [13 * (at // 3) + 4 * (at % 3) for at in range(8)]
    rows = [
        [first + dt.timedelta(weeks=week), value] for week, value in zip(weeks, VALUES, strict=True)
    ]
    assert found(read([[heading, "Sales"], *rows])) == {"Sales": ("2023-01", VALUES)}


@pytest.mark.parametrize("mark", ["Estimate", "Reforecast", "Budget v2", "RF 3+9"])
def test_only_actuals_are_actuals(read, mark):
    marked = [[None, *["Actual"] * 6, mark, mark], [None, *LABELS], ["Sales", *VALUES]]
    headed = [[None, *LABELS[:6], *(f"{label} {mark}" for label in LABELS[6:])], marked[2]]
    long = [
        ["Line", "Quarter", "Value", "Basis"],
        *(["Sales", b, c, a] for a, b, c in turned(marked)[1:]),
    ]
    for rows in (marked, turned(marked), headed, long):
        assert found(read(rows)) == {"Sales": ("2022Q1", VALUES[:6])}


def test_figures_for_periods_still_to_come_get_a_warning_that_names_end(read):
    year = dt.date.today().year
    rows = down([None, "Sales", "Costs"], labels=[f"{y - 2022 + year} Q{q}" for y, q in QUARTERS])
    plan = read(rows)
    assert "Set `end`" in next(plan.notices) and "warning: Figures run to" in notes_of(plan)
    assert not list(read(rows, config=f"defaults: {{end: {year}Q1}}").notices)


def test_sheets_are_passed_over_and_listed(folder):
    path = write_book(
        folder / "data.xlsx",
        Cover=[["Our model"]],
        Broken=[[None, *LABELS[:3], *LABELS[2:7]], ["A", *VALUES], ["B", *VALUES]],
        Annual=[[None, 2020, 2021, 2022], ["Sales", 1, 2, 4]],
        Income=[[None, *LABELS], ["Sales", *VALUES], ["Tax", *OTHERS]],
        Cash=[[None, *LABELS], ["Tax", *OTHERS[::-1]], [None, *VALUES]],
    )
    assert list(found(plan_source(path))) == ["Sales", "Income / Tax", "Cash / Tax"]
    shown = command("run", path, "--out", "run").text
    for text in (
        "sheet 'Broken', which cannot be read",
        "the same period twice",
        "sheet 'Annual'",
        "without a name: row 3",
        "'Cover'",
    ):
        assert text in shown and text in sheet_text("run/forecast.xlsx", "Warnings")


def test_a_sheet_for_each_year_is_one_series(tmp_path):
    sheets = {
        str(2022 + at): [[None, *LABELS[4 * at :][:4]], ["Sales", *VALUES[4 * at :][:4]]]
        for at in (0, 1)
    }
    assert found(plan_source(write_book(tmp_path / "a.xlsx", **sheets))) == SALES


def rewritten(path, part, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(old, new) if name == part else content)
    return path


def test_a_workbook_that_openpyxl_refuses_is_tried_with_calamine(tmp_path):
    path = write_book(tmp_path / "a.xlsx", Data=down([None, "Sales", "Costs"]))
    rewritten(path, "xl/styles.xml", b"</fills>", b"<fill/></fills>")
    with pytest.raises(TypeError):
        openpyxl.load_workbook(path)
    assert found(plan_source(path)) == BOTH


def test_escaped_characters_are_decoded(tmp_path):
    path = write_book(
        tmp_path / "a.xlsx", Data=down([None, "Net_x0020_sales_x000D_", "A_x005F_x0041_"])
    )
    assert list(found(plan_source(path))) == ["Net sales", "A_x0041_"]


def test_choices_in_any_letter_case(read):
    config = read(
        down([None, "A", "B"]),
        "layout: Down",
        "defaults: {criterion: BIC, transform: [Log], floor: None}",
    ).config
    assert (config.defaults.criterion, config.defaults.transform, config.defaults.floor) == (
        "bic",
        ("log",),
        "none",
    )
    with pytest.raises(autofc.AutofcError, match="criterion"):
        read(down([None, "A", "B"]), config="defaults: {criterion: BIG}")


EXTRAS = st.lists(
    st.tuples(
        st.sampled_from(["Total", "FY2022", "2024E", "2024 Q1 Budget", None]), st.integers(0, 8)
    ),
    max_size=3,
    unique_by=lambda extra: extra[0],
)


@settings(max_examples=120)
@given(
    st.lists(st.sampled_from(["Sales", "Costs", "y/y", "Notes", None]), min_size=1, max_size=6),
    EXTRAS, st.booleans(), st.integers(0, 3), st.randoms(use_true_random=False),
)  # fmt: skip
def test_every_number_is_in_a_series_a_budget_or_a_listed_omission(
    tmp_path_factory, names, extras, turn, strays, rng
):
    labels, numbers = list(LABELS), iter(n + 0.125 for n in range(1000))
    for label, at in extras:
        labels.insert(at, label)
    rows = [[], ["Line", *labels], ["First", *(next(numbers) for _ in labels)]]
    rows += [
        [name, *(next(numbers) if rng.random() < 0.8 else None for _ in labels)] for name in names
    ]
    rows += [[], []]
    for at in range(strays):
        rows[(0, -1, 2)[at]] += [None] * rng.randrange(4) + [next(numbers)]
    count = int(next(numbers))
    path = write_book(
        tmp_path_factory.mktemp("any") / "a.xlsx", Data=turned(rows) if turn else rows
    )
    source = Input.of_file(path, ReadSettings())
    (table,) = tables_of(source, *attempts([source]))
    facts = table.facts
    is_kept = facts.is_budget | (facts.months == table.calendar.months)
    kept = [value for value in facts.amount[is_kept].tolist() if value == value]
    assert len(set(kept)) == len(kept) >= 8
    assert len(kept) + sum(omission.figures for omission in table.reading.omissions) == count
