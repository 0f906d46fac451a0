import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from statsmodels.stats.diagnostic import acorr_breusch_godfrey
from statsmodels.tsa.vector_ar.vecm import VECM

from autofc import AutofcError, JointModel
from autofc.models.var.equations import fit_equations
from autofc.models.var.fit import VarSpec, fit_var
from autofc.models.var.johansen import Johansen, critical_values
from autofc.models.var.orders import order_table

NAMES = ("a", "b")
PHI = np.array([[0.5, 0.3], [0.0, 0.7]])
CORRECTING = np.eye(2) + np.outer([-0.3, 0.2], [1, -2])


def simulate(matrix, count, seed=0, constant=(1.0, 0.5)):
    shocks = np.random.default_rng(seed).multivariate_normal(
        [0, 0], [[1, 0.4], [0.4, 0.5]], count + 20
    )
    values = [np.zeros(2)]
    for shock in shocks:
        values.append(constant + matrix @ values[-1] + shock)
    return np.array(values[-count:])


@pytest.mark.parametrize(("trend", "code"), [("none", "n"), ("constant", "c"), ("linear", "ct")])
def test_a_var_agrees_with_statsmodels(trend, code):
    values = simulate(PHI, 80)
    fit, peer = fit_var(values, NAMES, VarSpec(2, trend)), sm.tsa.VAR(values).fit(2, trend=code)
    assert fit.system.lags == approx(peer.coefs) and fit.system.covariance == approx(peer.sigma_u)
    assert fit.equations.standard_errors[:, -4:] == approx(peer.stderr.T[:, -4:])
    assert fit.equations.log_likelihood == approx(peer.llf)
    assert fit.system.forecast(values, 6) == approx(peer.forecast(values, 6))
    assert fit.system.mean_square_errors(6) == approx(peer.mse(6))
    assert fit.system.decomposition(6) == approx(peer.fevd(6).decomp.transpose(1, 0, 2))
    assert fit.largest_root == approx(1 / np.abs(peer.roots).min())
    wald = peer.test_causality(0, 1, kind="wald")
    assert fit.equations.wald(fit.mask({"a": ["b"]})) == approx(
        (wald.test_statistic, 2, wald.pvalue)
    )


def test_a_var_in_differences_forecasts_their_running_sum():
    changes = simulate(PHI, 80)
    levels = changes.cumsum(axis=0)
    system, peer = (
        fit_var(levels, NAMES, VarSpec(1, "constant", 1)).system,
        sm.tsa.VAR(changes[1:]).fit(1),
    )
    assert system.forecast(levels, 5) == approx(
        levels[-1] + peer.forecast(changes, 5).cumsum(axis=0)
    )
    sums = peer.ma_rep(4).cumsum(axis=0)
    assert system.mean_square_errors(5)[-1] == approx(
        sum(psi @ peer.sigma_u @ psi.T for psi in sums)
    )


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_order_selection_and_serial_correlation():
    values = simulate(PHI, 48)
    table, peer = (
        order_table(values, NAMES, VarSpec(3, "linear")).frame(),
        sm.tsa.VAR(values).select_order(3, "ct"),
    )
    for criterion in ("aic", "bic", "hqic"):
        assert np.diff(table[criterion]) == approx(45 * np.diff(peer.ics[criterion]))
    # The paper's table 2, also of 45 periods, adjusts 27.67 to 22.75.
    assert table.adjusted_lr[0] / table.lr[0] == approx(22.75 / 27.67, abs=5e-4)
    equations = fit_var(values, NAMES, VarSpec(1)).equations
    expected = acorr_breusch_godfrey(sm.OLS(equations.targets[:, 0], equations.design).fit(), 2)
    assert equations.serial_correlation(0, 2) == approx((expected[0], 2, expected[1]))


def test_the_papers_two_methods_for_the_restricted_var_agree():
    in_blocks = fit_var(simulate(PHI, 50), NAMES, VarSpec(1, "linear"), {"b": ["a"]}).equations
    iterated = fit_equations(in_blocks.targets, in_blocks.design, in_blocks.terms, in_blocks.free)
    assert in_blocks.coefficients == approx(iterated.coefficients, abs=1e-8)
    plain = np.linalg.lstsq(in_blocks.design, in_blocks.targets[:, 0], rcond=None)[0]
    assert (
        in_blocks.coefficients[1, 2] == 0 and np.abs(in_blocks.coefficients[0] - plain).max() > 1e-3
    )


