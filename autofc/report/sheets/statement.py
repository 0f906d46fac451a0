"""Write the workbook's financial statement sheets, with the same rows as the user's input.

The columns show recent actuals, forecasts, yearly totals and the budget.
"""

from itertools import cycle, groupby, pairwise

from autofc.books.rows import LayoutRow, Statement
from autofc.periods import Calendar
from autofc.reading.files import TYPE_OVER
from autofc.report.excel import styles
from autofc.report.excel.row_templates import Value
from autofc.report.excel.sheet import Column, Sheet
from autofc.report.excel.styles import Style
from autofc.report.sheets.common import WHO_AND_WHY, Report, figure_row
from autofc.report.sheets.statement_cells import StatementCells
from autofc.report.stamp import FigureColumn, FigureRow, FigureSheet
from autofc.results.statement import (
    OF_BUDGET,
    StatementColumn,
    headed,
    is_forecast,
    statement_columns,
)
from autofc.simulation.outcome import Outcome

HEADER_ROW = 4
_SECTION = Style(bold=True, colour=styles.NAVY, ruled=False, vertical="bottom")


def add_statement(report: Report) -> None:
    if report.accounts.has_statement:
        add_statement_sheets(report, report.accounts.sheets)


def add_statement_sheets(report: Report, statements: dict[Statement, list[LayoutRow]]) -> None:
    """Add a sheet for each statement. Formulas may refer to cells on the other statements."""
    accounts, timeline = report.accounts, report.result.timeline
    columns = statement_columns(accounts, timeline)
    sheets = {
        report.statement_names[key]: (key, _with_sections(rows, key))
        for key, rows in statements.items()
    }
    places = {
        row.name: (name, at)
        for name, (_, rows) in sheets.items()
        for at, row in enumerate(rows, HEADER_ROW + 1)
        if not isinstance(row, str)
    }
    for name, (statement, rows) in sheets.items():
        booked_to = accounts.booked_to((row.name for row in statements[statement]), timeline)
        columns = headed(columns, booked_to, timeline.calendar)
        title = statement.title or statement.name or report.result.config.name
        sheet = report.book.sheet(name, title, _caption(report, statement, columns))
        _add_headings(sheet, columns, timeline.calendar, WHO_AND_WHY if report.stamp else [])
        cells = StatementCells(accounts, timeline, columns, places, name)
        shown = FigureSheet(name, "Line", [_described(c, timeline.calendar) for c in columns], [])
        for row in rows:
            if isinstance(row, str):
                sheet.add([row], _SECTION, fit=False, height=22 if row else 6)
            else:
                shown.rows.append(_add_line(report, sheet, row, columns, cells))
        if report.stamp:
            report.stamp.figures.append(shown)
        if not any(row.name in accounts.budgets.years for row in statements[statement]):
            _hide_budget(sheet, columns)


def _described(column: StatementColumn, calendar: Calendar) -> FigureColumn:
    if column.is_period:
        return FigureColumn("", column.word, column.label, column.when)
    is_quarter = column.what == "quarter"
    last = column.months[-1] if is_quarter else calendar.periods_of_year(column.when)[-1]
    described = FigureColumn(column.band, column.word, column.label, last)
    if column.what in OF_BUDGET:
        return described._replace(holds="budget" if column.what == "budget" else "other")
    return described


def _hide_budget(sheet: Sheet, columns: list[StatementColumn]) -> None:
    """Hide the budget columns.

    They are not removed, so that each year stays in the same column on every statement sheet.
    """
    for at, column in enumerate(columns, start=2):
        if column.what in OF_BUDGET:
            sheet.hide(at)


def _with_sections(layout: list[LayoutRow], statement: Statement) -> list[LayoutRow | str]:
    """The lines, with a heading before each section."""
    rows: list[LayoutRow | str] = []
    for section, lines in groupby(layout, key=lambda row: row.section):
        section = "" if section == statement.name else section
        rows += [section] if section or rows else []
        rows += lines
    return rows


def _caption(report: Report, statement: Statement, columns: list[StatementColumn]) -> str:
    caption = f"Actuals to {report.calendar.label(report.result.timeline.origin)}"
    unit = (
        statement.unit.strip("().").removeprefix("in ").removeprefix("In ") or report.accounts.unit
    )
    caption += f", in {unit}. " if unit else ". "
    caption += TYPE_OVER
    caption += " Give the reason on the right, and ‘autofc revise’ keeps it." * bool(report.stamp)
    if any(column.what == "chance" for column in columns):
        caption += (
            " F is favourable and A adverse. Edits do not update the chance of making budget."
        )
    return caption


