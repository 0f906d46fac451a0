"""The rows of a ledger's statements, with the config's own lines among them."""

from autofc.books.layout import UNSHOWN, LayoutRow, Statement, is_derived_cash_flow
from autofc.books.ledger.charted import Charted
from autofc.books.lines import Books


def ledger_layout(charted: Charted, books: Books) -> tuple[LayoutRow, ...]:
    """A formula follows the last line that it uses. A cell shows only in its members' sums."""
    rows, places = dict[str, LayoutRow](), dict[str, tuple[int, int]]()
    is_one_line = len({row.label for row in charted.rows}) == 1
    for at, (name, label, kind, dimension, member, within) in enumerate(charted.rows):
        statement = Statement(kind, f"{member}: {kind}" if member else kind, "", dimension, member)
        row = LayoutRow(name, "", "", True, statement, label, within)
        # Members with one line each are the rows of one statement.
        rows.setdefault(name, LayoutRow(name, dimension, "", True) if is_one_line else row)
        places.setdefault(name, (at, 0))
    graph, last = books.graph, len(charted.rows)
    order = {name: at for at, name in enumerate(books.order, start=1)}
    hidden = {series.name for series in charted.remainders.values()}
    for at, name in enumerate(n for n in (*graph.order, *books.order) if n not in charted.lines):
        used = [line for line in graph.inputs.get(name, ()) if line in rows]
        if name in rows or name in hidden or name not in order:
            continue
        if is_derived_cash_flow(books, name):
            statement, place = (
                Statement("Cash flow", "Cash flow, derived from the balance sheet"),
                last,
            )
        elif used:
            statement, place = (
                rows[above := max(used, key=places.__getitem__)].statement,
                places[above][0],
            )
        else:
            statement, place = Statement("Other lines", "Other lines"), last + 1
        label = name.removeprefix(f"{statement.member} / ")
        rows[name] = LayoutRow(name, statement=statement, label=label)
        places[name] = place, order[name] if place == last else at + 1
    unshown = (LayoutRow(name, statement=UNSHOWN) for name in order if name not in rows)
    return (*(rows[name] for name in sorted(rows, key=places.__getitem__)), *unshown)
