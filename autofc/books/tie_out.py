"""Compare a total or formula with the file's row of the same name, and explain any gap."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.books.graph import Derived
from autofc.errors import counted
from autofc.formulas.expression import references
from autofc.formulas.rounding import PRECISION, rounding_units, slack
from autofc.notes import Note, warning
from autofc.periods import Calendar
from autofc.series import Series
from autofc.tabular import figure

GAP_URGENCY = 30.0


class Booked(NamedTuple):
    """The file's own figures for a line that is worked out from others."""

    series: Series
    roundings: int = 1  # Each value is made of so many rounded figures, as a quarter is of 3.


def room_for_rounding(
    derived: Derived, booked: Booked, histories: Mapping[str, Series], periods: range
) -> Floats:
    """How far the booked row may lie from its formula in each period, and still tie."""
    both = {derived.expression, derived.arithmetic}  # A subtotal inside it is rounded too.
    forms = [form for form in both if all(name in histories for name, _ in references(form))]
    names = list({name: None for form in forms for name, _ in references(form)})
    row_unit, *others = rounding_units(
        [booked.series.values, *(histories[n].values for n in names)]
    )
    units = dict(zip(names, others, strict=True))
    room = row_unit / 2 + PRECISION * np.abs(np.nan_to_num(booked.series.at(periods)))
    for form in forms:
        room += slack(form, lambda name, at: histories[name].at(at), units.__getitem__, periods)
    return booked.roundings * room


class Gap(NamedTuple):
    """A booked row less its formula."""

    periods: range
    sizes: Floats  # NaN where they cannot be compared
    room: Floats

    @property
    def breaks(self) -> Flags:
        return np.abs(self.sizes) > self.room

    def note(self, derived: Derived, others: Iterable[Series], calendar: Calendar) -> Note:
        breaks = self.breaks
        at = int(np.where(breaks, np.abs(self.sizes), 0).argmax())
        compared = counted(int(np.count_nonzero(~np.isnan(self.sizes))), calendar.noun)
        size = f"{figure(abs(self.sizes[at]))} {'more' if self.sizes[at] > 0 else 'less'}"
        text = (
            f"It does not tie to the file's row in {breaks.sum()} of {compared}. The largest gap "
            f"is in {calendar.label(self.periods[at])}, where the file has {size}."
        )
        return warning(f"{text} {self._cause(derived, others)}", GAP_URGENCY)

    def _cause(self, derived: Derived, others: Iterable[Series]) -> str:
        breaks, parts = self.breaks, derived.parts or {}
        for other in others:
            values = np.nan_to_num(other.at(self.periods)[breaks])
            multiple = parts.get(other.name, 0)
            causes = {1: "which it lacks", -1: "which it does not subtract"}
            if multiple:
                causes = {
                    -multiple: "which the file leaves out",
                    -2 * multiple: "whose sign may be wrong",
                }
            for times, cause in causes.items():
                if (np.abs(self.sizes[breaks] - times * values) <= self.room[breaks]).all():
                    twice = "twice " if abs(times) == 2 * abs(multiple) else ""
                    return f"The gap equals {twice}{other.name}, {cause}."
        return "Check its definition, and the file."
