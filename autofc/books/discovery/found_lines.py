"""Find which lines are calculated from other lines, and propose their formulas.

The spreadsheet's own cell formulas are read first. The figures are then searched for sums and
ratios that hold. A formula found in either way is called a relation.
"""

from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery.any_order import define_repeats
from autofc.books.discovery.balancing import define_balancing_lines
from autofc.books.discovery.equations import (
    Identity,
    define_totals,
    reverse_differences,
    reverse_quotients,
)
from autofc.books.discovery.figures import NEAR_SHARE, LineMatrix, Relation, Relations, Stated
from autofc.books.discovery.kinds import POOLED, by_neighbours, pooled, with_clues
from autofc.books.discovery.links import Linker, as_remainder
from autofc.books.discovery.ratios import (
    find_ratios,
    find_ratios_of_sums,
    find_shares,
    find_trailing_sums,
)
from autofc.books.discovery.sheet_formulas import add_sheet_formula, drop_lapsed_subtotals
from autofc.books.discovery.sums import find_sums
from autofc.books.draft import Draft, cached_until_changed
from autofc.books.graph import Derived, Graph, text_of
from autofc.books.histories import span_used
from autofc.books.lines import Modelled
from autofc.formulas.expression import (
    Expression,
    Number,
    Product,
    Reference,
    evaluate,
    is_additive,
    multiples_of,
    references,
    rewritten,
)
from autofc.notes import status_of
from autofc.periods import Calendar
from autofc.proposals import BOOKS, Proposal
from autofc.series import Series

# Where known flows explain only part of a balance's movement, the remainder is forecast from this
# many recent years. Older remainders reflect how the books used to be kept.
REMAINDER_YEARS = 3


@cached_until_changed()
def _figures(draft: Draft) -> LineMatrix | None:
    """The lines' figures, as a matrix to search for formulas; None if no search is to be made."""
    dataset = draft.dataset
    if (
        draft.config.structure == "none"
        or draft.ledger.rows
        or len(names := _usable_lines(draft)) < 2
    ):
        return None
    calendar = dataset.series[names[0]].calendar
    closing = calendar.period_of(dataset.calendar.last_month(draft.origin))
    read = (_as_read(name, draft) for name in names)
    lines = [line for line in read if len(line.values) and line.start <= closing]
    labels = [draft.label(line.name) for line in lines]
    return LineMatrix(lines, labels, closing, calendar.season) if len(lines) > 1 else None


def _usable_lines(draft: Draft) -> list[str]:
    """The names of the lines with no failure note, keeping only the most common frequency."""
    reads = draft.dataset.series
    sound = {n for n, series in draft.histories.items() if status_of(series.notes) != "failed"}
    usable = [name for name in reads if name in draft.assumptions or name in sound]
    calendars = Counter(reads[name].calendar for name in usable).most_common(1)
    return [name for name in usable if reads[name].calendar == calendars[0][0]]


@cached_until_changed()
def _stated(draft: Draft) -> Stated:
    graph, defined = draft.graph, {name.casefold() for name in draft.derived}
    kept = {name for name in draft.choices if name.casefold() in defined}
    # A found formula is refused if it makes a circular reference with these dependencies. The
    # config's formulas may be circular, so only its totals, `ratio_to` lines and drivers count.
    inputs = {
        name: used
        for name, used in graph.inputs.items()
        if name not in graph.derived or graph.derived[name].parts or graph.derived[name].share
    }
    written = {name: line.expression for name, line in graph.derived.items() if not line.share}
    return Stated(kept | draft.values("definition").keys(), inputs, written)


def _relations(draft: Draft) -> Relations | None:
    """A fresh copy of the formulas found so far, to which one stage of the search can add.

    Returns None if no search is to be made.
    """
    if not (figures := _figures(draft)):
        return None
    return Relations(
        figures, _stated(draft), _calendar(draft, figures).noun, draft.values("relation")
    )


