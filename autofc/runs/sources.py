"""Read a config or a bare data file, with the adjustments that are kept beside its input."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from autofc.books.adjustments.entries import Entry
from autofc.books.adjustments.kept import Kept, kept_path, load_kept
from autofc.books.adjustments.renaming import under_todays_names
from autofc.config.forms import ROWS
from autofc.config.loading import load_source
from autofc.config.schema import Config, InputSection
from autofc.errors import ConfigError, placed
from autofc.proposals import Proposal
from autofc.reading.dataset import Dataset
from autofc.reading.files import Input
from autofc.reading.inputs import read_dataset
from autofc.reading.year_end import FLAG, REVISED, month_of, proposed
from autofc.runs.plan import Plan, make_plan


class ReadSource(NamedTuple):
    """A source that has been read, and can be planned with any adjustments."""

    path: Path
    config: Config
    dataset: Dataset
    kept: Kept  # These go by the names that the input has today.
    renames: dict[str, str]
    year_end: str | None  # This is what `--year-end` gave.

    def plan(self, kept: Kept) -> Plan:
        """An adjustment that no longer suits the input is set aside, with the reason."""
        with placed(str(self.path)):
            try:
                plan = make_plan(self.config, self.dataset, self.path.parent, kept=kept)
                faults = list[tuple[Entry, str]]()
            except ConfigError:
                if not kept.entries:
                    raise
                plan, faults = self._without_faults(kept)
        made = replace(plan.adjustments, kept=kept, set_aside=(*faults,), renames=self.renames)
        return replace(plan, adjustments=replace(made, source=self.path, year_end=self.year_end))

    def _plan(self, kept: Kept, entries: Sequence[Entry]) -> Plan:
        kept = replace(kept, entries=tuple(each for each in kept.entries if each in entries))
        return make_plan(self.config, self.dataset, self.path.parent, kept=kept)

    def _without_faults(self, kept: Kept) -> tuple[Plan, list[tuple[Entry, str]]]:
        """Add the entries to the plain plan by halves, until each fault is pinned on one."""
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
    """`keys` replace the config's, and `kept` the adjustments that are kept beside the input."""
    config, folder = load_source(source, horizon=horizon, **keys)
    kept = kept or load_kept(kept_path(folder / config.input[0].path))
    inputs = [_opened(e, folder, config.sheets_used_otherwise(e.path)) for e in config.input]
    with placed(str(source)):
        dataset = dataset_of(config, inputs, folder, stated=_year_ends(kept, year_end))
    kept, renames = under_todays_names(kept, dataset, config)
    return ReadSource(source, config, dataset, kept.dated(dataset), renames, year_end)


def dataset_of(
    config: Config,
    inputs: list[Input],
    folder: Path = Path(),
    budgets: Sequence[Input] = (),
    stated: Iterable[Proposal] = (),
) -> Dataset:
    """The dataset of some inputs, with the config's chart and budgets. `budgets` add to those."""
    chart = (folder / config.chart.path, config.chart.sheet) if config.chart else None
    named = (_opened(entry, folder) for entry in config.budget)
    return read_dataset(inputs, [*named, *budgets], chart, stated)


def _opened(entry: InputSection, folder: Path, other_uses: tuple[str, ...] = ()) -> Input:
    opened = Input.of_file(folder / entry.path, replace(entry.settings(), other_uses=other_uses))
    return opened._replace(stated_keys=entry.given())


def _year_ends(kept: Kept, flag: str | None) -> Iterator[Proposal]:
    for entry in kept.year_ends:
        month = month_of(entry.fields["to"], entry.place)
        yield proposed(month, "the Lines sheet says so", REVISED, "revision")
    if flag:
        yield proposed(month_of(flag, "--year-end"), "`--year-end` says so", FLAG, "config")


def plan_source(
    source: Path, horizon: int | None = None, year_end: str | None = None, **keys: object
) -> Plan:
    """The plan of a config file, or of a bare data file."""
    read = read_source(source, horizon, year_end, None, **keys)
    return read.plan(read.kept)
