import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from autofc.errors import InputError
from autofc.reading.numbers import parse_number

from support import found, notes_of

CONVENTIONS = [
    ("point", ","),
    ("point", "'"),
    ("point", " "),
    ("point", ""),
    ("comma", "."),
    ("comma", "\u00a0"),
    ("comma", ""),
]
NEGATIVES = ["-{c}{n}", "{c}-{n}", "({c}{n})", "{c}({n})", "{c}{n}-", "−{n} {c}"]


@settings(max_examples=400)
@given(
    st.integers(-(10**14), 10**14),
    st.sampled_from(CONVENTIONS),
    st.sampled_from(NEGATIVES),
    st.sampled_from(["", "$", "€", "£", "CHF "]),
)
def test_every_spelling_comes_back_as_its_number(cents, convention, negative, currency):
    decimal, grouper = convention
    digits = (
        f"{abs(cents) // 100:,}".replace(",", grouper)
        + ".,"[decimal == "comma"]
        + f"{abs(cents) % 100:02}"
    )
    text = (negative if cents < 0 else "{c}{n}").format(c=currency, n=digits)
    assert parse_number(text, decimal) == cents / 100


@settings(max_examples=500)
@given(
    st.text() | st.text("0123456789.,' ()-+%$eE_", max_size=14), st.sampled_from(["point", "comma"])
)
def test_any_text_is_a_finite_number_or_none(text, decimal):
    number = parse_number(text, decimal)
    assert number is None or math.isfinite(number)


@pytest.mark.parametrize(
    "text", ["12O4", "1,23,4", "1.2.3", "--5", "(5", "1e999", "inf", "1_000", "12 34", "5k"]
)
def test_near_misses_are_not_numbers(text):
    assert parse_number(text, "point") is None


def table(*cells):
    return "q;x\n" + "".join(
        f"{2019 + at // 4}Q{at % 4 + 1};{cell}\n" for at, cell in enumerate(cells)
    )


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "1,200", "(250)", "($250)", "-$250", "250-"], [1234.5, 1200, *[-250] * 4]),
        (["1.234,5", "€1.200", "1 234,5", "−3"], [1234.5, 1200, 1234.5, -3]),
        (["1'234.5", "12%", "1.200", "１２．５"], [1234.5, 0.12, 1.2, 12.5]),
    ],
)
def test_one_convention_a_file_is_taken_from_the_cells_that_show_it(read, cells, values):
    assert found(read(table(*cells)))["x"][1] == values
    as_text = [line.split(";") for line in table(*cells).splitlines()]
    assert found(read(as_text))["x"][1] == values


@pytest.mark.parametrize("cells", [["€1.200", "€950"], ["1,200", "950"], ["1.5", "1,5"]])
def test_an_ambiguous_convention_names_the_setting(read, cells):
    with pytest.raises(InputError, match=r"cell B2.*decimal: comma"):
        read(table(*cells))


def test_the_setting_settles_it(read):
    assert found(read(table("€1.200", "€950"), "decimal: comma"))["x"][1] == [1200, 950]


def test_one_cell_in_the_other_convention_is_a_typo(read):
    assert "B14 ('2,5')" in notes_of(read(table(*["1.5"] * 12, "2,5")))


def test_percentages_are_remembered_for_display(read):
    assert read(table("12%", "13.5%")).tasks[0].series.is_percentage


def test_a_unit_of_thousands_is_no_amount():
    texts = ["£000", "GBP 000", "$'000", "($000)", "£0", "£1000"]
    assert [parse_number(text, "point") for text in texts] == [None, None, None, None, 0, 1000]
