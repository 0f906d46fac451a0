"""The dependencies between lines, through totals, formulas and drivers that are also forecast."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from autofc import limits
from autofc.arrays import Floats
from autofc.errors import ConfigError
from autofc.formulas.expression import Expression, Reference, Sum, multiples_of, references, sum_of
from autofc.formulas.parser import formula_text
from autofc.series import Kind, Series

# Maps each line to the lines that it is calculated from.
Inputs = Mapping[str, Iterable[str]]
Members = dict[str, int]  # the multiplier of each line in a sum, usually 1 or −1
MOST_TERMS_SHOWN = 30


class Translated(NamedTuple):
    """The source of a translated line: the foreign-currency line, its currency and the rate."""

    local: str
    currency: str
    rate: str  # the name of the line that holds the exchange rate


def rate_name(currency: str, kind: str) -> str:
    """The name of the line that holds a currency's average or closing rate."""
    return f"{currency} {kind} rate"


@dataclass(frozen=True)
class Derived:
    """The definition of a line that is worked out from others: a formula or a roll-forward."""

    expression: Expression
    text: str  # the expression as a reader would write it
    stated_kind: Kind | None = None
    # Each component's coefficient in a total, with subtotals replaced by their components.
    parts: dict[str, int] | None = None
    # Whether the total is also forecast by a model of its own, and its components are adjusted
    # towards that forecast (MinT reconciliation).
    is_reconciled: bool = False
    is_found: bool = False  # whether the definition was inferred from the input, and not stated
    # If this line is forecast as a ratio times another line (the `ratio_to` setting), this is the
    # name of the line that holds the ratio.
    share: str = ""
    rolls_forward: bool = False  # whether the line is a balance carried on from its previous value
    # If this line is a balancing figure (a plug), this text names the totals that it keeps equal.
    balances: str = ""
    remainder: str = ""  # the line that holds a roll-forward's unexplained movements
    # If this line is a ratio such as a unit price or debtor days, this names its numerator. An
    # override of the ratio is applied by changing the numerator.
    moves: str = ""
    # Whether this line is a ratio (a price, or a number of days) that autofc added to the input.
    is_added: bool = False
    is_forecast_only: bool = False  # whether the formula holds in the forecast but not in actuals
    # Whether a total is calculated by adding its subtotals, which is quicker than adding all of the
    # lines in `parts`.
    is_nested: bool = False
    translates: Translated | None = None
    # If autofc has reversed the sign of a line in this formula, this is `text` as it was before.
    turned_text: str = ""
    # `Books.graph` fills this in with the line's actuals.
    history: Series = field(default_factory=lambda: Series("", 0, np.empty(0)))

    @cached_property
    def arithmetic(self) -> Expression:
        """The expression to evaluate: a total's subtotals are expanded, unless `is_nested`."""
        return self.expression if self.parts is None or self.is_nested else sum_of(self.parts)


class Link(NamedTuple):
    """A driver (an explanatory variable) whose future values are those of another line."""

    label: str  # the driver's name among the regressors
    source: str
    lag: int
    # This is −1 if autofc has reversed the source line's sign. Multiplying by it restores the sign
    # used in the input file, which is the sign that stored coefficients assume.
    sign: int = 1
    in_logs: bool = False
    coefficient: float | None = None  # the coefficient, if the config fixes it

    def regressor(self, values: Floats) -> Floats:
        """The driver's values as the models take them: as given, or log |value| with NaN for 0."""
        return np.log(np.where(values, np.abs(values), np.nan)) if self.in_logs else values


class Follow(NamedTuple):
    """A rule that when an override moves the line `leader` by 1%, this line moves by `slope`%."""

    leader: str
    slope: float
    ignores_prices: bool = False  # whether to ignore changes in the leader that come from prices


