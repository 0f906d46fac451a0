"""Blend the candidate models into a weighted average forecast.

ARIMA and stepwise AR models are "ranked": they are weighted by an information criterion. The
"unranked" families, such as Theta and the neural network, each set their own share of the blend.
"""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.base import BlendMember, FittedModel
from autofc.models.distribution import Distribution
from autofc.models.effects import Effects, WithEffects
from autofc.models.history import History
from autofc.selection.candidates import Candidates
from autofc.selection.ensemble import Combination, Ensemble
from autofc.selection.families import BLENDED
from autofc.selection.options import Options, Outlook
from autofc.selection.screening import screen
from autofc.selection.weighing import TEMPERATURE, thin, weigh

# The drivers' coefficients are taken from a model of the transformed (such as logged) series only
# if its information criterion beats that of the untransformed models by this many points.
PROPORTIONAL_EVIDENCE = 20.0


class Blend(NamedTuple):
    """A weighted average of models, its forecast distribution, and the models that are in it."""

    ensemble: Ensemble
    distribution: Combination
    candidates: Ints  # the indices of its ARIMA and stepwise AR models, largest weight first
    others: tuple[BlendMember, ...]  # its other models, such as Theta and the neural network


class _Part(NamedTuple):
    model: FittedModel
    distribution: Distribution
    weight: float


def blend(candidates: Candidates, options: Options, outlook: Outlook) -> Blend | None:
    """Blend the candidates with the other model families, such as Theta and the neural network.

    Returns None if every candidate is rejected.
    """
    while candidates.alive.any():
        eligible, earned = weigh(candidates, options)
        places, weights = thin(earned)
        # Sort by weight, largest first. `thin` gives many small models the same weight, so break
        # ties by the original weights.
        order = np.lexsort((-earned[places], -weights))
        members = eligible[places[order]]
        if parts := _pool_parts(candidates, members, weights[order], outlook):
            history = candidates.history
            effects = _effects(candidates, members, earned[places[order]])
            families = unranked_families(history, options)
            return _with_unranked(parts, members, history, effects, families, outlook)
    return None


def _effects(candidates: Candidates, members: Ints, earned: Floats) -> Effects | None:
    """The regressors' effects in the model with the most weight; None without regressors.

    A model of a transformed series is first penalised by `PROPORTIONAL_EVIDENCE`.
    """
    if not candidates.history.regressors:
        return None
    merits = earned * np.exp(
        -PROPORTIONAL_EVIDENCE * candidates.transformed[members] / (2 * TEMPERATURE)
    )
    return candidates.fit(members[merits.argmax()]).effects


def unranked_families(history: History, options: Options) -> list[type[BlendMember]]:
    """The families in `BLENDED`, such as Theta, that `options` allows and that suit `history`."""
    return [
        family
        for name, family in BLENDED.items()
        if name in options.families and family.takes(history)
    ]


def blend_unranked(history: History, families: list[type[BlendMember]], outlook: Outlook) -> Blend:
    """Blend only `families`, such as Theta, with no ARIMA or stepwise AR candidates."""
    effects = Effects(history.fixed_on, history.fixed) if history.fixed else None
    return _with_unranked([], np.empty(0, dtype=np.int64), history, effects, families, outlook)


def _pool_parts(
    candidates: Candidates, members: Ints, weights: Floats, outlook: Outlook
) -> list[_Part]:
    """Each model family's contribution to the blend, or none if a chosen model is rejected."""
    if (forecasts := screen(candidates, members, outlook)) is None:
        return []
    parts = []
    for (pool, start, rows), forecast in zip(candidates.by_pool(members), forecasts, strict=True):
        pooled = weights[(members >= start) & (members < start + len(pool))]
        shares = pooled / pooled.sum()
        parts.append(_Part(pool.model(rows, shares), forecast.weighted(shares), pooled.sum()))
    return parts


def _with_unranked(
    parts: list[_Part],
    members: Ints,
    history: History,
    effects: Effects | None,
    families: list[type[BlendMember]],
    outlook: Outlook,
) -> Blend:
    """Fit each of `families`, such as Theta, and blend it with the models already in `parts`.

    These families cannot fit regressors. So the regressors' `effects` are removed from the history
    before fitting, and added back to the forecast.
    """
    plain, others = effects.removed_from(history) if effects else history, []
    for family in families:
        others.append(family.fit(plain))
        model = WithEffects(others[-1], effects) if effects else others[-1]
        share = others[-1].share(plain) if parts else 1.0
        parts = [part._replace(weight=(1 - share) * part.weight) for part in parts]
        parts.append(_Part(model, model.forecast(history, outlook.leads), share))
    models, distributions, shares = zip(*parts, strict=True)
    weights = np.array(shares)
    return Blend(
        Ensemble(models, weights), Combination(distributions, weights), members, (*others,)
    )
