"""The config's `conditions`: comparisons that must stay true, such as a covenant."""

from collections.abc import Collection, Iterable
from itertools import product
from typing import NamedTuple

from autofc.books.ledger.charted import Charted
from autofc.books.roster import placed
from autofc.config.schema import ConditionSection
from autofc.config.series_list import Names
from autofc.errors import ConfigError
from autofc.formulas.expression import Call, Expression, references, renamed
from autofc.formulas.parser import formula_text, parse

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Condition(NamedTuple):
    name: str
    figure: Expression
    comparison: str
    threshold: Expression

    @property
    def sign(self) -> int:
        """1 if the figure must stay above the threshold, and −1 if it must stay below."""
        return 1 if ">" in self.comparison else -1

    @property
    def text(self) -> str:
        test = formula_text(Call(self.comparison, (self.figure, self.threshold)))
        return test.replace("[", "").replace("]", "").replace(">=", "≥").replace("<=", "≤")


def define_conditions(
    sections: Iterable[ConditionSection], lines: Collection[str]
) -> tuple[Condition, ...]:
    """Raises ConfigError for a test that is no comparison of lines."""
    conditions: dict[str, Condition] = {}
    for section in sections:
        name = section.name.strip()
        with placed(f"`conditions`: '{name}'"):
            if name.casefold() in conditions:
                raise ConfigError("the name is taken. Give it another.")
            conditions[name.casefold()] = _condition(name, parse(section.test, Names(lines).one))
    return tuple(conditions.values())


def for_each_member(conditions: tuple[Condition, ...], charted: Charted) -> tuple[Condition, ...]:
    """The conditions, each also for every member that has the lines that it uses."""
    found = list(conditions)
    for condition, (member, lines) in product(conditions, charted.copies):
        sides = condition.figure, condition.threshold
        used = {name for side in sides for name, _ in references(side)}
        if used & lines.keys() and not (used - lines.keys()) & charted.lines.keys():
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
