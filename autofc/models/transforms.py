"""Power transformations, each with its inverse and Jacobian, and the names users give them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError


class Transform(NamedTuple):
    """A power transformation: z = y, √y, log y, or y^λ/λ.

    The last is Box and Cox's (y^λ − 1)/λ without the constant −1/λ. The constant only shifts the
    mean, and for large y and negative λ it would cause the loss of every significant digit.
    """

    power: float

    @property
    def name(self) -> str:
        return _NAMES.get(self.power) or f"boxcox({round(self.power, 3) + 0:g})"

    @property
    def formula(self) -> str:
        return _FORMULAS.get(self.power) or f"y^λ/λ with λ = {self.power:.4g}"

    @property
    def factor(self) -> float:
        return 1.0 if self.power in _NAMES else 1.0 / self.power

    def unusable(self, values: Floats) -> int | None:
        """The position of the first value that cannot be transformed, if any."""
        if self.power == 1:
            return None
        outside = values < 0 if self.power > 0 else values <= 0
        return int(outside.argmax()) if outside.any() else None

    def require_usable(self, values: Floats) -> None:
        """Raise SeriesError if a saved model's transformation cannot be applied to new data."""
        if self.unusable(values) is not None:
            raise SeriesError(f"the stored models use {self.name}, which cannot take the new data")

    def apply(self, values: Floats) -> Floats:
        return np.log(values) if self.power == 0 else self.factor * values**self.power

    def invert(self, transformed: Floats) -> Floats:
        """Back-transform. Values outside the transformation's range give 0 or infinity."""
        if self.power == 1:
            return transformed
        with np.errstate(over="ignore", divide="ignore"):
            if self.power == 0:
                return np.exp(transformed)
            return np.maximum(transformed / self.factor, 0.0) ** (1.0 / self.power)

    def log_slopes(self, values: Floats) -> Floats:
        """Return log dz/dy for each value: the log Jacobian's terms. Not valid at y ≤ 0."""
        if self.power == 1:
            return np.zeros(len(values))
        slope = self.factor * self.power if self.power else 1.0
        return (self.power - 1) * np.log(np.where(values > 0, values, 1.0)) + np.log(slope)


_NAMES = {1.0: "none", 0.5: "sqrt", 0.0: "log"}
_FORMULAS = {1.0: "y", 0.5: "√y", 0.0: "log y"}
NONE, SQRT, LOG = Transform(1.0), Transform(0.5), Transform(0.0)


@dataclass(frozen=True)
class Scale:
    """A transformation as the config names it: a power transform, and any fixed differencing."""

    transform: Transform
    differencing: tuple[int, int] | None = None  # (d, D)
    # True if the user asked for `auto` and not for this transformation by name. It is then skipped
    # without a warning if the data rule it out, as negative values rule out the log.
    automatic: bool = False
    # True if the Box-Cox λ is to be estimated. `transform` then only says which data are valid.
    estimated: bool = False

    @property
    def name(self) -> str:
        if self.estimated:
            return "boxcox"
        plain = Scale(self.transform, self.differencing)
        return next((name for name, scale in SCALES.items() if scale == plain), self.transform.name)


SCALES = {
    "none": Scale(NONE),
    "sqrt": Scale(SQRT),
    "log": Scale(LOG),
    "diff": Scale(NONE, (1, 0)),
    "seasonal_diff": Scale(NONE, (0, 1)),
    "log_diff": Scale(LOG, (1, 0)),
    "log_seasonal_diff": Scale(LOG, (0, 1)),
}
BOX_COX = Scale(LOG, estimated=True)
# The grid of λ, from 2 down to −1, that starts and bounds the search for a Box-Cox power.
POWER_LATTICE = tuple(2 - step / 4 for step in range(13))
AUTO = tuple(Scale(transform, automatic=True) for transform in (NONE, SQRT, LOG))


def difference(values: Floats, d: int, D: int, season: int) -> Floats:
    """Apply the differences (1 − B)^d (1 − B^season)^D along the last axis."""
    for lag in [1] * d + [season] * D:
        values = values[..., lag:] - values[..., :-lag]
    return values


def differencing_name(d: int, D: int) -> str:
    names = [{1: "first", 2: "second"}.get(d), {1: "seasonal", 2: "second seasonal"}.get(D)]
    return " and ".join(filter(None, names)) + " differences" if d + D else "no differencing"
