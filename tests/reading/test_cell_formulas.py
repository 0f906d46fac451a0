"""A sheet's formula is read exactly or not at all. LibreOffice says what exactly is."""

import numpy as np
import openpyxl
import pytest

from autofc.formulas.expression import evaluate
from autofc.formulas.parser import formula_text
from autofc.series import values_at

from support import (
    across,
    add_formulas,
    dataset_of,
    filled_along,
    line,
    through_libreoffice,
    write_book,
)

INPUTS, PAST, LATER, FORMULAS = 4, 10, 8, 150


def random_formula(rng, depth=0):
    """Its cells are in the rows 2 to 5, up to two columns back. B1 of Rates holds a constant."""

    def inner():
        return random_formula(rng, depth + 1)

    row, back = rng.integers(2, 2 + INPUTS), rng.choice([0, 0, 0, 1, 2])
    cell, column = f"{{{back}}}{row}", f"{{{back}}}2:{{{back}}}{rng.integers(3, 2 + INPUTS)}"
    leaves = [
        cell, cell, f"{{0}}${row}", f"$C${row}", f"$D{row}", "Rates!$B$1", f"{rng.integers(1, 90)}",
        f"{rng.integers(1, 90)}%", f"SUM({column})", f"MIN({column})", f"AVERAGE({column})",
        f"SUM({{2}}{row}:{{0}}{row})", f"MAX({column},5)", "{0}400",
    ]  # fmt: skip
    if depth > 2 or (depth and rng.random() < 0.3):
        return rng.choice(leaves)
    test = f"{inner()}{rng.choice(['<', '>', '<=', '>=', '<>', '='])}{inner()}"
    forms = [
        lambda: f"{inner()}{rng.choice([*'+-*/'])}{inner()}",
        lambda: f"({inner()}{rng.choice([*'+-'])}{inner()})*-{cell}",
        lambda: f"IF({test},{inner()},{inner()})",
        lambda: f"IF({rng.choice(['AND', 'OR'])}({test},{cell}>50),{inner()})",
        lambda: f"{rng.choice(['MIN', 'MAX', 'SUM'])}({inner()}+0,{inner()}+0)",
        lambda: f"ABS({inner()})",
        lambda: f"({test})*{inner()}",
        lambda: f"IFERROR({cell}/MAX({inner()}-40,0),7)",
        lambda: f"1+ROUND({cell}/7,{rng.integers(-1, 2)})",
        lambda: f"{inner()}^2",
    ]
    return forms[rng.integers(len(forms))]()


def test_random_formulas_give_what_libreoffice_does_far_outside_the_history(tmp_path):
    rng, width = np.random.default_rng(0), PAST + LATER
    inputs = np.hstack(
        [rng.uniform(40, 60, (INPUTS, PAST)), rng.uniform(-900, 900, (INPUTS, LATER))]
    )
    rows = across({f"x{at}": values for at, values in enumerate(inputs.round(3))})
    texts = [random_formula(rng) for _ in range(FORMULAS)]
    for at, text in enumerate(texts):
        cells = filled_along("=" + text, len(rows) + 1, 4, width + 1)
        rows.append([f"f{at}", None, None, *cells.values()])
    path = through_libreoffice(write_book(tmp_path / "a.xlsx", Main=rows, Rates=[["Rate", 0.07]]))
    expected = {
        row[0]: row[1:] for row in openpyxl.load_workbook(path, data_only=True)["Main"].values
    }
    # Only the history is read, so no later figure can have shown what a formula does.
    dataset = dataset_of(path, range=f"A1:K{len(rows)}")

    def lookup(name, periods):
        return values_at(np.array(expected[name], float), 0, periods)

    read = [series for series in dataset.series.values() if series.formulas]
    for series in read:
        text, later = texts[int(series.series.name[1:])], expected[series.series.name][PAST:]
        values = evaluate(series.formulas[0].expression, lookup, range(PAST, width))
        known = [not isinstance(value, str) for value in later]  # The others are errors.
        assert values[known] == pytest.approx(np.array(later, object)[known].astype(float)), text
        assert "^" not in text
    assert len(read) > 0.55 * FORMULAS


@pytest.mark.parametrize(
    ("formula", "read"),
    [
        ("IF({0}2*5%>100,100,{0}2*5%)", "if([a] * 5% > 100, 100, [a] * 5%)"),
        ('IF({0}2="","",{0}2-{0}3)', "[a] - [b]"),
        ('IF({0}3=0,"",{0}2/{0}3)', "[a] / [b]"),
        ("(0)+({0}2)+({0}3)", "[a] + [b]"),
        ("SUM({3}2:{0}2)", "sum([a], 4)"),
        ("AVERAGE({1}2:{0}2)", "average([a], 2)"),
        ("SUM($B2:{0}2)", "previous([c]) + [a]"),
        ("EXP(2*LN({0}2)-LN({0}3))", "exp(2 * ln([a]) - ln([b]))"),
        ("{0}2/$B$3", "[a] / 2000"),
        ("-ROUND({0}2*0.25,0)", "-[a] * 25%"),
        ("ROUND({0}2*0.25,-2)", "round([a] * 25%, -2)"),
        ('IF({0}2>{0}3,"over",{0}2)', None),
        ("AVERAGE($B2:{0}2)", None),
        ("SUMPRODUCT({0}2:{0}3,{0}2:{0}3)", None),
        ("{0}2*Rate", None),
    ],
)
def test_what_a_formula_is_read_as(tmp_path, formula, read):
    lines = {"a": line(4000, 1, 12), "b": np.arange(2000.0, 2012), "c": line(900, 2, 12)}
    path = write_book(tmp_path / "a.xlsx", Main=across(lines))
    add_formulas(path, filled_along(formula, 4, 5, 13))
    formulas = list(dataset_of(path).series.values())[2].formulas
    assert [formula_text(each.expression) for each in formulas] == ([read] if read else [])
