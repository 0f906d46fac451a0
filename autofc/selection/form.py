"""Choose a series' form: its transformation (such as logs) and its orders of differencing.

The form is chosen first, and an information criterion then chooses the ARMA orders within it.

Likelihood measures only one-step errors, so it chooses the form badly for forecasts of a year or
two. The weighted average of all the candidate models forecasts well, but cannot be written as one
equation. So the simplest form is chosen, unless the best model of another form gives a forecast
that is clearly nearer to that average.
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

# The simplest form (transformation and differencing) is rejected only if another's forecast is
# nearer to the average forecast by this many standard errors. With a smaller margin the chosen
# model changes too often; with a larger one, accuracy suffers.
MARGIN = 0.3
# Controls the candidates' weights in the average forecast: a higher value makes them more even. It
# is higher than `weighing.TEMPERATURE`, because more even weights give a steadier average.
TEMPERATURE = 20.0
FEWEST_LEADS = 6
# A transformation is penalised if its best information criterion is over `MAX_SCORE_GAP` points
# worse than the best of all. For the untransformed series the threshold is `MAX_RAW_SCORE_GAP`.
MAX_SCORE_GAP, MAX_RAW_SCORE_GAP = 60.0, 20.0


class Form(NamedTuple):
    """The chosen transformation and orders of differencing, with the reason for the choice."""

    # True for each candidate model that uses this transformation and differencing.
    members: Flags
    reason: str = ""  # empty if the settings left no choice


def settle(candidates: Candidates, options: Options) -> Form:
    """Choose the transformation and differencing. Only candidates that use them are ranked."""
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
    # Skip a model with an AR root near the unit circle, since it needs to be differenced again.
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
    """The index of the best candidate model for each pair of transformation and differencing."""
    order = np.lexsort((candidates.scores, candidates.failing))
    order = order[candidates.alive[order]]
    return order[np.unique(candidates.forms[order], return_index=True)[1]]


def _demerits(candidates: Candidates, leaders: Ints) -> Ints:
    """A penalty for each model in `leaders`. Only those with the lowest penalty can be chosen.

    The faults, worst first, are differencing logs twice, using a transformation that scores far
    worse than the best, and failing the Ljung-Box test.
    """
    # Differencing logs twice would extend a temporary change in the growth rate for ever.
    is_runaway = (candidates.d[leaders] > 1) & (candidates.powers[leaders] == 0)
    scores, powers = candidates.scores[leaders], candidates.powers[leaders]
    behind = np.where(powers[:, None] == powers, scores, np.inf).min(axis=1) - scores.min()
    is_outscored = behind > np.where(powers == 1, MAX_RAW_SCORE_GAP, MAX_SCORE_GAP)
    return 4 * is_runaway + 2 * is_outscored + candidates.failing[leaders]


def _plainest(candidates: Candidates, leaders: Ints) -> int:
    """The index in `leaders` of the model with the simplest differencing and transformation.

    That is the model whose differencing is nearest to what the statistical tests chose. Ties go to
    the model with the mildest transformation.
    """
    d, D = candidates.history.differencing
    misses = np.abs(candidates.d[leaders] - d), np.abs(candidates.D[leaders] - D)
    bends = np.abs(candidates.powers[leaders] - 1)
    return int(np.lexsort((bends, candidates.transformed[leaders], *misses))[0])


def _gaps_from_average(
    candidates: Candidates, leaders: Ints, options: Options
) -> tuple[Floats, Floats]:
    """For each model in `leaders`, its distance from the average forecast and its standard error.

    The average is a weighted one over the candidate models. Distances and standard errors are means
    over the forecast steps. A model whose forecast is unusable has an infinite distance.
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
    """The candidates' median forecasts, their mean standard errors, and which are usable.

    The forecasts always cover two years (or `FEWEST_LEADS` periods, if that is longer), and drivers
    stay at their last values. The user's horizon and assumptions therefore cannot affect the choice
    of transformation and differencing.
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
