"""Apply the effects of drivers and events to a model family that cannot estimate them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from autofc.arrays import Floats
from autofc.models.base import FittedModel, Record, finite_array, model_from_record
from autofc.models.distribution import Distribution
from autofc.models.history import History
from autofc.models.transforms import Transform


class Effects(NamedTuple):
    """The coefficients of drivers and events, borrowed from a model that could estimate them.

    They apply to the series after `transform`, which is the transformation that model used.
    """

    transform: Transform
    coefficients: dict[str, float]

    def removed_from(self, history: History) -> History:
        """The history as it would have been with every regressor at its latest value."""
        booked = history.with_shocks
        if booked is not None:
            booked = self._moved(booked, history, 0, -1)
        values = self._moved(history.values, history, 0, -1)
        return History(values, history.season, with_shocks=booked, borrowed=history.borrowed)

    def added_to(self, forecasts: Floats, history: History) -> Floats:
        """Add the effects of future changes in the regressors to forecasts that assumed none."""
        return self._moved(forecasts, history, len(history), 1)

    def _moved(self, values: Floats, history: History, first: int, sign: int) -> Floats:
        design = history.using(tuple(self.coefficients)).design(first + len(values) - len(history))
        total = np.array(list(self.coefficients.values())) @ design
        shift = sign * (total[first:] - total[len(history) - 1])
        with np.errstate(invalid="ignore", divide="ignore"):
            moved = self.transform.invert(self.transform.apply(values) + shift)
        return np.where(np.isfinite(moved), moved, values)


@dataclass(frozen=True)
class WithEffects(FittedModel):
    """A model fitted with the regressors' effects removed. Its forecast adds them back."""

    model: FittedModel
    effects: Effects

    kind = "with_effects"

    @property
    def label(self) -> str:
        return self.model.label

    @property
    def regressors(self) -> tuple[str, ...]:
        return tuple(self.effects.coefficients)

    def forecast(self, history: History, leads: int) -> Distribution:
        plain = self.model.forecast(self.effects.removed_from(history), leads)
        return plain.recentred(self.effects.added_to(plain.median(), history))

    def parameters(self) -> Record:
        transform, coefficients = self.effects
        return {"model": self.model.record(), "power": transform.power, "effects": coefficients}

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        sizes = finite_array(list(record["effects"].values()), -1).tolist()
        coefficients = dict(zip(record["effects"], sizes, strict=True))
        effects = Effects(Transform(float(record["power"])), coefficients)
        return cls(model_from_record(record["model"]), effects)
