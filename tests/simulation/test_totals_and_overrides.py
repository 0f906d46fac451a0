import datetime as dt

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.sparse import csr_array

import autofc
from autofc.stats.mint import mint_shifts, shrinkage

from support import dated, frame, pinned, seasonal_values, sheet_table, sheet_text, wide, write_book

NAMES = ["Premiums", "Interest", "Claims"]
TOTALS = [
    {"name": "Net", "add": "Income", "subtract": "Claims"},
    {"name": "Income", "add": NAMES[:2]},
]
WALK = {"arima": pinned((0, 1, 0), trend="none"), "transform": "none", "floor": "none", "jobs": 1}


@pytest.mark.parametrize(
    ("kind", "weights"), [("flow", [1, 1, 1, 1]), ("balance", [0, 0, 0, 1]), ("rate", [0.25] * 4)]
)
def test_a_years_limits_allow_for_the_correlation_between_leads(kind, weights):
    values = seasonal_values(41)
    years = autofc.forecast(dated(values), kind=kind, **WALK).annual.set_index("year")
    assert list(years.actual_periods) == [4, 1, 0]
    covariance = np.mean(np.diff(values) ** 2) * np.minimum.outer(np.arange(8), np.arange(8))
    for year, leads in (("2020", slice(0, 4)), ("2021", slice(4, 8))):
        assert years.forecast[year] == approx(values[-1] * sum(weights))
        error = np.sqrt(weights @ covariance[leads, leads] @ weights)
        assert years.upper_95[year] - years.forecast[year] == approx(1.959964 * error)
    assert years.growth["2020"] == approx(years.forecast["2020"] / (values[-5:-1] @ weights) - 1)


def test_fiscal_years(tmp_path):
    values = seasonal_values()
    result = autofc.forecast(dated(values), fiscal_year_end=6)
    assert list(result.annual.year) == ["FY2019", "FY2020", "FY2021"]
    expected = values[-2:].sum() + result["x"].forecast.point[:2].sum()
    assert sheet_table(autofc.write(result, tmp_path)[0], "Years")[0]["FY2020 outlook"] == approx(
        expected
    )


@pytest.mark.parametrize("reconcile", ["bottom_up", "mint"])
def test_parts_add_up_to_nested_signed_totals(reconcile):
    data = frame(NAMES)
    data.iloc[-2:, 1] = data.iloc[:4, 2] = np.nan
    override = {"series": "Claims", "period": "2020Q2", "percent": "10%", "reason": "Storm"}
    result = autofc.forecast(data, totals=TOTALS, reconcile=reconcile, overrides=override, jobs=1)
    for table in (
        wide(result).dropna(),
        result.annual.pivot(index="year", columns="series", values="forecast"),
    ):
        assert table.Net.to_numpy() == approx(
            (table.Premiums + table.Interest - table.Claims).to_numpy(), rel=1e-13
        )
    assert (wide(result, "lower_95").Net < wide(result, "lower_80").Net).all()
    alone = wide(autofc.forecast(data, jobs=1)).Premiums.dropna()
    assert alone.equals(wide(result).Premiums.dropna()) == (reconcile == "bottom_up")


@pytest.mark.parametrize("correlation", [-0.8, 0, 0.9])
@pytest.mark.parametrize("key", ["add", "subtract"])
def test_a_totals_limits_allow_for_the_correlation_between_series(correlation, key):
    """The sum of random walks is a random walk, so modelling it directly is the reference."""
    steps = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, 2 * correlation], [2 * correlation, 4]], 40
    )
    data = pd.concat(
        [dated(walk, name) for walk, name in zip(steps.cumsum(axis=0).T, "ab", strict=True)], axis=1
    )
    data["direct"] = data.a + (data.b if key == "add" else -data.b)
    total = (
        {"name": "total", "add": ["a", "b"]}
        if key == "add"
        else {"name": "total", "add": "a", "subtract": "b"}
    )
    result = autofc.forecast(data, totals=total, **WALK)
    assert result["total"].forecast.upper == approx(result["direct"].forecast.upper)
    assert result["total"].years == approx(result["direct"].years, nan_ok=True, rel=1e-5)


def test_mint_is_the_textbook_formula():
    rng = np.random.default_rng(0)
    errors = rng.normal(size=(4, 30)) + rng.normal(size=30)
    errors /= np.linalg.norm(errors, axis=1, keepdims=True)
    off, standard = ~np.eye(4, dtype=bool), errors * np.sqrt(30)
    variances = (standard[:, None] * standard).var(axis=2, ddof=1) / 30
    share = variances[off].sum() / ((errors @ errors.T)[off] ** 2).sum()
    assert shrinkage(errors) == approx(share)
    spreads, base, sums = (
        np.array([1, 2, 3, 5.0]),
        rng.normal(size=(4, 2)),
        np.vstack([np.eye(3), [1, 1, -1]]),
    )
    precision = np.linalg.inv(
        np.outer(spreads, spreads) * (share * np.eye(4) + (1 - share) * errors @ errors.T)
    )
    expected = sums @ np.linalg.solve(sums.T @ precision @ sums, sums.T @ precision @ base)
    for matrix in (csr_array, np.array):
        constraint = matrix([[1, 1, -1, -1.0]])
        assert base + mint_shifts(base, constraint, errors, spreads) == approx(expected)


