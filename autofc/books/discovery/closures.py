"""Use the input's totals to tell which blanks mean zero, and which lines are discontinued.

If a total equals the sum of its parts without a blank part, that blank is taken as zero. A line
that has been discontinued is called closed.
"""

from collections import ChainMap
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.books.derived_histories import booked_rows, room_for_rounding
from autofc.books.discovery.blanks import MANY_BLANKS
from autofc.books.draft import Draft
from autofc.books.histories import closed
from autofc.notes import info, warning
from autofc.proposals import Proposal
from autofc.series import Series, values_at

# If a line is blank only in the latest period, and was more than this share of its total just
# before, the user is warned that its figure may only be late.
LARGE_SHARE = 0.1
# Trailing zeros suggest that a line is discontinued only if it has this many non-zero values.
FEWEST_BEFORE_ZEROS = 8
MAX_BLANK_YEARS = 2  # A line that has been blank for longer than this is taken as closed.
# Once a line ends in this many zeros, it is taken as discontinued without asking the user to check.
ZEROS_TO_CONFIRM = 3


def by_totals(draft: Draft) -> Iterator[Proposal]:
    """Propose zeros for a line's blanks in the periods where its total adds up without it.

    If such blanks or zeros run to the end of the history, the line may be proposed as closed.
    """
    derived, booked, histories = draft.graph.derived, booked_rows(draft), dict[str, Series]()
    sums = ((name, line) for name, line in derived.items() if name in booked and not line.balances)
    totals = {name: line.parts for name, line in sums if line.parts}
    known = ChainMap(histories, draft.histories, draft.assumptions)
    for name in sorted(totals, key=lambda name: len(totals[name])):
        row, parts = booked[name].series.between(last=draft.origin), totals[name]
        if not len(row.values) or not all(part in known for part in parts):
            continue
        values = np.array([known[part].as_part(row.periods) for part in parts])
        if not (np.isnan(values).any() or (values[:, -1] == 0).any()):
            continue
        room = room_for_rounding(derived[name], booked[name], known, row.periods)
        ties = np.abs(np.array([*parts.values()]) @ np.nan_to_num(values) - row.values) <= room
        read = draft.dataset.series.get(name)
        is_formula = bool(read and read.formulas)
        if is_formula:
            # A total that is an Excel formula always equals the sum of its parts. So it is no
            # evidence of zeros in a period where all the lines of a subtotal are blank.
            for inner in (
                totals[total] for total in totals if totals[total].keys() <= parts.keys()
            ):
                blanks = np.isnan(values[[part in inner for part in parts]])
                ties &= ~(blanks.all(axis=0) & (len(inner) > 1))
        sizes = np.nansum(np.abs(values), axis=0)
        tied = _TotalTies(row, ties, room, sizes, is_formula)
        for part in parts:
            if part in draft.histories and (part not in derived or derived[part].share):
                histories[part], closure = tied.applied_to(known[part], draft)
                yield from filter(None, [closure])
    yield from (Proposal(name, "history", series, rank=2) for name, series in histories.items())


