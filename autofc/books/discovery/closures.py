"""Lines that open late, and lines that close: by the config, or since a total ties without them."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.books.derived_histories import Booked, room_for_rounding
from autofc.books.discovery.blanks import MANY_BLANKS
from autofc.books.graph import Derived, Graph
from autofc.books.lines import Evidence, Sureness
from autofc.books.roster import Roster, placed
from autofc.notes import info, warning
from autofc.series import Series, values_at

LARGE = 0.1  # A line with this share of its total may only be late, if it has just gone blank.
FEWEST_BEFORE_ZEROS = 8  # After so many values with no zero, a zero suggests a closure.
SETTLED = 3  # After so many zeros, a closure needs no warning.


def close_stated(roster: Roster) -> None:
    """Apply `closed`, which may lie in the future."""
    dataset, calendar = roster.dataset, roster.dataset.calendar
    for name, choice in roster.choices.items():
        if typed := choice.stated("closed"):
            with placed(choice.place):
                last = calendar.period_of(dataset.months(typed, "closed")[-1])
            note = info(f"It is nil after {calendar.label(last)} (`closed`).")
            roster.histories[name] = _closed(roster.histories[name], last, roster.origin).noting(
                note
            )


def close_by_totals(
    roster: Roster, derived: Mapping[str, Derived], booked: Mapping[str, Booked]
) -> None:
    """Read a part's blanks as nil where its total ties that way, and its last ones as a close."""
    sums = ((name, line) for name, line in derived.items() if name in booked and not line.balances)
    totals = {name: line.parts for name, line in sums if line.parts}
    known = ChainMap(roster.histories, roster.assumptions)
    for name in sorted(totals, key=lambda name: len(totals[name])):
        row, parts = booked[name].series.between(last=roster.origin), totals[name]
        if not len(row.values) or not all(part in known for part in parts):
            continue
        values = np.array([known[part].as_part(row.periods) for part in parts])
        if not (np.isnan(values).any() or (values[:, -1] == 0).any()):
            continue
        room = room_for_rounding(derived[name], booked[name], known, row.periods)
        ties = np.abs(np.array([*parts.values()]) @ np.nan_to_num(values) - row.values) <= room
        read = roster.dataset.series.get(name)
        is_formula = bool(read and read.formulas)
        if is_formula:  # A formula ties with anything, so a subtotal that is all blank is not nil.
            for inner in (
                totals[total] for total in totals if totals[total].keys() <= parts.keys()
            ):
                blanks = np.isnan(values[[part in inner for part in parts]])
                ties &= ~(blanks.all(axis=0) & (len(inner) > 1))
        sizes = np.nansum(np.abs(values), axis=0)
        tied = _TotalTies(name, row.periods, ties, room, sizes, is_formula)
        for part in parts:
            if part in roster.histories and (part not in derived or derived[part].share):
                roster.histories[part] = tied.applied_to(roster.histories[part], roster)


class _TotalTies:
    """The periods in which a booked total ties with its parts' blanks read as nil."""

    def __init__(
        self, total: str, periods: range, ties: Flags, room: Floats, sizes: Floats, is_formula: bool
    ) -> None:
        self.total, self.periods, self.ties = total, periods, ties
        self._room, self._sizes, self._is_formula = room, sizes, is_formula

    def applied_to(self, series: Series, roster: Roster) -> Series:
        busy = np.flatnonzero(np.nan_to_num(series.values))
        if series.closed_after is not None or series.held_out is not None or not len(busy):
            return series
        if np.median(np.abs(series.values[busy[-4:]])) <= np.median(self._room):
            return series  # the total would tie with it or without it
        last, calendar = series.start + int(busy[-1]), roster.dataset.calendar
        if self._has_closed(
            series, last, roster.origin, steady=len(busy) == busy[-1] - busy[0] + 1
        ):
            label = calendar.label(last)
            tied = f"'{self.total}' ties without it"
            sure: Sureness = (
                "doubtful" if self._is_doubtful(series, last, roster.origin) else "likely"
            )
            roster.record(series.name, Evidence("closure", f"Closed after {label}", tied, sure))
            text = f"It is taken as closed after {label}, since {tied}."
            if sure == "doubtful":
                remedy = f"If it has, set `closed: {label}`; if it is only late, enter its figure."
                return _closed(series, last, roster.origin).noting(
                    warning(f"{text} {remedy}", 15, f"closed:{label}")
                )
            return _closed(series, last, roster.origin).noting(
                warning(text, cause=f"closed:{label}").demoted()
            )
        is_shown = not self._is_formula or (
            roster.kinds[series.name] == "flow" and _is_sparse(series)
        )
        return self._with_zeros(series) if is_shown else series

    def _has_closed(self, series: Series, last: int, origin: int, steady: bool) -> bool:
        """A line that has often been nil before may well be so again, without having closed."""
        if not (steady and self.periods.start <= last < origin == self.periods[-1]):
            return False
        # A line that was blank for as long before it was booked is only occasional.
        if (
            series.start - self.periods.start >= origin - last
            and len(series.values) < FEWEST_BEFORE_ZEROS
        ):
            return False
        is_news = series.last == last or np.count_nonzero(series.values) >= FEWEST_BEFORE_ZEROS
        return bool(is_news and self.ties[last - origin :].all())

    def _is_doubtful(self, series: Series, last: int, origin: int) -> bool:
        if series.last > last:  # zeros were booked, and may be a pause
            return origin - last < SETTLED
        size = self._sizes[last - self.periods.start]
        return origin - last == 1 and bool(abs(series.values[-1]) > LARGE * size)

    def _with_zeros(self, series: Series) -> Series:
        periods = range(series.start, max(series.last, self.periods[-1]) + 1)
        values = series.at(periods)
        nil = np.isnan(values) & (
            values_at(self.ties.astype(float), self.periods.start, periods) == 1
        )
        if not nil.any():
            return series
        values[nil] = 0.0
        notes = [note for note in series.notes if note.cause != MANY_BLANKS]
        notes.append(info(f"Its blanks are read as nil, since '{self.total}' ties that way."))
        return replace(series, values=values, notes=tuple(notes)).between()


def _is_sparse(series: Series) -> bool:
    """Whether a line has zeros, or goes blank again and again, so that a blank is likely nil."""
    blanks = np.isnan(series.values).astype(int)
    return bool((series.values == 0).any() or np.count_nonzero(np.diff(blanks) > 0) > 1)


def _closed(series: Series, last: int, origin: int) -> Series:
    """The series with zeros for its blanks from the close to the origin. Booked figures stand."""
    if not len(series.values) or series.last < last:
        return replace(series, closed_after=last)
    values = series.at(range(series.start, max(origin, series.last) + 1))
    after = slice(max(last + 1 - series.start, 0), None)
    values[after] = np.nan_to_num(values[after])
    return replace(series, values=values, closed_after=last)


def with_true_launches(histories: dict[str, Series], graph: Graph) -> dict[str, Series]:
    """A line was launched only if a total of it goes further back. Else its data just starts."""
    launched = {
        part
        for name, total in graph.derived.items()
        for part in ((*total.parts, *graph.inputs[name]) if total.parts else ())
        if len(histories[name].values) and (histories[part].launch or 0) > histories[name].start
    }
    return {
        name: line if name in launched or line.launch is None else replace(line, launch=None)
        for name, line in histories.items()
    }
