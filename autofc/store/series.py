"""What a run keeps of each series for the next one."""

from dataclasses import dataclass
from typing import NamedTuple

from autofc.arrays import Floats
from autofc.models.transforms import Transform


class Joint(NamedTuple):
    """A group's model, kept by each of its members: the arrays of a VAR in levels."""

    label: str
    members: dict[str, Transform]
    anchor: int  # the period in which its trend is zero
    chosen_at: int
    deterministic: Floats
    lags: Floats
    covariance: Floats


class Call(NamedTuple):
    """One run's forecast of its next period, with its widest limits."""

    period: int
    point: float
    lower: float
    upper: float
    level: float


@dataclass(frozen=True)
class Replays:
    """What the last run's models forecast, up to that run's horizon, from three sets of data."""

    then: Floats  # each is the actuals and then forecasts, over the same periods
    restated: Floats  # today's values for the periods known then
    now: Floats  # and the new actuals too
