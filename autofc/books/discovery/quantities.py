"""Pair amounts of money with the quantities that drive them, such as pay with headcount."""

from collections.abc import Iterator

import numpy as np

from autofc.books.derived_histories import actuals_of
from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.directions import usual
from autofc.books.draft import Draft
from autofc.formulas.expression import Product, divisors, numerator_of, references
from autofc.proposals import Proposal

RECENT_YEARS, FEWEST_CHANGES = 3, 5
# An amount is paired with a quantity only if the amount per unit is steadier than the amount
# itself. These are the highest ratios of the two volatilities that are accepted. The limit is
# stricter for a count, such as of customers, than for a line whose name says it is a volume.
MAX_UNEXPLAINED_VOLUME, MAX_UNEXPLAINED_COUNT = 0.95, 0.7
_PAY = words.Words(
    r"wages?\b|salar|payroll|personnel|pay$|^staff$|(staff|people|employ\w+) (costs?|expens|benef)",
    r"pension|social security|national insurance|employer|labou?r\b|sueldos|charges sociales",
    inside="gehalt|lohn|personal(kosten|aufwand)",
)
# Yields (the amount's name, its quantity's name, the reason for pairing them), most certain first.
Pairs = Iterator[tuple[str, str, str]]


def of_amounts(draft: Draft) -> Iterator[Proposal]:
    """Propose the quantity that drives each amount, such as units sold for sales.

    If the amount is a total, its quantity is also proposed for each of its parts.
    """
    if draft.config.structure != "auto" or not (draft.are_accounts or draft.headline.revenue):
        return
    pairs = [*_by_formulas(draft), *_by_headcount(draft)]
    pairs += _by_figures(draft, [name for pair in pairs for name in pair[:2]])
    for at, (amount, quantity, reason) in enumerate(pairs):
        if _is_made_to_follow(draft, quantity):
            continue
        line = draft.graph.derived.get(amount)
        yield Proposal(amount, "quantity", quantity, reason=reason, rank=1, weight=-at)
        for part in (line and line.parts) or ():
            yield Proposal(part, "total's quantity", quantity, reason=reason, weight=-at)


def _is_made_to_follow(draft: Draft, quantity: str) -> bool:
    """Whether the config's `follows` setting makes a quantity, or an input to it, track a line.

    Such a quantity is driven by another line, so it cannot itself drive an amount.
    """
    given = (draft.choice(n).stated("follows") for n in {quantity, *draft.graph.upstream(quantity)})
    return any(each and each.series.casefold() != "none" for each in given)


def is_quantity(draft: Draft, name: str) -> bool:
    """Whether a line could be a volume or headcount: not money, a ratio or a share count."""
    is_open = draft.type(name) in ("memo", "unknown") and draft.kind(name) != "rate"
    return is_open and draft.role(name) in ("volume", "headcount", "other")


def _goes_with(draft: Draft, amount: str, quantity: str) -> bool:
    """Whether a quantity is of the right sort to drive an amount.

    Headcount can drive only pay. Any other quantity can drive only sales or cost of sales.
    """
    if draft.role(quantity) == "headcount":
        return draft.type(amount) == "expense" and _PAY(draft.label(amount))
    return draft.role(amount) in ("revenue", "cost_of_sales") or amount in _sales(draft)


def _sales(draft: Draft) -> set[str]:
    revenue = draft.headline.revenue
    lines = {revenue, *draft.graph.upstream(revenue)} if revenue else set()
    return {name for name in lines if draft.type(name) == "income"}


def _by_formulas(draft: Draft) -> Pairs:
    """Pairs that a formula shows: price = amount / quantity, or amount = price × quantity."""
    for name, line in draft.graph.derived.items():
        used = {source for source, _ in references(line.expression)}
        amount = numerator_of(line.expression) if any(divisors(line.expression)) else name
        is_product = isinstance(line.expression, Product) or amount != name
        for other in sorted(used - {amount}) if amount and is_product and len(used) == 2 else ():
            if amount and is_quantity(draft, other) and _goes_with(draft, amount, other):
                yield amount, other, f"the formula of '{name}' links the two"


def _by_headcount(draft: Draft) -> Pairs:
    """Pair each pay line with the most similarly named headcount; ties go to the largest."""
    heads = [name for name in draft.order if draft.role(name) == "headcount"]

    def preference(pay: str, count: str) -> tuple[int, float]:
        shared = set(words.plain(pay).split()).intersection(words.plain(count).split())
        return len(shared), usual(actuals_of(draft)[count])

    for pay in (name for name in draft.modelled if heads and _goes_with(draft, name, heads[0])):
        yield pay, max(heads, key=lambda count: preference(pay, count)), "their names go together"


def _by_figures(draft: Draft, paired: list[str]) -> Pairs:
    """Pair each volume or count with the sales line that moves most closely with it.

    Quantities that are not totals or formulas are paired first. A count, such as of customers, is
    tried only against the largest sales lines, since it might fit a small one by chance.
    """
    sizes = {name: abs(usual(actuals_of(draft)[name])) for name in _sales(draft)}
    large = [name for name in sizes if 2 * sizes[name] > max(sizes.values())]
    scored = []
    for name in (name for name in draft.order if is_quantity(draft, name)):
        is_count = draft.role(name) == "other" and words.COUNT(draft.label(name))
        most = (
            MAX_UNEXPLAINED_VOLUME * (draft.role(name) == "volume")
            + MAX_UNEXPLAINED_COUNT * is_count
        )
        for amount in (large if is_count else sizes) if most else ():
            if (left := unexplained(draft, amount, name)) < most:
                scored.append((name in draft.derived, left, amount, name))
    taken = set(paired).union(*map(draft.graph.upstream, paired))
    for *_, amount, quantity in sorted(scored):
        lines = {amount, quantity} | draft.graph.upstream(amount) | draft.graph.upstream(quantity)
        if taken.isdisjoint(lines):
            taken |= lines
            yield amount, quantity, "they move together"


def unexplained(draft: Draft, line: str, leader: str) -> float:
    """How much of the movement in `line` is not explained by `leader`, a line that may drive it.

    This is the volatility of line / leader divided by the volatility of the line, so 0 means that
    the two move in exact proportion. It is infinite if the history is too short or flat to tell.
    """
    season, actuals = draft.dataset.calendar.season, actuals_of(draft)
    periods = range(draft.origin - RECENT_YEARS * max(season, 4), draft.origin + 1)
    with np.errstate(all="ignore"):
        moves = np.diff(np.log(np.abs([actuals[line].at(periods), actuals[leader].at(periods)])))
    following, leading = moves[:, np.isfinite(moves).all(axis=0)]
    if len(leading) < FEWEST_CHANGES or not following.std():
        return np.inf
    return float((following - leading).std() / following.std())
