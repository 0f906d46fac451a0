"""Report how weight is divided among the models of a blend (a weighted mix of forecasts)."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.models.base import BlendMember
from autofc.models.transforms import Transform, differencing_name
from autofc.selection.blend import Blend
from autofc.selection.candidates import Candidates
from autofc.selection.families import RANKED

MEMBERS_SHOWN = 5
Shares = tuple[tuple[str, float], ...]  # names with their weights, heaviest first
_DIFFERENCING = {(0, 0): "none", (1, 0): "first", (0, 1): "seasonal", (1, 1): "both"}


class Member(NamedTuple):
    """One model of a blend."""

    label: str
    weight: float
    first: float  # the model's forecast of the next period
    last: float  # the model's forecast of the last period of the horizon
    place: int  # the model's index in the ensemble

    @staticmethod
    def of(label: str, place: int, weights: Floats, medians: Floats) -> "Member":
        first, last = medians[place, [0, -1]].tolist()
        return Member(label, float(weights[place]), first, last, place)


@dataclass(frozen=True, slots=True)
class BlendReport:
    """A blend's weights by family, transformation and differencing, and its heaviest members."""

    label: str
    words: str
    families: Shares
    transforms: Shares
    differencing: Shares
    heaviest: tuple[Member, ...]
    # By title, a description of each model that gets a set share of the weight, such as Theta,
    # instead of being ranked by likelihood.
    descriptions: dict[str, str]
    # The name of the model family, such as "ARIMA", of each entry in `Ensemble.members`.
    parts: tuple[str, ...] = ()

    @property
    def theta(self) -> str:
        """A description of the Theta method's fit; empty if that method is not in the blend."""
        return self.descriptions.get("Theta", "")

    def updated(self, weights: Floats, medians: Floats) -> "BlendReport":
        """A copy of the report with new weights and forecasts for its highest-weighted models.

        It is for when the same models are applied to a history that has gained new actuals.
        """
        heaviest = (
            Member.of(member.label, member.place, weights, medians) for member in self.heaviest
        )
        return replace(self, heaviest=tuple(heaviest))


def report_blend(blend: Blend, candidates: Candidates) -> BlendReport:
    members, count = blend.candidates, len(blend.candidates)
    # Find each member's position in the ensemble. `members` is sorted by weight, but the ensemble
    # groups its models by the `Pool` (one family's set of candidates) that they came from.
    by_pool = np.argsort(np.argsort(candidates.owners[members], kind="stable"))
    in_ensemble = blend.ensemble.member_weights
    places = np.append(by_pool, np.arange(count, len(in_ensemble)))
    weights, medians = in_ensemble[places], blend.distribution.member_medians()
    heaviest = []
    for at in np.argsort(-weights.round(12), kind="stable")[:MEMBERS_SHOWN].tolist():
        model = candidates.fit(members[at]) if at < count else blend.others[at - count]
        heaviest.append(Member.of(model.label, int(places[at]), in_ensemble, medians))
    families, transforms, differencing = (
        _shares(names, weights.tolist()) for names in _names(blend, candidates)
    )
    title = "Blend" if count or len(weights) > 1 else blend.others[0].title
    mix = ", ".join(f"{name} {share:.0%}" for name, share in families if share >= 0.005)
    return BlendReport(
        label=f"{blend.ensemble.label} ({mix})" if title == "Blend" else title,
        words=f"{title}: {_behaviour(blend, candidates, weights[:count])}",
        families=families,
        transforms=transforms,
        differencing=differencing,
        heaviest=tuple(heaviest),
        descriptions={m.title: _description(m, blend, candidates) for m in blend.others},
        parts=(
            *(RANKED[pool.family].title for pool, *_ in candidates.by_pool(members)),
            *(member.title for member in blend.others),
        ),
    )


def _description(member: BlendMember, blend: Blend, candidates: Candidates) -> str:
    """Describe a model that gets a set share of the blend, such as Theta, and explain that share.

    No explanation is given if no other model was in the blend before it.
    """
    is_first = not len(blend.candidates) and member is blend.others[0]
    why = "" if is_first else member.share_reason(candidates.history)
    later = f", before {blend.others[-1].title} takes its own" * (member is not blend.others[-1])
    return member.description + f"; {why}{later}" * bool(why)


def _names(blend: Blend, candidates: Candidates) -> tuple[list[str], list[str], list[str]]:
    """Three lists of names: the family, transformation and differencing of each blended model."""
    members, others = blend.candidates, blend.others
    pools = [candidates.pools[owner] for owner in candidates.owners[members].tolist()]
    powers = candidates.powers[members].tolist()
    names = {power: Transform(power).name.partition("(")[0] for power in set(powers)}
    pairs = zip(candidates.d[members].tolist(), candidates.D[members].tolist(), strict=True)
    return (
        [RANKED[pool.family].title for pool in pools] + [other.title for other in others],
        [names[power] for power in powers] + [other.transform_name for other in others],
        [_DIFFERENCING.get(pair) or differencing_name(*pair) for pair in pairs]
        + [other.differencing for other in others],
    )


def _behaviour(blend: Blend, candidates: Candidates, weights: Floats) -> str:
    if not len(weights):
        return blend.others[-1].behaviour
    trending = (candidates.d + candidates.D + candidates.trends)[blend.candidates] > 1
    shape = "trend" if weights @ trending >= weights.sum() / 2 else "level"
    return f"follows the {shape}" + (", seasonal" if candidates.history.is_seasonal else "")


def _shares(names: list[str], weights: list[float]) -> Shares:
    totals: dict[str, float] = defaultdict(float)
    for name, weight in zip(names, weights, strict=True):
        totals[name] += weight
    return tuple(sorted(totals.items(), key=lambda item: -item[1]))
