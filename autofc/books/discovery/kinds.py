"""Whether a line is a flow, a balance or a rate, by all the clues together.

Lines that are added up together are of one kind, so they pool their clues.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from autofc.books.discovery.clues import MEASURE, NAME, PLACE, UNIT, Clue, Place, clues_of, size_of
from autofc.books.lines import Evidence, Sureness
from autofc.reading.contents import ReadSeries
from autofc.series import Kind, Series

KINDS: tuple[Kind, ...] = ("flow", "balance", "rate")  # The first wins a tie.
CLEAR = 1.5  # Evidence is split unless the winner leads by this weight.
MOST_LENT, MOST_BY_NAMES = 100, 4.0  # clues; their weight
SMOOTH, SMOOTH_PERIODS = 0.02, 12  # the usual change in its rate of growth, over so many periods


class FoundKind(NamedTuple):
    kind: Kind
    reason: str
    sure: Sureness = "likely"
    doubt: str = ""  # If the evidence is split, this is what speaks against the kind.

    @property
    def evidence(self) -> Evidence:
        reason = f"{self.reason}, although {self.doubt}" if self.doubt else self.reason
        is_found = bool(self.doubt) or self.sure != "doubtful"
        return Evidence("kind", f"A {self.kind}", reason, self.sure, is_found)


def all_clues(
    reads: Mapping[str, ReadSeries], places: Mapping[str, Place], are_accounts: bool
) -> dict[str, tuple[Clue, ...]]:
    """The clues of each line that has any."""
    sizes = [size_of(read.series) for read in reads.values()] if are_accounts else [0.0]
    usual = float(np.quantile(sizes, 0.75))
    found = ((n, tuple(clues_of(r, places.get(n, Place()), usual))) for n, r in reads.items())
    return {name: clues for name, clues in found if clues}


def weighed(clues: Sequence[Clue]) -> FoundKind | None:
    """The kind with the most weight, and the weightiest reason for it."""
    if not clues:
        return None
    weights = {kind: sum(clue.weight for clue in clues if kind in clue.kinds) for kind in KINDS}
    kind, ranked = max(KINDS, key=weights.__getitem__), sorted(clues, key=lambda c: -c.weight)
    best = next(clue for clue in ranked if kind in clue.kinds)
    # A balance's year and a rate's are alike. A flow's is several times either.
    rival = max(KINDS[1:], key=weights.__getitem__) if kind == "flow" else "flow"
    against = [clue for clue in ranked if rival in clue.kinds and kind not in clue.kinds]
    if against and against[0].weight >= PLACE and weights[kind] - weights[rival] < CLEAR:
        return FoundKind(kind, best.reason, "doubtful", against[0].reason)
    return FoundKind(kind, best.reason, "certain" if best.weight > UNIT else "likely")


def pooled(
    clues: Mapping[str, Sequence[Clue]], sums: Iterable[Iterable[str]]
) -> dict[str, tuple[Clue, ...]]:
    """The clues of each line in a sum, with those of all the lines that it is summed with."""
    shared: dict[str, tuple[Clue, ...]] = {}
    for group in _groups(sums):
        owners = _distinct_clues(group, clues)
        for name in group:
            mine = tuple(clues.get(name, ()))
            if not any(clue.weight >= UNIT for clue in mine):
                mine = tuple(
                    clue if line == name or clue.is_place else _lent(clue, line)
                    for line, clue in sorted(owners, key=lambda pair: pair[0] != name)
                )
            shared |= {name: mine} if mine else {}
    return shared


def _distinct_clues(
    group: list[str], clues: Mapping[str, Sequence[Clue]]
) -> list[tuple[str, Clue]]:
    """A group's weightiest clues, each after its line.

    A heading counts once, however many lines stand under it. Many names say little more than a
    few, and one odd name does not speak for the rest.
    """
    pairs = {
        c if c.is_place else (name, c): (name, c) for name in group for c in clues.get(name, ())
    }
    named = sum(clue.weight <= MEASURE and not clue.is_place for _, clue in pairs.values())
    memos = sum(clue.is_memo and not clue.is_place for _, clue in pairs.values())
    shared = []
    for name, clue in pairs.values():
        if not clue.is_place:
            is_slight = clue.weight <= MEASURE and not (clue.is_memo and 2 * memos >= len(group))
            weight = min(NAME, MOST_BY_NAMES / named) if is_slight else clue.weight
            clue = clue._replace(weight=weight, is_memo=clue.is_memo and 2 * memos >= len(group))
        shared.append((name, clue))
    return sorted(shared, key=lambda pair: -pair[1].weight)[:MOST_LENT]


def _lent(clue: Clue, line: str) -> Clue:
    return clue._replace(reason=f"it is summed with '{line}', and of that line {clue.reason}")


def _groups(sums: Iterable[Iterable[str]]) -> list[list[str]]:
    """The sets of lines that are joined by sums, however indirectly."""
    groups: dict[str, list[str]] = {}
    for members in sums:
        joined = {id(group): group for group in (groups.get(name, [name]) for name in members)}
        largest, *others = sorted(joined.values(), key=len, reverse=True)
        groups[largest[0]] = largest
        for other in others:
            largest += other
            groups |= dict.fromkeys(other, largest)
    return [sorted(group) for group in {id(group): group for group in groups.values()}.values()]


def by_default(series: Series) -> FoundKind:
    """The kind of a line of the books that has no clue. A flow is seldom as smooth as a count."""
    values = series.values[~np.isnan(series.values)][-SMOOTH_PERIODS:]
    moves = np.diff(values) / np.maximum(np.abs(values[1:]), 1e-300)
    is_smooth = len(moves) > 5 and moves.any() and np.median(np.abs(np.diff(moves))) < SMOOTH
    doubt = "it moves as smoothly as a balance or a count" if is_smooth else ""
    return FoundKind("flow", "nothing shows what it is", "doubtful", doubt)


def by_neighbours(order: Sequence[str], kinds: Mapping[str, Kind]) -> dict[str, Clue]:
    """A clue for each line of unknown kind that stands between two balances."""
    found, waiting, is_after_balance = dict[str, Clue](), list[str](), False
    for name in order:
        if name not in kinds:
            waiting.append(name)
            continue
        if is_after_balance and kinds[name] == "balance":
            found |= dict.fromkeys(waiting, Clue(("balance",), NAME, "it stands among balances"))
        waiting, is_after_balance = [], kinds[name] == "balance"
    return found
