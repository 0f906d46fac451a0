"""The sheets that compare this run with earlier ones, and overrides with model forecasts."""

from autofc.report.excel import styles
from autofc.report.excel.sheet import Column, figure_columns
from autofc.report.excel.styles import Style
from autofc.report.sheets.common import SERIES, Cells, Report
from autofc.results.series_result import SeriesResult
from autofc.results.tables import override_rows
from autofc.runs.changes.misses import Miss, Track
from autofc.runs.changes.movements import Movement
from autofc.simulation.years import growth

_OUTSIDE = styles.STATUS["warning"]
# These causes of a change since the last run get a column only if they affected some forecast.
_OPTIONAL_CAUSES = ("Changed assumptions", "New release")
_TRACK = [
    Column("Runs", styles.WHOLE),
    Column("Typical miss", styles.SHARE),
    Column("Average miss", styles.CHANGE),
    Column("Inside limits", styles.number("0%")),
]


def add_movements(report: Report) -> None:
    comparison, calendar = report.result.comparison, report.calendar
    if not (comparison and any(comparison.movements.values())):
        return
    caption = f"Since the run with actuals to {calendar.label(comparison.origin)}. "
    caption += "The causes add up to the change."
    sheet = report.book.sheet("Changes", "Change since last run", caption)
    moves = [move for each in comparison.movements.values() for move in each]
    causes = [
        heading
        for heading in moves[0].causes
        if heading not in _OPTIONAL_CAUSES
        or any(_is_move(move.causes[heading], move) for move in moves)
    ]
    headings = ("Last run", *causes, "This run", "Change", "Change %")
    sheet.main_header([SERIES, Column("Year"), *figure_columns(headings)], frozen=2)
    for name, movements in comparison.movements.items():
        series = report.result[name]
        for movement in movements:
            report.add_linked(sheet, series, _movement_cells(report, series, movement, causes))


def _is_move(size: float, movement: Movement) -> bool:
    """Whether a change is more than rounding noise, which would show as +0 or -0."""
    return abs(size) > 1e-10 * abs(movement.current)


def _movement_cells(
    report: Report, series: SeriesResult, movement: Movement, causes: list[str]
) -> Cells:
    previous, current = movement.previous, movement.current

    def move(size: float) -> tuple[float, Style]:
        return size if _is_move(size, movement) else 0.0, report.moves(series)

    return [
        (report.calendar.year_label(movement.year), styles.TEXT),
        (previous, report.figures(series)),
        *(move(movement.causes[heading]) for heading in causes),
        (current, report.figures(series, forecast=True)),
        move(current - previous),
        (growth(previous, current), styles.CHANGE),
    ]


def add_misses(report: Report) -> None:
    comparison = report.result.comparison
    if not (comparison and any(comparison.misses.values())):
        return
    caption = "A miss is actual less forecast. The track record covers each run's first forecast."
    sheet = report.book.sheet("Actual vs forecast", "Actual against forecast", caption)
    now = ("Forecast", "Actual", "Miss", "Miss %", "Lower limit", "Upper limit")
    columns = [SERIES, Column("Period"), *figure_columns(now)]
    sheet.main_header([*columns, Column("Outcome"), *_TRACK, Column("Bias")], frozen=2)
    for name, misses in comparison.misses.items():
        series, track = report.result[name], _track_cells(comparison.tracks.get(name))
        for miss in misses:
            report.add_linked(sheet, series, _miss_cells(report, series, miss) + track)


def _miss_cells(report: Report, series: SeriesResult, miss: Miss) -> Cells:
    plain = report.figures(series)
    return [
        (report.calendar.label(miss.period), styles.TEXT),
        (miss.forecast, report.figures(series, forecast=True)),
        (miss.actual, plain),
        (miss.actual - miss.forecast, report.moves(series)),
        (growth(miss.forecast, miss.actual), styles.CHANGE),
        (miss.lower, plain),
        (miss.upper, plain),
        ("Inside", styles.TEXT) if miss.is_inside else ("Outside", _OUTSIDE),
    ]


def _track_cells(track: Track | None) -> Cells:
    figures = track[: len(_TRACK)] if track else [None] * len(_TRACK)
    cells: Cells = [(figure, column.style) for figure, column in zip(figures, _TRACK, strict=True)]
    if track and track.bias:
        return [*cells, (f"Too {track.bias}", _OUTSIDE)]
    return [*cells, ("None" if track else None, styles.MUTED)]


def add_differences(report: Report) -> None:
    comparison = report.result.comparison
    if not (comparison and comparison.differences):
        return
    caption = "Series added, dropped or renamed, values restated, and new rank-1 models."
    sheet = report.book.sheet("Data and model changes", "Data and model changes", caption)
    sheet.main_header([SERIES, *map(Column, ("Change", "Period", "Last run", "This run"))])
    order = ["Dropped", "Added", "Renamed", "Restated", "Rank-1 model"]
    for name, what, period, before, after in sorted(
        comparison.differences, key=lambda d: order.index(d.what)
    ):
        style = styles.WRAPPED
        if what == "Restated":
            style = styles.with_changes(report.figures(report.result[name]), align="left")
        label = None if period is None else report.calendar.label(period)
        each = [styles.WRAPPED, styles.TEXT, styles.TEXT, style, style]
        sheet.add([name, what, label, before, after], each)


def add_overrides(report: Report) -> None:
    rows = list(override_rows(report.result.series, report.result.comparison))
    if not rows:
        return
    caption = "Overrides in force, and the last run's overrides whose period now has an actual."
    sheet = report.book.sheet(
        "Override results", "Overrides against the statistical forecast", caption
    )
    figures = figure_columns(("Statistical", "Final", "Difference", "Actual"))
    words = [Column("Verdict"), Column("Reason", width=60), Column("Owner")]
    sheet.main_header([SERIES, Column("Period"), *figures, *words])
    for name, period, statistical, final, actual, verdict, reason, owner in rows:
        series = report.result[name]
        cells: Cells = [
            (report.calendar.label(period), styles.TEXT),
            (statistical, report.figures(series)),
            (final, report.overridden(series)),
            (final - statistical, report.moves(series)),
            (actual, report.figures(series)),
            (verdict.capitalize(), styles.TEXT),
            (reason, styles.WRAPPED),
            (owner, styles.WRAPPED),
        ]
        report.add_linked(sheet, series, cells)
