"""Give each line its type, by the totals that it is in and then by its name; and the headline."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property

from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.directions import effects, has_offsets, is_profit, usual
from autofc.books.graph import Graph
from autofc.books.lines import DEBITS, Account, AccountType, Evidence, Headline, Sureness, stated
from autofc.books.roster import Roster
from autofc.formulas.expression import has_window
from autofc.series import Series

CLAIMS: dict[AccountType, str] = {
    "asset": "An asset", "liability": "A liability", "equity": "Equity", "income": "Income",
    "expense": "An expense", "cash_flow": "A cash flow", "memo": "A memo line",
}  # fmt: skip
_OWED = (words.LIABILITIES, words.PAYABLES, words.DEBT)
_HELD = (words.ASSETS, words.CASH, words.RECEIVABLES, words.INVENTORY, words.FIXED_ASSETS)
Typed = tuple[AccountType, str, Sureness]


class AccountTyper:
    """`lines` are the actuals of all the lines, in the order of the reports."""

    def __init__(self, roster: Roster, graph: Graph, lines: Mapping[str, Series]) -> None:
        self._roster, self._graph, self._lines = roster, graph, lines
        self._label = roster.label
        sums = ((name, graph.derived.get(name)) for name in graph.order[::-1])
        # The widest totals come first. A balancing line is a part, whatever its formula.
        self._totals = {n: d.parts for n, d in sums if d and d.parts and not d.balances}
        self._parents: dict[str, str] = {}
        for total in sorted(self._totals, key=lambda name: -len(self._totals[name])):
            self._parents |= dict.fromkeys(graph.inputs[total], total)

    def accounts(self) -> dict[str, tuple[Account, tuple[Evidence, ...]]]:
        """Each line's account, with any evidence for its type."""
        shared = cache(lambda value: value)  # A large batch holds equal values only once.
        found = {name: self._account(name) for name in self._lines}
        sums = defaultdict[str, float](float)
        for name, (account, _) in found.items():
            sums[account.type] += usual(self._lines[name]) if account.type in DEBITS else 0
        for name, (account, evidence) in found.items():
            charted = self._roster.charted.lines.get(name)
            if charted and charted.type == account.type and account.type in DEBITS:
                sign = charted.debit * DEBITS[account.type]
                found[name] = account._replace(debit=charted.debit, sign=sign), evidence
            elif debit := DEBITS.get(account.type):
                # A contra account is negative where the rest of its side is not.
                is_flow, side = account.kind == "flow", "liability" if debit < 0 else "asset"
                sign = (
                    account.sign if is_flow else -1 if (sums[side] or sums[account.type]) < 0 else 1
                )
                found[name] = account._replace(debit=debit * sign), evidence
        return {name: shared(pair) for name, pair in found.items()}

    def _account(self, name: str) -> tuple[Account, tuple[Evidence, ...]]:
        kind, formula = self._graph.kinds[name], self._graph.year_formulas.get(name)
        account = Account("unknown", kind, formula, 1, self._parents.get(name))
        if not (typed := self._type(name)):
            return account, ()
        type_, reason, sure = typed
        evidence = Evidence("type", CLAIMS[type_], reason, sure) if reason else None
        sign = -1 if usual(self._lines[name]) < 0 and type_ not in ("cash_flow", "memo") else 1
        if type_ == "income" and name in self._signs_in_profit:
            sign = self._signs_in_profit[name]
        account = account._replace(type=type_, sign=sign)
        return account, (evidence or stated("type", CLAIMS[type_]),)

    def _type(self, name: str) -> Typed | None:
        if given := self._roster.stated_type(name):
            return given, "", "certain"
        if (charted := self._roster.charted.lines.get(name)) and charted.type != "unknown":
            return charted.type, charted.reason, charted.sure
        if self._is_memo(name):
            return "memo", "it is no amount of the accounts", "likely"
        if self._graph.kinds[name] == "balance":
            return self._of_balance(name)
        if sign := self._signs_in_profit.get(name):
            is_income = sign * usual(self._lines[name]) > 0 or words.PROFIT(self._label(name))
            is_income = is_income or name == self.bottom_line or words.REVENUE(self._label(name))
            is_income = is_income and not (
                words.COST(self._label(name)) and sign * usual(self._lines[name]) < 0
            )
            reason = f"by its part in '{self.bottom_line}'"
            reason = "it is the bottom line" if name == self.bottom_line else reason
            return "income" if is_income else "expense", reason, "likely"
        if owner := self._roster.added.get(name):
            is_cash = words.CASH(self._label(owner)) or words.CASH_FLOW(self._label(owner))
            return "cash_flow" if is_cash else "memo", f"it belongs to '{owner}'", "likely"
        place = self._roster.places.get(name)
        if not (place and place.statement == "income") and (cash_flow := self._cash_flow_of(name)):
            return "cash_flow", f"it belongs to '{cash_flow}'", "likely"
        if words.is_cost_name(self._label(name)):
            return "expense", "its name suggests it", "doubtful"
        for line in (name, *self._totals_holding(name)) if self._roster.are_accounts else ():
            reason = "its name suggests it" if line == name else f"it is a part of '{line}'"
            if words.is_cost_name(label := self._label(line)):
                return "expense", reason, "likely"
            if words.REVENUE(label) or (line == name and words.PROFIT(label)):
                return "income", reason, "likely"
        return None

    def _is_memo(self, name: str) -> bool:
        derived = self._graph.derived.get(name)
        is_trailing = (
            derived and self._graph.kinds[name] != "flow" and has_window(derived.expression)
        )
        return self._graph.kinds[name] == "rate" or bool(is_trailing) or self._roster.is_memo(name)

    def _of_balance(self, name: str) -> Typed | None:
        """The narrowest total with a telling name decides, unless it is equity or such a total."""
        own = _balance_type(self._label(name))
        is_plain = own == "equity" or (name in self._totals and _side(self._label(name)))
        for total in () if is_plain else self._totals_holding(name):
            if side := self._roster.stated_type(total) or _side(self._label(total)):
                return side, f"it is a part of '{total}'", "likely"
        read = self._roster.dataset.series.get(name)
        if read and (side := _side(read.section)) and not is_plain:
            return side, f"it stands under '{read.section}'", "likely"
        return (own, "its name suggests it", "likely") if own else None

    def _totals_holding(self, name: str) -> Iterator[str]:
        """The totals that a line is added into, narrowest first."""
        for total in self._readers.get(name, ()):
            yield total
            yield from self._totals_holding(total)

    @cached_property
    def _readers(self) -> dict[str, list[str]]:
        readers: dict[str, list[str]] = {}
        for total in sorted(self._totals, key=lambda name: len(self._totals[name])):
            signs = effects(total, self._graph, self._lines)
            if min(signs.values(), default=0) > 0 or self._graph.kinds[total] == "flow":
                for line in signs:
                    readers.setdefault(line, []).append(total)
        return readers

    def _cash_flow_of(self, name: str) -> str:
        """The statement or total that makes a flow a cash flow; nothing if none does."""
        place = self._roster.places.get(name)
        if place and place.statement == "cash flow":
            return place.heading
        return next(
            (n for n in (name, *self._totals_holding(name)) if words.CASH_FLOW(self._label(n))), ""
        )

    @cached_property
    def bottom_line(self) -> str | None:
        """The last profit; failing one, the widest total. None if there is no total."""
        if self._roster.charted.rows:
            return self._roster.charted.headline.bottom_line

        def claim(name: str) -> tuple[object, ...]:
            parts, inputs = self._totals[name], self._graph.inputs[name]
            place = self._roster.places.get(name)
            is_cash = words.CASH_FLOW(self._label(name)) or (
                place and place.statement == "cash flow"
            )
            is_amount = self._graph.kinds[name] == "flow" and not self._is_memo(name)
            is_named = words.PROFIT(self._label(name)) or any(
                words.PROFIT(self._label(n)) for n in inputs if n in self._totals
            )
            is_stated = is_named and not self._graph.derived[name].is_found
            is_last = is_stated or (len(inputs) > 1 and words.NET_PROFIT(self._label(name)))
            return (
                is_amount, not is_cash, is_last, is_stated or len(inputs) > 1, is_named,
                has_offsets(parts, self._lines), len(parts),
            )  # fmt: skip

        totals = [name for name in self._lines if name in self._totals]
        return max(reversed(totals), key=claim, default=None)

    @cached_property
    def _signs_in_profit(self) -> dict[str, int]:
        bottom = None if self._roster.charted.rows else self.bottom_line
        if (
            not bottom
            or self._graph.kinds[bottom] != "flow"
            or words.CASH_FLOW(self._label(bottom))
        ):
            return {}
        signs = {bottom: 1} if is_profit(bottom, self._graph, self._lines) else {}
        if signs and self._is_credit_negative(bottom):
            signs[bottom] = -1
        for total in filter(signs.__contains__, self._totals):
            for line, sign in effects(total, self._graph, self._lines).items():
                signs.setdefault(line, sign * signs[total])
        return signs

    def _is_credit_negative(self, bottom: str) -> bool:
        """Whether revenue counts against the bottom line, as it does in a trial balance."""
        parts = self._totals[bottom].items()
        return (
            sum(
                n * usual(self._lines[part])
                for part, n in parts
                if words.REVENUE(self._label(part))
            )
            < 0
        )

    def headline(self, accounts: Mapping[str, Account]) -> Headline:
        """Revenue, profit and cash, where the books have them."""
        if self._roster.charted.rows:
            return self._roster.charted.headline
        if not (self._roster.are_accounts or self._totals):
            return Headline()

        def largest(type_: AccountType, test: Callable[[str], object]) -> str | None:
            lines = (n for n in self._lines if accounts[n].type == type_ and test(n))
            return max(lines, key=lambda name: abs(usual(self._lines[name])), default=None)

        in_profit = self._signs_in_profit
        profit = self.bottom_line if in_profit else None
        if not (profit and words.NET_PROFIT(profit)):
            profit = (
                largest("income", lambda n: words.NET_PROFIT(self._label(n)) and n not in in_profit)
                or profit
            )

        def is_revenue(name: str) -> bool:
            parts = self._totals.get(name, {name: 1})
            is_all_income = all(accounts[part].type == "income" for part in parts)
            is_open = name in in_profit and name != profit and not words.PROFIT(self._label(name))
            return is_open and (is_all_income or words.REVENUE(self._label(name)))

        revenue = largest("income", lambda name: words.ALL_REVENUE(self._label(name)))
        revenue = (
            revenue
            or largest("income", is_revenue)
            or largest("income", lambda name: words.REVENUE(self._label(name)))
        )
        held = [
            n for n in self._lines if accounts[n].type == "asset" and words.CASH(self._label(n))
        ]
        cash = min(held, key=lambda name: not self._moves_by_flows(name), default=None)
        return Headline(revenue, profit, cash, self.bottom_line)

    def _moves_by_flows(self, name: str) -> bool:
        return any(self._graph.kinds[line] == "flow" for line in self._graph.upstream(name))


def _side(name: str) -> AccountType | None:
    """The type of the parts of a total or a section of this name, if the name tells."""
    if words.LIABILITIES(name):
        return "liability"
    if words.NET(name):
        return None
    return "equity" if words.EQUITY(name) else "asset" if words.ASSETS(name) else None


def _balance_type(name: str) -> AccountType | None:
    if words.NET(name) and not (words.EQUITY(name) or words.FIXED_ASSETS(name)):
        return None
    if any(owed(name) for owed in _OWED) and not words.RECEIVABLES(name):
        return "liability"
    return "equity" if words.EQUITY(name) else "asset" if any(h(name) for h in _HELD) else None
