"""A dated series, as read and before any modelling."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.notes import Note

Kind = Literal["flow", "balance", "rate"]
JOIN = " / "  # This joins the parts of a name, as in UK / Sales.


class Begun(NamedTuple):
    """What is booked of the period after a series' last, where that is made of shorter ones."""

    figure: float  # This is the sum so far, the latest balance, or a rate's part of the average.
    share: float  # So much of the period usually lies in that part.
    span: str


@dataclass(frozen=True, slots=True)
class Series:
    """Values for consecutive periods from `start`, NaN where missing."""

    name: str
    start: int
    values: Floats
    notes: tuple[Note, ...] = ()
    keys: dict[str, str] = field(default_factory=dict)  # its entries in the key columns
    is_percentage: bool = False
    held_out: Floats | None = None  # the actuals after `end`
    launch: int | None = None  # the period before which it is nil, and not unknown
    closed_after: int | None = None  # its last period with business, if that is known
    begun: Begun | None = None

    @property
    def last(self) -> int:
        return self.start + len(self.values) - 1

    @property
    def periods(self) -> range:
        return range(self.start, self.last + 1)

    @property
    def unit(self) -> str:
        """Its entry in a column headed Unit, if the input has one."""
        return unit_in(self.keys)

    def between(self, first: int | None = None, last: int | None = None) -> "Series":
        """The part from `first` to `last`, less any missing values at either end."""
        seen = np.flatnonzero(~np.isnan(self.values))
        if first is not None:
            seen = seen[seen >= first - self.start]
        if last is not None:
            seen = seen[seen <= last - self.start]
        low, high = (int(seen[0]), int(seen[-1]) + 1) if len(seen) else (0, 0)
        return replace(self, start=self.start + low, values=self.values[low:high])

    def at(self, periods: range) -> Floats:
        return values_at(self.values, self.start, periods)

    def as_part(self, periods: range, future: Floats | None = None) -> Floats:
        """The values, and then any `future`, as a total counts them: zero before the launch."""
        whole = self.values if future is None else np.concatenate((self.values, future))
        values = values_at(whole, self.start, periods)
        if self.launch is not None:
            values[: max(self.launch - periods.start, 0)] = 0.0
        return values

    def turned(self) -> "Series":
        """The series with the other sign."""
        begun = self.begun and self.begun._replace(figure=-self.begun.figure)
        return replace(self, values=0.0 - self.values, held_out=minus(self.held_out), begun=begun)

    def noting(self, *notes: Note) -> "Series":
        return replace(self, notes=self.notes + notes)


def minus(values: Floats | None) -> Floats | None:
    return None if values is None else 0.0 - values


def unit_in(keys: dict[str, str]) -> str:
    return next((text for key, text in keys.items() if key.lower() in ("unit", "units")), "")


def values_at(values: Floats, start: int, periods: range) -> Floats:
    """Values (along the last axis) that begin at `start`, laid over `periods` with NaN around."""
    if start <= periods.start <= periods.stop <= start + values.shape[-1]:
        return values[..., periods.start - start : periods.stop - start].astype(float, order="F")
    laid = np.full((*values.shape[:-1], len(periods)), np.nan, order="F")  # as paths are
    low, high = max(start, periods.start), min(start + values.shape[-1], periods.stop)
    if low < high:
        laid[..., low - periods.start : high - periods.start] = values[
            ..., low - start : high - start
        ]
    return laid


def combining_weights(kind: Kind, count: int) -> Floats:
    """How periods make up a longer one: flows add, a balance closes, rates average."""
    if kind == "balance":
        return np.eye(count)[-1]
    return np.full(count, 1.0 if kind == "flow" else 1 / count)


def combine(values: Floats, kind: Kind) -> Floats:
    """The periods along the last axis as one longer period; NaN if one that counts is missing."""
    if kind == "balance":
        return values[..., -1]
    return values.sum(axis=-1) / (1 if kind == "flow" else values.shape[-1])
