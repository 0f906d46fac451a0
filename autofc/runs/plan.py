"""Build a run's plan from its config and dataset, before any model is fitted.

The plan says how each line is defined, and which series are to be modelled with which settings.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from autofc.books.adjustments.in_force import Adjustments, gather
from autofc.books.adjustments.kept import Kept
from autofc.books.assembly import Finding, assemble, findings
from autofc.books.budgets import Budgets, match_budgets, with_budgeted_lines_open
from autofc.books.choices import Brief, Searches
from autofc.books.conditions import Condition, define_conditions
from autofc.books.discovery.last_actual import LastActual
from autofc.books.draft import Draft
from autofc.books.goals import Targets
from autofc.books.graph import Graph, Link
from autofc.books.histories import future_figures, period_of_today
from autofc.books.layout import layout_of
from autofc.books.lines import Books, Direction, Modelled
from autofc.books.overrides import (
    Rules,
    ScenarioPlan,
    define_overrides,
    define_scenario,
    given_figures,
    with_overridden_ratios,
)
from autofc.books.resolver import resolve_books
from autofc.books.rows import LayoutRow
from autofc.books.signs import turned_graph, with_natural_signs
from autofc.config.loading import with_series_sheets
from autofc.config.schema import Config
from autofc.config.series_list import Names
from autofc.errors import ConfigError, listing, placed
from autofc.fitting.direct_totals import Reconciled, reconciled_totals
from autofc.fitting.groups import Group, define_groups
from autofc.fitting.task import Purpose, Task
from autofc.fitting.tasks import tasks_of
from autofc.proposals import STATED, Proposal
from autofc.reading.contents import Omission, Reading
from autofc.reading.dataset import Dataset
from autofc.series import Kind, Series
from autofc.store.series import StoredSeries
from autofc.timeline import Timeline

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
    # The history and settings of each line that is forecast by a model rather than by a formula.
    tasks: list[Task]
    readings: tuple[Reading, ...]
    checksums: dict[str, str]
    groups: list[Group]
    reconciled: list[Reconciled]
    overrides: Rules
    findings: tuple[Finding, ...]
    # Maps a renamed line's name to its former name, under which an earlier run may have stored it.
    was: dict[str, str]
    scenarios: tuple[ScenarioPlan, ...]
    layout: tuple[LayoutRow, ...]
    budgets: Budgets
    last_actual: LastActual
    year_end: Proposal
    conditions: tuple[Condition, ...]
    budgeted: frozenset[str]  # the lines whose forecast is their budget (`forecast: budget`)
    adjustments: Adjustments
    purpose: Purpose = "run"
    # The series saved by an earlier run, by name. `autofc update` reuses their models.
    stored: Mapping[str, StoredSeries] = field(default_factory=dict)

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
        """The lines whose forecasts are needed by a total, a formula or an override."""
        return set(self.overrides).union(*self.graph.inputs.values())

    @property
    def notices(self) -> Iterator[str]:
        """Messages about the input as a whole that need the user's attention."""
        yield from self.books.notices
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
        """Messages on how the input as a whole was read, which need no action."""
        found, label = self.last_actual, self.timeline.calendar.label(self.timeline.origin)
        yield from filter(None, (reading.contents for reading in self.readings))
        yield from self.books.remarks
        if found.month is not None:
            yield (
                f"The last actual is {label}, since {found.reason}. Later figures are left out as "
                "estimates; set `end` to change that."
            )
        if self.timeline.calendar.is_numbered:
            yield "The input has no dates, so its periods are numbered. `frequency` sets a season."
        yield from (part.text for part in self._omissions if self._is_no_loss(part))
        if left_out := self.books.left_out:
            named = listing((f"'{name}'" for name in left_out), MOST_ROWS_NAMED)
            yield f"Left out, with too few recent figures to forecast: {named}."
        yield from self.adjustments.remarks

    @property
    def fiscal_year(self) -> list[str]:
        """A sentence that says when the fiscal year is taken to end, and why, as a one-item list.

        The list is empty if the year end does not matter, as for data with no dates.
        """
        calendar, found = self.timeline.calendar, self.year_end
        if calendar.is_numbered or (calendar.season == 1 and found.origin == "default"):
            return []
        remedy = " Use `--year-end` to change it." * (found.rank < STATED)
        return [f"{found.claim}, since {found.reason}.{remedy}"]

    @property
    def _omissions(self) -> list[Omission]:
        return [part for read in self.readings for part in read.left_out if part.is_notable]

    def _is_no_loss(self, omission: Omission) -> bool:
        """Whether data left out of the input is harmless to lose.

        Yearly figures and small sheets are harmless, provided that a profit line was found in the
        data that was read.
        """
        read = sum(len(line.actuals.values) for line in self.books.lines.values())
        is_aside = omission.is_of_years or (omission.is_of_file and omission.figures < read / 10)
        return is_aside and self.books.headline.profit is not None

    @property
    def bottom_line(self) -> str | None:
        return self.books.headline.bottom_line

    @cached_property
    def directions(self) -> dict[str, Direction]:
        """Whether a rise or a fall is favourable, for each line."""
        return {name: line.account.direction for name, line in self.books.lines.items()}

    @property
    def has_profit(self) -> bool:
        return self.bottom_line is not None and not self.directions[self.bottom_line].is_assumed

    @property
    def totals(self) -> list[Total]:
        """The lines that are defined by adding and subtracting other lines.

        Users of the Python API may read this as `Backtest.plan.totals`.
        """
        derived = turned_graph(self.graph, self.books.turned).derived.items()
        kinds = self.graph.kinds
        return [Total(n, line.parts, kinds[n], line.text) for n, line in derived if line.parts]

    @property
    def histories(self) -> dict[str, Series]:
        """Every line's actuals, keyed by name, in report order.

        A modelled line's history is cut down to the periods that its models are fitted to.
        """
        seen = {task.series.name: task.series for task in self.tasks}
        return {name: seen.get(name) or self.books.lines[name].actuals for name in self.order}


