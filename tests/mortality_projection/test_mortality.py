import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate

import autofc
from autofc.models.mortality.lee_carter import life_expectancy
from autofc.models.var.johansen import Johansen

from support import ROOT, command, sheet_text, write_book

SIMULATED = pd.read_csv(ROOT / "inputs" / "simulated_mortality.csv").query(
    "population == 'Simulated men'"
)
MEN = SIMULATED.drop(columns="population").astype({"deaths": float})


def project(folder, settings="methods: drift", data=MEN):
    data.to_csv(folder / "men.csv", index=False)
    (folder / "m.yaml").write_text(("" if "input" in settings else "input: men.csv\n") + settings)
    return autofc.mortality(folder / "m.yaml")


@pytest.fixture(scope="module")
def england(reference_folder, tmp_path_factory):
    data = pd.read_csv(reference_folder / "ew_male_mortality.csv")
    return project(
        tmp_path_factory.mktemp("england"), f"ages: {[0, 1, *range(5, 90, 5)]}", data
    ).populations[0]


def test_the_published_lee_carter_fit(england):
    model = england.model
    assert model.shares[:3] == approx([0.96106, 0.01858, 0.00953], abs=5e-6)
    rows = np.column_stack([model.alpha, model.beta])[[0, england.experience.ages.index(65), -1]]
    expected = [
        [-4.53339, 0.10044, -0.53923],
        [-3.48808, 0.06212, 0.33171],
        [-1.54048, 0.02470, 0.14465],
    ]
    assert rows == approx(np.array(expected), abs=5e-6)
    indices = np.column_stack([model.unadjusted, model.kappa])[[0, -1]]
    assert indices == approx(
        np.array([[7.2691, 7.1080, -0.1557], [-9.8995, -9.5525, -0.4526]]), abs=5e-5
    )


@pytest.mark.parametrize(
    ("case", "eigenvalues", "statistics", "with_a_lag"),
    [
        (2, [0.43551, 0.31355], [28.59, 18.81], [0.56411, 0.29559]),
        (3, [0.32660, 0.04379], [19.77, 2.24], [0.40203, 0.06365]),
        (4, [0.34455, 0.17980], [21.12, 9.91], [0.41934, 0.18586]),
    ],
)
def test_the_published_johansen_values(england, case, eigenvalues, statistics, with_a_lag):
    plain, lagged = (Johansen(england.model.kappa, "ab", lags, case) for lags in (1, 2))
    assert plain.eigenvalues == approx(eigenvalues, abs=5e-6)
    assert list(plain.rank_table.frame().maximum_eigenvalue[:2]) == approx(statistics, abs=0.005)
    assert lagged.eigenvalues == approx(with_a_lag, abs=5e-6)


def test_the_implausible_projections_are_warned_of(england):
    notes = [f"{method} {note.text}" for method, note in england.notes]
    assert any(note.startswith("Case I:") and "quadratic" in note for note in notes)
    assert any(note.startswith("Case II:") and "unstable" in note for note in notes)
    assert not any(note.startswith("Random walk") and "serially" not in note for note in notes)


def test_constraints_alignment_and_limits(tmp_path):
    result = project(tmp_path, "methods: drift\ncomponents: 1\nhorizon: 5\nlimits: index_only")
    experience, model = result.populations[0].experience, result.populations[0].model
    assert (model.beta.sum(), model.unadjusted.sum()) == approx((1, 0), abs=1e-9)
    assert (experience.exposures * np.exp(model.fitted)).sum(axis=0) == approx(
        experience.deaths.sum(axis=0)
    )
    steps, last = np.diff(model.kappa[:, 0]), result.rates.query("year == 2025")
    factors = np.exp(5 * steps.mean() * model.beta[:, 0])
    assert last.reduction_factor.to_numpy() == approx(factors)
    assert last.rate.to_numpy() == approx(
        factors * experience.deaths[:, -1] / experience.exposures[:, -1]
    )
    reach = 1.959964 * np.sqrt(5) * steps.std(ddof=1) * np.abs(model.beta[:, 0])
    assert np.log(last.upper_95 / last.rate).to_numpy() == approx(reach)
    at_limit = life_expectancy(np.log(last.upper_95.to_numpy()), experience.ages)[0]
    assert result.life_expectancy.query("year == 2025").lower_95.iloc[0] == approx(
        at_limit, abs=0.02
    )


def test_life_expectancy_is_the_area_under_the_survival_curve():
    rates = np.array([0.02, 0.001, 0.15])
    survival = lambda age: np.exp(-rates @ np.clip(age - np.array([0, 1, 60]), 0, [1, 59, 1e9]))  # noqa: E731
    assert life_expectancy(np.log(rates), [0, 1, 60])[0] == approx(
        integrate.quad(survival, 0, 400, points=[1, 60])[0]
    )


