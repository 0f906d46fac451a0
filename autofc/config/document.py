"""A config file as plain values, before it is checked. This needs no numeric library."""

from pathlib import Path

from autofc import limits
from autofc.config.yaml_text import Document, parse_yaml
from autofc.errors import ConfigError
from autofc.reading.formats import read_bytes
from autofc.reading.formats.text import decode

CONFIG_SUFFIXES = (".yaml", ".yml")


def read_document(path: Path) -> Document:
    text, _ = decode(read_bytes(path, limits.CONFIG_BYTES), str(path))
    document = parse_yaml(text.replace("\u00a0", " "), str(path))
    if not isinstance(document.content, dict):
        raise ConfigError(
            f"{path} holds no settings. It needs lines such as `input: actuals.xlsx`."
        )
    return document


def named_inputs(source: Path) -> list[Path]:
    """The data files that a config seems to name, or a data file itself."""
    if source.suffix.lower() not in CONFIG_SUFFIXES:
        return [source]
    entries = read_document(source).content.get("input")
    entries = entries if isinstance(entries, list) else [entries]
    paths = [entry.get("path") if isinstance(entry, dict) else entry for entry in entries]
    return [source.parent / path for path in paths if isinstance(path, str)]
