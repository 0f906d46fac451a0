"""Read a run's source, which is a config or a data file, and the user's saved adjustments.

Adjustments are the edits taken from revised workbooks, such as overrides. They are saved in a file
beside the input.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import NamedTuple

from autofc.books.adjustments.entries import Entry
from autofc.books.adjustments.kept import Kept, kept_path, load_kept
from autofc.books.adjustments.renaming import under_todays_names
from autofc.books.choices import Searches
from autofc.config.forms import ROWS
from autofc.config.loading import load_source
from autofc.config.schema import Config, InputSection, SheetSection
from autofc.errors import ConfigError, InputError, listing, placed
from autofc.proposals import Proposal
from autofc.reading.dataset import Dataset
from autofc.reading.files import Input
from autofc.reading.folders import Use, is_many, listed
from autofc.reading.gathering import inputs_in
from autofc.reading.inputs import Companions, read_dataset
from autofc.reading.year_end import FLAG, REVISED, month_of, proposed
from autofc.runs.plan import Plan, make_plan


class ReadSource(NamedTuple):
    """A config and its data, read once so that plans can be made with different adjustments."""

    path: Path
    config: Config
    dataset: Dataset
    # The user's saved adjustments, updated for any lines that the input has since renamed.
    kept: Kept
    renames: dict[str, str]
    year_end: str | None  # the value of `--year-end`
    folder: Path  # the folder that the config's paths are relative to
    searches: Searches  # shared by the plans, so that none repeats another's search for sums

    def plan(self, kept: Kept) -> Plan:
        """Plan the run with the adjustments in `kept`, leaving out any that are no longer valid."""
        with placed(str(self.path)):
            try:
                plan = make_plan(self.config, self.dataset, self.folder, kept, self.searches)
                faults = list[tuple[Entry, str]]()
            except ConfigError:
                if not kept.entries:
                    raise
                plan, faults = self._without_faults(kept)
        made = replace(plan.adjustments, kept=kept, set_aside=(*faults,), renames=self.renames)
        return replace(plan, adjustments=replace(made, source=self.path, year_end=self.year_end))

    def _plan(self, kept: Kept, entries: Sequence[Entry]) -> Plan:
        kept = replace(kept, entries=tuple(each for each in kept.entries if each in entries))
        return make_plan(self.config, self.dataset, self.folder, kept, self.searches)

    def _without_faults(self, kept: Kept) -> tuple[Plan, list[tuple[Entry, str]]]:
        """Find the faulty adjustments by bisection. Return a plan without them, and the faults."""
        plan, sound, faults = self._plan(kept, ()), list[Entry](), []
        waiting = [sorted(kept.entries, key=lambda entry: list(ROWS).index(entry.sheet))]
        while waiting:
            entries = waiting.pop()
            try:
                plan, sound = self._plan(kept, sound + entries), sound + entries
            except ConfigError as error:
                if half := len(entries) // 2:
                    waiting += [entries[half:], entries[:half]]
                else:
                    faults.append((entries[0], str(error)))
        return plan, faults


def read_source(
    source: Path,
    horizon: int | None = None,
    year_end: str | None = None,
    kept: Kept | None = None,
    **keys: object,
) -> ReadSource:
    """Read a config or data file, with its inputs and the user's saved adjustments.

    `keys` override the config's settings. If `kept` is given, it is used in place of the saved
    adjustments.
    """
    config, folder = load_source(source, horizon=horizon, **keys)
    kept = kept or load_kept(kept_path(folder / config.input[0].path))
    config, inputs = opened_inputs(config, folder)
    with placed(str(source)):
        dataset = dataset_of(config, inputs, folder, stated=_year_ends(kept, year_end))
    kept, renames = under_todays_names(kept, dataset, config)
    return ReadSource(source, config, dataset, kept.dated(dataset), renames, year_end, folder, [])


def dataset_of(
    config: Config,
    inputs: list[Input],
    folder: Path = Path(),
    budgets: Sequence[Input] = (),
    stated: Iterable[Proposal] = (),
) -> Dataset:
    """Read the inputs, and the config's chart of accounts, exchange rates and budgets.

    `budgets` are read in addition to those that the config names.
    """
    chart, rates = (
        (folder / each.path, each.sheet) if each else None for each in (config.chart, config.rates)
    )
    named = (each for entry in config.budget for each in _budgets(entry, folder))
    return read_dataset(
        inputs, Companions([*named, *budgets], chart, rates, config.currency), stated
    )


def opened_inputs(config: Config, folder: Path) -> tuple[Config, list[Input]]:
    """Return the updated config and the opened inputs.

    Any chart of accounts, exchange rates or budget found in an input folder is added to the config.
    """
    others = (*config.budget, *filter(None, (config.chart, config.rates)), *config.other_files)
    elsewhere, inputs = [folder / str(entry.path) for entry in others], list[Input]()
    for entry in config.input:
        if not is_many(path := folder / entry.path):
            inputs.append(_opened(entry, folder, config.sheets_used_otherwise(entry.path)))
            continue
        files = listed(path, elsewhere)
        if not (actuals := files.pop("actuals", None)):
            raise InputError(f"{path} has only budgets, charts or rates, going by their names.")
        inputs += inputs_in(path, actuals, entry.settings())
        for use, found in files.items():
            config = _with_found(config, use, [os.path.relpath(each, folder) for each in found])
    return config, inputs


def _with_found(config: Config, use: Use, paths: list[str]) -> Config:
    """Return the config with the setting `use` (budget, chart or rates) pointing to `paths`.

    `paths` are files found in an input folder. A setting that the user gave is left unchanged.
    """
    if getattr(config, use):
        return config
    if use == "budget":
        return config.model_copy(update={use: tuple(InputSection(path=path) for path in paths)})
    if len(paths) > 1:
        raise InputError(f"{listing(paths)} could each hold the {use}. Keep one, or set `{use}`.")
    return config.model_copy(update={use: SheetSection(path=paths[0])})


def _budgets(entry: InputSection, folder: Path) -> Iterable[Input]:
    if not is_many(path := folder / entry.path):
        return [_opened(entry, folder)]
    files = listed(path)
    found = inputs_in(path, files.get("budget", []) + files.get("actuals", []), entry.settings())
    return (each._replace(stated_keys=entry.given()) for each in found)


def _opened(entry: InputSection, folder: Path, other_uses: tuple[str, ...] = ()) -> Input:
    opened = Input.of_file(folder / entry.path, replace(entry.settings(), other_uses=other_uses))
    return opened._replace(stated_keys=entry.given(), name=PurePath(entry.path))


def _year_ends(kept: Kept, flag: str | None) -> Iterator[Proposal]:
    for entry in kept.year_ends:
        month = month_of(entry.fields["to"], entry.place)
        yield proposed(month, "the Lines sheet says so", REVISED, "revision")
    if flag:
        yield proposed(month_of(flag, "--year-end"), "`--year-end` says so", FLAG, "config")


def plan_source(
    source: Path, horizon: int | None = None, year_end: str | None = None, **keys: object
) -> Plan:
    """Read a config or a data file, and plan its run with the user's saved adjustments."""
    read = read_source(source, horizon, year_end, None, **keys)
    return read.plan(read.kept)