@pytest.mark.parametrize(
    ("case", "code"), [(1, "n"), (2, "ci"), (3, "co"), (4, "coli"), (5, "colo")]
)
@pytest.mark.parametrize("season", [1, 4])
def test_error_correction_agrees_with_statsmodels_in_all_five_cases(case, code, season):
    values = simulate(CORRECTING, 90)
    johansen = Johansen(values, NAMES, 2, case, season)
    peer = VECM(
        values, k_ar_diff=1, coint_rank=1, deterministic=code, seasons=season * (season > 1)
    ).fit()
    fit = johansen.fit(1)
    assert johansen.relations(1)[:2] == approx(peer.beta, rel=1e-6)
    assert fit.equations.log_likelihood == approx(peer.llf)
    assert fit.system.forecast(values, 6) == approx(peer.predict(6), rel=1e-6)


def test_critical_values_are_near_the_papers():
    found = [
        critical_values(test, case, n)
        for case in (3, 4)
        for test in ("eigenvalue", "trace")
        for n in (2, 1)
    ]
    assert found == approx([14.88, 8.07, 17.86, 8.07, 19.22, 12.39, 25.77, 12.39], rel=0.02)


def test_known_parameters_are_recovered():
    fitted = JointModel(pd.DataFrame(simulate(PHI, 3000), columns=NAMES))
    assert fitted.coefficients.estimate.to_numpy() == approx([1, 0.5, 0.3, 0.5, 0, 0.7], abs=0.08)
    assert fitted.granger(["b"])["p_value"] < 1e-6 < 0.05 < fitted.granger(["a"])["p_value"]
    assert fitted.wald({"b": ["a(-1)"]})["p_value"] == approx(
        fitted.granger(["a"])["p_value"], abs=0.01
    )
    assert fitted.decomposition(3)[["a", "b"]].sum(axis=1).to_numpy() == approx(1)
    assert Johansen(simulate(CORRECTING, 2000), NAMES).relations(1)[:, 0] == approx(
        [1, -2], abs=0.01
    )


@pytest.mark.parametrize(
    ("matrix", "rank", "label"),
    [(np.eye(2), 0, "differences"), (CORRECTING, 1, "rank 1"), (PHI, 2, "levels")],
)
def test_rank_and_model_are_recovered_and_limits_cover(matrix, rank, label):
    ranks, chosen, inside = [], [], []
    for seed in range(150):
        values = simulate(matrix, 154, seed)
        johansen, model = Johansen(values[:150], NAMES), JointModel(values[:150], max_lags=2)
        ranks.append([johansen.rank(test) == rank for test in ("trace", "eigenvalue", "bic")])
        chosen.append(label in repr(model))
        table, actuals = model.forecast(4), values[150:].T.ravel()
        inside.append(
            [table[f"lower_{n}"].le(actuals) & table[f"upper_{n}"].ge(actuals) for n in (80, 95)]
        )
    assert (np.mean(ranks, axis=0) > 0.9).all() and np.mean(chosen) > 0.9
    assert np.mean(inside, axis=(0, 2)) == approx([0.8, 0.95], abs=0.04)


def test_mistakes():
    data = pd.DataFrame(simulate(PHI, 60), columns=NAMES)
    with pytest.raises(AutofcError, match="collinear"):
        JointModel(data.assign(c=data.a + data.b))
    with pytest.raises(AutofcError, match="no term 'trnd'"):
        JointModel(data, model="var", zero={"a": "trnd"})
    with pytest.raises(AutofcError, match="`rank` is not a setting"):
        JointModel(data, model="var", rank=1)


def test_a_joint_forecast_checks_and_orders_its_levels():
    fitted = JointModel(pd.DataFrame(simulate(PHI, 200), columns=NAMES))
    pd.testing.assert_frame_equal(fitted.forecast(2, [95, 80]), fitted.forecast(2))
    for horizon, level in ((0, 95), (4, 100)):
        with pytest.raises(AutofcError, match="levels between 0 and 100"):
            fitted.forecast(horizon, [level])
