"""From a file or a dictionary to a valid config, or to messages that name line and remedy."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from autofc.config.base import Section, UnknownKeyError
from autofc.config.document import CONFIG_SUFFIXES, read_document
from autofc.config.modelling import Modelling
from autofc.config.schema import Config, InputSection
from autofc.config.yaml_text import Document, Location
from autofc.errors import ConfigError

MOST_ERRORS = 8
SectionType = TypeVar("SectionType", bound=Section)


def load_source(source: Path, **overrides: Any) -> tuple[Config, Path]:
    """The config of a config file or a bare data file, and the folder its paths start from."""
    if source.suffix.lower() in CONFIG_SUFFIXES:
        document = read_document(source)
    else:
        document = Document({"input": source.name}, {})
    given = {key: value for key, value in overrides.items() if value is not None}
    content = {"name": source.stem} | document.content | given
    lines = {at: line for at, line in document.lines.items() if not at or at[0] not in given}
    config = validate(Config, Document(content, lines), str(source))
    if not config.input:
        raise ConfigError(f"{source} has no `input`. Add a line such as `input: actuals.xlsx`.")
    return config, source.parent


def validate(kind: type[SectionType], document: Document, file: str = "") -> SectionType:
    try:
        return kind.model_validate(document.content)
    except ValidationError as error:
        details = error.errors()
        # A list whose only item is wrong is also reported as too short.
        details = [d for d in details if d["type"] != "too_short" or not d["input"]] or details
        messages = dict.fromkeys(_message(d, document, file, kind is Config) for d in details)
        raise ConfigError("\n".join(list(messages)[:MOST_ERRORS])) from None


def validate_settings(
    kind: type[SectionType], given: dict[str, Any], place: str = ""
) -> SectionType:
    """Settings that come from no config file, and so have no line numbers."""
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
