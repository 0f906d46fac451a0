"""The Summary sheet, with one row for each series."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from autofc.errors import counted
from autofc.notes import without_markup
from autofc.report.excel import styles
from autofc.report.excel.chart_xml import CellRange
from autofc.report.excel.charts import draw_sparkline
from autofc.report.excel.row_templates import Value
from autofc.report.excel.sheet import Column, figure_columns
from autofc.report.sheets.common import (
    SERIES,
    STATUS_WORDS,
    Cells,
    Report,
    limit_headings,
    year_basis,
)
from autofc.results.audit import network_share, network_words
from autofc.results.result import accounts_of, tracker_in
from autofc.results.series_result import SeriesResult
from autofc.results.tables import headline
from autofc.runs.changes.comparison import Comparison
from autofc.simulation.checks import checks_passed
from autofc.simulation.years import growth

CHART_DATA, MOST_CHARTS = "Chart data", 150  # More sparklines make Excel slow to scroll.
# How many actuals a sparkline shows, keyed by the number of periods in a year.
CHART_HISTORY = {1: 8, 4: 12, 12: 24}
CAPTION_HEIGHT = 41
_CHART = Column("Trend", width=16)
_TRACK_STYLES = (styles.SHARE, styles.TWO_PLACES, styles.number("0%"))


class Block(NamedTuple):
    """A group of the Summary's columns, and the function that gives a series' cells in them."""

    columns: list[Column]
    cells: Callable[[SeriesResult], Cells]


def add_summary(report: Report, contents: Sequence[str] = ()) -> None:
    """Add the Summary sheet. `contents` names the sheets to link to, if it is the opening sheet."""
    result = report.result
    said = filter(None, (network_words(result), tracker_in(result).verdict()))
    sheet = report.book.sheet("Summary", f"Forecast summary: {result.config.name}", None)
    is_charted = len(result) <= MOST_CHARTS
    blocks = list(_blocks(report, is_charted))
    columns = [SERIES, *(column for block in blocks for column in block.columns)]
    sheet.is_one_page_wide, sheet.unprinted = True, 1  # The Notes column is not printed.
    caption = f"{_caption(report)}\n{' '.join(said)}".rstrip()
    sheet.add([caption], styles.CAPTION._replace(wrap=True), fit=False, height=CAPTION_HEIGHT)
    sheet.merge(1, len(columns) - 1)
    if contents:
        sheet.add_contents(contents)
    sheet.main_header(columns)
    paths, actuals = _chart_data(report) if is_charted else ({}, 0)
    for series in result:
        report.add_linked(sheet, series, [cell for block in blocks for cell in block.cells(series)])
        if series.name in paths:
            draw_sparkline(sheet, columns.index(_CHART) + 1, paths[series.name], actuals)


def _chart_data(report: Report) -> tuple[dict[str, CellRange], int]:
    """Write the sparklines' data to a hidden sheet, where sorting the Summary cannot disturb it.

    Returns each series' range of cells, and how many of its values are actuals.
    """
    timeline, paths = report.result.timeline, {}
    actuals = CHART_HISTORY[report.calendar.season]
    periods = range(timeline.origin + 1 - actuals, timeline.periods[:actuals].stop)
    sheet = report.book.sheet(CHART_DATA, "The figures of the Summary's small charts")
    sheet.worksheet.sheet_state = "hidden"
    sheet.header([SERIES, *figure_columns(map(report.calendar.label, periods), styles.TEXT)])
    for series in report.result:
        sheet.add([series.name, *(values := series.path(periods).tolist())], fit=False)
        paths[series.name] = CellRange(CHART_DATA, sheet.row, 2, values, is_across=True)
    return paths, actuals


def _blocks(report: Report, is_charted: bool) -> Iterator[Block]:
    """The Summary's blocks of columns, leaving out any that no series needs."""
    result, year = report.result, report.calendar.fiscal_year(report.result.timeline.origin + 1)
    if any(series.history.unit for series in result):
        yield Block([Column("Unit")], lambda series: [(series.history.unit, styles.MUTED)])
    yield Block(_figure_columns(report), partial(_figures, report))
    if is_charted:
        yield Block([_CHART], lambda _: [(None, styles.TEXT)])
    if any(series.kind != "flow" for series in result):
        yield Block([Column("Year is")], lambda series: [(year_basis(series), styles.MUTED)])
    if revisions := _revisions(result.comparison, year):
        heading = f"{report.calendar.year_label(year)} since last run"
        yield Block(
            [Column(heading, styles.CHANGE)],
            lambda series: [(revisions.get(series.name), styles.CHANGE)],
        )
    if any(series.track_record for series in result):
        inside = f"Inside {result.timeline.levels[-1]:g}% limits"
        headings = "Backtest: typical miss", "Miss ÷ naive miss", inside
        yield Block(figure_columns(headings), _track_record)
    if any(map(network_share, result)):
        share = styles.number("0%")
        yield Block(
            [Column("Neural network", share)], lambda s: [(network_share(s) or None, share)]
        )
    yield Block([Column("Model", width=24), Column("Status"), Column("Notes", width=44)], _verdict)


