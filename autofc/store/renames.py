"""Carry what an earlier run knew of a series over to its new name."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from autofc.series import Series
from autofc.store.archive import EarlierRun
from autofc.store.series import StoredSeries

FEWEST_ALIKE = 3  # different values, that two histories must share to be taken for one series


def renamed(run: EarlierRun, today: Mapping[str, Series], was: Mapping[str, str]) -> EarlierRun:
    """The run under today's names. `was` has the old name of each series whose config gives one."""
    gone = {name: own.history for name, own in run.series.items() if name not in today}
    new = {name: own for name, own in today.items() if name not in run.series}
    folded = {name.casefold(): name for name in gone}
    stated = ((folded.get(was[name].strip().casefold()), name) for name in new if name in was)
    names = {old: name for old, name in stated if old}
    gone = {name: own for name, own in gone.items() if name not in names}
    names |= _identical(
        gone, {name: own for name, own in new.items() if name not in names.values()}
    )
    if not names:
        return run
    series = (_under(own, names) for own in run.series.values())
    return replace(run, series={own.name: own for own in series}, renames=names)


def _identical(gone: dict[str, Series], new: dict[str, Series]) -> dict[str, str]:
    """Each old name whose whole history one new series has, and no other old or new one."""
    spans, pairs = defaultdict(list), []
    for name, history in gone.items():
        if len(np.unique(history.values[~np.isnan(history.values)])) >= FEWEST_ALIKE:
            spans[history.periods].append(name)
    for periods, names in spans.items():
        having = defaultdict(list)
        for name, history in new.items():
            having[_fingerprint(history, periods)].append(name)
        pairs += [(old, now) for old in names for now in having[_fingerprint(gone[old], periods)]]
    counts = Counter(name for pair in pairs for name in pair)
    return {old: now for old, now in pairs if counts[old] == counts[now] == 1}


def _fingerprint(series: Series, periods: range) -> bytes:
    return np.nan_to_num(series.at(periods) + 0.0, nan=np.inf).tobytes()


def _under(stored: StoredSeries, names: Mapping[str, str]) -> StoredSeries:
    def moved(parts: dict[str, int]) -> dict[str, int]:
        return {names.get(name, name): multiple for name, multiple in parts.items()}

    return replace(
        stored,
        history=replace(stored.history, name=names.get(stored.name, stored.name)),
        parts=stored.parts and moved(stored.parts),
        direct=stored.direct and stored.direct._replace(parts=moved(stored.direct.parts)),
    )
