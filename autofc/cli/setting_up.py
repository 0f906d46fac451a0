"""The `autofc check` and `autofc init` commands, which read the input but fit no models."""

import errno
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from autofc.books.graph import Derived
from autofc.books.lines import Line
from autofc.cli import screen
from autofc.cli.config_template import is_usable, settings_workbook, starter_config
from autofc.cli.shortcut import write_shortcut
from autofc.config.yaml_text import CONFIG_SUFFIXES
from autofc.errors import (
    AutofcError,
    InputError,
    OutputError,
    SeriesError,
    counted,
    listing,
    quoted,
)
from autofc.fitting.fitted import Request
from autofc.fitting.preparation import prepare
from autofc.fitting.task import Task
from autofc.fitting.treatment_notes import treatment_notes
from autofc.fitting.unmodelled import unmodelled
from autofc.notes import Note, failure, status_of, worst_first
from autofc.reading.settings import NeedsSettingsError
from autofc.runs.plan import Plan
from autofc.runs.sources import plan_source
from autofc.series import Series

MOST_LISTED = 200


def check_command(source: Path, year_end: str | None) -> int:
    plan = plan_source(source, year_end=year_end)
    timeline, calendar = plan.timeline, plan.timeline.calendar
    for reading in plan.readings:
        screen.show_table(["", ""], reading.facts)
    for remark in (*plan.remarks, *plan.fiscal_year):
        screen.say(remark)
    if plan.findings:
        screen.show_table(["Line", "Found to be", "Evidence"], plan.findings[:MOST_LISTED])
    if budgets := plan.budgets.years:
        years = listing(
            map(calendar.year_label, sorted({y for years in budgets.values() for y in years}))
        )
        screen.say(f"{counted(len(budgets), 'line')} with a budget, for {years}.")
    if plan.budgets.unmatched:
        screen.show_table(
            ["Unused budget line", "Place", "Why"], plan.budgets.unmatched[:MOST_LISTED]
        )
    notes = {task.series.name: _notes(task, plan) for task in plan.tasks}
    checked = [
        (series, notes[name] if name in notes else worst_first(series.notes))
        for name, series in plan.histories.items()
    ]
    if len(checked) > MOST_LISTED:
        checked.sort(key=lambda pair: ("failed", "warning", "ok").index(status_of(pair[1])))
    rows = [_row(series, remarks, plan) for series, remarks in checked[:MOST_LISTED]]
    screen.show_table(["Series", "Span", "Values", "Kind", "Status", "Notes"], rows, range(2, 3))
    if len(checked) > MOST_LISTED:
        screen.say(f"... and {len(checked) - MOST_LISTED:,} more.")
    screen.show_warnings(plan)
    failing = sum(status_of(remarks) == "failed" for _, remarks in checked)
    span = calendar.span(timeline.periods[0], timeline.periods[-1])
    screen.say(
        f"{len(checked) - failing:,} of {len(checked):,} series can be forecast, for {span}."
    )
    return int(failing > 0)


def _notes(task: Task, plan: Plan) -> tuple[Note, ...]:
    timeline, name = plan.timeline, task.series.name
    if status_of(task.series.notes) == "failed":
        return worst_first(task.series.notes)
    request = Request(task, is_needed=name in plan.needed, is_overridden=name in plan.overrides)
    if outcome := unmodelled(request, timeline):
        return outcome.notes
    try:
        problem = prepare(task, timeline)
    except SeriesError as error:
        return failure(str(error)), *task.series.notes
    treated = treatment_notes(problem.treatment, task.series, timeline.calendar)
    return worst_first(problem.notes + treated)


def _row(series: Series, notes: tuple[Note, ...], plan: Plan) -> list[str]:
    span = plan.timeline.calendar.span(series.start, series.last) if len(series.values) else ""
    count = int((series.values == series.values).sum())
    kind, remarks = plan.graph.kinds[series.name], " ".join(note.text for note in notes)
    return [series.name, span, f"{count:,}", kind, status_of(notes), remarks]


def init_command(data: Path, out: Path | None, sheets: bool, year_end: str | None) -> int:
    if data.suffix.lower() in CONFIG_SUFFIXES:
        raise InputError(f"{data} is a config already. Give `autofc init` a data file.")
    target = out or Path(f"{data.stem}.yaml")
    if target.suffix.lower() not in CONFIG_SUFFIXES:
        raise OutputError(f"{target} would not be taken for a config. End its name with .yaml.")
    keys: Mapping[str, object] = {}
    try:
        plan = plan_source(data, year_end=year_end)
    except NeedsSettingsError as error:
        keys = error.keys
        plan = plan_source(data, year_end=year_end, input={"path": data.name, **keys})
        screen.say(f"{data.name} seems to list transactions, so the config adds them up. Check it.")
    keys = {**keys, "fiscal_year_end": plan.timeline.calendar.fiscal_year_end} if year_end else keys
    settings = target.with_name(f"{target.stem}-settings.xlsx") if sheets else None
    try:
        for path in filter(None, (target, settings)):
            if path.exists():
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
        for states_findings in (True, False):
            if settings:
                settings_workbook(plan, states_findings).save(settings)
            text = starter_config(plan, data, target, settings, keys, states_findings)
            target.write_text(text, encoding="utf-8")
            if states_findings and _gives_the_same_run(target, plan):
                break
        write_shortcut(target.parent)
    except OSError as error:
        place = error.filename or target
        raise OutputError(f"{place}: {error.strerror}. Choose another name with --out.") from None
    written = listing(filter(None, (target, settings)))
    screen.say(
        f"Wrote {written}, with {counted(len(plan.order), 'series')}. "
        f"Next: autofc run {quoted(target)}"
    )
    return 0


def _gives_the_same_run(config: Path, plan: Plan) -> bool:
    try:
        return _forecast_inputs(plan_source(config)) == _forecast_inputs(plan)
    except AutofcError:
        return False


def _forecast_inputs(plan: Plan) -> tuple[object, ...]:
    """The parts of a plan that determine its forecasts, leaving out unusable series."""
    lines = {
        name: (line.account.kind, line.account.year_formula, _definition(line), _figures(line))
        for name, line in plan.books.lines.items()
        if is_usable(line.actuals, plan) or name in plan.graph.derived
    }
    reconciled = {total.name: total.parts for total in plan.reconciled}
    return plan.timeline, lines, reconciled, plan.overrides, plan.books.headline, plan.budgets.years


def _definition(line: Line) -> object:
    how = line.definition
    return (how.parts or how.expression, how.rolls_forward) if isinstance(how, Derived) else how


def _figures(line: Line) -> tuple[object, ...]:
    history = line.actuals
    values = np.nan_to_num(history.values, nan=np.inf).astype(np.float32).tolist()
    return history.start, history.launch, history.closed_after, values
