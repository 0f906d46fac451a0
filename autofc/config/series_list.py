"""Which series a config asks for."""

import re
from collections import defaultdict
from collections.abc import Collection
from fnmatch import fnmatchcase
from functools import cached_property

from autofc.config.schema import Config, Correction, SeriesSection
from autofc.errors import ConfigError, listing, suggestion

_INVISIBLE = re.compile("[\x00-\x20\x7f\xa0\ud800-\udfff\ufffe\uffff]+")


def plain_name(name: str) -> str:
    """The name, trimmed, with each run of spaces or unprintable characters made a single space."""
    return _INVISIBLE.sub(" ", name).strip()


class Names:
    """Looks up the series that a user means by a typed name.

    Case and spacing are ignored, unless two series' names differ in nothing else.
    """

    def __init__(self, names: Collection[str]) -> None:
        self._names = names
        self._by_folded = defaultdict(list)
        for name in names:
            self._by_folded[plain_name(name).casefold()].append(name)

    def find(self, typed: str) -> str | None:
        alike = self._by_folded.get(plain_name(typed).casefold(), [])
        return alike[0] if len(alike) == 1 else typed.strip() if typed.strip() in alike else None

    def resolve(self, typed: str) -> str | None:
        """Like `find`, but the name may omit its sheet or account code, or reorder its parts."""
        alike = self._candidates(typed) if self.find(typed) is None else []
        return alike[0] if len(alike) == 1 else self.find(typed)

    def _candidates(self, typed: str) -> list[str]:
        return self._by_parts.get(_parts(typed)) or self._by_ending.get(_parts(typed), [])

    @cached_property
    def _by_ending(self) -> dict[frozenset[str], list[str]]:
        found = defaultdict(list)
        for name in (name for name in self._names if " / " in name):
            parts = name.casefold().split(" / ")
            for first in range(1, len(parts)):
                found[frozenset(parts[first:])].append(name)
        return found

    @cached_property
    def _by_parts(self) -> dict[frozenset[str], list[str]]:
        found = defaultdict(list)
        for name in (name for name in self._names if " / " in name):
            parts = name.casefold().split(" / ")
            codes = [at for at, part in enumerate(parts[:-1]) if part[:1].isdigit()][-1:]
            spare = [at + step for at in codes for step in (0, 1)]
            for left_out in (None, *spare):
                found[frozenset(p for at, p in enumerate(parts) if at != left_out)].append(name)
        return found

    def matching(self, pattern: str) -> list[str]:
        """The names that match a pattern. `*` and `?` are wildcards, and brackets are literal."""
        folded = pattern.strip().casefold().replace("[", "[[]")
        return [name for name in self._names if fnmatchcase(name.casefold(), folded)]

    def named_or_matching(self, typed: str) -> list[str]:
        """The series named `typed`, or else all the series that match `typed` as a pattern."""
        return [name] if (name := self.resolve(typed)) else self.matching(typed)

    def one(self, typed: str) -> str:
        """The full name of the series `typed`. Raises ConfigError if it is unknown or ambiguous."""
        if (name := self.resolve(typed)) is None:
            if alike := listing(f"'{match}'" for match in self._candidates(typed)):
                raise ConfigError(f"'{typed[:80]}' could be any of {alike}. Give its whole name.")
            remedy = suggestion(typed, self._names) or " `autofc check` lists the series."
            raise ConfigError(f"there is no line '{typed[:80]}'.{remedy}")
        return name

    def require(self, typed: str, key: str) -> list[str]:
        """Like `named_or_matching`, but raises a ConfigError that names `key` if none matches."""
        if found := self.named_or_matching(typed):
            return found
        remedy = suggestion(typed, self._names) or " `autofc check` lists the series."
        raise ConfigError(f"`{key}`: no series matches '{typed}'.{remedy}")


def _parts(name: str) -> frozenset[str]:
    return frozenset(part.strip() for part in name.casefold().split(" / "))


def entries_for(name: str, config: Config) -> list[SeriesSection]:
    """The entries of the config's `series` list that apply to `name`, ignoring `exclude`.

    Entries that match by a wildcard pattern come before those that give the name itself.
    """
    alone = Names([name])
    entries = [
        e
        for e in config.series
        if (alone.matching(e.pattern) if e.pattern else alone.resolve(e.name or ""))
    ]
    return sorted(entries, key=lambda entry: entry.name is not None)


def choose_series(config: Config, available: Collection[str]) -> dict[str, list[SeriesSection]]:
    """Map each series that is to be forecast to the config entries that apply to it.

    Entries that match by a wildcard pattern come before the one that gives the name itself.
    """
    names, listed = Names(available), [e for e in config.series if not isinstance(e, Correction)]
    chosen: dict[str, list[SeriesSection]] = {} if listed else {n: [] for n in available}
    for entry in listed:
        if entry.pattern:
            matches = names.require(entry.pattern, "pattern")
        else:
            matches = [names.resolve(entry.name or "") or (entry.name or "").strip()]
        for name in matches:
            entries = chosen.setdefault(name, [])
            if entry.name and any(earlier.name for earlier in entries):
                raise ConfigError(f"The config lists '{name}' twice under `series`. Keep one.")
            entries.append(entry)
            entries.sort(key=lambda section: section.name is not None)
    for entry in (entry for entry in config.series if isinstance(entry, Correction)):
        if (name := names.resolve(entry.name or "") or "") in chosen:
            chosen[name] = entries_for(name, config)
    for typed in config.exclude:
        for name in names.require(typed, "exclude"):
            chosen.pop(name, None)
    if not chosen:
        raise ConfigError("`exclude` leaves no series to forecast. Narrow it.")
    return chosen
