"""Stage 1: match a config to its data: which series, with which settings. Nothing is fitted."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from autofc.books.assembly import read_accounts
from autofc.books.budgets import Budgets, match_budgets
from autofc.books.discovery.directions import Direction, bottom_line, directions
from autofc.books.former_names import as_the_config_names_them
from autofc.books.graph import Graph, Link
from autofc.books.histories import future_figures, period_of_today
from autofc.books.layout import LayoutRow, statement_layout
from autofc.books.overrides import define_overrides, written_overrides
from autofc.books.roster import Finding, Roster, make_roster, placed
from autofc.books.scenarios import ScenarioPlan, define_scenario, written_scenarios
from autofc.books.totals import Total
from autofc.config.loading import load_source
from autofc.config.schema import Config
from autofc.config.series_sheets import with_series_sheets
from autofc.fitting.direct_totals import Reconciled, reconciled_totals
from autofc.fitting.groups import Group, define_groups
from autofc.fitting.task import Purpose, Task
from autofc.reading.budgets import read_budget
from autofc.reading.contents import BudgetLine, Reading
from autofc.reading.dataset import Dataset, combine_sources
from autofc.reading.files import read_file
from autofc.reading.settings import FISCAL_KEYS
from autofc.series import Series
from autofc.store.series import Rule, StoredSeries
from autofc.timeline import Timeline

DEFAULT_YEARS = 2
MOST_OMISSIONS = 5

# A run searches. An update keeps the stored models where it can, and a replay does nothing else.


@dataclass(frozen=True)
class Plan:
    """All that the later stages need: the series with their settings, and how they relate."""

    config: Config
    timeline: Timeline
    tasks: list[Task]  # the series that get models
    readings: tuple[Reading, ...]
    checksums: dict[str, str]
    groups: list[Group]
    graph: Graph
    reconciled: list[Reconciled]
    overrides: dict[str, tuple[Rule, ...]]
    order: list[str]  # of every line, as reports show them
    findings: tuple[Finding, ...] = ()
    was: dict[str, str] = field(default_factory=dict)  # the names that earlier runs may have used
    drivers: dict[str, tuple[Link, ...]] = field(default_factory=dict)  # of each task with any
    scenarios: tuple[ScenarioPlan, ...] = ()
    layout: tuple[LayoutRow, ...] = ()
    favourable: dict[str, int] = field(default_factory=dict)  # the signs that the config gives
    budgets: Budgets = field(default_factory=Budgets)
    purpose: Purpose = "run"
    stored: Mapping[str, StoredSeries] = field(default_factory=dict)  # for an update or a replay

    @cached_property
    def needed(self) -> set[str]:
        """The lines that a total, a formula or an override needs a forecast of."""
        return {
            name for inputs in self.graph.inputs.values() for name in inputs
        } | self.overrides.keys()

    @property
    def notices(self) -> Iterator[str]:
        """What a person should know of the input as a whole."""
        lost = [
            omission
            for reading in self.readings
            for omission in reading.left_out
            if omission.is_notable
        ]
        yield from (omission.text for omission in lost[:MOST_OMISSIONS])
        if len(lost) > MOST_OMISSIONS:
            yield f"The Warnings sheet lists {len(lost) - MOST_OMISSIONS:,} more omissions."
        if self.timeline.origin > (today := period_of_today(self.timeline.calendar)):
            yield future_figures(self.timeline.origin, today, self.timeline.calendar)

    @cached_property
    def bottom_line(self) -> str | None:
        return bottom_line(self.graph, self.histories)

    @cached_property
    def directions(self) -> dict[str, Direction]:
        """Which way each line is favourable."""
        return directions(self.graph, self.histories, self.favourable)

    @property
    def has_profit(self) -> bool:
        return self.bottom_line is not None and not self.directions[self.bottom_line].is_assumed

    @property
    def totals(self) -> list[Total]:
        """The lines that are signed sums of others."""
        derived, kinds = self.graph.derived.items(), self.graph.kinds
        return [
            Total(name, line.parts, kinds[name], line.text) for name, line in derived if line.parts
        ]

    @property
    def histories(self) -> dict[str, Series]:
        """The actuals of every line, in order."""
        known = {task.series.name: task.series for task in self.tasks}
        known |= {name: line.history for name, line in self.graph.derived.items()}
        return {name: known[name] for name in self.order}


def plan_source(source: Path, horizon: int | None = None, **keys: object) -> Plan:
    """The plan of a config file, or of a bare data file. `keys` replace the config's."""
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
    with placed(str(source)):
        return make_plan(config, dataset, folder)


def make_plan(
    config: Config, dataset: Dataset, folder: Path = Path(), budget: Iterable[BudgetLine] = ()
) -> Plan:
    """`folder` is where the config's paths start from. `budget` adds to the config's."""
    checksums = dict(dataset.checksums)
    config = with_series_sheets(config, folder, checksums)
    written = list(written_overrides(config.overrides, "`overrides`", folder, checksums))
    scenarios = written_scenarios(config.scenarios, folder, checksums)
    overridden = {entry.series for _, entry in written if entry.series}
    dataset = as_the_config_names_them(dataset, config, overridden)
    roster = make_roster(config, dataset, overridden)
    horizon = config.horizon or DEFAULT_YEARS * dataset.calendar.season
    timeline = Timeline(dataset.calendar, roster.origin, horizon, config.levels)
    tasks, graph, order, findings, drivers = read_accounts(roster, timeline, overridden)
    plan = Plan(
        config,
        timeline,
        tasks,
        dataset.readings,
        checksums,
        define_groups(config.groups, tasks),
        graph,
        reconciled_totals(graph, tasks),
        define_overrides(written, dataset, order, graph),
        order,
        findings,
        was=_old_names(roster),
        drivers=drivers,
        scenarios=tuple(define_scenario(scenario, dataset, order, graph) for scenario in scenarios),
        layout=statement_layout(dataset, graph, order),
        favourable=_favourable(roster, order),
    )
    stated = [*_stated_budget(config, dataset, folder, checksums), *budget]
    return replace(plan, budgets=match_budgets(roster, stated, graph, plan.histories, timeline))


def _old_names(roster: Roster) -> dict[str, str]:
    read = {
        name: line.former_name for name, line in roster.dataset.series.items() if line.former_name
    }
    return read | {
        name: old for name, line in roster.choices.items() if (old := line.stated("was"))
    }


def _favourable(roster: Roster, lines: list[str]) -> dict[str, int]:
    if not any(entry.favourable for entry in roster.config.series):
        return {}
    ways = {n: (roster.choices.get(n) or roster.choice(n)).stated("favourable") for n in lines}
    return {name: 1 if way == "up" else -1 for name, way in ways.items() if way}


def _stated_budget(
    config: Config, dataset: Dataset, folder: Path, checksums: dict[str, str]
) -> Iterator[BudgetLine]:
    """The lines of the files under `budget`, which share the first input's fiscal year."""
    for entry in config.budget:
        shared = {key: getattr(dataset.settings, key) for key in FISCAL_KEYS}
        settings = replace(
            entry.settings(), **{k: v for k, v in shared.items() if k not in entry.given()}
        )
        lines, checksum = read_budget(folder / entry.path, settings)
        checksums.update(checksum)
        yield from lines
