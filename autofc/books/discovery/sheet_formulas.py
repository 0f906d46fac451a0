"""Define lines by the workbook's own cell formulas, where these reproduce the lines' figures.

References to empty lines and to discontinued subtotals are dropped from the formulas' sums.
"""

from collections.abc import Collection, Sequence

from autofc.books.discovery.figures import RECENT, LineMatrix, Relation, Relations
from autofc.formulas.expression import Expression, Product, Reference, Sum, multiples_of, references
from autofc.proposals import Sureness
from autofc.reading.contents import SheetFormula


def add_sheet_formula(
    relations: Relations, name: str, formulas: Sequence[SheetFormula], idle: Collection[str]
) -> None:
    """Define a line by the sheet formula that best reproduces its figures, if any does."""
    figures, fitting = relations.figures, []
    for written, address in formulas:
        expression = _without(written, idle)
        is_known = all(line in figures.rows for line, _ in references(expression))
        if is_known and not _has_short_inputs(figures, name, expression):
            tie = figures.tie(figures.rows[name], expression)
            is_near = figures.is_near_lately(figures.rows[name], expression)
            if is_near and (tie.periods > tie.breaks or tie.unbroken > 1):
                sure: Sureness = "likely" if tie.breaks else "certain"
                preference = min(tie.unbroken, RECENT), bool(multiples_of(expression)), tie.periods
                fitting.append(
                    (
                        preference,
                        Relation(expression, f"the formula in {address}", sure, origin="formula"),
                    )
                )
    for _, relation in sorted(fitting, key=lambda pair: pair[0], reverse=True):
        if relations.add(figures.rows[name], relation):
            return


def _has_short_inputs(figures: LineMatrix, name: str, expression: Expression) -> bool:
    """Whether a line with years of figures is a product of lines that have only just begun.

    Such short inputs would be forecast flat, and the line's trend and seasonality would be lost.
    """
    rows = [figures.rows[line] for line in (name, *(line for line, _ in references(expression)))]
    count, *others = (~figures.blank[rows]).sum(axis=1).tolist()
    return isinstance(expression, Product) and max(others, default=0) <= RECENT <= count / 3


def drop_lapsed_subtotals(relations: Relations) -> None:
    """Remove a discontinued subtotal from any total that also adds its parts directly."""
    lines, sums = relations.figures.lines, relations.sums
    for total, terms in list(sums.items()):
        lapsed = {
            lines[row].name
            for row in terms
            if lines[row].last < lines[total].last and terms.keys() & sums.get(row, {}).keys()
        }
        if lapsed:
            written = relations.remove(total)
            relations.add(total, written._replace(expression=_without(written.expression, lapsed)))


def _without(expression: Expression, idle: Collection[str]) -> Expression:
    """The expression with the lines named in `idle` removed from its sums."""
    if not isinstance(expression, Sum):
        return expression
    terms = [(sign, _without(term, idle)) for sign, term in expression.terms]
    kept = [pair for pair in terms if not (isinstance(pair[1], Reference) and pair[1].name in idle)]
    return Sum(tuple(kept or terms))
