"""The parts of a series on the log scale: trend, season, noise and events."""

import numpy as np

from autofc.arrays import Floats
from training.simulator.draws import Draws, decay, delayed
from training.simulator.sectors import Sector

BOOMS_A_YEAR = 0.01


def turbulence(draws: Draws, sector: Sector) -> Floats:
    """A slowly changing multiplier of all a series' shocks."""
    swings = draws.uniform(0, 2 * sector.turbulence) * draws.swings(draws.uniform(0.4, 0.95))
    years = (draws.times - 0.6 * draws.length) / draws.season
    return np.exp(swings - years * draws.uniform(0, 2 * sector.calming))


def trend(draws: Draws, sector: Sector, volatility: Floats) -> Floats:
    """Cumulated growth: a lasting rate, a rate that wanders, and a young business's fading one."""
    spread = sector.growth_spread * draws.normal(0, 1) * draws.around(0.9, 0.4)
    growth = (sector.growth + spread) * np.minimum(volatility / sector.volatility, 1.5) ** 0.3
    size = volatility * draws.around(sector.slope, 0.7)
    wander = size * draws.swings(draws.fraction(sector.slope_memory))
    youth = draws.chance(sector.youth) * draws.around(0.22, 0.6)
    ages = np.maximum(draws.times - draws.uniform(-0.1, 0.7) * draws.length, 0) / draws.season
    fading = youth * draws.uniform(0.65, 0.97) ** ages
    decline = draws.chance(0.02) * draws.around(0.15, 0.7)
    return np.cumsum(growth + wander + fading - decline, axis=0) / draws.season


def booms(draws: Draws, volatility: Floats) -> Floats:
    """A spell of fast growth that stops without warning, after which some of the gain is lost."""
    years = (draws.times - draws.uniform(-0.2, 1) * draws.length) / draws.season
    duration = draws.around(4, 0.7)
    rate = draws.chance(BOOMS_A_YEAR * draws.length / draws.season) * draws.around(2.5, 0.5)
    bust = -np.expm1(-np.maximum(years - duration, 0) / draws.around(1.2, 0.7))
    lost = draws.uniform(-0.3, 0.9).clip(0, 1) * np.minimum(duration, 4) * bust
    return rate * np.minimum(volatility, 0.08) * (years.clip(0, duration) - lost)


def irregular(draws: Draws, sector: Sector, volatility: Floats) -> Floats:
    """A random walk, a cycle and observation noise, in proportions that differ by series."""
    tails, size = draws.uniform(0, 2 * sector.tails), turbulence(draws, sector)
    walk = np.cumsum(size * draws.shocks(tails), axis=0) / np.sqrt(draws.season)
    cycle = draws.swings(draws.uniform(0.02, 0.8), size * draws.shocks(tails))
    momentum = draws.fraction(sector.momentum) ** (4 / max(draws.season, 4))
    smooth = walk * draws.around(sector.walk, 0.6) + cycle * draws.around(sector.cycle, 0.8)
    noise = size * draws.shocks(tails) * draws.around(sector.noise, sector.noise_variety)
    unequal = np.exp(draws.uniform(0, 0.4) * pattern(draws))
    # A rough series owes more of its roughness to noise than a smooth one does.
    noise *= unequal * (volatility / sector.volatility) ** 0.25
    noise *= np.sqrt(draws.season / sector.season)
    return volatility * (decay(smooth * (1 - momentum), momentum) + noise)


def pattern(draws: Draws) -> Floats:
    """A fixed seasonal path of about unit size: a wave, a ragged profile, or a single peak."""
    season = draws.season
    if season == 1:
        return np.zeros((draws.length, draws.count))
    phases = np.arange(season)[:, None]
    angles = 2 * np.pi * (phases / season + draws.uniform(0, 1))
    wave = np.cos(angles) + draws.normal(0, 0.4) * np.cos(2 * angles + draws.uniform(0, 7))
    peak = (phases == draws.period() % season) * draws.chance(0.3) * draws.normal(1.5, 2)
    year = wave * draws.uniform(0, 1.4) + draws.noise()[:season] * draws.uniform(0.2, 1) + peak
    return (year - year.mean(axis=0))[draws.times[:, 0] % season]


def seasonal(draws: Draws, sector: Sector, volatility: Floats) -> Floats:
    """A seasonal pattern whose shape and strength wander."""
    if draws.season == 1:
        return pattern(draws)
    size = draws.around(sector.seasonal_size, sector.seasonal_variety)
    size = np.minimum(size * _event_size(sector, volatility), 1.0)
    size *= draws.chance(sector.seasonal_share)
    strength = np.exp(draws.uniform(0, 0.3) * draws.swings(draws.uniform(0.85, 0.99)))
    wander = decay(draws.noise(), draws.uniform(0.7, 1), draws.season)
    wander *= np.sqrt(size * volatility) * draws.around(sector.seasonal_wander, 0.7)
    return size * pattern(draws) * strength + wander


def _event_size(sector: Sector, volatility: Floats) -> Floats:
    """A calm series has smaller seasons and events than its sector, but not quite in proportion."""
    return volatility**0.75 * sector.volatility**0.25


def steps(draws: Draws, sector: Sector, volatility: Floats) -> Floats:
    """Acquisitions and disposals. Some fall within a period, and so show over two."""
    jumps = draws.jumps(draws.around(sector.steps, 0.8), draws.fraction(sector.steps_upward), 0.9)
    jumps = (jumps * _event_size(sector, volatility) * draws.around(sector.step_size, 0.55)).clip(
        -2, 2
    )
    late = draws.chance(0.5) * draws.uniform(0, 0.8)
    return np.cumsum((1 - late) * jumps + late * delayed(jumps), axis=0)


def one_offs(draws: Draws, sector: Sector, volatility: Floats) -> Floats:
    """Single odd periods. Some are only a matter of timing, and the next period reverses them."""
    jumps = draws.jumps(draws.around(sector.one_offs, 1.0), draws.uniform(0.3, 1), 0.7)
    jumps *= _event_size(sector, volatility) * np.sqrt(draws.season / 4) * draws.around(5, 0.6)
    return (jumps - draws.chance(0.2) * delayed(jumps)).clip(-3, 3)


def dips(draws: Draws, sector: Sector, volatility: Floats) -> Floats:
    """Slumps and booms, sudden or gradual, that then fade."""
    jumps = draws.jumps(sector.dips, 0.2, 0.8) * _event_size(sector, volatility) * 3.5
    onset = (draws.chance(0.5) * draws.uniform(0, 0.7)) ** (4 / draws.season)
    recovery = draws.uniform(0.3, 0.92) ** (4 / draws.season)
    return decay(decay(jumps * (1 - onset), onset), recovery).clip(-3, 2)
