"""Where a blend's weight lies."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.models.arima.kernels.workspace import DIFF, SEASONAL_DIFF, TREND
from autofc.models.arima.order import differencing_name
from autofc.selection.blend import Blend
from autofc.selection.candidates import Candidates
from autofc.selection.families import FAMILY_NAMES

HEAVIEST = 5
Shares = tuple[tuple[str, float], ...]  # heaviest first


class Member(NamedTuple):
    label: str
    weight: float
    first: float  # its forecast of the next period
    last: float  # and of the last
    place: int  # in the ensemble

    @staticmethod
    def of(label: str, place: int, weights: Floats, medians: Floats) -> "Member":
        return Member(
            label, float(weights[place]), float(medians[place, 0]), float(medians[place, -1]), place
        )


@dataclass(frozen=True, slots=True)
class BlendReport:
    label: str
    words: str
    families: Shares
    transforms: Shares
    differencing: Shares
    heaviest: tuple[Member, ...]
    theta: str  # its parameters, if it is a member


def report_blend(blend: Blend, candidates: Candidates) -> BlendReport:
    table, weights, theta = blend.ensemble.table, blend.ensemble.weights, blend.ensemble.theta
    members = blend.members.tolist()
    families = [
        FAMILY_NAMES[candidates.pools[owner].family]
        for owner in candidates.owners[members].tolist()
    ] + ["Theta"]
    names = [transform.name.partition("(")[0] for transform in blend.paths.transforms]
    pairs = zip(candidates.d[members].tolist(), candidates.D[members].tolist(), strict=True)
    differencing = [_DIFFERENCING.get(pair) or differencing_name(*pair) for pair in pairs]
    medians = blend.paths.quantiles(0.0)
    heaviest = tuple(
        Member.of(
            candidates.fit(members[at]).label if at < len(members) else "Theta",
            at,
            weights,
            medians,
        )
        for at in np.argsort(-weights, kind="stable")[:HEAVIEST].tolist()
    )
    trending = table.orders[:, [DIFF, SEASONAL_DIFF, TREND]].sum(axis=1) > 1
    own = weights[: len(members)]
    shape = "trend" if own @ trending >= own.sum() / 2 else "level"
    by_family = _shares(families, weights.tolist())
    mix = ", ".join(f"{name} {share:.0%}" for name, share in by_family if share >= 0.005)
    seasonal = ", seasonal" if candidates.history.is_seasonal else ""
    return BlendReport(
        label=f"Blend of {len(weights)} models ({mix})" if members else "Theta",
        words=f"{'Blend' if members else 'Theta'}: follows the {shape}{seasonal}",
        families=by_family,
        transforms=_shares([names[at] for at in blend.paths.source.tolist()], weights.tolist()),
        differencing=_shares([*differencing, "smoothed (Theta)"], weights.tolist()),
        heaviest=heaviest,
        theta=theta.description if theta else "",
    )


_DIFFERENCING = {(0, 0): "none", (1, 0): "first", (0, 1): "seasonal", (1, 1): "both"}


def _shares(names: list[str], weights: list[float]) -> Shares:
    """A last name, Theta's, goes unused when there is no weight for it."""
    totals: dict[str, float] = defaultdict(float)
    for name, weight in zip(names, weights, strict=False):
        totals[name] += weight
    return tuple(sorted(totals.items(), key=lambda item: -item[1]))
