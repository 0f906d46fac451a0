"""A run's forecasts as financial statements, with their layout, budget and scenarios."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.budgets import Budgets
from autofc.books.graph import Graph
from autofc.books.lines import Direction, Headline
from autofc.books.rows import GROUP, NO_STATEMENT, LayoutRow, Ledger, Statement
from autofc.errors import counted, listing
from autofc.runs.batch import Batch, Scenario
from autofc.series import combine, values_at
from autofc.simulation.checks import Check
from autofc.simulation.conditions import ConditionOutlook
from autofc.simulation.lowest import LowPoint
from autofc.simulation.outcome import Outcome
from autofc.simulation.projection import Change
from autofc.simulation.readout import balancing_words
from autofc.simulation.risk import Risk, net_shares
from autofc.simulation.simulation import Simulation
from autofc.simulation.years import span_value
from autofc.timeline import Timeline

MOST_ROWS = 150  # the most rows that one statement may have
MOST_SHEETS = 200  # the most statements that get a sheet


@dataclass(frozen=True)
class Accounts:
    outcomes: Mapping[str, Outcome] = field(default_factory=dict)
    graph: Graph = field(default_factory=Graph)
    layout: tuple[LayoutRow, ...] = ()
    bottom_line: str | None = None
    directions: Mapping[str, Direction] = field(default_factory=dict)
    budgets: Budgets = field(default_factory=Budgets)
    scenarios: tuple[Scenario, ...] = ()
    checks: tuple[Check, ...] = ()
    simulation: Simulation | None = None
    headline: Headline = Headline()  # noqa: RUF009, since a tuple cannot change
    # Whether the input has figures dated after the last actual, which were ignored as estimates.
    has_estimates: bool = False
    conditions: tuple[ConditionOutlook, ...] = ()
    risks: Mapping[int, Mapping[str, Risk]] = field(default_factory=dict)
    ledger: Ledger = field(default_factory=Ledger)
    lowest_cash: LowPoint | None = None
    # Maps a line of money, such as sales or pay, to the line that gives its volume or headcount.
    quantities: Mapping[str, str] = field(default_factory=dict)
    # The lines whose sign in `outcomes` is the input file's, and the opposite of their sign in
    # `simulation`. An example is revenue in a file that shows credits as negatives.
    turned: frozenset[str] = frozenset()

    @classmethod
    def of(cls, batch: Batch) -> "Accounts":
        plan = batch.plan
        bottom = (
            plan.bottom_line
            if plan.bottom_line and batch.outcomes[plan.bottom_line].forecast
            else None
        )
        return cls(
            batch.outcomes, plan.graph, plan.layout, bottom, plan.directions, plan.budgets,
            batch.scenarios, batch.checks, batch.simulation, plan.books.headline,
            plan.last_actual.month is not None, batch.conditions, batch.risks, plan.books.ledger,
            batch.lowest_cash, plan.books.quantities,
        )  # fmt: skip

    @property
    def has_statement(self) -> bool:
        """Whether the lines can be shown as financial statements.

        A ledger or a group of entities always can. Other input must have totals, formulas, budgets
        or sections, and must not have too many rows.
        """
        if self.ledger.rows or self.ledger.copies:
            return True
        is_linked = self.graph.derived or self.budgets.years or any(r.section for r in self.layout)
        sizes = [len(rows) for rows in self.statements.values()]
        return (
            bool(is_linked) and max(sizes, default=0) <= MOST_ROWS and sum(sizes) <= 3 * MOST_ROWS
        )

    @cached_property
    def statements(self) -> dict[Statement, list[LayoutRow]]:
        """The rows of each statement."""
        statements = defaultdict(list)
        for row in (row for row in self.layout if row.statement != NO_STATEMENT):
            statements[row.statement].append(row)
        return statements

    @cached_property
    def sheets(self) -> dict[Statement, list[LayoutRow]]:
        """The rows of each statement that gets its own sheet in the workbook.

        The statements of the whole business get one. If the books are split in several ways, such
        as by entity and by department, only the statements of the first split get one too.
        """
        first = next((key.dimension for key in self.statements if key.dimension), "")
        sheets = {
            key: rows for key, rows in self.statements.items() if key.dimension in ("", first)
        }
        return dict(list(sheets.items())[:MOST_SHEETS]) if self.has_statement else {}

    @property
    def cases(self) -> list[tuple[str, tuple[ConditionOutlook, ...]]]:
        """For the base forecast and each scenario: its name, and how it fares on the conditions.

        A condition is a test that the user sets, such as a loan covenant. The base forecast comes
        first, and its name is empty.
        """
        return [("", self.conditions), *((each.name, each.conditions) for each in self.scenarios)]

    def booked_to(self, names: Iterable[str], timeline: Timeline) -> int:
        """The last period up to which all the named lines have actuals rather than forecasts."""
        outcomes = (self.outcomes[name] for name in names)
        return min((timeline.origin, *(each.history.last for each in outcomes if each.forecast)))

    def remarks(self, timeline: Timeline) -> Iterator[str]:
        """Yield a remark on how far each balance sheet's balancing figure (its plug) moves."""
        for name, line in self.graph.derived.items():
            if line.balances and self.graph.kinds[name] == "balance" and name in self.graph.debits:
                yield from filter(None, [balancing_words(self.outcomes[name], line, timeline)])

    @property
    def is_statement(self) -> bool:
        """Whether the input is a financial statement with subtotals, formulas or a budget."""
        derived = (self.graph.derived.get(row.name) for row in self.layout if row.is_in_file)
        return self.has_statement and (
            bool(self.budgets.years) or any(formula and not formula.share for formula in derived)
        )

    @property
    def unit(self) -> str:
        """The unit, such as £000, of more than half of the flow lines; empty if there is none."""
        units = Counter(
            outcome.history.unit for outcome in self.outcomes.values() if outcome.kind == "flow"
        )
        return next((unit for unit, count in units.items() if 2 * count > units.total()), "")

    def is_total(self, name: str) -> bool:
        """Whether a line is a subtotal of different accounts.

        A line that only adds up the same account across entities or departments is not a subtotal.
        """
        if not self.ledger.rows and (sums := self.ledger.breakdowns.get(name)):
            return bool(self.outcomes[self.graph.local(sums[0][0])].parts)
        return self.ledger.lines.get(name, bool(self.outcomes[name].parts))

    def by_account(self, names: Iterable[str]) -> dict[str, list[str]]:
        """Map each consolidated account to those of the named lines that are included in it.

        A line that belongs to no consolidated account is listed under its own name.
        """
        groups = defaultdict(list)
        for name in names:
            groups[self.ledger.accounts.get(name, name)].append(name)
        return groups

    def titled(self, name: str) -> str:
        """A line's name for display, with the prefix "Group: " if the line is consolidated."""
        return f"{GROUP}: {name}" if name in self._consolidated_lines else name

    @cached_property
    def _consolidated_lines(self) -> set[str]:
        shown = (row for row in self.layout if self.ledger.copies and row.statement != NO_STATEMENT)
        return {r.name for r in shown if not (r.statement.member or r.name.startswith(GROUP))}

    def risks_by_account(self, year: int) -> dict[str, dict[str, float]]:
        """Each line's share of the variance of a year's profit, grouped by consolidated account.

        The shares are those of `Risk.net_share`. The account with the largest total comes first.
        """
        shares = net_shares(self.risks[year])
        groups = {a: {n: shares[n] for n in names} for a, names in self.by_account(shares).items()}
        return dict(sorted(groups.items(), key=lambda pair: -sum(pair[1].values())))

    def path(self, name: str, periods: range) -> Floats:
        """The actuals and forecasts of any line, or the values of an assumption."""
        if name in self.graph.assumptions:
            return self.graph.assumptions[name].at(periods)
        return self.outcomes[name].path(periods)

    def figure(self, name: str, periods: range, season: int) -> float:
        """A line's figure over several periods, combined by the same rule as its yearly figure."""
        return span_value(self.graph, name, self.path, periods, season)

    def under(self, scenario: Scenario) -> dict[str, Outcome]:
        """Every line's outcome in a scenario."""
        return {**self.outcomes, **scenario.outcomes}

    def notices(self, timeline: Timeline) -> Iterator[str]:
        """Yield warnings about the parts of the budget and scenarios that could not be used."""
        if unmatched := self.budgets.unmatched:
            named = listing(f"'{budget.line}'" for budget in unmatched)
            count = counted(len(unmatched), "line")
            yield f"{count} of the budget could not be used: {named}. The Budget sheet says why."
        if self.budgets.beyond and not any(
            y > timeline.years[0] for years in self.budgets.years.values() for y in years
        ):
            year = timeline.calendar.year_label(self.budgets.beyond[0])
            yield f"The forecast stops short of the end of {year}'s budget. Raise `horizon`."
        for scenario in self.scenarios:
            if scenario.warnings:
                yield f"Scenario '{scenario.name}': {' '.join(scenario.warnings)}"


