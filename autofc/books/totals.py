"""From the config's `totals` to signed sums of lines."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from autofc.books.graph import in_order
from autofc.config.series_list import Names
from autofc.config.totals import TotalSection
from autofc.errors import ConfigError, listing, suggestion
from autofc.series import Series

Members = dict[str, int]  # This gives each line of a sum its multiple.
_SIGNS = (("add", 1), ("subtract", -1))
MOST_TERMS_SHOWN = 30


def total_members(
    sections: tuple[TotalSection, ...], lines: Mapping[str, Series], formulas: Collection[str]
) -> dict[str, tuple[TotalSection, Members]]:
    """Each total with its section and its members. It takes the place of a series of its name."""
    replaced = {section.name.casefold() for section in sections if not section.by}
    replaced |= {name.casefold() for name in formulas}
    series = {name: history for name, history in lines.items() if name.casefold() not in replaced}
    written: dict[str, tuple[TotalSection, Members | None]] = {}
    for section in sections:
        groups = _groups(section, series) if section.by else {section.name: None}
        for name, grouped in groups.items():
            if name in written or name in series or name in formulas:
                raise ConfigError(f"`totals`: the name '{name}' is taken. Choose another.")
            written[name] = section, grouped
    derived, leaves = Names([*written, *formulas]), Names(series)
    return {
        name: (section, grouped or _members(section, leaves, derived))
        for name, (section, grouped) in written.items()
    }


def _members(section: TotalSection, series: Names, derived: Names) -> Members:
    """Patterns match series only; a total or a formula is named in full."""
    members: Members = {}
    for key, sign in _SIGNS:
        for typed in getattr(section, key):
            found = derived.find(typed)
            for name in [found] if found else series.require(typed, f"totals: {section.name}"):
                if name in members:
                    raise ConfigError(f"`totals`: '{section.name}' has '{name}' twice. Keep one.")
                members[name] = sign
    return members


def _groups(section: TotalSection, series: Mapping[str, Series]) -> dict[str, Members]:
    """A total for each value of the key columns. Series with none are in no total."""
    among = _members(section, Names(series), Names(())) or dict.fromkeys(series, 1)
    known = {key: None for name in among for key in series[name].keys}
    headings = Names(known)
    for key in section.by:
        if headings.find(key) is None:
            remedy = suggestion(key, known) or f" It has {listing(known) or 'none'}."
            raise ConfigError(f"`totals`: the input has no key column '{key}'.{remedy}")
    groups: dict[str, Members] = defaultdict(dict)
    for name, sign in among.items():
        values = [series[name].keys.get(headings.find(key) or "", "") for key in section.by]
        if all(values):
            groups[_group_name(section, values)][name] = sign
    return groups


def _group_name(section: TotalSection, values: list[str]) -> str:
    by_key = {key.casefold(): value for key, value in zip(section.by, values, strict=True)}
    name = re.sub(r"\{(.*?)\}", lambda key: by_key.pop(key[1].casefold(), key[0]), section.name)
    return " ".join([name, *by_key.values()])


def flattened(members: Mapping[str, Members]) -> dict[str, Members]:
    """Each total's parts, once the totals among its members are opened out."""
    parts: dict[str, Members] = {}
    for name in in_order(members, "The totals"):
        multiples: Counter[str] = Counter()
        for member, sign in members[name].items():
            multiples.update({part: sign * n for part, n in parts.get(member, {member: 1}).items()})
        parts[name] = dict(multiples)
    return parts


def sum_text(members: Members) -> str:
    """A sum as a reader would write it."""
    terms = [
        ("+ " if multiple > 0 else "− ")
        + (name if abs(multiple) == 1 else f"{abs(multiple)} × {name}")
        for name, multiple in members.items()
    ]
    if len(terms) > MOST_TERMS_SHOWN:
        terms[MOST_TERMS_SHOWN:] = [f"and {len(terms) - MOST_TERMS_SHOWN:,} more"]
    return " ".join(terms).removeprefix("+ ")
