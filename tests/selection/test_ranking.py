import numpy as np
import pytest
from pytest import approx
from scipy import signal, stats

from autofc.models.arima.grid import ArimaGrid
from autofc.models.arima.pool import search_grid
from autofc.models.history import History
from autofc.models.transforms import AUTO
from autofc.selection.candidates import Candidates
from autofc.selection.options import Options, Outlook
from autofc.selection.search import search

from support import one, pinned, seasonal_values

NO_TERMS = dict.fromkeys("pqPQ", (0, 0))


def test_scores_are_densities_of_the_same_untransformed_observations():
    values = seasonal_values()
    pool = search_grid(History(values, 4), AUTO, ArimaGrid(d=(0, 1), **NO_TERMS))
    candidates = Candidates([pool], "aic")
    scores = {candidates.fit(i).label: candidates.scores[i] for i in range(len(candidates))}

    changes = (values[4:] - values[:-4])[1:]
    density = stats.norm(0, np.sqrt(np.mean(changes**2))).logpdf(changes)
    assert scores["ARIMA(0,0,0)(0,1,0)[4]"] == approx(2 - 2 * density.sum())
    spread = np.sqrt(np.mean(np.diff(np.log(values))[4:] ** 2))
    density = stats.lognorm(spread, scale=values[4:-1]).logpdf(values[5:])
    assert scores["ARIMA(0,1,0) on log"] == approx(2 - 2 * density.sum())


def test_criteria_follow_their_definitions():
    model = one(seasonal_values(), arima=pinned((1, 1, 0), (0, 1, 1)), transform="none").ranked[0]
    deviance, count, size = -2 * model.figure("log_likelihood"), 35, 3
    assert model.figure("aic") == approx(deviance + 2 * size, rel=1e-12)
    assert model.figure("textbook_aic") == approx(deviance + 2 * size, rel=1e-12)
    assert model.figure("aicc") == approx(deviance + 6 + 2 * size * 4 / (count - size - 1))
    assert model.figure("bic") == approx(deviance + size * np.log(count))
    assert model.figure("hqic") == approx(deviance + 2 * size * np.log(np.log(count)))


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic", "hqic"])
def test_the_form_comes_first_then_those_that_pass_and_then_the_lowest_score(criterion):
    options = Options(criterion=criterion)
    ranking = search(History(seasonal_values(60), 4), options, Outlook(8)).ranking
    candidates, order = ranking.candidates, ranking.order
    is_other = candidates.forms[order] != candidates.forms[ranking.first]
    keys = list(zip(is_other, candidates.failing[order], candidates.scores[order], strict=True))
    assert keys == sorted(keys)
    assert len({key[:2] for key in keys}) == 4
    assert {ranking.candidates.family(index) for index in ranking.shown} == {"arima", "stepwise"}


@pytest.mark.parametrize("shown", [1, 5, 2000])
@pytest.mark.parametrize("significance", [0.0, 0.05, 1.0])
def test_the_leaders_and_each_familys_best_are_shown_with_their_forecasts(shown, significance):
    history, options = (
        History(seasonal_values(40), 4),
        Options(shown=shown, significance=significance),
    )
    ranking = search(history, options, Outlook(3)).ranking
    families = [ranking.candidates.family(index) for index in ranking.order]
    places = {*range(min(shown, len(families))), *map(families.index, families)}
    assert ranking.shown.tolist() == ranking.order[sorted(places)].tolist()
    for index in [*ranking.shown[:6], ranking.shown[-1]]:
        alone = ranking.candidates.fit(index).model.forecast(history, 3)
        levels = np.array([0.1, 0.5])
        assert ranking.forecast(index).quantiles(levels) == approx(alone.quantiles(levels))


def test_a_better_score_does_not_save_a_model_that_fails_ljung_box():
    values = signal.lfilter([1], [1, -0.25], np.random.default_rng(2).normal(size=200))
    settings = {"arima": pinned((0, 0, 0)) | {"p": [0, 1]}, "models": "arima", "criterion": "bic"}
    by_score = one(values, significance=0, **settings).ranked
    p_values = [model.figure("ljung_box_p") for model in by_score]
    assert p_values[0] < p_values[1]
    ranked = one(values, significance=np.mean(p_values), **settings).ranked
    assert [model.label for model in ranked] == [model.label for model in by_score[::-1]]
    assert ranked[1].reason == "Fails Ljung-Box."


def test_the_series_is_flagged_when_none_passes():
    result = one(seasonal_values(), arima=pinned((0, 1, 0)))
    assert result.status == "warning"
    assert "No model passes the Ljung-Box test" in result.remarks


def test_the_log_is_taken_only_where_it_changes_the_forecast():
    growth = np.random.default_rng(0).normal(0.06, 0.05, 80)
    assert one(np.exp(growth.cumsum())).ranked[0].transform == "log"
    assert one(seasonal_values()).ranked[0].transform == "none"


def test_a_forecast_that_explodes_is_rejected_and_listed():
    values = np.exp(np.random.default_rng(0).normal(0, 1.5, 30).cumsum())
    result = one(values, arima=pinned((0, 2, 0)), transform="log")
    assert [rejection.model for rejection in result.rejected] == ["ARIMA(0,2,0) on log"]
    assert "explode" in result.rejected[0].reason
    assert result.model.startswith("Simple") and result.status == "warning"


def test_limits_at_any_level_are_normal_quantiles():
    values = seasonal_values()
    forecast = one(
        values, arima=pinned((0, 1, 0), trend="none"), transform="none", levels=[99.5, 50]
    ).forecast
    errors = np.sqrt(np.mean(np.diff(values) ** 2) * np.arange(1, 9))
    assert forecast.levels == (50, 99.5)
    assert forecast.upper == approx(values[-1] + np.outer(stats.norm.ppf([0.75, 0.9975]), errors))
    assert forecast.lower == approx(2 * values[-1] - forecast.upper)
