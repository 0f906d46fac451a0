"""Find the lines that are unit prices or working-capital days, such as debtor days.

When the user overrides such a ratio, its numerator (such as revenue or receivables) changes to
match. A ratio that the user's file lacks is added, so that it can be read and overridden.
"""

from collections.abc import Iterator

from autofc.accounting import Role
from autofc.books.derived_histories import actuals_of
from autofc.books.discovery.directions import usual
from autofc.books.discovery.quantities import is_quantity
from autofc.books.discovery.vocabulary import Words
from autofc.books.draft import Draft
from autofc.books.graph import Derived, text_of
from autofc.formulas.expression import (
    Number,
    Product,
    Reference,
    divisors,
    numerator_of,
    references,
)
from autofc.proposals import Proposal

# For each working-capital role: the name of its days ratio, and the flow that it is divided by.
DAYS: dict[Role, tuple[str, Role]] = {
    "receivables": ("Debtor days", "revenue"),
    "inventory": ("Stock days", "cost_of_sales"),
    "payables": ("Creditor days", "cost_of_sales"),
}
LONGEST_YEARS = 2
_ACCRUAL = Words(r"^accru")
TRADING_FLOWS = {"revenue", "cost_of_sales", "operating_cost"}


def prices_and_days(draft: Draft) -> Iterator[Proposal]:
    """Propose that an override of a unit price or a days ratio changes the ratio's numerator.

    Also propose a new line for each such ratio that the user's file lacks.
    """
    levered = set()
    for name, line in draft.graph.derived.items():
        top = numerator_of(line.expression) if any(divisors(line.expression)) else None
        bases = {source for source, _ in references(line.expression)} - {top}
        if not (top and bases and name not in draft.graph.looped):
            continue
        is_price = bases == {draft.value("quantity", top)}
        if is_price or (draft.role(top) in DAYS and {*map(draft.role, bases)} <= TRADING_FLOWS):
            # `levered` holds the numerators that need no new ratio. A percentage, such as
            # receivables over sales, does not count: a ratio in days is still added beside it.
            if is_price or not actuals_of(draft)[name].is_percentage:
                levered.add(top)
            yield from _lever(name, top, is_price)
    for name, top, base, scale in (*_prices(draft), *_days(draft)):
        if top not in levered and top not in draft.graph.upstream(base):
            yield from _new_ratio(draft, name, top, base, scale)


def _lever(name: str, top: str, is_price: bool) -> Iterator[Proposal]:
    yield Proposal(name, "moves", top, f"An override of it moves {top}", "that is its numerator")
    if is_price:
        yield Proposal(name, "role", "price", rank=2)


def _prices(draft: Draft) -> Iterator[tuple[str, str, str, tuple[int, int]]]:
    for amount, quantity in draft.values("quantity").items():
        # An amount that is calculated from its quantity already has a price in the file.
        if quantity not in draft.graph.upstream(amount):
            unit = "head" if draft.role(quantity) == "headcount" else "unit"
            yield f"{amount} per {unit}", amount, quantity, (1, 1)


def _days(draft: Draft) -> Iterator[tuple[str, str, str, tuple[int, int]]]:
    """Yield the working-capital ratios to add, such as debtor days.

    Each is (name, balance line, revenue or cost line to divide by, (365, periods in a year)).
    """
    calendar = draft.dataset.calendar
    if draft.config.structure != "auto" or not draft.headline.profit or calendar.is_numbered:
        return
    for role, (name, flow) in DAYS.items():
        base = draft.headline.revenue if flow == "revenue" else _largest(draft, flow)
        if not base or not _is_this_companys(draft, base, flow):
            continue
        if (top := _largest(draft, role)) and draft.type(top) in ("asset", "liability"):
            balance, a_period = (abs(usual(actuals_of(draft)[line])) for line in (top, base))
            # A balance worth `LONGEST_YEARS` or more of the revenue or cost is probably in other
            # units or unrelated to it, so it gets no ratio.
            if balance < LONGEST_YEARS * calendar.season * a_period:
                yield name, top, base, (365, calendar.season)


def _is_this_companys(draft: Draft, line: str, role: Role) -> bool:
    """Whether a line belongs to the same company as the headline profit.

    It does if the profit depends on it, or if no other line has its role.
    """
    rivals = (name for name in draft.order if draft.role(name) == role and name != line)
    return line in draft.graph.upstream(draft.headline.profit or "") or not any(rivals)


def _largest(draft: Draft, role: Role) -> str | None:
    """The largest line with this role, ignoring accruals and single entities or departments."""
    of_role = (n for n in draft.order if draft.role(n) == role and n not in draft.ledger.of_members)
    lines = (name for name in of_role if not _ACCRUAL(draft.label(name)))
    return max(lines, key=lambda name: abs(usual(actuals_of(draft)[name])), default=None)


def _new_ratio(
    draft: Draft, name: str, top: str, base: str, scale: tuple[int, int]
) -> Iterator[Proposal]:
    """Propose a new line, equal to `top` / `base` × `scale[0]` / `scale[1]`.

    It is negated if `top` and `base` usually have opposite signs, so that it reads as positive.
    """
    actuals = actuals_of(draft)
    if not (sign := usual(actuals[top]) * usual(actuals[base])):
        return
    taken = {line.casefold() for line in (*draft.graph.kinds, *draft.dataset.series)}
    name += " (derived)" * (name.casefold() in taken)
    numbers = (1, scale[0] * sign / abs(sign)), (-1, float(scale[1]))
    factors = tuple((power, Number(number)) for power, number in numbers if number != 1)
    formula = Product(((1, Reference(top)), (-1, Reference(base)), *factors))
    reason = "it is added so that you can read and override it"
    line = Derived(formula, text_of(formula), moves=top, is_added=True)
    yield Proposal(name, "definition", line, f"= {line.text}", reason)
    yield from (Proposal(name, "kind", "rate"), Proposal(name, "type", "memo"))
    yield from _lever(name, top, is_quantity(draft, base))
