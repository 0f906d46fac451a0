"""Interfaces for the model families, such as ARIMA, whose models are ranked by likelihood.

A `Pool` holds all of a family's candidate models for a series, and a `Fit` is one of them.
"""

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
    share: float  # the extra share of the total sum of squares that this lag explained
    entered: bool


class Fit(ABC):
    """One candidate model, the history it was fitted to, and the details that reports show."""

    history: History

    @property
    @abstractmethod
    def model(self) -> FittedModel:
        """The fitted model without its history, which is what is stored and used to forecast."""

    @property
    def model_with_estimation_error(self) -> FittedModel:
        """The model, with intervals that allow for parameter error if its family supports that."""
        return self.model

    @property
    @abstractmethod
    def label(self) -> str:
        """The model's technical name, such as 'ARIMA(0,1,1) on log'."""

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
        """The standard deviation of the one-step errors, on the transformed scale."""

    @property
    @abstractmethod
    def residuals(self) -> Floats:
        """One-step errors on the transformed scale; NaN where differencing or a gap leaves none."""

    @property
    @abstractmethod
    def effects(self) -> Effects:
        """The estimated effects of the model's drivers and events."""

    @abstractmethod
    def impulse_residuals(self) -> Floats:
        """The residuals that a unit impulse in the first period would produce."""

    @property
    def trace(self) -> tuple[Step, ...]:
        """The lags that stepwise selection tried, in order. Empty for other families."""
        return ()

    @property
    def has_cancelling_factors(self) -> bool:
        return False


class Pool(ABC):
    """One family's candidate models for one history. Each array has an entry per candidate."""

    family: str
    history: History
    innovations: Innovations
    terms: Ints  # the number of estimated terms, for a portmanteau test's degrees of freedom
    parameters: Ints  # the number of estimated parameters, not counting σ
    rejected: list[Rejection]
    estimates_power: bool = False

    def __len__(self) -> int:
        return len(self.terms)

    @property
    @abstractmethod
    def trends(self) -> Ints:
        """A row for each candidate: its d, its D and its number of deterministic trend terms."""

    @property
    @abstractmethod
    def transforms(self) -> tuple[tuple[Transform, ...], Ints]:
        """The distinct transformations in use, and each candidate's index into them."""

    @abstractmethod
    def fit(self, row: int) -> Fit: ...

    @abstractmethod
    def model(self, rows: Ints, weights: Floats) -> FittedModel:
        """Combine the candidates in `rows` into one model, whose forecast mixes them by weight."""

    @abstractmethod
    def forecast(self, rows: Ints, leads: int, history: History | None = None) -> NormalMixture:
        """Forecast `leads` periods ahead with the candidates in `rows`, as an equal mixture.

        The forecasts start from `history`, or by default from the history that they were fitted to.
        """

    def explosive_fit(self) -> Fit | None:
        """The first candidate that was rejected as explosive, if any, so a report can show it."""
        return None

    def refine(self, rows: Ints) -> Ints:
        """Refit the candidates in `rows` to full precision. Returns the rows that changed."""
        return np.empty(0, dtype=np.int64)
