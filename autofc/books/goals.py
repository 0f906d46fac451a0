"""Goal seeking: the condition or the budget that a scenario row's `meet` names as its target."""

from typing import NamedTuple

from autofc.books.budgets import Budgets
from autofc.books.conditions import Condition
from autofc.books.lines import Books
from autofc.config.series_list import Names
from autofc.errors import ConfigError, suggestion
from autofc.store.series import Rule
from autofc.timeline import Timeline

BUDGET = "budget"  # `meet: budget` means the budget of the headline profit.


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
    """The conditions and budgets that a scenario row's `meet` can name."""

    books: Books
    budgets: Budgets
    conditions: tuple[Condition, ...]
    timeline: Timeline

    def named(self, typed: str, first: int) -> BudgetTarget | Condition:
        """The target that `typed` names: a condition, or else a line's budget.

        The budget is that of the earliest year that a change from period `first` can affect.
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
