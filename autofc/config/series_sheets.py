"""Series' settings that are kept in a sheet, as entries of the config's `series`."""

from pathlib import Path

from autofc.config.loading import validate_settings
from autofc.config.schema import Config, SeriesSection
from autofc.config.yaml_text import parse_yaml
from autofc.errors import ConfigError, suggestion
from autofc.reading.formats import SUFFIXES
from autofc.reading.grid import Cell, cell_text
from autofc.reading.records import read_records

KEYS = [key for key in SeriesSection.known_keys() if key not in ("path", "sheet")]
REMARKS = ("note", "notes", "comment", "comments", "reason")
_NUMERIC = ("lambda", "significance", "floor", "cap")
_SEPARATORS = {"models": ",", "transform": ",", "events": ",", "drivers": ";"}
_NESTED = (*_SEPARATORS, "arima", "stepwise")


def with_series_sheets(config: Config, folder: Path, checksums: dict[str, str]) -> Config:
    """The config with each file under `series` replaced by its rows."""
    entries: list[SeriesSection] = []
    for entry in config.series:
        path = _path_of(entry, folder)
        entries += _rows(folder / path, entry.sheet, checksums) if path else [entry]
    return config.model_copy(update={"series": tuple(entries)}) if config.series else config


def _path_of(entry: SeriesSection, folder: Path) -> str | None:
    name = (entry.name or "").replace("\\", "/")
    is_bare = entry.model_fields_set == {"name"} and name.lower().endswith(SUFFIXES)
    return name if is_bare and (folder / name).is_file() else entry.path


def _rows(path: Path, sheet: str | None, checksums: dict[str, str]) -> list[SeriesSection]:
    needed = [("name",), ("pattern",)]
    aliases = {"series": "name", "line": "name", "ratio to": "ratio_to"}
    records = read_records(path, sheet, KEYS, needed, _NUMERIC, aliases, usual_sheet="Series")
    checksums.update(records.checksums)
    for place, heading in records.other_headings:
        if heading not in REMARKS:
            remedy = suggestion(heading, KEYS) or " Head the column Notes if it is only a remark."
            raise ConfigError(f"{place}: '{heading}' is not a setting of a series.{remedy}")
    return [
        validate_settings(SeriesSection, _fields(cells, place), place)
        for place, cells in records.rows
    ]


def _fields(cells: dict[str, Cell], place: str) -> dict[str, object]:
    fields = {key: _field(key, own, place) for key, own in cells.items() if own is not None}
    if "*" in str(fields.get("name")) and "pattern" not in fields:
        fields["pattern"] = fields.pop("name")
    return fields


def _field(key: str, cell: Cell, place: str) -> object:
    text = cell_text(cell)
    if key in _NESTED and text.startswith(("[", "{")):
        return parse_yaml(text, f"{place}, `{key}`").content
    if key in _SEPARATORS:
        return [part.strip() for part in text.split(_SEPARATORS[key]) if part.strip()]
    return text