@dataclass(frozen=True)
class Graph:
    """The dependencies between lines, with all else that is needed to calculate derived lines."""

    derived: dict[str, Derived] = field(default_factory=dict)
    links: dict[str, tuple[Link, ...]] = field(default_factory=dict)
    # Each assumption's past values, followed by the future values that the input gives.
    assumptions: dict[str, Series] = field(default_factory=dict)
    kinds: dict[str, Kind] = field(default_factory=dict)
    # For lines whose yearly figure is calculated from other lines' yearly figures, the formula.
    year_formulas: dict[str, Expression] = field(default_factory=dict)
    follows: dict[str, Follow] = field(default_factory=dict)
    # The lines that are unit prices.
    prices: set[str] = field(default_factory=set)
    debits: dict[str, int] = field(default_factory=dict)  # 1 if a line's rise is a debit, else −1
    # The cash account that takes the other side of the double entry when a line is overridden.
    cash: str | None = None
    # In a group's accounts, this maps each line of a member (such as a subsidiary) to that member's
    # own cash account, which is used instead of `cash`.
    banks: dict[str, str] = field(default_factory=dict)
    # The lines of the cash flow statement that are forecast by a model, and not by a formula.
    cash_flows: frozenset[str] = frozenset()
    # Maps each member of a group, such as a subsidiary, to the name of its revenue line.
    members: dict[str, str] = field(default_factory=dict)

    @cached_property
    def inputs(self) -> dict[str, tuple[str, ...]]:
        """Map each line that has a formula or drivers to the lines it uses, at any lag."""
        return self._graph(lagged=True)

    @cached_property
    def blocks(self) -> list[tuple[str, ...]]:
        """The dependent lines in calculation order, with mutually dependent lines in one block.

        Raises ConfigError for a circular reference among totals or drivers, or too long a chain.
        """
        now = self._graph(lagged=False)
        for name in (n for n in self.circular if n in self.derived and not self.derived[n].parts):
            now[name] = tuple(line for line in now[name] if line not in self.circular)
        places = {name: at for at, name in enumerate(in_order(now))}
        blocks = [tuple(sorted(block, key=places.__getitem__)) for block in self._components]
        head_of = {name: block[0] for block in blocks for name in block}
        by_head = {block[0]: block for block in sorted(blocks, key=lambda b: places[b[0]])}
        heads = {}
        for head, block in by_head.items():
            if head in self.looped:
                _require_no_driver(block, self.links)
            used = (head_of.get(source, head) for name in block for source in self.inputs[name])
            heads[head] = [other for other in used if other != head]
        blocks = [by_head[head] for head in in_order(heads)]
        self._require_short_chains(blocks)
        return blocks

    @cached_property
    def order(self) -> list[str]:
        return [name for block in self.blocks for name in block]

    @cached_property
    def looped(self) -> set[str]:
        """The lines that depend on themselves, such as a balance that reads its previous value."""
        lagging = {name for name, derived in self.derived.items() if _looks_back(derived)}
        circles = (c for c in self._components if len(c) > 1 or c[0] in self.inputs[c[0]])
        lagging |= self.circular
        return {name for circle in circles if lagging.intersection(circle) for name in circle}

    @cached_property
    def circular(self) -> set[str]:
        """The lines that depend on themselves within one period, and so are solved by iteration."""
        now = self._graph(lagged=False)
        circles = (c for c in _components(now) if len(c) > 1 or c[0] in now[c[0]])
        return {name for circle in circles if not self.links.keys() & circle for name in circle}

    def moved_by(self, name: str) -> str:
        """The line that an override of `name` changes, which is usually `name` itself."""
        return (name in self.derived and self.derived[name].moves) or name

    def local(self, name: str) -> str:
        """If `name` is a currency translation, the line it is translated from; otherwise `name`."""
        line = self.derived.get(name)
        return line.translates.local if line and line.translates else name

    def movable_parts(self, name: str) -> Members:
        """The lines that an override of `name` is spread over, each with its coefficient.

        For a total, these are its components. A line translated from another currency is replaced
        by its source line, or by that line's components. The result is empty if `name` is neither a
        total nor a translation.
        """
        line, parts = self.derived.get(name), Counter[str]()
        if not (line and (line.parts or line.translates)):
            return {}
        for part, multiple in (line.parts or {name: 1}).items():
            local = self.local(part)
            inner = self.derived[local].parts if local != part and local in self.derived else None
            parts.update({each: multiple * n for each, n in (inner or {local: 1}).items()})
        return dict(parts)

    def cash_flows_of(self, name: str) -> dict[str, int]:
        """The cash flow lines that the balance `name` adds (1) or subtracts (−1) each period.

        Only lines in `cash_flows` count. The result is empty for the `cash` account itself, and for
        any line that is not rolled forward from its previous value.
        """
        line = self.derived.get(name)
        if (
            not (line and line.rolls_forward and isinstance(line.expression, Sum))
            or name == self.cash
        ):
            return {}
        terms = line.expression.terms
        return {
            t.name: n for n, t in terms if isinstance(t, Reference) and t.name in self.cash_flows
        }

    def upstream(self, name: str) -> set[str]:
        """Every line that `name` depends on, directly or indirectly."""
        waiting, seen = [name], set[str]()
        while waiting:
            further = set(self.inputs.get(waiting.pop(), ())) - seen
            waiting += further
            seen |= further
        return seen

    @cached_property
    def _components(self) -> list[list[str]]:
        return _components(self.inputs)

    def _graph(self, lagged: bool) -> dict[str, tuple[str, ...]]:
        graph = {name: tuple(link.source for link in links) for name, links in self.links.items()}
        for name, derived in self.derived.items():
            used = (line for line, lag in references(derived.expression) if lagged or not lag)
            graph[name] = tuple(dict.fromkeys(used))
        return graph

    def _require_short_chains(self, blocks: list[tuple[str, ...]]) -> None:
        lengths: dict[str, int] = {}
        for name in (name for block in blocks for name in block):
            is_total = name in self.derived and self.derived[name].parts is not None
            lengths[name] = max([lengths.get(line, 0) for line in self.inputs[name]], default=0)
            lengths[name] += not is_total
            if lengths[name] > limits.FORMULA_CHAIN:
                raise ConfigError(
                    f"'{name}' ends a chain of over {limits.FORMULA_CHAIN} lines, each worked out "
                    "from the one before. Write it in terms of the earlier ones."
                )


