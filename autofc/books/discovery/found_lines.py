"""Find which lines follow from others: by the sheet's formulas first, and then by arithmetic."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.books.definitions import text_of
from autofc.books.discovery.any_order import define_repeats
from autofc.books.discovery.equations import Equation, define_balancing_lines, define_totals
from autofc.books.discovery.figures import RECENT, LineMatrix, Relation, Relations, Stated
from autofc.books.discovery.kinds import by_neighbours, pooled
from autofc.books.discovery.links import Linker
from autofc.books.discovery.ratios import (
    find_ratios,
    find_ratios_of_sums,
    find_shares,
    find_trailing_sums,
)
from autofc.books.discovery.sums import find_sums
from autofc.books.graph import Derived, Graph
from autofc.books.histories import span_used
from autofc.books.lines import Evidence, Sureness
from autofc.books.roster import Roster
from autofc.config.series_list import Names
from autofc.formulas.expression import (
    Expression,
    Reference,
    Sum,
    evaluate,
    is_additive,
    multiples_of,
    references,
)
from autofc.notes import status_of
from autofc.periods import Calendar
from autofc.reading.contents import SheetFormula
from autofc.series import Series

REMAINDER_YEARS = 3  # Older remainders tell more of how the books were kept than of the business.


def found_lines(roster: Roster, stated: Graph) -> dict[str, Derived]:
    """The lines that follow from others. The roster learns the kinds that their sums show."""
    config, dataset = roster.config, roster.dataset
    usable = [
        name
        for name in dataset.series
        if name in roster.assumptions
        or (name in roster.choices and status_of(roster.histories[name].notes) != "failed")
    ]
    if config.structure == "none" or len(usable) < 2:
        return {}
    calendar = Counter(dataset.series[name].calendar for name in usable).most_common(1)[0][0]
    names = [name for name in usable if dataset.series[name].calendar == calendar]
    # A formula of the config may close a circle, and takes no other line's definition away.
    inputs = {
        n: used
        for n, used in stated.inputs.items()
        if n not in stated.derived or stated.derived[n].parts or stated.derived[n].share
    }
    written = {name: line.expression for name, line in stated.derived.items() if not line.share}
    relations = _relations(roster, names, calendar, Stated(_kept(roster, stated), inputs, written))
    replaced = {name.casefold(): name for name in stated.derived}
    is_reconciled = config.reconciles_found_totals
    found = {
        name: Derived(
            formula, text_of(formula), is_reconciled=is_reconciled, is_found=True,
            balances=balances, remainder=remainder,
        )
        for name, (formula, _, _, balances, remainder) in relations.items()
        if all(replaced.get(line.casefold(), line) == line for line, _ in references(formula))
        and (calendar == dataset.calendar or _survives_aggregation(name, formula, roster))
    }  # fmt: skip
    # A found line is dropped if, through its past, a line would come to drive itself.
    looped = replace(stated, derived=found | stated.derived).looped
    if looped & stated.links.keys():
        found = {name: line for name, line in found.items() if name not in looped}
    for name, line in found.items():
        roster.record(name, Evidence("definition", f"= {line.text}", *relations[name][1:3]))
        if line.remainder:
            _add_remainder(roster, name, line)
    return found


def _relations(
    roster: Roster, names: list[str], calendar: Calendar, stated: Stated
) -> dict[str, Relation]:
    """Sums come first, since they show the lines' kinds, which the links need."""
    closing = calendar.period_of(roster.dataset.calendar.last_month(roster.origin))
    lines = [_as_read(name, roster) for name in names]
    empty = {line.name for line in lines if not len(line.values) or line.start > closing}
    if len(lines := [line for line in lines if line.name not in empty]) < 2:
        return {}
    figures = LineMatrix(
        lines, [roster.label(line.name) for line in lines], closing, calendar.season
    )
    relations = Relations(figures, stated, calendar.noun)
    for name in names:
        _add_sheet_formula(relations, name, roster.dataset.series[name].formulas, empty)
    rates = {row for row, name in enumerate(figures.names) if roster.kinds[name] == "rate"}
    equations, left = _find_arithmetic(relations, rates)
    _pool_kinds(roster, relations, equations)
    kinds = {row: roster.kinds[n] for row, n in enumerate(figures.names) if not roster.is_memo(n)}
    balances, flows = ([r for r in kinds if kinds[r] == kind] for kind in ("balance", "flow"))
    # The links that the config states count towards balancing the sheet, as found ones do.
    relations.definitions = {**stated.definitions, **relations.definitions}
    Linker(relations, balances, flows, calendar).link()
    define_balancing_lines(relations, left)
    return relations.found


def _find_arithmetic(
    relations: Relations, rates: Collection[int]
) -> tuple[list[Equation], list[Equation]]:
    """Add the ratios, sums and shares. Returns all the sums, and those that define no line yet."""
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


