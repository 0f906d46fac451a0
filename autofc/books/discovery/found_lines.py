"""Find which lines follow from others: by the sheet's formulas first, and then by arithmetic."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from autofc.books.definitions import text_of
from autofc.books.discovery.figures import LineMatrix, Relation, Relations, Stated
from autofc.books.discovery.ratios import find_ratios, find_ratios_of_sums, find_shares
from autofc.books.discovery.sums import find_sums
from autofc.books.graph import Derived, Graph
from autofc.books.histories import span_used
from autofc.books.lines import Evidence, Sureness
from autofc.books.roster import Roster
from autofc.config.series_list import Names
from autofc.formulas.expression import Expression, Reference, Sum, multiples_of, references
from autofc.notes import status_of
from autofc.periods import Calendar
from autofc.reading.contents import SheetFormula
from autofc.series import Series

# A line that is given any of these by name is meant to have models of its own.
_MODEL_KEYS = {
    "forecast", "criterion", "transform", "power", "models", "arima", "stepwise", "significance",
    "point", "floor", "cap", "drivers", "events", "outliers", "diagnostics", "closed",
}  # fmt: skip


def found_lines(roster: Roster, stated: Graph) -> dict[str, Derived]:
    """The lines that follow from others."""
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
    reads = {name: read for name in usable if (read := dataset.series[name]).calendar == calendar}
    relations = find_relations(
        [_as_read(name, roster) for name in reads],
        calendar,
        calendar.period_of(dataset.calendar.last_month(roster.origin)),
        {name: read.formula for name, read in reads.items() if read.formula},
        {name for name in reads if roster.kinds[name] == "rate"},
        Stated(_kept(roster, stated), stated.inputs),
    )
    replaced = {name.casefold(): name for name in stated.derived}
    is_reconciled = config.reconcile == "mint" or "reconcile" not in config.model_fields_set
    found = {
        name: Derived(formula, text_of(formula), is_reconciled=is_reconciled, is_found=True)
        for name, (formula, _, _) in relations.items()
        if all(replaced.get(line.casefold(), line) == line for line, _ in references(formula))
        and (calendar == dataset.calendar or _survives_aggregation(name, formula, roster))
    }
    # A found line is dropped if, through its past, a line would come to drive itself.
    looped = replace(stated, derived=found | stated.derived).looped
    if looped & stated.links.keys():
        found = {name: line for name, line in found.items() if name not in looped}
    for name, line in found.items():
        _, reason, sure = relations[name]
        roster.record(name, Evidence("definition", f"= {line.text}", reason, sure))
    return found


def _as_read(name: str, roster: Roster) -> Series:
    """A line in its file's own periods, from `start` to `end`."""
    read = roster.dataset.series[name]
    if name not in roster.choices:
        return read.series.between()
    modelling = roster.choices[name].modelling
    return read.series.between(*span_used(read.series, read.calendar, roster.dataset, modelling))


def _survives_aggregation(name: str, expression: Expression, roster: Roster) -> bool:
    """What holds month by month holds by quarter too, unless it reads other lines' last month."""
    looks_back = any(lag and source != name for source, lag in references(expression))
    kinds = {roster.kinds[source] for source, _ in references(expression)}
    is_sum = multiples_of(expression) is not None
    return not looks_back and (len(kinds) == 1 or not is_sum)


def _kept(roster: Roster, stated: Graph) -> set[str]:
    """The lines whose nature the config has settled."""
    names, defined = Names(roster.choices), {name.casefold() for name in stated.derived}
    kept = {name for name in roster.choices if name.casefold() in defined}
    kept |= {name for name, choice in roster.choices.items() if choice.states_by_name(_MODEL_KEYS)}
    for group in roster.config.groups:
        kept.update(name for typed in group.series for name in names.named_or_matching(typed))
    return kept | roster.assumptions.keys()


def find_relations(
    lines: Sequence[Series],
    calendar: Calendar,
    closing: int,
    formulas: Mapping[str, SheetFormula],
    rates: Collection[str],
    stated: Stated,
) -> dict[str, Relation]:
    """The relations among lines that stand in their file's order, up to the `closing` period."""
    empty = {line.name for line in lines if not len(line.values) or line.start > closing}
    if len(lines := [line for line in lines if line.name not in empty]) < 2:
        return {}
    figures = LineMatrix(lines, closing, calendar.season)
    relations = Relations(figures, stated, calendar.noun)
    for name, formula in formulas.items():
        _add_sheet_formula(relations, name, _without(formula.expression, empty), formula.address)
    rate_rows = {figures.rows[name] for name in rates if name in figures.rows}
    find_ratios(relations, rate_rows)
    ratios = relations.explained - relations.sums.keys()
    amounts = [row for row in range(len(figures)) if row not in rate_rows]
    find_sums(
        relations, [row for row in amounts if row not in ratios or _is_amount(relations, row)]
    )
    find_sums(relations, sorted(rate_rows))
    find_shares(relations, amounts)
    find_ratios_of_sums(relations, rate_rows)
    return relations.found


def _add_sheet_formula(relations: Relations, name: str, formula: Expression, address: str) -> None:
    """A formula counts if it gives most of the line's figures. The tie-out reports the rest."""
    figures = relations.figures
    if name in figures.rows and all(source in figures.rows for source, _ in references(formula)):
        tie = figures.tie(figures.rows[name], formula)
        if tie.periods > tie.breaks:
            sure: Sureness = "likely" if tie.breaks else "certain"
            relations.add(figures.rows[name], formula, f"the formula in {address}", sure)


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
