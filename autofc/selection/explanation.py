"""What a report says about the models behind one forecast, with the reason for each rank."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.arima.examination import box_cox_tables, diagnostic_tables
from autofc.models.candidates import Coefficient, Fit, Rejection, Step
from autofc.models.history import History
from autofc.selection.blend_report import BlendReport, report_blend
from autofc.selection.ranking import Ranking
from autofc.selection.search import Search
from autofc.stats.criteria import CRITERIA, CRITERION_NAMES, information_criterion
from autofc.stats.residual_tests import constant_variance, normality, portmanteau, portmanteau_lags
from autofc.tabular import Table


class RankedModel(NamedTuple):
    """One candidate model, as the report's ranking shows it.

    `equation` and `coefficients` are filled in only for the best model of each family, such as
    ARIMA or stepwise autoregression.
    """

    rank: int
    family: str
    label: str
    words: str
    transform: str
    reason: str
    passes: bool  # whether the residuals pass the Ljung-Box test
    has_cancelling_factors: bool
    parameters: int
    equation: str
    coefficients: tuple[Coefficient, ...]
    trace: tuple[Step, ...]
    # The values named in FIGURES, held in an `array`, which takes a third of a tuple's memory.
    figures: Sequence[float]

    def figure(self, name: str) -> float:
        return self.figures[FIGURES.index(name)]

    @property
    def terms(self) -> int:
        """The number of fitted terms, which the Ljung-Box test subtracts from its lags.

        If the test's figures are missing, this falls back on the number of parameters less one.
        """
        lost = self.figure("lags") - self.figure("degrees_of_freedom")
        return self.parameters - 1 if np.isnan(lost) else int(lost)


# The statistics reported for each model. The information criteria (`CRITERIA`) can be compared
# between models, but `log_likelihood` and `textbook_aic` cannot.
# `handicap` is always zero, and is kept because stored runs and users' programs expect its column.
FIGURES = (
    *CRITERIA, "handicap", "log_likelihood", "textbook_aic", "sigma", "lags", "ljung_box",
    "ljung_box_p", "box_pierce", "box_pierce_p", "normality_p", "constant_variance_p",
    "degrees_of_freedom",
)  # fmt: skip


def ranked_models(ranking: Ranking) -> tuple[RankedModel, ...]:
    candidates, shown = ranking.candidates, ranking.shown.tolist()
    fits, models = [candidates.fit(index) for index in shown], list[RankedModel]()
    for index, fit, row in zip(shown, fits, _figures(ranking, fits).tolist(), strict=True):
        family = candidates.family(index)
        leads_family = all(model.family != family for model in models)
        models.append(
            RankedModel(
                rank=int((ranking.order == index).argmax()) + 1,
                family=family,
                label=fit.label,
                words=fit.words,
                transform=fit.transform.name,
                reason=_why_behind(ranking, index) if models else _why_first(ranking, row),
                passes=not candidates.failing[index],
                has_cancelling_factors=fit.has_cancelling_factors,
                parameters=int(candidates.parameters[index]),
                equation=fit.equation if leads_family else "",
                coefficients=fit.coefficients if leads_family else (),
                trace=fit.trace,
                figures=array("d", row),
            )
        )
    return tuple(models)


def _figures(ranking: Ranking, fits: list[Fit]) -> Floats:
    candidates, shown = ranking.candidates, ranking.shown
    found, parameters = candidates.innovations.take(shown), candidates.parameters[shown]
    comparable, textbook = candidates.log_likelihoods[shown], found.log_likelihoods
    columns = [
        *(information_criterion(c, comparable, parameters, candidates.count) for c in CRITERIA),
        np.zeros(len(shown)),
        textbook,
        2 * parameters - 2 * textbook,
        np.array([fit.sigma for fit in fits]),
        *_tests(found.errors, candidates.terms[shown], candidates.lags),
    ]
    return np.array(columns).T


def _tests(errors: Floats, terms: Ints, lags: int) -> list[Floats | Ints]:
    """Run the residual tests. Returns an array for each name in `FIGURES` from "lags" onwards."""
    tests = portmanteau(errors, terms, lags)
    return [*tests, normality(errors), constant_variance(errors), tests.lags - terms]


def _why_first(ranking: Ranking, figures: list[float]) -> str:
    candidates, (passing, count) = ranking.candidates, ranking.counts
    name = CRITERION_NAMES[candidates.criterion]
    rivals = "candidates of that form" if ranking.form.reason else "candidates"
    if count == 1:
        reason = f"The only one of the {rivals}" if ranking.form.reason else "The only candidate"
    elif not candidates.significance:
        reason = f"Best {name} of {count} {rivals}, which were not screened by Ljung-Box"
    elif candidates.failing[ranking.first]:
        reason = f"None of {count} {rivals} passes Ljung-Box; this has the best {name}"
    elif np.isnan(figures[FIGURES.index("ljung_box_p")]):
        reason = f"Best {name} of those that do not fail Ljung-Box; it has too few errors to test"
    else:
        reason = f"Best {name} of the {passing} in {count} {rivals} that pass Ljung-Box"
    return f"{ranking.form.reason} {reason}.".lstrip()


def _why_behind(ranking: Ranking, index: int) -> str:
    candidates, first = ranking.candidates, ranking.first
    if not ranking.form.members[index]:
        return "Its transformation or differences are not those that were settled."
    if candidates.failing[index] and not candidates.failing[first]:
        return "Fails Ljung-Box."
    behind = candidates.scores[index] - candidates.scores[first]
    return f"{behind:.1f} behind on {CRITERION_NAMES[candidates.criterion]}."


@dataclass(frozen=True, slots=True)
class Explanation:
    model: str = ""  # the label of the model or blend that made the forecast
    words: str = ""  # that model described in plain words
    ranked: tuple[RankedModel, ...] = ()
    blend: BlendReport | None = None
    rejected: tuple[Rejection, ...] = ()
    details: tuple[Table, ...] = ()


def explain(found: Search, diagnostics: bool) -> Explanation:
    """Describe the outcome of a model search for the report: the ranking and the model used.

    Box-Cox tables are added if the power λ was estimated, and diagnostic tables if `diagnostics`.
    """
    candidates, ranked, tables = found.ranking.candidates, ranked_models(found.ranking), []
    blend = report_blend(found.blend, candidates) if found.blend else None
    if diagnostics and not found.is_exact:
        tables += diagnostic_tables(found.best)
    if any(pool.estimates_power for pool in candidates.pools):
        tables += box_cox_tables(map(candidates.fit, found.ranking.shown))
    if explosive := found.explosive:
        remark = f"{explosive.equation}. It is explosive, so it is not ranked."
        tables.append(Table(Coefficient._fields, explosive.coefficients, explosive.label, remark))
    used = blend or ranked[0]
    return Explanation(used.label, used.words, ranked, blend, (*candidates.rejected,), (*tables,))


def retested(
    explanation: Explanation, residuals: Floats | None, history: History, significance: float
) -> Explanation:
    """Update an earlier run's explanation by rerunning the best model's tests on new residuals.

    The other ranked models were not saved, so they cannot be retested and their results become NaN.
    """
    if residuals is None or not explanation.ranked:
        return explanation
    first, start = explanation.ranked[0], FIGURES.index("lags")
    lags = portmanteau_lags(len(history), history.season)
    found = np.array(_tests(residuals[None], np.array([first.terms]), lags), float).ravel()

    def with_tests(model: RankedModel, tests: Floats) -> RankedModel:
        return model._replace(figures=array("d", [*model.figures[:start], *tests]))

    first = with_tests(first, found)
    first = first._replace(passes=not first.figure("ljung_box_p") < significance)
    rivals = (with_tests(model, found * np.nan) for model in explanation.ranked[1:])
    return replace(explanation, ranked=(first, *rivals))
