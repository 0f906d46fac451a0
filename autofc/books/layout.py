"""Lay out the report's lines with the order, sections and number formats of the user's file."""

import re
from collections.abc import Iterator
from itertools import groupby

from autofc.books.discovery.clues import names_a_statement
from autofc.books.lines import Books
from autofc.books.rows import GROUP, NO_STATEMENT, LayoutRow, Statement
from autofc.config.series_list import Names
from autofc.reading.dataset import Dataset
from autofc.reading.ledgers.columns import ENTITY_HEADING

FEWEST_LINES = 3  # This many consecutive balance sheet or cash flow lines make a statement.
_NAMES = dict.fromkeys(("asset", "liability", "equity"), "Balance sheet") | {
    "cash_flow": "Cash flow"
}
DERIVED_CASH_FLOW = Statement("Cash flow", "Cash flow, derived from the balance sheet")
_UNIT = re.compile(
    r"[$€£¥]|\b([A-Z]{3} ?(m|k|bn)|[kmT]?EUR|USD|GBP|CHF)\b|000|[Tt]housands|[Mm]illions"
)

PRICES_AND_DAYS = Statement("Prices and days", "Prices and days")


def layout_of(dataset: Dataset, books: Books) -> tuple[LayoutRow, ...]:
    """The report's rows in order.

    Ratios that autofc adds itself, such as unit prices and debtor days, come last.
    """
    rows = _ledger_layout(books) if books.ledger.rows else _statement_layout(dataset, books)
    rows = _with_the_group(rows, books) if books.ledger.copies and not books.ledger.rows else rows
    added = [name for name, line in books.graph.derived.items() if line.is_added]
    last = (LayoutRow(name, statement=PRICES_AND_DAYS) for name in added)
    return (*(row for row in rows if row.name not in added), *last)


def _with_the_group(rows: tuple[LayoutRow, ...], books: Books) -> tuple[LayoutRow, ...]:
    """Put the consolidated rows first, laid out like the entities' own statements.

    The entities' rows follow, with each statement labelled with the entity that it belongs to.
    """
    ledger, by_name = books.ledger, {row.name: row for row in rows}
    statements = {
        by_name[n].statement: m for m, lines in ledger.copies.items() for n in lines.values()
    }
    whole = dict[str, LayoutRow]()
    for member, lines in sorted(ledger.copies.items(), key=lambda pair: -len(pair[1])):
        for name, row in ((name, by_name[line]) for name, line in lines.items()):
            kind = row.statement.name.replace(member, "").strip(" -_")
            statement = Statement(
                f"{GROUP} {kind}".strip(), ": ".join(filter(None, (GROUP, kind))),
                books.currency or row.statement.unit,
            )  # fmt: skip
            section = row.section * (row.section != row.statement.name)
            made = row._replace(name=name, section=section, statement=statement)
            whole.setdefault(name, by_name[name] if books.lines[name].source else made)

    def placed(row: LayoutRow) -> LayoutRow:
        if row.name in ledger.translations:
            return row._replace(statement=NO_STATEMENT)
        used = books.graph.inputs.get(row.name, ())
        if not row.is_in_file and used and used[-1] in whole and row.statement in statements:
            return whole[used[-1]]._replace(
                name=row.name, label="", number_format="", is_in_file=False
            )
        if not (member := statements.get(row.statement)):
            return row
        name, title = row.statement[:2]
        owner = name if member in name else member
        title = title if member in title else ": ".join(filter(None, (owner, title)))
        statement = row.statement._replace(title=title, dimension=ENTITY_HEADING, member=member)
        return row._replace(statement=statement)

    return (*whole.values(), *(placed(row) for row in rows if row.name not in whole))


def _ledger_layout(books: Books) -> tuple[LayoutRow, ...]:
    """A ledger's rows, with each formula after the last line that it uses."""
    ledger, rows, places = books.ledger, dict[str, LayoutRow](), dict[str, tuple[int, int]]()
    is_one_line = len({row.label for row in ledger.rows}) == 1
    for at, row in enumerate(ledger.rows):
        # If all rows have the same label, as when each department has only a revenue line, show
        # them together in one statement.
        if is_one_line:
            row = LayoutRow(row.name, row.statement.dimension, "", True)
        rows.setdefault(row.name, row)
        places.setdefault(row.name, (at, 0))
    graph, last = books.graph, len(ledger.rows)
    order = {name: at for at, name in enumerate(books.order, start=1)}
    hidden = {line.remainder for line in graph.derived.values()}
    for at, name in enumerate(n for n in (*graph.order, *books.order) if n not in ledger.lines):
        if name in rows or name in hidden or name not in order:
            continue
        statement, place = Statement("Other lines", "Other lines"), last + 1
        if is_derived_cash_flow(books, name):
            title = f"{GROUP}: cash flow" if ledger.copies else DERIVED_CASH_FLOW.title
            statement = DERIVED_CASH_FLOW._replace(title=title, unit=ledger.rows[0].statement.unit)
            place = last
        elif used := [line for line in graph.inputs.get(name, ()) if line in rows]:
            # Put total cash at the end of its statement. Directly under the cash accounts, it would
            # look like one of the statement's subtotals.
            if name == books.headline.cash:
                used = [n for n, row in rows.items() if row.statement == rows[used[0]].statement]
            above = max(used, key=places.__getitem__)
            statement, place = rows[above].statement, places[above][0]
        label = name.removeprefix(f"{statement.member} / ")
        rows[name] = LayoutRow(name, statement=statement, label=label)
        places[name] = place, order[name] if place == last else at + 1
    unshown = (LayoutRow(name, statement=NO_STATEMENT) for name in order if name not in rows)
    return (*(rows[name] for name in sorted(rows, key=places.__getitem__)), *unshown)


