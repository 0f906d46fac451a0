"""Stage 1: match a config to its data: which series, with which settings. Nothing is fitted."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from autofc.books.adjustments.in_force import Adjustments, gather, without_the_past
from autofc.books.adjustments.kept import Kept
from autofc.books.assembly import Finding, findings, make_books
from autofc.books.budgets import Budgets, match_budgets
from autofc.books.conditions import Condition, define_conditions, for_each_member
from autofc.books.discovery.directions import Direction, directions
from autofc.books.discovery.last_actual import LastActual
from autofc.books.graph import Graph, Link
from autofc.books.histories import future_figures, period_of_today
from autofc.books.layout import LayoutRow, statement_layout
from autofc.books.ledger.charted import Charted
from autofc.books.ledger.layout import ledger_layout
from autofc.books.ledger.statements import charted_books
from autofc.books.lines import Books, Modelled
from autofc.books.overrides import (
    ScenarioPlan,
    define_overrides,
    define_scenario,
    given_figures,
    with_overridden_ratios,
)
from autofc.books.roster import Roster, as_the_config_names_them, make_roster, placed
from autofc.config.loading import with_series_sheets
from autofc.config.schema import Config
from autofc.config.series_list import Names
from autofc.errors import ConfigError, listing
from autofc.fitting.direct_totals import Reconciled, reconciled_totals
from autofc.fitting.groups import Group, define_groups
from autofc.fitting.task import Purpose, Task
from autofc.fitting.tasks import tasks_of
from autofc.reading.budgets import read_budget
from autofc.reading.contents import BudgetLine, Chart, Omission, Reading
from autofc.reading.dataset import Dataset
from autofc.reading.ledgers.charts import read_chart
from autofc.reading.settings import FISCAL_KEYS
from autofc.series import Kind, Series
from autofc.store.series import Rule, StoredSeries
from autofc.timeline import Timeline

DEFAULT_YEARS, NUMBERED_HORIZON = 2, 8
MOST_OMISSIONS, MOST_ROWS_NAMED = 5, 60


class Total(NamedTuple):
    name: str
    parts: dict[str, int]
    kind: Kind
    formula: str


@dataclass(frozen=True)
class Plan:
    """All that the later stages need: the series with their settings, and how they relate."""

    config: Config
    timeline: Timeline
    books: Books
    tasks: list[Task]  # There is one for each modelled line.
    readings: tuple[Reading, ...]
    checksums: dict[str, str]
    groups: list[Group]
    reconciled: list[Reconciled]
    overrides: dict[str, tuple[Rule, ...]]
    findings: tuple[Finding, ...] = ()
    was: dict[str, str] = field(default_factory=dict)  # Earlier runs may have used these names.
    scenarios: tuple[ScenarioPlan, ...] = ()
    layout: tuple[LayoutRow, ...] = ()
    favourable: dict[str, int] = field(default_factory=dict)  # The config gives these signs.
    budgets: Budgets = field(default_factory=Budgets)
    last_actual: LastActual = LastActual()  # noqa: RUF009, since a tuple cannot change
    conditions: tuple[Condition, ...] = ()
    charted: Charted = field(default_factory=Charted)
    budgeted: frozenset[str] = frozenset()  # These lines have `forecast: budget`.
    adjustments: Adjustments = field(default_factory=Adjustments)
    purpose: Purpose = "run"
    stored: Mapping[str, StoredSeries] = field(default_factory=dict)  # An update reuses these.

    @property
    def graph(self) -> Graph:
        return self.books.graph

    @property
    def order(self) -> list[str]:
        return self.books.order

    @cached_property
    def drivers(self) -> dict[str, tuple[Link, ...]]:
        """The drivers of each modelled line that has any."""
        pairs = ((name, line.definition) for name, line in self.books.lines.items())
        return {
            name: how.drivers for name, how in pairs if isinstance(how, Modelled) and how.drivers
        }

    @cached_property
    def needed(self) -> set[str]:
        """The lines that a total, a formula or an override needs a forecast of."""
        return set(self.overrides).union(*self.graph.inputs.values())

    @property
    def notices(self) -> Iterator[str]:
        """What a person should know of the input as a whole."""
        yield from self.charted.notices
        yield from self.adjustments.notices
        lost = [part for part in self._omissions if not self._is_no_loss(part)]
        yield from (omission.text for omission in lost[:MOST_OMISSIONS])
        if len(lost) > MOST_OMISSIONS:
            yield f"The Warnings sheet lists {len(lost) - MOST_OMISSIONS:,} more omissions."
        if self.last_actual.doubt and self.timeline.origin <= period_of_today(
            self.timeline.calendar
        ):
            yield self.last_actual.doubt
        if self.timeline.origin > (today := period_of_today(self.timeline.calendar)):
            yield future_figures(self.timeline.origin, today, self.timeline.calendar)

    @property
    def remarks(self) -> Iterator[str]:
        """What was decided of the input as a whole, and needs nobody's attention."""
        found, label = self.last_actual, self.timeline.calendar.label(self.timeline.origin)
        if found.month is not None:
            yield (
                f"The last actual is {label}, since {found.reason}. Later figures are left out as "
                "estimates; `end` can say otherwise."
            )
        if self.timeline.calendar.is_numbered:
            yield "The input has no dates, so its periods are numbered. `frequency` sets a season."
        yield from (part.text for part in self._omissions if self._is_no_loss(part))
        if left_out := self.books.left_out:
            named = listing((f"'{name}'" for name in left_out), MOST_ROWS_NAMED)
            yield f"Left out, with too few recent figures to forecast: {named}."
        yield from self.adjustments.remarks

    @property
    def _omissions(self) -> list[Omission]:
        return [part for read in self.readings for part in read.left_out if part.is_notable]

    def _is_no_loss(self, omission: Omission) -> bool:
        """Books that have their profit do not miss their yearly figures, or a small side sheet."""
        read = sum(len(line.actuals.values) for line in self.books.lines.values())
        is_aside = omission.is_of_years or (omission.is_of_file and omission.figures < read / 10)
        return is_aside and self.books.headline.profit is not None

    @property
    def bottom_line(self) -> str | None:
        return self.books.headline.bottom_line

    @cached_property
    def directions(self) -> dict[str, Direction]:
        """Which way each line is favourable."""
        return directions(self.books, self.histories, self.favourable)

    @property
    def has_profit(self) -> bool:
        return self.bottom_line is not None and not self.directions[self.bottom_line].is_assumed

    @property
    def totals(self) -> list[Total]:
        """The signed sums of lines, which programs may read as `Backtest.plan.totals`."""
        derived, kinds = self.graph.derived.items(), self.graph.kinds
        return [Total(n, line.parts, kinds[n], line.text) for n, line in derived if line.parts]

    @property
    def histories(self) -> dict[str, Series]:
        """The actuals of every line, in order. A modelled line has those that its models see."""
        seen = {task.series.name: task.series for task in self.tasks}
        return {name: seen.get(name) or self.books.lines[name].actuals for name in self.order}


