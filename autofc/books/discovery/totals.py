"""Work out how the lines add up to totals.

This finds the totals that include each line, which total is the final profit (the bottom line),
and whether each line adds to that profit or subtracts from it.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from autofc.books.derived_histories import actuals_of
from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.clues import Place
from autofc.books.discovery.directions import effects, has_offsets, is_profit, usual
from autofc.books.draft import LINES, Draft, cached_until_changed
from autofc.formulas.expression import has_window

_is_cash = words.CASH_FLOW | words.Words(r"cash\b", unless=words.PROFIT)


@cached_until_changed(*LINES, "kind", "history")
def totals_of(draft: Draft) -> "Totals":
    return Totals(draft)


class Totals:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._graph, self._label = draft, draft.graph, draft.label
        # The actuals of every line, in report order.
        self.lines = {name: actuals_of(draft)[name] for name in (*draft.order, *draft.assumptions)}
        self.places: dict[str, Place] = draft.value("places", default={})
        sums = ((name, draft.graph.derived.get(name)) for name in draft.graph.order[::-1])
        # For each total, the coefficient of each line that it adds up. Totals come before their
        # subtotals. A balancing figure (a plug that keeps two totals equal) is not a total.
        self.parts = {n: d.parts for n, d in sums if d and d.parts and not d.balances}

    @cached_property
    def parents(self) -> dict[str, str]:
        """For each line, the total with the fewest parts that includes it."""
        widest_first = sorted(self.parts, key=lambda name: -len(self.parts[name]))
        return {line: total for total in widest_first for line in self._graph.inputs[total]}

    def is_memo(self, name: str) -> bool:
        derived, kind = self._graph.derived.get(name), self._graph.kinds[name]
        is_trailing = derived and kind != "flow" and has_window(derived.expression)
        return kind == "rate" or bool(is_trailing) or self._draft.is_memo(name)

    def containing(self, name: str) -> Iterator[str]:
        """Yield the totals that include a line, from its smallest subtotal outwards."""
        for total in self._totals_by_line.get(name, ()):
            yield total
            yield from self.containing(total)

    @cached_property
    def _totals_by_line(self) -> dict[str, list[str]]:
        readers: dict[str, list[str]] = {}
        for total in sorted(self.parts, key=lambda name: len(self.parts[name])):
            signs = effects(total, self._graph, self.lines)
            if min(signs.values(), default=0) > 0 or self._graph.kinds[total] == "flow":
                for line in signs:
                    readers.setdefault(line, []).append(total)
        return readers

    @cached_property
    def bottom_line(self) -> str | None:
        """The name of the total that is most likely the final profit, or None if there are none.

        Between totals that look equally like a profit, the one with the most parts is chosen.
        """
        if self._draft.ledger.rows:
            return self._draft.headline.bottom_line

        def preference(name: str) -> tuple[object, ...]:
            parts, inputs = self.parts[name], self._graph.inputs[name]
            place = self.places.get(name)
            is_cash = _is_cash(self._label(name)) or (place and place.statement == "cash flow")
            is_amount = self._graph.kinds[name] == "flow" and not self.is_memo(name)
            is_named = words.PROFIT(self._label(name)) or any(
                words.PROFIT(self._label(n)) for n in inputs if n in self.parts
            )
            is_stated = is_named and not self._graph.derived[name].is_found
            is_last = is_stated or (len(inputs) > 1 and words.NET_PROFIT(self._label(name)))
            return (
                is_amount, not is_cash, is_last, is_stated or len(inputs) > 1, is_named,
                has_offsets(parts, self.lines), len(parts),
            )  # fmt: skip

        totals = [name for name in self.lines if name in self.parts]
        return max(reversed(totals), key=preference, default=None)

    @cached_property
    def signs_in_profit(self) -> dict[str, int]:
        bottom = None if self._draft.ledger.rows else self.bottom_line
        if (
            not bottom
            or self._graph.kinds[bottom] != "flow"
            or words.CASH_FLOW(self._label(bottom))
        ):
            return {}
        signs = {bottom: 1} if is_profit(bottom, self._graph, self.lines) else {}
        if signs and self._is_credit_negative(bottom):
            signs[bottom] = -1
        # A line may reach the profit through several subtotals, so use its net coefficient's sign.
        if signs:
            netted = self.parts[bottom].items()
            signs |= {part: signs[bottom] * int(np.sign(n)) for part, n in netted if n}
        for total in filter(signs.__contains__, self.parts):
            for line, sign in effects(total, self._graph, self.lines).items():
                signs.setdefault(line, sign * signs[total])
        return signs

    def _is_credit_negative(self, bottom: str) -> bool:
        """Whether revenue lowers the total `bottom`, as credits do in a trial balance."""
        parts = self.parts[bottom].items()
        return (
            sum(
                n * usual(self.lines[part]) for part, n in parts if words.REVENUE(self._label(part))
            )
            < 0
        )
