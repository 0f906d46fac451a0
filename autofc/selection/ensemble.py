"""Several fitted models with their weights, as one fitted model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from autofc.arrays import Floats
from autofc.models.base import FittedModel, Record, finite_array, model_from_record
from autofc.models.distribution import Distribution
from autofc.models.history import History
from autofc.models.normal_mixture import NormalMixture


@dataclass(frozen=True)
class Ensemble(FittedModel):
    members: tuple[FittedModel, ...]
    weights: Floats  # they sum to 1

    kind = "ensemble"

    @property
    def label(self) -> str:
        return f"Blend of {len(self.member_weights)} models"

    @property
    def regressors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for member in self.members for name in member.regressors))

    @cached_property
    def member_weights(self) -> Floats:
        pairs = zip(self.weights, self.members, strict=True)
        return np.concatenate([weight * member.member_weights for weight, member in pairs])

    def forecast(self, history: History, leads: int) -> Distribution:
        return Combination([m.forecast(history, leads) for m in self.members], self.weights)

    def parameters(self) -> Record:
        return {"members": [m.record() for m in self.members], "weights": self.weights.tolist()}

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        members = tuple(map(model_from_record, record["members"]))
        if not members:
            raise ValueError("a blend has no members")
        return cls(members, finite_array(record["weights"], len(members)))


@dataclass(frozen=True)
class Combination(Distribution):
    """The forecast distribution of a weighted average of models, each of which gives one part.

    The Gaussian parts form one mixture, which widens as they disagree and so allows for model
    uncertainty. The quantiles of any other part are averaged with the mixture's. At forecast steps
    too far ahead for such a part to be reliable, its weight passes to the mixture.
    """

    parts: Sequence[Distribution]
    weights: Floats

    @cached_property
    def _averaged(self) -> list[tuple[Floats, Distribution]]:
        """The (weight, distribution) pairs to average. A weight may vary by forecast step."""
        pairs = list(zip(self.weights, self.parts, strict=True))
        normal = [(weight, part) for weight, part in pairs if isinstance(part, NormalMixture)]
        others = [(weight, part) for weight, part in pairs if not isinstance(part, NormalMixture)]
        if not normal:
            return others
        others = [(weight * part.reliance(), part) for weight, part in others]
        shares = np.array([weight for weight, _ in normal])
        mixture = NormalMixture.join([part for _, part in normal], shares / shares.sum())
        return [(np.asarray(1 - sum(weight for weight, _ in others)), mixture), *others]

    def lead_weights(self) -> Floats:
        """Each model's weight at each forecast step, as model × step.

        At steps too far ahead for a model to be reliable, its weight passes to the models whose
        forecasts are Gaussian.
        """
        ones = np.ones(len(self.median()))
        is_normal = [isinstance(p, NormalMixture) for p in self.parts]
        if not any(is_normal):
            return np.outer(self.weights, ones)
        kept = np.array(
            [w * p.reliance() * ones for w, p in zip(self.weights, self.parts, strict=True)]
        )
        kept[is_normal] *= self._averaged[0][0] / self.weights[is_normal].sum()
        return kept

    def quantiles(self, probabilities: Floats) -> Floats:
        return np.sum([w * part.quantiles(probabilities) for w, part in self._averaged], axis=0)

    def mean(self) -> Floats:
        return np.sum([weight * part.mean() for weight, part in self._averaged], axis=0)

    def correlation(self) -> Floats:
        roots = [(np.atleast_1d(np.sqrt(weight)), part) for weight, part in self._averaged]
        return np.sum([np.outer(root, root) * part.correlation() for root, part in roots], axis=0)

    def member_medians(self) -> Floats:
        return np.concatenate([part.member_medians() for part in self.parts])

    def is_finite(self) -> bool:
        return all(part.is_finite() for _, part in self._averaged)
