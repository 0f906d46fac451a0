"""Find the delay with which tax is paid after it is charged, from the history."""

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
# A payment schedule is accepted only if its total error against the actuals is below this share of
# the tax paid.
MAX_MISS = 0.05


def payments(draft: Draft) -> Iterator[Proposal]:
    """Propose formulas that derive tax paid and tax owed from the tax charge of earlier periods."""
    lines = [n for n in draft.order if words.TAX(draft.label(n)) or draft.role(n) == "tax"]
    charges = [name for name in lines if draft.role(name) == "tax"]
    for name, charge in product(lines, charges if draft.config.structure == "auto" else ()):
        is_open = name in draft.modelled and not draft.decision("definition", name)
        is_open = is_open and draft.type(name) in ("liability", "cash_flow")
        behind = draft.graph.upstream(charge) if is_open else set()
        drives_itself = name in behind and (behind | {charge}) & draft.graph.links.keys()
        if is_open and not drives_itself and _members(draft, name) == _members(draft, charge):
            yield from _by_pattern(draft, name, charge)


def _members(draft: Draft, name: str) -> object:
    return (line := draft.value("id", name)) and line.coordinates


def _by_pattern(draft: Draft, name: str, charge: str) -> Iterator[Proposal]:
    """Propose a formula for the line `name` from each tax payment schedule that fits its actuals.

    A schedule must fit far better than paying the tax `charge` in the period in which it arises.
    """
    actuals, calendar, line = actuals_of(draft), draft.dataset.calendar, Reference(name)
    periods = range(draft.origin + 1 - RECENT_YEARS * max(calendar.season, 2), draft.origin + 1)

    def values(formula: Expression) -> Floats:
        return evaluate(formula, lambda source, at: actuals[source].at(at), periods)

    def paying(paid: Expression, sign: int) -> Sum:
        accrued = (1, Previous(line)), (sign, Reference(charge))
        return Sum((*(accrued if draft.type(name) == "liability" else ()), (-sign, paid)))

    opening = calendar.periods_of_year(2000).start
    for sign, (span, delay, phase) in product((1, -1), _patterns(calendar.season)):
        paid = _payment_formula(Reference(charge), span, delay, phase)
        formula, at_once = paying(paid, sign), paying(Reference(charge), sign)
        sizes = np.abs(
            [values(formula) - values(line), values(at_once) - values(line), values(paid)]
        )
        known = ~np.isnan(sizes.sum(axis=0))
        miss, miss_at_once, due = sizes[:, known].sum(axis=1)
        is_shown = np.count_nonzero(sizes[-1, known]) >= FEWEST_PAYMENTS and known[-1]
        if is_shown and miss < min(MAX_MISS * due, miss_at_once / 2):
            found = Derived(formula, text_of(formula), is_found=True, is_forecast_only=True)
            every = counted(span, calendar.noun) if span > 1 else calendar.noun
            reason = f"the tax of each {every} has been paid {counted(delay, calendar.noun)} later"
            # With only a few payments, several schedules may fit. Prefer one in which the periods
            # that each payment covers line up with the fiscal year, as fiscal quarters do.
            weight = MAX_MISS / 5 * ((phase - delay + 1 - opening) % span == 0) - miss / due
            yield Proposal(name, "definition", found, f"= {found.text}", reason, weight=weight)


def _patterns(season: int) -> Iterator[tuple[int, int, int]]:
    """Yield each tax payment schedule to try, as (span, delay, phase).

    A payment settles the tax of `span` periods, `delay` periods after the last of them. Payments
    are made in the periods where `period % span == phase`.
    """
    for span in sorted({1, season // 4 or 1, season // 2 or 1, season}):
        yield from product([span], range(1, season + 1), range(span))


def _payment_formula(charge: Reference, span: int, delay: int, phase: int) -> Expression:
    if span == 1:
        return Previous(charge, delay)
    due = Previous(trailing_sum(charge, span), delay)
    return Call("if", (falls_due(span, phase), due, Number(0.0)))