def make_plan(
    config: Config,
    dataset: Dataset,
    folder: Path = Path(),
    budget: Iterable[BudgetLine] = (),
    kept: Kept | None = None,
) -> Plan:
    """`folder` is where the config's paths start from. `budget` adds to the config's."""
    checksums = dict(dataset.checksums)
    config = with_series_sheets(config, folder, checksums)
    adjustments = gather(config, dataset, folder, checksums, kept or Kept())
    config, written = adjustments.applied_to(config), adjustments.overrides
    overridden = {entry.series for _, entry in written if entry.series}
    dataset = as_the_config_names_them(dataset, config, overridden)
    dataset, charted = charted_books(dataset, config, _chart(config, dataset, folder, checksums))
    roster = make_roster(config, dataset, overridden, charted)
    horizon = config.horizon or max(
        DEFAULT_YEARS * dataset.calendar.season, NUMBERED_HORIZON * dataset.calendar.is_numbered
    )
    timeline = Timeline(dataset.calendar, roster.origin, horizon, config.levels)
    books = make_books(roster, overridden)
    tasks, order = list(tasks_of(books, roster, timeline)), books.order
    groups = define_groups(config.groups, tasks)
    adjustments = without_the_past(adjustments, dataset, timeline.origin)
    _require_corrected_lines(adjustments, books)
    overrides = define_overrides(
        adjustments.overrides, dataset, order, books.graph, of_found_ratios=True
    )
    for name, series in roster.given.items():
        overrides[name] = (*given_figures(series, timeline), *overrides.get(name, ()))
    # A ratio's budget is still the ratio of its lines' budgets, whatever overrides it.
    budget_graph, books = books.graph, with_overridden_ratios(books, overrides, timeline)
    graph = books.graph
    layout = ledger_layout(charted, books) if charted.rows else statement_layout(dataset, books)
    budgeted = {n for n, choice in roster.choices.items() if choice.modelling.forecast == "budget"}
    free = [task for task in tasks if task.series.name not in budgeted]
    reconciled = reconciled_totals(graph, free, dataset.calendar.season)
    scenarios = adjustments.scenarios
    plan = Plan(
        config, timeline, books, tasks, dataset.readings, checksums, groups,
        reconciled, overrides, findings(roster, graph), _old_names(roster),
        tuple(define_scenario(*each, dataset, order, graph) for each in scenarios.items()),
        layout, _favourable(roster, order), adjustments=adjustments,
    )  # fmt: skip
    stated = [*_stated_budget(config, dataset, folder, checksums), *budget]
    budgets = match_budgets(roster, stated, budget_graph, plan.histories, timeline)
    conditions = for_each_member(define_conditions(config.conditions, books.lines), charted)
    plan = _with_budgeted_lines_open(plan, budgets, roster)
    plan = replace(plan, budgets=budgets, last_actual=roster.last_actual, conditions=conditions)
    return replace(plan, charted=charted, budgeted=frozenset(budgeted))


