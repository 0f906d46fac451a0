"""A dated series, as read and before any modelling."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.notes import Note

Kind = Literal["flow", "balance", "rate"]
JOIN = " / "  # the separator between the parts of a line's name, as in "UK / Sales"


class Begun(NamedTuple):
    """The actuals so far of an incomplete period, such as two months of a quarter."""

    # For a flow, this is the sum so far, and for a balance, the latest value. For a rate, it is the
    # sum so far divided by the number of months in the whole period.
    figure: float
    share: float  # the fraction of the whole period that the months so far usually make up
    span: str


@dataclass(frozen=True, slots=True)
class Series:
    """Values for consecutive periods from `start`, NaN where missing."""

    name: str
    start: int
    values: Floats
    notes: tuple[Note, ...] = ()
    # The labels that identify the series in the input, by column, such as {"Region": "UK"}.
    keys: dict[str, str] = field(default_factory=dict)
    is_percentage: bool = False
    held_out: Floats | None = None  # actuals after the config's `end`, which the models do not see
    # The period in which the line came into existence. Earlier periods count as zero, not missing.
    launch: int | None = None
    closed_after: int | None = None  # a discontinued line's last active period, if known
    begun: Begun | None = None

    @property
    def last(self) -> int:
        return self.start + len(self.values) - 1

    @property
    def periods(self) -> range:
        return range(self.start, self.last + 1)

    @property
    def unit(self) -> str:
        """The series' value in the input's Unit column, or "" if there is none."""
        return unit_in(self.keys)

    def between(self, first: int | None = None, last: int | None = None) -> "Series":
        """The series cut to `first` through `last`, with missing values trimmed from both ends."""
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
        """The values that the series adds to a total over `periods`.

        They are the actuals, followed by `future` if it is given. Periods before launch are zero.
        """
        whole = self.values if future is None else np.concatenate((self.values, future))
        values = values_at(whole, self.start, periods)
        if self.launch is not None:
            values[: max(self.launch - periods.start, 0)] = 0.0
        return values

    def turned(self) -> "Series":
        """The series with its sign reversed."""
        begun = self.begun and self.begun._replace(figure=-self.begun.figure)
        return replace(self, values=0.0 - self.values, held_out=minus(self.held_out), begun=begun)

    def noting(self, *notes: Note) -> "Series":
        return replace(self, notes=self.notes + notes)


def minus(values: Floats | None) -> Floats | None:
    return None if values is None else 0.0 - values


def unit_in(keys: dict[str, str]) -> str:
    return next((text for key, text in keys.items() if key.lower() in ("unit", "units")), "")


def values_at(values: Floats, start: int, periods: range) -> Floats:
    """Align `values`, whose last axis begins at period `start`, to `periods`, padding with NaN."""
    if start <= periods.start <= periods.stop <= start + values.shape[-1]:
        return values[..., periods.start - start : periods.stop - start].astype(float, order="F")
    # Use column-major order, as the arrays of simulated sample paths do.
    aligned = np.full((*values.shape[:-1], len(periods)), np.nan, order="F")
    low, high = max(start, periods.start), min(start + values.shape[-1], periods.stop)
    if low < high:
        aligned[..., low - periods.start : high - periods.start] = values[
            ..., low - start : high - start
        ]
    return aligned


def combining_weights(kind: Kind, count: int) -> Floats:
    """Weights that combine `count` periods into one: a sum, a closing balance or an average."""
    if kind == "balance":
        return np.eye(count)[-1]
    return np.full(count, 1.0 if kind == "flow" else 1 / count)


def combine(values: Floats, kind: Kind) -> Floats:
    """Combine the periods on the last axis into one: a sum, a closing balance or an average."""
    if kind == "balance":
        return values[..., -1]
    return values.sum(axis=-1) / (1 if kind == "flow" else values.shape[-1])
