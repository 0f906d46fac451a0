"""The Statement sheet's cells. Each is an Excel formula if one reproduces the run's figure."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from openpyxl.utils import get_column_letter

from autofc.arrays import Floats
from autofc.formulas.expression import (
    Call,
    Expression,
    Number,
    Product,
    Reference,
    Sum,
    evaluate,
    is_additive,
    is_comparison,
    references,
    rewritten,
    sum_of,
)
from autofc.report.excel.row_templates import Formula
from autofc.results.accounts import Accounts
from autofc.results.statement import StatementColumn, What, statement_value
from autofc.series import combine
from autofc.timeline import Timeline

Candidate = tuple[str, float]  # a formula, and the value that Excel would calculate for it
# Takes a line and a lag. Returns the address of that cell, or its figure if no sheet shows it.
CellOf = Callable[[str, int], str]
SHORTEST_RANGE = 3


class StatementCells:
    """Makes the cells of one statement `sheet`. `rows` gives each line's sheet name and row."""

    def __init__(
        self,
        accounts: Accounts,
        timeline: Timeline,
        columns: list[StatementColumn],
        rows: dict[str, tuple[str, int]],
        sheet: str,
    ) -> None:
        self._accounts, self._graph, self._timeline = accounts, accounts.graph, timeline
        self._rows, self._sheet = rows, sheet
        self._letters = {c: get_column_letter(at) for at, c in enumerate(columns, 2)}
        self._periods = {column.when: column for column in columns if column.is_period}
        self._years = {(c.what, c.when): c for c in columns if not c.is_period}

    def cell(self, name: str, column: StatementColumn) -> Formula | float:
        """A formula that reproduces the line's figure, or the plain figure if none does."""
        value = self._value(name, column)
        for text, gives in self._candidates(name, column) if value == value else ():
            if math.isclose(gives, value, rel_tol=1e-9, abs_tol=1e-9) and len(text) < 8000:
                return Formula(text, value)
        return value

    def _value(self, name: str, column: StatementColumn) -> float:
        return statement_value(self._accounts, name, column, self._timeline)

    def _address(self, name: str, column: StatementColumn) -> str:
        sheet, row = self._rows[name]
        return f"'{sheet}'!" * (sheet != self._sheet) + f"{self._letters[column]}{row}"

    def _candidates(self, name: str, column: StatementColumn) -> Iterator[Candidate]:
        derived, formula = self._graph.derived.get(name), self._graph.year_formulas.get(name)
        if column.is_period:
            # Excel rejects circular references, so the formula that closes a loop is left out.
            closes_loop = (
                derived and name in self._graph.circular and not is_additive(derived.expression)
            )
            if derived and not (derived.share and column.what == "actual") and not closes_loop:
                for expression in self._expressions(name):
                    yield self._of_period(expression, column.when)
        elif column.what == "variance":
            outlook = self._years["outlook", column.when]
            budget = self._years["budget", column.when]
            text = f"{self._address(name, outlook)}-{self._address(name, budget)}"
            yield text, self._value(name, outlook) - self._value(name, budget)
        elif column.what != "chance":
            if formula or (derived and derived.parts):
                yield from self._from_other_lines(
                    formula or self._graph.derived[name].expression, column
                )
            if column.what != "budget":
                yield from self._from_periods(name, column)

    def _expressions(self, name: str) -> Iterator[Expression]:
        """Yield the formulas that might reproduce a line's figures on the sheet.

        First comes the line's own definition. For a consolidated line, its sums over the entities,
        the departments and so on follow.
        """
        ledger, expression = self._accounts.ledger, self._graph.derived[name].expression
        if name not in ledger.lines or any(line in self._rows for line in self._graph.inputs[name]):
            yield expression
        for lines in ledger.breakdowns.get(name, ()):
            if lines and all(line in self._rows for line in lines):
                yield sum_of(dict.fromkeys(lines, 1))

    def _of_period(self, expression: Expression, period: int) -> Candidate:
        """A formula for one period. Inputs that no sheet shows are written as numbers."""

        def lookup(name: str, periods: range) -> Floats:
            values = self._accounts.path(name, periods)
            return values if name in self._graph.assumptions else np.nan_to_num(values)

        def reference(name: str, lag: int) -> str:
            if name in self._rows and (column := self._periods.get(period - lag)):
                return self._address(name, column)
            return f"{lookup(name, range(period - lag, period - lag + 1))[0]:.15g}"

        def settled(part: Expression) -> Expression | None:
            """Replace `if(falls_due(...), a, b)` with the branch that applies in this period."""
            match part:
                case Call("if", [Call("falls_due") as test, met, unmet]):
                    return met if evaluate(test, lookup, range(period, period + 1))[0] else unmet
            return None

        expression = rewritten(expression, settled)
        gives = evaluate(expression, lookup, range(period, period + 1))[0]
        return excel_formula(expression, reference), float(gives)

    def _from_other_lines(
        self, expression: Expression, column: StatementColumn
    ) -> Iterator[Candidate]:
        """Yield a formula for a year or quarter that uses other lines' year or quarter cells.

        Nothing is yielded if a cell that the formula needs does not exist.
        """
        season, wanted = self._timeline.calendar.season, {}
        for name, lag in references(expression):
            if lag and column.what == "quarter":
                return
            year = column.when + -lag // season
            kinds: tuple[What, ...] = ("outlook", "last year") if lag else (column.what,)
            found = next(filter(None, (self._years.get((what, year)) for what in kinds)), None)
            if name not in self._rows or found is None:
                return
            wanted[name, year] = found

        def lookup(name: str, years: range) -> Floats:
            return np.nan_to_num([self._value(name, wanted[name, years.start])])

        def reference(name: str, lag: int) -> str:
            return self._address(name, wanted[name, column.when + -lag // season])

        if all(lag % season == 0 or lag == 1 for _, lag in references(expression)):
            gives = evaluate(expression, lookup, range(column.when, column.when + 1), season)[0]
            yield excel_formula(expression, reference), float(gives)

    def _from_periods(self, name: str, column: StatementColumn) -> Iterator[Candidate]:
        """Yield a formula for a year or quarter that combines the line's own period cells.

        If some of those periods have no column on the sheet, the formula has their sum as a
        constant.
        """
        year = self._timeline.calendar.periods_of_year(column.when)
        periods = column.months if column.what == "quarter" else year
        kind = self._graph.kinds[name]
        if not (shown := [self._periods[period] for period in periods if period in self._periods]):
            return
        values = np.nan_to_num(self._accounts.outcomes[name].path(periods))
        first, last = (self._address(name, shown[at]) for at in (0, -1))
        rest = values[[period not in self._periods for period in periods]].sum()
        if kind == "balance":
            yield last, self._value(name, shown[-1])
            return
        text = f"SUM({first}:{last})" + (f"{rest:+.15g}" if len(shown) < len(periods) else "")
        yield text if kind == "flow" else f"({text})/{len(periods)}", float(combine(values, kind))


def excel_formula(expression: Expression, reference: CellOf, lag: int = 0) -> str:
    """The expression as an Excel formula, without the equals sign."""

    def operand(inner: Expression) -> str:
        text = excel_formula(inner, reference, lag)
        return (
            text if isinstance(inner, Reference | Number | Call) and text[0] != "-" else f"({text})"
        )

    match expression:
        case Number(number):
            return f"{number:.15g}"
        case Reference(name):
            return reference(name, lag)
        case Sum(terms):
            return _sum([(multiple, operand(term)) for multiple, term in terms])
        case Product(factors):
            text = "".join(
                f"{'*' if power > 0 else '/'}{operand(factor)}" for power, factor in factors
            )
            return text[1:] if text[0] == "*" else f"1{text}"
        case Call(function, arguments) if is_comparison(expression):
            return f"(({function.join(map(operand, arguments))})*1)"
        case Call(function, arguments):
            inner = ",".join(excel_formula(argument, reference, lag) for argument in arguments)
            return f"{function.upper()}({inner})"
    return excel_formula(expression.of, reference, lag + expression.periods)


def _sum(terms: list[tuple[int, str]]) -> str:
    """The formula that adds the terms.

    Adjacent cells are added with SUM, so that a row inserted among them is included.
    """
    column, first = _cell(terms[0][1])
    is_run = [(1, (column, first + at)) for at in range(len(terms))] == [
        (multiple, _cell(text)) for multiple, text in terms
    ]
    if column and is_run and len(terms) >= SHORTEST_RANGE:
        return f"SUM({terms[0][1]}:{terms[-1][1]})"
    signed = (
        f"{'-' if n < 0 else '+'}{'' if abs(n) == 1 else f'{abs(n)}*'}{text}" for n, text in terms
    )
    return "".join(signed).removeprefix("+")


def _cell(text: str) -> tuple[str, int]:
    """A cell address's column letters and row number, or ("", 0) if the text is no address."""
    column = text.rstrip("0123456789")
    return (column, int(text[len(column) :])) if column.isalpha() and column != text else ("", 0)
