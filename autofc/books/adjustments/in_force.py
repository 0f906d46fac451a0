"""Combine the user's adjustments (overrides, scenarios, formulas and so on) from all sources.

The sources are sheets in the input workbook, the config, and the revisions saved by `autofc
revise`. Where they disagree, the config overrules the sheets, and a revision overrules both.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from autofc import limits
from autofc.books.adjustments.entries import Entry
from autofc.books.adjustments.kept import Kept
from autofc.books.adjustments.renaming import MONTHS
from autofc.books.adjustments.sheets import entries_in, written_changes
from autofc.config import forms
from autofc.config.loading import validate_settings
from autofc.config.schema import Config, Correction
from autofc.errors import ConfigError, counted, listing
from autofc.reading.dataset import Dataset

_NOUNS = {
    "Lines": "correction", "Formulas": "formula", "Overrides": "override",
    "Scenarios": "scenario row", "Conditions": "condition",
}  # fmt: skip


@dataclass(frozen=True)
class Adjustments:
    entries: tuple[Entry, ...] = ()  # the adjustments in effect, in the order they are applied
    kept: Kept = field(default_factory=Kept)
    # Every adjustment in the config or the input workbook, even if a revision has replaced it.
    stated: tuple[Entry, ...] = ()
    # Adjustments that are unused because they no longer fit the input, each with the reason.
    set_aside: tuple[tuple[Entry, str], ...] = ()
    renames: dict[str, str] = field(default_factory=dict)
    source: Path | None = None  # the config or the data file; None for a DataFrame
    year_end: str | None = None  # the value of `--year-end`, if it was given
    # The month of the input's last figure, as from `month_number`. It is 0 if the input has no file
    # for saved adjustments, as with a DataFrame.
    input_ends: int = 0
    bare_scenarios: tuple[str, ...] = ()  # names of the config's scenarios that change nothing

    def of(self, sheet: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.sheet == sheet]

    @property
    def conflicts(self) -> list[Entry]:
        return [entry for entry in self.kept.entries if entry.state == "conflict"]

    @property
    def overridden(self) -> set[str]:
        """The names of the overridden series, as the user typed them."""
        return {entry.row.series for entry in self.of("Overrides")}

    @property
    def scenarios(self) -> dict[str, list[Entry]]:
        found, names = dict[str, list[Entry]](), dict[str, str]()
        for entry in self.of("Scenarios"):
            if (name := entry.row.scenario.strip()).casefold() == "base":
                raise ConfigError(f"{entry.place}: the name '{name}' is taken. Give it another.")
            found.setdefault(names.setdefault(name.casefold(), name), []).append(entry)
        if len(found) > limits.SCENARIOS:
            raise ConfigError(f"There are over {limits.SCENARIOS} scenarios. Remove some.")
        return {name: [] for name in self.bare_scenarios} | found

    def setting(self, name: str, setting: forms.LineSetting) -> Entry | None:
        """The user's correction to `setting` for line `name`, from the Lines sheet, or None."""
        subject = Entry("Lines", {"series": name, "setting": setting}).subject
        return next((entry for entry in self.of("Lines")[::-1] if entry.subject == subject), None)

    def after(self, origin: int) -> "Adjustments":
        """A copy without the overrides saved by `autofc revise` that end by period `origin`.

        Those periods now have actuals, so there is no forecast left to override.
        """

        def is_past(entry: Entry) -> bool:
            last = entry.span and entry.span.last
            return bool(entry.sheet == "Overrides" and entry.revision and last and last <= origin)

        return replace(self, entries=tuple(each for each in self.entries if not is_past(each)))

    def applied_to(self, config: Config) -> Config:
        """The config plus the user's formulas, conditions (such as covenants) and corrections."""
        changes: dict[str, Any] = {
            key.lower(): tuple(entry.row for entry in self.of(key))
            for key in ("Formulas", "Conditions")
        }
        series, exclude = list(config.series), list(config.exclude)
        for entry in self.of("Lines"):
            if entry.row.setting == "last actual":
                changes["defaults"] = config.defaults.model_copy(update={"end": entry.row.to})
            elif entry.row.setting == "use":
                exclude += [entry.row.series] * bool(_meaning(entry, {forms.LEAVE_OUT: True}))
            elif entry.row.setting != "year end":  # The year end is applied when reading the input.
                series.insert(len(series) if entry.revision else 0, _correction(entry))
        return config.model_copy(update=changes | {"series": (*series,), "exclude": (*exclude,)})

    @property
    def remarks(self) -> Iterator[str]:
        counts = Counter(entry.sheet for entry in self.entries if entry.revision)
        withdrawn = sum(entry.state == "withdrawn" for entry in self.kept.entries)
        parts = [counted(count, _NOUNS[sheet]) for sheet, count in counts.items()]
        if self.kept.path and (parts := parts + [counted(withdrawn, "deletion")] * bool(withdrawn)):
            yield f"It uses {self.kept.path.name}, which has {listing(parts)}."
        if entry := self.setting("", "last actual"):
            yield f"The last actual was set to {entry.row.to} on the Lines sheet."
        yield from (f"The adjustments of '{a}' now go to '{b}'." for a, b in self.renames.items())

    @property
    def notices(self) -> Iterator[str]:
        contested = defaultdict(list)
        for entry in self.conflicts:
            contested[entry.subject].append(entry)
        for entries in contested.values():
            sides = listing(f"{entry.owner} ({entry.how})" for entry in entries)
            yield (
                f"{entries[0].what}: the changes of {sides} conflict, so neither is applied. "
                "Enter the one that is agreed in this run's workbook, and `autofc revise` it."
            )
        for entry, reason in self.set_aside:
            yield f"The adjustment of {entry.what} was not used. {reason}"


