"""Proposals for each line's type, formula and other fields, and the rule that picks the winner."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

Origin = Literal["default", "figures", "formula", "name", "layout", "chart", "config", "revision"]
Sureness = Literal["certain", "likely", "doubtful"]
BOOKS = ""  # used in place of a line's name when a proposal concerns the books as a whole
STATED = 100  # Proposals from the user have at least this rank; inferred ones rank lower.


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
    runner_up: "Proposal | None" = None  # the strongest rival claim, filled in by `resolve`
    # Roughly the probability that the proposal is wrong. It is set only when the call was close.
    doubt: float = 0.0

    @property
    def is_found(self) -> bool:
        """Whether the proposal comes from the input, and not from the user or a default."""
        return self.origin not in ("default", "config", "revision")


Decisions = Mapping[str, Mapping[str, Proposal]]  # the winning proposals, by field and then by line


def resolve(proposals: Iterable[Proposal], earlier: Decisions | None = None) -> Decisions:
    """The strongest proposal for each field of each line, counting `earlier` decisions too.

    In a tie, the proposal that came first wins.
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
    winner, *others = sorted([*held, *challengers], key=lambda p: (-p.rank, -p.weight))
    second = next((other for other in others if other.claim != winner.claim), None)
    return winner._replace(runner_up=second._replace(runner_up=None)) if second else winner
