"""Stage 1: match a config to its data: which series, with which settings. Nothing is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

from autofc.config.loading import load_source
from autofc.config.schema import Config
from autofc.pipeline.accounts import read_accounts
from autofc.pipeline.direct_totals import Reconciled, reconciled_totals
from autofc.pipeline.groups import Group, define_groups
from autofc.pipeline.overrides import define_overrides, written_overrides
from autofc.pipeline.roster import Finding, make_roster, placed
from autofc.pipeline.system import System
from autofc.pipeline.task import Task
from autofc.pipeline.totals import Total
from autofc.reading.dataset import Dataset, combine_sources, read_file
from autofc.reading.outcome import Reading
from autofc.series import Series
from autofc.store.series import Rule, StoredSeries
from autofc.timeline import Timeline

DEFAULT_YEARS = 2

# A run searches. An update keeps the stored models where it can, and a replay does nothing else.
# A trial searches as a run does, and also gives the forecasts that a backtest compares.
Purpose = Literal["run", "update", "replay", "trial"]


@dataclass(frozen=True)
class Plan:
    """All that the later stages need: the series with their settings, and how they relate."""

    config: Config
    timeline: Timeline
    tasks: list[Task]  # the series that get models
    readings: tuple[Reading, ...]
    checksums: dict[str, str]
    groups: list[Group]
    system: System
    reconciled: list[Reconciled]
    overrides: dict[str, tuple[Rule, ...]]
    order: list[str]  # of every line, as reports show them
    findings: tuple[Finding, ...] = ()
    was: dict[str, str] = field(default_factory=dict)  # the old names that the config gives
    purpose: Purpose = "run"
    stored: Mapping[str, StoredSeries] = field(default_factory=dict)  # for an update or a replay

    @cached_property
    def needed(self) -> set[str]:
        """The lines that a total, a formula or an override needs a forecast of."""
        return {name for own in self.system.inputs.values() for name in own} | self.overrides.keys()

    @property
    def totals(self) -> list[Total]:
        """The lines that are signed sums of others."""
        derived, kinds = self.system.derived.items(), self.system.kinds
        return [Total(name, own.parts, kinds[name], own.text) for name, own in derived if own.parts]

    @property
    def histories(self) -> dict[str, Series]:
        """The actuals of every line, in order."""
        known = {task.series.name: task.series for task in self.tasks}
        known |= {name: own.history for name, own in self.system.derived.items()}
        return {name: known[name] for name in self.order}


def plan_source(source: Path, horizon: int | None = None) -> Plan:
    """The plan of a config file, or of a bare data file."""
    config, folder = load_source(source, horizon=horizon)
    year_end = next(filter(None, (entry.fiscal_year_end for entry in config.input)), None)
    dataset = combine_sources(
        read_file(
            folder / entry.path,
            replace(entry.settings(), fiscal_year_end=entry.fiscal_year_end or year_end),
        )
        for entry in config.input
    )
    with placed(str(source)):
        return make_plan(config, dataset, folder)


def make_plan(config: Config, dataset: Dataset, folder: Path = Path()) -> Plan:
    """`folder` is where the config's paths start from."""
    checksums = dict(dataset.checksums)
    written = list(written_overrides(config.overrides, folder, checksums))
    overridden = {entry.series for _, entry in written if entry.series}
    roster = make_roster(config, dataset, overridden)
    horizon = config.horizon or DEFAULT_YEARS * dataset.calendar.season
    timeline = Timeline(dataset.calendar, roster.origin, horizon, config.levels)
    accounts = read_accounts(roster, timeline, overridden)
    tasks, system = accounts.tasks, accounts.system
    return Plan(
        config,
        timeline,
        tasks,
        dataset.readings,
        checksums,
        define_groups(config.groups, tasks),
        system,
        reconciled_totals(system, tasks),
        define_overrides(written, dataset, accounts.order, system),
        accounts.order,
        accounts.findings,
        {name: old for name, own in roster.choices.items() if (old := own.stated("was"))},
    )
