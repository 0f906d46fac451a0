"""Render the web page from its template, which HTML-escapes every name and note."""

import datetime as dt
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from autofc.notes import without_advice
from autofc.report.commentary import commentary
from autofc.report.pack.outlooks import conditions_at_risk
from autofc.report.pack.pages import Pack
from autofc.report.page.cells import element
from autofc.report.page.charts import charted_periods
from autofc.report.page.conditions import condition_parts, risk_bars
from autofc.report.page.context import Page, switched
from autofc.report.page.lines import line_part
from autofc.report.page.outlook import LineOutlook, key_lines, movers
from autofc.report.page.pack import drawing, pack_cell
from autofc.report.page.scenarios import scenario_part, side_by_side, years_compared
from autofc.report.page.statement import members_by_dimension, page_columns, statement_rows
from autofc.report.page.variance import variance_tables
from autofc.results.accounts import spans
from autofc.results.audit import network_words
from autofc.results.result import Result, books_of, questions_in
from autofc.simulation.checks import checks_passed
from autofc.version import __version__

MOST_EXCEPTIONS = 12


def write_page(result: Result, pack: Pack | None, path: Path) -> None:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = without_advice
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    text = environment.get_template("report.html").render(_contents(Page(result), pack))
    path.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def _shared_unit(page: Page) -> str:
    """The unit, such as a currency, that all the amounts share; "" if there is no single unit.

    In a financial statement only the flows are compared, and not the balances or rates.
    """
    accounts = page.accounts
    lines = (o for o in accounts.outcomes.values() if o.kind == "flow" or not accounts.is_statement)
    units = {outcome.history.unit for outcome in lines} - {""}
    return (
        "" if len(units) > 1 else accounts.unit or next((k.unit for k in accounts.statements), "")
    )


def _contents(page: Page, pack: Pack | None) -> dict[str, Any]:
    result, accounts, label = page.result, page.accounts, page.calendar.label
    key, columns, comparison = key_lines(page), page_columns(page), result.comparison
    profit = accounts.headline.profit if accounts.headline.profit in key else accounts.bottom_line
    leading = profit if accounts.is_statement else key[0] if len(key) == 1 else None
    return {
        "name": result.config.name,
        "element": element,
        "pack": pack,
        "pack_cell": pack_cell,
        "drawing": drawing,
        "at_risk": pack.at_risk if pack else conditions_at_risk(accounts, page.calendar),
        "last_actual": label(page.timeline.origin),
        "last_forecast": label(page.timeline.periods[-1]),
        "unit": _shared_unit(page),
        "made": f"autofc {__version__} on {dt.date.today():%d %B %Y}",
        "levels": (levels := [f"{level:g}%" for level in page.timeline.levels]),
        "labels": {"levels": levels, "periods": {at: label(at) for at in charted_periods(page)}},
        "year": spans(page.timeline)[0].label,
        "headline": leading and switched(page.cases, LineOutlook(page, leading).sentence),
        "cards": [LineOutlook(page, name).card() for name in key],
        "compared_with": comparison and label(comparison.origin),
        "movers": movers(page),
        "checks": checks_passed(accounts.checks),
        "network": network_words(result),
        "notices": result.notices,
        "remarks": [
            *result.remarks[: accounts.has_estimates],
            *accounts.remarks(page.timeline),
            *books_of(result).remarks,
        ],
        "label": page.label,
        "titled": accounts.titled,
        "spare": page.spare,
        "conditions": condition_parts(page),
        "commentary": commentary(result),
        "variances": variance_tables(page, key),
        "risks": risk_bars(page),
        "exceptions": result.concerns[:MOST_EXCEPTIONS],
        "questions": [question.text for question in questions_in(result)],
        "more_exceptions": max(len(result.concerns) - MOST_EXCEPTIONS, 0),
        "title": "Statement" if accounts.is_statement else "Forecasts",
        "columns": columns,
        "groups": [
            (band, list(run)) for band, run in groupby(columns, lambda shown: shown.column.band)
        ],
        "rows": statement_rows(page, columns),
        "line_count": sum(map(len, accounts.statements.values())),
        "spare_count": len(page.spare) * (len(page.rows) > len(page.spare)),
        "members": members_by_dimension(page),
        "anchors": page.anchors,
        "opened": profit if profit in key else next(iter(key), None),
        "lines": (line_part(page, row) for row in page.rows if row.name in page.anchors),
        "scenarios": [scenario_part(page, scenario) for scenario in accounts.scenarios],
        "side_by_side": [
            (year.label, side_by_side(page, key, year)) for year in years_compared(page)
        ],
    }