def test_zero_deaths_count_as_half_in_the_logarithm(tmp_path):
    small = MEN.assign(
        deaths=np.random.default_rng(0).poisson(MEN.deaths / 100), exposure=MEN.exposure / 100
    )
    result = project(tmp_path, data=small)
    assert f"{(small.deaths == 0).sum()} cells had no deaths, counted as 0.5" in result.summary()
    expected = np.log(small.deaths.clip(0.5) / small.exposure).groupby(small.age).mean()
    assert result.populations[0].model.alpha == approx(expected.to_numpy())
    assert (result.rates.lower_95 > 0).all() and np.isfinite(result.rates.upper_95).all()


def test_missing_cells_and_impossible_zeros_are_interpolated(tmp_path):
    data = MEN.copy()
    data.loc[(data.age == 60) & (data.year == 2020), "deaths"] = 0
    data.loc[(data.age == 40) & (data.year == 1990), "deaths"] = np.nan
    result = project(tmp_path, data=data[(data.age != 50) | (data.year != 2000)])
    assert "age 40-44 in 1990, age 50-54 in 2000 and age 60-64 in 2020" in result.summary()
    assert result.rates.rate.to_numpy() == approx(project(tmp_path).rates.rate.to_numpy(), rel=0.03)


def test_ages_and_years_may_be_saved_with_a_decimal_point(tmp_path):
    expected = project(tmp_path).rates
    assert project(tmp_path, data=MEN.astype(float)).rates.equals(expected)


def test_hmd_files_and_blocks_in_excel_give_the_same_as_a_long_table(tmp_path):
    expected, blocks = project(tmp_path).rates.rate.to_numpy(), {}
    labels = {0: "0", 1: "1-4", 85: "85+"} | {age: f"{age}-{age + 4}" for age in range(5, 85, 5)}
    for column in ("deaths", "exposure"):
        lines = [
            f"  {r.year}  {labels[r.age]:>6}  .  {getattr(r, column):.2f}  ."
            for r in MEN.itertuples()
        ]
        (tmp_path / f"{column}.txt").write_text(
            "Land, Last modified: 1 Jan 2021\n\n Year Age Female Male Total\n" + "\n".join(lines)
        )
        block = MEN.pivot(index="age", columns="year", values=column)
        blocks[column] = [["Age", *block], *([labels[age], *row] for age, row in block.iterrows())]
    write_book(tmp_path / "b.xlsx", **blocks)
    for source in (
        "{deaths: deaths.txt, exposures: exposure.txt, population: male}",
        "{deaths: {path: b.xlsx, sheet: deaths}, exposures: {path: b.xlsx, sheet: exposure}}",
    ):
        assert project(
            tmp_path, f"methods: drift\ninput: {source}"
        ).rates.rate.to_numpy() == approx(expected)


def test_ages_are_grouped_and_cut(tmp_path):
    experience = (
        project(tmp_path, "methods: drift\nages: [20, 40, 65]\nmax_age: 80\nstart: 1981")
        .populations[0]
        .experience
    )
    assert (experience.age_labels, experience.years[0]) == (["20-39", "40-64", "65+"], 1981)
    assert experience.deaths[2, 0] == MEN.query("65 <= age <= 80 and year == 1981").deaths.sum()


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ("ages: [0, 3]", MEN, "no group of 'men' starts at 3"),
        ("methods: case_4", MEN, "Did you mean"),
        ("", pd.concat([MEN, MEN[:1]]), "row 952 repeats age 0 in 1971"),
        ("", MEN.assign(deaths=-MEN.deaths), "row 2.*not a count"),
        ("", MEN.drop(columns="exposure"), "needs the columns"),
    ],
)
def test_mistakes(tmp_path, settings, data, message):
    with pytest.raises(autofc.AutofcError, match=message):
        project(tmp_path, settings, data)


def test_one_short_population_does_not_stop_the_others(folder):
    project(
        folder, data=pd.concat([SIMULATED, SIMULATED.query("year > 2012").assign(population="New")])
    )
    outcome = command("mortality", "m.yaml")
    assert outcome.status == 1 and "It has 8 years" in outcome.text
    assert set(pd.read_csv("outputs/m/2020/mortality.csv").population) == {"Simulated men"}


def test_the_example_writes_the_whole_workbook(folder):
    assert command("mortality", ROOT / "configs" / "mortality.yaml").status == 0
    path = folder / "outputs" / "simulated-mortality" / "2020" / "mortality.xlsx"
    book = openpyxl.load_workbook(path)
    assert {
        "Summary",
        "Rates",
        "Reduction factors",
        "Life expectancy",
        "Simulated women residuals",
    } < set(book.sheetnames)
    assert [len(chart.series) for chart in book["Simulated men charts"]._charts] == [5, 6, 6]
    for title in (
        "Holdout of 2011-2020",
        "Unit-root tests",
        "Order of the VAR",
        "Cointegration rank, case 4",
    ):
        assert title in sheet_text(path, "Simulated men tests")
