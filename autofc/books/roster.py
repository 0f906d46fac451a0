"""Which series a config forecasts, with what settings, and which are only assumptions."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from statistics import median_high
from typing import Any, NamedTuple

import numpy as np

from autofc.books.discovery.blanks import blank_with_their_statement
from autofc.books.discovery.clues import Clue, Place, places_of
from autofc.books.discovery.kinds import all_clues, by_default, weighed
from autofc.books.discovery.last_actual import LastActual, last_actual, without_estimates
from autofc.books.discovery.plans import are_accounts, budget_rows, running_ahead
from autofc.books.histories import history_of, noting_future_figures
from autofc.books.ledger.charted import Charted
from autofc.books.lines import KIND_OF_TYPE, AccountType, Evidence, stated
from autofc.config.modelling import Modelling
from autofc.config.schema import Config, Correction, SeriesSection
from autofc.config.series_list import Names, choose_series, entries_for
from autofc.config.settings import SeriesSettings
from autofc.errors import ConfigError, suggestion
from autofc.formulas.expression import references
from autofc.formulas.parser import parse
from autofc.notes import failure
from autofc.reading.dataset import Dataset
from autofc.reading.namesakes import under_names
from autofc.series import Kind, Series

MOST_SUGGESTIONS = 50  # Each one scans every name.

# A line that is given any of these by name is meant to have models of its own.
_MODEL_KEYS = {
    "forecast", "criterion", "transform", "power", "models", "arima", "stepwise", "significance",
    "point", "floor", "cap", "drivers", "events", "outliers", "diagnostics", "closed",
}  # fmt: skip


class Choice(NamedTuple):
    """One series' settings, with the entries of the config that gave them."""

    place: str  # Errors name this place in the config.
    entries: list[SeriesSection]
    modelling: Modelling
    settings: SeriesSettings

    def stated(self, key: str) -> Any:
        """The value that the most particular entry gives a key; None if none does."""
        given = (
            getattr(entry, key) for entry in self.entries[::-1] if key in entry.model_fields_set
        )
        return next(given, None)

    @property
    def has_model_settings(self) -> bool:
        return self.states_by_name(_MODEL_KEYS)

    def states_by_name(self, keys: Set[str]) -> bool:
        """Whether an entry that names the series, and is no pattern, gives any of these keys."""
        return any(entry.name and entry.model_fields_set & keys for entry in self.entries)