def test_sparse_constraints_reconcile_as_dense_ones_do(monkeypatch):
    def reconciled(method):
        total = {"name": "Total", "add": "*"}
        return wide(autofc.forecast(frame(NAMES), totals=total, reconcile=method, jobs=1)).values

    dense = reconciled("mint")
    assert dense != approx(reconciled("bottom_up"))
    monkeypatch.setattr("autofc.fitting.reconciliation.MAX_DENSE_ENTRIES", 0)
    assert reconciled("mint") == approx(dense)


def test_groupings_by_key_columns():
    long = (
        frame(["N|Life", "N|Motor", "S|Life"])
        .rename_axis("period")
        .melt(ignore_index=False)
        .reset_index()
    )
    long[["Region", "Line"]] = long.pop("variable").str.split("|", expand=True)
    totals = [
        {"name": "All {region}", "by": "Region"},
        {"name": "Line", "by": "Line"},
        {"name": "All", "add": ["All N", "All S"]},
    ]
    table = wide(autofc.forecast(long, totals=totals, jobs=1))
    assert table["All N"].to_numpy() == approx((table["N / Life"] + table["N / Motor"]).to_numpy())
    assert table["All"].to_numpy() == approx((table["Line Life"] + table["Line Motor"]).to_numpy())


def test_a_total_replaces_its_row_in_the_data_and_fails_with_a_part():
    data = frame(NAMES).assign(Total=1.0, Claims=np.nan)
    result = autofc.forecast(data, totals={"name": "Total", "add": "*"}, jobs=1)
    assert (
        list(result.overview.series) == ["Total", *NAMES]
        and "'Claims' failed" in result["Total"].remarks
    )


OVERRIDE = {"series": "Claims", "period": "2020Q2", "value": 1, "reason": "Sold"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"totals": [{"name": "A", "add": "B"}, {"name": "B", "add": ["Claims", "A"]}]},
            "circle: . → . → .",
        ),
        ({"totals": {"name": "A", "add": "Clams"}}, "Did you mean 'Claims'"),
        ({"totals": {"name": "A", "by": "Region"}}, "no key column 'Region'"),
        ({"totals": {"name": "A", "add": ["*", "Claims"]}}, "'Claims' twice"),
        ({"overrides": OVERRIDE | {"reason": " "}}, "needs a `reason`"),
        ({"overrides": OVERRIDE | {"percent": 5}}, "one of `value`, `percent` and `add`"),
        ({"overrides": OVERRIDE | {"from": "2020Q1"}}, "but not both"),
    ],
)
def test_mistakes(settings, message):
    with pytest.raises(autofc.AutofcError, match=message):
        autofc.forecast(frame(NAMES), **settings)


def test_overrides_from_a_sheet_of_the_datas_own_workbook(tmp_path):
    data = frame()
    rows = [
        ["Series", "Period", "Value", "Percent", "Reason"],
        ["claims", dt.date(2020, 6, 30), None, "-10%", "Mild winter"],
    ]
    rows += [
        ["Premiums", "Q1 2021", 300, None, "Budget"],
        ["Premiums", "2030Q1", 1, None, "Far off"],
    ]
    actuals = [["period", *data], *([str(period), *row] for period, row in data.iterrows())]
    write_book(tmp_path / "book.xlsx", Actuals=actuals, Overrides=rows)
    (tmp_path / "plan.yaml").write_text("input: book.xlsx\noverrides: book.xlsx")
    result, plain = autofc.run(tmp_path / "plan.yaml", jobs=1), wide(autofc.forecast(data, jobs=1))
    moved = (wide(result) - plain).stack()
    assert list(moved[moved.abs() > 1e-9].index) == [("2020Q2", "Claims"), ("2021Q1", "Premiums")]
    assert list(result.overrides.final) == approx([300, 0.9 * plain.Claims["2020Q2"]])
    assert (wide(result, "lower_80") < wide(result)).all().all() and "past the horizon" in result[
        "Premiums"
    ].remarks
    assert "Statistical" in sheet_text(autofc.write(result, tmp_path / "run")[0], "Claims")
    rows[1][-1] = None
    write_book(tmp_path / "book.xlsx", Actuals=actuals, Overrides=rows)
    with pytest.raises(autofc.AutofcError, match=r"sheet 'Overrides', row 2.*`reason`"):
        autofc.run(tmp_path / "plan.yaml")
