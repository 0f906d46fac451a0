"""Put a batch's lines together as a set of accounts: those with models, and those that follow."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.books.definitions import (
    base_of,
    require_one_kind,
    share_task,
    stated_lines,
    with_parts,
)
from autofc.books.derived_histories import booked_rows, derived_histories
from autofc.books.derived_kinds import with_kinds
from autofc.books.discovery.closures import close_by_totals, close_stated
from autofc.books.discovery.found_lines import found_lines, without_looped_drivers
from autofc.books.drivers import Drivers
from autofc.books.graph import Graph, Link
from autofc.books.roster import Finding, Roster
from autofc.config.series_list import Names
from autofc.fitting.task import Task
from autofc.notes import status_of
from autofc.series import Series
from autofc.timeline import Timeline


class Accounts(NamedTuple):
    tasks: list[Task]
    graph: Graph
    order: list[str]
    findings: tuple[Finding, ...]
    drivers: dict[str, tuple[Link, ...]]  # of each task that has any


def read_accounts(roster: Roster, timeline: Timeline, overridden: Collection[str]) -> Accounts:
    """`overridden` are the names that overrides give, as typed."""
    stated = stated_lines(roster)
    drivers = Drivers(roster, [name for name, own in stated.items() if not own.share])
    graph = _whole_graph(roster, Graph(stated), drivers, overridden)
    _open_planned_lines(roster, overridden)
    close_stated(roster)
    booked = booked_rows(roster, graph.derived)
    close_by_totals(roster, graph.derived, booked)
    histories = _with_true_launches(derived_histories(roster, graph, booked), graph)
    derived = {name: replace(own, history=histories[name]) for name, own in graph.derived.items()}
    assumptions = {name: own for name, own in roster.assumptions.items() if name not in derived}
    graph = replace(graph, derived=derived, assumptions=assumptions)
    tasks = _tasks(roster, graph, drivers, histories, timeline)
    order = _order(roster, graph)
    links = {
        task.series.name: drivers.of(name)
        for name, task in zip(_modelled(roster, graph), tasks, strict=True)
        if task.settings.drivers
    }
    return Accounts(tasks, graph, order, _findings(roster, graph), links)


def _whole_graph(
    roster: Roster, stated: Graph, drivers: Drivers, overridden: Collection[str]
) -> Graph:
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
    return with_kinds(Graph(derived, links), roster)


def _modelled(roster: Roster, graph: Graph) -> list[str]:
    """The chosen series that get models, for themselves or for their share of another."""
    replaced = {
        name if own.is_found else name.casefold()
        for name, own in graph.derived.items()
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


def _with_true_launches(histories: dict[str, Series], graph: Graph) -> dict[str, Series]:
    """A line was launched only if a total of it goes further back. Else its data just starts."""
    launched = {
        part
        for name, own in graph.derived.items()
        for part in (*(own.parts or ()), *(graph.inputs[name] if own.parts else ()))
        if len(histories[name].values) and (histories[part].launch or 0) > histories[name].start
    }
    return {
        n: own if n in launched or own.launch is None else replace(own, launch=None)
        for n, own in histories.items()
    }


def _tasks(
    roster: Roster,
    graph: Graph,
    drivers: Drivers,
    histories: dict[str, Series],
    timeline: Timeline,
) -> list[Task]:
    tasks = []
    for name in _modelled(roster, graph):
        settings = roster.choices[name].settings
        if roster.kinds[name] != settings.kind:
            settings = replace(settings, kind=roster.kinds[name])
        task = Task(histories[name], settings)
        if own := graph.derived.get(name):
            task = share_task(own.share, task, histories[base_of(own)])
        tasks.append(drivers.attached(task, name, histories, timeline))
    return tasks


def _order(roster: Roster, graph: Graph) -> list[str]:
    """The config's totals; the input's lines, each share after its line; then new formulas."""
    formulas = {section.name.strip() for section in roster.config.formulas}
    stated = [n for n, own in graph.derived.items() if not (own.is_found or own.share)]
    order, in_place = [name for name in stated if name not in formulas], Names(stated)
    for name in roster.choices:
        order.append(in_place.find(name) or name)
        if (own := graph.derived.get(name)) and own.share:
            order.append(own.share)
    return list(dict.fromkeys([*order, *stated]))


def _findings(roster: Roster, graph: Graph) -> tuple[Finding, ...]:
    """All that was found, in the order of the input. A formula's kind goes without saying."""
    findings = [own for own in roster.findings if own.line not in graph.derived]
    findings += [
        Finding(name, f"= {own.text}", own.evidence)
        for name, own in graph.derived.items()
        if own.is_found
    ]
    places = {name: at for at, name in enumerate(roster.dataset.series)}
    return tuple(sorted(findings, key=lambda finding: places[finding.line]))
