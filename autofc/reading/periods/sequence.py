"""Use the order of a table's periods to work out what a mistyped heading should be."""

from calendar import monthrange
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from string import ascii_lowercase, digits
from typing import NamedTuple

from autofc.reading.periods.dating import CLOSING_DAYS, are_closing_dates, with_order_shown
from autofc.reading.periods.labels import Label, any_label, month_index

MAX_MISTYPED_RUN = 4  # At most this many consecutive headings are corrected.
# A heading at the end of a table is corrected only if it follows this many consecutive periods.
SOUND_RUN = 3


class PeriodSequence(NamedTuple):
    """A table's period headings, in the order of their rows."""

    rows: list[int]  # the headings' rows, including any that could not be read as periods
    labels: dict[int, Label]
    months: dict[int, int]  # for each row, the last month of its period, as 12 × year + month
    step: int  # the usual number of months from one period to the next, or 0 if irregular

    @classmethod
    def of(cls, labels: dict[int, Label], unread: set[int] | None = None) -> "PeriodSequence":
        labels = with_order_shown(labels)
        closing = are_closing_dates([label for label in labels.values() if label.kind == "date"])
        months = {
            row: month_index(label) - (closing and 0 < label.day <= CLOSING_DAYS)
            for row, label in sorted(labels.items())
            if label.kind != "slashed" and not label.needs_year_end
        }
        steps = Counter(later - earlier for earlier, later in pairwise(months.values()))
        step = max((1, 3, 12, -1, -3, -12), key=steps.__getitem__)
        rows = sorted(labels.keys() | (unread or set()))
        return cls(rows, labels, months, step if steps[step] > 1 else 0)

    def backwards(self) -> "PeriodSequence":
        return self._replace(rows=self.rows[::-1], step=-self.step)

    def are_in_step(self, first: int, second: int, apart: int = 1) -> bool:
        """Whether the period in row `second` is `apart` periods after the one in row `first`."""
        is_known = first in self.months and second in self.months
        return is_known and self.months[second] - self.months[first] == apart * self.step

    @property
    def runs(self) -> list[list[int]]:
        """The rows, split wherever a period does not follow on from the one before."""
        runs = [self.rows[:1]]
        for before, row in pairwise(self.rows):
            if not self.are_in_step(before, row):
                runs.append([])
            runs[-1].append(row)
        return runs

    @property
    def regularity(self) -> float:
        """The share of the periods that follow on from the one before."""
        return 1 - (len(self.runs) - 1) / max(len(self.rows) - 1, 1) if self.step else 0

    def following(self, sound: int, rows: list[int]) -> dict[int, Label]:
        """Give `rows` the periods that come after the period in row `sound`.

        The result is empty if the table already has any of those periods.
        """
        taken, steps = set(self.months.values()), range(1, len(rows) + 1)
        if any(self.months[sound] + self.step * n in taken for n in steps):
            return {}
        return {rows[n - 1]: _later(self.labels[sound], self.step * n) for n in steps}

    def between_neighbours(self) -> dict[int, Label]:
        """Corrected periods for the headings that are out of step with those on both sides."""
        found, runs = dict[int, Label](), self.runs
        for at, run in enumerate(runs):
            slipped = list[int]()
            for later in () if run[-1] in found else runs[at + 1 : at + MAX_MISTYPED_RUN + 2]:
                if self.are_in_step(run[-1], later[0], len(slipped) + 1):
                    found |= self.following(run[-1], slipped)
                    break
                if len(slipped := slipped + later) > MAX_MISTYPED_RUN:
                    break
        return found if 2 * len(found) < len(self.rows) else {}

    def end_with_year_corrected(self) -> dict[int, Label]:
        """Correct the last headings if their only fault is the year, as in Nov 24, Dec 24, Jan 24.

        Returns the corrected period for each such row, or nothing if there is no such fault.
        """
        *_, sound, last = [[], *self.runs]
        if len(sound) < max(SOUND_RUN, 2 * len(last)) or last[0] not in self.months:
            return {}
        behind = self.months[sound[-1]] + self.step - self.months[last[0]]
        is_year_behind = behind % 12 == 0 and behind * self.step > 0 and abs(self.step) < 12
        # If the last headings lead straight into the first one, the table just shows this year's
        # periods before last year's. That is not a typing error.
        is_earlier_part = self.are_in_step(last[-1], self.rows[0])
        is_slip = is_year_behind and len(last) <= MAX_MISTYPED_RUN and not is_earlier_part
        return self.following(sound[-1], last) if is_slip else {}

    def end_with_typo_corrected(self, text: str) -> dict[int, Label]:
        """The expected period for the last heading, `text`, if only one character is mistyped."""
        *_, sound, last = [[], *self.runs]
        if len(sound) < SOUND_RUN or last[0] in self.months:
            return {}
        found = self.following(sound[-1], last)
        meant = {label[:3] for near in _one_edit_away(text) if (label := any_label(near))}
        return {row: label for row, label in found.items() if label[:3] in meant}


def _later(label: Label, months: int) -> Label:
    year, month = divmod(month_index(label) + months - 1, 12)
    part = {"year": 0, "quarter": (month + 1) // 3}.get(label.kind, month + 1)
    return label._replace(year=year, part=part, day=min(label.day, monthrange(year, month + 1)[1]))


def _one_edit_away(text: str) -> Iterator[str]:
    for at in range(len(text) + 1):
        for key in ("", *digits, *ascii_lowercase):
            yield from (text[:at] + key + text[at + skipped :] for skipped in (0, 1))
