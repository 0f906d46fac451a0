"""One series' sheet of the trend exhibit, in which every fitted figure is a live formula."""

from collections.abc import Iterator

import numpy as np
from openpyxl.utils import get_column_letter

from autofc.notes import without_markup
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.charts import Data, Space, Trace, draw, reserve
from autofc.report.excel.row_templates import NO_ANSWER, Formula, Value
from autofc.report.excel.sheet import Column, figure_columns
from autofc.results.trends import Figures, Trend, Window
from autofc.stats.trend import EXACT

RATE = styles.number("+0.00%;-0.00%;0.00%", bold=True)
RATE_ERROR = Column("Standard\nerror", styles.number("0.00%"))
FIT_TESTS = [Column("R²", styles.THREE_PLACES), Column("Durbin-\nWatson", styles.TWO_PLACES)]
FIGURE_LETTERS = "DEFGH"  # the sheet columns that hold a fit's `Figures`, in order
TWO_LINES = 28  # the height of a two-line heading, in points
CHART_ROWS = 18


def fit_row(trend: Trend, place: int, is_exponential: bool) -> int:
    """The sheet row that holds the exponential or linear fit to `trend.windows[place]`."""
    return 5 + place + (0 if is_exponential else len(trend.windows) + 2)


def change_style(trend: Trend) -> styles.Style:
    """The number style for a series' linear trends per year.

    These are far smaller than the series' own figures, so they may need more decimal places.
    """
    changes = np.array([window.linear[:2] for window in trend.windows if window.linear])
    return styles.number(styles.format_for(changes, trend.data.series.is_percentage))


