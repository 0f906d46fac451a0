"""What the parts of the page share."""

from collections import ChainMap
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from autofc.books.layout import LayoutRow
from autofc.periods import Calendar
from autofc.report.excel.styles import line_format
from autofc.report.page.figures import FigureFormat, Outcomes
from autofc.results.accounts import MOST_ROWS, Accounts
from autofc.results.result import Result, accounts_of
from autofc.timeline import Timeline

LEADING = 50  # lines shown of a batch that is too long for a statement
LEADING_EXCEPTIONS = 15


@dataclass(frozen=True)
class Page:
    """A result on its way into the web page."""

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
        return [base, *(ChainMap(own.outcomes, base) for own in self.accounts.scenarios)]

    @cached_property
    def rows(self) -> list[LayoutRow]:
        """The lines that are shown, in the input's order."""
        layout = self.accounts.layout
        if len(layout) <= MOST_ROWS:
            return list(layout)
        by_size = sorted((row.name for row in layout), key=self.size, reverse=True)
        totals = [name for name in by_size if self.accounts.outcomes[name].parts]
        urgent = [own.series for own in self.result.concerns[:LEADING_EXCEPTIONS]]
        wanted = [self.accounts.bottom_line, *totals[: LEADING // 3], *urgent, *by_size]
        leading = set([name for name in dict.fromkeys(wanted) if name in self._formats][:LEADING])
        return [row for row in layout if row.name in leading]

    @cached_property
    def anchors(self) -> dict[str, str]:
        """The id of each shown line's own part of the page."""
        return {row.name: f"line-{at}" for at, row in enumerate(self.rows, start=1)}

    def size(self, name: str) -> float:
        """How large a line's forecast is."""
        forecast = self.accounts.outcomes[name].forecast
        return float(np.nansum(np.abs(forecast.point))) if forecast else 0.0

    def figures(self, name: str) -> FigureFormat:
        history = self.accounts.outcomes[name].history
        return FigureFormat.of(line_format(history, self._formats.get(name, "")))

    def favour(self, name: str, move: float) -> float:
        """Above zero if a move is welcome, and below if not. Zero if that is only a guess."""
        direction = self.accounts.directions[name]
        return 0.0 if direction.is_assumed else direction.sign * move

    @cached_property
    def _formats(self) -> dict[str, str]:
        return {row.name: row.number_format for row in self.accounts.layout}
