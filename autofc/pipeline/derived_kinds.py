"""Whether each total and formula is a flow, a balance or a rate, and how its years are made."""

from dataclasses import replace

from autofc.config.series_list import Names
from autofc.formulas.expression import Expression, Line, Previous, Product, operands, references
from autofc.formulas.kinds import implied_kind
from autofc.pipeline.definitions import base_of
from autofc.pipeline.roster import Roster
from autofc.pipeline.system import Derived, System
from autofc.series import Kind
from autofc.structure.kinds import found_kind


def with_kinds(system: System, roster: Roster) -> System:
    """The system with every line's kind, and a formula for each year that is not a plain sum."""
    kinds, derived = dict(roster.kinds), dict(system.derived)
    kinds |= {own.share: "rate" for own in derived.values() if own.share}
    rows, chosen = Names(roster.dataset.series), Names(roster.choices)
    for block in system.blocks:
        for name in _rolled_forward(block, system):
            kinds[name] = "balance" if kinds.get(name, "flow") == "flow" else kinds[name]
        for name in (name for name in block if name in derived):
            kinds[name] = _stated(name, derived[name], roster, chosen) or _evident(
                derived[name], kinds, roster, rows.find(name)
            )
            derived[name] = replace(derived[name], kind=kinds[name])
    system = replace(system, derived=derived, kinds=kinds)
    return replace(system, year_formulas=_year_formulas(system))


def _rolled_forward(block: tuple[str, ...], system: System) -> set[str]:
    """The lines of a loop whose last value is carried on, with other lines added to it."""
    formulas = (system.derived[name].expression for name in block if name in system.looped)
    used = [pair for own in formulas for pair in references(own)]
    has_flows = any(name not in block for name, _ in used)
    return {name for name, lag in used if lag == 1 and name in block and has_flows}


def _stated(name: str, derived: Derived, roster: Roster, chosen: Names) -> Kind | None:
    entry = roster.choices[listed].own if (listed := chosen.find(name)) else None
    return derived.kind or (entry.kind if entry and "kind" in entry.model_fields_set else None)


def _evident(derived: Derived, kinds: dict[str, Kind], roster: Roster, row: str | None) -> Kind:
    """What the formula implies, unless the file shows that its row is of another kind."""
    implied = implied_kind(derived.expression, lambda name: kinds.get(name, "flow")) or "flow"
    if row is None or implied == "rate" or roster.config.structure == "none":
        return implied
    shown = found_kind(roster.dataset.series[row])
    is_cumulative = roster.choice(row).modelling.cumulative
    return shown.kind if shown and not is_cumulative else implied


def _year_formulas(system: System) -> dict[str, Expression]:
    """A ratio's year is the ratio of the years, and a year opens as the one before it closed."""
    formulas: dict[str, Expression] = {}
    for name in system.order:
        if (own := system.derived.get(name)) is None:
            continue
        if own.share:
            formulas[own.share] = Product(((1, Line(name)), (-1, Line(base_of(own)))))
        elif _opens(name, own, system) or (
            own.kind == "rate"
            and name not in system.looped
            and (_divides(own.expression) or formulas.keys() & set(system.inputs[name]))
        ):
            formulas[name] = own.expression
    return formulas


def _divides(expression: Expression) -> bool:
    """Whether the expression divides by a line."""
    factors = expression.factors if isinstance(expression, Product) else ()
    here = any(power < 0 and any(references(factor)) for power, factor in factors)
    return here or any(map(_divides, operands(expression)))


def _opens(name: str, derived: Derived, system: System) -> bool:
    """Whether the line is an opening balance: what a closing one was a period before."""
    closing = system.derived.get(source := system.inputs[name][0])
    is_copy = derived.kind == "balance" and derived.expression == Previous(Line(source))
    return is_copy and not (closing and isinstance(closing.expression, Previous))