def _revisions(comparison: Comparison | None, year: int) -> dict[str, float]:
    """Each series' relative change since the last run in its figure for `year`, if both had one."""
    return {
        name: growth(movement.previous, movement.current)
        for name, movements in (comparison.movements.items() if comparison else ())
        for movement in movements
        if movement.year == year
    }


def _track_record(series: SeriesResult) -> Cells:
    figures = series.track_record[1:] if series.track_record else (None,) * 3
    return list(zip(figures, _TRACK_STYLES, strict=True))


def _verdict(series: SeriesResult) -> Cells:
    """The Model, Status and Notes cells. Notes has every warning, or else the first note."""
    told = [note for note in series.notes if note.severity != "info"] or series.notes[:1]
    note = without_markup(" ".join(note.text for note in told))
    if more := len(series.notes) - len(told):
        note += f" (+{more} more)"
    return [
        (series.words, styles.WRAPPED),
        (STATUS_WORDS[series.status], styles.STATUS[series.status]),
        (note, styles.MUTED if series.status == "ok" else styles.WRAPPED),
    ]


def _caption(report: Report) -> str:
    timeline, calendar = report.result.timeline, report.calendar
    counts = Counter[str](series.status for series in report.result)
    span = calendar.span(timeline.periods[0], timeline.periods[-1])
    words = {"ok": "OK", "warning": "with a warning", "failed": "failed"}
    states = [
        f"{counts[key]:,} {text}" for key, text in words.items() if counts[key] or key == "ok"
    ]
    return (
        f"Actuals to {calendar.label(timeline.origin)}, forecasts (shaded) for {span}. "
        f"{len(report.result):,} series: {', '.join(states)}. "
        + checks_passed(accounts_of(report.result).checks)
    ).rstrip()


def _figure_columns(report: Report) -> list[Column]:
    timeline, calendar = report.result.timeline, report.calendar
    year = counted(calendar.season, calendar.noun).removeprefix("1 ")
    headings = ["Last actual", f"Forecast {calendar.label(timeline.origin + 1)}"]
    headings += [*limit_headings(timeline.levels[-1:]), f"Last {year}", f"Next {year}", "Change"]
    return figure_columns(headings)


def _figures(report: Report, series: SeriesResult) -> Cells:
    timeline = report.result.timeline
    figures, limits = headline(series, timeline), [np.nan, np.nan]
    if series.forecast:
        lead = series.periods.index(timeline.origin + 1)
        limits = [float(side[-1, lead]) for side in (series.forecast.lower, series.forecast.upper)]
    actual, forecast = report.figures(series), report.figures(series, forecast=True)
    limit = styles.with_changes(forecast, colour=styles.GREY)
    values: list[Value] = [*figures[:2], *limits, *figures[2:]]
    first = report.forecast_styles(series, timeline.periods[:1])[0]
    return list(
        zip(values, [actual, first, limit, limit, actual, forecast, styles.CHANGE], strict=True)
    )
