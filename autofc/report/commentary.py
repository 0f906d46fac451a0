"""Write variance commentary: how profit compares with budget or last year, and why."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from autofc.errors import listing
from autofc.formulas.expression import multiples_of
from autofc.report.amounts import AmountFormat, without_code
from autofc.results.exchange import Exchange
from autofc.results.result import Result, accounts_of, books_of
from autofc.results.variance import Stretch, Variances, stretches

MOST_NAMED = 4
# The commentary names a subtotal's lines, instead of the subtotal, if one line accounts for at
# least this share of the sum of their absolute variances.
DOMINANT_SHARE = 0.7
# The commentary names a line only if it has at least this share of the sum of absolute variances.
MIN_NAMED_SHARE = 0.06
# The wording for a higher, lower or unchanged figure, keyed by what the figure is compared with.
_WORDS = {
    "budget": ("{} over budget", "{} under budget", "on budget"),
    "last_year": ("{} up on last year", "{} down on last year", "level with last year"),
    "previous_forecast": (
        "{} above the last outlook", "{} below the last outlook", "as in the last outlook",
    ),
    "": ("{} higher", "{} lower", ""),
}  # fmt: skip
_PLURAL = re.compile(r"[^su]s$|&|\band\b", re.IGNORECASE)
Move = Callable[[str], float]


def commentary(result: Result) -> list[str]:
    """Paragraphs on profit for the last period, the year to date and the full-year forecast.

    The list is empty if the accounts have no profit line with a forecast.
    """
    accounts = accounts_of(result)
    if not ((profit := accounts.headline.profit) and accounts.outcomes[profit].forecast):
        return []
    return list(filter(None, _Writer(result, profit).paragraphs()))


def is_plural(name: str) -> bool:
    """Whether a line's name is plural: "Wages were", but "Cost of sales was"."""
    return bool(
        _PLURAL.search(re.split(r" (?:of|for|before|after|on|from|in) |[,(]", name)[0].strip())
    )