class TrendSheet:
    """Writes one series' trend sheet.

    The fits' formulas refer to rows further down, so all row numbers are worked out in advance.
    """

    def __init__(self, book: Book, name: str, trend: Trend) -> None:
        series, calendar, windows = trend.data.series, trend.data.calendar, trend.windows
        self._trend, self._data, self._calendar = trend, trend.data, calendar
        span = calendar.span(series.start, series.last) + f", in {series.unit}" * bool(series.unit)
        caption = f"{span}. Type over a blue actual, and the trends follow."
        self._sheet = book.sheet(name, series.name, caption, portrait=True)
        self._style = styles.number(styles.line_format(series))
        self._charted = {at: window for at, window in enumerate(windows) if window.linear}
        self._seasons = self._data.seasons
        seasonal_rows = len(self._seasons) + 2 if len(self._seasons) > 1 else 0
        above = fit_row(trend, len(windows), False) + len(trend.notes) + 1 + CHART_ROWS
        self._first_actual = above + seasonal_rows + 2
        self._last_working = self._first_actual + len(series.values) + 1 + len(self._data.periods)

    def write(self) -> None:
        sheet = self._sheet
        sheet.set_widths([16] + [12.5] * 7)
        self._add_fits(is_exponential=True)
        self._add_fits(is_exponential=False)
        for note in self._trend.notes:
            colour = styles.STATUS[note.severity].colour
            sheet.paragraph(without_markup(note.text), styles.PLAIN._replace(colour=colour))
        sheet.section("Actuals, and each window's trend in an average season")
        space = reserve(sheet, CHART_ROWS)
        if len(self._seasons) > 1:
            self._add_seasonal_terms()
        self._add_actuals(space)
        sheet.end_of_print()
        self._add_workings()

    def _label(self, window: Window) -> str:
        return f"{'All' if window is self._trend.windows[-1] else 'Last'} {len(window.periods)}"

    def _headings(self) -> Iterator[str]:
        """A heading for each span of periods whose trend is charted, such as "Last 12".

        The word "linear" is added if the span has no exponential fit.
        """
        return (self._label(w) + " linear" * (not w.exponential) for w in self._charted.values())

    def _ranges(self, window: Window, is_exponential: bool, cut: slice = slice(None)) -> list[str]:
        """The Excel ranges, in the Workings section, of the y and x values for one trend fit."""
        rows = range(self._last_working + 1 - window.observations, self._last_working + 1)[cut]
        values, last = "C" if is_exponential else "B", get_column_letter(3 + len(self._seasons))
        return [f"{values}{rows[0]}:{values}{rows[-1]}", f"D{rows[0]}:{last}{rows[-1]}"]

    def _linest(self, window: Window, is_exponential: bool, row: int, column: int) -> str:
        """A formula for one cell of LINEST's output, which lists the regressors in reverse."""
        values, terms = self._ranges(window, is_exponential)
        return f"INDEX(LINEST({values},{terms},TRUE,TRUE),{row},{column})"

    def _add_fits(self, is_exponential: bool) -> None:
        amount = change_style(self._trend)
        trend = Column("Annual\ntrend", RATE if is_exponential else amount._replace(bold=True))
        error = RATE_ERROR if is_exponential else RATE_ERROR._replace(style=amount)
        self._sheet.section("Exponential trend" if is_exponential else "Linear trend")
        level = Column(f"Trend line at {self._calendar.label(self._data.series.last)}", self._style)
        keys = [
            Column(f"{self._calendar.noun.capitalize()}s"),
            Column("From"),
            Column("Figures", styles.WHOLE),
        ]
        self._sheet.header([*keys, trend, error, *FIT_TESTS, level], height=TWO_LINES)
        for window in self._trend.windows:
            cells: list[Value] = [NO_ANSWER] * len(FIGURE_LETTERS)
            if window.linear:
                figures = (window.exponential if is_exponential else window.linear) or Figures()
                texts = self._fit_formulas(window, is_exponential, self._sheet.row + 1)
                cells = list(map(_with_iferror, texts, figures[:5]))
            start = self._calendar.label(window.periods[0])
            self._sheet.add([self._label(window), start, window.observations, *cells])

    def _fit_formulas(self, window: Window, is_exponential: bool, row: int) -> list[str]:
        places = (1, 1), (2, 1), (3, 1), (5, 2), (1, len(self._seasons) + 1)
        slope, error, r_squared, squares, level = (
            self._linest(window, is_exponential, *place) for place in places
        )
        if is_exponential:
            slope, error = f"EXP({slope})-1", f"(1+D{row})*{error}"
            level = "-" * (self._data.sign < 0) + f"EXP({level})"
        values, terms = self._ranges(window, is_exponential)
        cuts = (self._ranges(window, is_exponential, cut) for cut in (slice(1, None), slice(-1)))
        later, earlier = (f"({y}-TREND({values},{terms},{x}))" for y, x in cuts)
        durbin_watson = f"SUMPRODUCT(({later}-{earlier})^2)/{squares}"
        return [
            slope,
            error,
            f"IF(MAX({values})>MIN({values}),{r_squared},NA())",
            f"IF(F{row}<1-{EXACT:G},{durbin_watson},NA())",
            level,
        ]

    def _add_seasonal_terms(self) -> None:
        sheet, windows = self._sheet, self._charted.values()
        sheet.section("Seasonal terms: factors, or amounts for a linear trend")
        first, amount = sheet.row, change_style(self._trend)
        each = (styles.THREE_PLACES if window.exponential else amount for window in windows)
        sheet.header([Column("Season"), *map(Column, self._headings(), each)])
        for place, season in enumerate(self._seasons):
            terms = (self._seasonal_term(w, place, column) for column, w in enumerate(windows, 2))
            sheet.add([season, *terms])
        sheet.keep_together(first)

    def _seasonal_term(self, window: Window, place: int, column: int) -> Formula:
        """A formula for one season's factor (exponential trend) or amount (linear trend).

        The last season has no dummy variable. Its term is set so that the factors multiply to 1, or
        the amounts sum to 0.
        """
        figures, count = window.exponential or window.linear, len(self._seasons)
        assert figures
        if place < count - 1:
            term = self._linest(window, bool(window.exponential), 1, count - place)
            return _with_iferror(
                f"EXP({term})" if window.exponential else term, figures.seasonal[place]
            )
        letter, row = get_column_letter(column), self._sheet.row
        others = f"{letter}{row + 1 - place}:{letter}{row}"
        text = f"1/PRODUCT({others})" if window.exponential else f"-SUM({others})"
        return _with_iferror(text, figures.seasonal[place])

    def _add_actuals(self, space: Space) -> None:
        sheet, series, season = self._sheet, self._data.series, self._calendar.season
        sheet.section("Actuals and trend lines")
        columns = [
            Column("Period"),
            Column("Years from\nthe last", styles.TWO_PLACES),
            Column("Actual", self._style._replace(colour=styles.BLUE)),
            *figure_columns(self._headings(), self._style),
        ]
        sheet.header(columns, height=TWO_LINES)
        rows: list[list[Value]] = []
        for period, actual in zip(series.periods, series.values.tolist(), strict=True):
            years = (period - series.last) / season
            lines = (self._on_line(place, period, years) for place in self._charted)
            rows.append([self._calendar.label(period), years, actual, *lines])
        figures = [[c.value if isinstance(c, Formula) else c for c in row] for row in rows]
        by_column = list(zip((column.heading for column in columns), *figures, strict=True))
        data = Data(sheet.add_all(rows), by_column, self._style.number_format)
        traces = [
            Trace(4 + at, styles.PALETTE[1 + at], width=1.5) for at in range(len(columns) - 3)
        ]
        extent = [np.array(column[1:], float) for column in by_column[2:]]
        draw(sheet, data, space, extent, [Trace(3, styles.NAVY), *traces], label_every=season)

    def _on_line(self, place: int, period: int, years: float) -> Formula | None:
        window = self._trend.windows[place]
        figures = window.exponential or window.linear
        if not (figures and period in window.periods):
            return None
        fit = fit_row(self._trend, place, bool(window.exponential))
        time = f"B{self._actual_row(period)}"
        with np.errstate(all="ignore"):
            if window.exponential:
                text, value = f"*(1+D${fit})^{time}", figures.level * (1 + figures.trend) ** years
            else:
                text, value = f"+D${fit}*{time}", figures.level + figures.trend * years
        # An error gives NA(), since a chart would plot the text "n/a" as 0.
        return Formula(f"IFERROR(H${fit}{text},NA())", float(value))

    def _actual_row(self, period: int) -> int:
        return self._first_actual + period - self._data.series.start

    def _add_workings(self) -> None:
        """Add the regressions' input rows, without missing periods: LINEST allows no blanks."""
        sheet, data, calendar = self._sheet, self._data, self._calendar
        sheet.section("Workings: the rows of the regressions")
        dummies = figure_columns(self._seasons[:-1])
        values = [Column("Actual", self._style), Column("Logarithm", styles.number("0.0000"))]
        sheet.header([Column("Period"), *values, *dummies, Column("Years", styles.TWO_PLACES)])
        rows = (column.tolist() for column in (data.periods, data.values, data.logs, data.terms))
        for period, value, log, terms in zip(*rows, strict=True):
            cell = f"C{self._actual_row(period)}"
            actual = Formula(f'IF(ISNUMBER({cell}),{cell},"{NO_ANSWER}")', value)
            logarithm = _with_iferror(f"LN({'-' * (data.sign < 0)}B{sheet.row + 1})", log)
            sheet.add([calendar.label(period), actual, logarithm, *terms])


def _with_iferror(text: str, value: float) -> Formula:
    return Formula(f'IFERROR({text},"{NO_ANSWER}")', float(value))