def _pool_kinds(roster: Roster, relations: Relations, equations: Sequence[Equation]) -> None:
    figures = relations.figures
    sums = [[total, *terms] for total, terms in relations.sums.items()]
    sums += [list(equation.signs) for equation in equations]
    alike = ([figures.names[r] for r in rows] for rows in sums if not _rolls_on(figures, rows))
    # A sum across sheets may be a coincidence, which must not spread a wrong kind.
    reads = roster.dataset.series
    alike = (
        names for names in alike if len(names) == 2 or len({reads[n].sheet for n in names}) == 1
    )
    roster.weigh_again(pooled(roster.clues, alike))
    if roster.are_accounts:
        known = {name: roster.kinds[name] for name in figures.names if name in roster.clues}
        roster.weigh_again({n: (c,) for n, c in by_neighbours(figures.names, known).items()})


def _rolls_on(figures: LineMatrix, rows: list[int]) -> bool:
    """Whether a sum takes an opening balance to a closing one, and so mixes kinds."""
    latest = figures.values[rows][:, -4:] if len(rows) < 100 else np.zeros((1, 2))
    moving = latest[np.ptp(latest, axis=1) > 0]
    return bool((moving[:, None, 1:] == moving[None, :, :-1]).all(axis=2).any())


def _add_remainder(roster: Roster, name: str, line: Derived) -> None:
    """Give the books the line that holds what a balance's link leaves unexplained."""
    balance, known = roster.histories[name], roster.assumptions | roster.histories

    def lookup(source: str, periods: range) -> Floats:
        return np.zeros(len(periods)) if source == line.remainder else known[source].at(periods)

    rest = balance.values - evaluate(line.expression, lookup, balance.periods)
    rest[np.abs(rest) < 1e-9 * np.abs(balance.values)] = 0.0
    first = balance.last + 1 - max(REMAINDER_YEARS * roster.dataset.calendar.season, 8)
    history = Series(line.remainder, balance.start, rest, keys=balance.keys).between(first)
    roster.add_line(history, name)
    reason = f"it is what the flows of '{name}' leave unexplained"
    roster.record(line.remainder, Evidence("definition", "A remainder", reason))


def _as_read(name: str, roster: Roster) -> Series:
    """A line in its file's own periods, from `start` to `end`."""
    read = roster.dataset.series[name]
    if name not in roster.choices:
        return read.series.between()
    modelling = roster.choices[name].modelling
    return read.series.between(*span_used(read.series, read.calendar, roster.dataset, modelling))


def _survives_aggregation(name: str, expression: Expression, roster: Roster) -> bool:
    """What holds month by month holds by quarter too, unless it reads a flow's earlier months."""
    kinds = {source: roster.kinds.get(source, "flow") for source, _ in references(expression)}
    lagged = {(source, lag) for source, lag in references(expression) if lag and source != name}
    if any(lag > 1 or kinds[source] != "balance" for source, lag in lagged):
        return False
    is_sum = multiples_of(expression) is not None
    return (len({*kinds.values()}) == 1 or not is_sum) and (is_additive(expression) or not lagged)


def _kept(roster: Roster, stated: Graph) -> set[str]:
    """The lines whose nature the config has settled."""
    names, defined = Names(roster.choices), {name.casefold() for name in stated.derived}
    kept = {name for name in roster.choices if name.casefold() in defined}
    kept |= {name for name, choice in roster.choices.items() if choice.has_model_settings}
    kept |= {name for name, each in roster.choices.items() if each.stated("structure") == "none"}
    for group in roster.config.groups:
        kept.update(name for typed in group.series for name in names.named_or_matching(typed))
    return kept | roster.assumptions.keys() | roster.given.keys()


def _add_sheet_formula(
    relations: Relations, name: str, formulas: Sequence[SheetFormula], empty: Collection[str]
) -> None:
    """A formula counts if it gives most of the line's figures, or its latest ones."""
    figures, fitting = relations.figures, []
    for written, address in formulas if name in figures.rows else ():
        expression = _without(written, empty)
        if all(line in figures.rows for line, _ in references(expression)):
            tie = figures.tie(figures.rows[name], expression)
            if tie.periods > tie.breaks or tie.unbroken > 1:
                sure: Sureness = "likely" if tie.breaks else "certain"
                claim = min(tie.unbroken, RECENT), bool(multiples_of(expression)), tie.periods
                fitting.append((claim, Relation(expression, f"the formula in {address}", sure)))
    for _, relation in sorted(fitting, key=lambda pair: pair[0], reverse=True):
        if relations.add(figures.rows[name], relation):
            return


def _without(expression: Expression, empty: Collection[str]) -> Expression:
    """A sum without the lines that have no figures at all."""
    if not isinstance(expression, Sum):
        return expression
    terms = [(sign, _without(term, empty)) for sign, term in expression.terms]
    kept = [
        pair for pair in terms if not (isinstance(pair[1], Reference) and pair[1].name in empty)
    ]
    return Sum(tuple(kept or terms))


def _is_amount(relations: Relations, row: int) -> bool:
    """Whether a line that is no sum is large enough to matter in one, unlike a bare ratio."""
    sizes = abs(relations.figures.values[[row, max(row - 1, 0)]]).mean(axis=1)
    return bool(sizes[0] > 1e-3 * sizes[1])
