"""Find which lines follow from others: by the sheet's formulas first, and then by arithmetic."""

from collections.abc import Collection, Mapping, Sequence

from autofc.books.discovery.figures import LineMatrix
from autofc.books.discovery.ratios import find_ratios, find_ratios_of_sums
from autofc.books.discovery.relations import Relation, Relations, Stated
from autofc.books.discovery.shares import find_shares
from autofc.books.discovery.sums import find_sums
from autofc.formulas.expression import Expression, Reference, Sum, references
from autofc.periods import Calendar
from autofc.reading.contents import SheetFormula
from autofc.series import Series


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
            relations.add(figures.rows[name], formula, f"the formula in {address}")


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
