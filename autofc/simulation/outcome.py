"""What the pipeline has found out about one series."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from autofc.arrays import Floats
from autofc.fitting.groups import GroupReport
from autofc.fitting.response import Response
from autofc.notes import Note, worst_first
from autofc.selection.forecast import Forecast
from autofc.series import Kind
from autofc.simulation.evaluation import Course
from autofc.store.series import StoredSeries


class BudgetYear(NamedTuple):
    """One line's fiscal year against its budget."""

    year: int
    actual_to_date: float
    outlook: float
    budget: float
    chance: float  # of ending on the favourable side
    run_rate: float  # that a flow needs in each of the periods left
    periods_left: int
    sign: int  # 1 if more is better, −1 if less is
    is_assumed: bool  # the sign, from the line's name alone
    basis: str  # how the budget was made up, if it is not simply given

    @property
    def variance(self) -> float:
        return self.outlook - self.budget

    @property
    def verdict(self) -> str:
        if abs(self.variance) <= 1e-9 * abs(self.budget):
            return "on budget"
        return "favourable" if self.sign * self.variance > 0 else "adverse"


@dataclass(frozen=True, slots=True)
class Outcome(StoredSeries):
    """One series on its way through the stages: what is stored, and what only this run needs."""

    kind: Kind = "flow"
    bounds: tuple[float, float] = (-math.inf, math.inf)  # floor and cap
    significance: float = 0.0  # at which its residual tests fail
    basis: str = ""  # median or mean, any floor or cap, and what else shaped the figures
    residuals: Floats | None = None  # of the rank-1 model, or of the group's
    rank_one: Floats | None = None  # its forecast beside a blend; in a group, the series' own
    searched_afresh: bool = False  # in an update
    group_report: GroupReport | None = None
    baseline: Forecast | None = None  # the forecast if its drivers keep their usual course
    alternatives: dict[str, Forecast] | None = None  # in a backtest, by method
    response: Response | None = None  # if its drivers may yet change
    years: Floats | None = None  # as `year_table` gives them
    rolling_years: tuple[float, float] | None = None  # of a ratio: the last year's, and the next's
    budget: tuple[BudgetYear, ...] = ()

    def noting(self, *notes: Note) -> Self:
        return replace(self, notes=worst_first([*self.notes, *notes]))

    @property
    def course(self) -> Course:
        assert self.forecast
        return Course(self.history, self.forecast.point, self.response)

    def moved_to(self, point: Floats) -> Self:
        """The outcome with another point forecast, and limits that have moved along with it."""
        assert self.forecast
        moved = self.forecast.moved_to(point, self.bounds)
        return replace(self, forecast=moved, unadjusted=self.as_modelled, years=None)
