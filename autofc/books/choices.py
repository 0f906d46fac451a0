"""Apply a config to a dataset: resolve each series' settings, and find the series it names."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

from autofc.books.graph import Derived, Link
from autofc.books.lines import Modelled
from autofc.config.modelling import Modelling
from autofc.config.schema import Config, Correction, SeriesSection
from autofc.config.series_list import Names, entries_for
from autofc.config.settings import SeriesSettings
from autofc.errors import ConfigError, placed
from autofc.formulas.expression import references
from autofc.formulas.parser import parse
from autofc.proposals import Proposal
from autofc.reading.dataset import Dataset

# If the config sets any of these keys for a line by name, the line is forecast by a statistical
# model, even if it could be calculated from other lines.
_MODEL_KEYS = {
    "forecast", "criterion", "transform", "power", "models", "arima", "stepwise", "significance",
    "point", "floor", "cap", "drivers", "events", "outliers", "diagnostics", "closed",
}  # fmt: skip

# For each search that has been made, its inputs and the proposals that it made.
Searches = list[tuple[object, list[Proposal]]]


class Choice(NamedTuple):
    """One series' settings, with the entries of the config that gave them."""

    place: str  # where in the config the settings are, for error messages
    entries: list[SeriesSection]
    modelling: Modelling
    settings: SeriesSettings

    def stated(self, key: str) -> Any:
        """The value of `key` in the most specific config entry that sets it; None if none does."""
        given = (
            getattr(entry, key) for entry in self.entries[::-1] if key in entry.model_fields_set
        )
        return next(given, None)

    @property
    def has_model_settings(self) -> bool:
        return self.states_by_name(_MODEL_KEYS)

    def states_by_name(self, keys: Set[str]) -> bool:
        """Whether any of `keys` is set for this series by its name, and not through a pattern."""
        return any(entry.name and entry.model_fields_set & keys for entry in self.entries)


class Brief:
    """Pairs a config with its dataset, to look up series' settings and which series are named.

    `overridden` holds the names of the series that overrides refer to. `searches` keeps the results
    of slow searches, and may be shared by several plans of one dataset.
    """

    def __init__(
        self,
        config: Config,
        dataset: Dataset,
        overridden: Collection[str],
        searches: Searches | None = None,
    ) -> None:
        self.config, self.overridden = config, overridden
        self.searches = [] if searches is None else searches
        self.dataset = _as_the_config_names_them(dataset, config, overridden)
        self._names = Names(self.dataset.series)
        self._resolved: dict[tuple[int, ...], tuple[Modelling, SeriesSettings]] = {}

    def choice(self, name: str, entries: list[SeriesSection] | None) -> Choice:
        """Resolve a series' settings from `entries`, the config entries that apply to it.

        If `entries` is None, they are looked up by the series' name.
        """
        entries = entries_for(name, self.config) if entries is None else entries
        giving = [entry for entry in entries if entry.model_fields_set - {"name", "pattern"}]
        key, place = tuple(map(id, giving)), f"series '{name}'" if giving else "`defaults`"
        if key not in self._resolved:
            with placed(place):
                modelling = reduce(Modelling.overlaid, giving, self.config.defaults)
                season, shown = self.dataset.calendar.season, self.config.workbook.candidates
                settings = modelling.resolve(season, shown, self.config.is_classical)
            self._resolved[key] = modelling, settings
        return Choice(place, entries, *self._resolved[key])

    @property
    def is_a_ledger(self) -> bool:
        """Whether the config itself says that the input is a ledger."""
        settings = self.dataset.settings
        return bool(self.config.chart or settings.account or settings.dimensions)

    @cached_property
    def named(self) -> set[str]:
        """The series that have an entry of their own under `series`."""
        entries = (entry for entry in self.config.series if not isinstance(entry, Correction))
        return {self._names.resolve(e.name) or e.name.strip() for e in entries if e.name}

    @cached_property
    def drivers(self) -> set[str]:
        return {n for typed in _drivers(self.config) for n in self._names.named_or_matching(typed)}

    @cached_property
    def used(self) -> set[str]:
        """The series that the config refers to in a formula, or as a `ratio_to` denominator."""
        bases = [entry.ratio_to for entry in self.config.series if entry.ratio_to]
        return self._found([*bases, *_referred_to(each.formula for each in self.config.formulas)])

    @cached_property
    def wanted(self) -> set[str]:
        """The series named in a `series` entry, total, group, condition or override."""
        tested = _referred_to(each.test for each in self.config.conditions)
        return self.named | self._found([*_members(self.config), *tested, *self.overridden])

    def _found(self, typed: Iterable[str]) -> set[str]:
        return set(filter(None, map(self._names.resolve, typed)))


