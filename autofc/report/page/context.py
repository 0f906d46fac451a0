"""What the page's sections share: number formats, cells that vary by scenario, and the result."""

import math
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from autofc.books.rows import LayoutRow
from autofc.periods import Calendar
from autofc.report.excel.styles import decimal_places, line_format, scale_of
from autofc.results.accounts import MOST_ROWS, Accounts
from autofc.results.result import Result, accounts_of, tracker_in
from autofc.runs.track_record import Score
from autofc.simulation.outcome import Outcome
from autofc.timeline import Timeline

BLANK = "–"
Outcomes = Mapping[str, Outcome]
Case = TypeVar("Case")
LEADING_LINES = 50  # how many lines are visible at first, in a run with many lines
LEADING_EXCEPTIONS = 15
# Above this many lines, the web page leaves some out. For a batch of separate series it shows only
# the most important ones. For a group it omits some entities' or departments' statements.
MOST_LINES = 2000


class PageCell(NamedTuple):
    text: str
    tone: str = ""  # "good", "bad" or empty, which sets the text's colour
    value: float | None = None  # the number by which the column is sorted


class FigureFormat(NamedTuple):
    """Formats one line's numbers as text."""

    places: int
    is_percentage: bool = False
    has_brackets: bool = False
    thousands: int = 0  # how many times figures are divided by 1,000 for display
    suffix: str = ""

    @classmethod
    def of(cls, number_format: str) -> "FigureFormat":
        """The closest equivalent of an Excel number format."""
        places = -1 if "E+" in number_format else decimal_places(number_format)
        has_brackets = "(" in number_format.partition(";")[2]
        return cls(places, "%" in number_format, has_brackets, *scale_of(number_format))

    def size(self, value: float) -> str:
        """Format a number's absolute value, without a sign or a unit."""
        size = abs(value) * (100 if self.is_percentage else 1) / 1000**self.thousands
        return f"{size:.3e}" if self.places < 0 else f"{size:,.{self.places}f}"

    def is_nil(self, value: float) -> bool:
        """Whether a number shows as zero."""
        return not self.size(value).partition("e")[0].strip("0.,")

    def plain(self, value: float) -> str:
        if not math.isfinite(value):
            return BLANK
        text = self.size(value) + ("%" if self.is_percentage else self.suffix)
        if value >= 0 or self.is_nil(value):
            return text
        return f"({text})" if self.has_brackets else f"−{text}"

    def gap(self, value: float) -> str:
        """A difference without its sign. A difference between percentages is shown in points."""
        return self.size(value) + (" pts" if self.is_percentage else self.suffix)

    def signed(self, value: float) -> str:
        if not math.isfinite(value) or self.is_nil(value):
            return BLANK
        return ("+" if value > 0 else "−") + self.gap(value)

    def variance(self, gap: float, sign: int) -> PageCell:
        """The table cell for a variance, marked F (favourable) or A (adverse).

        `sign` is 1 if a positive `gap` is favourable, and -1 if a negative one is.
        """
        if (text := self.signed(gap)) == BLANK:
            return PageCell(BLANK, "", finite(gap))
        return PageCell(f"{text} {'F' if sign * gap > 0 else 'A'}", tone_of(sign * gap), gap)


class ScenarioCell(NamedTuple):
    """A cell's content in the base case, and in every scenario if any of them differs."""

    base: PageCell
    scenarios: list[PageCell] | None = None


def switched(cases: Iterable[Case], cell: Callable[[Case], PageCell]) -> ScenarioCell:
    """Make a table cell whose content changes with the scenario that the reader selects.

    `cell` is called on each of the `cases`: first the base case, and then each scenario.
    """
    base, *others = map(cell, cases)
    is_moved = others and any(other.text != base.text for other in others)
    return ScenarioCell(base, others if is_moved else None)


def tone_of(favour: float) -> str:
    return "good" if favour > 0 else "bad" if favour < 0 else ""


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class Page:
    """A run's result, with the look-ups that the page's sections share."""

    result: Result

    @property
    def accounts(self) -> Accounts:
        return accounts_of(self.result)

    @property
    def timeline(self) -> Timeline:
        return self.result.timeline

    @property
    def calendar(self) -> Calendar:
        return self.timeline.calendar

    @cached_property
    def cases(self) -> list[Outcomes]:
        """Every line's outcome in the base, and then in each scenario."""
        base = dict(self.accounts.outcomes)
        return [base, *(ChainMap(scenario.outcomes, base) for scenario in self.accounts.scenarios)]

    @cached_property
    def rows(self) -> list[LayoutRow]:
        """The lines that are shown, in the input's order."""
        layout = self.accounts.layout
        if len(layout) <= MOST_ROWS or self.accounts.has_statement:
            rows = list[LayoutRow]()
            for statement in self.accounts.statements.values():
                rows += statement if len(rows) < MOST_LINES else []
            return (
                rows if self.accounts.ledger.rows or self.accounts.ledger.copies else list(layout)
            )
        return [row for row in layout if len(layout) <= MOST_LINES or row.name not in self.spare]

    @cached_property
    def spare(self) -> set[str]:
        """The lines that are hidden when the page opens, in a run with many lines.

        Only headline lines, large totals, lines with urgent warnings and the largest lines stay
        visible.
        """
        layout = self.accounts.layout
        if len(layout) <= MOST_ROWS or self.accounts.has_statement:
            return set()
        by_size = sorted((row.name for row in layout), key=self.size, reverse=True)
        totals = [name for name in by_size if self.accounts.outcomes[name].parts]
        urgent = [concern.series for concern in self.result.concerns[:LEADING_EXCEPTIONS]]
        wanted = [*self.accounts.headline, *totals[: LEADING_LINES // 3], *urgent, *by_size]
        leading = set(
            [name for name in dict.fromkeys(wanted) if name in self._formats][:LEADING_LINES]
        )
        return {row.name for row in layout} - leading

    @cached_property
    def anchors(self) -> dict[str, str]:
        """The HTML id of each line's section of the page."""
        return {row.name: f"line-{at}" for at, row in enumerate(self.rows[:MOST_LINES], start=1)}

    @cached_property
    def scores(self) -> dict[str, Score]:
        """The accuracy of each line's past forecasts, for the lines that have any to score."""
        return tracker_in(self.result).scores()

    def label(self, name: str) -> str:
        """A line's label on its statement, or else its name."""
        return self._labels.get(name) or name

    @cached_property
    def _labels(self) -> dict[str, str]:
        return {row.name: row.label for row in self.accounts.layout}

    def size(self, name: str) -> float:
        """How large a line's forecast is."""
        forecast = self.accounts.outcomes[name].forecast
        return float(np.nansum(np.abs(forecast.point))) if forecast else 0.0

    def figures(self, name: str) -> FigureFormat:
        history = self.accounts.outcomes[name].history
        return FigureFormat.of(line_format(history, self._formats.get(name, "")))

    def favour(self, name: str, move: float) -> float:
        """Positive for a favourable move, negative for an adverse one, and 0 if that is unknown."""
        direction = self.accounts.directions[name]
        return 0.0 if direction.is_assumed else direction.sign * move

    @cached_property
    def _formats(self) -> dict[str, str]:
        return {row.name: row.number_format for row in self.accounts.layout}
