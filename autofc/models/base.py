"""What every fitted model does, whatever its family."""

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

    kind: ClassVar[str]  # names the class in stored runs, so it never changes once released

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            _KINDS[cls.kind] = cls

    @property
    @abstractmethod
    def label(self) -> str:
        """The model's name, for a report."""

    @abstractmethod
    def forecast(self, history: History, leads: int) -> Distribution:
        """The next `leads` values. Raises SeriesError if the model cannot take this history."""

    @abstractmethod
    def parameters(self) -> Record:
        """All that `from_parameters` needs to make the model again."""

    @classmethod
    @abstractmethod
    def from_parameters(cls, record: Record) -> Self:
        """The inverse of `parameters`. It must refuse sizes that its arithmetic would trust."""

    def record(self) -> Record:
        """The model as it is stored. `model_from_record` is the inverse."""
        return {"kind": self.kind, **self.parameters()}

    @property
    def regressors(self) -> tuple[str, ...]:
        """The names of the drivers and events that the model uses."""
        return ()

    @property
    def member_weights(self) -> Floats:
        """The weight of each row of its forecast's `member_medians`."""
        return np.ones(1)

    @property
    def largest_roots(self) -> tuple[float, float]:
        """The size of its largest inverse AR root and MA root, if it is one equation."""
        return 0.0, 0.0

    def residuals(self, history: History) -> Floats | None:
        """One-step errors on the model's own scale, NaN where a period has none; or None."""
        return None

    def one_step(self, history: History) -> Floats:
        """Each value's forecast from those before it, in the series' units; NaN if it has none."""
        return np.full(len(history), np.nan)

    def why_outdated(self, history: History) -> str:
        """Why an update should not keep the model although it can still run; or nothing."""
        return ""


class BlendMember(FittedModel):
    """A family that has no likelihood to be ranked by, and joins the blend with a share.

    Its `kind` is also its name under `models` in a config. It is fitted to the history less the
    effects of drivers and events, which are then added back for it.
    """

    title: ClassVar[str]
    behaviour: ClassVar[str] = "follows the trend"  # in plain words, where it stands alone
    differencing: ClassVar[str] = "none"  # its row in the table of weights by differencing

    @property
    def transform_name(self) -> str:
        """Its row in the table of weights by transformation. `transform` does not govern it."""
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
        """The weight that it takes from the families before it, between 0 and 1."""

    @property
    @abstractmethod
    def description(self) -> str:
        """What was estimated, as the rest of a sentence that starts with the title."""

    def why_its_share(self, history: History) -> str:
        """Why `share` is what it is, as the rest of a sentence; or nothing if it is fixed."""
        return ""

    @property
    def label(self) -> str:
        return self.title

    def parameters(self) -> Record:
        return dict(vars(self))


def model_from_record(record: Record) -> FittedModel:
    """A stored model. Raises ValueError if the record is damaged."""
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