def _calendar(draft: Draft, figures: LineMatrix) -> Calendar:
    return draft.dataset.series[figures.names[0]].calendar


def _new_proposals(relations: Relations, draft: Draft, rank: int = 0) -> Iterator[Proposal]:
    for name, relation in relations.found.items():
        if relation is not draft.value("relation", name):
            yield Proposal(name, "relation", relation, rank=rank)


def by_sheet_formulas(draft: Draft) -> Iterator[Proposal]:
    if relations := _relations(draft):
        empty = set(_usable_lines(draft)) - relations.figures.rows.keys()
        for name in relations.figures.names:
            if formulas := draft.dataset.series[name].formulas:
                add_sheet_formula(relations, name, formulas, empty)
        drop_lapsed_subtotals(relations)
        reverse_differences(relations)
        reverse_quotients(relations)
        yield from _new_proposals(relations, draft)


def by_arithmetic(draft: Draft) -> list[Proposal]:
    """Propose the sums and ratios that hold among the figures.

    The search is slow, and most revisions change none of its inputs, so its results are kept.
    """
    if not (relations := _relations(draft)):
        return []
    figures = relations.figures
    rates = {row for row, name in enumerate(figures.names) if draft.kind(name) == "rate"}
    lines = [(line.name, line.start, line.values.tobytes()) for line in figures.lines]
    inputs = lines, figures.labels, figures.periods, rates, _stated(draft), dict(relations.found)
    for earlier, proposals in draft.brief.searches:
        if earlier == inputs:
            return proposals
    equations, left = _find_arithmetic(relations, rates)
    drop_lapsed_subtotals(relations)
    proposals = [
        *_new_proposals(relations, draft, rank=1),
        Proposal(BOOKS, "equations", equations),
        Proposal(BOOKS, "open equations", left),
    ]
    draft.brief.searches.append((inputs, proposals))
    return proposals


def kinds_of_sums(draft: Draft) -> Iterator[Proposal]:
    """Propose each line's kind (flow, balance or rate) from the evidence about related lines.

    Lines that are summed together must be of one kind, so evidence about one counts for all. A line
    with no evidence is taken as a balance if it lies between two balances in the file.
    """
    if not (relations := _relations(draft)):
        return
    figures, reads = relations.figures, draft.dataset.series
    sums = [[total, *terms] for total, terms in relations.sums.items()]
    sums += [list(equation.signs) for equation in draft.value("equations", default=())]
    sums = _without_chance_terms(
        figures, [rows for rows in sums if not _is_roll_forward(figures, rows)]
    )
    groups = ([figures.names[row] for row in rows] for rows in sums)
    # Ignore a sum of several terms that spans worksheets. It may hold by coincidence, and would
    # then give its lines the wrong kind. Two lines that are simply equal may be on any sheets.
    alike = (g for g in groups if len(g) == 2 or len({reads[name].sheet for name in g}) == 1)
    shared = pooled(draft.values("clues"), alike)
    proposals = [p for name in shared for p in with_clues(draft, name, shared[name], POOLED)]
    yield from proposals
    if draft.are_accounts:
        then = draft.with_proposals(proposals)
        known = {name: then.kind(name) for name in figures.names if then.decision("clues", name)}
        for name, clue in by_neighbours(figures.names, known).items():
            yield from with_clues(draft, name, (clue,), POOLED)


def by_links(draft: Draft) -> Iterator[Proposal]:
    if relations := _with_stated_links(draft):
        figures = relations.figures
        kinds = {row: draft.kind(n) for row, n in enumerate(figures.names) if not draft.is_memo(n)}
        balances, flows = ([r for r in kinds if kinds[r] == kind] for kind in ("balance", "flow"))
        roles = list(map(draft.role, figures.names))
        Linker(relations, balances, flows, roles, _calendar(draft, figures)).link()
        yield from _new_proposals(relations, draft)