def _looks_back(derived: Derived) -> bool:
    return any(lag for _, lag in references(derived.expression))


def _components(graph: Inputs) -> list[list[str]]:
    """The graph's strongly connected components, by Gabow's linear-time algorithm."""
    places: dict[str, int | None] = {}  # index in `path`; None once the name is in a component
    path, starts, found = list[str](), list[int](), []
    walk = [(-1, iter(graph))]
    while walk:
        name = next(walk[-1][1], None)
        if name is None:
            if starts[-1:] == [start := walk.pop()[0]]:
                found.append(path[starts.pop() :])
                places.update(dict.fromkeys(found[-1]))
                del path[start:]
        elif name in graph and name not in places:
            places[name] = len(path)
            starts.append(len(path))
            walk.append((len(path), iter(graph[name])))
            path.append(name)
        elif (place := places.get(name)) is not None:
            while starts[-1] > place:
                starts.pop()
    return found


def in_order(graph: Inputs, what: str = "These lines") -> list[str]:
    """Sort the graph's keys so that each follows its inputs. Raises ConfigError for a cycle."""
    try:
        return [name for name in TopologicalSorter(graph).static_order() if name in graph]
    except CycleError as error:
        circle = " → ".join(reversed(error.args[1]))
        raise ConfigError(f"{what} go round in a circle: {circle}. Remove one link.") from None


def _require_no_driver(block: tuple[str, ...], links: Mapping[str, tuple[Link, ...]]) -> None:
    for name in block:
        if name in links:
            raise ConfigError(
                f"'{name}' and its drivers go round in a circle, through `previous`. Remove the "
                "driver, or make the line a formula."
            )


def base_of(derived: Derived) -> str:
    """For a line that is forecast as a share of another (`ratio_to`), that other line's name."""
    return next(name for name, _ in references(derived.expression) if name != derived.share)


def with_parts(derived: Mapping[str, Derived], apart: Collection[str] = ()) -> dict[str, Derived]:
    """Fill in `parts` for each line that only adds and subtracts, except the lines in `apart`."""
    members = {n: multiples_of(line.expression) for n, line in derived.items() if n not in apart}
    parts = _flattened({name: terms for name, terms in members.items() if terms is not None})
    return {name: replace(line, parts=parts.get(name)) for name, line in derived.items()}


def _flattened(members: Mapping[str, Members]) -> dict[str, Members]:
    """Each total's parts, with any subtotals among them expanded into their lines."""
    parts: dict[str, Members] = {}
    for name in in_order(members, "The totals"):
        multiples: Counter[str] = Counter()
        for member, sign in members[name].items():
            multiples.update({part: sign * n for part, n in parts.get(member, {member: 1}).items()})
        parts[name] = dict(multiples)
    return parts


def text_of(expression: Expression) -> str:
    members = multiples_of(expression)
    return formula_text(expression) if members is None else sum_text(members)


def sum_text(members: Members) -> str:
    """Format a sum as text, such as 'Sales − 2 × Rent'. A very long sum is cut short."""
    terms = [
        ("+ " if multiple > 0 else "− ")
        + (name if abs(multiple) == 1 else f"{abs(multiple)} × {name}")
        for name, multiple in members.items()
    ]
    if len(terms) > MOST_TERMS_SHOWN:
        terms[MOST_TERMS_SHOWN:] = [f"and {len(terms) - MOST_TERMS_SHOWN:,} more"]
    return " ".join(terms).removeprefix("+ ")
