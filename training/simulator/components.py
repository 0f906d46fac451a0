"""The parts of a series on the log scale: trend, season, noise and events."""

import numpy as np

from autofc.arrays import Floats
from training.simulator.draws import Draws, decay, delayed
from training.simulator.sectors import Sector


def turbulence(draws: Draws) -> Floats:
    """A slowly changing multiplier of all a series' shocks."""
    return np.exp(draws.uniform(0, 0.6) * draws.swings(draws.uniform(0.4, 0.95)))


def trend(draws: Draws, sector: Sector, volatility: Floats) -> Floats:
    """Cumulated growth: a lasting rate, a rate that wanders, and a young business's fading one."""
    growth = sector.growth + sector.growth_spread * draws.normal(0, 1) * draws.around(0.85, 0.4)
    wander = draws.swings(draws.uniform(0.02, 0.85)) * volatility * draws.around(sector.slope, 0.7)
    youth = draws.chance(0.12) * draws.around(0.3, 0.6)
    fading = youth * draws.uniform(0.75, 0.98) ** (draws.times / max(draws.season, 2))
    decline = draws.chance(0.03) * draws.around(0.15, 0.7)
    return np.cumsum(growth + wander + fading - decline, axis=0) / draws.season


def irregular(draws: Draws, sector: Sector, volatility: Floats) -> Floats:
    """A random walk, a cycle and observation noise, in proportions that differ by series."""
    tails, size = draws.uniform(0, 2 * sector.tails), turbulence(draws)
    walk = np.cumsum(size * draws.shocks(tails), axis=0) / np.sqrt(draws.season)
    cycle = draws.swings(draws.uniform(0.02, 0.8), size * draws.shocks(tails))
    # Momentum: a shock takes some months to work through.
    momentum = (draws.chance(0.4) * draws.uniform(0, 0.7)) ** (4 / max(draws.season, 2))
    smooth = walk * draws.around(0.8, 0.6) + cycle * draws.around(sector.cycle, 0.8)
    noise = size * draws.shocks(tails) * draws.around(sector.noise, 0.8) * (draws.season / 4) ** 0.4
    unequal = np.exp(draws.uniform(0, 0.4) * pattern(draws))
    return volatility * (decay(smooth * (1 - momentum), momentum) + noise * unequal)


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
    size = np.sqrt(volatility * sector.volatility) * draws.around(sector.seasonal_size, 0.85)
    size = np.minimum(size, 1.0) * draws.chance(sector.seasonal_share)
    strength = np.exp(draws.uniform(0, 0.3) * draws.swings(draws.uniform(0.85, 0.99)))
    wander = decay(draws.noise(), draws.uniform(0.7, 1), draws.season)
    return size * pattern(draws) * strength + wander * np.sqrt(size * volatility) * draws.around(
        0.12, 0.7
    )


def steps(draws: Draws, sector: Sector) -> Floats:
    """Acquisitions and disposals. Some fall within a period, and so show over two."""
    jumps = draws.jumps(draws.around(sector.steps, 0.8), draws.uniform(0.45, 0.9), 0.9)
    jumps = (jumps * draws.around(2.2 * sector.volatility, 0.6)).clip(-2, 2)
    late = draws.chance(0.5) * draws.uniform(0, 0.8)
    return np.cumsum((1 - late) * jumps + late * delayed(jumps), axis=0)


def one_offs(draws: Draws, sector: Sector, volatility: Floats) -> Floats:
    """Single odd periods. Some are only a matter of timing, and the next period reverses them."""
    jumps = draws.jumps(draws.around(sector.one_offs, 1.0), draws.uniform(0.3, 1), 0.7)
    jumps *= np.sqrt(volatility * sector.volatility * draws.season / 4) * draws.around(5, 0.6)
    return (jumps - draws.chance(0.2) * delayed(jumps)).clip(-3, 3)


def dips(draws: Draws, sector: Sector, volatility: Floats) -> Floats:
    """Slumps and booms, sudden or gradual, that then fade."""
    jumps = draws.jumps(sector.dips, 0.2, 0.8) * np.sqrt(volatility * sector.volatility) * 3.5
    onset = (draws.chance(0.5) * draws.uniform(0, 0.7)) ** (4 / draws.season)
    recovery = draws.uniform(0.3, 0.92) ** (4 / draws.season)
    return decay(decay(jumps * (1 - onset), onset), recovery).clip(-3, 2)
