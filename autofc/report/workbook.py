"""forecast.xlsx: which sheets, in which order."""

from pathlib import Path

from autofc.report.excel.book import Book
from autofc.report.excel.styles import line_format
from autofc.report.excel.text import SheetNames
from autofc.report.sheets.about import add_about
from autofc.report.sheets.budget import add_budget
from autofc.report.sheets.common import Report
from autofc.report.sheets.conditions import add_conditions
from autofc.report.sheets.forecasts import add_forecasts, add_limits, add_years
from autofc.report.sheets.history import add_differences, add_misses, add_movements, add_overrides
from autofc.report.sheets.lines import add_lines
from autofc.report.sheets.models import add_coefficients, add_models
from autofc.report.sheets.pivot import add_data
from autofc.report.sheets.risk import add_risk
from autofc.report.sheets.scenarios import add_scenarios
from autofc.report.sheets.series import add_series
from autofc.report.sheets.statement import add_statement
from autofc.report.sheets.summary import add_summary
from autofc.report.sheets.tables import add_group
from autofc.report.sheets.variance import add_variance
from autofc.report.sheets.warnings import add_exceptions, add_warnings
from autofc.results.result import Result, accounts_of

# A sheet with nothing to say leaves itself out.
SHEETS = {
    "Summary": add_summary,
    "Exceptions": add_exceptions,
    "Statement": add_statement,
    "Variance": add_variance,
    "Budget": add_budget,
    "Conditions": add_conditions,
    "Scenarios": add_scenarios,
    "Risk": add_risk,
    "Lines": add_lines,
    "Forecasts": add_forecasts,
    "Years": add_years,
    "Limits": add_limits,
    "Data": add_data,
    "Changes": add_movements,
    "Actual vs forecast": add_misses,
    "Overrides": add_overrides,
    "Data and model changes": add_differences,
    "Models": add_models,
    "Coefficients": add_coefficients,
    "Warnings": add_warnings,
    "About": add_about,
}


def write_workbook(result: Result, path: Path) -> None:
    names = SheetNames(reserved=tuple(SHEETS))
    charted = result.series if len(result) <= result.config.workbook.series_sheets else ()
    statements = accounts_of(result).sheets
    is_one = len(statements) < 2
    statement_names = {
        key: names.claim(f"{key.member} {key.name}".strip())
        if key.name and not is_one
        else "Statement"
        for key in statements
    }
    report = Report(
        result,
        Book(result.config.name),
        sheet_names={
            series.name: names.claim(series.name) for series in charted if series.forecast
        },
        formats={series.name: line_format(series.history) for series in result},
        statement_names=statement_names,
    )
    first = "Statement" if report.accounts.is_statement else "Summary"
    for name in sorted(SHEETS, key=lambda name: name != first):
        SHEETS[name](report)
    for group in result.groups:
        add_group(report.book, names.claim(f"Group {group.name}"), group)
    for series in charted:
        if series.forecast:
            add_series(report, series, series.forecast)
    report.book.save(path)
