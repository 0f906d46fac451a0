"""The top of the HTML report: the outlook against budget, last year and the previous run."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from autofc.report.page.context import (
    BLANK,
    Outcomes,
    Page,
    PageCell,
    ScenarioCell,
    switched,
    tone_of,
)
from autofc.results.accounts import ComparedYear, spans
from autofc.results.result import books_of
from autofc.results.statement import budget_of
from autofc.runs.changes.movements import Movement
from autofc.series import combine
from autofc.simulation.budget import gap_words
from autofc.simulation.outcome import Outcome
from autofc.simulation.years import growth
from autofc.tabular import chance_text

MOST_CARDS, MOST_MOVERS = 4, 5
CAUSES = (
    "a new release of autofc", "restated history", "changed assumptions", "the new actuals",
    "newly chosen models", "changed overrides",
)  # fmt: skip


class Card(NamedTuple):
    name: str
    outlook: ScenarioCell
    facts: list[tuple[str, ScenarioCell]]


class Mover(NamedTuple):
    name: str
    year: str
    tone: str
    sentence: str  # the rest of the sentence, after the line's name


def key_lines(page: Page) -> list[str]:
    """The lines to feature in the summary: revenue, profit and cash if all three are forecast.

    Otherwise they are the few most important lines, with the bottom line and totals preferred.
    """
    outcomes, bottom = page.accounts.outcomes, page.accounts.bottom_line
    shown = [
        row.name for row in page.rows if outcomes[row.name].forecast and not row.statement.member
    ]
    headline = [name for name in page.accounts.headline.lines if name in shown]
    if len(headline) > 2:
        return headline
    graph = page.accounts.graph
    profits = graph.upstream(bottom) & graph.derived.keys() if bottom else set()

    def priority(name: str) -> tuple[bool, bool, bool, bool, float]:
        outcome = outcomes[name]
        leads = name == bottom or name in headline
        return leads, name in profits, bool(outcome.parts), outcome.kind == "flow", page.size(name)

    chosen = sorted(shown, key=priority, reverse=True)[:MOST_CARDS]
    return [name for name in shown if name in chosen]


class LineOutlook:
    """One line's outlook for the coming year, in the base case or in a scenario."""

    def __init__(self, page: Page, name: str) -> None:
        self._page, self._name, self._figures = page, name, page.figures(name)
        self.span: ComparedYear = spans(page.timeline)[0]
        self._year = page.timeline.years[self.span.row] if self.span.row else -1

    def card(self) -> Card:
        facts: list[tuple[str, Callable[[Outcomes], PageCell]]] = []
        if budget_of(self._page.accounts.outcomes[self._name], self._year):
            facts += [
                ("Against budget", self._against_budget),
                ("Chance of making it", self._chance),
            ]
        facts.append(("Against last year", self._against_last_year))
        if self.span.row:
            facts.append((f"{self._page.timeline.levels[0]:g}% limits", self._limits))
        each = partial(switched, self._page.cases)
        shown = [(label, each(cell)) for label, cell in facts]
        return Card(self._name, each(self._figure), shown + self._lows())

    def _lows(self) -> list[tuple[str, ScenarioCell]]:
        """Rows for the line's summary card that show the lowest forecast cash balance.

        Empty unless this is the cash line.
        """
        accounts, plain = self._page.accounts, self._figures.plain
        found = accounts.lowest_cash, *(scenario.lowest_cash for scenario in accounts.scenarios)
        lows = [low for low in found if low]
        if len(lows) <= len(accounts.scenarios) or lows[0].name != self._name:
            return []
        label = self._page.calendar.label
        lowest = switched(lows, lambda low: PageCell(f"{plain(low.figure)} in {label(low.period)}"))
        unlucky = switched(lows, lambda low: PageCell(plain(low.one_in_ten)))
        return [("Lowest", lowest), ("1-in-10 low", unlucky)]

    def sentence(self, case: Outcomes) -> PageCell:
        outcome, figures = case[self._name], self._figures
        outlook, gaps = self.span.figure(outcome), []
        if budget := budget_of(outcome, self._year):
            gaps.append(f"{self._gap(outlook, budget.budget)} budget")
        if np.isfinite(before := self._last_year(outcome)):
            gaps.append(f"{self._gap(outlook, before)} last year")
        name = self._page.label(self._name)
        text = f"{name} is heading for {figures.plain(outlook)} in {self.span.label}"
        text += f": {', and '.join(gaps)}." if gaps else "."
        if budget:
            text += f" The chance of making the budget is {chance_text(budget.chance)}."
            text = f"{text} {gap_words(budget)}".rstrip()
        return PageCell(text)

    def _gap(self, value: float, other: float) -> str:
        if self._figures.is_nil(value - other):
            return "level with"
        side = "above" if value > other else "below"
        share = _share(other, value, self._figures.is_percentage)
        return f"{self._figures.gap(value - other)}{share} {side}"

    def _last_year(self, outcome: Outcome) -> float:
        """Last year's figure to compare with, or NaN if any of that year is still a forecast."""
        if self.span.row and outcome.years is not None:
            is_booked = (
                outcome.history.last >= self._page.calendar.periods_of_year(self._year - 1)[-1]
            )
            return float(outcome.years[0, 0]) if is_booked else np.nan
        season, periods = self._page.calendar.season, outcome.periods
        earlier = outcome.history.at(range(periods.start - season, periods.stop - season))
        return float(combine(earlier, outcome.kind))

    def _figure(self, case: Outcomes) -> PageCell:
        return PageCell(self._figures.plain(self.span.figure(case[self._name])))

    def _move(self, value: float, other: float, favour: float) -> PageCell:
        text = self._figures.signed(value - other)
        if text == BLANK:
            return PageCell(text)
        return PageCell(text + _share(other, value, self._figures.is_percentage), tone_of(favour))

    def _against_budget(self, case: Outcomes) -> PageCell:
        if not (year := budget_of(case[self._name], self._year)):
            return PageCell(BLANK)
        return self._move(year.outlook, year.budget, year.sign * year.variance)

    def _against_last_year(self, case: Outcomes) -> PageCell:
        value, before = self.span.figure(case[self._name]), self._last_year(case[self._name])
        return self._move(value, before, self._page.favour(self._name, value - before))

    def _chance(self, case: Outcomes) -> PageCell:
        budget = budget_of(case[self._name], self._year)
        return PageCell(chance_text(budget.chance) if budget else BLANK)

    def _limits(self, case: Outcomes) -> PageCell:
        years = case[self._name].years
        limits = [np.nan] * 2 if years is None else years[self.span.row, 2:4].tolist()
        return PageCell(" to ".join(map(self._figures.plain, limits)))


