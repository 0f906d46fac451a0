"""Whether a line is a flow, a balance or a rate, by all the clues together.

Lines that are added up together are of one kind, so they pool their clues.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from autofc.books.discovery.clues import NAME, PLACE, UNIT, Clue, Place, clues_of, size_of
from autofc.books.lines import Evidence, Sureness
from autofc.reading.contents import ReadSeries
from autofc.series import Kind

KINDS: tuple[Kind, ...] = ("flow", "balance", "rate")  # The first wins a tie.
CLEAR = 1.5  # Evidence is split unless the winner leads by this weight.
MOST_LENT, MOST_BY_NAMES = 100, 4.0  # clues; their weight


class FoundKind(NamedTuple):
    kind: Kind
    reason: str
    sure: Sureness = "likely"
    doubt: str = ""  # If the evidence is split, this is what speaks against the kind.

    @property
    def evidence(self) -> Evidence:
        reason = f"{self.reason}, although {self.doubt}" if self.doubt else self.reason
        return Evidence("kind", f"A {self.kind}", reason, self.sure)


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
    shared = {}
    for group in _groups(sums):
        lent: dict[object, Clue] = {}
        for name in group:
            for clue in clues.get(name, ()):
                reason = f"it is summed with '{name}', and of that line {clue.reason}"
                # A heading counts once, however many of the lines stand under it.
                lent.setdefault(
                    clue if clue.is_place else (name, clue), clue._replace(reason=reason)
                )
        names = sum(clue.weight == NAME for clue in lent.values())
        for key, clue in lent.items():  # Many names say little more than a few.
            weight = min(NAME, MOST_BY_NAMES / names) if clue.weight == NAME else clue.weight
            lent[key] = clue._replace(weight=weight, is_memo=clue.is_memo and not clue.is_place)
        weightiest = sorted(lent.items(), key=lambda pair: -pair[1].weight)[:MOST_LENT]
        for name in group:
            mine = tuple(clues.get(name, ()))
            keys = {*mine, *((name, clue) for clue in mine)}
            others = (clue for key, clue in weightiest if key not in keys)
            shared[name] = mine if any(c.weight >= UNIT for c in mine) else (*mine, *others)
    return {name: found for name, found in shared.items() if found}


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
