"""Stage 1: match a config to its data: which series, with which settings. Nothing is fitted."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from statistics import median_high
from typing import Literal

import numpy as np

from autofc.config.loading import load_source
from autofc.config.modelling import Modelling
from autofc.config.schema import Config
from autofc.config.series_list import Names, choose_series, entries_for
from autofc.config.settings import SeriesSettings
from autofc.errors import ConfigError, suggestion
from autofc.models.events import Event
from autofc.notes import failure
from autofc.pipeline.groups import Group, define_groups
from autofc.pipeline.histories import history_of, kind_of
from autofc.pipeline.overrides import define_overrides, written_overrides
from autofc.pipeline.task import Task
from autofc.pipeline.totals import Total, define_totals
from autofc.reading.dataset import Dataset, combine_sources, read_file
from autofc.reading.outcome import Reading
from autofc.series import Series
from autofc.store.series import Override, StoredSeries
from autofc.timeline import Timeline

DEFAULT_YEARS = 2
MOST_SUGGESTIONS = 50  # each one scans every name

# A run searches. An update keeps the stored models where it can, and a replay does nothing else.
# A trial searches as a run does, and also gives the forecasts that a backtest compares.
Purpose = Literal["run", "update", "replay", "trial"]


@dataclass(frozen=True)
class Plan:
    """All that the later stages need: the series with their settings, and how they relate."""

    config: Config
    timeline: Timeline
    tasks: list[Task]
    readings: tuple[Reading, ...]
    checksums: dict[str, str]
    groups: list[Group]
    totals: list[Total]
    overrides: dict[str, tuple[Override, ...]]
    purpose: Purpose = "run"
    stored: Mapping[str, StoredSeries] = field(default_factory=dict)  # for an update or a replay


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
    with _placed(str(source)):
        return make_plan(config, dataset, folder)


def make_plan(config: Config, dataset: Dataset, folder: Path = Path()) -> Plan:
    """`folder` is where the config's paths start from."""
    tasks = _tasks(config, dataset)
    totals = define_totals(config.totals, tasks, config.reconcile == "mint")
    summed = {total.name.casefold() for total in totals}
    tasks = [task for task in tasks if task.series.name.casefold() not in summed]
    checksums, names = dict(dataset.checksums), [task.series.name for task in tasks]
    written = written_overrides(config.overrides, folder, checksums)
    overrides = define_overrides(written, dataset, names, [total.name for total in totals])
    horizon = config.horizon or DEFAULT_YEARS * dataset.calendar.season
    timeline = Timeline(dataset.calendar, _origin(tasks, dataset), horizon, config.levels)
    return Plan(
        config,
        timeline,
        tasks,
        dataset.readings,
        checksums,
        define_groups(config.groups, tasks),
        totals,
        overrides,
    )


def _tasks(config: Config, dataset: Dataset) -> list[Task]:
    resolved: dict[tuple[int, ...], tuple[Modelling, SeriesSettings]] = {}
    chosen = {}
    for name, entries in choose_series(config, dataset.series).items():
        entries = [entry for entry in entries if entry.model_fields_set - {"name", "pattern"}]
        key, place = tuple(map(id, entries)), f"series '{name}'" if entries else "`defaults`"
        if key not in resolved:
            with _placed(place):
                modelling = reduce(Modelling.overlaid, entries, config.defaults)
                settings = modelling.resolve(dataset.calendar.season, config.workbook.candidates)
                resolved[key] = modelling, _with_regressors(settings, modelling, config, dataset)
        chosen[name] = place, *resolved[key]
    tasks, absent, closing = [], 0, _closing_period(chosen, dataset)
    for name, (place, modelling, settings) in chosen.items():
        if name in dataset.series:
            with _placed(place):
                series = history_of(name, dataset, modelling, closing)
            if (kind := kind_of(series, modelling)) != settings.kind:
                settings = replace(settings, kind=kind)
        else:
            series, absent = _absent(name, dataset, absent < MOST_SUGGESTIONS), absent + 1
        tasks.append(Task(series, settings))
    return tasks


def _closing_period(chosen: Collection[str], dataset: Dataset) -> int | None:
    """The last period of the books: that of any chosen series, or of half of all the series."""
    ends = {}
    for name, read in dataset.series.items():
        if len((known := read.series.between()).values):
            ends[name] = dataset.calendar.period_of(read.calendar.last_month(known.last) + 1) - 1
    if not ends:
        return None
    return max(median_high(ends.values()), *(ends[name] for name in chosen if name in ends), 0)


@contextmanager
def _placed(place: str) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise ConfigError(f"{place}: {error}") from None


def _with_regressors(
    settings: SeriesSettings, modelling: Modelling, config: Config, dataset: Dataset
) -> SeriesSettings:
    drivers = []
    for typed in modelling.drivers:
        for name in Names(dataset.series).require(typed, "drivers"):
            own = reduce(Modelling.overlaid, entries_for(name, config), config.defaults)
            # All of a driver is used, whatever `start` and `end` say, and only as far as it goes.
            whole = own.model_copy(update={"start": None, "end": None})
            drivers.append(
                history_of(
                    name,
                    dataset,
                    whole,
                    _closing_period([name], dataset) if own.blank == "zero" else None,
                )
            )
    events = (
        Event(dataset.period(e.period, "events"), e.type, e.decay, e.name) for e in modelling.events
    )
    return replace(settings, drivers=tuple(drivers), events=tuple(events))


def _absent(name: str, dataset: Dataset, suggest: bool) -> Series:
    remedy = (suggest and suggestion(name, dataset.series)) or " Check its spelling under `series`."
    return Series(name, 0, np.empty(0), (failure(f"The input has no series '{name}'.{remedy}"),))


def _origin(tasks: list[Task], dataset: Dataset) -> int:
    """The last period in which any chosen series has an actual."""
    if ends := [task.series.last for task in tasks if len(task.series.values)]:
        return max(ends)
    months = (read.calendar.last_month(read.series.last) for read in dataset.series.values())
    return dataset.calendar.period_of(max(months))
