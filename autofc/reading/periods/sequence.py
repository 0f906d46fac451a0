"""The order of a table's periods, and what that order says a mistyped heading should be."""

from calendar import monthrange
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from string import ascii_lowercase, digits
from typing import NamedTuple

from autofc.reading.periods.dating import CLOSING_DAYS, are_closing_dates, with_order_shown
from autofc.reading.periods.labels import Label, any_label, month_index

LONGEST_SLIP = 4  # A wrong year may be copied to this many headings in a row.
SOUND_RUN = 3  # It takes this many periods in step to show what comes next.


class PeriodSequence(NamedTuple):
    """The headings of a table in the order in which they stand, by their rows."""

    rows: list[int]  # These include the rows whose heading is no period.
    labels: dict[int, Label]
    months: dict[int, int]  # Each period ends in this month.
    step: int  # This is the usual number of months to the next period. It is 0 if there is none.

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
        """Whether the period in the row `second` comes so many periods after that in `first`."""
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
        """The periods after the one in the row `sound`, unless other rows already have them."""
        taken, steps = set(self.months.values()), range(1, len(rows) + 1)
        if any(self.months[sound] + self.step * n in taken for n in steps):
            return {}
        return {rows[n - 1]: _later(self.labels[sound], self.step * n) for n in steps}

    def between_neighbours(self) -> dict[int, Label]:
        """The right period of each heading that breaks the order of those on both its sides."""
        found, runs = dict[int, Label](), self.runs
        for at, run in enumerate(runs):
            slipped = list[int]()
            for later in () if run[-1] in found else runs[at + 1 : at + LONGEST_SLIP + 2]:
                if self.are_in_step(run[-1], later[0], len(slipped) + 1):
                    found |= self.following(run[-1], slipped)
                    break
                if len(slipped := slipped + later) > LONGEST_SLIP:
                    break
        return found if 2 * len(found) < len(self.rows) else {}

    def with_year_behind(self) -> dict[int, Label]:
        """The right periods of the last headings, if only their year was not brought forward."""
        *_, sound, last = [[], *self.runs]
        if len(sound) < max(SOUND_RUN, 2 * len(last)) or last[0] not in self.months:
            return {}
        behind = self.months[sound[-1]] + self.step - self.months[last[0]]
        is_year_behind = behind % 12 == 0 and behind * self.step > 0 and abs(self.step) < 12
        # This year may stand before last year, and then the two only want sorting.
        is_earlier_part = self.are_in_step(last[-1], self.rows[0])
        is_slip = is_year_behind and len(last) <= LONGEST_SLIP and not is_earlier_part
        return self.following(sound[-1], last) if is_slip else {}

    def with_wrong_key(self, text: str) -> dict[int, Label]:
        """The right period of the last heading, `text`, if one character keeps it from being so."""
        *_, sound, last = [[], *self.runs]
        if len(sound) < SOUND_RUN or last[0] in self.months:
            return {}
        found = self.following(sound[-1], last)
        meant = {label[:3] for near in _one_key_away(text) if (label := any_label(near))}
        return {row: label for row, label in found.items() if label[:3] in meant}


def _later(label: Label, months: int) -> Label:
    year, month = divmod(month_index(label) + months - 1, 12)
    part = {"year": 0, "quarter": (month + 1) // 3}.get(label.kind, month + 1)
    return label._replace(year=year, part=part, day=min(label.day, monthrange(year, month + 1)[1]))


def _one_key_away(text: str) -> Iterator[str]:
    for at in range(len(text) + 1):
        for key in ("", *digits, *ascii_lowercase):
            yield from (text[:at] + key + text[at + skipped :] for skipped in (0, 1))
