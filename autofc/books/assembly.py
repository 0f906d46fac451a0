"""Build the immutable `Books` once every decision about the lines (the `Draft`) is final."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from autofc.books.derived_histories import actuals_of
from autofc.books.draft import Draft
from autofc.books.graph import Derived
from autofc.books.lines import Account, Assumed, Books, Direction, Follow, Line, LineId, Modelled
from autofc.config.series_list import Names
from autofc.formulas.expression import divisors, references
from autofc.notes import warning
from autofc.proposals import Proposal
from autofc.reading.captions import company_in
from autofc.series import Series

KIND_URGENCY = 25.0
# Reports explain these decisions about each line, in this order. `autofc check` lists only the
# first four.
EVIDENCE_FIELDS = ("budget", "definition", "kind", "closure", "type", "role", "behaviour", "moves")


class Finding(NamedTuple):
    """A fact about a line that autofc inferred from the input, as opposed to a config setting."""

    line: str
    what: str
    evidence: str


def assemble(draft: Draft) -> Books:
    graph = draft.graph
    actuals = actuals_of(draft)
    directions = draft.value("directions", default={})
    definitions: dict[str, Modelled | Assumed | Derived] = dict(graph.derived)
    definitions |= {n: replace(graph.derived[n], moves=m) for n, m in draft.values("moves").items()}
    definitions |= {name: _with_behaviour(draft, name) for name in draft.modelled}
    definitions |= dict.fromkeys(draft.assumptions, Assumed())
    rows = Names(draft.dataset.series if graph.derived else ())
    has_owners = any(entry.owner for entry in draft.config.series)
    lines, shared = {}, cache(lambda value: value)  # Equal accounts share one object.
    for name, definition in definitions.items():
        read, evidence = draft.dataset.series.get(rows.find(name) or name), _evidence(draft, name)
        sign, debit = draft.value("sign", name, (1, 0))
        account = Account(
            draft.type(name), graph.kinds[name], graph.year_formulas.get(name), sign,
            draft.value("parent", name), debit, draft.role(name),
            directions.get(name, Direction(1, is_assumed=True)),
        )  # fmt: skip
        history = _with_kind_warning(actuals[name], draft.decision("kind", name))
        if history.is_percentage and not read and _is_a_multiple(draft, name):
            history = replace(history, is_percentage=False)
        lines[name] = Line(
            draft.value("id", name) or LineId(name), shared(account),
            history, definition,
            read.source if read else None, evidence,
            (has_owners and draft.choice(name).stated("owner")) or "", read.spans if read else None,
        )  # fmt: skip
    left_out = tuple(name for name, use in draft.values("use").items() if use == "left out")
    fields = "notice", "fault", "remark"
    notices, faults, remarks = (tuple(draft.values(field).values()) for field in fields)
    notices = draft.dataset.notices + notices
    paired = {n: q for n, q in draft.values("quantity").items() if q in lines and n in lines}
    titles = {read.table.title for read in draft.dataset.series.values()}
    return Books(
        lines, draft.order, draft.headline, left_out, draft.ledger, notices, faults, paired,
        remarks, draft.dataset.currency, company_in(titles),
    )  # fmt: skip


def _is_a_multiple(draft: Draft, name: str) -> bool:
    """Whether a ratio is leverage, interest cover or a price, and so never a percentage."""
    if name not in draft.graph.derived or "%" in name:
        return False
    formula = draft.graph.derived[name].expression
    bases = {line for divisor in divisors(formula) for line, _ in references(divisor)}
    tops = {draft.graph.kinds[line] for line, _ in references(formula) if line not in bases}
    is_cover = "interest" in map(draft.role, bases)
    return bool(bases) and (tops == {"balance"} or is_cover or draft.role(name) == "price")


def _with_behaviour(draft: Draft, name: str) -> Modelled:
    how, behaviour = draft.modelled[name], draft.value("behaviour", name)
    if not behaviour:
        return how
    return (
        how._replace(follows=behaviour)
        if isinstance(behaviour, Follow)
        else how._replace(hold=behaviour)
    )


def _evidence(draft: Draft, name: str) -> tuple[Proposal, ...]:
    winners = (draft.decision(field, name) for field in EVIDENCE_FIELDS)
    return tuple(winner for winner in winners if winner and winner.claim)


def _with_kind_warning(history: Series, kind: Proposal | None) -> Series:
    """Add a warning to the history if the line's kind (flow, balance or rate) is in doubt."""
    if not (kind and kind.sure == "doubtful" and kind.is_found):
        return history
    text = f"It is taken as {kind.claim.lower()}: {kind.reason}. If that is wrong, set its `kind`."
    return history.noting(warning(text, KIND_URGENCY, f"kind:{kind.claim}").staking(math.inf))


def findings(draft: Draft) -> Iterator[Finding]:
    """Yield what autofc inferred about each line, in input order.

    A line's kind (flow, balance or rate) is left out if the line is a flow, which is the usual
    case, or is calculated from other lines.
    """
    known = draft.choices.keys() | draft.assumptions.keys() | draft.values("budget").keys()
    for name in filter(known.__contains__, draft.dataset.series):
        for piece in _evidence(draft, name):
            is_usual = piece.field == "kind" and (name in draft.derived or piece.value == "flow")
            if piece.is_found and piece.field in EVIDENCE_FIELDS[:4] and not is_usual:
                yield Finding(name, piece.claim, piece.reason)
