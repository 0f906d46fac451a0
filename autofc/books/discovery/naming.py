"""Which line of an identity is the total. Arithmetic cannot tell A = B + C from B = A − C."""

import re
from collections.abc import Collection, Mapping, Sequence

TOTAL = re.compile(
    r"\b((sub|grand ?)?totale?s?|sum|all|overall|group|consolidated|gesamt\w*|summe|totaal)\b",
    re.IGNORECASE,
)
_PROFIT = re.compile(
    r"profit|margin|marge|\bebit|\bpb?a?t\b|r[eé]sult|surplus|contribution\b|earnings|ergebnis"
    r"|gewinn|(net|operating|pre-?tax) ?(income|loss|cash)|income before|closing",
    re.IGNORECASE,
)
_NET = re.compile(r"\bnet\b", re.IGNORECASE)
_COST = re.compile(r"cost|expens|cogs|opex|claims|\btax|kosten|aufwand|charges", re.IGNORECASE)
_BURDEN = re.compile(
    r"salar|wages|payroll|\brent\b|spend|overhead|depreciation|marketing|advertising|commission"
    r"|\bloss|debt|payable|churn|head ?count|utilities|\bpaid\b|outflow|capex|purchases",
    re.IGNORECASE,
)


def is_total_name(name: str) -> bool:
    name = name.replace("_", " ")
    return bool(TOTAL.search(name) or _PROFIT.search(name) or _NET.search(name))


def is_profit_name(name: str) -> bool:
    return bool(_PROFIT.search(name.replace("_", " ")))


def is_cost_name(name: str) -> bool:
    """Whether the name is that of something that a business would rather have less of."""
    return bool(_COST.search(name) or _BURDEN.search(name)) and not is_profit_name(name)


def total_of(signs: Mapping[int, int], names: Sequence[str], taken: Collection[int]) -> int | None:
    """The row that the others make up, in an identity whose signed rows sum to zero.

    A row that is `taken` follows from other lines already. None if all do.
    """
    last, balance = max(signs), sum(signs.values())
    has_costs = any(_COST.search(names[row]) for row in signs)
    # In alphabetical order, a revenue follows its cost and its profit, and adds them up.
    is_revenue = has_costs and any(_PROFIT.search(names[row]) for row in signs)
    is_revenue = is_revenue and not is_total_name(names[last])

    def claim(row: int) -> tuple[object, ...]:
        name = names[row].replace("_", " ")
        adds_up = balance * signs[row] == 2 - len(signs)  # it stands alone on its side
        is_profit = bool(_PROFIT.search(name) or (row == last and _NET.search(name)))
        is_total = adds_up and bool(TOTAL.search(name))
        if len(signs) == 2:
            return is_total, row
        closes = adds_up and row == last and not is_revenue
        return closes, row if is_profit else -1, is_total, adds_up and not has_costs, row

    return max((row for row in signs if row not in taken), key=claim, default=None)