class ComparedYear(NamedTuple):
    """A fiscal year for comparing scenarios, or the whole horizon if no full year is forecast."""

    label: str
    row: int | None  # the year's row in `Outcome.years`; None for the whole horizon
    periods: range

    def figure(self, outcome: Outcome) -> float:
        if not outcome.forecast or outcome.years is None:
            return np.nan
        if self.row is None:
            return float(combine(outcome.forecast.point, outcome.kind))
        return float(outcome.years[self.row, 0])


def spans(timeline: Timeline) -> list[ComparedYear]:
    calendar, periods = timeline.calendar, timeline.periods
    years = [
        ComparedYear(calendar.year_label(year), row, calendar.periods_of_year(year))
        for row, year in enumerate(timeline.years)
    ]
    return years[1:] or [ComparedYear(calendar.span(periods[0], periods[-1]), None, periods)]


class BridgeStep(NamedTuple):
    """One line's contribution to the difference between the base forecast and a scenario."""

    series: str
    base: float
    figure: float
    effect: float  # the effect on the bottom line; NaN if there is no bottom line
    # The part of this line's change that arises because the line moves with another one, as
    # variable costs move with revenue.
    followed: float = 0.0
    # For a consolidated account: the step of each entity or department that contributes to it.
    members: tuple["BridgeStep", ...] = ()


