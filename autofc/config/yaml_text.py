"""Parse a config file into plain Python values, without validating them or importing numpy.

Every scalar stays as the text that was typed, and every key's line number is recorded.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from autofc import limits
from autofc.errors import ConfigError
from autofc.reading.formats import read_bytes
from autofc.reading.formats.text import decode

Location = tuple[str | int, ...]
_EMPTY = {"", "~", "null"}
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
# Matches a double-quoted file path. Its backslashes are replaced before parsing, because YAML would
# read them as escape sequences.
_WINDOWS_PATH = re.compile(r'"[^"\n]{1,999}\.(?:xls[xmb]?|ods|csv|tsv|txt|parquet)"', re.IGNORECASE)
_TOO_DEEP = f"it nests over {limits.CONFIG_DEPTH} levels deep. Write the settings out plainly."
_TOO_MANY = f"it expands to over {limits.CONFIG_VALUES:,} values. Use `pattern`, and fewer aliases."
CONFIG_SUFFIXES = (".yaml", ".yml")
ADJUSTMENTS_SUFFIX = ".adjustments.yaml"


class Document(NamedTuple):
    content: Any
    lines: dict[Location, int]

    def line(self, location: Location) -> int | None:
        """The line number of `location`, or else of the nearest section that contains it."""
        found: Location = ()
        for step in location:
            # Skip any part of the location that is not in the file. For example, a one-item list
            # may be written without its dash, and then the file has no index 0.
            if (*found, step) in self.lines:
                found = (*found, step)
        return self.lines.get(found)


def parse_yaml(text: str, file: str) -> Document:
    """Parse YAML with every scalar as text, so that a series called NO or 0040 keeps its name."""
    try:
        text = _WINDOWS_PATH.sub(lambda path: re.sub(r'(?<!")\\+|\\', "/", path[0]), text)
        _require_shallow(text, file)
        root = yaml.compose(text, _LOADER)
    except yaml.YAMLError as error:
        raise ConfigError(_syntax_message(error, file)) from None
    builder = _Builder(file)
    return Document(None if root is None else builder.build(root, ()), builder.lines)


def _require_shallow(text: str, file: str) -> None:
    """Refuse YAML that is too deep or too large, before `yaml.compose` recurses into it."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, _LOADER)):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > limits.CONFIG_DEPTH or count > 2 * limits.CONFIG_VALUES:
            problem = _TOO_DEEP if depth > limits.CONFIG_DEPTH else _TOO_MANY
            raise ConfigError(f"{file}: {problem}")


def _syntax_message(error: yaml.YAMLError, file: str) -> str:
    mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
    place = f"{file}, line {mark.line + 1}" if mark else file
    problem = problem or str(error).splitlines()[0]
    if "nesting" in problem:  # The text exceeded libyaml's built-in depth limit.
        return f"{place}: {_TOO_DEEP}"
    remedy = "Indent with spaces, and put text that holds : # * or brackets in 'single quotes'."
    return f"{place}: this is not valid YAML ({problem}). {remedy}"


class _Builder:
    def __init__(self, file: str) -> None:
        self.file, self.built = file, 0
        self.lines: dict[Location, int] = {}

    def build(self, node: yaml.Node, location: Location) -> Any:
        self.built += 1
        if len(location) > limits.CONFIG_DEPTH or self.built > limits.CONFIG_VALUES:
            raise self._error(node, _TOO_MANY if self.built > limits.CONFIG_VALUES else _TOO_DEEP)
        self.lines.setdefault(location, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*location, at)) for at, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, location)
        return node.value

    def _mapping(self, node: yaml.MappingNode, location: Location) -> dict[str, Any]:
        """Build a dict from a YAML mapping. A key with no value maps to None, meaning not given."""
        direct: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be plain text. Remove the brackets.")
            if key.value in lines:
                first = lines[key.value]
                raise self._error(key, f"`{key.value}` is repeated from line {first}. Keep one.")
            lines[key.value] = self.lines[(*location, key.value)] = key.start_mark.line + 1
            if key.value == "<<":
                merged = self._merged(value, location)
            else:
                direct[key.value] = (
                    None if _is_empty(value) else self.build(value, (*location, key.value))
                )
        return merged | direct

    def _merged(self, node: yaml.Node, location: Location) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for part in node.value if isinstance(node, yaml.SequenceNode) else [node]:
            if not isinstance(part, yaml.MappingNode):
                raise self._error(part, "`<<` merges settings, so it needs keys with values.")
            merged = self.build(part, (*location, "<<")) | merged
        return merged

    def _error(self, node: yaml.Node, problem: str) -> ConfigError:
        return ConfigError(f"{self.file}, line {node.start_mark.line + 1}: {problem}")


def _is_empty(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style and node.value in _EMPTY


def read_document(path: Path) -> Document:
    text, _ = decode(read_bytes(path, limits.CONFIG_BYTES), str(path))
    document = parse_yaml(text.replace("\u00a0", " "), str(path))
    if not isinstance(document.content, dict):
        raise ConfigError(
            f"{path} holds no settings. It needs lines such as `input: actuals.xlsx`."
        )
    return document


def named_inputs(source: Path) -> list[Path]:
    """The paths under a config's `input`, unvalidated; or `source` itself if it is a data file."""
    if source.suffix.lower() not in CONFIG_SUFFIXES:
        return [source]
    entries = read_document(source).content.get("input")
    entries = entries if isinstance(entries, list) else [entries]
    paths = [entry.get("path") if isinstance(entry, dict) else entry for entry in entries]
    return [source.parent / path for path in paths if isinstance(path, str)]
