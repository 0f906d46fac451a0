"""Whether each total and formula is a flow, a balance or a rate, and how its years are made."""

from dataclasses import replace

from autofc.books.definitions import base_of
from autofc.books.discovery.clues import FORMULA, PLACE, Clue
from autofc.books.discovery.kinds import FoundKind, weighed
from autofc.books.discovery.vocabulary import COUNT
from autofc.books.graph import Derived, Graph
from autofc.books.lines import KIND_OF_TYPE, stated
from autofc.books.roster import Roster
from autofc.config.series_list import Names
from autofc.formulas.expression import (
    Expression,
    Number,
    Previous,
    Product,
    Reference,
    divisors,
    has_window,
    operands,
    references,
    rewritten,
    window_of,
)
from autofc.formulas.kinds import Measure, implied_kind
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
            found = _evident(derived[name], kinds, roster, rows.find(name))
            kinds[name] = given or found.kind
            if not derived[name].share:  # Such a line's kind was settled when it was read.
                roster.record(name, stated("kind", f"A {given}") if given else found.evidence)
            if name in graph.looped and kinds[name] == "balance":
                derived[name] = replace(derived[name], rolls_forward=True)
    graph = replace(graph, derived=derived, kinds=kinds)
    return replace(graph, year_formulas=_year_formulas(graph, roster.dataset.calendar.season, rows))


def _rolled_forward(block: tuple[str, ...], graph: Graph) -> set[str]:
    """The lines of a loop whose last value is carried on, with other lines added to it."""
    formulas = (graph.derived[name].expression for name in block if name in graph.looped)
    used = [pair for formula in formulas for pair in references(formula)]
    has_flows = any(name not in block for name, _ in used)
    return {name for name, lag in used if lag == 1 and name in block and has_flows}


def _stated(name: str, derived: Derived, roster: Roster, chosen: Names) -> Kind | None:
    choice = roster.choices.get(chosen.find(name) or "")
    listed = choice.stated("kind") if choice and choice.states_by_name({"kind"}) else None
    return derived.stated_kind or listed or KIND_OF_TYPE.get(roster.stated_type(name) or "")


def _evident(
    derived: Derived, kinds: dict[str, Kind], roster: Roster, row: str | None
) -> FoundKind:
    """What the formula implies, weighed with the clues of the line's row in the file."""

    def measure(name: str) -> Measure:
        is_count = roster.is_memo(name) and COUNT(roster.label(name))
        return "count" if is_count and kinds.get(name) == "balance" else kinds.get(name, "flow")

    implied = implied_kind(derived.expression, measure) or "flow"
    kind = "balance" if implied == "count" else implied
    # A line that only rescales another may be its share, or an index of it.
    is_rescaled = (
        isinstance(derived.expression, Product) and len([*references(derived.expression)]) == 1
    )
    clues = [Clue((kind,), PLACE if is_rescaled else FORMULA, "its formula implies it")]
    if row and not roster.choice(row).modelling.cumulative:
        clues += roster.clues.get(row, ())
    found = weighed(clues)
    # A year of a ratio may well equal its last period, and still be the ratio of the years.
    is_ratio = kind == "rate" and found and found.kind == "balance"
    return FoundKind(kind, clues[0].reason) if is_ratio or not found else found


def _year_formulas(graph: Graph, season: int, rows: Names) -> dict[str, Expression]:
    """A ratio's year is the ratio of the years, and a year opens as the one before it closed."""
    formulas: dict[str, Expression] = {}
    for name in graph.order:
        if (derived := graph.derived.get(name)) is None:
            continue
        if derived.share:
            formulas[derived.share] = Product(
                ((1, Reference(name)), (-1, Reference(base_of(derived))))
            )
        elif _opens(name, derived, graph):
            formulas[name] = derived.expression
        elif graph.kinds[name] == "rate" and name not in graph.looped:
            is_ratio = any(divisors(derived.expression)) or formulas.keys() & {*graph.inputs[name]}
            yearly = _for_years(derived.expression, graph, season, bool(rows.find(name)))
            formulas |= {name: yearly} if is_ratio and yearly else {}
    return formulas


def _for_years(ratio: Expression, graph: Graph, season: int, is_in_file: bool) -> Expression | None:
    """A ratio in terms of its lines' years; None if its year is the average of its periods.

    Days, and any row of the file, keep the scale of their periods: a balance is set against the
    flow of an average period.
    """
    if not has_window(ratio):
        kinds = {graph.kinds[name] for name, _ in references(ratio)}
        if is_in_file and any(lag % season for _, lag in references(ratio)):
            return None
        if not ({"flow", "balance"} <= kinds and (is_in_file or _has_days(ratio))):
            return ratio

    def yearly(part: Expression) -> Expression | None:
        if (window := window_of(part)) and isinstance(line := window[0], Reference):
            return line if (window[1], graph.kinds[line.name]) == (season, "flow") else None
        if isinstance(part, Reference) and graph.kinds[part.name] == "flow":
            return Product(((1, part), (-1, Number(season))))
        return None

    made = rewritten(ratio, yearly)
    return None if has_window(made) else made


def _has_days(ratio: Expression) -> bool:
    """Whether a ratio is multiplied by the days of a month or a quarter."""
    is_days = isinstance(ratio, Number) and (28 <= ratio.value <= 31 or 90 <= ratio.value <= 92)
    return is_days or any(map(_has_days, operands(ratio)))


def _opens(name: str, derived: Derived, graph: Graph) -> bool:
    """Whether the line is an opening balance: what a closing one was a period before."""
    closing = graph.derived.get(source := graph.inputs[name][0])
    is_copy = graph.kinds[name] == "balance" and derived.expression == Previous(Reference(source))
    return is_copy and not (closing and isinstance(closing.expression, Previous))