class _Writer:
    def __init__(self, result: Result, profit: str) -> None:
        self._result, self._accounts, self._profit = result, accounts_of(result), profit
        self._amounts, self._lines = AmountFormat.of(result), books_of(result).lines
        self._variances = Variances(self._accounts, result.timeline, result.comparison)
        self._labels = {
            row.name: without_code(row.label or row.name) for row in self._accounts.layout
        }

    def paragraphs(self) -> Iterator[str]:
        timeline = self._result.timeline
        booked_to = self._accounts.booked_to([self._profit], timeline)
        spans = {each.span: each for each in stretches(timeline, booked_to)}
        period, to_date, year = (spans.get(key) for key in ("period", "year_to_date", "year"))
        assert year
        if period:
            yield self._paragraph(period, period.label)
        if to_date and period and to_date.periods not in (period.periods, year.periods):
            yield self._paragraph(to_date, "the year to date")
        yield self._paragraph(year, year.label)
        if year.periods[-1] == timeline.origin and len(timeline.years) > 1:
            calendar, following = timeline.calendar, timeline.years[1]
            year = Stretch(
                "year", calendar.year_label(following), calendar.periods_of_year(following), True
            )
            yield self._paragraph(year, year.label)
        yield self._compared(year, "previous_forecast", f"For {year.label} it is now")
        yield " ".join(self._at_constant_currency(year))

    def _paragraph(self, stretch: Stretch, when: str) -> str:
        """A paragraph on the profit against budget, or against last year if it has no budget."""
        figures = self._variances.of(self._profit, stretch)
        if np.isnan(figures.actual):
            return ""
        verb = (
            "is heading for" if stretch.is_open else "is estimated at" if stretch.is_late else "was"
        )
        opening = (
            f"{self._labels[self._profit]} for {when} {verb} {self._amounts.words(figures.actual)}"
        )
        if text := self._compared(stretch, "budget", f"{opening}, which is"):
            return text
        text = self._compared(stretch, "last_year", f"{opening}, which is") or f"{opening}."
        return f"{text} {self._as_far_as_budgeted(stretch)}".rstrip()

    def _move(self, stretch: Stretch, basis: str) -> Move:
        def move(name: str) -> float:
            figures = self._variances.of(name, stretch)
            return float(figures.actual - getattr(figures, basis))

        return move

    def _compared(self, stretch: Stretch, basis: str, opening: str) -> str:
        move = self._move(stretch, basis)
        if np.isnan(whole := move(self._profit)):
            return ""
        causes = self._causes(self._effects(self._profit, 1, move), whole, move, stretch, basis)
        return f"{opening} {self._gap(whole, basis)}. {causes}".rstrip()

    def _as_far_as_budgeted(self, stretch: Stretch) -> str:
        """Sentences that compare with budget only those parts of the profit that have a budget."""
        move = self._move(stretch, "budget")
        effects = self._effects(self._profit, 1, move)
        if not (known := {name: effect for name, effect in effects.items() if effect == effect}):
            return ""
        lacking = [self._labels[name] for name in effects if name not in known]
        have = "have" if len(lacking) > 1 or is_plural(lacking[0]) else "has"
        whole = sum(known.values())
        return (
            f"{listing(lacking, MOST_NAMED)} {have} no budget, and the lines that have one "
            f"{self._were(stretch, True)} {self._in_all(whole)} in all. "
            + self._causes(known, whole, move, stretch, "budget")
        ).rstrip()

    def _causes(
        self, effects: dict[str, float], whole: float, move: Move, stretch: Stretch, basis: str
    ) -> str:
        """A sentence naming the lines that contribute most to the profit variance `whole`.

        Any remainder is given as "other lines", so that the amounts add up.
        """
        sizes = {
            n: abs(x)
            for n, x in effects.items()
            if n != self._profit and self._amounts.rounded(np.nan_to_num(x))
        }
        least = MIN_NAMED_SHARE * sum(sizes.values())
        named = sorted((n for n in sizes if sizes[n] >= least), key=lambda n: -sizes[n])[
            :MOST_NAMED
        ]
        # Against budget, each line is said to be "over budget" or "under budget". In any other
        # comparison it is just "higher" or "lower", which an empty `basis` selects.
        clauses, basis = [], basis if basis == "budget" else ""
        for name in named:
            label, natural = self._labels[name], self._lines[name].account.sign * move(name)
            clauses.append(
                f"{label} {self._were(stretch, is_plural(label))} {self._gap(natural, basis)}"
            )
        rounded = self._amounts.rounded
        if named and (rest := rounded(rounded(whole) - sum(rounded(effects[n]) for n in named))):
            clauses.append(f"other lines {self._were(stretch, True)} {self._in_all(rest)}")
        return f"{listing(clauses)}." * bool(clauses)

    def _were(self, stretch: Stretch, is_many: bool) -> str:
        return (("was", "were"), ("is", "are"))[stretch.is_open or stretch.is_late][is_many]

    def _gap(self, move: float, basis: str) -> str:
        more, less, same = _WORDS[basis]
        if not self._amounts.rounded(move):
            return same
        return (more if move > 0 else less).format(self._amounts.words(abs(move)))

    def _in_all(self, effect: float) -> str:
        return f"{self._amounts.words(abs(effect))} {'adverse' if effect < 0 else 'favourable'}"

    def _effects(self, name: str, sign: int, move: Move) -> dict[str, float]:
        """Map the line `name` to its contribution to the profit variance.

        A total is replaced by its components if it is a profit, or if one component dominates its
        variance.
        """
        accounts, derived = self._accounts, self._accounts.graph.derived.get(name)
        terms = multiples_of(derived.expression) if derived and accounts.is_total(name) else None
        if not terms or not terms.keys() <= accounts.outcomes.keys():
            return {name: sign * move(name)}
        sizes, whole = np.abs(list(map(move, terms))), move(name)
        is_mixed = len({self._lines[term].account.type for term in terms}) > 1
        is_a_profit = is_mixed or self._lines[name].account.role == "profit"
        is_split = (
            name == self._profit or is_a_profit or sizes.max() >= DOMINANT_SHARE * sizes.sum()
        )
        if whole == whole and (np.isnan(sizes).all() or not is_split):
            return {name: sign * whole}
        effects: dict[str, float] = {}
        for term, multiple in terms.items():
            for line, effect in self._effects(term, sign * multiple, move).items():
                effects[line] = effects.get(line, 0.0) + effect
        return effects

    def _at_constant_currency(self, year: Stretch) -> Iterator[str]:
        exchange = Exchange(self._accounts, self._result.timeline, self._result.comparison)
        for name in filter(exchange.parts, filter(None, self._accounts.headline[:2])):
            found, label = exchange.of(name, year, "last_year"), self._labels[name]
            if np.isfinite(found.growth + found.constant_growth):
                yield (
                    f"{label} for {year.label} {self._were(year, is_plural(label))} "
                    f"{_up_or_down(found.growth)} on last year, and "
                    f"{_up_or_down(found.constant_growth)} at constant currency."
                )


def _up_or_down(growth: float) -> str:
    return f"{abs(growth):.1%} {'down' if growth < 0 else 'up'}"
