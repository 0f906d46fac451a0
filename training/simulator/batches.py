"""Batches of simulated histories, each with the values that follow it."""

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.models.network.layout import SHORTEST, Layout
from training.simulator.businesses import business, plain
from training.simulator.draws import Draws
from training.simulator.quirks import QUIRKS
from training.simulator.sectors import SECTORS


def simulate(rng: np.random.Generator, count: int, layout: Layout) -> tuple[Floats, Floats]:
    """Histories (series × window, NaN where missing) and their futures (series × horizon)."""
    draws = Draws(rng, count, layout.window + layout.horizon, layout.season)
    paths, starts = _paths(draws, layout), _starts(draws, layout.window)
    for quirk, share in QUIRKS.items():
        chosen = np.flatnonzero(draws.chance(share))
        paths[:, chosen] = quirk(draws.fewer(len(chosen)), paths[:, chosen], starts[chosen])
    missing = _missing(draws, starts, layout.window)
    histories = np.where(missing, np.nan, paths[: layout.window])
    return histories.T.copy(), paths[layout.window :].T.copy()


def _paths(draws: Draws, layout: Layout) -> Floats:
    shares = [getattr(sector, f"{layout.name}_mix") / 100 for sector in SECTORS.values()]
    *counts, plains = draws.rng.multinomial(draws.count, [*shares, 1 - sum(shares)])
    pairs = zip(counts, SECTORS.values(), strict=True)
    parts = [business(draws.fewer(count), sector) for count, sector in pairs if count]
    return np.concatenate([*parts, plain(draws.fewer(plains), layout.window)], axis=1)


def _starts(draws: Draws, window: int) -> Ints:
    """The first period of each history. Some fill the window, and many are very short."""
    lengths = SHORTEST + (window + 1 - SHORTEST) * draws.uniform(0, 1) ** 1.3
    return np.where(draws.chance(0.25), 0, window - lengths.astype(np.int64))


def _missing(draws: Draws, starts: Ints, window: int) -> Flags:
    """The time before each history, and its gaps: scattered, in one run, or in one season."""
    scattered = draws.events(draws.season * draws.chance(0.06) * draws.around(0.08, 0.8))
    since = draws.times - draws.period()
    run = (since >= 0) & (since < draws.chance(0.04) * draws.around(draws.season, 0.8))
    seasonal = (draws.one_season() ^ draws.chance(0.3)) & draws.chance(0.005)
    times = draws.times[:window]
    gaps = (scattered | run | seasonal)[:window] & (times > starts) & (times < window - 1)
    enough = window - starts - gaps.sum(axis=0) >= SHORTEST
    return (times < starts) | (gaps & enough)
