"""Checks of a finished forecast, which recompute the reported figures independently."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.errors import listing
from autofc.formulas.expression import evaluate
from autofc.notes import warning
from autofc.series import combine, values_at
from autofc.simulation.outcome import Outcome
from autofc.simulation.override_notes import span_label
from autofc.simulation.simulation import Simulation
from autofc.simulation.years import reported_periods, year_values
from autofc.store.series import Rule
from autofc.tabular import chance_text, figure

# A formula that misses `TOLERANCE` may get a second test, relative to the largest line that feeds
# it, directly or not. That line may be huge, so the second test multiplies `TOLERANCE` by this
# factor, and lets only floating-point error pass.
UPSTREAM_TOLERANCE = 1e-4
TOLERANCE = 1e-7  # the rounding allowed, as a share of the figures' size
# How far the probability of meeting a budget may disagree with the year's prediction intervals,
# which allows for sampling error in both.
CHANCE_TOLERANCE = 0.02
URGENCY = 50
# The checks that ask whether a forecast is plausible. If a line and another that is derived from it
# both fail such checks, the fault is attributed to the first line.
PLAUSIBILITY_CHECKS = ("range", "sign", "margin", "actuals")


class Check(NamedTuple):
    """One check of one line."""

    check: str
    series: str
    # The largest discrepancy found. It is in the line's units, except in the "chance" check (of the
    # probability of meeting a budget), where it is a probability.
    largest_gap: float
    holds: bool
    scenario: str = ""
    fault: str = ""  # what is wrong, in words
    periods: tuple[int, ...] = ()  # the periods in which an override was not met


class Reported(NamedTuple):
    """The figures that are checked."""

    simulation: Simulation  # used only for its graph, timeline, assumptions and overrides
    outcomes: Mapping[str, Outcome]

    def at(self, name: str, periods: range) -> Floats:
        if name in self.outcomes:
            return self.outcomes[name].path(periods)
        return self.simulation.points.at(name, periods)  # an assumption

    def label(self, period: int) -> str:
        return self.simulation.timeline.calendar.label(period)


def check_lines(
    simulation: Simulation, outcomes: Mapping[str, Outcome], names: Iterable[str]
) -> Iterator[Check]:
    """Every check that applies to each of these lines."""
    reported = Reported(simulation, outcomes)
    for name in names:
        if name in outcomes and outcomes[name].forecast:
            yield from filter(None, (check(outcomes[name], reported) for check in CHECKS))


def with_failures(outcome: Outcome, failures: list[Check], source: str) -> Outcome:
    """Add a warning for each failed check. `source` is the line in which the fault originates."""
    texts = (f"In scenario '{c.scenario}': {c.fault}" if c.scenario else c.fault for c in failures)
    unmet = tuple(period for check in failures if not check.scenario for period in check.periods)
    causes = (_cause(check, source) for check in failures)
    # Rank the source line's warnings first, and impossible figures above merely unlikely ones.
    urgencies = (URGENCY + 2 * (source == outcome.name) - (c.check == "range") for c in failures)
    warned = outcome.noting(*map(warning, texts, urgencies, causes))
    is_sure = any(
        check.check not in (*PLAUSIBILITY_CHECKS, "relation", "filed_year") for check in failures
    )
    return replace(warned, unmet_periods=unmet, effect=math.inf if is_sure else outcome.effect)


def _cause(check: Check, source: str) -> str:
    """A key shared by failures with a common cause, so that the user sees them as one item.

    The key is "" if the failure is not to be grouped with others.
    """
    if check.check == "filed_year":
        return check.check
    return f"unlikely:{source}" if check.check in PLAUSIBILITY_CHECKS and not check.scenario else ""


def checks_passed(checks: Iterable[Check]) -> str:
    """A sentence that says how many checks passed, for the screen, the Summary and the web page."""
    holding = [check.holds for check in checks]
    if all(holding):
        return f"All {len(holding):,} checks of the forecast passed." if holding else ""
    return f"{sum(holding):,} of {len(holding):,} checks of the forecast passed; see checks.csv."


def _gaps(found: Floats, expected: Floats) -> Floats:
    """The absolute differences: infinite where only one side is NaN, and zero where both are."""
    gaps = np.abs(found - expected)
    return np.where(
        np.isnan(gaps), np.where(np.isnan(found) == np.isnan(expected), 0, np.inf), gaps
    )


def _rounding(*figures: Floats) -> float:
    return TOLERANCE * max(np.fmax.reduce(np.abs(values), None, initial=0) for values in figures)


def _identity(outcome: Outcome, reported: Reported) -> Check | None:
    """Check that a total or formula agrees with its inputs, except where it is overridden."""
    name, periods, graph = outcome.name, outcome.periods, reported.simulation.graph
    if name not in graph.derived or not periods:
        return None
    found, derived = outcome.path(periods), graph.derived[name]
    expected = evaluate(derived.arithmetic, reported.at, periods)
    if change := reported.simulation.points.changes.get(name):
        expected = np.where((change.factor != 1) | (change.addition != 0), found, expected)
    gaps = _gaps(found, expected)
    lead, inputs = int(gaps.argmax()), (reported.at(line, periods) for line in derived.parts or ())
    # When large inputs nearly cancel, the rounding error can be as big as the result. So the
    # tolerance depends on the size of the inputs too.
    room = _rounding(found, *inputs)
    if gaps[lead] > room and outcome.kind != "rate":
        room = UPSTREAM_TOLERANCE * _rounding(
            *(reported.at(line, periods) for line in graph.upstream(name))
        )
    if gaps[lead] <= room:
        return Check("identity", name, gaps[lead], True)
    fault = (
        f"Its forecast for {reported.label(periods[lead])} is {figure(found[lead])}, but its lines "
        f"come to {figure(expected[lead])}."
    )
    return Check("identity", name, gaps[lead], False, fault=fault)


def _overrides(outcome: Outcome, reported: Reported) -> Check | None:
    """Check that each override gave the figure asked for, unless a later override changed it."""
    applied = [each for each in reported.simulation.applied.get(outcome.name, ()) if each.periods]
    if not applied:
        return None
    calendar, largest, faults, unmet = reported.simulation.timeline.calendar, 0.0, [], []
    finals = [*(later.before for later in applied[1:]), outcome.path(outcome.periods)]
    for at, (rule, periods, before, _) in enumerate(applied):
        retaken = {p for later, *_ in applied[at + 1 :] for p in _span(later, outcome.periods.stop)}
        after = finals[at] if retaken.intersection(periods) else finals[-1]
        found, was = (_figures(rule, periods, outcome, future) for future in (after, before))
        asked = {"value": np.full(len(was), rule.amount), "add": was + rule.amount}
        expected = asked.get(rule.how, was * (1 + rule.amount / 100))
        gaps = _gaps(found, expected)
        largest, worst = max(largest, gaps.max()), int(gaps.argmax())
        if gaps[worst] > _rounding(expected, was):
            unmet += periods
            faults.append(
                f"The override of {span_label(rule, calendar)} was not met: the figure is "
                f"{figure(found[worst])}, and not {figure(expected[worst])}. "
                + _conflict(outcome.name, periods, reported)
            )
    return Check("override", outcome.name, largest, not faults, "", " ".join(faults), (*unmet,))


def _span(rule: Rule, stop: int) -> range:
    return range(rule.first, stop if rule.last is None else min(rule.last + 1 + rule.carries, stop))


def _figures(rule: Rule, periods: list[int], outcome: Outcome, future: Floats) -> Floats:
    """The figures to compare with an override: one for its whole year, or one for each period."""
    first = outcome.periods.start
    if not rule.is_year or rule.last is None or rule.last >= outcome.periods.stop:
        return future[np.array(periods) - first]
    year = range(rule.first, rule.last + 1)
    values = np.where(np.array(year) < first, outcome.path(year), values_at(future, first, year))
    filler = float(np.nanmean(values)) if outcome.kind == "rate" else 0.0
    return np.atleast_1d(combine(np.nan_to_num(values, nan=filler), outcome.kind))


def _conflict(name: str, periods: list[int], reported: Reported) -> str:
    others = [line for line in _related_overrides(name, periods, reported) if line != name]
    if others:
        return f"It conflicts with {_overrides_of(others)}. Change one of them."
    return "None of its parts is free to move."


def _related_overrides(name: str, periods: Iterable[int], reported: Reported) -> list[str]:
    """The lines whose overrides in these periods could affect the line `name`.

    They are linked to it by totals or formulas. The list may include `name` itself.
    """
    graph, applied = reported.simulation.graph, reported.simulation.applied
    reaches = {
        line: {line} | graph.upstream(line)
        for line, overrides in applied.items()
        if any({*periods}.intersection(override.periods) for override in overrides)
    }
    sources = {name} | graph.upstream(name)
    touched = sources.union(*(reach for reach in reaches.values() if reach & sources))
    return [line for line in reaches if line in touched]


def _overrides_of(lines: list[str]) -> str:
    named = listing(f"'{line}'" for line in lines)
    return f"the {'override' if len(lines) == 1 else 'overrides'} of {named}"


def _bounds(outcome: Outcome, reported: Reported) -> Check | None:
    """Check that the forecast and its prediction intervals lie between the line's floor and cap."""
    (floor, cap), forecast = outcome.bounds, outcome.forecast
    if not (forecast and len(forecast.point)) or (floor == -math.inf and cap == math.inf):
        return None
    if forecast.lower[-1].min() >= floor and forecast.upper[-1].max() <= cap:
        return Check("bounds", outcome.name, 0.0, True)
    beyond = np.maximum(floor - forecast.point, forecast.point - cap)
    if beyond.max() <= 0:
        beyond = np.maximum(floor - forecast.lower[-1], forecast.upper[-1] - cap)
    lead = int(beyond.argmax())
    period, point = outcome.periods[lead], forecast.point[lead]
    side = f"below its floor of {figure(floor)}"
    side = side if forecast.lower[-1, lead] < floor else f"above its cap of {figure(cap)}"
    lines = _related_overrides(outcome.name, [period], reported)
    cause = f", because of {_overrides_of(lines)}" if lines else ""
    fault = f"Its forecast for {reported.label(period)} is {figure(point)}, {side}{cause}."
    return Check("bounds", outcome.name, beyond[lead], False, fault=fault)