def bridge(accounts: Accounts, scenario: Scenario, span: ComparedYear) -> list[BridgeStep]:
    """Split a scenario's effect on the bottom line into a step for each line, then a total step.

    A line that moves with another but is not part of the bottom line, as working capital moves with
    revenue, gets a step whose effect is zero.

    If there is no bottom line, or the scenario leaves it unchanged, every changed line gets a step
    whose effect is NaN, and there is no total step.
    """
    bottom, outcomes = accounts.bottom_line, accounts.under(scenario)
    applied = scenario.simulation.applied
    base_points = accounts.simulation and accounts.simulation.as_scenario_base(applied).points

    def step(name: str, multiple: float) -> BridgeStep:
        base, figure = span.figure(accounts.outcomes[name]), span.figure(outcomes[name])
        return BridgeStep(name, base, figure, multiple * (figure - base), followed(name))

    def followed(name: str) -> float:
        if (local := accounts.graph.local(name)) != name:
            amount = span.figure(outcomes[local])
            return followed(local) * span.figure(outcomes[name]) / amount if amount else 0.0
        if name not in accounts.graph.follows or not base_points:
            return 0.0
        before, after = base_points, scenario.simulation.points
        change = before.changes.get(name) or Change.nothing(len(before.periods(name)))
        moves = change.factor * (after.modelled(name) - before.modelled(name))
        moves = np.nan_to_num(values_at(moves, before.periods(name).start, span.periods))
        return float(combine(moves, outcomes[name].kind)) * (-1 if name in accounts.turned else 1)

    moved = [row.name for row in accounts.layout if row.name in scenario.outcomes]
    if bottom is None or bottom not in scenario.outcomes:
        return [step(name, np.nan) for name in moved]
    parts, whole = outcomes[bottom].parts or {}, step(bottom, 1)
    steps = [step(name, parts[name]) for name in moved if name in parts]
    rest = whole.effect - np.nansum([bridge_step.effect for bridge_step in steps])
    # The bottom line's formula may also add or subtract assumptions (values that the user gives).
    # They have no steps of their own, so their effect is whatever is left over.
    if abs(rest) > 1e-9 * (abs(whole.base) + abs(whole.figure)):
        steps.append(BridgeStep("Assumptions", np.nan, np.nan, float(rest)))
    others = (
        step(name, 0)
        for name in moved
        if name not in parts and name not in accounts.ledger.foreign
        if accounts.graph.local(name) in accounts.graph.follows
    )
    return [*(each for each in (*steps, *others) if each.effect or each.followed), whole]


def bridge_by_account(
    accounts: Accounts, scenario: Scenario, span: ComparedYear
) -> list[BridgeStep]:
    """The steps of `bridge`, with each account's entities or departments combined into one step."""
    steps = {step.series: step for step in bridge(accounts, scenario, span)}
    outcomes, gathered = accounts.under(scenario), []
    for account, names in accounts.by_account(steps).items():
        members = tuple(
            steps[n] for n in names if n != account and n not in accounts.ledger.foreign
        )
        if account in steps or not members:
            gathered += [steps[account]._replace(members=members)] if account in steps else []
            continue
        base, figure = span.figure(accounts.outcomes[account]), span.figure(outcomes[account])
        effect, followed = sum(s.effect for s in members), sum(s.followed for s in members)
        gathered.append(BridgeStep(account, base, figure, effect, followed, members))
    places = {row.name: at for at, row in enumerate(accounts.layout)}
    if accounts.ledger.accounts:
        gathered.sort(
            key=lambda s: (s.series == accounts.bottom_line, places.get(s.series, np.inf))
        )
    return gathered
