"""The lines that the config defines in terms of others: `totals`, `formulas` and `ratio_to`."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from autofc.books.choices import Choice
from autofc.books.draft import Draft
from autofc.books.graph import Derived, Members, sum_text, text_of
from autofc.books.lines import Modelled
from autofc.books.stated import stated
from autofc.config.schema import TotalSection
from autofc.config.series_list import Names
from autofc.errors import ConfigError, listing, placed, suggestion
from autofc.formulas.expression import (
    Call,
    Expression,
    Number,
    Product,
    Reference,
    references,
    renamed,
    sum_of,
)
from autofc.formulas.parser import formula_text, parse
from autofc.proposals import Proposal
from autofc.series import JOIN, Series

_SIGNS = (("add", 1), ("subtract", -1))


def stated_lines(draft: Draft) -> Iterator[Proposal]:
    """Propose the definitions that the config gives: its totals, formulas and `ratio_to` lines.

    Also propose that a line is forecast by a model, not calculated from other lines, if the config
    implies so, for example by giving it model settings.
    """
    derived = _config_definitions(draft)
    yield from (
        stated(name, "definition", line, f"= {line.text}") for name, line in derived.items()
    )
    names = Names(draft.choices if draft.config.groups else ())
    typed = (each for group in draft.config.groups for each in group.series)
    kept = {name for each in typed for name in names.named_or_matching(each)}
    kept |= draft.values("given").keys()
    for name, choice in draft.choices.items():
        is_kept = name in kept or choice.has_model_settings or choice.stated("structure") == "none"
        if is_kept and name not in derived and name not in draft.derived:
            yield stated(name, "definition", Modelled())


def _config_definitions(draft: Draft) -> dict[str, Derived]:
    """The definitions of the config's totals, formulas and `ratio_to` lines, in that order."""
    config, is_reconciled = draft.config, draft.config.reconcile == "mint"
    formulas = [section.name.strip() for section in config.formulas]
    counts, named = Counter(map(str.casefold, formulas)), {t.name for t in config.totals}
    histories = {name: each for name, each in draft.histories.items() if name not in draft.added}
    of_ledger = [name for name in draft.derived if name not in named and name not in histories]
    for name in formulas:
        if counts[name.casefold()] > 1:
            raise ConfigError(f"`formulas`: '{name}' is defined twice. Keep one.")
    totals = total_members(config.totals, histories, [*formulas, *of_ledger])
    derived = {
        name: Derived(sum_of(members), sum_text(members), section.kind, None, is_reconciled)
        for name, (section, members) in totals.items()
    }
    replaced = {name.casefold() for name in (*totals, *formulas)}
    lines = [n for n in (*histories, *draft.assumptions) if n.casefold() not in replaced]
    names = Names(dict.fromkeys([*lines, *totals, *formulas, *of_ledger]))
    for name, section in zip(formulas, config.formulas, strict=True):
        with placed(f"`formulas`: '{name}'"):
            expression = _parsed(section.formula, names)
        derived[name] = Derived(expression, text_of(expression), section.kind, None, is_reconciled)
    derived |= _for_each_member({name: derived[name] for name in formulas}, draft)
    for name in lines:
        if (choice := draft.choices.get(name)) and (typed := choice.stated("ratio_to")):
            with placed(f"{choice.place}: `ratio_to`"):
                base = names.one(typed)
            if base != name or choice.states_by_name({"ratio_to"}):
                derived[name] = _share_of(name, base, choice, draft)
    return derived


def _for_each_member(formulas: dict[str, Derived], draft: Draft) -> dict[str, Derived]:
    """Copy each formula over consolidated lines to the entities or departments that have them.

    Returns the copies by name. Each refers to the entity's or department's own lines.
    """
    copies = {}
    for member, lines in draft.ledger.copies.items():
        lines = lines | {name: f"{member}{JOIN}{name}" for name in formulas if name not in lines}
        lacking = set(draft.ledger.lines).union(*draft.ledger.copies.values()) - lines.keys()
        for _ in formulas:  # Repeat, since dropping a formula also drops those that use it.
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


def _share_of(name: str, base: str, choice: Choice, draft: Draft) -> Derived:
    """Define a `ratio_to` line as share × base. Any floor or cap applies to that product."""
    share = f"{name} as a share of {base}"
    if share in draft.choices:
        raise ConfigError(f"{choice.place}: `ratio_to` needs the name '{share}'. Rename that line.")
    expression: Expression = Product(((1, Reference(share)), (1, Reference(base))))
    floor, cap = choice.modelling.floor, choice.modelling.cap
    if isinstance(floor, float):
        expression = Call("max", (expression, Number(floor)))
    if cap is not None:
        expression = Call("min", (expression, Number(cap)))
    return Derived(expression, formula_text(expression), draft.kind(name), share=share)


def total_members(
    sections: tuple[TotalSection, ...], lines: Mapping[str, Series], formulas: Collection[str]
) -> dict[str, tuple[TotalSection, Members]]:
    """Each total's config section and members. A total replaces any series of the same name."""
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
    """The lines in a total, each with 1 if it is added or −1 if it is subtracted.

    A wildcard pattern matches only input series, never other totals or formulas.
    """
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
    """Split a total that has `by` columns into one total for each value in those columns.

    Returns each new total's name, with the series that it includes and their signs.
    """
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
