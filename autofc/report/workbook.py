"""Writes forecast.xlsx, and sets which sheets it has and in what order."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from autofc.books.rows import Statement
from autofc.config.forms import HEADINGS
from autofc.report import stamp
from autofc.report.excel.book import Book
from autofc.report.excel.styles import line_format
from autofc.report.excel.text import SheetNames
from autofc.report.pack.pages import Pack
from autofc.report.pack.sheets import PackSheet
from autofc.report.sheets.about import add_about
from autofc.report.sheets.budget import add_budget
from autofc.report.sheets.common import MOST_EDITABLE, Report
from autofc.report.sheets.conditions import add_conditions
from autofc.report.sheets.currencies import add_currencies
from autofc.report.sheets.forecasts import add_forecasts, add_limits, add_years
from autofc.report.sheets.forms import LISTS, add_form, add_lists, lists_of
from autofc.report.sheets.history import add_differences, add_misses, add_movements, add_overrides
from autofc.report.sheets.lines import add_lines
from autofc.report.sheets.models import add_coefficients, add_models
from autofc.report.sheets.pivot import add_data
from autofc.report.sheets.record import add_record
from autofc.report.sheets.risk import add_risk
from autofc.report.sheets.scenarios import add_scenarios
from autofc.report.sheets.series import add_series
from autofc.report.sheets.statement import add_statement
from autofc.report.sheets.summary import CHART_DATA, add_summary
from autofc.report.sheets.tables import add_group
from autofc.report.sheets.track_record import add_track_record
from autofc.report.sheets.variance import add_variance
from autofc.report.sheets.warnings import add_exceptions, add_warnings
from autofc.results.audit import audited
from autofc.results.result import Result, accounts_of, adjustments_of, books_of
from autofc.store.folders import portable

MOST_ANCHORS = 20
Sheets = dict[str, Callable[[Report], None]]
# Each function adds its sheet only if there is something to show.
EDITABLE: Sheets = {
    "Statement": add_statement,
    "Forecasts": add_forecasts,
    "Lines": add_lines,
    **{title: partial(add_form, title) for title in HEADINGS},
}
RESULTS: Sheets = {
    "Summary": add_summary,
    "Variance": add_variance,
    "Budget": add_budget,
    "Condition results": add_conditions,
    "Scenario results": add_scenarios,
    "Risk": add_risk,
    "Currencies": add_currencies,
    "Years": add_years,
    "Limits": add_limits,
    "Changes": add_movements,
    "Data": add_data,
}
AUDIT: Sheets = {
    "Actual vs forecast": add_misses,
    "Override results": add_overrides,
    "Record": add_record,
    "Data and model changes": add_differences,
    "Track record": add_track_record,
    "Models": add_models,
    "Coefficients": add_coefficients,
    "Warnings": add_warnings,
    "About": add_about,
}
SHEETS: Sheets = {"Exceptions": add_exceptions, **EDITABLE, **RESULTS, **AUDIT}
TAB_COLOURS = dict.fromkeys(EDITABLE, "E0B341") | dict.fromkeys(AUDIT, "A6A6A6")
OVERVIEW = "Overview"
# The opening sheet links to the first `MOST_LINKS` of these sheets that exist.
CONTENTS = (
    "Exceptions", "Statement", "Forecasts", "Lines", "Overrides", "Variance", "Changes", "Summary",
    "Years", "Limits", "Models",
)  # fmt: skip
MOST_LINKS = 8


def write_workbook(result: Result, pack: Pack | None, folder: Path, path: Path) -> None:
    """Write forecast.xlsx to the temporary `path`. `folder` is where the file will end up."""
    names = SheetNames(reserved=(*SHEETS, LISTS, CHART_DATA, stamp.SHEET))
    charted = audited(result)
    statement_names = _statement_names(result, names)
    report = replace(
        new_report(result, folder, [series.name for series in result]),
        sheet_names={series.name: names.claim(series.name) for series in charted},
        statement_names=statement_names,
    )
    book = report.book
    for name in (name for name in SHEETS if pack or name != "Summary"):
        book.tab_colour = TAB_COLOURS.get(name)
        SHEETS[name](report)
    for group in result.groups:
        add_group(book, names.claim(f"Group {group.name}"), group)
    for series in charted:
        if series.forecast:
            add_series(report, series, series.forecast)
    book.tab_colour, first = None, names.claim(OVERVIEW) if pack else "Summary"
    if pack:
        overview = pack.pages[0]._replace(name=first)
        PackSheet(book, pack, overview, _contents(report)).finish()
    else:
        add_summary(report, _contents(report))
    book.open_on(first)
    save_report(report, path)


def _statement_names(result: Result, names: SheetNames) -> dict[Statement, str]:
    statements = accounts_of(result).sheets
    return {
        key: names.claim(key.name if key.member in key.name else f"{key.member} {key.name}")
        if key.name and len(statements) > 1
        else "Statement"
        for key in statements
    }


def _contents(report: Report) -> list[str]:
    statement = next(iter(report.statement_names.values()), "")
    wanted = (statement if name == "Statement" else name for name in CONTENTS)
    present = [name for name in wanted if name in report.book.names]
    return [*present[:MOST_LINKS], "About"]


def new_report(result: Result, folder: Path, lines: list[str]) -> Report:
    """An empty report for these lines.

    If the input was a file, the report gets a stamp: a record of what the workbook shows, which
    `autofc revise` later uses to find the user's edits.
    """
    formats = {name: line_format(result[name].history) for name in lines}
    report = Report(result, Book(result.config.name), {}, formats)
    adjustments = adjustments_of(result)
    if not adjustments.kept.path:
        return report
    timeline, books = result.timeline, books_of(result)
    last = ((name, float(books.lines[name].actuals.at(timeline.last)[0])) for name in lines)
    mark = stamp.Stamp(
        copy_id=os.urandom(6).hex(), name=result.config.name, folder=portable(folder),
        last_actual=timeline.calendar.code(timeline.origin),
        revision=len(adjustments.kept.revisions),
        anchors=dict(islice(((name, x) for name, x in last if abs(x) > 0), MOST_ANCHORS)),
        turned=sorted(books.turned.intersection(lines)),
    )  # fmt: skip
    offered = [*lines[:MOST_EDITABLE], *books.graph.assumptions]
    return replace(report, stamp=mark, lists=lists_of(offered, timeline, adjustments.input_ends))


def save_report(report: Report, path: Path) -> None:
    if report.stamp:
        add_lists(report.book, report.lists)
        stamp.add_stamp(report.book, report.stamp)
    report.book.save(path)
