import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from autofc.errors import ConfigError
from autofc.formulas.expression import evaluate
from autofc.formulas.kinds import implied_kind
from autofc.formulas.parser import formula_text, parse
from autofc.formulas.rounding import rounding_units, slack
from autofc.series import values_at

LINES = {"A": [2.0, 3, 5, 7], "B c": [-1.0, 4, 0, -2], "x]y": [10.0, 20, 30, 40]}


def lookup(name, periods):
    return np.array(LINES[name])[periods.start : periods.stop]


def value(text):
    return evaluate(parse(text), lookup, range(3, 4))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[A] + 2 * [B c]", 3),
        ("([A] + 2) × [B c]", -18),
        ("=[A] − [B c] − 1", 8),
        ("[x]]y] ÷ [B c] / 4", -5),
        ("25% * max([B c], 0) + 50%*A", 3.5),
        ("-[B c] * -2", -4),
        ("MIN([A]; [B c]; 1) + abs([B c])", 0),
        ("[A] - previous([A]) + previous([A] * 2, 3)", 6),
        ("previous(previous([A]))", 3),
        ("[A]% + 1e2", 100.07),
        ("LN([A]) + exp([B c])", 1.9459101 + 0.1353353),
        ("exp(2 * ln([A])) + iferror(ln([B c]), 1)", 50),
    ],
)
def test_arithmetic(text, expected):
    assert value(text) == approx(expected)
    assert value(formula_text(parse(text))) == approx(expected)


def test_division_by_zero_is_blank():
    assert np.isnan(value("[A] / previous([B c])")) and np.isnan(value("max(1 / ([A] - 7), 3)"))


@pytest.mark.parametrize("text", ["ln([B c])", "exp(ln([A] - 7))", "1 / exp(200 * [A])"])
def test_a_logarithm_of_zero_or_less_and_an_overflow_are_blank(text):
    assert np.isnan(value(text))


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("ln(flow)", "rate"),
        ("balance * ln(2)", "balance"),
        ("flow * exp(rate)", "flow"),
        ("exp(1 + 0.9 * ln(flow) + rate)", "flow"),
        ("exp(0.9 * ln(balance))", "balance"),
        ("exp(ln(flow) - ln(balance))", "rate"),
    ],
)
def test_the_kinds_of_logarithms_and_exponentials(text, kind):
    assert implied_kind(parse(text), str) == kind


@pytest.mark.parametrize(("text", "function"), [("ln(A)", np.log), ("exp(A)", np.exp)])
def test_rounding_carries_through_a_logarithm_or_an_exponential(text, function):
    figures = np.array(LINES["A"])
    room = slack(parse(text), lookup, lambda _: 0.01, range(4))
    assert room == approx(function(figures + 0.005) - function(figures), rel=0.01)


atoms = st.sampled_from(["A", "2", "3.5"])
formulas = st.recursive(
    atoms,
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*"), inner).map(" ".join),
        inner.map("({})".format),
        inner.map("-({})".format),
        inner.map("{} / 4".format),
        inner.map("max(A, {})".format),
    ),
)


@given(formulas)
def test_precedence_is_pythons_and_the_text_reads_back(text):
    expected = eval(text, {"A": 7.0})  # only of the text that this test has built
    assert value(text) == approx(expected) and value(formula_text(parse(text))) == approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[A] +", "after '\\+', expected a number.*its end"),
        ("([A]", "closing bracket"),
        ("[A] [A]", "expected \\+, -"),
        ("[A] ** 2", "found '\\*'"),
        ("sqrt([A])", "no function 'sqrt'"),
        ("__import__('os').system('x')", "expected a number"),
        ("max([A])", "cannot take those arguments"),
        ("max([A], 1,500)", "1,500 as 1500"),
        ("previous([A], -1)", "from 1 to 36"),
        ("1e999 * [A]", "too large"),
        ("(" * 2000 + "[A]" + ")" * 2000, "nested over 32 deep"),
        ("[A] + " * 2000 + "1", "characters long"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes(text, message):
    with pytest.raises(ConfigError, match=message):
        parse(text)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("flow / flow", "rate"),
        ("1 - flow / balance", "rate"),
        ("25% * max(flow, 0)", "flow"),
        ("flow / rate", "flow"),
        ("rate * balance", "flow"),
        ("10% * balance", "balance"),
        ("1% * previous(balance)", "flow"),
        ("previous(balance) + flow", "balance"),
        ("balance - previous(balance)", "flow"),
    ],
)
def test_the_kind_that_a_formula_implies(text, kind):
    assert implied_kind(parse(text), str) == kind


def test_rounding():
    tenths, thousands = np.arange(1, 9) * 1.1, np.arange(1, 9) * 7000.0
    lines = [tenths.round(1), tenths.round(1), thousands, np.full(8, 3000.0), np.sqrt(tenths)]
    assert rounding_units(lines) == approx([0.1, 0.1, 1000, 0.1, 0])
    room = slack(parse("[x]]y] / [A] - [A]"), lookup, lambda name: 1.0, range(3, 4))
    assert room == approx(40 / 7 * (0.5 / 40 + 0.5 / 7) + 0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("if([a] > 3, 5% * [a], 0)", [0, 0, 0.2, 0.4]),
        ("([a] >= 2) + ([a] <> 8)", [1, 2, 2, 1]),
        ("sum([a], 3)", [np.nan, np.nan, 7, 14]),
        ("average([a] * 2, 2)", [np.nan, 3, 6, 12]),
        ("iferror(1 / ([a] - 2), 9)", [-1, 9, 0.5, 1 / 6]),
        ("round(-[a] * 1.25, 0)", [-1, -3, -5, -10]),
    ],
)
def test_comparisons_conditions_and_windows(text, expected):
    expression = parse(text)
    values = evaluate(expression, lambda _, at: values_at(2.0 ** np.arange(4), 0, at), range(4))
    assert values.tolist() == pytest.approx(expected, nan_ok=True)
    assert parse(formula_text(expression)) == expression