@dataclass
class Roster:
    """The lines of a batch, before any is known to follow from the others."""

    config: Config
    dataset: Dataset
    choices: dict[str, Choice] = field(default_factory=dict)
    histories: dict[str, Series] = field(default_factory=dict)
    assumptions: dict[str, Series] = field(default_factory=dict)
    kinds: dict[str, Kind] = field(default_factory=dict)
    evidence: dict[str, tuple[Evidence, ...]] = field(default_factory=dict)
    budget_rows: dict[str, str] = field(default_factory=dict)  # Each maps to its actual line.
    wanted: set[str] = field(default_factory=set)  # The config names these lines somewhere.
    are_accounts: bool = False  # The lines look like one set of books, and not unrelated series.
    places: dict[str, Place] = field(default_factory=dict)
    clues: dict[str, tuple[Clue, ...]] = field(default_factory=dict)
    unreported: Set[str] = frozenset()  # These lines are blank when their whole statement is.
    given: dict[str, Series] = field(default_factory=dict)  # These lines are typed ahead.
    added: dict[str, str] = field(
        default_factory=dict
    )  # Each is not in the input, and has an owner.
    last_actual: LastActual = LastActual()  # noqa: RUF009, since a tuple cannot change
    charted: Charted = field(default_factory=Charted)
    origin: int = 0
    closing: int | None = None  # The books end in this period, whatever `end` says.
    _resolved: dict[tuple[int, ...], tuple[Modelling, SeriesSettings]] = field(default_factory=dict)

    def choice(self, name: str, entries: list[SeriesSection] | None = None) -> Choice:
        """The settings of any series, chosen or not."""
        entries = entries_for(name, self.config) if entries is None else entries
        giving = [entry for entry in entries if entry.model_fields_set - {"name", "pattern"}]
        key, place = tuple(map(id, giving)), f"series '{name}'" if giving else "`defaults`"
        if key not in self._resolved:
            with placed(place):
                modelling = reduce(Modelling.overlaid, giving, self.config.defaults)
                season, shown = self.dataset.calendar.season, self.config.workbook.candidates
                self._resolved[key] = (
                    modelling,
                    modelling.resolve(season, shown, self.config.is_classical),
                )
        return Choice(place, entries, *self._resolved[key])

    def history(self, name: str, choice: Choice) -> Series:
        """A series' actuals, as its settings have them."""
        with placed(choice.place):
            kind = self._kind(name, choice.modelling)
            modelling = choice.modelling
            if name in self.unreported and "blank" not in modelling.model_fields_set:
                modelling = modelling.model_copy(update={"blank": "missing"})
            history = history_of(name, self.dataset, modelling, kind, self.closing)
        return noting_future_figures(history, self.dataset.calendar)

    def whole(self, name: str) -> Series:
        """All of a driver, whatever `start` and `end` say, and only as far as it goes."""
        modelling = self.choice(name).modelling.model_copy(update={"start": None, "end": None})
        closing = _closing_period([name], self.dataset) if modelling.blank == "zero" else None
        return history_of(name, self.dataset, modelling, self._kind(name, modelling), closing)

    def record(self, name: str, evidence: Evidence) -> None:
        """Keep evidence on a line, in place of any earlier evidence about the same thing."""
        others = (piece for piece in self.evidence.get(name, ()) if piece.about != evidence.about)
        self.evidence[name] = (*others, evidence)

    def label(self, name: str) -> str:
        """A line's own words, without any sheet's or member's name that stands before them."""
        if line := self.charted.lines.get(name):
            return line.id.account
        return read.label if (read := self.dataset.series.get(name)) else name

    def stated_type(self, name: str) -> AccountType | None:
        if not any(entry.type for entry in self.config.series):
            return None
        given: AccountType | None = (self.choices.get(name) or self.choice(name)).stated("type")
        return given

    def is_memo(self, name: str) -> bool:
        """Whether a line is no amount of the accounts: a count, or a figure per share, say."""
        if given := self.stated_type(name):
            return given == "memo"
        return any(c.is_memo and self.kinds.get(name) in c.kinds for c in self.clues.get(name, ()))

    def weigh_again(self, clues: Mapping[str, tuple[Clue, ...]]) -> None:
        """Give some lines fuller clues, and the kinds and histories that follow from them."""
        self.clues |= clues
        for name in filter(self.choices.__contains__, clues):
            before = self.kinds.pop(name)
            if self._kind(name, self.choices[name].modelling) != before:
                self.histories[name] = self.history(name, self.choices[name])

    def add_line(self, history: Series, owner: str) -> None:
        """Add a flow that the input does not have, and that belongs with the line `owner`."""
        name = history.name
        self.choices[name], self.histories[name] = self.choice(name), history
        self.kinds[name], self.added[name] = "flow", owner

    def _kind(self, name: str, modelling: Modelling) -> Kind:
        """The kind that the config gives or implies, or else the one that the file shows."""
        if name not in self.kinds:
            kind, is_given = modelling.kind, "kind" in modelling.model_fields_set
            if not is_given and (implied := KIND_OF_TYPE.get(self.stated_type(name) or "")):
                kind, is_given = implied, True
            if is_given:
                self.record(name, stated("kind", f"A {kind}"))
            elif (line := self.charted.lines.get(name)) and line.type in KIND_OF_TYPE:
                kind = KIND_OF_TYPE[line.type]
                self.record(name, Evidence("kind", f"A {kind}", "its type implies it"))
            elif found := weighed(self.clues.get(name, ())):
                # Each year of a year-to-date line is its last figure, but it is a flow.
                found = found._replace(kind="flow") if modelling.cumulative else found
                kind = found.kind
                self.record(name, found.evidence)
            elif self.dataset.series[name].series.is_percentage:  # Its sum would mean nothing.
                kind = "rate"
            elif self.are_accounts:
                self.record(name, by_default(self.dataset.series[name].series).evidence)
            self.kinds[name] = kind
        return self.kinds[name]


