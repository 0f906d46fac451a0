"""From the config's `totals` to signed sums of forecast series."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np

from autofc.config.series_list import Names
from autofc.config.totals import TotalSection
from autofc.errors import ConfigError, listing, suggestion
from autofc.pipeline.task import Task
from autofc.series import Kind, Series

_SIGNS = (("add", 1), ("subtract", -1))


@dataclass(frozen=True)
class Total:
    """A signed sum of series."""

    name: str
    parts: dict[str, int]  # series, never other totals, each with its multiple
    kind: Kind
    formula: str  # as the user wrote it
    is_reconciled: bool = False  # by MinT, with a forecast of the total itself


def define_totals(
    sections: tuple[TotalSection, ...], tasks: list[Task], reconciled: bool
) -> list[Total]:
    """A total takes the place of a series of the same name."""
    replaced = {section.name.casefold() for section in sections if not section.by}
    series = {t.series.name: t for t in tasks if t.series.name.casefold() not in replaced}
    written: dict[str, tuple[TotalSection, dict[str, int] | None]] = {}
    for section in sections:
        for name, grouped in (
            _groups(section, series) if section.by else {section.name: None}
        ).items():
            if name in written or name in series:
                raise ConfigError(f"`totals`: the name '{name}' is taken. Choose another.")
            written[name] = section, grouped
    totals, leaves = Names(written), Names(series)
    members = {
        name: grouped or _members(section, leaves, totals)
        for name, (section, grouped) in written.items()
    }
    parts = _flattened(members)
    return [
        Total(
            name,
            parts[name],
            section.kind or _shared_kind(name, parts[name], series),
            _formula(members[name]),
            reconciled,
        )
        for name, (section, _) in written.items()
    ]


def _members(section: TotalSection, series: Names, totals: Names) -> dict[str, int]:
    """Patterns match series only; a total is named in full."""
    members: dict[str, int] = {}
    for key, sign in _SIGNS:
        for typed in getattr(section, key):
            total = totals.find(typed)
            for name in [total] if total else series.require(typed, f"totals: {section.name}"):
                if name in members:
                    raise ConfigError(f"`totals`: '{section.name}' has '{name}' twice. Keep one.")
                members[name] = sign
    return members


def _groups(section: TotalSection, series: dict[str, Task]) -> dict[str, dict[str, int]]:
    """A total for each value of the key columns. Series with none are in no total."""
    among = _members(section, Names(series), Names(())) or dict.fromkeys(series, 1)
    known = {key: None for name in among for key in series[name].series.keys}
    headings = Names(known)
    for key in section.by:
        if headings.find(key) is None:
            remedy = suggestion(key, known) or f" It has {listing(known) or 'none'}."
            raise ConfigError(f"`totals`: the input has no key column '{key}'.{remedy}")
    groups: dict[str, dict[str, int]] = defaultdict(dict)
    for name, sign in among.items():
        values = [series[name].series.keys.get(headings.find(key) or "", "") for key in section.by]
        if all(values):
            groups[_group_name(section, values)][name] = sign
    return groups


def _group_name(section: TotalSection, values: list[str]) -> str:
    by_key = {key.casefold(): value for key, value in zip(section.by, values, strict=True)}
    name = re.sub(r"\{(.*?)\}", lambda key: by_key.pop(key[1].casefold(), key[0]), section.name)
    return " ".join([name, *by_key.values()])


def _flattened(members: dict[str, dict[str, int]]) -> dict[str, dict[str, int]]:
    try:
        order = [name for name in TopologicalSorter(members).static_order() if name in members]
    except CycleError as error:
        circle = " → ".join(reversed(error.args[1]))
        raise ConfigError(f"`totals` go round in a circle: {circle}. Remove one link.") from None
    parts: dict[str, dict[str, int]] = {}
    for name in order:
        multiples: Counter[str] = Counter()
        for member, sign in members[name].items():
            multiples.update({part: sign * n for part, n in parts.get(member, {member: 1}).items()})
        parts[name] = dict(multiples)
    return parts


def _shared_kind(name: str, parts: dict[str, int], series: dict[str, Task]) -> Kind:
    kinds = sorted({series[part].settings.kind for part in parts})
    if len(kinds) > 1:
        raise ConfigError(f"`totals`: '{name}' mixes the kinds {listing(kinds)}. Give it a `kind`.")
    return kinds[0]


def _formula(members: dict[str, int]) -> str:
    terms = [f"{'+' if sign > 0 else '−'} {name}" for name, sign in members.items()]
    if len(terms) > 30:
        terms[30:] = [f"and {len(terms) - 30:,} more"]
    return " ".join(terms).removeprefix("+ ")


def summed_history(total: Total, parts: Sequence[Series]) -> Series:
    """A total's history, which is known wherever every part's is."""
    periods = range(max(part.start for part in parts), min(part.last for part in parts) + 1)
    values = np.array(list(total.parts.values())) @ np.array([part.at(periods) for part in parts])
    units = {part.unit for part in parts}
    keys = {"Unit": units.pop()} if len(units) == 1 else {}
    percentage = all(part.is_percentage for part in parts)
    return Series(total.name, periods.start, values, keys=keys, is_percentage=percentage).between()
