"""What `structure: auto` finds in statements of many layouts, and what it must not."""

import numpy as np
import pandas as pd
import pytest

from autofc.api.batch import frame_plan
from autofc.runs.sources import plan_source, read_source

from support import add_formulas, dated_lines, line, statement, write_book, write_project

EXPECTED = {
    "Revenue": "Shop + Web",
    "Gross profit": "Revenue − Cost of sales",
    "Margin %": "[Gross profit] / [Revenue]",
    "Profit": "Gross profit − Staff − Rent",
    "Tax": "25% * [Profit]",
    "Net income": "Profit − Tax",
}
A, B, C, D, E = (line(1000 * seed, seed) for seed in range(1, 6))


def formulas(plan):
    return {name: formula.text for name, formula in plan.graph.derived.items()}


def found(data, **settings):
    return formulas(frame_plan(dated_lines(data) if isinstance(data, dict) else data, settings))


@pytest.mark.parametrize("length", [8, 12, 32])
def test_a_statement(length):
    assert found(statement(length)) == EXPECTED


def test_costs_may_be_negative():
    data = statement()
    data[["Cost of sales", "Staff", "Rent", "Tax"]] *= -1
    signs = {name: text.replace("−", "+") for name, text in EXPECTED.items()}
    assert found(data) == signs | {"Tax": "-25% * [Profit]"}


def test_every_figure_may_be_rounded_by_itself():
    data = statement()
    shown = (data / 70).round(1).assign(**{"Margin %": (100 * data["Margin %"]).round(1)})
    assert (shown.Shop + shown.Web - shown.Revenue).abs().max() > 0.09
    assert found(shown) == EXPECTED | {"Margin %": "100 * [Gross profit] / [Revenue]"}


def test_the_order_of_the_lines_may_be_alphabetical():
    data = statement().drop(columns=["Tax", "Net income"])
    plan = frame_plan(data[sorted(data)], {})
    assert {task.series.name for task in plan.tasks} == {
        "Shop",
        "Web",
        "Cost of sales",
        "Staff",
        "Rent",
    }
    parts = {"Shop": 1, "Web": 1, "Cost of sales": -1, "Staff": -1, "Rent": -1}
    assert plan.graph.derived["Profit"].parts == parts


def test_totals_may_stand_above_their_parts():
    data = {"World": A + B + C + D + E, "Europe": A + B, "France": A, "Spain": B}
    data |= {"Asia": C + D + E, "Japan": C, "India": D, "China": E}
    assert found(data) == {
        "World": "Europe + Asia",
        "Europe": "France + Spain",
        "Asia": "Japan + India + China",
    }


def test_a_line_may_be_added_back_from_inside_a_subtotal():
    data = {"Sales": 9 * A, "Wages": B, "Depreciation": C, "Amortisation": D, "Costs": B + C + D}
    data |= {"EBIT": 9 * A - B - C - D, "Interest": E, "EBITDA": 9 * A - B}
    plan = frame_plan(dated_lines(data), {})
    parts = {name: sign for name, sign in plan.graph.derived["EBITDA"].parts.items() if sign}
    assert parts == {"Sales": 1, "Wages": -1}


def test_many_lines_of_mixed_signs_and_a_nil_one():
    lines = {f"Item {at}": line(500, at + 10) for at in range(12)} | {"Nil": np.zeros(32)}
    signs = [1, -1, -1, 1, 1, -1, 1, -1, -1, -1, 1, 1, 1]
    plan = frame_plan(dated_lines(lines | {"Result": np.array(signs) @ [*lines.values()]}), {})
    assert list(plan.graph.derived["Result"].parts.values())[:12] == signs[:12]


def test_growth_a_combined_ratio_a_price_and_tax_only_on_profits():
    profit = A - B + 1500 - C / 10
    assert profit.min() < 0 < profit.max()
    data = {"Premiums": 9 * A, "Growth %": np.append([np.nan] * 4, A[4:] / A[:-4] - 1)}
    data |= {"Claims": 8 * A + B, "Expenses": C / 10 - 1500, "Profit": profit}
    data |= {"Tax": (0.19 * np.maximum(profit, 0)).round(1), "Policies": E, "Average": 9 * A / E}
    data["Combined %"] = (data["Claims"] + data["Expenses"]) / data["Premiums"]
    assert found(data) == {
        "Growth %": "[Premiums] / previous([Premiums], 4) - 1",
        "Profit": "Premiums − Claims − Expenses",
        "Tax": "19% * max([Profit], 0)",
        "Average": "[Premiums] / [Policies]",
        "Combined %": "([Claims] + [Expenses]) / [Premiums]",
    }