def make_roster(
    config: Config, dataset: Dataset, overridden: Iterable[str], charted: Charted
) -> Roster:
    """`overridden` are the names that overrides give, as typed."""
    roster, chosen = Roster(config, dataset, charted=charted), choose_series(config, dataset.series)
    chosen = {
        name: each
        for name, each in chosen.items()
        if name in dataset.series or name not in charted.derived
    }
    named = {name for name, entries in chosen.items() if any(map(_names_a_line, entries))}
    drivers, used = _inputs(config, names := Names(dataset.series))
    roster.wanted = named | _mentioned(config, dataset, overridden)
    roster.budget_rows = _budget_rows(roster, chosen, roster.wanted)
    ahead = []
    if config.structure == "auto" and len(charted.lines) < len(dataset.series) and not charted.rows:
        roster.are_accounts = are_accounts(dataset.series)
        roster.places = places_of(dataset.series.values())
        roster.clues = all_clues(dataset.series, roster.places, roster.are_accounts)
        ahead = _settle_last_actual(roster, drivers | roster.budget_rows.keys(), used, chosen)
        if roster.are_accounts:
            roster.unreported = blank_with_their_statement(roster.dataset.series)
    roster.wanted |= drivers | used
    unused = roster.budget_rows.keys() - drivers - used
    aside = (drivers - named) | (used - chosen.keys()) | set(ahead) | roster.budget_rows.keys()
    waiting = [name for name in dataset.series if name in aside and name not in unused]
    _enrol(roster, {name: entries for name, entries in chosen.items() if name not in aside}, aside)
    excluded = {n for typed in config.exclude for n in names.named_or_matching(typed)}
    for name in waiting:
        whole = roster.whole(name)
        if name in ahead or name in excluded or (roster.choices and whole.last > roster.origin):
            roster.assumptions[name] = whole  # Its later values are plans, not actuals.
    lines = [name for name in waiting if name not in roster.assumptions]
    _enrol(roster, {name: chosen.get(name, entries_for(name, config)) for name in lines}, aside)
    order = [name for name in dict.fromkeys([*chosen, *lines]) if name in roster.choices]
    if not order:
        raise ConfigError("Every series is a driver or is excluded. Leave one to be forecast.")
    roster.choices = {name: roster.choices[name] for name in order}
    return roster


def _names_a_line(entry: SeriesSection) -> bool:
    return bool(entry.name) and not isinstance(entry, Correction)


def _settle_last_actual(
    roster: Roster, plans: set[str], used: set[str], chosen: Collection[str]
) -> list[str]:
    """Leave the estimates out of the roster's dataset. Returns the lines that are assumptions.

    `plans` may run ahead by right, and `used` are the lines that the config's formulas use.
    """
    dataset, has_end = roster.dataset, bool(roster.config.defaults.end)
    ends = {name: end for name, end in dataset.ends.items() if name not in plans}
    sheets = {name: dataset.series[name].sheet for name in ends}
    entered = {name: end for name, end in ends.items() if not dataset.series[name].formulas}
    ahead = [
        n for n in running_ahead(entered, sheets, dataset.calendar.season) if n not in roster.wanted
    ]
    home = {sheets[name] for name in ends.keys() - set(ahead)}
    apart = [name for name in ahead if sheets[name] not in home or name in used]
    reads = [dataset.series[name] for name in ends if name not in apart]
    found = (
        LastActual(reason="`end` says so") if has_end else last_actual(reads, roster.are_accounts)
    )
    roster.last_actual = found
    typed = [n for n in ahead if dataset.series[n].is_typed and not dataset.series[n].projected]
    for name in () if found.has_projections else (n for n in typed if n not in apart):
        is_rate = (kind := weighed(roster.clues.get(name, ()))) and kind.kind == "rate"
        if is_rate or not roster.are_accounts:
            apart.append(name)
        elif name in chosen and found.month is not None:
            roster.given[name] = roster.whole(name)
    for name in apart:
        reason = f"it runs to {dataset.calendar.label(ends[name])}, ahead of the other series"
        roster.record(name, Evidence("definition", "An assumption, so not forecast", reason))
    if found.month is not None:
        kept = {*plans, *apart, *(used - set(chosen))}
        roster.dataset = without_estimates(dataset, found.month, kept)
    return apart


def _enrol(roster: Roster, chosen: dict[str, list[SeriesSection]], aside: set[str]) -> None:
    """Add lines. The series that are `aside` have no say in when the books close."""
    if not chosen:
        return
    dataset, absent = roster.dataset, 0
    roster.choices |= {name: roster.choice(name, entries) for name, entries in chosen.items()}
    roster.closing = _closing_period(roster.choices, dataset, aside - roster.choices.keys())
    for name in chosen:
        if name in dataset.series:
            roster.histories[name] = roster.history(name, roster.choices[name])
        else:
            roster.histories[name] = _absent(name, dataset, absent < MOST_SUGGESTIONS)
            roster.kinds[name], absent = roster.choices[name].modelling.kind, absent + 1
    roster.origin = _origin(roster.histories.values(), dataset)


