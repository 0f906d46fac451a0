"""Put a batch's lines together as a set of accounts: those with models, and those that follow."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.config.series_list import Names
from autofc.notes import status_of
from autofc.pipeline.closures import close_by_totals, close_stated
from autofc.pipeline.definitions import (
    base_of,
    require_one_kind,
    share_task,
    stated_lines,
    with_parts,
)
from autofc.pipeline.derived_histories import booked_rows, derived_histories
from autofc.pipeline.derived_kinds import with_kinds
from autofc.pipeline.drivers import Drivers
from autofc.pipeline.found_lines import found_lines, without_looped_drivers
from autofc.pipeline.roster import Finding, Roster
from autofc.pipeline.system import Link, System
from autofc.pipeline.task import Task
from autofc.series import Series
from autofc.timeline import Timeline


class Accounts(NamedTuple):
    tasks: list[Task]
    system: System
    order: list[str]
    findings: tuple[Finding, ...]
    drivers: dict[str, tuple[Link, ...]]  # of each task that has any


def read_accounts(roster: Roster, timeline: Timeline, overridden: Collection[str]) -> Accounts:
    """`overridden` are the names that overrides give, as typed."""
    stated = stated_lines(roster)
    drivers = Drivers(roster, [name for name, own in stated.items() if not own.share])
    system = _whole_system(roster, System(stated), drivers, overridden)
    _open_planned_lines(roster, overridden)
    close_stated(roster)
    booked = booked_rows(roster, system.derived)
    close_by_totals(roster, system.derived, booked)
    histories = _with_true_launches(derived_histories(roster, system, booked), system)
    derived = {name: replace(own, history=histories[name]) for name, own in system.derived.items()}
    assumptions = {name: own for name, own in roster.assumptions.items() if name not in derived}
    system = replace(system, derived=derived, assumptions=assumptions)
    tasks = _tasks(roster, system, drivers, histories, timeline)
    order = _order(roster, system)
    links = {
        task.series.name: drivers.of(name)
        for name, task in zip(_modelled(roster, system), tasks, strict=True)
        if task.settings.drivers
    }
    return Accounts(tasks, system, order, _findings(roster, system), links)


def _whole_system(
    roster: Roster, stated: System, drivers: Drivers, overridden: Collection[str]
) -> System:
    """What the config states, with what the input shows where the config is silent."""
    links = {
        own.share if (own := stated.derived.get(name)) else name: forecast
        for name in _modelled(roster, stated)
        if (forecast := drivers.forecast_ones(name))
    }
    stated = replace(stated, derived=with_parts(stated.derived), links=links)
    found = without_looped_drivers(found_lines(roster, stated, overridden), stated)
    derived = with_parts(stated.derived | found)
    require_one_kind(roster, derived)
    links = {name: own for name, own in links.items() if name not in found}
    return with_kinds(System(derived, links), roster)


def _modelled(roster: Roster, system: System) -> list[str]:
    """The chosen series that get models, for themselves or for their share of another."""
    replaced = {
        name if own.evidence else name.casefold()
        for name, own in system.derived.items()
        if not own.share
    }
    return [name for name in roster.choices if not {name, name.casefold()} & replaced]


def _open_planned_lines(roster: Roster, overridden: Collection[str]) -> None:
    """A line with no figure yet, but with overrides, starts from nil."""
    for name in filter(None, map(Names(roster.histories).find, overridden)):
        series = roster.histories[name]
        if not len(series.values) and status_of(series.notes) != "failed":
            roster.histories[name] = not_yet_open(series, roster.origin)


def not_yet_open(series: Series, origin: int) -> Series:
    """The history of a line that has had no business by the origin."""
    return replace(series, start=origin, values=np.zeros(1), launch=origin)


def _with_true_launches(histories: dict[str, Series], system: System) -> dict[str, Series]:
    """A line was launched only if a total of it goes further back. Else its data just starts."""
    launched = {
        part
        for name, own in system.derived.items()
        for part in (*(own.parts or ()), *(system.inputs[name] if own.parts else ()))
        if len(histories[name].values) and (histories[part].launch or 0) > histories[name].start
    }
    return {
        n: own if n in launched or own.launch is None else replace(own, launch=None)
        for n, own in histories.items()
    }


def _tasks(
    roster: Roster,
    system: System,
    drivers: Drivers,
    histories: dict[str, Series],
    timeline: Timeline,
) -> list[Task]:
    tasks = []
    for name in _modelled(roster, system):
        settings = roster.choices[name].settings
        if roster.kinds[name] != settings.kind:
            settings = replace(settings, kind=roster.kinds[name])
        task = Task(histories[name], settings)
        if own := system.derived.get(name):
            task = share_task(own.share, task, histories[base_of(own)])
        tasks.append(drivers.attached(task, name, histories, timeline))
    return tasks


def _order(roster: Roster, system: System) -> list[str]:
    """The config's totals; the input's lines, each share after its line; then new formulas."""
    formulas = {section.name.strip() for section in roster.config.formulas}
    stated = [n for n, own in system.derived.items() if not (own.evidence or own.share)]
    order, in_place = [name for name in stated if name not in formulas], Names(stated)
    for name in roster.choices:
        order.append(in_place.find(name) or name)
        if (own := system.derived.get(name)) and own.share:
            order.append(own.share)
    return list(dict.fromkeys([*order, *stated]))


def _findings(roster: Roster, system: System) -> tuple[Finding, ...]:
    """All that was found, in the order of the input. A formula's kind goes without saying."""
    findings = [own for own in roster.findings if own.line not in system.derived]
    findings += [
        Finding(name, f"= {own.text}", own.evidence)
        for name, own in system.derived.items()
        if own.evidence
    ]
    places = {name: at for at, name in enumerate(roster.dataset.series)}
    return tuple(sorted(findings, key=lambda finding: places[finding.line]))