@np.errstate(over="ignore")  # A figure that overflows is refused when its line is fitted.
def make_plan(
    config: Config,
    dataset: Dataset,
    folder: Path = Path(),
    kept: Kept | None = None,
    searches: Searches | None = None,
) -> Plan:
    """Build the plan. The config's paths are relative to `folder`."""
    checksums = dict(dataset.checksums)
    listed = with_series_sheets(config, folder, checksums)
    gathered = gather(listed, dataset, folder, checksums, kept or Kept())
    brief = Brief(gathered.applied_to(listed), dataset, gathered.overridden, searches)
    draft = resolve_books(brief)
    timeline, adjustments = _timeline(draft), gathered.after(draft.origin)
    found = with_natural_signs(assemble(draft))
    _require_corrected_lines(adjustments, found)
    budgets = match_budgets(draft, found, timeline)
    overrides = _overrides(adjustments, draft, found, timeline)
    books = with_overridden_ratios(
        with_budgeted_lines_open(found, budgets, draft, timeline), overrides, timeline
    )
    tasks = list(tasks_of(books, draft, timeline))
    budgeted = frozenset(
        n for n, each in draft.choices.items() if each.modelling.forecast == "budget"
    )
    free = [task for task in tasks if task.series.name not in budgeted]
    targets = Targets(books, budgets, define_conditions(draft.config.conditions, books), timeline)
    return Plan(
        config=draft.config,
        timeline=timeline,
        books=books,
        tasks=tasks,
        readings=dataset.readings,
        checksums=checksums,
        groups=define_groups(draft.config.groups, tasks),
        reconciled=reconciled_totals(books.graph, free, timeline.calendar.season),
        overrides=overrides,
        findings=tuple(findings(draft)),
        was=draft.former_names,
        scenarios=tuple(define_scenario(*each, targets) for each in adjustments.scenarios.items()),
        layout=layout_of(draft.dataset, books),
        budgets=budgets,
        last_actual=draft.value("last actual") or LastActual(),
        year_end=dataset.year_end,
        conditions=targets.conditions,
        budgeted=budgeted,
        adjustments=adjustments,
    )


def _timeline(draft: Draft) -> Timeline:
    return Timeline(draft.dataset.calendar, draft.origin, draft.horizon, draft.config.levels)


def _overrides(adjustments: Adjustments, draft: Draft, books: Books, timeline: Timeline) -> Rules:
    """The override rules for each line, in the order in which they apply.

    Any future figures in the input file become rules too. They come before the user's own rules.
    """
    made = define_overrides(adjustments.of("Overrides"), books, of_found_ratios=True)
    given = {n: tuple(given_figures(s, books, timeline)) for n, s in draft.values("given").items()}
    return made | {name: rules + made.get(name, ()) for name, rules in given.items()}


def _require_corrected_lines(adjustments: Adjustments, books: Books) -> None:
    corrections = [entry for entry in adjustments.of("Lines") if entry.row.series]
    names = Names([*books.lines, *books.left_out] if corrections else ())
    for entry in (each for each in corrections if not adjustments.setting(each.row.series, "use")):
        with placed(entry.place):
            line = books.lines.get(names.one(entry.row.series))
            if entry.row.setting == "identity" and line and line.id.label in books.graph.derived:
                raise ConfigError("a config or a ledger defines this line, so it stays a formula.")