def gather(
    config: Config, dataset: Dataset, folder: Path, checksums: dict[str, str], kept: Kept
) -> Adjustments:
    """Merge the adjustments from the input workbook, the config and the saved revisions (`kept`).

    If several of these define a formula, condition or scenario of the same name, only the
    definition from the last of them is used.
    """
    inside = [entry for path, title in dataset.form_sheets for entry in entries_in(path, title)]
    configured = list(_config_entries(config, folder, checksums))
    names = {_name(entry) for entry in configured}
    inside = [entry for entry in inside if not (_name(entry) and _name(entry) in names)]
    stated = [entry.dated(dataset) for entry in (*inside, *configured)]
    ends = dataset.calendar.last_month(max(dataset.ends.values(), default=0)) if kept.path else 0
    lapsed = [entry for entry in kept.entries if _has_lapsed(entry, ends)]
    taken = [
        entry.dated(dataset) for entry in kept.entries if not entry.state and entry not in lapsed
    ]
    withdrawn = {entry.content for entry in kept.entries if entry.state == "withdrawn"}
    replaced = {entry.subject for entry in taken if "name" in entry.fields}
    standing = [e for e in stated if e.content not in withdrawn and e.subject not in replaced]
    filled = {entry.fields.get("scenario") for entry in configured}
    bare = tuple(each.name.strip() for each in config.scenarios if each.name.strip() not in filled)
    return Adjustments(
        (*standing, *taken), kept, tuple(stated), input_ends=ends, bare_scenarios=bare
    )


def _has_lapsed(entry: Entry, input_ends: int) -> bool:
    return entry.fields.get("input_ends", MONTHS.code(input_ends)) != MONTHS.code(input_ends)


def _name(entry: Entry) -> tuple[str, str] | None:
    name = entry.fields.get("name") or entry.fields.get("scenario")
    return (entry.sheet, name.strip().casefold()) if name else None


def _config_entries(config: Config, folder: Path, checksums: dict[str, str]) -> Iterator[Entry]:
    yield from (Entry.of("Formulas", each, "`formulas`") for each in config.formulas)
    yield from (Entry.of("Conditions", each, "`conditions`") for each in config.conditions)
    for place, change in written_changes(config.overrides, "`overrides`", folder, checksums):
        yield Entry.of("Overrides", change, place)
    taken = {"base"}
    for scenario in config.scenarios:
        if (name := scenario.name.strip()).casefold() in taken:
            raise ConfigError(f"`scenarios`: the name '{name}' is taken. Give it another.")
        taken.add(name.casefold())
        changes = (*scenario.drivers, *scenario.overrides)
        for place, change in written_changes(changes, f"scenario '{name}'", folder, checksums):
            yield Entry.of("Scenarios", change, place, scenario=name)


def _correction(entry: Entry) -> Correction:
    row, types = entry.row, {word: word.lower().replace(" ", "_") for word in forms.TYPE_WORDS}
    if row.setting == "type":
        given = {"type": _meaning(entry, types)}
    elif row.setting == "year is":
        given = {"kind": _meaning(entry, {word: kind for kind, word in forms.YEAR_WORDS.items()})}
    elif row.setting == "identity":
        given = {"structure": _meaning(entry, {forms.REJECT: "none"})}
    else:
        is_none = row.setting == "follows" and row.to.casefold() == forms.NOTHING.casefold()
        given = {row.setting: "none" if is_none else row.to}
    return validate_settings(Correction, {"name": row.series, **given}, entry.place)


def _meaning(entry: Entry, meanings: dict[str, Any]) -> Any:
    for word, meaning in meanings.items():
        if word.casefold() == entry.row.to.casefold():
            return meaning
    raise ConfigError(f"{entry.place}: '{entry.row.to}' is not on the list. Pick from the list.")
