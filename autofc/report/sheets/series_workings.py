"""Reproduce one model's forecast in Excel formulas, from its coefficients and the history."""

import math
from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from autofc import limits
from autofc.fitting.audit import Equation
from autofc.report.excel import styles
from autofc.report.excel.row_templates import Formula, Value
from autofc.report.excel.sheet import Column, Sheet
from autofc.report.sheets.common import Report
from autofc.results.series_result import SeriesResult
from autofc.source import column_letters

Term = tuple[str, float]  # a piece of an Excel formula, and its value
_SIX_PLACES = styles.number("#,##0.000000")
_ESTIMATED = _SIX_PLACES._replace(fill=styles.PALE_GOLD)
_FORECAST = _SIX_PLACES._replace(fill=styles.PALE_BLUE)
_HOW = (
    "u is the transformed series less its drivers' effects, w is u differenced and less its mean, "
    "and e is the shock. The forecast sets future shocks to nil, and runs the same equations "
    "forwards. A gold cell is a starting term or a missing value: exact likelihood takes its "
    "expectation, given the whole history."
)


class WorkingsTable:
    """Writes an equation's forecast as Excel formulas. `_HOW` explains the columns u, w and e."""

    def __init__(
        self, report: Report, sheet: Sheet, series: SeriesResult, equation: Equation
    ) -> None:
        self._report, self._sheet, self._series, self._equation = report, sheet, series, equation
        self._model = model = equation.workings
        self._drivers = [f"x{at}" for at in range(len(model.effects))]
        names = ["y", *self._drivers, "u", "w", "e", "extra", "forecast"]
        self._letters = {name: column_letters(at) for at, name in enumerate(names, start=2)}
        self._known: dict[tuple[str, int], float] = {}
        self._coefficients: dict[str, Term] = {}
        self._first = min(model.start - len(model.first_shocks), 0)
        self._top = 0  # the sheet row of the history's first value

    def add(self) -> None:
        sheet, model, figures = self._sheet, self._model, self._report.figures(self._series)
        sheet.section(f"Worked in formulas: {self._equation.label}")
        sheet.paragraph(_HOW, styles.CAPTION)
        self._add_coefficients()
        headings = ["−y" if self._equation.sign < 0 else "y", *model.effects, "u", "w", "e"]
        extra = "Mean less median" * bool(self._equation.extras.any())
        sheet.header(
            [Column("Period"), *(Column(h, _SIX_PLACES) for h in (*headings, extra, "Forecast"))]
        )
        self._top = sheet.row + 1 - self._first
        for at in range(self._first, len(self._equation.positions)):
            cells, given = self._row(at)
            styled = dict.fromkeys(given, _ESTIMATED) | {"y": figures}
            styled["forecast"] = _FORECAST if "forecast" in cells else _SIX_PLACES
            row = [(cells.get(name), styled.get(name, _SIX_PLACES)) for name in self._letters]
            sheet.add_cells([(self._label(at), styles.TEXT), *row])

    def _add_coefficients(self) -> None:
        model, sheet = self._model, self._sheet
        named = {
            f"{name}{lag}": value
            for name, factor in zip(("ar", "ma", "sar", "sma"), model.factors, strict=True)
            for lag, value in enumerate(factor, start=1)
            if value
        }
        named |= dict(zip(("mean", "slope"), model.trend, strict=False))
        named |= {"lambda": model.transform.power} if model.transform.factor != 1 else {}
        drivers = {
            f"x{at}": (name, size) for at, (name, (size, _)) in enumerate(model.effects.items())
        }
        sheet.header([Column("Term"), Column("Coefficient", styles.number("0.000000000"))])
        for key, (label, value) in ({k: (k, x) for k, x in named.items()} | drivers).items():
            sheet.add([label, value])
            self._coefficients[key] = f"$B${sheet.row}", value
        sheet.skip()

    def _label(self, at: int) -> str:
        if at < 0:
            return "Before the start"
        return self._report.calendar.label(
            self._series.history.start + self._equation.positions[at]
        )

    def _row(self, at: int) -> tuple[dict[str, Value], set[str]]:
        """One period's cells by column name, and the columns whose values the model estimated."""
        model, cells, given = self._model, dict[str, Value](), set[str]()

        def put(name: str, content: float | list[Term]) -> None:
            cells[name] = cell = _formula(content) if isinstance(content, list) else float(content)
            self._known[name, at] = cell.value if isinstance(cell, Formula) else cell

        for column, (_, values) in enumerate(model.effects.values() if at >= 0 else ()):
            put(f"x{column}", values[at])
        if 0 <= (before := at - model.start + len(model.first_shocks)) < len(model.first_shocks):
            put("e", model.first_shocks[before])
            given.add("e")
        if at >= len(model.values):
            put("w", list(self._expected(at)))
            put("e", 0.0)
            put("u", [self._cell("w", at), *_negated(self._differencing_terms(at))])
            cells |= self._forecast(at)
        elif at >= 0:
            is_missing = math.isnan(model.values[at])
            put("y", (model.transform.invert(model.filled) if is_missing else model.values)[at])
            given |= {"y"} if is_missing else set()
            put("u", [self._transformed(at), *_negated(self._effects(at))])
            if at >= len(model.differences) - 1:
                put("w", [self._cell("u", at), *self._differencing_terms(at)])
            if at >= model.start:
                put("e", [self._cell("w", at), *_negated(self._expected(at))])
        return cells, given

    def _cell(self, name: str, at: int) -> Term:
        return f"{self._letters[name]}{self._top + at}", self._known[name, at]

    def _effects(self, at: int) -> Iterator[Term]:
        for name in self._drivers:
            yield _times(self._coefficients[name], self._cell(name, at))

    def _differencing_terms(self, at: int) -> Iterator[Term]:
        """The terms that turn u (the transformed series) into w (the differenced series).

        They are multiples of earlier values of u, and the negated mean and slope.
        """
        for lag, multiple in enumerate(self._model.differences.tolist()):
            if lag and multiple:
                term = self._cell("u", at - lag)
                if abs(multiple) != 1:
                    term = _times((f"{abs(multiple):g}", abs(multiple)), term)
                yield from [term] if multiple > 0 else _negated([term])
        if mean := self._coefficients.get("mean"):
            yield from _negated([mean])
        if slope := self._coefficients.get("slope"):
            yield from _negated([_times(slope, (str(at + 1), at + 1))])

    def _expected(self, at: int) -> Iterator[Term]:
        """The AR and MA terms that predict w, the differenced series.

        The ordinary and seasonal factors are multiplied out.
        """
        for name, column in (("ar", "w"), ("ma", "e")):
            for (lag, plain), (years, seasonal) in product(
                self._lags(name), self._lags(f"s{name}")
            ):
                if lag or years:
                    earlier = self._cell(column, at - lag - self._model.season * years)
                    term = _times(*plain, *seasonal, earlier)
                    yield from _negated([term]) if name == "ar" and lag and years else [term]

    def _lags(self, factor: str) -> list[tuple[int, list[Term]]]:
        terms = (
            (lag, self._coefficients.get(f"{factor}{lag}")) for lag in range(1, limits.LAG + 1)
        )
        return [(0, []), *((lag, [term]) for lag, term in terms if term)]

    def _transformed(self, at: int) -> Term:
        (y, _), transform = self._cell("y", at), self._model.transform
        power = self._coefficients.get("lambda", ("", 0))[0]
        text = {1.0: y, 0.5: f"SQRT({y})", 0.0: f"LN({y})"}.get(
            transform.power, f"{y}^{power}/{power}"
        )
        return text, float(self._model.filled[at])

    def _forecast(self, at: int) -> dict[str, Value]:
        equation, transform = self._equation, self._model.transform
        z = _formula([self._cell("u", at), *self._effects(at)])
        power = self._coefficients.get("lambda", ("", 0))[0]
        inverses = {1.0: f"({z.text})", 0.5: f"MAX({z.text},0)^2", 0.0: f"EXP({z.text})"}
        text = inverses.get(transform.power, f"MAX({power}*({z.text}),0)^(1/{power})")
        text = f"-({text})" if equation.sign < 0 else text
        extra = float(equation.extras[at - len(self._model.values)])
        text += f"+{self._letters['extra']}{self._top + at}" * bool(extra)
        for function, bound in zip(("MAX", "MIN"), equation.bounds, strict=True):
            text = f"{function}({text},{bound:.15g})" if math.isfinite(bound) else text
        value = equation.sign * float(transform.invert(np.array(z.value))) + extra
        return {
            "extra": extra or None,
            "forecast": Formula(text, float(np.clip(value, *equation.bounds))),
        }


def _times(*factors: Term) -> Term:
    return "*".join(text for text, _ in factors), math.prod(value for _, value in factors)


def _negated(terms: Iterable[Term]) -> list[Term]:
    return [(text[1:] if text[0] == "-" else f"-{text}", -value) for text, value in terms]


def _formula(terms: list[Term]) -> Formula:
    text = "+".join(text for text, _ in terms).replace("+-", "-")
    return Formula(text or "0", float(sum(value for _, value in terms)))