def by_balancing(draft: Draft) -> Iterator[Proposal]:
    """Propose formulas for balancing figures: lines that keep two totals equal.

    An example is the line that makes the balance sheet balance. These proposals have rank 1, so
    that they can overrule an earlier one that equity is its opening balance plus flows.
    """
    if (equations := draft.value("open equations")) and (relations := _with_stated_links(draft)):
        define_balancing_lines(relations, equations, list(map(draft.role, relations.figures.names)))
        yield from _new_proposals(relations, draft, rank=1)


def _with_stated_links(draft: Draft) -> Relations | None:
    """The formulas found so far, together with the formulas in the config.

    The config's formulas are included because they affect whether the balance sheet balances.
    """
    if not (
        (figures := _figures(draft)) and figures.is_thorough and (relations := _relations(draft))
    ):
        return None
    relations.definitions = {**_stated(draft).definitions, **relations.definitions}
    return relations


def found_definitions(draft: Draft) -> Iterator[Proposal]:
    """Propose each formula that was read from a cell or inferred as its line's definition."""
    if not (relations := draft.values("relation")) or not (figures := _figures(draft)):
        return
    replaced = {name.casefold(): name for name in draft.derived}
    months = _calendar(draft, figures).season // draft.dataset.calendar.season
    if is_aggregated := _calendar(draft, figures) != draft.dataset.calendar:
        relations = {
            name: _with_average_flows(draft, name, r, months) for name, r in relations.items()
        }
    found = {
        name: Derived(
            formula, text_of(formula), is_reconciled=draft.config.reconciles_found_totals,
            is_found=True, balances=balances, remainder=remainder,
        )
        for name, (formula, _, _, balances, remainder, _) in relations.items()
        if all(replaced.get(line.casefold(), line) == line for line, _ in references(formula))
        and (not is_aggregated or _survives_aggregation(name, formula, draft))
    }  # fmt: skip
    standing = {name: line for name, line in found.items() if name not in _stated(draft).kept}
    # Drop a found formula that would put a line in a loop with one of its regression drivers, so
    # that each depends on the other, even if only through earlier periods.
    looped = Graph(standing | draft.graph.derived, draft.graph.links).looped
    for name, line in found.items():
        if not (name in looped and looped & draft.graph.links.keys()):
            _, reason, sure, *_, origin = relations[name]
            yield Proposal(
                name, "definition", line, f"= {line.text}", reason, origin, -1, sure=sure
            )
            yield from (
                _remainder(draft, name, line) if line.remainder and name in standing else ()
            )


def _find_arithmetic(
    relations: Relations, rates: Collection[int]
) -> tuple[list[Identity], list[Identity]]:
    """Search the figures for ratios, sums and proportions, and record them in `relations`.

    Returns two lists of equations: all the sums found, and those of them that have not yet been
    used as the formula of a line.
    """
    repeats = define_repeats(relations)
    amounts = [row for row in range(len(relations.figures)) if not (row in rates or row in repeats)]
    rates = {row for row in rates if row not in repeats}
    find_ratios(relations, rates)
    ratios = relations.explained - relations.sums.keys()
    summed = [row for row in amounts if row not in ratios or _is_amount(relations, row)]
    equations = find_sums(relations, summed) + find_sums(relations, sorted(rates))
    find_trailing_sums(relations, amounts)
    left = define_totals(relations, equations)
    find_shares(relations, amounts)
    find_ratios_of_sums(relations, rates)
    return equations, left


def _without_chance_terms(figures: LineMatrix, sums: list[list[int]]) -> list[list[int]]:
    """Remove a tiny term from a sum if it also belongs to a sum whose rows are nearer to it.

    Each sum is a list of row numbers. A tiny term may fit a distant sum by chance. Keeping it could
    link P&L lines to balance sheet lines, so that all are taken as flows or all as balances.
    """
    nearest: dict[int, tuple[float, int]] = {}
    for at, rows in enumerate(sums):
        middle = float(np.median(rows))
        for row in rows:
            nearest[row] = min(nearest.get(row, (np.inf, at)), (abs(row - middle), at))
    slight = [NEAR_SHARE * figures.sizes[rows].max() for rows in sums]
    return [
        [row for row in rows if nearest[row][1] == at or figures.sizes[row] >= slight[at]]
        for at, rows in enumerate(sums)
    ]