def test_an_opening_balance_is_the_last_closing_one():
    closing = 5000 + np.cumsum(B - A)
    data = {"Opening": closing - B + A, "In": B, "Out": A, "Closing": closing}
    plan = frame_plan(dated_lines(data), {})
    assert formulas(plan) == {"Opening": "previous([Closing])", "Closing": "Opening + In − Out"}
    assert plan.graph.kinds["Closing"] == plan.graph.kinds["Opening"] == "balance"


def test_totals_by_two_key_columns():
    cells = {("N", "Life"): A, ("N", "Motor"): B, ("S", "Life"): C, ("S", "Motor"): D}
    cells |= {("N", "Total"): A + B, ("S", "Total"): C + D, ("Total", "Total"): A + B + C + D}
    cells |= {("Total", "Life"): A + C, ("Total", "Motor"): B + D}
    periods = pd.period_range("2016Q1", periods=32, freq="Q")
    long = pd.concat(
        pd.DataFrame(
            {"Region": region, "Line": product, "period": periods, "value": cells[region, product]}
        )
        for region, product in sorted(cells)
    )
    plan = frame_plan(long, {})
    assert [task.series.name for task in plan.tasks] == [
        "N / Life",
        "N / Motor",
        "S / Life",
        "S / Motor",
    ]
    assert formulas(plan)["Total / Life"] == "N / Life + S / Life"


@pytest.mark.parametrize(("period", "severity"), [(10, "info"), (31, "warning")])
def test_an_identity_stands_despite_one_break_which_is_noted(period, severity):
    total = A + B
    total[period] += 50
    plan = frame_plan(dated_lines({"a": A, "b": B, "Total": total}), {})
    (note,) = plan.histories["Total"].notes
    assert formulas(plan) == {"Total": "a + b"}
    assert (
        note.severity == severity and "in 1 of 32 quarters" in note.text and "50 more" in note.text
    )


def test_an_identity_that_has_stopped_holding_is_not_found():
    assert found({"a": A, "b": B, "Total": A + B + C * (np.arange(32) > 19)}) == {}


@pytest.mark.parametrize("seed", range(6))
def test_the_order_of_the_rows_does_not_change_what_is_found(seed):
    data = {f"Sales {at}": line(3000 + 700 * at, at) for at in range(5)}
    data["Total revenue"] = sum(data.values())
    data |= {"Materials": line(4000, 6), "Freight": line(700, 7)}
    data["Total cost of sales"] = data["Materials"] + data["Freight"]
    data["Gross profit"] = data["Total revenue"] - data["Total cost of sales"]
    data |= {"Staff": line(5000, 8), "Rent": line(900, 9), "IT": line(300, 10)}
    data["Total expenses"] = data["Staff"] + data["Rent"] + data["IT"]
    data["Operating profit"] = data["Gross profit"] - data["Total expenses"]

    def parts(names):
        derived = frame_plan(dated_lines({name: data[name] for name in names}), {}).graph.derived
        return {name: total.parts for name, total in derived.items()}

    assert len(in_order := parts(data)) == 5 and len(in_order["Operating profit"]) == 10
    assert parts(np.random.default_rng(seed).permutation(list(data)).tolist()) == in_order


