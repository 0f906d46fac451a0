"""Whether a line is a flow, a balance or a rate, by all the clues together.

Lines that are added up together are of one kind, so they pool their clues.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from autofc.accounting import claim_of
from autofc.books.discovery.clues import (
    MEASURE,
    NAME,
    PLACE,
    UNIT,
    Clue,
    Place,
    clues_of,
    places_of,
    size_of,
)
from autofc.books.discovery.plans import looks_like_accounts
from autofc.books.draft import Draft
from autofc.proposals import BOOKS, Origin, Proposal, Sureness
from autofc.series import Kind, Series

KINDS: tuple[Kind, ...] = ("flow", "balance", "rate")  # The first wins a tie.
# The rank of a proposed kind, by its source: the line's own clues, the clues pooled from all the
# lines in a sum, or a ledger.
UNPOOLED, POOLED, LEDGER = 1, 2, 3
MIN_LEAD = 1.5  # A kind is doubtful unless it leads its rival by this weight.
# Limits on the clues that summed lines share: their number, and the weak ones' total weight.
MAX_POOLED_CLUES, MAX_WEAK_WEIGHT = 100, 4.0
# A line is smooth if the median change in its growth rate, over these periods, is below this.
SMOOTH_CHANGE, SMOOTH_PERIODS = 0.02, 12
# SPLIT_DOUBT is the chance that a kind is wrong when its clues conflict. SMOOTH_DOUBT is that
# chance for a perfectly smooth line with no clues. It halves when the median change in the line's
# growth rate is ROUGH_CHANGE.
SPLIT_DOUBT, SMOOTH_DOUBT, ROUGH_CHANGE = 0.4, 0.6, 0.04


def kinds_by_clues(draft: Draft) -> Iterator[Proposal]:
    """Propose whether the input is a set of accounts, and each line's kind from its clues alone.

    Clues are read even with `structure: none`, since unrelated lines may still be balances or
    rates.
    """
    reads, ledger = draft.dataset.series, draft.ledger
    if len(ledger.lines) >= len(reads) or ledger.rows:
        return
    are_accounts, places = False, places_of(reads.values())
    if draft.config.structure == "auto":
        yield Proposal(BOOKS, "accounts", are_accounts := looks_like_accounts(reads))
        yield Proposal(BOOKS, "places", places)
    else:  # Ledger postings then stay flows, whatever their account is called.
        reads = {name: read for name, read in reads.items() if not read.account}
    sizes = [size_of(read.series) for read in reads.values()] if are_accounts else [0.0]
    usual = float(np.quantile(sizes, 0.75))
    for name, read in reads.items():
        if clues := tuple(clues_of(read, places.get(name, Place()), usual)):
            yield from with_clues(draft, name, clues, UNPOOLED)


def kinds_by_default(draft: Draft) -> Iterator[Proposal]:
    reads = draft.dataset.series.values() if draft.are_accounts else ()
    return (_by_default(read.series) for read in reads if not draft.decision("clues", read.name))


def with_clues(draft: Draft, name: str, clues: tuple[Clue, ...], rank: int) -> list[Proposal]:
    """Proposals that record a line's clues, and each kind that the clues support."""
    # A year-to-date line looks like a balance, since its year is its last figure, but is a flow.
    is_cumulative = draft.choice(name).modelling.cumulative
    kinds = (
        each._replace(value="flow", claim=claim_of("kind", "flow")) if is_cumulative else each
        for each in by_clues(name, clues, rank)
    )
    return [Proposal(name, "clues", clues, rank=rank), *kinds]


def by_clues(name: str, clues: Sequence[Clue], rank: int) -> list[Proposal]:
    """Propose each kind that has a clue, with its clues' total weight and the strongest reason."""
    weights = {kind: sum(clue.weight for clue in clues if kind in clue.kinds) for kind in KINDS}
    ranked, proposals = sorted(clues, key=lambda clue: -clue.weight), []
    for kind in filter(weights.__getitem__, KINDS):
        best = next(clue for clue in ranked if kind in clue.kinds)
        sure: Sureness = "certain" if best.weight > UNIT else "likely"
        # A yearly total can tell a flow from a balance or a rate, but cannot tell those two apart.
        rival = max(KINDS[1:], key=weights.__getitem__) if kind == "flow" else "flow"
        against = [clue for clue in ranked if rival in clue.kinds and kind not in clue.kinds]
        reason = best.reason
        if against and against[0].weight >= PLACE and weights[kind] - weights[rival] < MIN_LEAD:
            reason, sure = f"{reason}, although {against[0].reason}", "doubtful"
        claim = claim_of("kind", kind)
        found = Proposal(name, "kind", kind, claim, reason, best.origin, rank, weights[kind], sure)
        is_guess = sure == "doubtful" or all(c.is_guess for c in clues if kind in c.kinds)
        proposals.append(found._replace(doubt=SPLIT_DOUBT * is_guess))
    return proposals


def pooled(
    clues: Mapping[str, Sequence[Clue]], sums: Iterable[Iterable[str]]
) -> dict[str, tuple[Clue, ...]]:
    """The clues of each line in a sum, with those of all the lines that it is summed with."""
    shared: dict[str, tuple[Clue, ...]] = {}
    for group in _groups(sums):
        owners = _distinct_clues(group, clues)
        for name in group:
            line_clues = tuple(clues.get(name, ()))
            if not any(clue.weight >= UNIT for clue in line_clues):
                line_clues = tuple(
                    clue if line == name or clue.is_place else _borrowed(clue, line)
                    for line, clue in sorted(owners, key=lambda pair: pair[0] != name)
                    # A sheet of trailing sums or of ratios says nothing of lines on other sheets.
                    if clue in line_clues or not (clue.is_place and clue.is_memo)
                )
            shared |= {name: line_clues} if line_clues else {}
    return shared


def _distinct_clues(
    group: list[str], clues: Mapping[str, Sequence[Clue]]
) -> list[tuple[str, Clue]]:
    """The strongest clues in a group of lines, as (line, clue) pairs.

    A heading counts once, however many lines are under it. Weak clues, such as names, are scaled
    down, so that neither many of them nor one odd one decides the group's kind.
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
            weight = min(NAME, MAX_WEAK_WEIGHT / named) if is_slight else clue.weight
            clue = clue._replace(weight=weight, is_memo=clue.is_memo and 2 * memos >= len(group))
        shared.append((name, clue))
    return sorted(shared, key=lambda pair: -pair[1].weight)[:MAX_POOLED_CLUES]


def _borrowed(clue: Clue, line: str) -> Clue:
    return clue._replace(reason=f"it is summed with '{line}' ({clue.reason})")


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


def _by_default(series: Series) -> Proposal:
    """Propose "flow" for a line with no clues. The smoother the line, the greater the doubt."""
    values = series.values[~np.isnan(series.values)][-SMOOTH_PERIODS:]
    moves = np.diff(values) / np.maximum(np.abs(values[1:]), 1e-300)
    bend = np.median(np.abs(np.diff(moves))) if len(moves) > 2 and moves.any() else np.inf
    is_smooth = len(moves) > 5 and bend < SMOOTH_CHANGE
    although = ", although it moves as smoothly as a balance or a count" * bool(is_smooth)
    reason, claim = f"nothing shows what it is{although}", claim_of("kind", "flow")
    origin: Origin = "figures" if is_smooth else "default"
    doubt = float(SMOOTH_DOUBT / (1 + min(bend / ROUGH_CHANGE, 1e3) ** 2))
    return Proposal(
        series.name, "kind", "flow", claim, reason, origin, sure="doubtful", doubt=doubt
    )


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
