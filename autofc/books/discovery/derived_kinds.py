"""Whether each total and formula is a flow, a balance or a rate."""

from collections.abc import Iterator

from autofc.accounting import KIND_OF_TYPE, claim_of
from autofc.books.discovery.clues import FORMULA, PLACE, Clue
from autofc.books.discovery.kinds import by_clues
from autofc.books.discovery.vocabulary import COUNT
from autofc.books.draft import Draft
from autofc.books.graph import Derived, Graph
from autofc.books.stated import GENERAL_RANK, stated
from autofc.config.series_list import Names
from autofc.errors import ConfigError, listing
from autofc.formulas.expression import (
    Product,
    references,
)
from autofc.formulas.kinds import Measure, implied_kind
from autofc.proposals import STATED, Proposal
from autofc.series import Kind

# The priority of a kind (flow, balance or rate) that is inferred from a line's formula. It beats a
# default that the config sets for all lines, but not a kind that it sets for this line.
BY_FORMULA = GENERAL_RANK + 1


def of_formulas(draft: Draft) -> Iterator[Proposal]:
    """Propose whether each total or formula is a flow, a balance or a rate.

    The lines are taken in calculation order, because a line's kind depends on its inputs' kinds.
    """
    graph = draft.graph
    _require_one_kind(draft)
    shares = [line.share for line in graph.derived.values() if line.share]
    yield from (Proposal(share, "kind", "rate", rank=STATED + 1) for share in shares)
    kinds: dict[str, Kind] = {**graph.kinds, **dict.fromkeys(shares, "rate")}
    rows = Names(draft.dataset.series if graph.derived else ())
    for block in graph.blocks:
        for name in _rolled_forward(block, graph):
            kinds[name] = "balance" if kinds[name] == "flow" else kinds[name]
        for name in (n for n in block if n in graph.derived and not graph.derived[n].share):
            derived, row = graph.derived[name], rows.find(name)
            proposals = _inferred_kinds(name, derived, kinds, draft, row)
            implied = KIND_OF_TYPE.get(draft.stated("type", name))
            if given := derived.stated_kind or draft.stated("kind", row or name) or implied:
                is_users = given != derived.stated_kind or not derived.is_found
                claim = claim_of("kind", given) * is_users
                proposals.insert(0, stated(name, "kind", given, claim, STATED + 1))
            kinds[name] = max(proposals, key=lambda each: (each.rank, each.weight)).value
            yield from proposals


def _require_one_kind(draft: Draft) -> None:
    """Raise ConfigError if a configured total mixes, say, flows and balances but has no `kind`."""
    derived = draft.graph.derived
    formulas = {section.name.strip() for section in draft.config.formulas}
    for name, total in derived.items():
        if total.parts and not (total.stated_kind or total.is_found or name in formulas):
            choices = (
                draft.choices[part]
                for part in total.parts
                if part in draft.choices and part not in derived
            )
            if len(kinds := sorted({choice.modelling.kind for choice in choices})) > 1:
                raise ConfigError(
                    f"`totals`: '{name}' mixes the kinds {listing(kinds)}. Give it a `kind`."
                )


def _rolled_forward(block: tuple[str, ...], graph: Graph) -> set[str]:
    """The lines in `block` that roll forward like a balance: last period's value plus movements."""
    formulas = (graph.derived[name].expression for name in block if name in graph.looped)
    used = [pair for formula in formulas for pair in references(formula)]
    has_flows = any(name not in block for name, _ in used)
    return {name for name, lag in used if lag == 1 and name in block and has_flows}


def _inferred_kinds(
    name: str, derived: Derived, kinds: dict[str, Kind], draft: Draft, row: str | None
) -> list[Proposal]:
    """Propose whether a calculated line is a flow, a balance or a rate.

    The evidence is its formula and, if the file has a `row` for it, the clues found in that row.
    """

    def measure(line: str) -> Measure:
        is_count = draft.is_memo(line) and COUNT(draft.label(line))
        return "count" if is_count and kinds.get(line) == "balance" else kinds.get(line, "flow")

    implied = implied_kind(derived.expression, measure) or "flow"
    kind = "balance" if implied == "count" else implied
    # A line times a constant may be a percentage or an index, and so need not have the same kind as
    # that line. Such a formula counts as weaker evidence.
    is_rescaled = (
        isinstance(derived.expression, Product) and len([*references(derived.expression)]) == 1
    )
    weight = PLACE if is_rescaled else FORMULA
    clues = [Clue((kind,), weight, "its formula implies it", origin="formula")]
    if row and not draft.choice(row).modelling.cumulative:
        clues += draft.value("clues", row, ())
    proposals = by_clues(name, clues, BY_FORMULA)
    # A ratio may look like a balance, if its yearly figure happens to equal its last period's. The
    # formula overrules that clue.
    is_ratio = kind == "rate" and max(proposals, key=lambda each: each.weight).value == "balance"
    return proposals + by_clues(name, clues[:1], BY_FORMULA + 1) * is_ratio
