"""What a ranked family gives: a pool of candidates, and any one of them in full."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.base import FittedModel
from autofc.models.effects import Effects
from autofc.models.history import History
from autofc.models.innovations import Innovations
from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import Transform


class Coefficient(NamedTuple):
    name: str
    estimate: float
    standard_error: float  # NaN where the estimate is fixed, or lies on a boundary


class Rejection(NamedTuple):
    model: str
    reason: str


class Step(NamedTuple):
    """One lag tried by the stepwise regression."""

    lag: int
    forced: bool
    share: float  # of the total sum of squares that it explained, given the lags before it
    entered: bool


class Fit(ABC):
    """One candidate with the history that it was fitted to, and all that a report shows of it."""

    history: History

    @property
    @abstractmethod
    def model(self) -> FittedModel:
        """The candidate without its data, to forecast with and to store."""

    @property
    def model_with_estimation_error(self) -> FittedModel:
        """`model`, with limits that allow for the errors in its estimates if its family can."""
        return self.model

    @property
    @abstractmethod
    def label(self) -> str:
        """The name that a statistician would use."""

    @property
    @abstractmethod
    def words(self) -> str:
        """What the model does, for a reader who is no statistician."""

    @property
    @abstractmethod
    def equation(self) -> str: ...

    @property
    @abstractmethod
    def coefficients(self) -> tuple[Coefficient, ...]: ...

    @property
    @abstractmethod
    def transform(self) -> Transform: ...

    @property
    @abstractmethod
    def sigma(self) -> float:
        """The standard deviation of its errors."""

    @property
    @abstractmethod
    def residuals(self) -> Floats:
        """One-step errors on the transformed scale; NaN where differencing or a gap leaves none."""

    @property
    @abstractmethod
    def effects(self) -> Effects:
        """The estimated effects of its drivers and events."""

    @abstractmethod
    def impulse_residuals(self) -> Floats:
        """The residuals that a rise of 1 in the first period alone would leave."""

    @property
    def trace(self) -> tuple[Step, ...]:
        """The steps that chose its terms, if it was built up in steps."""
        return ()

    @property
    def has_cancelling_factors(self) -> bool:
        return False


class Pool(ABC):
    """The candidates that one family offers for one history. Arrays have an entry for each."""

    family: str
    history: History
    innovations: Innovations
    terms: Ints  # estimated, and subtracted from a portmanteau test's degrees of freedom
    parameters: Ints  # estimated in all, σ aside
    rejected: list[Rejection]
    estimates_power: bool = False

    def __len__(self) -> int:
        return len(self.terms)

    @property
    @abstractmethod
    def trends(self) -> Ints:
        """Candidate × its first differences, seasonal differences and deterministic terms."""

    @property
    @abstractmethod
    def transforms(self) -> tuple[tuple[Transform, ...], Ints]:
        """The transformations in use, and each candidate's place among them."""

    @abstractmethod
    def fit(self, row: int) -> Fit: ...

    @abstractmethod
    def model(self, rows: Ints, weights: Floats) -> FittedModel:
        """These candidates as one fitted model, which forecasts their weighted mixture."""

    @abstractmethod
    def forecast(self, rows: Ints, leads: int, history: History | None = None) -> NormalMixture:
        """These candidates' forecasts, equally weighted; by default from the pool's own history."""

    def explosive_fit(self) -> Fit | None:
        """The first equation that was set aside as explosive, for a report to print."""
        return None

    def refine(self, rows: Ints) -> Ints:
        """Bring these candidates to full precision. Returns those that changed."""
        return np.empty(0, dtype=np.int64)
