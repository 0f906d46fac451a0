"""Decide each line's kind (flow, balance or rate) by weighing clues such as its name and unit.

Lines that appear in the same sum must be of the same kind, so they share their clues.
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

KINDS: tuple[Kind, ...] = ("flow", "balance", "rate")  # On equal evidence, the earlier one wins.
# The priority of a proposed kind depends on its source. From lowest to highest: the line's own
# clues, the clues shared by all the lines in a sum, and a ledger.
UNPOOLED, POOLED, LEDGER = 1, 2, 3
# When clues conflict, a kind is doubtful unless its clues outweigh the other kind's by this much.
MIN_LEAD = 1.5
# Lines in the same sum share at most MAX_POOLED_CLUES clues. The weak clues among those, such as
# names, together weigh at most MAX_WEAK_WEIGHT.
MAX_POOLED_CLUES, MAX_WEAK_WEIGHT = 100, 4.0
# A line is smooth if the median change in its growth rate, over its last SMOOTH_PERIODS figures, is
# below SMOOTH_CHANGE. A smooth line is more likely to be a balance than a flow.
SMOOTH_CHANGE, SMOOTH_PERIODS = 0.02, 12
# Rough probabilities that a proposed kind is wrong. SPLIT_DOUBT applies when the clues conflict or
# are only guesses. SMOOTH_DOUBT applies when a perfectly smooth line with no clues is taken for a
# flow. That probability is halved if the median change in the line's growth rate is ROUGH_CHANGE.
SPLIT_DOUBT, SMOOTH_DOUBT, ROUGH_CHANGE = 0.4, 0.6, 0.04


def kinds_by_clues(draft: Draft) -> Iterator[Proposal]:
    """Propose whether the input is a set of accounts, and each line's kind from its own clues.

    A kind is flow, balance or rate. Kinds are proposed even if the config has `structure: none`,
    since lines with no formulas between them may still be balances or rates.
    """
    reads, ledger = draft.dataset.series, draft.ledger
    if len(ledger.lines) >= len(reads) or ledger.rows:
        return
    are_accounts, places = False, places_of(reads.values())
    if draft.config.structure == "auto":
        yield Proposal(BOOKS, "accounts", are_accounts := looks_like_accounts(reads))
        yield Proposal(BOOKS, "places", places)
    else:
        # Skip lines summed from ledger postings, so that they stay flows whatever their names.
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
    # A year-to-date line looks like a balance, because its yearly figure equals that of the year's
    # last period. It is really a flow.
    is_cumulative = draft.choice(name).modelling.cumulative
    kinds = (
        each._replace(value="flow", claim=claim_of("kind", "flow")) if is_cumulative else each
        for each in by_clues(name, clues, rank)
    )
    return [Proposal(name, "clues", clues, rank=rank), *kinds]


def by_clues(name: str, clues: Sequence[Clue], rank: int) -> list[Proposal]:
    """Propose for the line each kind (flow, balance or rate) that some clue supports.

    A proposal weighs as much as its clues together, and gives the strongest clue's reason.
    """
    weights = {kind: sum(clue.weight for clue in clues if kind in clue.kinds) for kind in KINDS}
    ranked, proposals = sorted(clues, key=lambda clue: -clue.weight), []
    for kind in filter(weights.__getitem__, KINDS):
        best = next(clue for clue in ranked if kind in clue.kinds)
        sure: Sureness = "certain" if best.weight > UNIT else "likely"
        # The doubt that matters is whether the line is a flow, whose periods are summed into years.
        # So "flow" competes with the likelier of the other two kinds, and they with "flow".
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
    """For each line in a sum, its own clues plus those of the lines that it is summed with.

    A line that has a strong clue of its own does not take any from the others.
    """
    shared: dict[str, tuple[Clue, ...]] = {}
    for group in _groups(sums):
        owners = _distinct_clues(group, clues)
        for name in group:
            line_clues = tuple(clues.get(name, ()))
            if not any(clue.weight >= UNIT for clue in line_clues):
                line_clues = tuple(
                    clue if line == name or clue.is_place else _borrowed(clue, line)
                    for line, clue in sorted(owners, key=lambda pair: pair[0] != name)
                    # A clue from a heading such as "Ratios" or "Trailing twelve months" is not
                    # shared with lines that are not under that heading.
                    if clue in line_clues or not (clue.is_place and clue.is_memo)
                )
            shared |= {name: line_clues} if line_clues else {}
    return shared


def _distinct_clues(
    group: list[str], clues: Mapping[str, Sequence[Clue]]
) -> list[tuple[str, Clue]]:
    """The strongest clues in a group of lines, as (line, clue) pairs.

    A clue from a heading counts once, however many lines are under the heading. Weak clues, such as
    names, get less weight, so that they cannot outweigh a strong clue to the group's kind.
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
    """Group the lines that appear in the same sum. Groups that share a line are merged."""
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
    """For each line of unknown kind listed between two balances, a clue that it is one too."""
    found, waiting, is_after_balance = dict[str, Clue](), list[str](), False
    for name in order:
        if name not in kinds:
            waiting.append(name)
            continue
        if is_after_balance and kinds[name] == "balance":
            found |= dict.fromkeys(waiting, Clue(("balance",), NAME, "it stands among balances"))
        waiting, is_after_balance = [], kinds[name] == "balance"
    return found
