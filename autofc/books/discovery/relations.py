"""The relations found so far, and the rules that keep them from going round in a circle."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from autofc.books.discovery.figures import LineMatrix, Tie
from autofc.books.lines import Sureness
from autofc.errors import counted
from autofc.formulas.expression import Expression, multiples_of, references


class Relation(NamedTuple):
    """A line that follows from others, and how that is known."""

    expression: Expression
    reason: str
    sure: Sureness


class Stated(NamedTuple):
    """What the config, or a line's role, has settled already."""

    kept: Collection[str]  # These lines are not to be worked out from others.
    inputs: Mapping[str, Collection[str]]  # This gives what each line depends on.


class Relations:
    def __init__(self, figures: LineMatrix, stated: Stated, noun: str) -> None:
        self.figures, self.found = figures, dict[str, Relation]()
        self.sums: dict[int, dict[int, int]] = {}  # Those that the config overrules are here too.
        self.explained: set[int] = set()  # These rows follow from others.
        self._kept, self._inputs, self._noun = stated.kept, dict(stated.inputs), noun

    def add(self, row: int, expression: Expression, reason: str, sure: Sureness = "likely") -> bool:
        """Record what a line follows from. False if that would close a circle."""
        name, rows = self.figures.names[row], self.figures.rows
        inputs = {source for source, lag in references(expression) if not lag}
        if name not in self._kept:
            if self._reaches(inputs, name):
                return False
            self.found[name], self._inputs[name] = Relation(expression, reason, sure), inputs
        self.explained.add(row)
        if multiples := multiples_of(expression):
            self.sums[row] = {rows[source]: multiple for source, multiple in multiples.items()}
        return True

    def add_tied(self, row: int, expression: Expression, tie: Tie) -> bool:
        """Record an identity that arithmetic has shown."""
        return self.add(row, expression, f"it holds in all {counted(tie.periods, self._noun)}")

    def _reaches(self, names: Collection[str], target: str) -> bool:
        waiting, seen = list(names), set(names)
        while waiting:
            if (name := waiting.pop()) == target:
                return True
            further = set(self._inputs.get(name, ())) - seen
            waiting += further
            seen |= further
        return False
