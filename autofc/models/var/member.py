"""A group's VAR as the fitted model of one of its series."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.models.base import FittedModel, Record, finite_array
from autofc.models.history import History
from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import Transform
from autofc.models.var.system import System


@dataclass(frozen=True)
class GroupMember(FittedModel):
    """One equation's view of a system. It reads the other series from `History.group`."""

    name: str  # of the series that it forecasts
    system_label: str
    transforms: dict[str, Transform]  # of every series, in the order of the equations
    system: System
    span: tuple[int, int]  # the first and last position fitted to; the trend is zero at the first

    kind = "var"

    @property
    def label(self) -> str:
        transform = self.transforms[self.name]
        return self.system_label + ("" if transform.power == 1 else f" on {transform.name}")

    def forecast(self, history: History, leads: int) -> NormalMixture:
        """Refuses unless every series' forecast is finite, so that the group stands as one."""
        first, values = shared_values(history, self.transforms)
        if len(values) < len(self.system.lags):
            raise SeriesError("a gap lies too near the end of its series")
        centres = self.system.forecast(values, leads, first - self.span[0])
        forecasts = {
            name: NormalMixture.of_one(transform, centres[:, at], self._loadings(at, leads))
            for at, (name, transform) in enumerate(self.transforms.items())
        }
        if not all(forecast.is_finite() for forecast in forecasts.values()):
            raise SeriesError("its forecast is not finite")
        return forecasts[self.name]

    def _loadings(self, equation: int, leads: int) -> Floats:
        return np.asarray(np.linalg.cholesky(self.system.lead_covariance(equation, leads)), float)

    def residuals(self, history: History) -> Floats:
        first, values = shared_values(history, self.transforms)
        errors = self.system.residuals(values, first - self.span[0])
        return np.append(np.full(first, np.nan), errors[:, list(self.transforms).index(self.name)])

    def parameters(self) -> Record:
        return {
            "name": self.name,
            "label": self.system_label,
            "powers": {name: transform.power for name, transform in self.transforms.items()},
            "span": self.span,
            **{name: array.tolist() for name, array in vars(self.system).items()},
        }

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        transforms = {name: Transform(float(power)) for name, power in record["powers"].items()}
        size, (first, last) = len(transforms), map(int, record["span"])
        if record["name"] not in transforms:
            raise ValueError("a group's model does not have its own series")
        system = System(
            finite_array(record["deterministic"], size, -1),
            finite_array(record["lags"], -1, size, size),
            finite_array(record["covariance"], size, size),
        )
        return cls(record["name"], str(record["label"]), transforms, system, (first, last))


def shared_start(history: History) -> int:
    """The position from which every series of the group has a value in every period."""
    gaps = np.isnan(list(history.group.values())).any(axis=0)
    return int(np.flatnonzero(gaps).max(initial=-1)) + 1


def shared_values(history: History, transforms: Mapping[str, Transform]) -> tuple[int, Floats]:
    """`shared_start`, and the transformed values from there on, as period × series."""
    first, columns = shared_start(history), []
    for name, transform in transforms.items():
        if transform.unusable(values := history.group[name][first:]) is not None:
            raise SeriesError(f"`{transform.name}` cannot take '{name}'")
        columns.append(transform.apply(values))
    return first, np.array(columns).T
