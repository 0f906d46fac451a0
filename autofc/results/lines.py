"""The table of what was understood of each line."""

from autofc.books.graph import Derived
from autofc.books.lines import Assumed, Books, Line
from autofc.tabular import Row, Table

COLUMNS = ("series", "type", "kind", "definition", "evidence", "sure", "sheet", "row")


def lines_table(books: Books) -> Table:
    """The lines in the order of the reports, and then the assumptions."""
    names = (*books.order, *books.graph.assumptions)
    return Table(COLUMNS, (_row(books.lines[name]) for name in names))


def _row(line: Line) -> Row:
    how = "assumed" if isinstance(line.definition, Assumed) else "modelled"
    if isinstance(line.definition, Derived):
        how = "roll-forward" if line.definition.rolls_forward else "formula"
    evidence = " ".join(f"{piece.claim}: {piece.reason}." for piece in line.evidence)
    if evidence.startswith("="):  # A CSV file would guard a leading sign with an apostrophe.
        evidence = f"It equals{evidence[1:]}"
    place = (line.source.sheet, line.source.row) if line.source else (None, None)
    return line.id.label, line.account.type, line.account.kind, how, evidence, line.sure, *place