def _years(outcome: Outcome, reported: Reported) -> Check | None:
    """Check that each yearly figure agrees with the reported periods of that year."""
    if outcome.years is None:
        return None
    timeline, graph = reported.simulation.timeline, reported.simulation.graph
    periods, season = reported_periods(timeline), timeline.calendar.season
    expected = year_values(graph, outcome.name, reported.at, periods, season)[1:]
    found = outcome.years[:, 0]
    gaps = _gaps(found, expected)
    row = int(gaps.argmax())
    if not gaps[row] or gaps[row] <= _rounding(outcome.years[:, 2:], expected):
        return Check("year", outcome.name, gaps[row], True)
    fault = (
        f"Its figure for {timeline.calendar.year_label(timeline.years[row])} is "
        f"{figure(found[row])}, but its periods come to {figure(expected[row])}."
    )
    return Check("year", outcome.name, gaps[row], False, fault=fault)


def _chances(outcome: Outcome, reported: Reported) -> Check | None:
    """Check that the probability of meeting each year's budget fits its prediction intervals."""
    if outcome.years is None or not outcome.budget:
        return None
    timeline, largest, fault = reported.simulation.timeline, 0.0, ""
    for year in outcome.budget:
        row = outcome.years[timeline.years.index(year.year)]
        least, most = _chance_range(row, timeline.levels, year.budget, year.sign)
        if (gap := max(least - year.chance, year.chance - most)) > largest:
            largest, label = gap, timeline.calendar.year_label(year.year)
            fault = (
                f"Its chance of making the {label} budget is {chance_text(year.chance)}, but its "
                f"limits imply {least:.0%} to {most:.0%}."
            )
    holds = largest <= CHANCE_TOLERANCE
    return Check("chance", outcome.name, largest, holds, fault="" if holds else fault)


def _chance_range(
    row: Floats, levels: tuple[float, ...], budget: float, sign: int
) -> tuple[float, float]:
    """The range that a year's prediction intervals imply for the chance of meeting `budget`.

    `row` has the year's forecast, its growth, and then the lower and upper limit of the interval at
    each of the `levels`. `sign` is 1 if a higher figure is better, and -1 if a lower one is.
    """
    point, limits, slack = row[0], row[2:], _rounding(row[2:])
    # The probability that the year turns out better than each limit of the prediction intervals.
    passing = 0.5 + sign * np.outer(levels, [1, -1]).ravel() / 200
    margins = sign * (limits - budget)
    # A limit that was moved so that its interval would include the point forecast is no longer a
    # quantile, so it is ignored.
    is_true_quantile = (limits != point) | (limits == point).all()
    least = passing[is_true_quantile & (margins > slack)].max(initial=0.0)
    return least, passing[is_true_quantile & (margins < -slack)].min(initial=1.0)


CHECKS: tuple[Callable[[Outcome, Reported], Check | None], ...] = (
    _identity, _overrides, _bounds, _years, _chances,
)  # fmt: skip
