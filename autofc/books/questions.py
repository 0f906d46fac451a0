"""Turn autofc's least certain guesses about the lines into a few yes-or-no questions."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from autofc.accounting import claim_of
from autofc.books.graph import Derived
from autofc.books.lines import Books, Line
from autofc.config.forms import YEAR_WORDS, LineSetting
from autofc.errors import listing
from autofc.periods import Calendar
from autofc.proposals import Proposal
from autofc.series import Kind, combine
from autofc.tabular import figure

MOST_QUESTIONS, MOST_NAMED = 5, 12
MIN_DOUBT = 0.15  # A decision is asked about only if it is at least this likely to be wrong.
# An account may be classed as an expense or as income only because it holds debits or credits. It
# could then be an asset or a liability instead.
_OTHER_STATEMENT = {"expense": "asset", "income": "liability"}
_KIND_IN_WORDS: dict[Kind, str] = {
    "flow": "an amount for the {} alone",
    "balance": "a count or a balance at the {}'s end",
    "rate": "a rate or an average over the {}",
}


class Question(NamedTuple):
    """A yes-or-no question about a line. The run has assumed that the answer is no."""

    text: str
    # The lines that an answer corrects. The question is shown beside the first of them.
    lines: tuple[str, ...]
    setting: LineSetting
    yes: str  # the value that `setting` takes on the Lines sheet if the answer is yes
    no: str


class _CloseCall(NamedTuple):
    line: Line
    proposal: Proposal
    # The alternative to the proposed value: another account type (such as "asset"), or another kind
    # ("flow", "balance" or "rate").
    other: str


def questions_of(books: Books, calendar: Calendar) -> list[Question]:
    """The few questions that are most worth asking the user, most important first.

    They are ranked by how much a wrong guess could affect headline figures such as profit, and then
    by how likely the guesses are to be wrong. If the same question arises for several parts of one
    total, it is asked once for all of them.
    """
    groups = defaultdict[tuple[str, ...], list[_CloseCall]](list)
    for call in _close_calls(books, calendar):
        name, field = call.line.id.label, call.proposal.field
        total = call.line.account.parent if field == "kind" else None
        groups[total or name, field, call.proposal.value, call.other].append(call)
    behind = {name: books.graph.upstream(name) | {name} for name in books.headline.lines if groups}

    def importance(calls: list[_CloseCall]) -> tuple[float, float]:
        shares = (
            call.proposal.doubt * _size(call.line) / (_size(books.lines[headline]) or np.inf)
            for call in calls
            for headline, lines in behind.items()
            if call.line.id.label in lines
        )
        return sum(shares), sum(call.proposal.doubt for call in calls)

    worthy = [g for g in groups.values() if max(c.proposal.doubt for c in g) >= MIN_DOUBT]
    ranked = sorted(worthy, key=importance, reverse=True)[:MOST_QUESTIONS]
    return [_question(calls, calendar) for calls in ranked]


def _close_calls(books: Books, calendar: Calendar) -> Iterator[_CloseCall]:
    """Yield each uncertain guess at a line's account type or kind (flow, balance or rate).

    The kind is not questioned for yearly data, for a total, or for a line with a yearly formula.
    """
    for line in books.lines.values():
        for piece in (piece for piece in line.evidence if piece.doubt and _size(line)):
            if piece.field == "type":
                yield _CloseCall(line, piece, _OTHER_STATEMENT[piece.value])
            elif calendar.season > 1 and not _follows_others(line):
                rival = piece.runner_up.value if piece.runner_up else "balance"
                yield _CloseCall(line, piece, rival if piece.value == "flow" else "flow")


def _follows_others(line: Line) -> bool:
    is_total = isinstance(line.definition, Derived) and line.definition.parts
    return bool(is_total or line.account.year_formula)


def _size(line: Line) -> float:
    known = line.actuals.values[~np.isnan(line.actuals.values)][-4:]
    return float(np.abs(known).mean()) if len(known) else 0.0


def _question(calls: list[_CloseCall], calendar: Calendar) -> Question:
    (line, proposal, other), *rest = sorted(calls, key=lambda call: -_size(call.line))
    name, others = line.id.label, [call.line.id.label for call in rest]
    if proposal.field == "type":
        text = f"Is '{name}' {claim_of('type', other).lower()}? It would then leave the profit."
        return Question(text, (name,), "type", other.capitalize(), proposal.value.capitalize())
    kind: Kind = next(each for each in _KIND_IN_WORDS if each == other)
    text = f"Is '{name}' {_KIND_IN_WORDS[kind].format(calendar.noun)}?"
    text += _year_instead(line, kind, calendar)
    if others:
        named = listing((f"'{each}'" for each in (*others, line.account.parent)), MOST_NAMED)
        text += f" The answer goes for {named} too."
    return Question(text, (name, *others), "year is", YEAR_WORDS[kind], YEAR_WORDS[proposal.value])


def _year_instead(line: Line, kind: Kind, calendar: Calendar) -> str:
    """A sentence saying what the line's last yearly figure would be if the line were of `kind`.

    The result is empty if any of that year's actuals is missing.
    """
    year = calendar.fiscal_year(line.actuals.last + 1) - 1
    values = line.actuals.at(calendar.periods_of_year(year))
    if np.isnan(values).any():
        return ""
    then, now = (figure(float(combine(values, each))) for each in (kind, line.account.kind))
    return f" Its {calendar.year_label(year)} would then be {then}, not {now}."
