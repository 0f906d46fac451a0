"""Tax that is paid some periods after it is charged, on a pattern that the history shows."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from autofc.arrays import Floats
from autofc.books.derived_histories import actuals_of
from autofc.books.discovery import vocabulary as words
from autofc.books.draft import Draft
from autofc.books.graph import Derived, text_of
from autofc.errors import counted
from autofc.formulas.expression import (
    Call,
    Expression,
    Number,
    Previous,
    Reference,
    Sum,
    evaluate,
    falls_due,
    trailing_sum,
)
from autofc.proposals import Proposal

RECENT_YEARS, FEWEST_PAYMENTS = 4, 2
NEARLY = 0.05  # The pattern may miss this share of what was paid, as estimates and rounding do.


def payments(draft: Draft) -> Iterator[Proposal]:
    """A formula for the tax paid in the cash flow or, failing such a line, for the tax owed."""
    lines = [n for n in draft.order if words.TAX(draft.label(n)) or draft.role(n) == "tax"]
    charges = [name for name in lines if draft.role(name) == "tax"]
    for name, charge in product(lines, charges if draft.config.structure == "auto" else ()):
        is_open = name in draft.modelled and not draft.decision("definition", name)
        is_apart = name not in draft.graph.upstream(charge) and not draft.graph.links
        if is_open and is_apart and _members(draft, name) == _members(draft, charge):
            yield from _by_pattern(draft, name, charge)


def _members(draft: Draft, name: str) -> object:
    return (line := draft.value("id", name)) and line.coordinates


def _by_pattern(draft: Draft, name: str, charge: str) -> Iterator[Proposal]:
    actuals, calendar = actuals_of(draft), draft.dataset.calendar
    periods = range(draft.origin + 1 - RECENT_YEARS * max(calendar.season, 2), draft.origin + 1)

    def values(formula: Expression) -> Floats:
        return evaluate(formula, lambda line, at: actuals[line].at(at), periods)

    line, is_owed = Reference(name), draft.type(name) == "liability"
    if not is_owed and draft.type(name) != "cash_flow":
        return
    for sign, (pattern, when) in product((1, -1), _patterns(Reference(charge), calendar.season)):
        accrued = ((1, Previous(line)), (sign, Reference(charge))) if is_owed else ()
        formula = Sum((*accrued, (-sign, pattern)))
        misses, due = np.abs(values(formula) - values(line)), np.abs(values(pattern))
        known = ~np.isnan(misses)
        is_shown = np.count_nonzero(due[known]) >= FEWEST_PAYMENTS and known[-1]
        if is_shown and (miss := misses[known].sum() / due[known].sum()) < NEARLY:
            found = Derived(formula, text_of(formula), is_found=True, is_forward=True)
            every, later = (counted(count, calendar.noun) for count in when)
            reason = f"the tax of each {every} has been paid {later} later".replace(
                "each 1", "each"
            )
            yield Proposal(name, "definition", found, f"= {found.text}", reason, weight=-miss)


def _patterns(charge: Reference, season: int) -> Iterator[tuple[Expression, tuple[int, int]]]:
    """Each way to pay the tax of so many periods at once, so many periods after the last."""
    for span in {1, season // 4 or 1, season // 2 or 1, season}:
        for delay, phase in product(range(1, season + 1), range(span)):
            due = Previous(trailing_sum(charge, span) if span > 1 else charge, delay)
            timed = Call("if", (falls_due(span, phase), due, Number(0.0)))
            yield timed if span > 1 else due, (span, delay)
