"""Formulas, shares and forecast drivers, from the config to their figures and limits."""

import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import autofc

from support import dated_lines, line, pinned, sheet_table, sheet_text, wide, years_of

WALK = {"arima": pinned((0, 1, 0), trend="none"), "transform": "none", "floor": "none", "jobs": 1}
STEPS = np.random.default_rng(0).multivariate_normal([0, 0], [[100, 60], [60, 64]], 41)
WALKS = dated_lines(
    dict(zip(("In", "Out"), np.add([700, 500], STEPS.cumsum(axis=0)).T, strict=True))
)
COVARIANCE = STEPS[1:].T @ STEPS[1:] / 40
EVERY, Z = {"pattern": "*"}, stats.norm.ppf(0.975)


def formulas(**texts):
    return [{"name": name, "formula": text} for name, text in texts.items()]


def simulated(count=200_000):
    """Paths of both walks, as line × path × lead, by brute force."""
    steps = np.random.default_rng(1).multivariate_normal([0, 0], COVARIANCE, (count, 8))
    return (WALKS.to_numpy()[-1] + steps.cumsum(axis=1)).transpose(2, 0, 1)


def test_a_ratio_has_the_limits_of_joint_paths_and_its_year_is_the_ratio_of_the_years(tmp_path):
    result = autofc.forecast(WALKS, formulas=formulas(Ratio="[Out] / [In]"), **WALK)
    ratio, (paid_in, paid_out), years = result["Ratio"], simulated(), years_of(result)
    assert ratio.kind == "rate" and ratio.forecast.point == approx(
        WALKS.Out.iloc[-1] / WALKS.In.iloc[-1]
    )
    lower, upper = np.percentile(paid_out / paid_in, [2.5, 97.5], axis=0) - ratio.forecast.point
    assert ratio.forecast.lower[1] - ratio.forecast.point == approx(lower, rel=0.02)
    assert ratio.forecast.upper[1] - ratio.forecast.point == approx(upper, rel=0.02)
    assert list(years.Ratio) == approx(list(years.Out / years.In), rel=1e-12)
    year = paid_out[:, 3:7].sum(axis=1) / paid_in[:, 3:7].sum(axis=1)
    reach = years_of(result, "upper_95").Ratio["2027"] - years.Ratio["2027"]
    assert reach == approx(np.percentile(year, 97.5) - years.Ratio["2027"], rel=0.02)
    row = sheet_table(autofc.write(result, tmp_path)[0], "Summary")[-1]
    assert row["Last 4 quarters"] == approx(WALKS.Out[-4:].sum() / WALKS.In[-4:].sum())
    assert row["Year is"] == "Ratio"


def test_a_kink_shows_in_the_limits():
    gap = round(WALKS.In.iloc[-1] - WALKS.Out.iloc[-1]) - 3
    result = autofc.forecast(
        WALKS, formulas=formulas(Tax=f"25% * max(In - Out - {gap}, 0)"), **WALK
    )
    tax, error = result["Tax"].forecast, np.sqrt(np.arange(1, 9) * ([1, -1] @ COVARIANCE @ [1, -1]))
    assert not tax.lower.any() and tax.upper[1] == approx(tax.point + 0.25 * Z * error, rel=1e-5)


def test_a_balance_rolls_forward_from_its_booked_figure_and_earns_on_itself():
    data = WALKS.assign(Cash=np.nan)
    data.iloc[-2, -1] = 1000
    config = formulas(Interest="1% * previous([Cash])", Cash="previous([Cash]) + [Net]")
    total = {"name": "Net", "add": ["In", "Interest"], "subtract": "Out"}
    override = {"series": "Out", "period": "2026Q3", "value": 0, "reason": "Holiday"}
    result = autofc.forecast(data, formulas=config, totals=total, overrides=override, **WALK)
    net = WALKS.In.iloc[-1] - WALKS.Out.iloc[-1]
    cash = [1010 + net]
    for lead in range(8):
        cash.append(1.01 * cash[-1] + (WALKS.In.iloc[-1] if lead == 1 else net))
    assert result["Cash"].history.values == approx([1000, cash[0]])
    assert result["Cash"].forecast.point == approx(cash[1:])
    assert (result["Cash"].kind, result["Interest"].kind, result["Net"].kind) == (
        "balance",
        "flow",
        "flow",
    )
    weights = np.cumsum(1.01 ** np.arange(8))  # of each step, from the last, in the closing cash
    outward = weights - 1.01**6 * (np.arange(8) >= 6)  # nothing goes out in the holiday
    error = np.sqrt(np.sum(np.array([weights, -outward]) * (COVARIANCE @ [weights, -outward])))
    assert result["Cash"].forecast.upper[1, -1] == approx(cash[-1] + Z * error, rel=1e-6)


