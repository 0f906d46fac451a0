"""Limits that cover, the Poisson fit, and years that are set aside."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import autofc
from autofc.models.mortality.lee_carter import life_expectancy

AGES = np.arange(40, 100, 5)


def population(seed, departure=0.0, exposure=2e5, years=50):
    """Lee-Carter with a random-walk index, each age's own random walk, and Poisson deaths."""
    rng = np.random.default_rng(seed)
    index = np.cumsum(rng.normal(-0.02, 0.015, years))
    departures = np.cumsum(rng.normal(0, departure, (len(AGES), years)), axis=1)
    log_rates = (
        -9.5 + 0.09 * AGES[:, None] + np.outer(np.linspace(1.3, 0.7, len(AGES)), index) + departures
    )
    deaths = pd.DataFrame(rng.poisson(exposure * np.exp(log_rates)), AGES, 1970 + np.arange(years))
    return (
        deaths.stack()
        .rename_axis(["age", "year"])
        .rename("deaths")
        .reset_index()
        .assign(exposure=exposure)
    )


def project(folder, data, settings=""):
    data.to_csv(folder / "d.csv", index=False)
    (folder / "m.yaml").write_text(f"input: d.csv\nmethods: drift\nhorizon: 10\n{settings}")
    return autofc.mortality(folder / "m.yaml")


def test_without_noise_the_limits_are_a_random_walks_with_an_estimated_drift(tmp_path):
    result = project(tmp_path, population(1, exposure=1e13), "components: 1")
    model, last = result.populations[0].model, result.rates.query("year == 2029")
    spread = np.diff(model.kappa[:, 0]).std(ddof=1) * np.sqrt(10 + 100 / 49)
    assert np.log(last.upper_95 / last.rate).to_numpy() == approx(
        1.959964 * spread * model.beta[:, 0], rel=1e-3
    )
    at_limit = life_expectancy(np.log(last.upper_95.to_numpy()), list(AGES))[0]
    assert result.life_expectancy.query("year == 2029").lower_95.iloc[0] == approx(
        at_limit, abs=0.08
    )


@pytest.mark.parametrize(("departure", "exposure"), [(0.02, 1e7), (0.0, 5e3)])
def test_departures_and_noise_are_covered_where_the_index_alone_fails(
    tmp_path, departure, exposure
):
    inside = {"full": [], "index_only": []}
    for seed in range(12):
        data = population(seed, departure, exposure)
        actual = data.query("year >= 2010").eval("deaths / exposure").to_numpy()
        for limits, shares in inside.items():
            rates = project(tmp_path, data, f"end: 2009\ncomponents: 1\nlimits: {limits}").rates
            shares.append(np.mean((rates.lower_95 < actual) & (actual < rates.upper_95)))
    assert 0.92 < np.mean(inside["full"]) < 0.995 and np.mean(inside["index_only"]) < 0.85


def test_the_poisson_fit_is_the_maximum_of_the_likelihood(tmp_path):
    """Given one set of factors, the other is a Poisson regression, which statsmodels fits."""
    fitted = project(tmp_path, population(2, 0.01, 3e3), "fit: poisson").populations[0]
    model, deaths, offset = fitted.model, fitted.experience.deaths, np.log(3e3)
    for at in (0, 5):
        by_age = sm.GLM(
            deaths[at],
            sm.add_constant(model.kappa),
            sm.families.Poisson(),
            offset=np.full(50, offset),
        )
        assert by_age.fit().params == approx([model.alpha[at], *model.beta[at]], rel=1e-4, abs=1e-6)
        by_year = sm.GLM(
            deaths[:, at], model.beta, sm.families.Poisson(), offset=offset + model.alpha
        )
        assert by_year.fit().params == approx(model.kappa[at], rel=1e-4, abs=1e-5)
    assert model.beta.sum(axis=0) == approx(1) and model.kappa.sum(axis=0) == approx(0, abs=1e-8)


@pytest.mark.parametrize("fit", ["svd", "poisson"])
@pytest.mark.parametrize("years", [(2018, 2019), (2016, 2017)])
def test_a_pandemic_that_is_set_aside_moves_nothing(tmp_path, fit, years):
    data, settings = population(3), f"fit: {fit}\nset_aside: {list(years)}"
    struck = data.assign(deaths=data.deaths * np.where(data.year.isin(years), 1.3, 1))
    found, calm = project(tmp_path, struck, settings), project(tmp_path, data, f"fit: {fit}")
    assert (
        found.rates.equals(project(tmp_path, data, settings).rates)
        and "Set aside" in found.summary()
    )
    ends = [
        projection.life_expectancy.query("year == 2029").life_expectancy.iloc[0]
        for projection in (found, calm)
    ]
    assert ends[0] == approx(ends[1], abs=0.4) and found.rates.year.max() == 2029
    autofc.write(found, tmp_path / "run")


def test_the_average_is_that_of_the_methods_log_rates(tmp_path):
    population(4).to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "m.yaml").write_text(
        "input: d.csv\nmethods: [drift, arima, case_1, case_2, case_3, average]"
    )
    result = autofc.mortality(tmp_path / "m.yaml")
    logs = np.log(result.rates.pivot(index=["age", "year"], columns="method", values="rate"))
    assert logs.pop("average").to_numpy() == approx(logs.mean(axis=1).to_numpy())
    autofc.write(result, tmp_path / "run")
