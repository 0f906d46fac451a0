"""Growth and variances at constant currency, which exclude the effect of exchange rates."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.results.accounts import Accounts
from autofc.results.variance import Stretch, Variances, stretches
from autofc.runs.changes.comparison import Comparison
from autofc.series import combine
from autofc.simulation.years import growth
from autofc.tabular import Table
from autofc.timeline import Timeline

# The figures to compare against. The budget is left out, since it is translated at the same rates
# as the actuals and forecasts.
BASES = ("previous_forecast", "last_year")


class AtConstantCurrency(NamedTuple):
    """A line's change from an earlier figure, as reported and at unchanged exchange rates."""

    variance: float
    exchange_effect: float
    constant_variance: float
    growth: float
    constant_growth: float


class Exchange:
    def __init__(
        self, accounts: Accounts, timeline: Timeline, comparison: Comparison | None
    ) -> None:
        self._accounts, self._season = accounts, timeline.calendar.season
        self._variances = Variances(accounts, timeline, comparison)
        self._earlier = comparison.forecasts if comparison else {}

    def parts(self, name: str) -> Mapping[str, int]:
        """The components of a line that are translated from another currency, with multipliers.

        Equity that is held at historical rates is left out.
        """
        outcome, derived = self._accounts.outcomes[name], self._accounts.graph.derived
        ledger, cash = self._accounts.ledger, self._accounts.headline.cash
        if not (name in ledger.breakdowns or name in ledger.translations or name == cash):
            return {}
        return {
            part: multiple
            for part, multiple in (outcome.parts or {name: 1}).items()
            if part in derived and derived[part].translates and not derived[part].is_forecast_only
        }

    def of(self, name: str, stretch: Stretch, basis: str) -> AtConstantCurrency:
        """A line's variance and growth at constant currency against `basis`, one of `BASES`."""
        figures, kind = self._variances.of(name, stretch), self._accounts.outcomes[name].kind
        parts = self.parts(name).items()
        effects = (
            multiple * self._effect(part, stretch.periods, basis) for part, multiple in parts
        )
        effect = float(combine(sum(effects, np.zeros(len(stretch.periods))), kind))
        now, then = figures.actual, getattr(figures, basis)
        return AtConstantCurrency(
            now - then, effect, now - effect - then, growth(then, now), growth(then, now - effect)
        )

    def _effect(self, name: str, periods: range, basis: str) -> Floats:
        """The exchange effect by period: the local figures times the change in the rate."""
        source, path = self._accounts.graph.derived[name].translates, self._accounts.path
        assert source
        rates = path(source.rate, periods)
        before = path(source.rate, range(periods.start - self._season, periods.stop - self._season))
        if basis == "previous_forecast":
            forecasts = [self._earlier.get(line) for line in (name, source.local)]
            shown, local = (each.at(periods) if each else np.nan * rates for each in forecasts)
            before = shown / np.where(local, local, np.nan)
        return np.nan_to_num(path(source.local, periods) * (rates - before))


def compared_stretches(timeline: Timeline) -> list[Stretch]:
    """The spans of periods in the variance report, followed by each later fiscal year."""
    calendar, found = timeline.calendar, stretches(timeline)
    later = (year for year in timeline.years if year > calendar.fiscal_year(timeline.origin))
    labels = {year: calendar.year_label(year) for year in later}
    return found + [Stretch(x, x, calendar.periods_of_year(y), True) for y, x in labels.items()]


def constant_currency(
    accounts: Accounts, timeline: Timeline, comparison: Comparison | None
) -> Table:
    def rows() -> Iterator[tuple[object, ...]]:
        exchange, spans = Exchange(accounts, timeline, comparison), compared_stretches(timeline)
        shown = (row.name for rows in accounts.statements.values() for row in rows)
        for name in filter(exchange.parts, shown):
            found = ((s.span, basis, exchange.of(name, s, basis)) for s in spans for basis in BASES)
            yield from ((name, *key, *each) for *key, each in found if np.isfinite(each.variance))

    return Table(["series", "span", "against", *AtConstantCurrency._fields], rows())
