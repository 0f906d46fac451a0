"""The base classes of fitted models, and the functions that load a stored model."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from autofc.arrays import Floats
from autofc.models.distribution import Distribution
from autofc.models.history import SHORTEST, History

BOUNDARY = 0.99  # An inverse root of this size counts as lying on the unit circle.
Record = dict[str, Any]  # plain JSON values
_KINDS: dict[str, type["FittedModel"]] = {}


class FittedModel(ABC):
    """A model with its estimates. It holds no data, so it can forecast from a longer history.

    That history must start where the one it was fitted to did, since seasonal and trend terms
    count periods from there.
    """

    kind: ClassVar[str]  # the class's name in stored runs, so it must not change once released

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            _KINDS[cls.kind] = cls

    @property
    @abstractmethod
    def label(self) -> str:
        """The model's name, for a report."""

    @abstractmethod
    def forecast(self, history: History, leads: int) -> Distribution:
        """Forecast `leads` periods ahead. Raises SeriesError if the model cannot use `history`."""

    @abstractmethod
    def parameters(self) -> Record:
        """The JSON values from which `from_parameters` can rebuild the model."""

    @classmethod
    @abstractmethod
    def from_parameters(cls, record: Record) -> Self:
        """Rebuild a model from the values that `parameters` returned.

        An implementation must check the sizes of the arrays, because the compiled numerical code
        that uses them does no bounds checking.
        """

    def record(self) -> Record:
        """The model as it is stored. `model_from_record` is the inverse."""
        return {"kind": self.kind, **self.parameters()}

    @property
    def regressors(self) -> tuple[str, ...]:
        """The names of the drivers and events that the model uses."""
        return ()

    @property
    def member_weights(self) -> Floats:
        """The weight of each component model, in the order of the forecast's `member_medians`."""
        return np.ones(1)

    @property
    def largest_roots(self) -> tuple[float, float]:
        """The moduli of the largest inverse AR and MA roots, if the model is one ARIMA equation."""
        return 0.0, 0.0

    def residuals(self, history: History) -> Floats | None:
        """One-step errors on the transformed scale, with NaN in periods that have no error.

        Returns None if the model does not provide residuals.
        """
        return None

    def one_step(self, history: History) -> Floats:
        """The one-step forecast of each past value, in the series' units; NaN if there is none."""
        return np.full(len(history), np.nan)

    def why_outdated(self, history: History) -> str:
        """Why this model should be replaced now that `history` has newer data, or "" to keep it.

        It is for a model that can still forecast, but is no longer a good choice.
        """
        return ""


class BlendMember(FittedModel):
    """A model, such as Theta, that gets a set share of the blend instead of being ranked.

    The blend is the weighted average of models that makes a series' forecast. Other models earn
    their weights in it by likelihood.

    Its `kind` is also its name under `models` in a config. The effects of drivers and events are
    removed from the history before it is fitted, and added back to its forecast.
    """

    title: ClassVar[str]
    behaviour: ClassVar[str] = "follows the trend"  # shown to users if this is the only model
    # The report breaks the models' weights down by the differencing that each model uses. This is
    # the label under which this model's weight is listed.
    differencing: ClassVar[str] = "none"

    @property
    def transform_name(self) -> str:
        """This model's label in the report's breakdown of weights by transformation (log, etc.)."""
        return f"{self.title}'s own"

    @classmethod
    def takes(cls, history: History) -> bool:
        """Whether the family can forecast this history."""
        return len(history.observed) >= SHORTEST

    @classmethod
    @abstractmethod
    def fit(cls, history: History) -> Self: ...

    @abstractmethod
    def share(self, history: History) -> float:
        """This model's weight, from 0 to 1, when blended with the families added before it."""

    @property
    @abstractmethod
    def description(self) -> str:
        """A phrase for the report on what was estimated, shown as '<title>: <description>.'"""

    def share_reason(self, history: History) -> str:
        """A clause that explains the size of `share` to the user; empty if the share is fixed."""
        return ""

    @property
    def label(self) -> str:
        return self.title

    def parameters(self) -> Record:
        return dict(vars(self))


def model_from_record(record: Record) -> FittedModel:
    """Rebuild a model from its stored record. Raises ValueError if the record is damaged."""
    try:
        if record["kind"] not in _KINDS:
            raise ValueError(f"it has a model of the unknown kind '{record['kind']}'")
        return _KINDS[record["kind"]].from_parameters(record)
    except (LookupError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"a stored model is damaged ({error!r})") from None


def finite_array(values: Any, *shape: int) -> Floats:
    """Stored numbers as an array of this shape. Raises ValueError unless they are all finite."""
    array = np.array(values, dtype=float)
    if not np.isfinite(array).all():
        raise ValueError("a stored model has a number that is not finite")
    return array.reshape(shape)