def _is_roll_forward(figures: LineMatrix, rows: list[int]) -> bool:
    """Whether a sum has the form opening balance + flows = closing balance.

    The evidence is that one of its rows repeats another a period later. Such a sum mixes balances
    with flows, so it does not show that its lines are of one kind.
    """
    latest = figures.values[rows][:, -4:] if len(rows) < 100 else np.zeros((1, 2))
    moving = latest[np.ptp(latest, axis=1) > 0]
    return bool((moving[:, None, 1:] == moving[None, :, :-1]).all(axis=2).any())


def _remainder(draft: Draft, name: str, line: Derived) -> Iterator[Proposal]:
    """Propose the line that holds the movement in a balance that its flows do not explain."""
    balance, known = draft.histories[name], draft.assumptions | draft.histories

    def lookup(source: str, periods: range) -> Floats:
        return np.zeros(len(periods)) if source == line.remainder else known[source].at(periods)

    rest = balance.values - evaluate(line.expression, lookup, balance.periods)
    rest[np.abs(rest) < 1e-9 * np.abs(balance.values)] = 0.0
    first = balance.last + 1 - max(REMAINDER_YEARS * draft.dataset.calendar.season, 8)
    history = Series(line.remainder, balance.start, rest, keys=balance.keys).between(first)
    reason = f"it is what the flows of '{name}' leave unexplained"
    yield Proposal(line.remainder, "definition", Modelled(), "A remainder", reason)
    yield from as_remainder(history, name)


def _as_read(name: str, draft: Draft) -> Series:
    """A line at the frequency of its file, cut to the config's `start` and `end`."""
    read = draft.dataset.series[name]
    if name not in draft.choices:
        return read.series.between()
    modelling = draft.choices[name].modelling
    return read.series.between(*span_used(read.series, read.calendar, draft.dataset, modelling))


def _with_average_flows(draft: Draft, name: str, relation: Relation, months: int) -> Relation:
    """Adapt a monthly ratio of a balance to a flow, such as debtor days, to longer periods.

    Each flow in the formula is divided by `months`, the number of months in a period, so that the
    ratio still uses one month's flow. Any other formula is returned unchanged.
    """
    kinds = {draft.kind(line) for line, _ in references(relation.expression)}
    if draft.kind(name) != "rate" or not kinds >= {"flow", "balance"}:
        return relation

    def averaged(part: Expression) -> Expression | None:
        is_flow = isinstance(part, Reference) and draft.kind(part.name) == "flow"
        return Product(((1, part), (-1, Number(months)))) if is_flow else None

    return relation._replace(expression=rewritten(relation.expression, averaged))


def _survives_aggregation(name: str, expression: Expression, draft: Draft) -> bool:
    """Whether a monthly formula still holds once months are combined into quarters or years.

    For example, a formula that uses the previous month's flow does not.
    """
    kinds = {source: draft.kind(source) for source, _ in references(expression)}
    lagged = {(source, lag) for source, lag in references(expression) if lag and source != name}
    if any(lag > 1 or kinds[source] != "balance" for source, lag in lagged):
        return False
    is_sum = multiples_of(expression) is not None
    return (len({*kinds.values()}) == 1 or not is_sum) and (is_additive(expression) or not lagged)


def _is_amount(relations: Relations, row: int) -> bool:
    """Whether a row that equals a ratio or product is large enough to be a term in a sum.

    A row that is under a thousandth of the size of the row above it is taken to be a mere ratio.
    """
    sizes = abs(relations.figures.values[[row, max(row - 1, 0)]]).mean(axis=1)
    return bool(sizes[0] > 1e-3 * sizes[1])
