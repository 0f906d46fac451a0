"""Writes a backtest's CSV file and workbook."""

from functools import partial
from pathlib import Path

import numpy as np

from autofc.notes import without_markup
from autofc.report.csv_files import write_csv
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.charts import add_line_chart, reserve
from autofc.report.excel.row_templates import Value
from autofc.report.excel.sheet import Column, Sheet, figure_columns
from autofc.report.excel.styles import Style
from autofc.report.publishing import NothingToPublishError, Writers, publish
from autofc.report.sheets.about import add_facts, provenance
from autofc.report.sheets.common import SERIES
from autofc.runs.backtest.result import Backtest
from autofc.runs.backtest.scores import METHODS, pool
from autofc.stats.accuracy import IN_OWN_UNITS, MEASURES

MEASURE_HEADINGS = ("MAE", "RMSE", "MAPE %", "sMAPE %", "MASE", "Theil's U", "Bias")
# The positions of the columns, such as MAE, that are in each series' own units, and so cannot be
# averaged over series.
_IN_OWN_UNITS = {1 + MEASURES.index(name) for name in IN_OWN_UNITS}
GUIDE = (
    ("Backtest", "Each series is cut off at an earlier period and forecast afresh, with the whole "
     "choice of models redone. The forecasts are then compared with what followed."),
    ("Lead", "The number of periods from the cut-off to the forecast period."),
    ("MAE, RMSE", "The mean absolute error, and the root mean square error, in the series' units."),
    ("MAPE, sMAPE", "Absolute error as a percentage of the actual (MAPE), or of the average of "
     "the actual and the forecast (sMAPE)."),
    ("MASE", "Absolute error divided by the history's typical change on a year before."),
    ("Theil's U", "RMSE divided by the RMSE of repeating the last value. Under 1 is better."),
    ("Bias", "Forecast less actual, on average."),
    ("Coverage", "The share of actuals inside the limits. It should be near the stated level."),
    ("ARIMA, Ziock alone", "The best-ranked model of that family."),
    ("Seasonal naive", "The same period of the year before."),
    ("Bottom-up, MinT", "Bottom-up sums each series' own forecast into the totals. MinT "
     "then reconciles those forecasts with a direct forecast of each total."),
)  # fmt: skip


def write_backtest(backtest: Backtest, folder: Path) -> list[Path]:
    if (folder / "backtest.csv").exists() and not any(scores.tables for scores in backtest.scores):
        raise NothingToPublishError(folder)
    csv = partial(write_csv, for_excel=backtest.plan.config.csv == "excel")
    writers: Writers = {
        "backtest.xlsx": partial(_write_workbook, backtest),
        "backtest.csv": partial(csv, backtest.table),
    }
    return publish(folder, writers, inputs=backtest.plan.checksums)


def _write_workbook(backtest: Backtest, path: Path) -> None:
    book = Book(backtest.plan.config.name)
    add_overview(book, backtest)
    add_comparison(book, backtest)
    add_detail(book, backtest)
    add_leads(book, backtest)
    sections = [("How to read it", GUIDE), ("This run", provenance(backtest.plan.checksums))]
    add_facts(book, "About this backtest", sections)
    book.save(path)


def add_overview(book: Book, backtest: Backtest) -> None:
    tested = sum(bool(scores.tables) for scores in backtest.scores if not scores.is_total)
    caption = f"Averages over {tested:,} series and up to {backtest.settings.origins} origins."
    sheet = book.sheet("Summary", f"Backtest: {backtest.plan.config.name}", caption, portrait=True)
    sheet.set_widths([24] + [13.5] * 7)
    kept = _averageable_columns(backtest)
    sheet.skip()
    sheet.header([Column("Method"), *(_columns(backtest)[at] for at in kept)])
    for method, table in backtest.pooled.items():
        sheet.add([METHODS[method], *table[0, kept].tolist()])
    if totals := pool([scores for scores in backtest.scores if scores.is_total]):
        sheet.skip()
        sheet.header([Column("Totals"), *(_columns(backtest)[at] for at in kept)])
        for method, table in totals.items():
            sheet.add([METHODS[method], *table[0, kept].tolist()])
    if backtest.pooled:
        level = backtest.plan.timeline.levels[-1]
        _add_chart(sheet, backtest, "MASE by lead", 1 + MEASURES.index("mase"), styles.TWO_PLACES)
        _add_chart(sheet, backtest, f"Coverage of the {level:g}% limits by lead", -1, styles.SHARE)


