"""Proposals for what the books are, and the one rule that settles between them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

Origin = Literal["default", "figures", "formula", "name", "layout", "chart", "config", "revision"]
Sureness = Literal["certain", "likely", "doubtful"]
BOOKS = ""  # A proposal for the books as a whole has this in place of a line's name.
STATED = 100  # What the user states has this rank or a higher one. What is found has a lower one.


class Proposal(NamedTuple):
    """A value for one field of one line, with its evidence and its strength.

    `claim` and `reason` are for the user. A proposal with no `claim` is not shown.
    """

    line: str
    field: str
    value: Any
    claim: str = ""
    reason: str = ""
    origin: Origin = "figures"
    rank: int = 0  # A higher rank wins, whatever the weights.
    weight: float = 0.0
    sure: Sureness = "likely"
    runner_up: "Proposal | None" = None  # `resolve` fills in the strongest other claim.
    doubt: float = 0.0  # This is roughly the chance that it is wrong, if the call was close.

    @property
    def is_found(self) -> bool:
        """Whether the proposal comes from the input, and not from the user or a default."""
        return self.origin not in ("default", "config", "revision")


Decisions = Mapping[str, Mapping[str, Proposal]]  # This has the winner, by field and then by line.


def resolve(proposals: Iterable[Proposal], earlier: Decisions | None = None) -> Decisions:
    """The strongest proposal for each field of each line, among these and the `earlier` ones.

    Of two that are equally strong, the first stands.
    """
    rivals = defaultdict[str, dict[str, list[Proposal]]](dict)
    for proposal in proposals:
        rivals[proposal.field].setdefault(proposal.line, []).append(proposal)
    decisions = dict(earlier or {})
    for field, by_line in rivals.items():
        before = decisions.get(field, {})
        winners = {line: _strongest(before.get(line), new) for line, new in by_line.items()}
        decisions[field] = {**before, **winners}
    return decisions


def _strongest(holder: Proposal | None, challengers: list[Proposal]) -> Proposal:
    held = filter(None, (holder, holder and holder.runner_up))
    winner, *others = sorted([*held, *challengers], key=lambda each: (-each.rank, -each.weight))
    second = next((each for each in others if each.claim != winner.claim), None)
    return winner._replace(runner_up=second._replace(runner_up=None)) if second else winner
