"""Search rows of figures for those that add up, whatever their order and their names.

`values` has a row for each line, and `rooms` holds the rounding tolerance of each figure. An
identity gives each of its rows a sign, so that they sum to zero.
"""

from collections.abc import Iterator

import numpy as np

from autofc.arrays import Floats

Identity = dict[int, int]
# The mean absolute value of each row in an identity must exceed this many times the identity's
# rounding tolerance. A smaller row could appear to fit through rounding alone.
MIN_SIGNAL_TO_ROUNDING = 3.0
# The most identities of the form a = ±b ± c that are kept for one row a and one choice of signs.
MAX_TRIPLES_PER_ROW = 8


def pairs(values: Floats, rooms: Floats) -> Iterator[Identity]:
    """Yield an identity for each pair of rows that are equal, or equal with opposite signs."""
    for row in range(1, len(values)):
        for sign in (1, -1):
            fits = (np.abs(sign * values[:row] - values[row]) <= rooms[:row] + rooms[row]).all(1)
            found = ({other: sign, row: -1} for other in np.flatnonzero(fits).tolist())
            yield from (pair for pair in found if _exceeds_rounding(pair, values, rooms))


def triples(values: Floats, rooms: Floats) -> Iterator[Identity]:
    """Yield the identities in which a row is the sum or the difference of two earlier rows."""
    second, first = np.tril_indices(len(values), -1)
    for sign in (1, -1):
        sums = np.abs(values[first, -1] + sign * values[second, -1])
        room = rooms[first, -1] + rooms[second, -1]
        for row in range(2, len(values)):
            count = row * (row - 1) // 2
            gaps = np.abs(sums[:count] - abs(values[row, -1]))
            near = np.flatnonzero(gaps <= room[:count] + rooms[row, -1])
            ones, twos = first[near], second[near]
            both = values[ones] + sign * values[twos]
            allowed = rooms[ones] + rooms[twos] + rooms[row]
            for side in (1, -1) if len(near) else ():
                fits = (np.abs(side * both - values[row]) <= allowed).all(axis=1)
                found = (
                    {int(one): side, int(two): side * sign, row: -1}
                    for one, two in zip(ones[fits], twos[fits], strict=True)
                )
                kept = [triple for triple in found if _exceeds_rounding(triple, values, rooms)]
                yield from kept[:MAX_TRIPLES_PER_ROW]


def runs(values: Floats, rooms: Floats, parts: list[int], totals: list[int]) -> Iterator[Identity]:
    """For each total, the shortest run of three or more consecutive `parts` that sums to it."""
    sums, allowed = (np.cumsum(np.vstack([0 * x[:1], x[parts]]), axis=0) for x in (values, rooms))
    stops, starts = np.tril_indices(len(parts) + 1, -3)
    latest, room = sums[stops, -1] - sums[starts, -1], allowed[stops, -1] - allowed[starts, -1]
    for total in totals:
        near = np.flatnonzero(np.abs(latest - values[total, -1]) <= room + rooms[total, -1])
        start, stop = starts[near], stops[near]
        gaps = np.abs(sums[stop] - sums[start] - values[total])
        fits = (gaps <= allowed[stop] - allowed[start] + rooms[total]).all(axis=1)
        spans = zip(start[fits].tolist(), stop[fits].tolist(), strict=True)
        found = (parts[low:high] for low, high in spans)
        apart = (run for run in found if total not in run and values[run].any(axis=1).sum() > 2)
        if run := min(apart, key=len, default=None):
            yield dict.fromkeys(run, 1) | {total: -1}


def _exceeds_rounding(identity: Identity, values: Floats, rooms: Floats) -> bool:
    """Whether every row is large enough not to be lost in the identity's rounding tolerance."""
    rows = list(identity)
    room = rooms[rows].sum(axis=0)
    sizes = np.abs(values[rows]).mean(axis=1)
    return bool(
        np.isfinite(room).any()
        and sizes.min() > MIN_SIGNAL_TO_ROUNDING * room[np.isfinite(room)].mean()
    )
