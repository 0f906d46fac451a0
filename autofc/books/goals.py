"""The targets of goal seeking, in which a scenario's change is sized to reach a target.

The scenario's `meet` setting names the target. It is either a line's budget or a condition, which
is a test that the user has defined, such as a loan covenant.
"""

from typing import NamedTuple

from autofc.books.budgets import Budgets
from autofc.books.conditions import Condition
from autofc.books.lines import Books
from autofc.config.series_list import Names
from autofc.errors import ConfigError, suggestion
from autofc.store.series import Rule
from autofc.timeline import Timeline

# In a scenario, `meet: budget` makes the budget of the main profit line the target to reach.
BUDGET = "budget"


class BudgetTarget(NamedTuple):
    name: str  # the target in words, such as "the 2027 budget of Net profit"
    line: str
    year: range
    figure: float
    sign: int  # 1 if a higher figure is favourable, and −1 if a lower one is


class Goal(NamedTuple):
    """A scenario's change to one line, whose amount is solved for so that `target` is met."""

    line: str
    rule: Rule
    target: BudgetTarget | Condition


class Targets(NamedTuple):
    """The budgets and conditions (such as covenants) that a scenario can aim to `meet`."""

    books: Books
    budgets: Budgets
    conditions: tuple[Condition, ...]
    timeline: Timeline

    def named(self, typed: str, first: int) -> BudgetTarget | Condition:
        """Find the target that the user typed: a condition such as a covenant, or a line's budget.

        `first` is the first period of the scenario's change. For a line, the target is its earliest
        budgeted year that the change can still affect.
        """
        conditions = {each.name: each for each in self.conditions}
        if name := Names(conditions).find(typed):
            return conditions[name]
        is_profit, calendar = typed.strip().casefold() == BUDGET, self.timeline.calendar
        line = self.books.headline.profit if is_profit else Names(self.books.lines).resolve(typed)
        if not line:
            hint = suggestion(typed, [*conditions, *self.budgets.years])
            raise ConfigError(f"`meet` needs a condition, or a line that has a budget.{hint}")
        soonest = calendar.fiscal_year(max(first, self.timeline.periods.start))
        budgets = self.budgets.years.get(line, {})
        if not (years := [y for y in self.timeline.years if y >= soonest and y in budgets]):
            raise ConfigError(f"'{line}' has no budget for a year that the change can reach.")
        name = f"the {calendar.year_label(years[0])} budget of {line}"
        year, sign = (
            calendar.periods_of_year(years[0]),
            self.books.lines[line].account.direction.sign,
        )
        return BudgetTarget(name, line, year, budgets[years[0]].figure, sign)
