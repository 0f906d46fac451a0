"""Whether each total and formula is a flow, a balance or a rate, and how its years are made."""

from dataclasses import replace

from autofc.books.definitions import base_of
from autofc.books.discovery.kinds import FoundKind, found_kind
from autofc.books.graph import Derived, Graph
from autofc.books.lines import Evidence, stated
from autofc.books.roster import Roster
from autofc.config.series_list import Names
from autofc.formulas.expression import (
    Expression,
    Previous,
    Product,
    Reference,
    operands,
    references,
)
from autofc.formulas.kinds import implied_kind
from autofc.series import Kind


def with_kinds(graph: Graph, roster: Roster) -> Graph:
    """The graph with every line's kind, and a formula for each year that is not a plain sum."""
    kinds, derived = dict(roster.kinds), dict(graph.derived)
    kinds |= {line.share: "rate" for line in derived.values() if line.share}
    rows, chosen = Names(roster.dataset.series), Names(roster.choices)
    for block in graph.blocks:
        for name in _rolled_forward(block, graph):
            kinds[name] = "balance" if kinds.get(name, "flow") == "flow" else kinds[name]
        for name in (name for name in block if name in derived):
            given = _stated(name, derived[name], roster, chosen)
            kind, evidence = _evident(derived[name], kinds, roster, rows.find(name))
            kinds[name] = given or kind
            if not derived[name].share:  # Such a line's kind was settled when it was read.
                roster.record(name, stated("kind", f"A {given}") if given else evidence)
            if name in graph.looped and kinds[name] == "balance":
                derived[name] = replace(derived[name], rolls_forward=True)
    graph = replace(graph, derived=derived, kinds=kinds)
    return replace(graph, year_formulas=_year_formulas(graph))


def _rolled_forward(block: tuple[str, ...], graph: Graph) -> set[str]:
    """The lines of a loop whose last value is carried on, with other lines added to it."""
    formulas = (graph.derived[name].expression for name in block if name in graph.looped)
    used = [pair for formula in formulas for pair in references(formula)]
    has_flows = any(name not in block for name, _ in used)
    return {name for name, lag in used if lag == 1 and name in block and has_flows}


def _stated(name: str, derived: Derived, roster: Roster, chosen: Names) -> Kind | None:
    choice = roster.choices.get(chosen.find(name) or "")
    listed = choice.stated("kind") if choice and choice.states_by_name({"kind"}) else None
    return derived.stated_kind or listed


def _evident(
    derived: Derived, kinds: dict[str, Kind], roster: Roster, row: str | None
) -> tuple[Kind, Evidence]:
    """What the formula implies, unless the file shows that its row is of another kind."""
    implied = implied_kind(derived.expression, lambda name: kinds.get(name, "flow")) or "flow"
    found = FoundKind(implied, "its formula implies it")
    if row and implied != "rate" and roster.config.structure == "auto":
        is_cumulative = roster.choice(row).modelling.cumulative
        found = (not is_cumulative and found_kind(roster.dataset.series[row])) or found
    return found.kind, Evidence("kind", f"A {found.kind}", found.reason, found.sure)


def _year_formulas(graph: Graph) -> dict[str, Expression]:
    """A ratio's year is the ratio of the years, and a year opens as the one before it closed."""
    formulas: dict[str, Expression] = {}
    for name in graph.order:
        if (derived := graph.derived.get(name)) is None:
            continue
        if derived.share:
            formulas[derived.share] = Product(
                ((1, Reference(name)), (-1, Reference(base_of(derived))))
            )
        elif _opens(name, derived, graph) or (
            graph.kinds[name] == "rate"
            and name not in graph.looped
            and (_divides(derived.expression) or formulas.keys() & set(graph.inputs[name]))
        ):
            formulas[name] = derived.expression
    return formulas


def _divides(expression: Expression) -> bool:
    """Whether the expression divides by a line."""
    factors = expression.factors if isinstance(expression, Product) else ()
    here = any(power < 0 and any(references(factor)) for power, factor in factors)
    return here or any(map(_divides, operands(expression)))


def _opens(name: str, derived: Derived, graph: Graph) -> bool:
    """Whether the line is an opening balance: what a closing one was a period before."""
    closing = graph.derived.get(source := graph.inputs[name][0])
    is_copy = graph.kinds[name] == "balance" and derived.expression == Previous(Reference(source))
    return is_copy and not (closing and isinstance(closing.expression, Previous))
