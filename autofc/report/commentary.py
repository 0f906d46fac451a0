"""Sentences for a board pack, made by rules: which lines moved the profit, and by how much."""

from collections.abc import Callable, Iterator

import numpy as np

from autofc.formulas.expression import multiples_of
from autofc.report.page.context import Page
from autofc.results.exchange import Exchange
from autofc.results.variance import Stretch, Variance, Variances, stretches

MOST_NAMED = 3
DOMINANT = 0.7  # A subtotal gives way to its lines if one of them makes this share of its move.
SLIGHT = 0.1  # A line with under this share of all the moves is not named.
Move = Callable[[str], float]


def commentary(page: Page) -> list[str]:
    """The profit against budget, the last outlook and last year. Nothing if there is no profit."""
    profit = page.accounts.headline.profit
    if not (profit and page.accounts.outcomes[profit].forecast):
        return []
    return list(_Writer(page, profit).sentences())


class _Writer:
    def __init__(self, page: Page, profit: str) -> None:
        self._page, self._profit, self._figures = page, profit, page.figures(profit)
        self._variances = Variances(page.accounts, page.timeline, page.result.comparison)

    def sentences(self) -> Iterator[str]:
        page, spans = self._page, {each.span: each for each in stretches(self._page.timeline)}
        year, to_date = spans["year"], spans.get("year_to_date")
        outlook = f"for {year.label} " + ("is heading for" if year.is_open else "closed at")
        wanted = [
            (spans.get("period"), f"in {page.calendar.label(page.timeline.origin)} was", "budget"),
            (to_date if year.is_open else None, "for the year to date is", "budget"),
            (year, outlook, "budget"),
            (year, outlook, "previous_forecast"),
            (year, outlook, "last_year"),
        ]
        for stretch, verb, basis in wanted:
            if stretch and (text := self._sentence(stretch, verb, basis)):
                yield text
        yield from self._at_constant_currency(year)

    def _at_constant_currency(self, year: Stretch) -> Iterator[str]:
        page = self._page
        exchange = Exchange(page.accounts, page.timeline, page.result.comparison)
        for name in filter(exchange.parts, filter(None, page.accounts.headline[:2])):
            found = exchange.of(name, year, "last_year")
            if np.isfinite(found.growth + found.constant_growth):
                yield (
                    f"{page.label(name)} for {year.label} is {found.growth:+.1%} on last year, and "
                    f"{found.constant_growth:+.1%} at constant currency."
                )

    def _sentence(self, stretch: Stretch, verb: str, basis: str) -> str:
        def move(name: str) -> float:
            variance: Variance = self._variances.of(name, stretch)
            return float(variance.actual - getattr(variance, basis))

        if np.isnan(whole := move(self._profit)):
            return ""
        against = {"budget": "budget", "last_year": "last year"}.get(basis, "the last outlook")
        figure = self._figures.plain(self._variances.of(self._profit, stretch).actual)
        opening = f"{self._page.label(self._profit)} {verb} {figure}"
        if self._figures.is_nil(whole):
            return f"{opening}, in line with {against}."
        effects = self._effects(self._profit, 1, move)
        least = SLIGHT * sum(map(abs, effects.values()))
        named = sorted(
            (n for n in effects if abs(effects[n]) >= least), key=lambda n: -abs(effects[n])
        )
        causes = ", ".join(
            f"{self._page.label(name)} {self._figures.signed(effects[name])}"
            for name in named[:MOST_NAMED]
            if name != self._profit and not self._figures.is_nil(effects[name])
        )
        gap = f"{self._figures.gap(whole)} {'above' if whole > 0 else 'below'} {against}"
        return f"{opening}, which is {gap}{': ' * bool(causes)}{causes}."

    def _effects(self, name: str, sign: int, move: Move) -> dict[str, float]:
        """The effect on the profit of a line, or of the lines in it where they tell more."""
        derived, accounts = self._page.accounts.graph.derived.get(name), self._page.accounts
        terms = multiples_of(derived.expression) if derived and accounts.is_total(name) else None
        moves = {term: move(term) for term in terms or () if term in accounts.outcomes}
        if not terms or len(moves) < len(terms) or np.isnan([*moves.values()]).any():
            return {name: sign * move(name)}
        sizes = np.abs([*moves.values()])
        is_a_profit = len({accounts.directions[term].sign for term in terms}) > 1
        if not (name == self._profit or is_a_profit or sizes.max() >= DOMINANT * sizes.sum()):
            return {name: sign * move(name)}
        inner = (self._effects(term, sign * multiple, move) for term, multiple in terms.items())
        return {line: effect for effects in inner for line, effect in effects.items()}
