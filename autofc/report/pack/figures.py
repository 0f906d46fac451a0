"""Look up the figures for the tables and charts of the board pack, from a run's result."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from autofc.report.amounts import AmountFormat, without_code
from autofc.report.pack.blocks import PackCell, PackChart, PackRow
from autofc.report.pack.outline import Outliner, PackLine
from autofc.results.result import Result, accounts_of, books_of
from autofc.results.statement import budget_of
from autofc.results.variance import Stretch, Variance, Variances

# A function that takes a line's name and returns the line's cells in one table.
Cells = Callable[[str], list[PackCell]]
# How many periods a chart shows before the fiscal year, keyed by the number of periods in a year.
PERIODS_BEFORE_YEAR = {1: 5, 4: 4, 12: 0}


class PackFigures:
    """Looks up the board pack's figures, for the fiscal year in which the forecast starts."""

    def __init__(self, result: Result) -> None:
        self.result, self.accounts, self.books = result, accounts_of(result), books_of(result)
        self.timeline, self.calendar = result.timeline, result.timeline.calendar
        self.amounts = AmountFormat.of(result)
        self.booked_to = self.accounts.booked_to(
            filter(None, self.accounts.headline[:2]), self.timeline
        )
        self.outliner = Outliner(self.accounts, self.books, self.timeline)
        self.year = self.calendar.fiscal_year(self.timeline.origin + 1)
        self._variances = Variances(self.accounts, self.timeline, result.comparison)

    @cached_property
    def headline(self) -> list[str]:
        return [n for n in self.accounts.headline.lines if self.accounts.outcomes[n].forecast]

    def label(self, name: str) -> str:
        row = self.outliner.row(name)
        label = without_code(row.label if row and row.label else name)
        return label.removesuffix(" for the cash flow")

    def stretch(self, periods: range, label: str, span: str = "quarter") -> Stretch:
        return Stretch(span, label, periods, periods[-1] > self.timeline.origin)

    def whole_year(self, year: int) -> Stretch:
        return self.stretch(
            self.calendar.periods_of_year(year), self.calendar.year_label(year), "year"
        )

    @cached_property
    def quarters(self) -> list[Stretch]:
        periods, length = self.calendar.periods_of_year(self.year), self.calendar.season // 4
        spans = (periods[at * length : (at + 1) * length] for at in range(4 * bool(length)))
        return [self.stretch(span, f"Q{at}") for at, span in enumerate(spans, start=1)]

    def compared(self, name: str, stretch: Stretch) -> Variance:
        return self._variances.of(name, stretch)

    def figure(self, name: str, stretch: Stretch, value: float | None = None) -> PackCell:
        """A table cell with the line's figure for the periods of `stretch`.

        If `value` is given, the cell shows that instead, in the line's number format.
        """
        outcome, is_line_figure = self.accounts.outcomes[name], value is None
        value = (
            self.accounts.figure(name, stretch.periods, self.calendar.season)
            if value is None
            else value
        )
        form = "share" if outcome.history.is_percentage else "amount"
        return PackCell(value, form, is_line_figure and stretch.periods[-1] > outcome.history.last)

    def variance(self, name: str, gap: float) -> PackCell:
        """A table cell that shows `gap`, the line's variance from its budget or from last year.

        Only P&L lines, headline lines and percentages are marked F (favourable) or A (adverse).
        """
        account, is_share = (
            self.books.lines[name].account,
            self.accounts.outcomes[name].history.is_percentage,
        )
        has_a_side = account.type in ("income", "expense") or name in self.headline or is_share
        value, form = (100 * gap, "points") if is_share else (gap, "variance")
        return PackCell(value, form, False, account.direction.sign * has_a_side)

    def against(self, name: str, stretch: Stretch, basis: str) -> list[PackCell]:
        """Two table cells: the figure that the line is compared with, and the variance from it.

        `basis` names the comparison: the budget or last year's figure.
        """
        figures = self.compared(name, stretch)
        other = getattr(figures, basis)
        return [self.figure(name, stretch, other), self.variance(name, figures.actual - other)]

    def chance(self, name: str) -> PackCell:
        budget = budget_of(self.accounts.outcomes[name], self.year)
        return PackCell(budget.chance if budget else np.nan, "chance")

    def rows(self, lines: list[PackLine], cells: Cells) -> list[PackRow]:
        names = {each.name for each in lines}
        return [self._row(each, cells, self.outliner.is_total(each.name, names)) for each in lines]

    def _row(self, shown: PackLine, cells: Cells, is_total: bool) -> PackRow:
        name, made = shown.name, cells(shown.name)
        if not shown.less:
            return PackRow(self.label(name), made, is_total, name)
        rest = np.array([cell.value for cell in made])
        for line, multiple in shown.less:
            rest -= multiple * np.array([cell.value for cell in cells(line)])
        pairs = zip(made, (shown.sign * rest).tolist(), strict=True)
        return PackRow(
            "Other", [c._replace(value=x, favour=c.favour * shown.sign) for c, x in pairs]
        )

    def chart(self, name: str, periods: range | None = None) -> PackChart:
        """Chart a line's fiscal year against its budget and last year.

        If `periods` is given, chart those periods instead, without the comparisons.
        """
        year, outcome = self.calendar.periods_of_year(self.year), self.accounts.outcomes[name]
        first = year.start - PERIODS_BEFORE_YEAR[self.calendar.season]
        shown = periods or range(first, min(year.stop, self.timeline.periods.stop))
        each = [self.compared(name, self.stretch(range(at, at + 1), "", "period")) for at in shown]
        values, budget, _, last_year = np.array(each).T
        others = {} if periods else {"Budget": budget, "Last year": last_year}
        has_bars, since = outcome.kind == "flow", np.array(shown) - outcome.history.last
        labels = list(map(self.calendar.label, shown))
        is_one_year = not periods and self.calendar.season == 12  # If so, labels omit the year.
        return PackChart(
            self.accounts.titled(name).replace(name, self.label(name)),
            [text.partition(" ")[0] for text in labels] if is_one_year else labels,
            np.where(since <= 0, values, np.nan),
            np.where(since >= has_bars, values, np.nan),
            {key: line for key, line in others.items() if np.isfinite(line).any()},
            has_bars,
        )
