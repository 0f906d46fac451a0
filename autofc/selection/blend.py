"""Average over the candidates instead of trusting one."""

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
from autofc.selection.ranking import HANDICAP, screen

# Akaike's weights have a temperature of 1, and crown one lucky model. From 4 to 12 all do well.
TEMPERATURE = 10.0
MOST_MEMBERS = 56


class Blend(NamedTuple):
    """An ensemble, its forecast, and what its members are."""

    ensemble: Ensemble
    distribution: Combination
    candidates: Ints  # the ranked candidates in it, heaviest first
    others: tuple[BlendMember, ...]  # the members of the families that are not ranked


class _Part(NamedTuple):
    model: FittedModel
    distribution: Distribution
    weight: float


def blend(candidates: Candidates, options: Options, outlook: Outlook) -> Blend | None:
    """The blend of the candidates and the unranked families; None if all candidates fail."""
    while candidates.alive.any():
        eligible, earned = _weigh(candidates, options)
        places, weights = thin(earned)
        # Heaviest first; among those that stand for equal shares, the one that earned most.
        order = np.lexsort((-earned[places], -weights))
        members = eligible[places[order]]
        if parts := _pool_parts(candidates, members, weights[order], outlook):
            history = candidates.history
            effects = _effects(candidates, members, earned[places[order]])
            families = unranked_families(history, options)
            return _with_unranked(parts, members, history, effects, families, outlook)
    return None


def _effects(candidates: Candidates, members: Ints, earned: Floats) -> Effects | None:
    """The regression of the best member. A driver acts in proportion only on strong evidence."""
    if not candidates.history.regressors:
        return None
    merits = earned * np.exp(-HANDICAP * candidates.transformed[members] / (2 * TEMPERATURE))
    return candidates.fit(members[merits.argmax()]).effects


def unranked_families(history: History, options: Options) -> list[type[BlendMember]]:
    """Those that the options list and that can take this history."""
    return [
        family
        for name, family in BLENDED.items()
        if name in options.families and family.takes(history)
    ]


def blend_unranked(history: History, families: list[type[BlendMember]], outlook: Outlook) -> Blend:
    """A blend of these families alone."""
    return _with_unranked([], np.empty(0, dtype=np.int64), history, None, families, outlook)


def _pool_parts(
    candidates: Candidates, members: Ints, weights: Floats, outlook: Outlook
) -> list[_Part]:
    """A part for each pool that has members; none if the screening rejects any member."""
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
    """Unranked families have no regression of their own, so they take the best member's."""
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


def _weigh(candidates: Candidates, options: Options) -> tuple[Ints, Floats]:
    """Eligible candidates, sorted by transformation and differencing, with their weights."""
    eligible = candidates.alive
    if not options.grid.insists_on_second_differences and (eligible & (candidates.d < 2)).any():
        eligible = eligible & (candidates.d < 2)  # they carry a passing slope on for ever
    indices = np.flatnonzero(eligible)
    scores = candidates.recent_scores(indices)
    kinds = (candidates.trends, candidates.d, candidates.D, candidates.powers)
    order = np.lexsort([kind[indices] for kind in kinds])
    weights = np.exp((scores.min() - scores[order]) / (2 * TEMPERATURE))
    return indices[order], weights / weights.sum()


def thin(weights: Floats, most: int = MOST_MEMBERS) -> tuple[Ints, Floats]:
    """Places and weights of a few members that stand for all, to be quick to run and to store.

    Heavy members keep their weights. The light ones, laid end to end in the order given, are cut
    into equal shares, and each share goes to the member at its middle (Fearnhead and Clifford
    2003). Keeping only the heaviest would lose the variety that makes the blend work.
    """
    if np.count_nonzero(weights) <= most:
        return np.flatnonzero(weights), weights[weights > 0]
    descending = np.sort(weights)[::-1]
    shares = descending[::-1].cumsum()[::-1][:most] / np.arange(most, 0, -1)
    share = shares[np.argmax(descending[:most] <= shares)]
    light = weights <= share
    crossings = np.floor((weights * light).cumsum() / share + 0.5)
    crossings[1:] -= crossings[:-1].copy()
    kept = np.where(light, share * crossings, weights)
    return np.flatnonzero(kept), kept[kept > 0] / kept.sum()
