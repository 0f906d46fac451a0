"""Match the series of an earlier run to their new names, when they have been renamed."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from autofc.series import Series
from autofc.store.archive import EarlierRun
from autofc.store.series import StoredSeries

MIN_DISTINCT_VALUES = 3  # A history with fewer distinct values could match another by chance.


def renamed(run: EarlierRun, today: Mapping[str, Series], was: Mapping[str, str]) -> EarlierRun:
    """The run with its series under today's names. `was` maps new names to old, from the config."""
    gone = {name: stored.history for name, stored in run.series.items() if name not in today}
    new = {name: series for name, series in today.items() if name not in run.series}
    folded = {name.casefold(): name for name in gone}
    stated = ((folded.get(was[name].strip().casefold()), name) for name in new if name in was)
    names = {old: name for old, name in stated if old}
    for old, name in names.items():
        del gone[old], new[name]
    names |= _matched_by_history(gone, new)
    if not names:
        return run
    series = (_with_new_names(stored, names) for stored in run.series.values())
    return replace(run, series={stored.name: stored for stored in series}, renames=names)


def _matched_by_history(gone: dict[str, Series], new: dict[str, Series]) -> dict[str, str]:
    """Map old names to new ones where the two histories are identical and the match is unique."""
    spans, pairs = defaultdict(list), []
    for name, history in gone.items():
        if len(np.unique(history.values[~np.isnan(history.values)])) >= MIN_DISTINCT_VALUES:
            spans[history.periods].append(name)
    for periods, names in spans.items():
        matches = defaultdict(list)
        for name, history in new.items():
            matches[_fingerprint(history, periods)].append(name)
        pairs += [(old, now) for old in names for now in matches[_fingerprint(gone[old], periods)]]
    counts = Counter(name for pair in pairs for name in pair)
    return {old: now for old, now in pairs if counts[old] == counts[now] == 1}


def _fingerprint(series: Series, periods: range) -> bytes:
    return np.nan_to_num(series.at(periods) + 0.0, nan=np.inf).tobytes()


def _with_new_names(stored: StoredSeries, names: Mapping[str, str]) -> StoredSeries:
    def moved(parts: dict[str, int]) -> dict[str, int]:
        return {names.get(name, name): multiple for name, multiple in parts.items()}

    return replace(
        stored,
        history=replace(stored.history, name=names.get(stored.name, stored.name)),
        parts=stored.parts and moved(stored.parts),
        direct=stored.direct and stored.direct._replace(parts=moved(stored.direct.parts)),
    )
