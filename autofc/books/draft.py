"""What has been decided so far about the input's lines, such as their types and formulas.

Functions called finders each read this `Draft` and return proposals, such as "this line is a
balance". The winning proposals go into a new draft; an existing one is never changed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from autofc.accounting import AccountType, Role
from autofc.books.choices import Brief, Choice, modelled_definitions
from autofc.books.graph import Derived, Graph, with_parts
from autofc.books.histories import closing_period, history_of, noting_future_figures
from autofc.books.lines import Assumed, Headline, Modelled
from autofc.books.rows import Ledger
from autofc.books.year_formulas import year_formulas
from autofc.config.schema import Config, SeriesSection
from autofc.config.series_list import Names, choose_series
from autofc.errors import placed, suggestion
from autofc.notes import failure
from autofc.proposals import BOOKS, STATED, Decisions, Proposal, resolve
from autofc.reading.contents import ReadSeries
from autofc.reading.dataset import Dataset
from autofc.series import Kind, Series

Value = TypeVar("Value")
DEFAULT_YEARS, NUMBERED_HORIZON = 2, 8
MOST_SUGGESTIONS = 50  # Each spelling suggestion scans every name, so their number is capped.
# A decision on any of these fields can add or remove lines, so cached lists of lines depend on
# them.
LINES = ("figures", "use", "definition", "belongs to", "assumption")


def cached_until_changed(
    *fields: str,
) -> Callable[[Callable[["Draft"], Value]], Callable[["Draft"], Value]]:
    """Decorate a function of a `Draft`, so that its result is cached.

    The result is computed again only when the decisions on one of `fields` have changed.
    """

    def decorate(function: Callable[["Draft"], Value]) -> Callable[["Draft"], Value]:
        @wraps(function)
        def cached(draft: "Draft") -> Value:
            now = list(map(draft.decisions.get, fields))
            (then, value) = draft.cache.get(function, (None, None))
            if then is None or any(old is not new for old, new in zip(then, now, strict=True)):
                draft.cache[function] = now, (value := function(draft))
            return value

        return cached

    return decorate


@dataclass(frozen=True)
class Draft:
    """The config and the input data, with what has been decided about each line so far.

    `decisions` holds the winning proposal for each field of each line, such as its type or its
    formula. The properties are computed from those decisions.
    """

    brief: Brief
    decisions: Decisions = field(default_factory=dict)
    # `with_proposals` passes this same dict to each copy, so cached values last for the whole run.
    cache: dict[object, Any] = field(default_factory=dict)

    def with_proposals(self, proposals: Iterable[Proposal]) -> "Draft":
        return replace(self, decisions=resolve(proposals, self.decisions))

    def decision(self, field: str, line: str = BOOKS) -> Proposal | None:
        return self.decisions.get(field, {}).get(line)

    def value(self, field: str, line: str = BOOKS, default: Any = None) -> Any:
        return winner.value if (winner := self.decision(field, line)) else default

    def values(self, field: str) -> dict[str, Any]:
        return {line: winner.value for line, winner in self.decisions.get(field, {}).items()}

    def stated(self, field: str, line: str) -> Any:
        """The value of `field`, such as "type", if the user set it for this line; else None."""
        winner = self.decision(field, line)
        return winner.value if winner and winner.rank >= STATED else None

    @property
    def config(self) -> Config:
        return self.brief.config

    @property
    def origin(self) -> int:
        return int(self.value("origin"))

    @property
    def horizon(self) -> int:
        calendar = self.dataset.calendar
        usual = max(DEFAULT_YEARS * calendar.season, NUMBERED_HORIZON * calendar.is_numbered)
        return self.config.horizon or usual

    @property
    def are_accounts(self) -> bool:
        """Whether the input looks like one business's accounts, rather than unrelated series."""
        return bool(self.value("accounts"))

    @property
    def ledger(self) -> Ledger:
        return self.value("ledger") or Ledger()

    @property
    def headline(self) -> Headline:
        return Headline(*map(self.value, Headline._fields))

    @property
    def former_names(self) -> dict[str, str]:
        """The former name of each renamed line, under which an earlier run may have stored it."""
        read = {n: row.former_name for n, row in self.dataset.series.items() if row.former_name}
        has_any = any(entry.was for entry in self.config.series)
        stated = ((n, choice.stated("was")) for n, choice in self.choices.items() if has_any)
        return read | {name: old for name, old in stated if old}

    def kind(self, name: str) -> Kind:
        read = self.dataset.series.get(name)
        # A percentage defaults to a rate, since adding it up over periods would mean nothing.
        return self.value("kind", name) or ("rate" if read and read.is_percentage else "flow")

    def type(self, name: str) -> AccountType:
        return self.value("type", name) or "unknown"

    def role(self, name: str) -> Role:
        return self.value("role", name) or "other"

    def label(self, name: str) -> str:
        """A line's name without a prefix for its sheet, entity or department, such as "UK /"."""
        if line := self.value("id", name):
            return str(line.account)
        return read.label if (read := self.dataset.series.get(name)) else name

    def is_memo(self, name: str) -> bool:
        """Whether a line is a memo item, such as a headcount or a figure per share."""
        if given := self.stated("type", name):
            return bool(given == "memo")
        return any(c.is_memo and self.kind(name) in c.kinds for c in self.value("clues", name, ()))

    @property
    @cached_until_changed("figures")
    def dataset(self) -> Dataset:
        """The input data, with the corrections that have been decided so far.

        For example, estimates after the last actual are removed, and each ledger account is given
        its movements or its balances.
        """
        read, figures = self.brief.dataset, self.values("figures")
        return replace(read, series=read.series | figures) if figures else read

    @property
    @cached_until_changed("figures", "ledger")
    def chosen(self) -> dict[str, list[SeriesSection]]:
        """Map each series that the config selects to the config entries that apply to it.

        If the config lists no series, every series is selected.
        """
        series, totals = self.dataset.series, self.ledger.lines
        chosen = choose_series(self.config, series).items()
        return {name: each for name, each in chosen if name in series or name not in totals}

    def choice(self, name: str) -> Choice:
        """The settings of a line, whether or not the config lists the line under `series`."""
        return self.brief.choice(name, self.chosen.get(name))

    @property
    @cached_until_changed(*LINES)
    def added(self) -> dict[str, str]:
        """Map each line that autofc added for a balance's unexplained movements to that balance.

        Such a line holds the part of the balance's change that its known flows do not explain.
        """
        pairs = self.values("belongs to").items()
        return {n: o for n, o in pairs if o in self.derived and self.derived[o].remainder == n}

    @property
    @cached_until_changed(*LINES)
    def choices(self) -> dict[str, Choice]:
        """The settings of each series that is to be forecast or calculated, by name."""
        uses = self.values("use")
        names = (*self.chosen, *uses, *self.added)
        return {n: self.choice(n) for n in names if uses.get(n, "forecast") == "forecast"}

    @property
    @cached_until_changed(*LINES)
    def assumptions(self) -> dict[str, Series]:
        assumed = {n for n, how in self.values("definition").items() if isinstance(how, Assumed)}
        read = {name: self.whole(name) for name in self.dataset.series if name in assumed}
        return read | self.values("assumption")

    @property
    @cached_until_changed(*LINES, "kind", "history", "closing")
    def histories(self) -> dict[str, Series]:
        """The actuals of each series that is to be forecast or calculated, by name."""
        closing = self.value("closing")
        return {n: self.value("history", n) or self.history(n, closing) for n in self.choices}

    def history(self, name: str, closing: int | None) -> Series:
        """A series' actuals with its settings, such as `start` and `end`, applied.

        Where a blank means zero, zeros are filled in up to the period `closing`.
        """
        if (read := self.dataset.series.get(name)) is None:
            return self._missing_series(name)
        key = id(read), self.kind(name), closing, name in self.value("unreported", default=())
        if self.cache.get(name, (None,))[0] != key:
            place, _, modelling, _ = self.choice(name)
            if key[-1] and "blank" not in modelling.model_fields_set:
                modelling = modelling.model_copy(update={"blank": "missing"})
            with placed(place):
                history = history_of(name, self.dataset, modelling, key[1], closing)
            self.cache[name] = key, noting_future_figures(history, self.dataset.calendar), read
        return self.cache[name][1]

    def whole(self, name: str) -> Series:
        """All the figures of a series, ignoring its `start` and `end` settings."""
        modelling = self.choice(name).modelling.model_copy(update={"start": None, "end": None})
        closing = closing_period([name], self.dataset) if modelling.blank == "zero" else None
        return history_of(name, self.dataset, modelling, self.kind(name), closing)

    def _missing_series(self, name: str) -> Series:
        series = self.dataset.series
        absent = self.cache.setdefault(Draft._missing_series, {})
        if name not in absent:
            hint = len(absent) < MOST_SUGGESTIONS and suggestion(name, series)
            remedy = hint or " Check its spelling under `series`."
            note = failure(f"The input has no series '{name}'.{remedy}")
            absent[name] = Series(name, 0, np.empty(0), (note,))
        return absent[name]

    @property
    @cached_until_changed("definition", "use")
    def derived(self) -> dict[str, Derived]:
        """The totals and formulas. A line that the config defines replaces any of the same name."""
        winners, uses = self.decisions.get("definition", {}), self.values("use")
        lines = {n: each for n, each in winners.items() if isinstance(each.value, Derived)}
        taken = {name.casefold() for name, each in lines.items() if each.rank >= STATED}
        return {
            name: each.value
            for name, each in lines.items()
            if each.rank >= STATED
            or (name.casefold() not in taken and uses.get(name) != "left out")
        }

    @property
    @cached_until_changed(*LINES)
    def modelled(self) -> dict[str, Modelled]:
        """The definition of each line that is forecast by a statistical model."""

        def ends_with_the_books(name: str) -> bool:
            return name in self.choices and self.whole(name).last <= self.origin

        listed = {name: each for name, each in self.choices.items() if name not in self.added}
        found = modelled_definitions(listed, self.derived, self.dataset.series, ends_with_the_books)
        return found | {name: Modelled() for name in self.added if name not in self.derived}

    @property
    @cached_until_changed(*LINES, "kind")
    def graph(self) -> Graph:
        links = {
            n: how.forecast_drivers for n, how in self.modelled.items() if how.forecast_drivers
        }
        names = (*self.choices, *self.assumptions, *self.derived, *self.modelled)
        graph = Graph(with_parts(self.derived), links, kinds={n: self.kind(n) for n in names})
        for name in (name for name in graph.looped if graph.kinds[name] == "balance"):
            if name in graph.derived:
                graph.derived[name] = replace(graph.derived[name], rolls_forward=True)
        rows = Names(self.dataset.series if graph.derived else ())
        graph.year_formulas.update(year_formulas(graph, self.dataset.calendar.season, rows))
        return graph

    @property
    @cached_until_changed(*LINES)
    def order(self) -> list[str]:
        """Line names in report order: ledger rows, config totals, input lines, then formulas."""
        formulas = {section.name.strip() for section in self.config.formulas}
        stated = [
            n for n, d in self.derived.items() if self.stated("definition", n) and not d.share
        ]
        order, in_place = [name for name in stated if name not in formulas], Names(stated)
        for name in (name for name in self.choices if name not in self.added):
            order.append(in_place.find(name) or name)
            if derived := self.derived.get(name):
                order += filter(None, (derived.share, derived.remainder))
        shown = [row.name for row in self.ledger.rows]
        return list(dict.fromkeys([*shown, *order, *self.derived]))


@cached_until_changed()
def ledger_accounts(draft: Draft) -> dict[str, list[ReadSeries]]:
    """The series of each ledger account, by account label. Empty if the input is no ledger."""
    dataset, config = draft.brief.dataset, draft.config
    reads = [
        read
        for read in dataset.series.values()
        if read.account
        and (
            draft.brief.is_a_ledger
            or (read.account.is_ledger_account and config.structure == "auto")
        )
    ]
    accounts = defaultdict(list)
    for read in reads if len({read.calendar for read in reads}) == 1 else ():
        accounts[read.account.label if read.account else ""].append(read)
    return accounts
