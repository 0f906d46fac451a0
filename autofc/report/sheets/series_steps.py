"""The parts of a series' sheet that explain how the final forecast was reached."""

from collections.abc import Mapping

import numpy as np

from autofc.arrays import Floats
from autofc.report.excel import styles
from autofc.report.excel.charts import add_data
from autofc.report.excel.sheet import Column, Sheet, figure_columns
from autofc.report.sheets.common import Report
from autofc.results.audit import bridge_steps
from autofc.results.seasonal import change_over, seasonal_adjustment
from autofc.results.series_result import SeriesResult, outcome_of
from autofc.tabular import figure

# A gap between the blend and the top-ranked model is mentioned if it exceeds this share of the
# forecast.
LARGE_GAP = 0.2


def add_bridge(report: Report, sheet: Sheet, series: SeriesResult) -> None:
    """Add a table that bridges from the model's initial forecast to the final forecast.

    It shows the change made by each stage, such as blending, reconciliation and overrides. Nothing
    is added if no stage changed the forecast.
    """
    if series.formula:
        return
    first, *moves, last = (steps := bridge_steps(series))
    if not any(steps[move].any() for move in moves):
        return
    sheet.section(f"From {first.lower()} to the forecast")
    columns = {Column(first, report.figures(series)): steps[first]}
    columns |= {Column(move, report.moves(series)): steps[move] for move in moves}
    columns[Column(last, report.figures(series, forecast=True))] = steps[last]
    _add_by_period(sheet, series, columns)
    if gap := _largest_gap(series):
        sheet.paragraph(gap, styles.CAPTION)
    audit = outcome_of(series).search.audit
    actuals = series.history.values
    if audit and audit.families and not np.allclose(audit.adjusted, actuals, equal_nan=True):
        sheet.paragraph(
            "Rank 1 was chosen and fitted on the adjusted history, which the last table shows. So "
            "it may differ from the classical method’s, which leaves shocks in.",
            styles.CAPTION,
        )


def _largest_gap(series: SeriesResult) -> str:
    """A sentence if the blend and the top-ranked model are far apart in the coming year."""
    outcome, season = outcome_of(series), series.calendar.season
    if not series.blend or series.rank_one is None or outcome.as_modelled is None:
        return ""
    blend, alone = outcome.as_modelled[:season], series.rank_one[:season]
    at = int(np.abs(blend - alone).argmax())
    if not abs(blend[at] - alone[at]) > LARGE_GAP * max(abs(blend[at]), np.abs(blend).mean()):
        return ""
    label = series.calendar.label(series.periods[at])
    return f"For {label} the blend gives {figure(blend[at])}, and rank 1 alone {figure(alone[at])}."


def add_families(report: Report, sheet: Sheet, series: SeriesResult) -> None:
    audit, columns = outcome_of(series).search.audit, {}
    if not (audit and len(audit.families) > 1):
        return
    for title, weights, medians in audit.families:
        columns[Column(f"{title}: weight", styles.SHARE)] = weights
        columns[Column(f"{title}: forecast", report.figures(series))] = medians
    sheet.section("Each family's weight and forecast")
    _add_by_period(sheet, series, columns, height=28)
    sheet.paragraph(
        "The blend combines whole distributions, so it is near the weighted average of these "
        "forecasts, and not equal to it.",
        styles.CAPTION,
    )


def add_change(report: Report, sheet: Sheet, series: SeriesResult) -> None:
    parts, season, noun = seasonal_adjustment(series), report.calendar.season, report.calendar.noun
    spans = {1: f"Next {noun}", season: "Next year" if season > 1 else f"Next {noun}"}
    changes = {label: change_over(count, series, parts) for count, label in spans.items()}
    if outcome_of(series).rolling_years or not any(changes.values()):
        return
    sheet.section("What makes the change")
    before = Column("Earlier figure", report.figures(series))
    moves = figure_columns(("Level", "Trend", "Season"), report.moves(series))
    sheet.header([Column(""), before, *moves, Column("Forecast", report.figures(series, True))])
    sheet.add_all([label, *change] for label, change in changes.items() if change)
    sheet.paragraph(
        "Level is how far the series has already moved from the earlier figure, and trend is the "
        "further move that is forecast.",
        styles.CAPTION,
    )


def _add_by_period(
    sheet: Sheet, series: SeriesResult, columns: Mapping[Column, Floats], height: int | None = None
) -> None:
    labels = map(series.calendar.label, series.periods)
    add_data(sheet, [Column("Period"), *columns], labels, [*columns.values()], height)
