"""The Models and Coefficients sheets, which list each series' best and rejected models."""

from collections.abc import Iterator

import numpy as np

from autofc.models.arima.equations import SIGN_NOTE
from autofc.report.excel import styles
from autofc.report.excel.row_templates import Value
from autofc.report.excel.sheet import Column, figure_columns
from autofc.report.excel.styles import Style
from autofc.report.sheets.common import SERIES, Report, p_value
from autofc.results.series_result import SeriesResult, outcome_of
from autofc.selection.explanation import FIGURES, RankedModel

_SCORES = {
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "hqic": "HQIC",
    "log_likelihood": "Textbook log-lik",
    "textbook_aic": "Textbook AIC",
}
TESTS = {
    "ljung_box_p": "Ljung-Box p",
    "box_pierce_p": "Box-Pierce p",
    "normality_p": "Normality p",
    "constant_variance_p": "Constant variance p",
}
_PLACES = [FIGURES.index(name) for name in (*_SCORES, *TESTS)]
_RANK = Column("Rank", styles.WHOLE)


def add_models(report: Report) -> None:
    if not any(series.ranked for series in report.result):
        return
    levels = {outcome_of(series).search.significance for series in report.result if series.ranked}
    level = f"{levels.pop():g}" if len(levels) == 1 else "the series' significance level"
    caption = (
        "Lower criteria are better. They compare all models of a series on the same observations; "
        f"the textbook figures do not. A p-value under {level} (red) fails its test."
    )
    sheet = report.book.sheet("Models", "Models", caption)
    figures = [Column(name, styles.ONE_PLACE) for name in (*_SCORES.values(), *TESTS.values())]
    last = [Column("Factors cancel"), Column("Why this rank", width=52)]
    sheet.main_header(
        [SERIES._replace(width=22), _RANK, Column("Model", width=34), *figures, *last], frozen=3
    )
    for series in report.result:
        for model in series.ranked:
            values, each = _model_row(model, series)
            each = [styles.WRAPPED, *each]
            if model.rank == 1:
                each = [styles.with_changes(style, fill=styles.PALE_BLUE) for style in each]
            sheet.add([series.name, *values], each)
        for rejection in series.rejected:
            blanks = [None] * (len(figures) + 1)
            row = [series.name, None, rejection.model, *blanks, f"Rejected: {rejection.reason}."]
            sheet.add(row, styles.MUTED)


def _model_row(model: RankedModel, series: SeriesResult) -> tuple[list[Value], list[Style]]:
    figures = [model.figures[place] for place in _PLACES]
    cancel = "Nearly" if model.has_cancelling_factors else "No"
    each = [styles.WHOLE, styles.WRAPPED, *[styles.ONE_PLACE] * len(_SCORES)]
    each += [*(p_value(p, series) for p in figures[len(_SCORES) :]), styles.TEXT, styles.WRAPPED]
    return [model.rank, model.label, *figures, cancel, model.reason], each


def add_coefficients(report: Report) -> None:
    if not any(series.ranked for series in report.result):
        return
    caption = f"The best model of each family. {SIGN_NOTE}"
    sheet = report.book.sheet("Coefficients", "Coefficients", caption)
    sheet.main_header([SERIES, _RANK, Column("Model"), *COEFFICIENT_COLUMNS])
    for series in report.result:
        for model in series.ranked:
            for values, each in coefficient_rows(model) if model.equation else ():
                lead: list[Value] = [series.name, model.rank, model.label]
                sheet.add(lead + values, [styles.TEXT, styles.WHOLE, styles.WRAPPED, *each])


COEFFICIENT_COLUMNS = [Column("Term"), *figure_columns(("Estimate", "Standard error", "t ratio"))]


def coefficient_rows(model: RankedModel) -> Iterator[tuple[list[Value], list[Style]]]:
    """Yield the cell values and styles of a row for each coefficient, and a last row for sigma."""
    for name, estimate, error in (*model.coefficients, ("sigma", model.figure("sigma"), np.nan)):
        size = max(abs(estimate), error) if error > 0 else abs(estimate)
        style = styles.number("0.0000" if 0.01 <= size < 10 else styles.format_for_size(size))
        ratio = estimate / error if error > 0 else None
        yield [name, estimate, error, ratio], [styles.WRAPPED, style, style, styles.ONE_PLACE]