class _TotalTies:
    """Decides what blanks in a total's parts mean, from the periods in which the total adds up.

    `ties` marks the periods in which the reported total equals the sum of its parts, counting
    blanks as zero. `room` is the tolerance for rounding.
    """

    def __init__(
        self, total: Series, ties: Flags, room: Floats, sizes: Floats, is_formula: bool
    ) -> None:
        self.total, self.periods, self.ties = total.name, total.periods, ties
        self._is_blank = np.isnan(total.values)
        self._room, self._sizes, self._is_formula = room, sizes, is_formula

    def applied_to(self, series: Series, draft: Draft) -> tuple[Series, Proposal | None]:
        """Interpret the blanks in `series`, which is one of the total's parts.

        Returns the updated series, and a proposal to close it if it seems discontinued (or None).
        If it continues, its blanks may be set to zero where the total adds up without them.
        """
        nonzero = np.flatnonzero(np.nan_to_num(series.values))
        if series.closed_after is not None or not len(nonzero):
            return series, None
        last = series.start + int(nonzero[-1])
        if self._is_long_gone(series, draft):
            return self._closing(series, last, draft)
        if np.median(np.abs(series.values[nonzero[-4:]])) <= np.median(self._room):
            return series, None  # The part is so small that it is lost in the total's rounding.
        if self._is_never_nil(series, nonzero) and self._has_closed(series, last, draft.origin):
            return self._closing(series, last, draft)
        is_shown = not self._is_formula or (
            draft.kind(series.name) == "flow" and _is_sparse(series)
        )
        return self._with_zeros(series) if is_shown else series, None

    def _closing(self, series: Series, last: int, draft: Draft) -> tuple[Series, Proposal]:
        label, does = draft.dataset.calendar.label(last), "ties" if self.ties[-1] else "goes on"
        tied = f"'{self.total}' {does} without it"
        evidence = Proposal(series.name, "closure", last, f"Closed after {label}", tied)
        text = f"It is taken as closed after {label}, since {tied}."
        note = warning(text, cause=f"closed:{label}").demoted()
        if self._is_doubtful(series, last, draft.origin):
            remedy = f"If it has, set `closed: {label}`; if it is only late, enter its figure."
            note = warning(f"{text} {remedy}", 15, note.cause)
            evidence = evidence._replace(sure="doubtful")
        return closed(series, last, draft.origin).noting(note), evidence

    def _is_long_gone(self, series: Series, draft: Draft) -> bool:
        """Whether a line has been blank for years while its total was still reported."""
        return self.periods[-1] - series.last > MAX_BLANK_YEARS * draft.dataset.calendar.season

    def _is_never_nil(self, series: Series, nonzero: Ints) -> bool:
        """Whether no zero falls among a line's latest non-zero values, so a new zero is unusual."""
        is_nil = (series.values == 0) | self._nil_blanks(series, series.periods)
        return not is_nil[nonzero[-FEWEST_BEFORE_ZEROS:][0] : nonzero[-1]].any()

    def _nil_blanks(self, series: Series, periods: range) -> Flags:
        ties = values_at(self.ties.astype(float), self.periods.start, periods) == 1
        return np.isnan(series.at(periods)) & ties

    def _has_closed(self, series: Series, last: int, origin: int) -> bool:
        if not self.periods.start <= last < origin == self.periods[-1]:
            return False
        # A line with only a few figures may be an occasional item. Do not close it unless the gap
        # since its last figure is longer than the gap before its first.
        if (
            series.start - self.periods.start >= origin - last
            and len(series.values) < FEWEST_BEFORE_ZEROS
        ):
            return False
        is_unusual = series.last == last or np.count_nonzero(series.values) >= FEWEST_BEFORE_ZEROS
        return bool(is_unusual and (self.ties | self._is_blank)[last - origin :].all())

    def _is_doubtful(self, series: Series, last: int, origin: int) -> bool:
        if series.last > last:  # The line ends in zeros, which may be only a pause.
            return origin - last < ZEROS_TO_CONFIRM
        return origin - last == 1 and bool(abs(series.values[-1]) > LARGE_SHARE * self._sizes[-2])

    def _with_zeros(self, series: Series) -> Series:
        # If the series has only one figure, fill the blanks before it as well as after it, so that
        # it can later be recognised as a yearly payment.
        is_lone = len(series.values) == 1 and series.last < self.periods[-1]
        first = min(series.start, self.periods.start) if is_lone else series.start
        periods = range(first, max(series.last, self.periods[-1]) + 1)
        values, nil = series.at(periods), self._nil_blanks(series, periods)
        if not nil.any():
            return series
        values[nil] = 0.0
        notes = [note for note in series.notes if note.cause != MANY_BLANKS]
        notes.append(info(f"Its blanks are read as nil, since '{self.total}' ties that way."))
        return replace(series, start=first, values=values, notes=tuple(notes)).between()


def _is_sparse(series: Series) -> bool:
    """Whether a line has zeros, repeated gaps or only one figure, so that a blank is likely nil."""
    gaps = np.count_nonzero(np.diff(np.isnan(series.values).astype(int)) > 0)
    return bool((series.values == 0).any() or gaps > 1 or len(series.values) == 1)