def _add_chart(sheet: Sheet, backtest: Backtest, heading: str, measure: int, style: Style) -> None:
    lines = np.array([table[1:, measure] for table in backtest.pooled.values()])
    leads = max(1, np.isfinite(lines).any(axis=0).sum())
    sheet.section(heading, new_page=measure < 0)
    columns = [Column("Lead"), *(Column(METHODS[method], style) for method in backtest.pooled)]
    add_line_chart(sheet, reserve(sheet, cm=20), columns, range(1, leads + 1), lines[:, :leads])


def add_comparison(book: Book, backtest: Backtest) -> None:
    sheet = book.sheet("Series", "MASE by series", "Lower is better; the best method is shaded.")
    methods = [m for m in METHODS if any(m in scores.tables for scores in backtest.scores)]
    columns = [Column(METHODS[method], styles.TWO_PLACES) for method in methods]
    has_notes = any(scores.notes or scores.verdict for scores in backtest.scores)
    sheet.main_header([SERIES, *columns, *[Column("Notes", width=70)] * has_notes])
    for scores in backtest.scores:
        figures = [scores.overall(method, "mase") for method in methods]
        best = min((figure for figure in figures if figure == figure), default=None)
        shaded = styles.TWO_PLACES._replace(bold=True, fill=styles.PALE_BLUE)
        each = [shaded if figure == best else styles.TWO_PLACES for figure in figures]
        notes = [" ".join(note.text for note in scores.notes + scores.verdict)] * has_notes
        cells: list[Value] = [scores.series.name, *figures, *map(without_markup, notes)]
        sheet.add(cells, [styles.WRAPPED, *each, *[styles.WRAPPED] * has_notes])


def add_detail(book: Book, backtest: Backtest) -> None:
    sheet = book.sheet(
        "By series", "Accuracy by series", "All leads together. backtest.csv has each lead."
    )
    columns = [SERIES, Column("Method"), *_columns(backtest)]
    sheet.main_header(columns, frozen=2)
    for scores in backtest.scores:
        amount_style = styles.number(styles.line_format(scores.series))
        each = [column.style for column in columns]
        for at in _IN_OWN_UNITS:
            each[2 + at] = amount_style
        for method, table in scores.tables.items():
            sheet.add([scores.series.name, METHODS[method], *table[0].tolist()], each)


def add_leads(book: Book, backtest: Backtest) -> None:
    caption = "Averages over all series. Measures in a series' own units cannot be averaged."
    sheet = book.sheet("By lead", "Accuracy by lead", caption)
    kept = _averageable_columns(backtest)
    columns = (_columns(backtest)[at] for at in kept)
    sheet.main_header([Column("Lead"), Column("Method"), *columns], frozen=2)
    for lead in range(1, backtest.plan.timeline.horizon + 1):
        for method, table in backtest.pooled.items():
            if table[lead, 0]:
                sheet.add([lead, METHODS[method], *table[lead, kept].tolist()])


def _columns(backtest: Backtest) -> list[Column]:
    columns = [
        Column("Forecasts", styles.WHOLE),
        *figure_columns(MEASURE_HEADINGS, styles.TWO_PLACES),
    ]
    levels = backtest.plan.timeline.levels
    return columns + [Column(f"Inside {level:g}%", styles.SHARE) for level in levels]


def _averageable_columns(backtest: Backtest) -> list[int]:
    """The positions of the columns that can be averaged over series."""
    return [at for at in range(len(_columns(backtest))) if at not in _IN_OWN_UNITS]
