"""Lines: what was understood of each line, with the doubtful ones first."""

from autofc.books.graph import Derived
from autofc.books.lines import Assumed, Line
from autofc.report.excel import styles
from autofc.report.excel.sheet import Column
from autofc.report.sheets.common import Report
from autofc.results.result import books_of

_YEARS = {"flow": "Sum", "balance": "Closing", "rate": "Average"}
_SURENESS = {"doubtful": "warning", "likely": "info", "certain": "ok"}
_CAPTION = (
    "What was understood of each line, doubtful ones first. The config's ‘type’, ‘kind’ and "
    "‘formulas’ put any of it right."
)


def add_lines(report: Report) -> None:
    books = books_of(report.result)
    if not (books.left_out or any(line.evidence for line in books.lines.values())):
        return
    sheet = report.book.sheet("Lines", "Lines", _CAPTION)
    sheet.main_header(
        [
            Column("Line", styles.WRAPPED), Column("Sure"), Column("Type"), Column("Year is"),
            Column("Forecast", width=44), Column("Evidence", width=70), Column("Source"),
        ]
    )  # fmt: skip
    lines = [books.lines[name] for name in (*books.order, *books.graph.assumptions)]
    each = [styles.WRAPPED, styles.TEXT, styles.TEXT, styles.TEXT, styles.WRAPPED, styles.MUTED]
    for line in sorted(lines, key=lambda line: line.sure != "doubtful"):
        each[1] = styles.STATUS[_SURENESS[line.sure]]
        sheet.add(_row(line), [*each, styles.MUTED])
    each[1] = styles.TEXT
    for name in books.left_out:
        reason = "It has too few recent figures to forecast."
        sheet.add([name, None, None, None, "Left out", reason, None], [*each, styles.MUTED])


def _row(line: Line) -> list[str]:
    account, source = line.account, line.source
    type_ = "" if account.type == "unknown" else account.type.replace("_", " ").capitalize()
    year = (
        "Ratio of years"
        if account.year_formula and account.kind == "rate"
        else _YEARS[account.kind]
    )
    evidence = " ".join(
        f"{'Its formula' if piece.claim.startswith('=') else piece.claim}: {piece.reason}."
        for piece in line.evidence
    )
    place = str(source).removeprefix(source.file).lstrip(", ") if source else ""
    return [line.id.label, line.sure.capitalize(), type_, year, _how(line), evidence, place]


def _how(line: Line) -> str:
    if isinstance(line.definition, Derived):
        return f"{'Balances, as' if line.definition.balances else 'As'} {line.definition.text}"
    return "Given" if isinstance(line.definition, Assumed) else "From its own history"