def _share(before: float, after: float, is_percentage: bool) -> str:
    change = growth(before, after)
    return "" if is_percentage or change != change else f" ({abs(change):.1%})"


def movers(page: Page) -> list[Mover]:
    """The outlooks that changed since the last run: the bottom line, then the largest movers."""
    comparison, accounts = page.result.comparison, page.accounts
    if not comparison:
        return []
    year = page.calendar.fiscal_year(page.timeline.origin + 1)
    of_the_group = {row.name for row in page.rows if not row.statement.member}
    moves = {
        name: movement
        for name, *_ in accounts.layout
        if name not in accounts.ledger.lines or name in of_the_group
        for movement in comparison.movements.get(name, ())
        if movement.year == year and movement.current != movement.previous
    }
    parts = accounts.outcomes[accounts.bottom_line].parts if accounts.bottom_line else None
    has_common_unit = accounts.is_statement and parts

    def size(name: str) -> float:
        """The size of a line's move, as an amount if the lines share a unit, or else as a share."""
        before, after = moves[name].previous, moves[name].current
        return abs(after - before) / (1 if has_common_unit else max(abs(before), abs(after)))

    lines = [
        n
        for n in moves
        if (n in (parts or ()) if has_common_unit else not accounts.outcomes[n].parts)
    ]
    largest = sorted(lines, key=size)[::-1][:MOST_MOVERS]
    named = [n for n in moves if n == accounts.bottom_line] + largest
    shown = (n for n in named if not page.figures(n).is_nil(moves[n].current - moves[n].previous))
    return [_mover(page, name, moves[name]) for name in shown]


def _mover(page: Page, name: str, movement: Movement) -> Mover:
    year, previous, current = movement.year, movement.previous, movement.current
    figures, change = page.figures(name), current - previous
    causes = dict(zip(CAUSES, movement.causes.values(), strict=True))
    first, second, *_ = sorted(causes, key=lambda cause: -causes[cause] / change)
    why = f"mostly from {first}" if causes[first] / change > 0.6 else f"from {first} and {second}"
    is_negative_cost = books_of(page.result).lines[name].account.type == "expense" and previous < 0
    sentence = (
        f"is {'up' if (change > 0) != is_negative_cost else 'down'} {figures.gap(change)}"
        f"{_share(previous, current, figures.is_percentage)}, "
        f"at {figures.plain(current)}, {why}."
    )
    return Mover(name, page.calendar.year_label(year), tone_of(page.favour(name, change)), sentence)
