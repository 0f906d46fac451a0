"""The config's `conditions`: comparisons that must stay true, such as a covenant."""

import re
from collections.abc import Collection, Iterable
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.lines import Books
from autofc.books.rows import Ledger
from autofc.config.schema import ConditionSection
from autofc.config.series_list import Names
from autofc.errors import ConfigError, placed
from autofc.formulas.expression import (
    Call,
    Expression,
    Number,
    Product,
    Reference,
    Sum,
    divisors,
    evaluate,
    operands,
    references,
    renamed,
    rewritten,
)
from autofc.formulas.parser import formula_text, parse
from autofc.formulas.signs import turned_formula

# This many periods of history are used to judge whether a ratio's denominator is normally negative.
SIGN_PERIODS = 120
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
Unit = Literal["", "%", "×"]


class Condition(NamedTuple):
    name: str
    figure: Expression
    comparison: str
    threshold: Expression
    unit: Unit = ""
    written: str = ""  # the test as the user wrote it, in the signs of the input file
    # The denominators of any ratios in the test. A negative one counts as a breach, so that debt /
    # EBITDA <= 3 does not pass when EBITDA is negative.
    divisors: tuple[Expression, ...] = ()

    @property
    def sides(self) -> tuple[Expression, Expression]:
        return self.figure, self.threshold

    @property
    def sign(self) -> int:
        """1 if the figure must stay above the threshold, and −1 if it must stay below."""
        return 1 if ">" in self.comparison else -1

    @property
    def text(self) -> str:
        bar = formula_text(self.threshold)
        if isinstance(self.threshold, Number):
            bar = f"{self.threshold.value * (100 if self.unit == '%' else 1):,.12g}{self.unit}"
        test = f"{formula_text(self.figure)} {self.comparison} {bar}"
        plain = test.replace("[", "").replace("]", "").replace(">=", "≥").replace("<=", "≤")
        return self.written or plain


def define_conditions(sections: Iterable[ConditionSection], books: Books) -> tuple[Condition, ...]:
    """Parse the config's `conditions`, such as covenants.

    Raises ConfigError if a name is repeated, or if a test is not a comparison that uses a line.
    """
    conditions: dict[str, Condition] = {}
    for section in sections:
        name = section.name.strip()
        with placed(f"`conditions`: '{name}'"):
            if name.casefold() in conditions:
                raise ConfigError("the name is taken. Give it another.")
            made = _condition(name, parse(section.test, Names(books.lines).one))
            conditions[name.casefold()] = made._replace(unit=_unit(made, section.test, books))
    every = _for_each_member(tuple(conditions.values()), books.ledger)
    natural = (_in_natural_signs(condition, books.turned) for condition in every)
    return tuple(each._replace(divisors=_positive_divisors(each, books)) for each in natural)


def _unit(condition: Condition, test: str, books: Books) -> Unit:
    """The unit of the tested figure: "%", "×" for a multiple, or "" for amounts and days."""
    figure = condition.figure
    line = books.lines[figure.name] if isinstance(figure, Reference) else None
    is_in_percent = "%" in re.sub(r"\[.*?\]", "", test) and isinstance(condition.threshold, Number)
    if (line and line.actuals.is_percentage) or (is_in_percent and not line):
        return "%"
    ratio = _expand_ratios(figure, books)
    is_scaled = any(isinstance(part, Number) and abs(part.value) > 12 for part in operands(ratio))
    is_per_count = any(books.lines[name].account.type == "memo" for name, _ in references(ratio))
    is_ratio = isinstance(ratio, Product) and any(divisors(ratio))
    return "%" if is_in_percent else "×" if is_ratio and not (is_scaled or is_per_count) else ""


def _expand_ratios(expression: Expression, books: Books) -> Expression:
    """The expression with each ratio that it names replaced by that ratio's own formula."""
    graph = books.graph

    def formula(part: Expression) -> Expression | None:
        name = part.name if isinstance(part, Reference) else ""
        is_ratio = (
            name in graph.derived and graph.kinds[name] == "rate" and name not in graph.looped
        )
        return _expand_ratios(graph.derived[name].expression, books) if is_ratio else None

    return rewritten(expression, formula)


def _positive_divisors(condition: Condition, books: Books) -> tuple[Expression, ...]:
    """The denominators in a condition's test, each signed so that it is normally positive.

    A negative denominator counts as a breach, but some are negative only by convention, such as a
    cost shown in brackets. A denominator is therefore negated if it has always been negative and
    the tested figure has usually had the same sign as the threshold. One that uses an income or
    equity line is never negated.
    """
    last = max(books.lines[name].actuals.last for name, _ in references(condition.figure))

    def past(expression: Expression) -> Floats:
        periods = range(last - SIGN_PERIODS, last + 1)
        values = evaluate(expression, lambda name, at: books.lines[name].actuals.at(at), periods)
        return values[~np.isnan(values)]

    def signed(divisor: Expression) -> Expression:
        types = {books.lines[name].account.type for name, _ in references(divisor)}
        signs = np.sign(past(Product(tuple((1, side) for side in condition.sides))))
        is_meant = signs.sum() >= 0 and not types & {"income", "equity"}
        is_negative = len(known := past(divisor)) and (known < 0).all()
        return Sum(((-1, divisor),)) if is_negative and is_meant else divisor

    found = (each for side in condition.sides for each in divisors(_expand_ratios(side, books)))
    return tuple(map(signed, dict.fromkeys(found)))


def _in_natural_signs(condition: Condition, turned: Collection[str]) -> Condition:
    """Rewrite a condition so that it means the same once the `turned` lines change sign."""
    figure, threshold = (turned_formula("", side, turned) for side in condition.sides)
    return condition._replace(figure=figure, threshold=threshold, written=condition.text)


def _for_each_member(conditions: tuple[Condition, ...], ledger: Ledger) -> tuple[Condition, ...]:
    """The conditions, plus copies that apply the same tests to each entity in a group.

    An entity gets a copy only if it has its own versions of the lines that the test uses.
    """
    found, of_the_whole = list(conditions), set(ledger.lines).union(*ledger.copies.values())
    in_group_currency = {source.local: name for name, source in ledger.translations.items()}
    for condition, (member, lines) in product(conditions, ledger.copies.items()):
        used = {name for side in condition.sides for name, _ in references(side)}
        # Thresholds are in the reporting currency, so for a foreign entity test the lines that have
        # been translated into that currency.
        lines = {name: in_group_currency.get(line, line) for name, line in lines.items()}
        is_repeat = ledger.rows and not ledger.translations.keys().isdisjoint(
            ledger.copies[member].values()
        )
        if used & lines.keys() and not ((used - lines.keys()) & of_the_whole or is_repeat):
            figure, threshold = (renamed(side, lines) for side in condition.sides)
            name = f"{member} / {condition.name}"
            found.append(condition._replace(name=name, figure=figure, threshold=threshold))
    return tuple(found)


def _condition(name: str, test: Expression) -> Condition:
    if not (isinstance(test, Call) and test.function in _MIRRORED):
        raise ConfigError("its `test` must compare with <, <=, > or >=, as in [Cash] >= 2000.")
    left, right = test.arguments
    if any(references(left)):
        return Condition(name, left, test.function, right)
    if not any(references(right)):
        raise ConfigError("it uses no line. Name one in square brackets, as in [Cash] >= 2000.")
    return Condition(name, right, _MIRRORED[test.function], left)