def _require_corrected_lines(adjustments: Adjustments, books: Books) -> None:
    corrections = [entry for entry in adjustments.of("Lines") if entry.row.series]
    names = Names([*books.lines, *books.left_out] if corrections else ())
    for entry in (each for each in corrections if not adjustments.setting(each.row.series, "use")):
        with placed(entry.place):
            line = books.lines.get(names.one(entry.row.series))
            if entry.row.setting == "identity" and line and line.id.label in books.graph.derived:
                raise ConfigError("a config or a ledger defines this line, so it stays a formula.")


def _with_budgeted_lines_open(plan: Plan, budgets: Budgets, roster: Roster) -> Plan:
    """A quiet line whose budget has more to come has not closed, unless the config says so."""
    tasks, lines = list(plan.tasks), dict(plan.books.lines)
    for at, (series, settings) in enumerate(plan.tasks):
        name, is_quiet = series.name, len(series.values) and not series.values[-1]
        if is_quiet and budgets.runs_past(name, plan.timeline):
            if roster.choices[name].stated("closed") if name in roster.choices else True:
                continue
            notes = tuple(note for note in series.notes if not note.cause.startswith("closed:"))
            series = replace(series, closed_after=None, notes=notes)
            evidence = tuple(piece for piece in lines[name].evidence if piece.about != "closure")
            lines[name] = replace(lines[name], actuals=series, evidence=evidence)
            tasks[at] = Task(series, replace(settings, is_budgeted=True))
    if not any(task.settings.is_budgeted for task in tasks):
        return plan
    return replace(plan, tasks=tasks, books=replace(plan.books, lines=lines))


def _chart(
    config: Config, dataset: Dataset, folder: Path, checksums: dict[str, str]
) -> Chart | None:
    """The chart of accounts that the config names, or else the one beside the ledger."""
    if not config.chart:
        return dataset.chart
    if not (accounts := [read.account for read in dataset.series.values() if read.account]):
        raise ConfigError(
            "`chart` is for a ledger. Name its column of accounts: `account` under `input`."
        )
    chart, checksum = read_chart(folder / config.chart.path, config.chart.sheet, accounts)
    checksums.update(checksum)
    return chart


def _old_names(roster: Roster) -> dict[str, str]:
    read = {n: row.former_name for n, row in roster.dataset.series.items() if row.former_name}
    return read | {n: old for n, choice in roster.choices.items() if (old := choice.stated("was"))}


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
