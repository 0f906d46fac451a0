"""The small numeric routines that stand in for SciPy's, against SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from autofc.stats.nonnegative import nonnegative_least_squares
from autofc.stats.normal import normal_chances, normal_scores
from autofc.stats.tails import (
    chi_squared_tail,
    critical_value,
    t_quantile,
    t_tails,
    variance_ratio_tails,
)

FREEDOMS = [1, 2, 3, 4, 7, 24, 119, 600]


@pytest.mark.parametrize("freedom", FREEDOMS)
def test_tails_agree_with_scipy(freedom):
    for value in (0.0, 1e-9, 0.3, 1.0, 2.5, 9.0, 40.0, 700.0, np.inf):
        assert chi_squared_tail(freedom, value) == approx(stats.chi2.sf(value, freedom), rel=1e-10)
        assert t_tails(freedom, -value) == approx(2 * stats.t.sf(value, freedom), abs=1e-9)
        below = stats.f.cdf(value, freedom, freedom)
        two_sided = 2 * min(below, 1 - below)
        assert variance_ratio_tails(freedom, value) == approx(two_sided, abs=1e-12)


@pytest.mark.parametrize("freedom", FREEDOMS)
@pytest.mark.parametrize("chance", [0.5, 0.05, 1e-6])
def test_critical_values_agree_with_scipy(freedom, chance):
    chi_squared, student = stats.chi2.isf(chance, freedom), stats.t.isf(chance / 2, freedom)
    assert critical_value(chi_squared_tail, freedom, chance) == approx(chi_squared, rel=1e-8)
    assert critical_value(t_tails, freedom, chance) == approx(student, rel=1e-8)


@pytest.mark.parametrize("tail", [chi_squared_tail, t_tails, variance_ratio_tails])
def test_no_freedom_or_no_statistic_gives_no_p_value(tail):
    assert np.isnan([tail(0, 2.0), tail(1, np.nan), tail(4, np.nan)]).all()


def test_the_normal_agrees_with_scipy():
    chances = np.array([[0.0, 1e-12, 0.025], [0.5, 0.9, 1.0]])
    assert normal_scores(chances) == approx(stats.norm.ppf(chances), rel=1e-13)
    scores = [-np.inf, -6.0, -0.5, 0.0, 1.96, np.inf]
    assert normal_chances(scores) == approx(stats.norm.cdf(scores), rel=1e-13)


@pytest.mark.parametrize("seed", range(30))
def test_nonnegative_least_squares_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    periods, lines = rng.integers(8, 40, 2)
    design = rng.lognormal(rng.normal(4, 2, lines), 0.5, (periods, lines))
    target = design @ (rng.random(lines) < 0.2) + rng.normal(0, 5, periods) * (seed % 2)
    ours, theirs = nonnegative_least_squares(design, target), optimize.nnls(design, target)[0]
    assert ours.min() >= 0
    assert design @ ours == approx(design @ theirs, rel=1e-6, abs=1e-6)
    assert lines > periods or ours == approx(theirs, abs=1e-6)


@pytest.mark.parametrize("freedom", [2.0, 2.18, 3.5, 6.857, 8.0, 30.0])
def test_quantiles_of_t_for_any_degrees_of_freedom(freedom):
    chances = [1e-9, 1e-4, 0.025, 0.1, 0.45, 0.5, 0.6, 0.9, 0.975, 0.99995]
    found = [t_quantile(freedom, chance) for chance in chances]
    assert found == approx(stats.t.ppf(chances, freedom), rel=1e-10, abs=1e-14)
    assert [t_quantile(freedom, 0.0), t_quantile(freedom, 1.0)] == [-np.inf, np.inf]
