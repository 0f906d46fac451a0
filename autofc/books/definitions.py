"""The lines that the config defines by others: `totals`, `formulas` and `ratio_to`."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from autofc.books.graph import Derived
from autofc.books.lines import stated
from autofc.books.roster import Choice, Roster, placed
from autofc.books.totals import flattened, sum_text, total_members
from autofc.config.series_list import Names
from autofc.errors import ConfigError, listing
from autofc.formulas.expression import (
    Call,
    Expression,
    Number,
    Product,
    Reference,
    multiples_of,
    references,
    sum_of,
)
from autofc.formulas.parser import formula_text, parse
from autofc.notes import status_of
from autofc.series import Series

LARGEST_PERCENTAGE = 5.0  # A share that is usually larger is shown as a multiple.


def stated_lines(roster: Roster) -> dict[str, Derived]:
    """The config's totals, then its formulas, then its lines with `ratio_to`."""
    config, is_reconciled = roster.config, roster.config.reconcile == "mint"
    formulas = [section.name.strip() for section in config.formulas]
    counts = Counter(map(str.casefold, formulas))
    for name in formulas:
        if counts[name.casefold()] > 1:
            raise ConfigError(f"`formulas`: '{name}' is defined twice. Keep one.")
    totals = total_members(config.totals, roster.histories, formulas)
    derived = {
        name: Derived(sum_of(members), sum_text(members), section.kind, None, is_reconciled)
        for name, (section, members) in totals.items()
    }
    replaced = {name.casefold() for name in (*totals, *formulas)}
    lines = [n for n in (*roster.choices, *roster.assumptions) if n.casefold() not in replaced]
    names = Names([*lines, *totals, *formulas])
    for name, section in zip(formulas, config.formulas, strict=True):
        with placed(f"`formulas`: '{name}'"):
            expression = _parsed(section.formula, names)
        derived[name] = Derived(expression, text_of(expression), section.kind, None, is_reconciled)
    for name in lines:
        if (choice := roster.choices.get(name)) and (typed := choice.stated("ratio_to")):
            with placed(f"{choice.place}: `ratio_to`"):
                base = names.one(typed)
            if base != name or choice.states_by_name({"ratio_to"}):
                derived[name] = _share_of(name, base, choice, roster)
    for name, line in derived.items():
        roster.record(name, stated("definition", f"= {line.text}"))
    return derived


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
