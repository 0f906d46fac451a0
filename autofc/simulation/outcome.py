"""The results of a run for one line."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from autofc.arrays import Floats
from autofc.fitting.fits import LineFit, SearchReport
from autofc.notes import Note, worst_first
from autofc.series import Kind
from autofc.store.series import StoredSeries


class BudgetYear(NamedTuple):
    """One line's fiscal year against its budget."""

    year: int
    actual_to_date: float
    outlook: float
    budget: float
    chance: float  # the chance that the year ends on the favourable side of the budget
    run_rate: float  # the amount that a flow needs in each remaining period to meet the budget
    periods_left: int
    sign: int  # 1 if more is better, −1 if less is
    is_assumed: bool  # whether `sign` was guessed from the line's name alone
    basis: str  # how the year's budget was derived, in words; empty if the user gave it directly
    # The remaining fields are fractions, and are set only if the budget is likely to be missed.
    # The first two compare the rest of the year with the same periods of last year: the growth
    # needed to meet the budget, and the growth that is forecast.
    growth_needed: float = math.nan
    growth_forecast: float = math.nan
    # The change in the remaining periods' revenue that would make profit meet its budget.
    revenue_change: float = math.nan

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
    """One line's final figures: the stored series, plus yearly figures and budget results."""

    kind: Kind = "flow"
    basis: str = ""  # how the forecast was obtained, in words, such as "sum of its parts"
    fit: LineFit | None = None  # the fit, if the line is modelled
    years: Floats | None = None  # a row for each fiscal year, laid out by `year_table`
    # For a ratio: its value over the last 12 months, and over the next 12.
    rolling_years: tuple[float, float] | None = None
    budget: tuple[BudgetYear, ...] = ()
    unmet_periods: tuple[int, ...] = ()  # the periods in which the forecast misses its override
    # How much this line's warnings matter: the largest share of revenue, profit or cash by which
    # the cause of one of them could move that figure. It is infinite for a definite error.
    effect: float = 0.0

    @staticmethod
    def of(fit: LineFit, kind: Kind) -> "Outcome":
        """The outcome of a modelled line as fitted, before any override."""
        return Outcome(
            fit.history, fit.notes, fit.forecast, fit.explanation, fit.models, fit.unreconciled,
            group=fit.group, drivers=fit.drivers, kind=kind, basis=fit.basis, fit=fit,
        )  # fmt: skip

    @property
    def search(self) -> SearchReport:
        return self.fit.search if self.fit else SearchReport()

    @property
    def bounds(self) -> tuple[float, float]:
        """The floor and the cap, infinite where there is none."""
        return self.fit.bounds if self.fit else (-math.inf, math.inf)

    def noting(self, *notes: Note) -> Self:
        return replace(self, notes=worst_first([*self.notes, *notes]))
