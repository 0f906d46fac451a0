"""Split the variance of each year's profit among the lines that cause it."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.simulation.simulation import Simulation
from autofc.stats.sampling import real_paths

NUDGE = 1e-3  # the share of its size by which a line is moved, to measure the effect on profit
# The most lines that profit is regressed on. Many more would fit the sample paths by chance.
MOST_NETTED = 40
NETTED = "A line's share is net of whatever moves with it, as costs do with revenue."


class Risk(NamedTuple):
    """Two measures of a line's share of a year's profit variance. Each sums to 1 over all lines."""

    # The covariance of profit with the line's contribution to it, as a share of the sum over all
    # lines. It is negative for a cost that rises with revenue, since that cost steadies profit.
    share: float
    # The rise in R² when the line joins a regression of profit on the lines, most variable first.
    # Revenue's share is therefore net of the costs that move with it.
    net_share: float


def net_shares(risks: Mapping[str, Risk]) -> dict[str, float]:
    """The lines' net shares, the largest first."""
    shares = {name: risk.net_share for name, risk in risks.items()}
    return dict(sorted(shares.items(), key=lambda pair: -pair[1]))


def risk_shares(simulation: Simulation, profit: str) -> dict[int, dict[str, Risk]]:
    """For each forecast year, each modelled line's share of the variance of that year's profit."""
    timeline, upstream = simulation.timeline, simulation.graph.upstream(profit) | {profit}
    lines, risks = [name for name in simulation.fits.lines if name in upstream], {}
    years = {year: timeline.calendar.periods_of_year(year) for year in timeline.years[1:]}
    wholes = {year: _errors(simulation, profit, periods) for year, periods in years.items()}
    moments = {}  # (line, year) -> (its covariance with the profit, its variance)
    # Lines are the outer loop, so that each line's sample paths are simulated only once.
    for name, year in product(lines, years):
        errors = _errors(simulation, name, years[year])
        moments[name, year] = float((errors * wholes[year]).mean()), errors.var()
    for year, periods in years.items():
        slopes = _slopes(simulation, profit, lines, periods)
        parts = {name: part for name in lines if (part := slopes[name] * moments[name, year][0])}
        if (total := sum(parts.values())) > 0:
            largest = sorted(parts, key=lambda name: -(slopes[name] ** 2) * moments[name, year][1])
            leading = {name: _errors(simulation, name, periods) for name in largest[:MOST_NETTED]}
            net = _regression_shares(leading, wholes[year], parts)
            ranked = sorted(parts, key=lambda name: -parts[name])
            risks[year] = {name: Risk(parts[name] / total, net[name]) for name in ranked}
    return risks


def _regression_shares(
    largest: dict[str, Floats], whole: Floats, parts: dict[str, float]
) -> dict[str, float]:
    """Each line's share of profit's variance, measured as the R² that it adds to a regression.

    The simulated errors of profit (`whole`) are regressed on those of the `largest` lines, added in
    order. The other lines split the unexplained share, in proportion to the absolute values in
    `parts`, which are their covariances with profit.
    """
    basis, _ = np.linalg.qr(np.column_stack([*largest.values()]))
    shares = dict(zip(largest, ((whole @ basis) ** 2 / (whole @ whole)).tolist(), strict=True))
    rest = {name: abs(part) for name, part in parts.items() if name not in largest}
    left, size = max(1 - sum(shares.values()), 0.0), sum(rest.values())
    shares |= {name: left * part / size for name, part in rest.items()}
    total = sum(shares.values())
    return {name: share / total for name, share in shares.items()}


def _errors(simulation: Simulation, name: str, periods: range) -> Floats:
    """Each sample path's sum over the periods, minus the mean of those sums."""
    paths = simulation.paths.at(name, periods)
    sums = np.nansum(real_paths(paths), axis=1) if paths.ndim > 1 else np.zeros(1)
    return sums - sums.mean()


def _slopes(
    simulation: Simulation, profit: str, lines: list[str], periods: range
) -> dict[str, float]:
    """The move in the profit for a unit move in each line, with every other line left alone."""
    graph = simulation.graph
    parts = graph.derived[profit].parts if profit in graph.derived else {profit: 1}
    slopes = {name: float((parts or {}).get(name, 0)) for name in lines}
    indirect = set[str]()
    for part, multiple in (parts or {profit: 1}).items():
        source = graph.derived[part].translates if part in graph.derived else None
        if source and source.local in slopes and not graph.upstream(source.local):
            slopes[source.local] += multiple * simulation.points.at(source.rate, periods).mean()
        else:
            indirect |= graph.upstream(part)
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
