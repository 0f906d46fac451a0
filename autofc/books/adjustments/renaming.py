"""Keep adjustments attached to a line that has been renamed in the input.

The line is recognised by its latest figures, or by the config's `was` setting.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.books.adjustments.entries import Entry
from autofc.books.adjustments.kept import Fingerprint, Kept
from autofc.config.schema import Config
from autofc.config.series_list import Names
from autofc.periods import Calendar
from autofc.reading.contents import ReadSeries
from autofc.reading.dataset import Dataset

FINGERPRINT_LENGTH = 8  # how many of a line's latest figures make up its fingerprint
MONTHS = Calendar("monthly")
_REFERENCE = re.compile(r"\[((?:[^\]]|\]\])+)\]")
_NAME_KEYS, _FORMULA_KEYS = ("series", "against"), ("formula", "test")


def fingerprints_of(
    entries: Iterable[Entry], dataset: Dataset, last_month: int
) -> dict[str, Fingerprint]:
    """The latest actuals of each input line that the adjustments in `entries` refer to.

    These figures are a fingerprint by which the line can be recognised if it is later renamed.
    """
    names, traces = Names(dataset.series), {}
    for typed in dict.fromkeys(name for entry in entries for name in _line_names(entry)):
        if name := names.resolve(typed):
            read = dataset.series[name]
            values = _figures(read, last_month)
            if values.any():
                traces[typed] = Fingerprint(MONTHS.code(last_month), tuple(values.tolist()))
    return traces


def under_todays_names(kept: Kept, dataset: Dataset, config: Config) -> tuple[Kept, dict[str, str]]:
    """Return the adjustments with current line names, and a map from old names to new ones."""
    present, renames = Names(dataset.series if kept.traces else ()), {}
    stated = {entry.was.casefold(): entry.name for entry in config.series if entry.was}
    for old, (month, values) in kept.traces.items():
        if not present.resolve(old):
            reads, last = dataset.series.items(), MONTHS.parse(month)
            alike = [name for name, read in reads if tuple(_figures(read, last)) == values]
            if new := stated.get(old.casefold()) or (len(alike) == 1 and alike[0]):
                renames[old] = new
    if not renames:
        return kept, {}
    revisions = tuple(
        each._replace(steps=tuple(s._replace(entry=_renamed(s.entry, renames)) for s in each.steps))
        for each in kept.revisions
    )
    entries = tuple(_renamed(entry, renames) for entry in kept.entries)
    return replace(kept, entries=entries, revisions=revisions), renames


def _figures(read: ReadSeries, last_month: int) -> Floats:
    stop = read.calendar.period_of(last_month) + 1
    return np.nan_to_num(read.series.at(range(stop - FINGERPRINT_LENGTH, stop)))


def _naming_keys(entry: Entry) -> tuple[str, ...]:
    return (*_NAME_KEYS, "to") if entry.fields.get("setting") == "follows" else _NAME_KEYS


def _line_names(entry: Entry) -> Iterator[str]:
    yield from filter(None, map(entry.fields.get, _naming_keys(entry)))
    for text in filter(None, map(entry.fields.get, _FORMULA_KEYS)):
        yield from (name.replace("]]", "]") for name in _REFERENCE.findall(text))


def _renamed(entry: Entry, renames: dict[str, str]) -> Entry:
    def reference(found: re.Match[str]) -> str:
        new = renames.get(found[1].replace("]]", "]"))
        return f"[{new.replace(']', ']]')}]" if new else found[0]

    fields = dict(entry.fields)
    fields |= {
        key: renames.get(fields[key], fields[key]) for key in fields.keys() & _naming_keys(entry)
    }
    fields |= {key: _REFERENCE.sub(reference, fields[key]) for key in fields.keys() & _FORMULA_KEYS}
    return replace(entry, fields=fields)
