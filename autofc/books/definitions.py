"""The lines that the config defines by others: `totals`, `formulas` and `ratio_to`."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from autofc.books.graph import Derived, in_order
from autofc.books.lines import stated
from autofc.books.roster import Choice, Roster, placed
from autofc.config.schema import TotalSection
from autofc.config.series_list import Names
from autofc.errors import ConfigError, listing, suggestion
from autofc.formulas.expression import (
    Call,
    Expression,
    Number,
    Product,
    Reference,
    multiples_of,
    references,
    renamed,
    sum_of,
)
from autofc.formulas.parser import formula_text, parse
from autofc.notes import status_of
from autofc.reading.tables.table import JOIN
from autofc.series import Series

LARGEST_PERCENTAGE = 5.0  # A share that is usually larger is shown as a multiple.
Members = dict[str, int]  # This gives each line of a sum its multiple.
_SIGNS = (("add", 1), ("subtract", -1))
MOST_TERMS_SHOWN = 30


def stated_lines(roster: Roster) -> dict[str, Derived]:
    """The config's totals, then its formulas, then its lines with `ratio_to`."""
    config, is_reconciled = roster.config, roster.config.reconcile == "mint"
    formulas = [section.name.strip() for section in config.formulas]
    counts, named = Counter(map(str.casefold, formulas)), {t.name for t in config.totals}
    charted = [
        name
        for name in roster.charted.derived
        if name not in named and name not in roster.histories
    ]
    for name in formulas:
        if counts[name.casefold()] > 1:
            raise ConfigError(f"`formulas`: '{name}' is defined twice. Keep one.")
    totals = total_members(config.totals, roster.histories, [*formulas, *charted])
    derived = {
        name: Derived(sum_of(members), sum_text(members), section.kind, None, is_reconciled)
        for name, (section, members) in totals.items()
    }
    replaced = {name.casefold() for name in (*totals, *formulas)}
    lines = [n for n in (*roster.choices, *roster.assumptions) if n.casefold() not in replaced]
    names = Names(dict.fromkeys([*lines, *totals, *formulas, *charted]))
    for name, section in zip(formulas, config.formulas, strict=True):
        with placed(f"`formulas`: '{name}'"):
            expression = _parsed(section.formula, names)
        derived[name] = Derived(expression, text_of(expression), section.kind, None, is_reconciled)
    derived |= _for_each_member({name: derived[name] for name in formulas}, roster)
    for name in lines:
        if (choice := roster.choices.get(name)) and (typed := choice.stated("ratio_to")):
            with placed(f"{choice.place}: `ratio_to`"):
                base = names.one(typed)
            if base != name or choice.states_by_name({"ratio_to"}):
                derived[name] = _share_of(name, base, choice, roster)
    for name, line in derived.items():
        roster.record(name, stated("definition", f"= {line.text}"))
    return derived


def _for_each_member(formulas: dict[str, Derived], roster: Roster) -> dict[str, Derived]:
    """A formula over the whole's lines holds for each member that has those lines too."""
    copies = {}
    for member, lines in roster.charted.copies:
        lines |= {name: f"{member}{JOIN}{name}" for name in formulas if name not in lines}
        lacking = roster.charted.lines.keys() - lines.keys()
        for _ in formulas:  # A formula that a member cannot have takes those that use it along.
            for name, line in formulas.items():
                used = {source for source, _ in references(line.expression)}
                if used & lacking or not used & lines.keys():
                    lacking.add(name)
                    lines.pop(name, None)
        for name in formulas.keys() - lacking:
            expression = renamed(formulas[name].expression, lines)
            copies[lines[name]] = replace(
                formulas[name], expression=expression, text=text_of(expression)
            )
    return dict(sorted(copies.items()))


def _parsed(text: str, names: Names) -> Expression:
    expression = parse(text, names.one)
    if not any(references(expression)):
        raise ConfigError("it uses no line. Name one in square brackets, as in 25% * [Profit].")
    return expression


def text_of(expression: Expression) -> str:
    members = multiples_of(expression)
    return formula_text(expression) if members is None else sum_text(members)


def _share_of(name: str, base: str, choice: Choice, roster: Roster) -> Derived:
    """A line as its share times the base. A floor or cap is the line's, and not the share's."""
    share = f"{name} as a share of {base}"
    if share in roster.choices:
        raise ConfigError(f"{choice.place}: `ratio_to` needs the name '{share}'. Rename that line.")
    expression: Expression = Product(((1, Reference(share)), (1, Reference(base))))
    floor, cap = choice.modelling.floor, choice.modelling.cap
    if isinstance(floor, float):
        expression = Call("max", (expression, Number(floor)))
    if cap is not None:
        expression = Call("min", (expression, Number(cap)))
    return Derived(expression, formula_text(expression), roster.kinds[name], share=share)


def base_of(derived: Derived) -> str:
    """The line that one with `ratio_to` is a share of."""
    return next(name for name, _ in references(derived.expression) if name != derived.share)


def shares_of(name: str, series: Series, base: Series) -> Series:
    """The history of a line's share of its base."""
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = series.values / base.at(series.periods)
    shares[~np.isfinite(shares)] = np.nan
    known = shares[~np.isnan(shares)]
    notes = series.notes if status_of(series.notes) == "failed" else ()
    is_percentage = bool(len(known) and np.abs(known).mean() < LARGEST_PERCENTAGE)
    share = Series(name, series.start, shares, notes, is_percentage=is_percentage).between()
    ends = [end for end in (series.closed_after, base.closed_after) if end is not None]
    if ends and len(known):  # With no base there is no share, and nothing to forecast.
        closed = min(ends)
        after = np.zeros(max(series.last - share.last, 0) * (share.last >= closed))
        share = replace(share, values=np.append(share.values, after), closed_after=closed)
    return share


def with_parts(derived: Mapping[str, Derived], apart: Collection[str] = ()) -> dict[str, Derived]:
    """The lines, of which those that only add and subtract become totals, unless kept `apart`."""
    members = {n: multiples_of(line.expression) for n, line in derived.items() if n not in apart}
    parts = flattened({name: terms for name, terms in members.items() if terms is not None})
    return {name: replace(line, parts=parts.get(name)) for name, line in derived.items()}


def require_one_kind(roster: Roster, derived: Mapping[str, Derived]) -> None:
    """A total under `totals` whose parts the config gives different kinds must say its own."""
    formulas = {section.name.strip() for section in roster.config.formulas}
    for name, total in derived.items():
        if total.parts and not (total.stated_kind or total.is_found or name in formulas):
            choices = (
                roster.choices[part]
                for part in total.parts
                if part in roster.choices and part not in derived
            )
            if len(kinds := sorted({choice.modelling.kind for choice in choices})) > 1:
                raise ConfigError(
                    f"`totals`: '{name}' mixes the kinds {listing(kinds)}. Give it a `kind`."
                )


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