def _statement_layout(dataset: Dataset, books: Books) -> tuple[LayoutRow, ...]:
    """The report's rows for an input of financial statements, in the order of the file.

    A total or formula that is not in the file goes after the last line that it uses.
    """
    graph, order = books.graph, books.order
    shares = {line.share for line in graph.derived.values()}
    names, places = Names(dataset.series), {name: at for at, name in enumerate(dataset.series)}
    rows, keys = {}, dict[str, tuple[int, int]]()
    for name in order:
        if found := name if name in places else name in graph.derived and names.find(name):
            read = dataset.series[found]
            rows[name] = LayoutRow(
                name,
                read.section,
                read.number_format,
                True,
                label=read.label * (read.label != found),
            )
            keys[name] = places[found], 0
    for at, name in enumerate(graph.order, start=1):
        used = [line for line in graph.inputs[name] if line in rows]
        if (
            name not in rows
            and name in graph.derived
            and used
            and not is_derived_cash_flow(books, name)
        ):
            last = max(used, key=keys.__getitem__)
            is_total = bool(graph.derived[name].parts)
            number_format = rows[last].number_format if is_total else ""
            rows[name] = LayoutRow(name, rows[last].section, number_format)
            keys[name] = keys[last][0], at
    for name, line in graph.derived.items():
        if line.remainder and name in rows:
            rows[line.remainder] = rows[name]._replace(
                name=line.remainder,
                is_in_file=False,
                label=rows[name].label and line.remainder.replace(name, rows[name].label),
            )
            keys[line.remainder] = keys[name][0], 1
    shown = [name for name in order if name not in shares]
    shown.sort(key=lambda name: keys.get(name, (len(places), 0)))
    return tuple(
        _in_statements([rows.get(name, LayoutRow(name)) for name in shown], dataset, books)
    )


def is_derived_cash_flow(books: Books, name: str) -> bool:
    line = books.lines[name]
    return line.account.type == "cash_flow" and not (line.source or line.reason("definition"))


def _in_statements(rows: list[LayoutRow], dataset: Dataset, books: Books) -> Iterator[LayoutRow]:
    """Assign each row to a statement: one per sheet, or by account type if there is one sheet."""
    reads = {row.name: read for row in rows if (read := dataset.series.get(row.name))}
    is_a_group = bool(books.ledger.copies)
    tables = {(x.source.file, x.sheet, x.member * is_a_group) for x in reads.values()}
    is_split = len(tables) > 1 and bool(books.headline.lines or is_a_group)
    names = {} if is_split else _statements_by_type(rows, books)
    statement = Statement()
    for row in rows:
        if is_derived_cash_flow(books, row.name):
            statement = DERIVED_CASH_FLOW._replace(unit=statement.unit)
        elif read := reads.get(row.name):
            sheet = read.sheet or read.source.file.rpartition(".")[0]
            # If the sheet's name does not include the entity's, name the statement after the
            # entity.
            if is_a_group and read.member not in read.sheet:
                sheet = (
                    f"{read.member} {read.sheet * (len(tables) > len(books.ledger.copies))}".strip()
                )
            title, unit = _title_and_unit(read.table.title if is_split or len(tables) == 1 else "")
            name = sheet if is_split else names.get(row.name, "")
            statement = Statement(name, title if is_split or not name else name, unit)
            row = row._replace(section=row.section or (read.sheet if len(tables) > 1 else ""))
        yield row._replace(statement=statement)


def _statements_by_type(rows: list[LayoutRow], books: Books) -> dict[str, str]:
    """Split one sheet into statements by account type, and map each line to its statement's name.

    The name is 'Balance sheet', 'Cash flow', or '' for the P&L. The result is empty if the books
    have no profit line.
    """
    if not books.headline.profit:
        return {}
    types = ((row.name, books.lines[row.name].account.type) for row in rows)
    typed = [
        (name, _NAMES.get(type_, "")) for name, type_ in types if type_ not in ("memo", "unknown")
    ]
    runs = [(text, [name for name, _ in run]) for text, run in groupby(typed, lambda pair: pair[1])]
    starts = {}
    for at, (text, names) in enumerate(runs):
        if len(names) >= FEWEST_LINES:
            # A cash flow statement often starts with a line or two from the P&L, such as net
            # profit. Count those lines as part of the cash flow statement.
            is_opened = text == "Cash flow" and at > 1 and len(runs[at - 1][1]) < FEWEST_LINES
            starts[runs[at - 1][1][0] if is_opened and not runs[at - 1][0] else names[0]] = text
    found, text = {}, ""
    for row in rows:
        found[row.name] = text = starts.get(row.name, text)
    return found


def _title_and_unit(above: str) -> tuple[str, str]:
    """Pick the title and the unit out of the text above a table. Each is '' if not found.

    A single word counts as a title only if it names a financial statement.
    """
    texts = above.split(" | ")
    unit = next((text for text in texts if _UNIT.search(text) and len(text) < 40), "")
    titles = (text for text in texts if text != unit and (" " in text or names_a_statement(text)))
    return next(titles, ""), unit
