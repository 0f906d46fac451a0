"""The workings behind a forecast, as shown on the series' sheet in the workbook."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.fitting.fitted import Fitted
from autofc.models.arima.workings import Workings, workings_of
from autofc.models.base import FittedModel
from autofc.models.treatment.treated import Treated, Treatment
from autofc.selection.ensemble import Combination, Ensemble
from autofc.selection.forecast import point_from


class Family(NamedTuple):
    """One model family's weight in the blended forecast, and its own forecast, at each step."""

    title: str
    weights: Floats
    medians: Floats


class Equation(NamedTuple):
    """One model's step-by-step calculation, and how it maps onto the series' periods."""

    label: str
    workings: Workings
    positions: list[int]  # each past and future period's offset from the series' start
    sign: int  # −1 if the model was fitted with the series' sign reversed, otherwise 1
    extras: Floats  # the point forecast less the median; zero unless the mean is reported
    bounds: tuple[float, float]


@dataclass(frozen=True)
class Audit:
    adjusted: Floats  # the history that the models were fitted to, with any sign reversal undone
    fitted: Floats  # the top-ranked model's one-step forecasts of that history
    families: tuple[Family, ...] = ()
    equations: tuple[Equation, ...] = ()

    def turned(self) -> "Audit":
        """The audit as it would be with the series' sign reversed."""
        families = (each._replace(medians=0.0 - each.medians) for each in self.families)
        equations = (
            each._replace(
                sign=-each.sign, extras=-each.extras, bounds=(-each.bounds[1], -each.bounds[0])
            )
            for each in self.equations
        )
        return Audit(0.0 - self.adjusted, 0.0 - self.fitted, tuple(families), tuple(equations))


def history_audit(model: FittedModel, treatment: Treatment) -> Audit:
    """An `Audit` with only the adjusted history and the model's one-step forecasts of it."""
    seen, untreated = treatment.history, _untreated(model)
    return Audit(treatment.by_period(seen.values), treatment.by_period(untreated.one_step(seen)))


def audit_of(fitted: Fitted) -> Audit:
    models = fitted.models
    first = _untreated(models.rank_one)
    audit = history_audit(first, fitted.problem.treatment)
    if models.group:
        return audit
    if isinstance(used := _untreated(models.individual), Ensemble):
        return replace(audit, families=_families(used, fitted))
    labelled = {fitted.explanation.model: first, **fitted.rivals}
    equations = (_equation(label, model, fitted) for label, model in labelled.items())
    return replace(audit, equations=tuple(filter(None, equations)))


def _untreated(model: FittedModel) -> FittedModel:
    return model.model if isinstance(model, Treated) else model


def _families(ensemble: Ensemble, fitted: Fitted) -> tuple[Family, ...]:
    """Each model family's weight and point forecast at each forecast step.

    If several members of the ensemble belong to one family, their weights are summed and their
    forecasts are averaged by weight.
    """
    treatment = fitted.problem.treatment
    leads = fitted.problem.outlook.leads
    blend = fitted.explanation.blend
    whole = ensemble.forecast(treatment.history, treatment.leads(leads))
    assert isinstance(whole, Combination)
    titles = (blend and blend.parts) or [member.label for member in ensemble.members]
    found = defaultdict(list)
    for title, part, weight in zip(titles, whole.parts, whole.lead_weights(), strict=True):
        point = point_from(treatment.restore(part, leads), fitted.point, fitted.bounds)
        found[title].append((_by_lead(weight, treatment, leads), point))
    return tuple(
        Family(title, weights.sum(axis=0), np.average(points, 0, weights + 1e-300))
        for title, pairs in found.items()
        for weights, points in [np.array(pairs).transpose(1, 0, 2)]
    )


def _by_lead(values: Floats, treatment: Treatment, leads: int) -> Floats:
    laid, places = np.zeros(leads), treatment.future(leads)
    laid[places] = values[: len(places)]
    return laid


def _equation(label: str, model: FittedModel, fitted: Fitted) -> Equation | None:
    treatment, leads = fitted.problem.treatment, fitted.problem.outlook.leads
    if not len(places := treatment.future(leads)):
        return None
    if not (workings := workings_of(model, treatment.history, len(places))):
        return None
    sign, unbounded = treatment.shape.sign, (-np.inf, np.inf)
    point = point_from(treatment.forecast(model, leads), fitted.point, unbounded)[places]
    extras = point - sign * workings.medians
    positions = [*treatment.positions.tolist(), *(len(treatment.raw) + places).tolist()]
    extras = extras * (np.abs(extras) > 1e-12 * np.abs(point))
    return Equation(label, workings, positions, sign, extras, fitted.bounds)