def test_division_by_zero_is_a_blank_with_a_note_and_is_stored(tmp_path):
    override = {"series": "In", "period": "2026Q3", "value": 0, "reason": "Holiday"}
    data = WALKS.copy()
    data.iloc[5, 0] = 0
    result = autofc.forecast(data, formulas=formulas(R="Out / In"), overrides=override, **WALK)
    assert list(wide(result).R.isna()) == [False, True] + [False] * 6
    assert "blank in 2026Q3, since it divides by zero" in result["R"].remarks
    assert "blank in 2017Q2" in result["R"].remarks and years_of(result).R.notna().all()
    autofc.write(result, tmp_path / "run")
    data.to_csv(tmp_path / "data.csv")
    assert not autofc.run(tmp_path / "data.csv", previous=tmp_path / "run", jobs=1).notices


def test_logarithms_and_exponentials_have_their_limits_years_and_excel_formulas(tmp_path):
    texts = formulas(Log="ln([In])", Root="exp(0.5 * ln([In]))")
    result = autofc.forecast(WALKS, formulas=texts, **WALK)
    for name, function in ("Log", np.log), ("Root", np.sqrt):
        for part in ("point", "lower", "upper"):
            expected = function(getattr(result["In"].forecast, part))
            assert getattr(result[name].forecast, part) == approx(expected, rel=1e-4)
    last, year = WALKS.In.iloc[-1], years_of(result).iloc[-1]
    assert [year.Log, year.Root] == approx([np.log(last), 4 * np.sqrt(last)])
    assert "sample paths" not in result["Log"].remarks
    assert "=EXP(0.5*LN(" in sheet_text(autofc.write(result, tmp_path)[0], "Statement")


def test_a_logarithm_of_zero_or_less_is_noted_in_actuals_forecasts_and_paths():
    override = {"series": "In", "period": "2026Q3", "value": 0, "reason": "Holiday"}
    data, bar = WALKS.copy(), WALKS.Out.iloc[-1] - 20
    data.iloc[5, 0] = -1
    texts = formulas(Log="ln([In])", Near=f"ln([Out] - {bar})")
    result = autofc.forecast(data, formulas=texts, overrides=override, **WALK)
    assert list(wide(result).Log.isna()) == [False, True] + [False] * 6
    cause = "it takes the logarithm of zero or a negative"
    assert f"blank in 2026Q3, since {cause}" in result["Log"].remarks
    assert f"blank in 2017Q2, where a line in it is missing or {cause}" in result["Log"].remarks
    share = re.search(
        rf"up to (\d+)% of the sample paths, on which {cause}", result["Near"].remarks
    )
    assert int(share[1]) == approx(100 * stats.norm.cdf(-20 / np.sqrt(8 * COVARIANCE[1, 1])), abs=3)


def test_a_formula_may_use_an_assumption_and_says_when_that_runs_out():
    data = dated_lines(
        {
            "Units": line(500, 1),
            "Other": line(9, 2),
            "Third": line(90, 3),
            "Price": 2 + np.arange(38.0),
        }
    )
    result = autofc.forecast(data, formulas=formulas(Sales="[units] * [Price]"), jobs=1)
    assert result["Sales"].forecast.point[:6] == approx(
        result["Units"].forecast.point[:6] * np.arange(34, 40)
    )
    assert "blank in 2025Q3 and 2025Q4, since 'Price' ends in 2025Q2" in result["Sales"].remarks


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"formulas": formulas(A="[B] + 1", B="2 * [A]")}, "does not settle: . → ."),
        (
            {"formulas": formulas(A="[T] * 2"), "totals": {"name": "T", "add": ["In", "A"]}},
            "circle",
        ),
        (
            {"formulas": formulas(A="[Inn] * 2")},
            "`formulas`: 'A': there is no line 'Inn'. Did you mean 'In'",
        ),
        ({"formulas": formulas(A="Paid in * 2")}, "square brackets"),
        ({"formulas": formulas(A="2 + 2")}, "uses no line"),
        ({"formulas": formulas(A="In * 2", a="In * 3")}, "defined twice"),
        (
            {"formulas": formulas(F0="In", **{f"F{n + 1}": f"F{n} * 2" for n in range(999)})},
            "chain of over 100",
        ),
        (
            {"series": [{"name": "In", "ratio_to": "Out"}, {"name": "Out", "drivers": "In"}]},
            "circle",
        ),
        ({"series": [EVERY, {"name": "In", "ratio_to": "Ou"}]}, "`ratio_to`.*Did you mean 'Out'"),
        ({"series": [{"name": "In", "drivers": [{"lag": 1}]}]}, "name the driver"),
        (
            {
                "formulas": formulas(R="Out / In"),
                "overrides": {"series": "R", "period": "2026Q3", "value": 1, "reason": "x"},
            },
            "only restates other lines",
        ),
    ],
)
def test_mistakes(settings, message):
    with pytest.raises(autofc.AutofcError, match=message):
        autofc.forecast(WALKS, **settings)