def test_a_small_line_is_not_explained_by_the_rounding_of_others():
    north, south = 1000 * (A // 7), 1000 * (B // 9)
    data = {"North": north, "South": south, "Total": north + south, "Staff": (C / 70).round()}
    assert found(data) == {"Total": "North + South"}


def test_a_parents_own_postings_count():
    parent, paving = (
        np.where(np.arange(32) % n == 1, figures, np.nan) for n, figures in ((4, A), (5, B))
    )
    total = np.nansum([parent, paving, C, D], axis=0)
    data = {"Materials": parent, "Paving": paving, "Plants": C, "Soil": D, "Total Materials": total}
    assert found(data) == {"Total Materials": "Materials + Paving + Plants + Soil"}


def test_a_second_breakdown_gets_a_balancing_line():
    data = {"Shop": A, "Web": B, "Total": A + B, "North": C / 10, "South": D / 10}
    data["West"] = A + B - C / 10 - D / 10
    derived = frame_plan(dated_lines(data), {}).graph.derived
    assert derived["Total"].text == "Shop + Web" and derived["West"].balances
    assert derived["West"].text == "Total − North − South"


RNG = np.random.default_rng(0)
TIMES = np.arange(24.0)


@pytest.mark.parametrize(
    "values",
    [
        RNG.normal(100, 5, (24, 300)).round(),
        (100 + RNG.normal(0, 1, (40, 200)).cumsum(axis=0)).round(),
        RNG.integers(0, 4, (12, 300)),
        RNG.integers(0, 2, (24, 300)) * RNG.integers(0, 2, (24, 300)) * 50,
        RNG.integers(1, 30, (4, 300)),
        RNG.integers(1, 1000, (3, 300)),
        RNG.uniform(0.1, 0.9, (12, 100)).round(2),
        np.tile(np.arange(0, 40.0), (24, 1)),
        np.column_stack([10 * a + b * TIMES for a in range(1, 6) for b in range(6)]),
        np.outer(A, [1, 1, 2, 3, 1000, -1]),
        np.column_stack([A, B, C, B, A]),
    ],
    ids=[
        "noise",
        "walks",
        "counts",
        "lumpy",
        "short",
        "shorter",
        "shares",
        "constant",
        "straight",
        "proportional",
        "twins",
    ],
)
def test_nothing_is_found_by_chance(values):
    assert found({f"Line {at}": figures for at, figures in enumerate(values.T)}) == {}


def test_totals_are_found_in_a_large_batch():
    values = 1000 + np.random.default_rng(1).normal(0, 30, (3000, 24)).round()
    data = {f"s{at}": figures for at, figures in enumerate(values)}
    data |= {"x": values[-3:].sum(axis=0), "All": values.sum(axis=0)}
    plan = frame_plan(pd.DataFrame(data, pd.period_range("2016Q1", periods=24, freq="Q")), {})
    assert {name: len(formula.parts) for name, formula in plan.graph.derived.items()} == {
        "x": 3,
        "All": 3000,
    }


def test_whatever_the_config_states_wins():
    data, every = statement(), {"pattern": "*"}
    assert found(data, structure="none") == {}
    assert "Revenue" not in found(data, series=[every, {"name": "Revenue", "transform": "log"}])
    assert "Revenue" not in found(data, series=["Revenue", "Shop"])
    assert (
        found(data, formulas={"name": "Tax", "formula": "30% * [Profit]"})["Tax"]
        == "30% * [Profit]"
    )
    circular = found(data, totals={"name": "Shop", "add": "Revenue", "subtract": "Web"})
    assert circular["Shop"] == "Revenue − Web" and "Revenue" not in circular
    assert len(frame_plan(data, {}).reconciled) == 3
    assert not frame_plan(data, {"reconcile": "bottom_up"}).reconciled
    stated = frame_plan(data, {"totals": {"name": "Revenue", "add": ["Shop", "Web"]}})
    assert [total.name for total in stated.reconciled] == ["Gross profit", "Profit"]


def across(lines, count):
    quarters = [f"Q{at % 4 + 1} {2016 + at // 4}" for at in range(count)]
    return [["Line", *quarters], *([name, *figures[:count]] for name, figures in lines.items())]


def test_the_sheets_own_formulas(tmp_path):
    """Three quarters are too few for arithmetic to prove anything."""
    stock, levy = 100 + np.cumsum(A - B), np.round(np.maximum(A - B, 10) * 0.07)
    lines = {"a": A, "b": B, "s": A + B, "c": C, "t": A + B + C, "r": A / C, "levy": levy}
    lines |= {"stock": stock, "odd": np.sqrt(A), "wrong": D, "both": A + E}
    rows = across(lines, 3)
    path = write_book(
        tmp_path / "a.xlsx", Main=rows, Rates=[["Levy", 0.07]], **{"It's": across({"e": E}, 3)}
    )
    add_formulas(
        path,
        {
            "B4": '<f t="shared" ref="B4:D4" si="0">SUBTOTAL(9,B2:B3)</f>',
            "D4": '<f t="shared" si="0"/>',
            "D6": "SUBTOTAL(109,D2:D5)",
            "D7": 'IFERROR(IF(D5=0,"",D$2/D5),NA())',
            "D8": "ROUND(MAX(D2-D3,10)*Rates!$B$1,0)",
            "D9": "+C9+D2-D3",
            "D10": "SQRT(D2)",
            "D11": "D2+D3",
            "D12": "SUM(D2,'It''s'!D2)",
        },
    )
    plan = plan_source(path)
    assert formulas(plan) == {
        "s": "a + b",
        "t": "a + b + c",
        "r": "[a] / [c]",
        "levy": "round(max([a] - [b], 10) * 7%, 0)",
        "stock": "previous([stock]) + [a] - [b]",
        "both": "a + e",
    }
    assert ("s", "= a + b", "the formula in D4") in plan.findings


def test_a_figure_typed_over_a_formula_is_a_gap_and_stays_the_actual(tmp_path):
    total = A + B
    total[7] += 50
    path = write_book(tmp_path / "a.xlsx", Main=across({"a": A, "b": B, "t": total}, 8))
    add_formulas(path, {"H4": "SUM(H2:H3)"})
    history = plan_source(path).histories["t"]
    assert (
        history.values[-1] == total[7]
        and "2017Q4, where the file has 50 more" in history.notes[0].text
    )


def test_kinds_by_year_columns_units_and_headings(tmp_path):
    years = {
        "Sales": np.sum,
        "Stock": lambda figures: figures[-1],
        "Price": lambda figures: round(figures.mean()),
    }
    rows = [
        ["Line", "Unit"]
        + [x for y in (16, 17) for x in (*(f"FY{y} Q{q}" for q in range(1, 5)), f"FY{y}")]
    ]
    for (name, year), figures in zip(years.items(), (A, B, C), strict=True):
        rows.append(
            [name, "EUR", *figures[:4], year(figures[:4]), *figures[4:8], year(figures[4:8])]
        )
    for seed, (name, unit) in enumerate(
        [
            ("Staff", "FTE"),
            ("Churn", "%"),
            ("Fare", "EUR per km"),
            ("Balance sheet", None),
            ("Debt", "EUR"),
        ]
    ):
        figures = line(700, seed + 20)
        rows.append([name, unit, *figures[:4], None, *figures[4:8], None] if unit else [name])
    path = write_book(tmp_path / "a.xlsx", Main=rows)
    kinds = ["flow", "balance", "rate", "balance", "rate", "rate", "balance"]
    assert list(plan_source(path).graph.kinds.values()) == kinds
    (tmp_path / "a.yaml").write_text("input: a.xlsx\nseries: [{name: Stock, kind: flow}]")
    assert plan_source(tmp_path / "a.yaml").graph.kinds == {"Stock": "flow"}


@pytest.mark.parametrize(
    ("lengths", "assumptions"),
    [
        ([24, 24, 24, 32], ["s3"]),
        ([24, 24, 24, 24, 24, 26], ["s5"]),
        ([24, 24, 24, 25], []),  # reported a quarter early
        ([24, 24, 26], []),  # or the others are late
        ([24, 32], []),
        ([12, 16, 20, 22, 32, 32], []),  # most have closed
    ],
)
def test_a_series_that_runs_ahead_is_an_assumption(lengths, assumptions):
    data = dated_lines({f"s{at}": line(500, at, length) for at, length in enumerate(lengths)})
    plan = frame_plan(data, {})
    assert list(plan.graph.assumptions) == assumptions
    assert plan.timeline.origin == 2016 * 4 - 1 + (24 if assumptions else max(lengths))
    assert not frame_plan(data, {"series": list(data)}).graph.assumptions


def test_a_part_has_closed_though_its_total_was_blank_for_a_while(tmp_path):
    times = np.arange(20)
    old, total = np.where(times < 13, C[:20], np.nan), (A + B + C * (np.arange(32) < 13))[:20]
    total[13:15] = np.nan
    lines = {"a": A[:20], "b": B[:20], "old": old, "Total": total}
    path = write_book(tmp_path / "a.xlsx", Main=across(lines, 20))
    add_formulas(path, {"U5": "SUM(U2:U4)"})
    history = plan_source(path).histories["old"]
    assert history.closed_after == history.start + 12


def test_a_formula_of_the_last_period_alone_does_not_replace_the_usual_one(tmp_path):
    """In real workbooks such a formula is usually an estimate, a plug or a slip."""
    profit = np.append((A - B)[:11], 0.34 * A[11])
    lines = {"Sales": A[:12], "Costs": B[:12], "Profit": profit}
    path = write_book(tmp_path / "a.xlsx", Main=across(lines, 12))
    add_formulas(path, {"K4": "K2-K3", "L4": "L2-L3", "M4": "M2*0.34"})
    assert formulas(plan_source(path))["Profit"] == "Sales − Costs"


@pytest.mark.parametrize(
    "change", ["defaults: {end: 2020Q4}", "series: ['*', {name: a, start: 2023Q4}]"]
)
def test_the_search_for_sums_is_repeated_if_its_figures_change(folder, change):
    a, b = line(1000, 1), line(500, 2)
    total = a + b
    total[:20] += line(300, 3)[:20]
    data = dated_lines({"a": a, "b": b, "Total": total})
    source = read_source(write_project(folder, "", data))
    assert source.plan(source.kept).graph.derived["Total"].text == "a + b"
    changed = source._replace(config=read_source(write_project(folder, change, data)).config)
    assert "Total" not in changed.plan(changed.kept).graph.derived
