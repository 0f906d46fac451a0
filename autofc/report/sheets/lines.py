"""The Lines sheet: how each line was interpreted, with drop-down lists to correct that."""

from calendar import month_name

from autofc.books.graph import Derived
from autofc.books.lines import Assumed, Line, Modelled
from autofc.config import forms
from autofc.report.excel import styles
from autofc.report.excel.sheet import Column, Sheet
from autofc.report.sheets.common import MOST_EDITABLE, Report
from autofc.report.sheets.forms import listed
from autofc.results.result import adjustments_of, books_of, questions_in

LAST_ACTUAL, YEAR_END = "Last actual", "Year end"
_STATUS_BY_CERTAINTY = {"doubtful": "warning", "likely": "info", "certain": "ok"}
_CAPTION = "What was understood of each line, questions and doubts first."
_HOW_TO = " Correct it from the lists in the cream cells, and ‘autofc revise’ applies that."
_CHOICE = styles.Style(number_format="@", wrap=True, fill=styles.CREAM)
# The first column of editable settings, when the sheet has no Question and Answer columns.
_FIRST_CHOICE = 3


def add_lines(report: Report) -> None:
    books, stamp = books_of(report.result), report.stamp
    stamp = stamp if len(books.lines) <= 5 * MOST_EDITABLE else None
    if not (stamp or books.left_out or any(line.evidence for line in books.lines.values())):
        return
    sheet = report.book.sheet("Lines", "Lines", _CAPTION + _HOW_TO * bool(stamp))
    choice = _CHOICE if stamp else styles.WRAPPED
    label = report.calendar.label(report.result.timeline.origin)
    month = month_name[report.calendar.fiscal_year_end]
    looks = [styles.Style(bold=True, ruled=False), choice._replace(wrap=False)]
    sheet.add([LAST_ACTUAL, label, YEAR_END, month], looks * 2)
    widths = {"follows": 18, "owner": 14}
    settings = [
        Column(key.capitalize(), choice, widths.get(key, 11)) for key in forms.LINE_SETTINGS
    ]
    questions = {question.lines[0]: question for question in questions_in(report.result)}
    asking = [Column("Question", width=46), Column("Answer", choice, 9)] * bool(questions)
    sheet.main_header(
        [
            Column("Line", styles.WRAPPED), Column("Sure"), *asking, *settings,
            Column("Reason", choice, 18),
            Column("Forecast", width=40), Column("Evidence", width=64), Column("Source"),
        ]
    )  # fmt: skip
    rows = _rows(report, list(questions))
    rest = [*[choice] * (len(settings) + 1), styles.WRAPPED, styles.MUTED, styles.MUTED]
    for name, (sure, choices, about) in rows.items():
        status = styles.STATUS[_STATUS_BY_CERTAINTY.get(sure, "info")]
        asked = [questions[name].text if name in questions else None, None][: len(asking)]
        looks = [styles.WRAPPED, choice if name in questions else styles.WRAPPED][: len(asking)]
        values = [name, sure.capitalize(), *asked, *choices, None, *about]
        sheet.add(values, [styles.WRAPPED, status, *looks, *rest])
    if stamp:
        stamp.lines = {name: choices for name, (_, choices, _) in rows.items()}
        stamp.last_actual_shown, stamp.year_end_shown = label, month
        stamp.forms["Lines"] = [dict(e.fields) for e in adjustments_of(report.result).of("Lines")]
        stamp.questions = list(questions.values())
        _offer_corrections(sheet, report, len(questions))


def _rows(report: Report, first: list[str]) -> dict[str, tuple[str, list[str], list[str]]]:
    """The text of each row of the Lines sheet, keyed by line name, with those in `first` on top.

    A row is (how sure the interpretation is, its settings, [forecast method, evidence, source]).
    """
    books, rows = books_of(report.result), {}
    corrections = adjustments_of(report.result).of("Lines")
    stated = {(entry.row.series, entry.row.setting) for entry in corrections}
    lines = [books.lines[name] for name in (*books.order, *books.graph.assumptions)]
    lines.sort(key=lambda line: line.sure != "doubtful")
    for line in (*(books.lines[name] for name in first), *lines):
        is_rejected = (line.id.label, "identity") in stated
        sure = "doubtful" if line.id.label in first else str(line.sure)
        rows[line.id.label] = sure, _settings(line, is_rejected), _about(line)
    asked = [name for name, setting in sorted(stated) if setting == "use"]
    for name in (*books.left_out, *asked):
        reason = "As you asked." if name in asked else "It has too few recent figures to forecast."
        rows[name] = "", ["", "", "", "", forms.LEAVE_OUT, ""], ["Left out", reason, ""]
    return rows


def _settings(line: Line, is_rejected: bool) -> list[str]:
    account, how = line.account, line.definition
    is_ratio = account.year_formula and account.kind == "rate"
    is_found = isinstance(how, Derived) and how.is_found
    return [
        "" if account.type == "unknown" else account.type.replace("_", " ").capitalize(),
        "Ratio of years" if is_ratio else forms.YEAR_WORDS[account.kind],
        (how.follows.leader if how.follows else forms.NOTHING) if isinstance(how, Modelled) else "",
        forms.KEEP if is_found else forms.REJECT if is_rejected else "",
        forms.FORECAST,
        line.owner,
    ]


def _about(line: Line) -> list[str]:
    evidence = " ".join(
        f"{'Its formula' if piece.claim.startswith('=') else piece.claim}: {piece.reason}."
        for piece in line.evidence
    )
    source = line.source
    return [
        _how(line),
        evidence,
        str(source).removeprefix(source.file).lstrip(", ") if source else "",
    ]


def _how(line: Line) -> str:
    if isinstance(line.definition, Derived):
        return f"{'Balances, as' if line.definition.balances else 'As'} {line.definition.text}"
    return "Given" if isinstance(line.definition, Assumed) else "From its own history"


def _offer_corrections(sheet: Sheet, report: Report, questions: int) -> None:
    choices = (
        (*forms.TYPE_WORDS, forms.AUTOMATIC),
        (*forms.YEAR_WORDS.values(), forms.AUTOMATIC),
        listed("C", report),
        (forms.KEEP, forms.REJECT),
        (forms.FORECAST, forms.LEAVE_OUT),
    )
    if questions:
        sheet.offer_at(f"D5:D{4 + questions}", (forms.YES, forms.NO))
    for column, each in enumerate(choices, _FIRST_CHOICE + 2 * bool(questions)):
        sheet.offer(column, each)
    sheet.offer_at("B3", listed("D", report))
    sheet.offer_at("D3", (*month_name[1:], forms.AUTOMATIC))