def _add_headings(
    sheet: Sheet, columns: list[StatementColumn], calendar: Calendar, notes: list[Column]
) -> None:
    bands = [column.band for column in columns]
    # Each year of monthly columns prints on a separate page, so it needs a separate top heading.
    first_year = calendar.fiscal_year(next(c.when for c in columns if c.what == "forecast"))
    pages = [
        max(calendar.fiscal_year(c.when), first_year) * (calendar.season == 12)
        if c.is_period
        else -1
        for c in columns
    ]
    runs = [(key[0], len(list(run))) for key, run in groupby(zip(bands, pages, strict=True))]
    centred = styles.with_changes(styles.HEADER, align="center")
    values: list[Value] = [cell for text, count in runs for cell in (text, *[None] * (count - 1))]
    shades = dict(zip(dict.fromkeys(bands), cycle((styles.GREY, styles.BLUE)), strict=False))
    fills = [styles.with_changes(centred, fill=shades[text]) for text in bands]
    sheet.add([None, *values], [styles.CAPTION, *fills], fit=False)
    first = 2
    for _, count in runs:
        sheet.merge(first, first + count - 1)
        first += count
    stacked = (Column(column.word.replace(" ", "\n"), styles.WHOLE) for column in columns)
    sheet.header([Column("Line"), *stacked, *notes], height=28)
    sheet.unprinted = len(notes)
    # Pad the columns less than usual, so that the sheet shrinks less to fit the printed page.
    sheet.margin = 1.2
    sheet.freeze(1, rows=2)
    for at, (before, page) in enumerate(pairwise(pages), start=3):
        if page != before:
            sheet.start_page_at(at)


def _add_line(
    report: Report,
    sheet: Sheet,
    row: LayoutRow,
    columns: list[StatementColumn],
    cells: StatementCells,
) -> FigureRow:
    outcome = report.accounts.outcomes[row.name]
    is_total = report.accounts.is_total(row.name)
    indent = len(row.within) or int(bool(row.section) and not is_total)
    label = Style(bold=is_total, overlined=is_total, indent=indent)
    if not outcome.forecast:
        label = label._replace(colour=styles.RED)
    each = [_style(report, outcome, row, column)._replace(overlined=is_total) for column in columns]
    values = [cells.cell(row.name, column) for column in columns]
    each += [Style(number_format="@", fill=styles.CREAM)] * sheet.unprinted
    sheet.add(
        [row.label or row.name, *values, *[None] * sheet.unprinted],
        [style._replace(vertical="center") for style in (label, *each)],
        height=16,
    )
    if target := report.sheet_names.get(row.name):
        sheet.link(target)
    return figure_row(row.label or row.name, report.result[row.name], values)


def _style(report: Report, outcome: Outcome, row: LayoutRow, column: StatementColumn) -> Style:
    shown = styles.line_format(outcome.history, row.number_format)
    is_total = report.accounts.is_total(row.name)
    if column.what == "chance":
        return styles.number("0%", bold=is_total)
    if column.what == "variance":
        return variance_style(report, row.name, shown)
    style = styles.number(shown, is_forecast(outcome, column, report.result.timeline), is_total)
    is_overridden = column.is_period and any(
        override.period == column.when for override in outcome.overrides
    )
    return style._replace(fill=styles.PALE_GOLD) if is_overridden else style


def variance_style(report: Report, name: str, number_format: str) -> Style:
    """The style of a line's variance.

    The number format adds F (favourable) or A (adverse), so the letter updates after an edit.
    """
    places = styles.decimal_places(number_format)
    thousands = "," * styles.scale_of(number_format)[0]
    shown = "#,##0" + ("." + "0" * places if places else "") + thousands
    shown += "%" if "%" in number_format else ""
    marks = [("", '" F"'), ("[Red]", '" A"')][:: report.accounts.directions[name].sign]
    above, below = (
        f"{colour}{side}{shown}{mark}" for side, (colour, mark) in zip("+-", marks, strict=True)
    )
    style = styles.number(f'{above};{below};"–"', bold=report.accounts.is_total(name))
    return style._replace(colour=styles.GREEN)
