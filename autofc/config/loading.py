"""Load and validate a config from a file or a dict. Errors name the line and the remedy."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from autofc.config.base import Section, UnknownKeyError
from autofc.config.modelling import Modelling
from autofc.config.schema import Config, InputSection, SeriesSection
from autofc.config.yaml_text import (
    ADJUSTMENTS_SUFFIX,
    CONFIG_SUFFIXES,
    Document,
    Location,
    parse_yaml,
    read_document,
)
from autofc.errors import ConfigError, suggestion
from autofc.reading.folders import from_its_parent, name_of
from autofc.reading.formats import SUFFIXES
from autofc.reading.grid import Cell, cell_text
from autofc.reading.records import read_records

MOST_ERRORS = 8
SectionType = TypeVar("SectionType", bound=Section)
_SERIES_KEYS = [key for key in SeriesSection.known_keys() if key not in ("path", "sheet")]
REMARKS = ("note", "notes", "comment", "comments", "reason")
_NUMERIC_KEYS = ("lambda", "significance", "floor", "cap")
_SEPARATORS = {"models": ",", "transform": ",", "events": ",", "drivers": ";"}
_NESTED_KEYS = (*_SEPARATORS, "arima", "stepwise")


def load_source(source: Path, **overrides: Any) -> tuple[Config, Path]:
    """Load a config file, or make a default config if `source` is a data file.

    Returns the config, and the folder to which its paths are relative.
    """
    if source.name.endswith(ADJUSTMENTS_SUFFIX):
        raise ConfigError(f"{source} holds adjustments, not a config. Run the data file beside it.")
    folder = source.parent
    if source.suffix.lower() in CONFIG_SUFFIXES:
        document = read_document(source)
    else:
        folder, path = from_its_parent(source)
        document = Document({"input": path}, {})
    given = {key: value for key, value in overrides.items() if value is not None}
    content = {"name": name_of(source)} | document.content | given
    lines = {at: line for at, line in document.lines.items() if not at or at[0] not in given}
    config = validate(Config, Document(content, lines), str(source))
    if not config.input:
        raise ConfigError(f"{source} has no `input`. Add a line such as `input: actuals.xlsx`.")
    return config, folder


def validate(kind: type[SectionType], document: Document, file: str = "") -> SectionType:
    try:
        return kind.model_validate(document.content)
    except ValidationError as error:
        details = error.errors()
        # If a list's only item is invalid, pydantic also calls the list too short. Drop that error.
        details = [d for d in details if d["type"] != "too_short" or not d["input"]] or details
        messages = dict.fromkeys(_message(d, document, file, kind is Config) for d in details)
        raise ConfigError("\n".join(list(messages)[:MOST_ERRORS])) from None


def validate_settings(
    kind: type[SectionType], given: dict[str, Any], place: str = ""
) -> SectionType:
    """Validate settings that do not come from a config file, and so have no line numbers."""
    return validate(kind, Document(given, {}), place)


def _message(detail: Any, document: Document, file: str, is_batch: bool) -> str:
    location: Location = detail["loc"]
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKeyError):
        location += (cause.key,)
    if isinstance(cause, UnknownKeyError) and is_batch and (home := _home_of(cause.key)):
        problem = f"this key belongs {home}. Move it there."
    elif cause is not None:
        problem = str(cause)
    elif detail["type"] == "missing":
        problem = "this key is needed. Add it."
    elif detail["type"] == "model_type":
        problem = "expected keys with values, indented under it."
    else:
        expected = detail["msg"].partition(", unable")[0].replace("Input should", "it should")
        problem = f"{str(detail['input'])[:60]!r} won't do: {expected[:1].lower()}{expected[1:]}."
    line = document.line(location)
    keys = ".".join(step for step in location if isinstance(step, str))
    return (
        ", ".join(filter(None, [file, f"line {line}" if line else "", keys and f"`{keys}`"]))
        + f": {problem}"
    )


def _home_of(key: str) -> str | None:
    homes: dict[str, type[Section]] = {
        "under `input`": InputSection,
        "under `defaults` or on a series": Modelling,
        "at the top level": Config,
    }
    return next((home for home, section in homes.items() if key in section.known_keys()), None)


def with_series_sheets(config: Config, folder: Path, checksums: dict[str, str]) -> Config:
    """Expand each table of settings that the config lists under `series` into one entry per row."""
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
    records = read_records(
        path, sheet, _SERIES_KEYS, needed, _NUMERIC_KEYS, aliases, usual_sheet="Series"
    )
    checksums.update(records.checksums)
    for place, heading in records.other_headings:
        if heading not in REMARKS:
            remedy = (
                suggestion(heading, _SERIES_KEYS)
                or " Head the column Notes if it is only a remark."
            )
            raise ConfigError(f"{place}: '{heading}' is not a setting of a series.{remedy}")
    return [
        validate_settings(SeriesSection, _fields(cells, place), place)
        for place, cells in records.rows
    ]


def _fields(cells: dict[str, Cell], place: str) -> dict[str, object]:
    fields = {key: _field(key, cell, place) for key, cell in cells.items() if cell is not None}
    if "*" in str(fields.get("name")) and "pattern" not in fields:
        fields["pattern"] = fields.pop("name")
    return fields


def _field(key: str, cell: Cell, place: str) -> object:
    text = cell_text(cell)
    if key in _NESTED_KEYS and text.startswith(("[", "{")):
        return parse_yaml(text, f"{place}, `{key}`").content
    if key in _SEPARATORS:
        return [part.strip() for part in text.split(_SEPARATORS[key]) if part.strip()]
    return text
