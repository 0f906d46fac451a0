"""Whole series, put together from their components."""

import numpy as np

from autofc.arrays import Floats, Ints
from training.simulator import components
from training.simulator.draws import Draws, decay
from training.simulator.sectors import Sector


def business(draws: Draws, sector: Sector) -> Floats:
    """Series of one sector."""
    volatility = np.minimum(draws.around(sector.volatility, sector.variety), 0.45)
    underlying = components.trend(draws, sector, volatility) + components.steps(
        draws, sector, volatility
    )
    underlying += components.booms(draws, volatility)
    passing = (
        _lessen_skew(draws, components.irregular(draws, sector, volatility))
        + components.seasonal(draws, sector, volatility)
        + components.one_offs(draws, sector, volatility)
        + components.dips(draws, sector, volatility)
    )
    if sector.margin_risk:
        return np.exp(underlying + passing) * _margin(draws, sector, passing)
    power = draws.chance(sector.linear_share) * draws.uniform(0.3, 1.2) + 1e-6
    # Some series have noise and seasons of a steady amount, and others of a steady percentage.
    amounts = draws.chance(0.5) * passing
    return _straighten(underlying + amounts, power) * np.exp(passing - amounts)


def _lessen_skew(draws: Draws, logs: Floats) -> Floats:
    """Shrinks rises above the recent level, as lognormal ones are larger than real series have."""
    memory = 0.6 ** (1 / draws.season)
    recent = decay(logs * (1 - memory), memory)
    return recent + _box_cox_log(logs - recent, draws.uniform(0.01, 2))


def _box_cox_log(logs: Floats, power: Floats) -> Floats:
    """The log of the inverse of Box-Cox above zero. Values below zero stay as they are."""
    return np.minimum(logs, 0) + np.log1p(power * np.maximum(logs, 0)) / power


def _straighten(logs: Floats, power: Floats) -> Floats:
    """Levels whose growth past an early period is straighter the nearer `power` is to 1."""
    return np.exp(_box_cox_log(logs - logs[len(logs) // 4], power))


def _margin(draws: Draws, sector: Sector, sales: Floats) -> Floats:
    """A profit margin as a multiple of its usual size, with runs of losses and write-offs."""
    risk = draws.around(sector.margin_risk, 1.0)
    tails, size = draws.uniform(0.2, 0.9), components.turbulence(draws, sector)
    swings = draws.swings(draws.uniform(0.1, 0.9), size * draws.shocks(tails))
    noise = size * draws.shocks(tails) * draws.around(sector.margin_noise, 0.7)
    noise *= np.sqrt(draws.season / sector.season)
    season = components.pattern(draws) * draws.chance(0.5) * draws.around(sector.margin_season, 0.8)
    fixed_costs = draws.uniform(0, 1.5) * np.tanh(sales - decay(0.1 * sales, 0.9))
    early_losses = draws.chance(sector.early_losses) * draws.around(2.5, 0.7)
    maturing = early_losses * draws.uniform(0.7, 0.98) ** (draws.times / draws.season)
    ordinary = 1 + risk * (1.2 * swings + noise + season) + fixed_costs - maturing
    stress = size * np.exp(-0.4 * swings.clip(-3, 3))
    return ordinary + _write_offs(draws, sector, stress) * np.sqrt(risk)


def _write_offs(draws: Draws, sector: Sector, stress: Floats) -> Floats:
    """Charges and a few gains, which cluster in bad times and at the year's end."""
    year_end = 1 + draws.uniform(0, 3) * (draws.one_season() - 1 / draws.season) * 0.9
    rate = draws.around(sector.write_offs, 0.9) * stress * year_end
    charges = draws.jumps(rate, draws.uniform(0.1, 0.55), 1.1)
    return (
        charges * draws.around(sector.write_off_size, 0.5) * np.sqrt(draws.season / sector.season)
    )


def plain(draws: Draws, origin: int) -> Floats:
    """Steady growth, decay or a straight line, with white noise and at most a few clear events."""
    years = draws.times / draws.season
    rate = np.where(draws.chance(0.45), draws.uniform(-0.6, 0.6), draws.normal(0.04, 0.06))
    rate /= 1 + 1.5 * (draws.season == 1)
    line = 1 + years * np.abs(rate)
    line = np.where(draws.chance(0.75), line, line[::-1])
    level = np.where(draws.chance(0.25), np.log(line), rate * years)
    season = components.pattern(draws) * draws.chance(0.65) * draws.around(0.12, 0.8)
    noise = draws.noise() * draws.around(0.02, 0.9) * draws.chance(0.9)
    return np.exp(level + season + noise + _clear_events(draws, origin))


def _clear_events(draws: Draws, origin: int) -> Floats:
    """Steps, one-offs and dips. Only a series that has had one may have another after `origin`."""
    first = _clear_event(draws, origin - 1 - (origin * draws.uniform(0, 1) ** 1.5).astype(np.int64))
    second = _clear_event(draws, draws.period())
    return draws.chance(0.55) * (first + draws.chance(0.5) * second)


def _clear_event(draws: Draws, periods: Ints) -> Floats:
    quarters = (draws.times - periods) * 4 / draws.season
    step = (quarters >= 0) * draws.normal(0, 0.5)
    one_off = (quarters == 0) * draws.normal(0.5, 0.8)
    to_recover = (quarters >= 0) * (1 - quarters / draws.uniform(1, 7)).clip(0, 1)
    dip = np.log1p(-(to_recover ** draws.uniform(0.2, 2)) * draws.uniform(0.15, 0.85))
    return np.where(draws.chance(0.45), step, np.where(draws.chance(0.55), one_off, dip))
