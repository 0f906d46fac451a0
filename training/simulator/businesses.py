"""Whole series, put together from their components."""

import numpy as np

from autofc.arrays import Floats
from training.simulator import components
from training.simulator.draws import Draws, decay
from training.simulator.sectors import Sector


def business(draws: Draws, sector: Sector) -> Floats:
    """Series of one sector."""
    volatility = np.minimum(draws.around(sector.volatility, 0.7), 0.45)
    underlying = components.trend(draws, sector, volatility) + components.steps(draws, sector)
    passing = (
        components.irregular(draws, sector, volatility)
        + components.seasonal(draws, sector, volatility)
        + components.one_offs(draws, sector, volatility)
        + components.dips(draws, sector, volatility)
    )
    if sector.profit:
        return np.exp(underlying + passing) * _margin(draws, passing)
    power = draws.chance(sector.linear_share) * draws.uniform(0.3, 1.2) + 1e-6
    # Some series have noise and seasons of a steady amount, and others of a steady percentage.
    amounts = draws.chance(0.5) * passing
    return _straighten(underlying + amounts, power) * np.exp(passing - amounts)


def _straighten(logs: Floats, power: Floats) -> Floats:
    """The inverse of Box-Cox above a series' early level, and exp below it, so never negative."""
    logs = logs - logs[len(logs) // 4]
    return np.exp(np.minimum(logs, 0) + np.log1p(power * np.maximum(logs, 0)) / power)


def _margin(draws: Draws, sales: Floats) -> Floats:
    """A profit margin as a multiple of its usual size, with runs of losses and write-offs."""
    risk = draws.around(0.22, 0.9)
    tails, size = draws.uniform(0.2, 0.9), components.turbulence(draws)
    swings = draws.swings(draws.uniform(0.1, 0.9), size * draws.shocks(tails))
    noise = size * draws.shocks(tails) * draws.around(0.6, 0.6) * (draws.season / 4) ** 0.4
    season = components.pattern(draws) * draws.chance(0.5) * draws.around(0.6, 0.8)
    fixed_costs = draws.uniform(0, 1.5) * np.tanh(sales - decay(0.1 * sales, 0.9))
    early_losses = draws.chance(0.15) * draws.around(2.5, 0.7)
    maturing = early_losses * draws.uniform(0.7, 0.98) ** (draws.times / draws.season)
    ordinary = 1 + risk * (1.2 * swings + noise + season) + fixed_costs - maturing
    return ordinary + _write_offs(draws, size * np.exp(-0.4 * swings.clip(-3, 3))) * np.sqrt(risk)


def _write_offs(draws: Draws, stress: Floats) -> Floats:
    """Charges and a few gains, which cluster in bad times and at the year's end."""
    year_end = 1 + draws.uniform(0, 3) * (draws.one_season() - 1 / draws.season) * 0.9
    rate = draws.around(0.3, 0.9) * stress * year_end
    charges = draws.jumps(rate, draws.uniform(0.1, 0.55), 1.1) * draws.around(2.2, 0.5)
    return charges * np.sqrt(draws.season / 4)


def plain(draws: Draws) -> Floats:
    """Steady growth, decay or a straight line, with white noise and at most a few clear events."""
    years = draws.times / draws.season
    rate = np.where(draws.chance(0.45), draws.uniform(-0.6, 0.6), draws.normal(0.04, 0.06))
    rate /= 1 + (draws.season == 1)
    line = 1 + years * np.abs(rate)
    line = np.where(draws.chance(0.75), line, line[::-1])
    level = np.where(draws.chance(0.25), np.log(line), rate * years)
    season = components.pattern(draws) * draws.chance(0.65) * draws.around(0.12, 0.8)
    noise = draws.noise() * draws.around(0.02, 0.9) * draws.chance(0.9)
    return np.exp(level + season + noise + _clear_events(draws))


def _clear_events(draws: Draws) -> Floats:
    step = (draws.times >= draws.period()) * draws.chance(0.35) * draws.normal(0, 0.5)
    one_off = (draws.times == draws.period()) * draws.chance(0.35) * draws.normal(0.4, 0.8)
    since = (draws.times - draws.period()) * 4 / draws.season
    recovery = (since >= 0) * (1 - since / draws.uniform(1, 7)).clip(0, 1)
    dip = np.log1p(-(recovery ** draws.uniform(0.2, 2)) * draws.uniform(0.15, 0.85))
    return step + one_off + dip * draws.chance(0.35)
