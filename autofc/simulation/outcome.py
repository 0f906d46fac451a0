"""What a run has to report of one line."""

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
    chance: float  # of ending on the favourable side
    run_rate: float  # that a flow needs in each of the periods left
    periods_left: int
    sign: int  # 1 if more is better, −1 if less is
    is_assumed: bool  # the sign, from the line's name alone
    basis: str  # how the budget was made up, if it is not simply given
    # For a budget that is likely to be missed, as fractions:
    growth_needed: float = math.nan  # in the periods left, on those of the year before
    growth_forecast: float = math.nan
    revenue_change: float = math.nan  # in the periods left, that would bring the profit to budget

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
    """One line's final figures: those that are stored, and its years and budget."""

    kind: Kind = "flow"
    basis: str = ""  # what its figures are, in words
    fit: LineFit | None = None  # of a modelled line
    years: Floats | None = None  # as `year_table` gives them
    rolling_years: tuple[float, float] | None = None  # of a ratio: the last year's, and the next's
    budget: tuple[BudgetYear, ...] = ()
    unmet_periods: tuple[int, ...] = ()  # in which a check found that an override does not hold
    effect: float = 0.0  # the share of a headline figure that its warnings put in doubt

    @staticmethod
    def of(fit: LineFit, kind: Kind) -> "Outcome":
        """A modelled line as it was fitted."""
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