def test_the_longest_chain_runs_and_a_failure_names_its_source():
    chain = formulas(
        F0="In + 1", **{f"F{n + 1}": f"F{n} + 1" for n in range(99)}, G="Bad * 2", H="G + 1"
    )
    result = autofc.forecast(WALKS.assign(Bad=np.nan), formulas=chain, **WALK)
    assert result["F99"].forecast.upper == approx(result["In"].forecast.upper + 100, rel=1e-7)
    assert result["H"].remarks == "No forecast, because 'Bad' failed."


PREMIUMS = line(5000, 1)
BOOK = dated_lines({"Premiums": PREMIUMS, "Claims": PREMIUMS * (0.6 + 0.002 * np.arange(32))})
MORE = {"series": "Premiums", "period": "2024Q2", "percent": 10, "reason": "New broker"}


def test_a_line_with_ratio_to_follows_its_base_and_its_bases_overrides(tmp_path):
    series = [EVERY, {"name": "Claims", "ratio_to": "Premiums"}]
    result = autofc.forecast(BOOK, series=series, overrides=MORE, jobs=1)
    shares, premiums, claims = 0.6 + 0.002 * np.arange(32, 40), result["Premiums"], result["Claims"]
    assert claims.forecast.point == approx(shares * premiums.forecast.point)
    assert claims.forecast.point[1] == approx(1.1 * claims.statistical[1])
    assert claims.forecast.lower == approx(shares * premiums.forecast.lower, rel=2e-3)
    assert list(claims.history.values) == list(BOOK.Claims) and claims.kind == "flow"
    years = years_of(result)
    assert list(years["Claims as a share of Premiums"]) == approx(
        list(years.Claims / years.Premiums)
    )
    assert "[Claims as a share of Premiums] * [Premiums]" in sheet_text(
        autofc.write(result, tmp_path)[0], "Claims"
    )


@pytest.mark.parametrize("lag", [0, 1])
def test_a_driver_may_be_a_line_that_is_forecast(lag):
    noise = np.random.default_rng(3).normal(0, 0.01, 41)
    data = WALKS.assign(Out=50 + 0.5 * WALKS.In.shift(lag).fillna(0) + noise)
    out = {
        "name": "Out",
        "drivers": [{"series": "In", "lag": lag}],
        "arima": pinned((0, 0, 0), trend="constant"),
    }
    override = {"series": "In", "period": "2026Q3", "value": 900, "reason": "Deal"}
    result = autofc.forecast(data, series=[EVERY, out], overrides=override, **WALK)
    driver, periods = result["In"], result["Out"].periods
    lagged = range(periods.start - lag, periods.stop - lag)
    assert result["Out"].forecast.point == approx(50 + 0.5 * driver.path(lagged), rel=1e-3)
    assert result["Out"].statistical == approx(50 + 0.5 * driver.path(lagged, True), rel=1e-3)
    reach, width = (s.forecast.upper[1] - s.forecast.point for s in (driver, result["Out"]))
    assert width[lag:] == approx(0.5 * reach[: 8 - lag], rel=2e-3) and width[:lag].sum() < 0.05


def test_a_total_may_drive_a_line_and_the_backtest_does_not_see_the_drivers_future():
    data = WALKS.assign(
        Fee=0.1 * (WALKS.In + WALKS.Out) + np.random.default_rng(3).normal(0, 0.01, 41)
    )
    settings = {
        "totals": {"name": "Both", "add": ["In", "Out"]},
        "series": [EVERY, {"name": "Fee", "drivers": "Both"}],
    }
    result = autofc.forecast(data, **settings, **WALK)
    assert result["Fee"].forecast.point == approx(0.1 * result["Both"].forecast.point, rel=1e-3)
    table = autofc.backtest(data, 2, origins=4, **settings, **WALK).table.frame()
    errors = table.query("method == 'bottom_up' and lead == 'all'").set_index("series").mae
    assert errors.Fee == approx(0.1 * errors.Both, rel=0.02)


def test_limits_do_not_depend_on_the_order_of_the_series_or_on_the_horizon():
    config = {"formulas": formulas(R="Out / In"), "jobs": 1}
    one, other = (
        autofc.forecast(WALKS, **config),
        autofc.forecast(WALKS[["Out", "In"]], 4, **config),
    )
    assert one["R"].forecast.upper[:, :4] == approx(other["R"].forecast.upper, rel=1e-9)
