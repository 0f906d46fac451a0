"""Carry what an earlier run knew of a series over to its new name."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from autofc.series import Series
from autofc.store.archive import EarlierRun
from autofc.store.series import StoredSeries

FEWEST_ALIKE = 3  # A history with fewer distinct values could match another by chance.


def renamed(run: EarlierRun, today: Mapping[str, Series], was: Mapping[str, str]) -> EarlierRun:
    """The run under today's names. `was` has the old name of each series whose config gives one."""
    gone = {name: stored.history for name, stored in run.series.items() if name not in today}
    new = {name: series for name, series in today.items() if name not in run.series}
    folded = {name.casefold(): name for name in gone}
    stated = ((folded.get(was[name].strip().casefold()), name) for name in new if name in was)
    names = {old: name for old, name in stated if old}
    for old, name in names.items():
        del gone[old], new[name]
    names |= _identical(gone, new)
    if not names:
        return run
    series = (_under(stored, names) for stored in run.series.values())
    return replace(run, series={stored.name: stored for stored in series}, renames=names)


def _identical(gone: dict[str, Series], new: dict[str, Series]) -> dict[str, str]:
    """The new name of each old series whose history matches exactly one new series, uniquely."""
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