def _inputs(config: Config, names: Names) -> tuple[set[str], set[str]]:
    """The input's series that are drivers, and those that formulas and `ratio_to` use."""
    typed = {
        name for entry in (config.defaults, *config.series) for name, _ in entry.lagged_drivers
    }
    drivers = {name for pattern in typed for name in names.named_or_matching(pattern)}
    used = [entry.ratio_to for entry in config.series if entry.ratio_to]
    for section in config.formulas:
        with suppress(ConfigError):  # It is reported once every name is known.
            used += [name for name, _ in references(parse(section.formula))]
    return drivers, set(filter(None, map(names.find, used)))


def _mentioned(config: Config, dataset: Dataset, overridden: Iterable[str]) -> set[str]:
    """The series that the config treats as forecast, by naming them in some section."""
    typed = [name for total in config.totals for name in (*total.add, *total.subtract)]
    typed += [name for group in config.groups for name in group.series]
    for section in config.conditions:
        with suppress(ConfigError):  # It is reported once every name is known.
            typed += [name for name, _ in references(parse(section.test))]
    return set(filter(None, map(Names(dataset.series).find, [*typed, *overridden])))


def _budget_rows(
    roster: Roster, chosen: dict[str, list[SeriesSection]], forecast: set[str]
) -> dict[str, str]:
    """The series that are other lines' budgets, less any that the config asks a forecast of."""
    found = budget_rows(roster.dataset.series) if roster.config.structure == "auto" else {}
    rows = {
        name: line
        for name, line in found.items()
        if name not in forecast and (line in chosen or name not in chosen)
    }
    for name, line in rows.items():
        roster.record(name, Evidence("budget", f"The budget of {line}", "its name says so"))
    return rows


def _closing_period(
    chosen: Collection[str], dataset: Dataset, aside: Collection[str] = ()
) -> int | None:
    """The last period of the books: that of any chosen series, or of half of all the series."""
    if not (ends := {n: end for n, end in dataset.ends.items() if n not in aside}):
        return None
    return max(median_high(ends.values()), *(ends[name] for name in chosen if name in ends), 0)


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Put the place in front of any ConfigError that the block raises."""
    try:
        yield
    except ConfigError as error:
        raise ConfigError(f"{place}: {error}") from None


def _absent(name: str, dataset: Dataset, suggest: bool) -> Series:
    remedy = (suggest and suggestion(name, dataset.series)) or " Check its spelling under `series`."
    return Series(name, 0, np.empty(0), (failure(f"The input has no series '{name}'.{remedy}"),))


def _origin(histories: Iterable[Series], dataset: Dataset) -> int:
    """The last period in which any chosen series has an actual."""
    if ends := [series.last for series in histories if len(series.values)]:
        return max(ends)
    months = (read.calendar.last_month(read.series.last) for read in dataset.series.values())
    return dataset.calendar.period_of(max(months))


def as_the_config_names_them(
    dataset: Dataset, config: Config, overridden: Iterable[str]
) -> Dataset:
    """The dataset with the old names that the config uses, so that its results keep them too.

    These are the names that release 0.1 gave.
    """
    former = {
        read.former_name: name
        for name, read in dataset.series.items()
        if read.former_name and read.former_name not in dataset.series
    }
    if not former:
        return dataset
    current, old = Names(dataset.series), Names(former)
    unknown = (
        typed for typed in {*_typed(config), *overridden} if not current.named_or_matching(typed)
    )
    names = {former[name]: name for typed in unknown for name in old.named_or_matching(typed)}
    reads = (under_names(read, names) for read in dataset.series.values())
    budgets = tuple(line._replace(name=names.get(line.name, line.name)) for line in dataset.budgets)
    return replace(dataset, series={read.series.name: read for read in reads}, budgets=budgets)


def _typed(config: Config) -> Iterator[str]:
    """Every name and pattern in the keys of that release."""
    yield from (entry.name or entry.pattern or "" for entry in config.series)
    yield from (
        name for entry in (config.defaults, *config.series) for name, _ in entry.lagged_drivers
    )
    yield from (name for total in config.totals for name in (*total.add, *total.subtract))
    yield from (name for group in config.groups for name in group.series)
    yield from config.exclude
