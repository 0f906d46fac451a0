"""Consolidate sheets or files that have the same lines into a group that adds them up."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from autofc.books.currencies import foreign_currencies, rate_lines, require_rates, translated
from autofc.books.discovery import vocabulary as words
from autofc.books.draft import Draft, cached_until_changed
from autofc.books.graph import Derived, text_of
from autofc.books.rows import GROUP, Ledger
from autofc.errors import listing
from autofc.formulas.expression import Expression, multiples_of, references, renamed, sum_of
from autofc.proposals import BOOKS, Proposal
from autofc.reading.captions import WHOLE_GROUP
from autofc.series import JOIN

# Maps each group member (an entity with its own sheet or file) to its {row label: line name}.
Tabs = dict[str, dict[str, str]]
# The priority of the kind (flow, balance or rate) that a group line inherits from the members'
# lines. It is high enough to beat a kind guessed from the group line itself.
MEMBER_KIND_RANK = 10
# Sheets with these names are versions or views of one business, and not separate entities.
_NOT_AN_ENTITY = words.Words(
    r"forecast|actual|prior|last year|scenario|case\b|base\b|bull|bear|upside|downside|worst",
    r"ttm|ltm|growth|change|%|common size|ytd|cumul|adjusted|gaap|ifrs|restated|reported",
    r"pro ?forma|price|volume|units|count\b|rates?\b",
    r"model|dcf|valuation|output|input|calc|raw|quarter|annual|month",
    r"premium|claim|exposure|margin|ratio|index|cash ?flow|income|profit|sales$|revenues?$|costs?$",
)


@cached_until_changed()
def _tabs(draft: Draft) -> tuple[Tabs, dict[str, str]]:
    """Find the sheets or files that are the entities of a group.

    Returns each entity's lines by label, and the lines by label of the sheet of group totals, if
    there is one. Both are empty if the input should not be consolidated.
    """
    reads = [read for read in draft.dataset.series.values() if read.member]
    reads = [read for read in reads if not read.account or read.account.is_ledger_account]
    tabs, total = defaultdict[str, dict[str, str]](dict), dict[str, str]()
    for read in (read for read in reads if read.name in draft.choices):
        lines = total if read.table.is_group_total else tabs[read.member]
        lines.setdefault(read.label, read.name)
    is_open = (
        draft.config.structure == "auto" and not draft.config.totals and not draft.ledger.lines
    )
    is_whole = tabs.keys() == {x.member for x in reads if not x.table.is_group_total}
    if not (is_open and is_whole and len(tabs) > 1):
        return {}, {}
    is_stated = any(entry.entity for entry in draft.config.input)
    # If the entities' tabs hold at most half of the series, they are probably supporting schedules.
    is_aside = 2 * len(reads) <= len(draft.dataset.series)
    is_doubtful = (
        is_aside or any(map(_NOT_AN_ENTITY, tabs)) or (not total and _may_hold_a_total(tabs, draft))
    )
    return (
        ({}, {}) if (is_doubtful and not is_stated) or _has_copies(tabs, draft) else (tabs, total)
    )


def _may_hold_a_total(tabs: Tabs, draft: Draft) -> bool:
    """Whether the tab with the largest figures has a name such as 'Total' or 'Group'.

    Such a tab may already include the others, so adding up all the tabs could count them twice.
    """
    reads = draft.dataset.series
    sizes = {
        m: sum(np.nansum(np.abs(reads[n].series.values)) for n in tabs[m].values()) for m in tabs
    }
    return bool(WHOLE_GROUP.fullmatch(max(sizes, key=sizes.__getitem__)))


def _has_copies(tabs: Tabs, draft: Draft) -> bool:
    """Whether two tabs have mostly the same figures, as two versions of one model do."""
    reads = draft.dataset.series
    for one, other in (combinations if len(tabs) < 10 else lambda x, _: pairwise(x))(
        tabs.values(), 2
    ):
        pairs = [(reads[one[x]].series, reads[other[x]].series) for x in one.keys() & other.keys()]
        both = np.hstack([np.zeros((2, 0)), *([a.values, b.at(a.periods)] for a, b in pairs)])
        both = both[:, np.abs(both.prod(axis=0)) > 0]
        if both.size and np.isclose(*both).mean() > 0.5:
            return True
    return False


def group_sums(draft: Draft) -> Iterator[Proposal]:
    """Propose each consolidated line as the sum of the entities' lines.

    This runs before the config's totals and formulas are read, so that they can refer to these
    lines.
    """
    return (
        _Consolidation(draft).proposals(rank=0)
        if _is_translatable(draft)
        else _currency_notice(draft)
    )


def group_formulas(draft: Draft) -> Iterator[Proposal]:
    """Redefine consolidated lines with the subtotal and ratio formulas found in the entities."""
    return _Consolidation(draft).proposals(rank=1) if _is_translatable(draft) else iter(())


def _foreign(draft: Draft) -> list[str]:
    names = (name for lines in _tabs(draft)[0].values() for name in lines.values())
    return foreign_currencies(map(draft.dataset.series.__getitem__, names), draft.dataset.currency)


def _is_translatable(draft: Draft) -> bool:
    return bool(_tabs(draft)[0]) and bool(draft.dataset.currency or not _foreign(draft))


def _currency_notice(draft: Draft) -> Iterator[Proposal]:
    if tabs := _tabs(draft)[0]:
        text = (
            f"{listing(tabs)} have the same lines, but in {listing(_foreign(draft))}, so they are "
            "not added up. For a group, set `currency` and `rates`."
        )
        yield Proposal(text, "notice", text)


class _Consolidation:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._reads, (self._tabs, total) = draft, draft.dataset.series, _tabs(draft)
        self._foreign, self._member_lines = _foreign(draft), defaultdict[str, list[str]](list)
        for lines in self._tabs.values():
            for label, name in lines.items():
                self._member_lines[label].append(name)
        taken = {name.casefold() for name in self._reads}
        self._names = {
            label: total.get(label) or (GROUP + JOIN) * (label.casefold() in taken) + label
            for label in self._member_lines
        }
        self._to_group = {
            n: self._names[x] for x, names in self._member_lines.items() for n in names
        }
        self._translations: dict[str, Derived] = {}

    def proposals(self, rank: int) -> Iterator[Proposal]:
        draft, formulas = self._draft, self._formulas()
        for label, name in self._names.items():
            if formula := formulas.get(name):
                yield from self._line_proposals(name, formula, self._member_lines[label][0], rank)
            elif name in draft.derived and draft.derived[name].is_found and name not in self._reads:
                yield Proposal(name, "definition", None, rank=rank)
        for name, line in self._translations.items():
            yield Proposal(
                name, "definition", line, f"= {line.text}", "it is translated", rank=rank
            )
            yield Proposal(name, "kind", line.stated_kind, rank=MEMBER_KIND_RANK + rank)
        yield Proposal(BOOKS, "ledger", self._ledger(formulas), rank=rank)
        yield from () if rank else self._rates()
        text = (
            f"{listing(self._tabs, 12)} have the same lines, so they are added up as a group. "
            "`structure: none` keeps them apart."
        )
        yield Proposal(text, "remark", text)

    def _rates(self) -> Iterator[Proposal]:
        reads = [self._reads[name] for name in self._to_group]
        if self._foreign:
            require_rates(reads, self._draft)
        for code in self._foreign:
            held = [read for read in reads if read.currency == code]
            has_balances = any(self._draft.kind(read.name) == "balance" for read in held)
            yield from rate_lines(self._draft, code, held, has_balances)

    def _formulas(self) -> dict[str, Expression]:
        """The formula of each consolidated line, by name.

        Rates and ratios cannot be summed over entities, so one that has no formula is left out.
        """
        formulas: dict[str, Expression] = {}
        for label, names in self._member_lines.items():
            if all(self._draft.kind(name) != "rate" for name in names):
                members = dict.fromkeys(map(self._in_group_currency, names), 1)
                formulas[self._names[label]] = self._subtotal(label) or sum_of(members)
        for name in (name for name in self._draft.graph.order if name in self._to_group):
            line, looped = self._draft.graph.derived.get(name), self._draft.graph.looped
            used = (
                {self._to_group.get(x) for x, _ in references(line.expression)} if line else {None}
            )
            is_ratio = self._draft.kind(name) == "rate" or self._draft.is_memo(name)
            if (
                line
                and is_ratio
                and name not in looped
                and used <= formulas.keys()
                and not line.parts
            ):
                formulas[self._to_group[name]] = renamed(line.expression, self._to_group)
        return formulas

    def _subtotal(self, label: str) -> Expression | None:
        """The formula of a consolidated subtotal, as a sum of other consolidated lines.

        Returns None unless every entity calculates its line `label` from the same components, apart
        from any that it lacks.
        """
        sums, graph = {}, self._draft.graph
        for member, lines in self._tabs.items():
            line = graph.derived.get(lines.get(label, ""))
            terms = multiples_of(line.expression) if line and not line.balances else None
            if label in lines and not (terms and terms.keys() <= set(lines.values())):
                return None
            sums[member] = {self._to_group[term]: n for term, n in (terms or {}).items()}
        union = {term: n for terms in sums.values() for term, n in terms.items()}
        for member, lines in self._tabs.items():
            held = set(map(self._to_group.__getitem__, lines.values()))
            if sums[member] != {term: n for term, n in union.items() if term in held}:
                return None
        return sum_of(union)

    def _in_group_currency(self, name: str) -> str:
        read, draft = self._reads[name], self._draft
        if read.currency not in self._foreign or draft.is_memo(name):
            return name
        copy = f"{read.member} ({draft.dataset.currency}){JOIN}{read.label}"
        self._translations[copy] = translated(name, read.currency, draft.kind(name))
        return copy

    def _line_proposals(
        self, name: str, formula: Expression, model: str, rank: int
    ) -> Iterator[Proposal]:
        """Propose a consolidated line's formula, and copy its classification from the line `model`.

        `model` names the matching line of one entity. The classification includes the kind (flow,
        balance or rate) and the accounting role, such as cost of sales.
        """
        is_reconciled, reason = self._draft.config.reconciles_found_totals, "it is a group line"
        line = Derived(formula, text_of(formula), is_found=True, is_reconciled=is_reconciled)
        yield Proposal(name, "definition", line, f"= {line.text}", reason, "layout", rank)
        if rank:
            yield Proposal(name, "kind", self._draft.kind(model), rank=MEMBER_KIND_RANK)
        if rank and (role := self._draft.decision("role", model)) and name not in self._reads:
            yield role._replace(line=name)
        if (clues := self._draft.value("clues", model)) and name not in self._reads:
            yield Proposal(name, "clues", clues)

    def _ledger(self, formulas: Mapping[str, Expression]) -> Ledger:
        copies = {
            member: {self._to_group[n]: n for n in lines.values() if self._to_group[n] in formulas}
            for member, lines in self._tabs.items()
        }
        breakdowns = {
            self._names[label]: [list(map(self._in_group_currency, names))]
            for label, names in self._member_lines.items()
            if self._names[label] in formulas and self._draft.kind(names[0]) != "rate"
        }
        translations = {n: x.translates for n, x in self._translations.items() if x.translates}
        accounts = {line: name for lines in copies.values() for name, line in lines.items()}
        accounts |= {name: self._to_group[source.local] for name, source in translations.items()}
        return Ledger(
            copies=copies, breakdowns=breakdowns, translations=translations, accounts=accounts
        )


def leaders(draft: Draft) -> Iterator[Proposal]:
    """Record each entity's revenue line, and propose it as the leader of that entity's lines.

    When a leader is overridden, the trading costs and working capital that it leads scale with it.
    """
    ledger, revenue = draft.ledger, draft.headline.revenue
    members = {m: lines[revenue] for m, lines in ledger.copies.items() if revenue in lines}
    if members and not ledger.rows:
        yield Proposal(BOOKS, "ledger", replace(ledger, members=members), rank=2)
        for member, leader in members.items():
            yield from (Proposal(n, "leader", leader) for n in _tabs(draft)[0][member].values())
