"""From the config's `overrides`, and the files that it names, to each series' overrides."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Literal

from autofc.config.loading import validate_settings
from autofc.config.overrides import OverrideSection
from autofc.config.series_list import Names
from autofc.errors import ConfigError, suggestion
from autofc.pipeline.system import System
from autofc.reading.dataset import Dataset
from autofc.reading.grid import Cell, Percentage, cell_text
from autofc.reading.labels import any_label
from autofc.reading.records import read_records
from autofc.store.series import Rule

HEADINGS = ("series", "period", "value", "percent", "reason")


def written_overrides(
    sections: Iterable[OverrideSection], folder: Path, checksums: dict[str, str]
) -> Iterator[tuple[str, OverrideSection]]:
    """Each with its place, from the config and from the files that it names."""
    for section in sections:
        if not section.path:
            yield "`overrides`", section
            continue
        records = read_records(
            folder / section.path, section.sheet, HEADINGS, needed=("series", "period")
        )
        checksums.update(records.checksums)
        for place, cells in records.rows:
            fields = {key: _field(key, cell) for key, cell in cells.items()}
            yield place, validate_settings(OverrideSection, fields, place)


def _field(key: str, cell: Cell) -> object:
    if key == "percent" and isinstance(cell, Percentage):
        return 100 * cell
    if key == "period" and (label := any_label(cell)) and label.kind == "date":
        return f"{label.year}-{label.part:02}-{label.day:02}"
    return cell if key in ("value", "percent") or cell is None else cell_text(cell)


def define_overrides(
    written: Iterable[tuple[str, OverrideSection]],
    dataset: Dataset,
    lines: Collection[str],
    system: System,
) -> dict[str, tuple[Rule, ...]]:
    """Each line's overrides, in the order in which they were written."""
    found: dict[str, dict[int, Rule]] = defaultdict(dict)
    names = Names(lines)
    for place, entry in written:
        typed, period = entry.series or "", dataset.period(entry.period or "", place.strip("`"))
        if (name := names.find(typed)) is None:
            raise ConfigError(
                f"{place}: no series '{typed}' is forecast.{suggestion(typed, lines)}"
            )
        if name in system.derived and name in system.year_formulas:
            raise ConfigError(f"{place}: '{name}' only restates other lines. Override those.")
        if period in found[name]:
            raise ConfigError(
                f"{place}: '{name}' is overridden twice for {entry.period}. Keep one."
            )
        how: Literal["value", "percent"] = "percent" if entry.value is None else "value"
        found[name][period] = Rule(period, period, how, getattr(entry, how), entry.reason.strip())
    return {name: tuple(own.values()) for name, own in found.items()}
