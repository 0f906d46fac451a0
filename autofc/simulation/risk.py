"""Where the risk to a year's profit lies, and what change in revenue would close a gap."""

from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.simulation.edits import settle
from autofc.simulation.projection import Points
from autofc.simulation.simulation import Simulation
from autofc.stats.sampling import real_paths
from autofc.store.series import Rule

NUDGE = 1e-3  # of a line's size, by which it is moved to find what that does to the profit
MOST_STEPS, LARGEST_CHANGE = 12, 100.0  # in the search for a change in revenue; in per cent


def variance_shares(simulation: Simulation, profit: str) -> dict[int, dict[str, float]]:
    """For each year to come: the modelled lines' shares of the variance of its profit.

    A share is the covariance of a line's effect with the profit, so that they add up to 1. A line
    that offsets the others, as costs do revenue, has a negative one.
    """
    timeline, upstream = simulation.timeline, simulation.graph.upstream(profit) | {profit}
    lines, shares = [name for name in simulation.fits.lines if name in upstream], {}
    for year in timeline.years[1:]:
        periods = timeline.calendar.periods_of_year(year)
        whole = _errors(simulation, profit, periods)
        slopes = _slopes(simulation, profit, lines, periods)
        parts = {
            n: slopes[n] * float((_errors(simulation, n, periods) * whole).mean()) for n in lines
        }
        if (total := sum(parts.values())) > 0:
            ranked = sorted(parts.items(), key=lambda pair: -pair[1])
            shares[year] = {name: part / total for name, part in ranked if part}
    return shares


def _errors(simulation: Simulation, name: str, periods: range) -> Floats:
    """How far each path's sum over the periods lies from the mean of them all."""
    paths = simulation.paths.at(name, periods)
    sums = np.nansum(real_paths(paths), axis=1) if paths.ndim > 1 else np.zeros(1)
    return sums - sums.mean()


def _slopes(
    simulation: Simulation, profit: str, lines: list[str], periods: range
) -> dict[str, float]:
    """The move in the profit for a unit move in each line, with every other line left alone."""
    graph = simulation.graph
    parts = graph.derived[profit].parts if profit in graph.derived else {profit: 1}
    indirect = {line for part in parts or [profit] for line in graph.upstream(part)}
    slopes = {name: float((parts or {}).get(name, 0)) for name in lines}
    alone = simulation.points.fork()
    alone.graph = replace(graph, follows={})
    alone.forget(alone.downstream(graph.follows))
    before = alone.at(profit, periods)
    for name in indirect.intersection(lines):
        size = float(np.nanmax(np.abs(alone.future(name)), initial=0)) or 1.0
        nudged, steps = alone.fork(), NUDGE * size * np.isin(alone.periods(name), periods)
        nudged.change({name: alone.adding(name, steps.astype(float), alone.periods(name))})
        moved = np.nansum(nudged.at(profit, periods) - before)
        slopes[name] = float(moved / steps.sum()) if steps.any() else 0.0
    return slopes


def revenue_change_needed(
    points: Points, revenue: str, profit: str, periods: range, target: float
) -> float:
    """The fraction by which revenue must change in the open `periods`, for profit to be `target`.

    All that follows revenue does so. NaN if no change of up to 100% would do.
    """

    def gap(percent: float) -> float:
        tried = points.fork()
        first = max(periods.start, points.timeline.periods.start)
        settle(tried, {revenue: (Rule(first, periods[-1], "percent", percent, ""),)})
        return float(np.nansum(tried.at(profit, periods))) - target

    (one, gap_one), (two, gap_two) = ((percent, gap(percent)) for percent in (0.0, 1.0))
    for _ in range(MOST_STEPS):
        if abs(gap_two) <= 1e-9 * abs(target) or gap_one == gap_two:
            break
        one, two = two, two - gap_two * (two - one) / (gap_two - gap_one)
        gap_one, gap_two = gap_two, gap(two)
    is_found = abs(gap_two) <= 1e-6 * (abs(target) + 1) and abs(two) <= LARGEST_CHANGE
    return two / 100 if is_found else np.nan
