"""Forecast one series from a vector autoregression (VAR) fitted to a group of series."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.models.base import FittedModel, Record, finite_array
from autofc.models.history import History
from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import Transform
from autofc.models.var.estimation import EstimationRisk
from autofc.models.var.system import System

WIDTHS = 4  # the number of normals in the mixture that approximates a t distribution
NEARLY_NORMAL = 200  # a cap on the degrees of freedom, at which a t is practically normal


@dataclass(frozen=True)
class GroupMember(FittedModel):
    """A VAR of several series, used as the fitted model of one of them.

    The values of the other series are read from `History.group`.
    """

    name: str  # the name of the series that is forecast
    system_label: str
    transforms: dict[str, Transform]  # each series' transformation, in the order of the equations
    system: System
    # The indices in the history of the first and last periods used in the fit. The time trend
    # counts from zero at the first.
    span: tuple[int, int]
    # The uncertainty in the estimated coefficients. None in runs stored by release 0.1.
    estimation: EstimationRisk | None = None
    # An alternative model of the same group, used only to widen the prediction intervals.
    rival: "GroupMember | None" = None

    kind = "var"

    @property
    def label(self) -> str:
        transform = self.transforms[self.name]
        return self.system_label + ("" if transform.power == 1 else f" on {transform.name}")

    def forecast(self, history: History, leads: int) -> NormalMixture:
        """Forecast this series, with prediction intervals wide enough even if `rival` is right.

        Raises SeriesError if any series in the group has a forecast that is not finite, so that all
        of them fail together.
        """
        first, values = shared_values(history, self.transforms)
        if len(values) < max(len(member.system.lags) for member in (self, self.rival or self)):
            raise SeriesError("one of its series has a missing value too near the end")
        centres, covariances = self._moments(values, leads, first - self.span[0])
        if self.rival is not None:
            rival_centres, rival_covariances = self.rival._moments(
                values, leads, first - self.span[0]
            )
            squares = np.einsum("sll->sl", rival_covariances) + (rival_centres - centres) ** 2
            stretch = np.sqrt(np.maximum(squares / np.einsum("sll->sl", covariances), 1))
            covariances = covariances * stretch[:, :, None] * stretch[:, None, :]
        forecasts = {
            name: self._distribution(transform, centres[at], covariances[at])
            for at, (name, transform) in enumerate(self.transforms.items())
        }
        if not all(forecast.is_finite() for forecast in forecasts.values()):
            raise SeriesError("its forecast is not finite")
        return forecasts[self.name]

    def _moments(self, values: Floats, leads: int, first: int) -> tuple[Floats, Floats]:
        """Each series' point forecasts, and the covariance of its errors across forecast steps."""
        in_time = None
        if self.estimation is not None:
            in_time = self.estimation.shock_covariance(self.system, values, leads, first)
        series = range(len(self.transforms))
        covariances = [self.system.lead_covariance(at, leads, in_time) for at in series]
        return self.system.forecast(values, leads, first).T, np.array(covariances)

    def _distribution(
        self, transform: Transform, centres: Floats, covariance: Floats
    ) -> NormalMixture:
        """Approximate a Student's t forecast by a mixture of normals.

        The t distribution allows for the variance being only an estimate.
        """
        loadings = np.asarray(np.linalg.cholesky(covariance), float)
        if self.estimation is None:
            return NormalMixture.of_one(transform, centres, loadings)
        shape = min(self.estimation.freedom, NEARLY_NORMAL) / 2
        nodes, weights = scipy.special.roots_genlaguerre(WIDTHS, shape - 1)
        widths = np.sqrt(shape / nodes)
        normals = [NormalMixture.of_one(transform, centres, width * loadings) for width in widths]
        return NormalMixture.join(normals, weights / weights.sum())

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
            "estimation": self.estimation
            and {"factor": self.estimation.factor.tolist(), "freedom": self.estimation.freedom},
            "rival": self.rival and self.rival.parameters(),
        }

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        transforms = {name: Transform(float(power)) for name, power in record["powers"].items()}
        size, (first, last) = len(transforms), map(int, record["span"])
        if record["name"] not in transforms:
            raise ValueError("a group's model lacks the series that it forecasts")
        system = System(
            finite_array(record["deterministic"], size, -1),
            finite_array(record["lags"], -1, size, size),
            finite_array(record["covariance"], size, size),
        )
        estimation = None
        if stored := record.get("estimation"):
            terms = system.deterministic.shape[1] + size * len(system.lags)
            estimation = EstimationRisk(
                finite_array(stored["factor"], terms, -1), max(int(stored["freedom"]), 1)
            )
        rival = cls.from_parameters(record["rival"]) if record.get("rival") else None
        label, span = str(record["label"]), (first, last)
        return cls(record["name"], label, transforms, system, span, estimation, rival)


def shared_start(history: History) -> int:
    """The position from which every series of the group has a value in every period."""
    gaps = np.isnan(list(history.group.values())).any(axis=0)
    return int(np.flatnonzero(gaps).max(initial=-1)) + 1


def shared_values(history: History, transforms: Mapping[str, Transform]) -> tuple[int, Floats]:
    """The position from which no series in the group has a gap, and the values from there on.

    The values are transformed, with a row for each period and a column for each series.
    """
    first, columns = shared_start(history), []
    for name, transform in transforms.items():
        if transform.unusable(values := history.group[name][first:]) is not None:
            raise SeriesError(f"`{transform.name}` cannot take '{name}'")
        columns.append(transform.apply(values))
    return first, np.array(columns).T
