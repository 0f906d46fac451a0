"""Read a config or a bare data file, with the adjustments that are kept beside its input."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from autofc.books.adjustments.entries import Entry
from autofc.books.adjustments.kept import Kept, kept_path, load_kept
from autofc.books.adjustments.renaming import under_todays_names
from autofc.books.roster import placed
from autofc.config.forms import ROWS
from autofc.config.loading import load_source
from autofc.config.schema import Config
from autofc.errors import ConfigError
from autofc.reading.dataset import Dataset, combine_sources
from autofc.reading.files import read_file
from autofc.runs.plan import Plan, make_plan


class ReadSource(NamedTuple):
    """A source that has been read, and can be planned with any adjustments."""

    path: Path
    config: Config
    dataset: Dataset
    kept: Kept  # These go by the names that the input has today.
    renames: dict[str, str]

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
        return replace(plan, adjustments=replace(made, source=self.path))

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


def read_source(source: Path, horizon: int | None = None, **keys: object) -> ReadSource:
    """`keys` replace the config's."""
    config, folder = load_source(source, horizon=horizon, **keys)
    year_end = next(filter(None, (entry.fiscal_year_end for entry in config.input)), None)
    dataset = combine_sources(
        read_file(
            folder / entry.path,
            replace(
                entry.settings(),
                fiscal_year_end=entry.fiscal_year_end or year_end,
                other_uses=config.sheets_used_otherwise(entry.path),
            ),
        )
        for entry in config.input
    )
    kept = load_kept(kept_path(folder / config.input[0].path))
    return ReadSource(source, config, dataset, *under_todays_names(kept, dataset, config))


def plan_source(source: Path, horizon: int | None = None, **keys: object) -> Plan:
    """The plan of a config file, or of a bare data file."""
    read = read_source(source, horizon, **keys)
    return read.plan(read.kept)
