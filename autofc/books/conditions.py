"""The config's `conditions`: comparisons that must stay true, such as a covenant."""

from collections.abc import Collection, Iterable
from itertools import product
from typing import NamedTuple

from autofc.books.lines import Books
from autofc.books.rows import Ledger
from autofc.config.schema import ConditionSection
from autofc.config.series_list import Names
from autofc.errors import ConfigError, placed
from autofc.formulas.expression import Call, Expression, references, renamed
from autofc.formulas.parser import formula_text, parse
from autofc.formulas.signs import turned_formula

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Condition(NamedTuple):
    name: str
    figure: Expression
    comparison: str
    threshold: Expression
    written: str = ""  # This is its text in the signs of the file, in which the user wrote it.

    @property
    def sign(self) -> int:
        """1 if the figure must stay above the threshold, and −1 if it must stay below."""
        return 1 if ">" in self.comparison else -1

    @property
    def text(self) -> str:
        test = formula_text(Call(self.comparison, (self.figure, self.threshold)))
        plain = test.replace("[", "").replace("]", "").replace(">=", "≥").replace("<=", "≤")
        return self.written or plain


def define_conditions(sections: Iterable[ConditionSection], books: Books) -> tuple[Condition, ...]:
    """Raises ConfigError for a test that is no comparison of lines."""
    conditions: dict[str, Condition] = {}
    for section in sections:
        name = section.name.strip()
        with placed(f"`conditions`: '{name}'"):
            if name.casefold() in conditions:
                raise ConfigError("the name is taken. Give it another.")
            conditions[name.casefold()] = _condition(
                name, parse(section.test, Names(books.lines).one)
            )
    every = _for_each_member(tuple(conditions.values()), books.ledger)
    return tuple(_in_natural_signs(condition, books.turned) for condition in every)


def _in_natural_signs(condition: Condition, turned: Collection[str]) -> Condition:
    """The same test, whose sides keep their values, for lines that have the other sign inside."""
    figure, threshold = (turned_formula("", side, turned) for side in condition[1::2])
    return condition._replace(figure=figure, threshold=threshold, written=condition.text)


def _for_each_member(conditions: tuple[Condition, ...], ledger: Ledger) -> tuple[Condition, ...]:
    """The conditions, each also for every member that has the lines that it uses."""
    found = list(conditions)
    for condition, (member, lines) in product(conditions, ledger.copies.items()):
        sides = condition.figure, condition.threshold
        used = {name for side in sides for name, _ in references(side)}
        if used & lines.keys() and not (used - lines.keys()) & ledger.lines.keys():
            figure, threshold = (renamed(side, lines) for side in sides)
            found.append(
                Condition(f"{member} / {condition.name}", figure, condition.comparison, threshold)
            )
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
