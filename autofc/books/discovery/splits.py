"""Detect stock splits from share counts, and find the per-share lines that they affected."""

from collections.abc import Iterator

import numpy as np

from autofc.books.discovery import vocabulary as words
from autofc.books.draft import Draft
from autofc.proposals import Proposal
from autofc.series import Series

# The split ratios that companies use. Allowing any whole number would match every large change.
RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
TOLERANCE = 0.05  # Buybacks and issues may move the count by this share in the period of a split.
WINDOW = 4  # A per-share line is compared over this many periods on each side of a split.


def of_shares(draft: Draft) -> Iterator[Proposal]:
    """Propose the stock splits that affect each share count and each per-share line.

    A split is a pair: the first period after it, and the factor by which it multiplied the line.
    """
    lines = {name: draft.histories[name] for name in draft.modelled if name in draft.histories}
    counts = (name for name, role in draft.values("role").items() if role == "share_count")
    found = {name: _splits(draft.histories[name]) for name in counts if name in draft.histories}
    every = {at: 1 / factor for splits in found.values() for at, factor in splits.items()}
    for name, series in lines.items() if every else ():
        splits = found.get(name, {})
        if words.PER_SHARE(draft.label(name)):
            splits = {at: factor for at, factor in every.items() if _has_moved(series, at, factor)}
        if splits and not draft.choice(name).has_model_settings:
            yield Proposal(name, "splits", tuple(sorted(splits.items())))


def _splits(count: Series) -> dict[int, float]:
    """The periods in which a count is multiplied or divided by one of the usual ratios."""
    known, splits = np.flatnonzero(count.values > 0), {}
    moves = count.values[known[1:]] / count.values[known[:-1]]
    for at, move in zip(known[1:].tolist(), moves.tolist(), strict=True):
        size = max(move, 1 / move)
        ratio = float(RATIOS[np.abs(size / RATIOS - 1).argmin()])
        if abs(size / ratio - 1) < TOLERANCE:
            splits[count.start + at] = ratio if move > 1 else 1 / ratio
    return splits


def _has_moved(series: Series, period: int, factor: float) -> bool:
    """Whether a series' level changed at `period` by a ratio nearer to `factor` than to 1."""
    sides = series.between(last=period - 1).values[-WINDOW:], series.between(period).values[:WINDOW]
    before, after = (np.nanmedian(np.abs(side)) if len(side) else 0.0 for side in sides)
    return bool(before * after and np.log(after / before) / np.log(factor) > 0.5)
