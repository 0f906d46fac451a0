"""How lines follow from one another: totals, formulas, and drivers that are themselves forecast."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from autofc import limits
from autofc.errors import ConfigError
from autofc.formulas.expression import Expression, references, sum_of
from autofc.series import Kind, Series

Inputs = Mapping[str, Iterable[str]]  # each line's inputs


@dataclass(frozen=True)
class Derived:
    """A line that is worked out from others."""

    expression: Expression
    text: str  # the expression, for a reader
    kind: Kind | None = None  # until it is settled
    parts: dict[str, int] | None = None  # of a total: lines, never totals, with their multiples
    is_reconciled: bool = False  # by MinT, with a forecast of the total itself
    evidence: str = ""  # what showed it in the input, in words
    is_found: bool = False  # in the input, and not stated by the config
    share: str = ""  # for a line with `ratio_to`: the series of its share
    history: Series = field(default_factory=lambda: Series("", 0, np.empty(0)))

    @cached_property
    def arithmetic(self) -> Expression:
        """The expression, with any totals inside a total opened out."""
        return self.expression if self.parts is None else sum_of(self.parts)


class Link(NamedTuple):
    """A driver whose future comes from another line."""

    label: str  # among the regressors
    source: str
    lag: int


@dataclass(frozen=True)
class Graph:
    """The lines that depend on others, and what they need besides the series that are forecast."""

    derived: dict[str, Derived] = field(default_factory=dict)
    links: dict[str, tuple[Link, ...]] = field(default_factory=dict)
    assumptions: dict[str, Series] = field(default_factory=dict)  # with their future values
    kinds: dict[str, Kind] = field(default_factory=dict)  # of every line
    year_formulas: dict[str, Expression] = field(default_factory=dict)  # as a ratio's year is

    @cached_property
    def inputs(self) -> dict[str, tuple[str, ...]]:
        """What each dependent line reads, in its own period or an earlier one."""
        return self._graph(lagged=True)

    @cached_property
    def blocks(self) -> list[tuple[str, ...]]:
        """The dependent lines, inputs first. Those that read each other's past share a block.

        Raises ConfigError for a circle within one period, or too long a chain.
        """
        order = in_order(self._graph(lagged=False))
        block_of: dict[str, tuple[str, ...]] = {name: (name,) for name in order}
        for name in self.looped:
            if len(block_of[name]) == 1:
                upstream = self.upstream(name)
                block = (*(n for n in order if n in upstream and name in self.upstream(n)),)
                block_of |= dict.fromkeys(block, block)
                _require_no_driver(block, self.links)
        heads = {
            block[0]: [block_of[own][0] for name in block for own in self._dependent_inputs(name)]
            for block in dict.fromkeys(block_of.values())
        }
        graph = {head: [own for own in inputs if own != head] for head, inputs in heads.items()}
        blocks = [block_of[head] for head in in_order(graph)]
        self._require_short_chains(blocks)
        return blocks

    @cached_property
    def order(self) -> list[str]:
        return [name for block in self.blocks for name in block]

    @cached_property
    def looped(self) -> set[str]:
        """The lines that depend on their own past, as a balance that rolls forward does."""
        lagging = [n for n, own in self.derived.items() if _looks_back(own)]
        starts = [name for name in lagging if name in self.upstream(name)]
        return {name for own in starts for name in self.upstream(own) if own in self.upstream(name)}

    def upstream(self, name: str) -> set[str]:
        """Every line that this one depends on, however indirectly."""
        waiting, seen = [name], set[str]()
        while waiting:
            further = set(self.inputs.get(waiting.pop(), ())) - seen
            waiting += further
            seen |= further
        return seen

    def _dependent_inputs(self, name: str) -> list[str]:
        return [own for own in self.inputs[name] if own in self.inputs]

    def _graph(self, lagged: bool) -> dict[str, tuple[str, ...]]:
        graph = {name: tuple(link.source for link in own) for name, own in self.links.items()}
        for name, own in self.derived.items():
            used = (line for line, lag in references(own.expression) if lagged or not lag)
            graph[name] = tuple(dict.fromkeys(used))
        return graph

    def _require_short_chains(self, blocks: list[tuple[str, ...]]) -> None:
        lengths: dict[str, int] = {}
        for name in (name for block in blocks for name in block):
            is_total = name in self.derived and self.derived[name].parts is not None
            lengths[name] = max([lengths.get(own, 0) for own in self.inputs[name]], default=0)
            lengths[name] += not is_total
            if lengths[name] > limits.FORMULA_CHAIN:
                raise ConfigError(
                    f"'{name}' ends a chain of over {limits.FORMULA_CHAIN} lines, each worked out "
                    "from the one before. Write it in terms of the earlier ones."
                )


def _looks_back(derived: Derived) -> bool:
    return any(lag for _, lag in references(derived.expression))


def in_order(graph: Inputs, what: str = "These lines") -> list[str]:
    """The graph's keys, each after its inputs. Raises ConfigError, naming any circle."""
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
