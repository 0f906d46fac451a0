"""From the config's `scenarios` to the assumptions and overrides of each."""

from pathlib import Path
from typing import NamedTuple

from autofc.books.graph import Graph
from autofc.books.overrides import Rules, Written, define_overrides, rule_of, written_overrides
from autofc.config.overrides import ScenarioSection
from autofc.config.series_list import Names
from autofc.errors import ConfigError, suggestion
from autofc.reading.dataset import Dataset


class WrittenScenario(NamedTuple):
    name: str
    drivers: list[Written]
    overrides: list[Written]


class ScenarioPlan(NamedTuple):
    name: str
    drivers: Rules  # of assumptions
    overrides: Rules  # of lines that are forecast, drivers among them


def written_scenarios(
    sections: tuple[ScenarioSection, ...], folder: Path, checksums: dict[str, str]
) -> list[WrittenScenario]:
    scenarios, taken = [], {"base"}
    for section in sections:
        name = section.name.strip()
        if name.casefold() in taken:
            raise ConfigError(f"`scenarios`: the name '{name}' is taken. Give it another.")
        taken.add(name.casefold())
        drivers, overrides = (
            list(written_overrides(listed, f"scenario '{name}'", folder, checksums))
            for listed in (section.drivers, section.overrides)
        )
        scenarios.append(WrittenScenario(name, drivers, overrides))
    return scenarios


def define_scenario(
    written: WrittenScenario, dataset: Dataset, lines: list[str], graph: Graph
) -> ScenarioPlan:
    """A driver that is itself forecast is changed as any other line is."""
    assumed, forecast = Names(graph.assumptions), Names(lines)
    drivers: Rules = {}
    others = []
    for place, entry in (*written.drivers, *written.overrides):
        typed = entry.series or ""
        if name := assumed.find(typed):
            drivers[name] = (*drivers.get(name, ()), rule_of(entry, dataset, place))
        elif forecast.find(typed):
            others.append((place, entry))
        else:
            hint = suggestion(typed, [*graph.assumptions, *lines])
            raise ConfigError(f"{place}: '{typed}' is no driver, and is not forecast.{hint}")
    return ScenarioPlan(written.name, drivers, define_overrides(others, dataset, lines, graph))
