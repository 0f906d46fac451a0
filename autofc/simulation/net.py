"""Sanity checks on the forecasts, to catch cases where autofc has misunderstood the books.

They compare the forecasts with the actuals. A forecast should stay in a plausible range, and an
identity that held in the actuals, such as A = B + C, should still hold.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from autofc.arrays import Floats
from autofc.books.definitions import sum_text
from autofc.books.graph import Derived
from autofc.formulas.expression import references
from autofc.formulas.rounding import PRECISION, rounding_units
from autofc.simulation.checks import Check
from autofc.simulation.outcome import Outcome
from autofc.simulation.simulation import Simulation
from autofc.stats.identities import MIN_SIGNAL_TO_ROUNDING, Identity, pairs, runs, triples
from autofc.tabular import figure

# An identity between lines, such as A = B + C, is checked in the forecast only if it held in this
# many of the latest actuals. A full year is used if that is longer, and fewer if history is short.
RECENT = 8
MIN_ACTUALS = 6  # With fewer actuals than this, identities are not checked.
MOST_LINES = 400  # Identities are not checked in books with more lines than this.
# The two sides of an identity may differ in the forecast by this share of its largest term.
MAX_MISS = 0.002
NIL_TOLERANCE = 1e-3  # the rounding error allowed in the forecast of a line that was zero all year
# The range check allows a yearly move of this share of a line's size, however stable its past.
LEAST_MOVE = 0.3
# If a line's yearly growth has stayed within ±`STEADY`, it should not rise or fall by a factor of
# `JUMP` next year.
STEADY, JUMP = 0.5, 2.9


def net_checks(
    headline: Sequence[str], simulation: Simulation, outcomes: Mapping[str, Outcome]
) -> Iterator[Check]:
    yield from (_has_forecast(outcomes[name]) for name in headline)
    season, origin = simulation.timeline.calendar.season, simulation.timeline.origin
    graph = simulation.graph
    # The range check skips the two balances that the year-end transfer of profit moves between. If
    # the actuals have no such transfer yet, the first one would look like an implausible jump.
    remainders = {line.remainder for line in graph.derived.values()}
    transfers = {
        n for n, line in graph.derived.items() if line.is_forecast_only and n in remainders
    }
    given = simulation.reached | {n for n in graph.derived if transfers & {n, *graph.inputs[n]}}
    for name, outcome in outcomes.items():
        is_given = name in given or outcome.drivers or outcome.history.closed_after
        # Skip a ledger total whose actuals end before the forecast starts. Its figures for the
        # missing periods mix some parts' actuals with other parts' forecasts.
        is_given = is_given or (
            name in graph.derived
            and graph.derived[name].is_nested
            and outcome.history.last < origin
        )
        is_exempt = outcome.kind == "rate" and _only_restates(graph.derived.get(name))
        if outcome.forecast and not is_given and (check := _in_range(outcome, season, is_exempt)):
            yield check
    yield from relation_checks(simulation, outcomes)


def relation_checks(simulation: Simulation, outcomes: Mapping[str, Outcome]) -> Iterator[Check]:
    """Check that sums which held in the actuals also hold in the forecast.

    A ledger is skipped, because any sums found among its accounts would be coincidences.
    """
    is_ledger = any(line.is_nested for line in simulation.graph.derived.values())
    if len(outcomes) <= MOST_LINES and not is_ledger:
        yield from _Relations(simulation, outcomes).checks()


def _has_forecast(outcome: Outcome) -> Check:
    holds = bool(outcome.forecast and np.isfinite(outcome.forecast.point).all())
    fault = "" if holds else "It is a headline figure, and its forecast is missing or has blanks."
    return Check("headline", outcome.name, 0.0 if holds else np.inf, holds, fault=fault)


def _only_restates(ratio: Derived | None) -> bool:
    """Whether a ratio only re-expresses one line, as a growth rate, a unit price or days do.

    Such a ratio needs no range check of its own, because the underlying line has one.
    """
    return bool(ratio and (ratio.moves or len({n for n, _ in references(ratio.expression)}) == 1))


def _in_range(outcome: Outcome, season: int, is_exempt: bool) -> Check | None:
    """Check that the next two years' forecast is plausible, given the line's past yearly changes.

    The allowed range is the last year's, widened by a multiple of the largest recent yearly change.
    It stops at zero for a line that has stayed well above zero. A steady line must also not jump
    next year. If `is_exempt` is true, only that last test is made.
    """
    history = outcome.history.values[-4 * max(season, 2) :]
    moves = np.abs(history[season:] - history[:-season])
    latest = history[-season:][~np.isnan(history[-season:])]
    if not (outcome.forecast and len(latest)) or np.isnan(moves).all():
        return None
    point = outcome.forecast.point[: 2 * season]
    low = latest.min()
    high = latest.max()
    move = np.nanmax(moves)
    size = max(abs(low), abs(high))
    reach = np.where(np.arange(len(point)) < season, 1, 3) * max(2 * move, LEAST_MOVE * size)
    growth = np.maximum(reach, (move > size / 4) * reach * 2)  # Fast growth may compound.
    floor, cap = (low - reach, high + growth) if high >= -low else (low - growth, high + reach)
    if np.nanmin(history) > 0 and low > 3 * move:
        floor = np.maximum(floor, 0)
    beyond = np.nan_to_num(np.maximum(floor - point, point - cap)) * (not is_exempt)
    beyond = np.maximum(beyond, _beyond_a_steady_year(history, point, season))
    if not len(point) or beyond.max() <= (PRECISION * size or NIL_TOLERANCE):
        return Check("range", outcome.name, 0.0, True)
    fault = (
        f"Its forecast reaches {figure(point[beyond.argmax()])}, though its last year lay between "
        f"{figure(low)} and {figure(high)}, and nothing in its history moves that fast. Check its "
        "latest figures, and those of any lines that it is worked out from."
    )
    return Check("range", outcome.name, float(beyond.max()), False, fault=fault)


def _beyond_a_steady_year(history: Floats, point: Floats, season: int) -> Floats:
    """How far each forecast is from last year's mean, if a steady line is forecast to jump.

    All the distances are 0 if the line was not steady, or does not jump next year.
    """
    beyond, recent = np.zeros(len(point)), history[-3 * season :]
    if len(recent) < 3 * season or len(point) < season or not (recent * recent[-1] > 0).all():
        return beyond
    years = recent.reshape(3, season).mean(axis=1)
    ratio = point[:season].mean() / years[-1]
    if (np.abs(years[1:] / years[:-1] - 1) < STEADY).all() and not 1 / JUMP < ratio < JUMP:
        beyond[:season] = np.nan_to_num(np.abs(point[:season] - years[-1]))
    return beyond


class _Relations:
    """Finds sums that held in the latest actuals, and checks that they hold in the forecast."""

    def __init__(self, simulation: Simulation, outcomes: Mapping[str, Outcome]) -> None:
        timeline = simulation.timeline
        first = min((line.history.start for line in outcomes.values() if line.forecast), default=0)
        self._count = min(max(RECENT, timeline.calendar.season), timeline.origin - first)
        periods = range(timeline.origin - self._count, timeline.periods.stop)
        self._lines, self._labels, rows = list[str](), list[str](), list[Floats]()
        changes = []
        for name, outcome in outcomes.items():
            path = outcome.path(periods)
            is_whole = outcome.history.last == timeline.origin and not np.isnan(path[1:]).any()
            # A line whose formula the user has overridden is meant to break its identity, so it is
            # left out of the search.
            is_derived = name in simulation.graph.derived and name not in simulation.graph.looped
            is_set = outcome.overrides and is_derived and not outcome.parts
            if outcome.forecast and outcome.kind != "rate" and is_whole and not is_set:
                self._add(name, name, path[1:], rows)
                changes += [(name, np.diff(path))] if outcome.kind == "balance" else []
        self._levels = len(rows)
        for name, change in changes:
            self._add(name, f"the change in {name}", change, rows)
        self._paths, self._derived = np.array(rows), simulation.graph.derived

    def _add(self, name: str, label: str, path: Floats, rows: list[Floats]) -> None:
        """Add a line to those that are searched for identities.

        A line that is mostly constant or on a straight trend is skipped, as it could fit by chance.
        """
        bends = np.abs(np.diff(path[: self._count], 2))
        if len(bends) and (bends > 1e-6 * np.abs(path).max()).mean() > 0.5:
            self._lines.append(name)
            self._labels.append(label)
            rows.append(path)

    def checks(self) -> Iterator[Check]:
        if self._count < MIN_ACTUALS or len(self._paths) < 2:
            return
        found: dict[str, Check] = {}
        for identity in self._identities():
            check = self._check(identity)
            if check.series not in found or (found[check.series].holds and not check.holds):
                found[check.series] = check
        yield from found.values()

    def _identities(self) -> Iterator[Identity]:
        values = self._paths[:, : self._count]
        rooms = np.array(rounding_units(list(values)))[:, None] / 2 + PRECISION * np.abs(values)
        levels, bends = slice(self._levels), np.abs(np.diff(values, 2)).mean(axis=1)
        parts = [at for at, name in enumerate(self._lines[levels]) if name not in self._derived]
        totals = list(range(self._levels))
        found = [
            *(pair for pair in pairs(values, rooms) if min(pair) < self._levels),
            *triples(values[levels], rooms[levels]),
            *runs(values[levels], rooms[levels], parts, totals),
        ]
        for identity in found:
            if (
                bends[list(identity)].max()
                > 10 * MIN_SIGNAL_TO_ROUNDING * rooms[list(identity)].sum(axis=0).mean()
            ):
                yield identity

    def _check(self, identity: Identity) -> Check:
        rows, signs = self._paths[list(identity)], np.array(list(identity.values()))
        past, gaps = np.split(np.abs(signs @ rows), [self._count])
        terms = rows[:, self._count :]
        total = max(identity, key=lambda row: (np.abs(self._paths[row]).mean().round(6), row))
        holds = bool(
            (gaps <= np.maximum(MAX_MISS * np.abs(terms).max(axis=0), 2 * past.max())).all()
        )
        others = {self._labels[r]: -identity[total] * n for r, n in identity.items() if r != total}
        subject = "It" if total < self._levels else "Its change"
        fault = (
            f"{subject} equalled {sum_text(others)} in each of the last {self._count} actuals, but "
            f"its forecast differs from that by up to {figure(gaps.max())}. State the relation "
            "under `totals` or `formulas`."
        )
        return Check(
            "relation", self._lines[total], gaps.max(), holds, fault="" if holds else fault
        )
