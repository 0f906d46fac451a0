"""Choose the form (transformation and differencing) before a criterion chooses the ARMA orders.

One-step likelihood chooses the form badly for forecasts of a year or two. The weighted average of
all the candidates forecasts well, but is not a single equation. So the simplest form is kept unless
another form's best equation forecasts clearly nearer to that average.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.models.base import BOUNDARY
from autofc.models.history import History
from autofc.models.transforms import Transform, differencing_name
from autofc.selection.candidates import Candidates
from autofc.selection.options import Options
from autofc.selection.screening import faults
from autofc.selection.weighing import thin, weigh

# To replace the simplest form, another must be nearer to the average forecast by this many standard
# errors. A smaller margin changes the equation too often; a larger one loses accuracy.
MARGIN = 0.3
# This is higher than the blend's temperature, since more even weights give a steadier average.
TEMPERATURE = 20.0
FEWEST_LEADS = 6
# A transformation is ruled out if its criterion is this many points worse than the best one's. The
# second figure applies to the untransformed series.
MAX_SCORE_GAP, MAX_RAW_SCORE_GAP = 60.0, 20.0


class Form(NamedTuple):
    """A transformation with its differences, and the sentence that says why it was chosen."""

    members: Flags  # which candidates have this form
    reason: str = ""  # empty if the settings left no choice


def settle(candidates: Candidates, options: Options) -> Form:
    """The form within which the candidates are ranked."""
    forms = candidates.forms
    leaders = _leaders(candidates)
    if len(leaders) < 2 or candidates.pools[0].family == "simple":
        return Form(np.ones(len(forms), bool))
    if options.is_pinned(candidates.history.season):
        return _by_criterion(candidates, options.transform_margin)
    gaps, errors = _gaps_from_average(candidates, leaders, options)
    demerits = 8 * np.isinf(gaps) + _demerits(candidates, leaders)
    leaders, gaps, errors = (each[demerits == demerits.min()] for each in (leaders, gaps, errors))
    plain = _plainest(candidates, leaders)
    nearer = (at for at in gaps.argsort() if gaps[at] + MARGIN * errors[plain] < gaps[plain])
    # An AR root near the unit circle shows that a form needs another difference.
    sound = (at for at in nearer if candidates.fit(leaders[at]).model.largest_roots[0] < BOUNDARY)
    chosen = next(sound, plain)
    reason = _reason(candidates, int(leaders[chosen]), chosen == plain)
    return Form(forms == forms[leaders[chosen]], reason)


def _by_criterion(candidates: Candidates, margin: float) -> Form:
    """Choose the transformation by the information criterion. Used when the orders are fixed."""
    while candidates.refine(np.flatnonzero(candidates.alive)):
        pass
    scores = candidates.scores + margin * candidates.transformed
    best = np.lexsort((scores, candidates.failing, ~candidates.alive))[0]
    reason = f"The orders are pinned, so the criterion chose the scale, {_scale(candidates, best)}"
    reason += f": a transformation must gain {margin:g} points." if margin else "."
    return Form(candidates.forms == candidates.forms[best], reason)


def _leaders(candidates: Candidates) -> Ints:
    """The best candidate of each form."""
    order = np.lexsort((candidates.scores, candidates.failing))
    order = order[candidates.alive[order]]
    return order[np.unique(candidates.forms[order], return_index=True)[1]]


def _demerits(candidates: Candidates, leaders: Ints) -> Ints:
    """A penalty for each form's faults. Only the forms with the lowest penalty can be chosen."""
    # Differencing logs twice would extend a temporary change in the growth rate for ever.
    is_runaway = (candidates.d[leaders] > 1) & (candidates.powers[leaders] == 0)
    scores, powers = candidates.scores[leaders], candidates.powers[leaders]
    behind = np.where(powers[:, None] == powers, scores, np.inf).min(axis=1) - scores.min()
    is_outscored = behind > np.where(powers == 1, MAX_RAW_SCORE_GAP, MAX_SCORE_GAP)
    return 4 * is_runaway + 2 * is_outscored + candidates.failing[leaders]


def _plainest(candidates: Candidates, leaders: Ints) -> int:
    """The index in `leaders` of the simplest form.

    That is the form nearest to the differencing that the tests chose, then the least transformed.
    """
    d, D = candidates.history.differencing
    misses = np.abs(candidates.d[leaders] - d), np.abs(candidates.D[leaders] - D)
    bends = np.abs(candidates.powers[leaders] - 1)
    return int(np.lexsort((bends, candidates.transformed[leaders], *misses))[0])


def _gaps_from_average(
    candidates: Candidates, leaders: Ints, options: Options
) -> tuple[Floats, Floats]:
    """Each leader's mean distance from the average forecast, and its forecast's standard error.

    A leader is the best candidate of a form. If its forecast is unusable, its distance is infinite.
    """
    eligible, earned = weigh(candidates, options, TEMPERATURE)
    places, shares = thin(earned)
    weights = np.zeros(len(candidates))
    weights[eligible[places]] = shares
    indices = np.union1d(leaders, eligible[places])
    medians, errors, is_usable = _forecasts(candidates, indices)
    weights = weights[indices][is_usable] + 1e-300
    average = weights @ medians[is_usable] / (weights.sum() or 1.0)
    gaps = np.where(is_usable, np.abs(medians - average).mean(axis=1), np.inf)
    at = indices.searchsorted(leaders)
    return gaps[at], errors[at]


def _forecasts(candidates: Candidates, indices: Ints) -> tuple[Floats, Floats, Flags]:
    """The candidates' medians for two years, their mean standard errors, and which are usable.

    The number of leads is fixed and drivers stay at their last values, so that the user's horizon
    and assumptions cannot affect the choice of form.
    """
    leads = max(2 * candidates.history.season, FEWEST_LEADS)
    history = _with_drivers_held(candidates.history, leads)
    found = [pool.forecast(rows, leads, history) for pool, _, rows in candidates.by_pool(indices)]
    medians = np.concatenate([forecast.member_medians() for forecast in found])
    tops = np.concatenate([forecast.member_quantiles(1.0) for forecast in found])
    is_usable = ~np.logical_or(*faults(history, medians, tops, leads))
    medians, tops = (np.where(is_usable[:, None], each, 0.0) for each in (medians, tops))
    return medians, (tops - medians).mean(axis=1), is_usable


def _with_drivers_held(history: History, leads: int) -> History:
    known, columns = len(history), history.regressors
    held = {name: np.pad(values[:known], (0, leads), "edge") for name, values in columns.items()}
    return replace(history, regressors=held) if held else history


def _reason(candidates: Candidates, leader: int, is_plain: bool) -> str:
    differencing = int(candidates.d[leader]), int(candidates.D[leader])
    name = f"{differencing_name(*differencing)} of {_scale(candidates, leader)}"
    average = "the weighted average forecast of all the candidates"
    if not is_plain:
        why = f"its best equation is clearly nearer than the plain form's to {average}"
        return f"The form, {name}, was settled first: {why}."
    why = "it is the plainest that the settings and the fit allow"
    if differencing == candidates.history.differencing and not candidates.transformed[leader]:
        why = _TESTS_FOUND[differencing]
    return f"The form, {name}, was settled first: {why}, and no other is much nearer to {average}."


def _scale(candidates: Candidates, index: int) -> str:
    is_estimated, power = candidates.estimates_power[index], float(candidates.powers[index])
    return "y under Box-Cox" if is_estimated else Transform(power).formula


_TESTS_FOUND = {
    (0, 1): "the season is strong",
    (1, 0): "the level moves with no strong season",
    (0, 0): "the level is plainly steady",
}