def _referred_to(formulas: Iterable[str]) -> Iterator[str]:
    for formula in formulas:
        with suppress(ConfigError):  # A bad formula is reported later, once all names are known.
            yield from (name for name, _ in references(parse(formula)))


def _drivers(config: Config) -> set[str]:
    entries = (config.defaults, *config.series)
    return {driver.typed for entry in entries for driver in entry.driver_sections}


def _members(config: Config) -> Iterator[str]:
    """The names and patterns in the config's totals and groups."""
    yield from (name for total in config.totals for name in (*total.add, *total.subtract))
    yield from (name for group in config.groups for name in group.series)


def _as_the_config_names_them(
    dataset: Dataset, config: Config, overridden: Iterable[str]
) -> Dataset:
    """Give series back the names that release 0.1 gave them, if the config still uses those."""
    former = {
        read.former_name: name
        for name, read in dataset.series.items()
        if read.former_name and read.former_name not in dataset.series
    }
    if not former:
        return dataset
    current, old = Names(dataset.series), Names(former)
    listed = (entry.name or entry.pattern or "" for entry in config.series)
    typed = {*listed, *_drivers(config), *_members(config), *config.exclude, *overridden}
    unknown = (each for each in typed if not current.named_or_matching(each))
    names = {former[name]: name for each in unknown for name in old.named_or_matching(each)}
    reads = (read.renamed(names) for read in dataset.series.values())
    budgets = tuple(line.renamed(names) for line in dataset.budgets)
    return replace(dataset, series={read.name: read for read in reads}, budgets=budgets)


def modelled_definitions(
    choices: Mapping[str, Choice],
    derived: Mapping[str, Derived],
    series: Collection[str],
    is_forecast: Callable[[str], bool],
) -> dict[str, Modelled]:
    """Map each series that needs a statistical model to its definition, which lists its drivers.

    Totals and formulas are left out. For a line with `ratio_to`, the series that is modelled is the
    line's ratio to that denominator. A driver's future values come either from an assumption or
    from another line's forecast.
    """
    defined = [name for name, line in derived.items() if not line.share]
    stated = {
        name.casefold() for name in defined if not (derived[name].is_found and name in series)
    }
    listed = dict[int, tuple[Link, ...]]()
    others = [n for n in series if n.casefold() not in stated]
    names = Names([name for name in defined if name.casefold() in stated]), Names(others)
    for choice in choices.values():
        if id(choice.modelling) not in listed:
            listed[id(choice.modelling)] = _links(choice, *names)
    sources = {link.source for links in listed.values() for link in links}
    forecast = {name for name in sources if name.casefold() in stated or is_forecast(name)}
    shared = {
        key: Modelled(links, tuple(link for link in links if link.source in forecast))
        for key, links in listed.items()
    }
    definitions = {}
    for name, choice in choices.items():
        if name.casefold() not in stated and (name not in derived or derived[name].share):
            # A line that drives others inherits no drivers from `defaults` or from a pattern.
            is_bare = name in forecast and not choice.states_by_name({"drivers"})
            label = derived[name].share if name in derived else name
            definitions[label] = Modelled() if is_bare else shared[id(choice.modelling)]
    return definitions


def _links(choice: Choice, defined: Names, series: Names) -> tuple[Link, ...]:
    links = []
    for driver in choice.modelling.driver_sections:
        typed, lag, in_logs = driver.typed, driver.lag, driver.transform == "log"
        with placed(choice.place):
            sources = [name] if (name := defined.find(typed)) else series.require(typed, "drivers")
        for source in sources:
            label = "log " * in_logs + source + f" (lag {lag})" * bool(lag)
            links.append(Link(label, source, lag, in_logs=in_logs, coefficient=driver.coefficient))
    return tuple(dict.fromkeys(links))
