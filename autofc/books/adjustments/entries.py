"""One instruction from the user, such as an override or a formula.

It is a row of the Overrides, Scenarios, Formulas, Conditions or Lines sheet, or the equivalent
entry in the config.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

from autofc.config.base import Section
from autofc.config.forms import ROWS
from autofc.config.loading import validate_settings
from autofc.config.series_list import plain_name
from autofc.errors import ConfigError
from autofc.reading.dataset import Dataset
from autofc.tabular import figure

# "" is a row in force. A "conflict" row contradicts another, and is not applied. A "withdrawn" row
# records that a user deleted a row that the config or the input file still has, and cancels it.
State = Literal["", "conflict", "withdrawn"]
_SUBJECTS, _PERIODS = ("scenario", "name", "series", "setting"), ("period", "from", "to")


class Span(NamedTuple):
    """The first and last period of a change, as period numbers."""

    first: int
    last: int | None  # None if the change has no end
    is_year: bool = False  # whether the amount is a year's figure, not each period's


@dataclass(frozen=True)
class Entry:
    sheet: str
    fields: Mapping[str, Any]  # the row's values by config key, without those left unset
    place: str = field(default="", compare=False)  # where the row was written, for error messages
    state: State = ""
    # Which run of `autofc revise` added the row, counting from 1; 0 if none did.
    revision: int = 0
    replaces: bool = False  # whether the row is an edit of an existing row, and not a new one
    # The periods to which the row applies. None until the `dated` method has parsed them.
    span: Span | None = field(default=None, compare=False)

    @classmethod
    def of(cls, sheet: str, row: Section, place: str, **more: Any) -> Self:
        return cls(sheet, row.model_dump(by_alias=True, exclude_defaults=True) | more, place)

    @classmethod
    def parsed(cls, sheet: str, fields: Mapping[str, Any], place: str) -> Self:
        """Validate `fields` as a row of `sheet`. Raises ConfigError, naming `place`, if invalid."""
        return cls.of(sheet, validate_settings(ROWS[sheet], dict(fields), place), place)

    @cached_property
    def row(self) -> Any:
        return validate_settings(ROWS[self.sheet], dict(self.fields), self.place)

    def dated(self, dataset: Dataset) -> Self:
        """A copy with `span` set. If `period` is a year, the amount is for that whole year."""
        if not (start := self.fields.get("period") or self.fields.get("from")):
            return self
        place, to = self.place.strip("`"), self.fields.get("period") or self.fields.get("to")
        first, end = dataset.periods(start, place), dataset.periods(to, place) if to else None
        if end and end[-1] < first[0]:
            raise ConfigError(f"`{place}`: `from` {start} is after `to` {to}. Swap them.")
        is_year = "period" in self.fields and len(first) > 1
        return replace(self, span=Span(first[0], end[-1] if end else None, is_year))

    @cached_property
    def wording(self) -> str:
        """The entry as normalised text, for testing whether two entries are the same.

        It does not change if a spreadsheet rounds the last digits of a number or trims spaces.
        """
        plain = {
            key: f"{value:.12g}" if isinstance(value, float) else plain_name(str(value))
            for key, value in self.fields.items()
        }
        return json.dumps([self.sheet, plain], sort_keys=True)

    @cached_property
    def content(self) -> str:
        """Text for comparing entries, like `wording`, but "Aug 2025" and "2025-08" are equal."""
        if not self.span:
            return self.wording
        others = {key: value for key, value in self.fields.items() if key not in _PERIODS}
        return replace(self, fields=others | {"span": self.span}).wording

    @cached_property
    def subject(self) -> tuple[object, ...]:
        """A key for the figure or setting that the entry changes."""
        named = (plain_name(self.fields.get(key, "")).casefold() for key in _SUBJECTS)
        return self.sheet, *named, self.span and self.span[:2]

    @property
    def decision(self) -> dict[str, Any]:
        """The entry's fields, without its owner and its reason."""
        return {key: x for key, x in self.fields.items() if key not in ("owner", "reason")}

    @property
    def owner(self) -> str:
        return str(self.fields.get("owner", ""))

    @property
    def is_relative(self) -> bool:
        return "percent" in self.fields or "add" in self.fields

    @property
    def what(self) -> str:
        """The figure or setting that the entry changes, in words, as in "Rent, 2027Q1"."""
        given = self.fields
        if self.sheet == "Lines":
            return ", ".join(filter(None, (given.get("series"), given["setting"])))
        if "name" in given:
            return f"{self.sheet.removesuffix('s')} '{given['name']}'"
        span = given.get("period") or f"{given['from']} to {given.get('to', 'the end')}"
        scenario = f"Scenario '{given['scenario']}': " if "scenario" in given else ""
        return f"{scenario}{given['series']}, {span}"

    @property
    def how(self) -> str:
        """The entry's change in words, as in "up 5%" or "set to 100"."""
        given = self.fields
        if "value" in given:
            return f"set to {figure(given['value'])}"
        if "meet" in given:
            return f"changed to meet {given['meet']}"
        if self.is_relative:
            amount = given.get("percent", given.get("add"))
            way = "up" if amount >= 0 else "down"
            return f"{way} {figure(abs(amount))}" + "%" * ("percent" in given)
        return str(given.get("formula") or given.get("test") or given["to"])

    def contests(self, other: "Entry") -> bool:
        """Whether two entries change the same figure or setting in ways that conflict.

        Two changes by `percent` or `add` do not conflict, since both can be applied. They do
        conflict if each was made by editing an existing row.
        """
        are_shifts = self.is_relative and other.is_relative
        return self.subject == other.subject and (
            not are_shifts or (self.replaces and other.replaces)
        )
