"""Adjust a history for its sign, zeros and shocks, and wrap models of the adjusted history."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.errors import SeriesError
from autofc.models.base import FittedModel, Record, model_from_record
from autofc.models.distribution import Distribution
from autofc.models.history import History
from autofc.models.treatment.allowance import WithAllowance
from autofc.models.treatment.disturbances import Disturbances, find_disturbances
from autofc.models.treatment.shape import HistoryShape, shape_of, small_credits
from autofc.stats.shocks import expected_at

# A stored model is outdated once level shifts since its fitting have moved the series this far, on
# the log scale.
RESCALED = np.log(1.25)
# A small negative value (a "credit", such as a refund) is replaced by an estimate, which is made
# from this many periods on each side of it.
CREDIT_CONTEXT = 24


@dataclass(frozen=True)
class Restored(Distribution):
    """A model's forecast, converted back to the original series' sign and periods.

    A negative series is modelled with its sign reversed, and months or quarters that are zero every
    year are not modelled. This class restores the sign and inserts those zeros.
    """

    modelled: Distribution
    sign: int
    places: Ints  # the forecast steps, counted from 0, that `modelled` covers
    leads: int

    def quantiles(self, probabilities: Floats) -> Floats:
        return self._at_all_leads(self.modelled.quantiles(0.5 + self.sign * (probabilities - 0.5)))

    def mean(self) -> Floats:
        return self._at_all_leads(self.modelled.mean())

    def member_medians(self) -> Floats:
        return self._at_all_leads(self.modelled.member_medians())

    def correlation(self) -> Floats:
        correlation, count = np.eye(self.leads), len(self.places)
        correlation[np.ix_(self.places, self.places)] = self.modelled.correlation()[:count, :count]
        return correlation

    def is_finite(self) -> bool:
        return self.modelled.is_finite()

    def _at_all_leads(self, values: Floats) -> Floats:
        restored = np.zeros((*values.shape[:-1], self.leads))
        restored[..., self.places] += self.sign * values[..., : len(self.places)]
        return restored


@dataclass(frozen=True)
class Treatment:
    """The adjustments that turn the `raw` history into the `history` that models are given."""

    raw: History
    history: History
    shape: HistoryShape
    positions: Ints  # the position in `raw` of each period of `history`
    credits: Ints  # the positions in `raw` of small negative values that were replaced
    disturbances: Disturbances
    is_robust: bool = False  # whether the history was searched for outliers and level shifts

    def leads(self, raw_leads: int) -> int:
        """How many steps the models must forecast to cover the next `raw_leads` periods.

        Months or quarters that are zero every year are not modelled, so they need no step.
        """
        return max(len(self.future(raw_leads)) if self.shape.nil else raw_leads, 1)

    def restore(self, distribution: Distribution, raw_leads: int) -> Distribution:
        """Convert a forecast of the adjusted history into a forecast of the original series."""
        if self.disturbances.shocks:
            distribution = WithAllowance(distribution, self.disturbances, self.history.season)
        if self.shape.sign > 0 and not self.shape.nil:
            return distribution
        return Restored(distribution, self.shape.sign, self.future(raw_leads), raw_leads)

    def forecast(self, model: FittedModel, raw_leads: int) -> Distribution:
        """Forecast the original series, using a model that was fitted to the adjusted history."""
        return self.restore(model.forecast(self.history, self.leads(raw_leads)), raw_leads)

    def by_period(self, residuals: Floats) -> Floats:
        """The residuals aligned with the raw series and in its sign; NaN in unmodelled periods."""
        aligned = np.full(len(self.raw), np.nan)
        aligned[self.positions] = self.shape.sign * residuals
        return aligned

    def robust(self) -> "Treatment":
        """A copy that also removes clear outliers, temporary dips and level shifts."""
        if self.shape.is_lumpy or not (found := find_disturbances(self.history)).shocks:
            return replace(self, is_robust=True)
        booked = self.history.values
        cleaned = found.removed_from(booked)
        if not (booked < 0).any():  # stay non-negative, since a model may take square roots
            cleaned = np.maximum(cleaned, 0)
        history = replace(self.history, values=cleaned, with_shocks=booked)
        return replace(self, history=history, disturbances=found, is_robust=True)

    def future(self, raw_leads: int) -> Ints:
        """The indexes, among the next `raw_leads` periods, of those that the models forecast.

        Months or quarters that are zero every year are left out.
        """
        positions = self.shape.modelled(len(self.raw) + raw_leads, self.raw.season) - len(self.raw)
        return positions[positions >= 0]


def untreated(history: History) -> Treatment:
    none = np.empty(0, np.int64)
    return Treatment(
        history, history, HistoryShape(), np.arange(len(history)), none, Disturbances()
    )


def treat(history: History, shape: HistoryShape) -> Treatment:
    """Prepare a history for modelling, as `shape` directs.

    Reverse its sign if it is negative, drop the periods before `shape.start` and the months or
    quarters that are zero every year, and replace small negative values (refunds) by estimates.
    """
    positions = shape.modelled(len(history), history.season)
    values, season = shape.sign * history.values[positions] + 0.0, history.season - len(shape.nil)
    if not len(values) or np.isnan(values[[0, -1]]).any():
        raise SeriesError("the first or last value that its models need is missing")
    credits = np.flatnonzero(small_credits(values))
    if shape == HistoryShape() and not len(credits):
        return untreated(history)
    for at in credits.tolist():
        values[at] = _in_place_of_credit(values, at, season)
    regressors = {
        # Pad by one value: the models forecast at least one period, even if every requested period
        # is a month or quarter that is zero every year.
        name: np.pad(column[shape.modelled(len(column), history.season)], (0, 1), "edge")
        for name, column in history.regressors.items()
    }
    # Negating the series negates any coefficients that the user fixed, except on the log scale
    # (power 0), where an effect is a proportion.
    sign = shape.sign if history.fixed_on.power else 1
    fixed = {name: sign * size for name, size in history.fixed.items()}
    seen = History(values, season, regressors, fixed=fixed, fixed_on=history.fixed_on)
    return Treatment(history, seen, shape, positions, positions[credits], Disturbances())


def _in_place_of_credit(values: Floats, at: int, season: int) -> float:
    first = max(at - CREDIT_CONTEXT, 0)
    near = values[first : at + CREDIT_CONTEXT]
    aside = ~(near > 0)
    logs = expected_at(np.log(np.where(aside, np.nanmax(near), near)), season, aside)
    return float(np.exp(logs[np.count_nonzero(aside[: at - first])]))


@dataclass(frozen=True)
class Treated(FittedModel):
    """Wraps a model that was fitted to an adjusted history, so that it takes the original one.

    `shape` (the sign, and which periods are modelled) never changes after fitting, since the model
    counts periods from `shape.start`. Small negative values, outliers and level shifts are found
    afresh in each history, so that an update removes new ones too.
    """

    model: FittedModel
    shape: HistoryShape
    is_robust: bool
    rescaling: float  # the total size, in logs, of the level shifts removed before fitting

    kind = "treated"

    @classmethod
    def of(cls, model: FittedModel, treatment: Treatment) -> Self:
        return cls(model, treatment.shape, treatment.is_robust, treatment.disturbances.rescaling)

    @property
    def label(self) -> str:
        return self.model.label

    @property
    def regressors(self) -> tuple[str, ...]:
        return self.model.regressors

    @property
    def member_weights(self) -> Floats:
        return self.model.member_weights

    @property
    def largest_roots(self) -> tuple[float, float]:
        return self.model.largest_roots

    def treatment(self, history: History) -> Treatment:
        shaped = treat(history.using(self.regressors), self.shape)
        return shaped.robust() if self.is_robust else shaped

    def forecast(self, history: History, leads: int) -> Distribution:
        return self.treatment(history).forecast(self.model, leads)

    def residuals(self, history: History) -> Floats | None:
        treatment = self.treatment(history)
        residuals = self.model.residuals(treatment.history)
        return None if residuals is None else treatment.by_period(residuals)

    def why_outdated(self, history: History) -> str:
        if shape_of(history.values, history.season) != self.shape:
            return "its sign, or its pattern of zeros, has changed"
        treatment = self.treatment(history)
        if abs(treatment.disturbances.rescaling - self.rescaling) > RESCALED:
            return "it has stepped to another level"
        return self.model.why_outdated(treatment.history)

    def parameters(self) -> Record:
        treatment = {"is_robust": self.is_robust, "rescaling": self.rescaling}
        return {"model": self.model.record(), **self.shape._asdict(), **treatment}

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        shape = HistoryShape(
            -1 if record["sign"] < 0 else 1,
            max(int(record["start"]), 0),
            tuple(map(int, record["nil"])),
            bool(record["is_closed"]),
            bool(record["is_lumpy"]),
        )
        model = model_from_record(record["model"])
        return cls(model, shape, bool(record["is_robust"]), float(record["rescaling"]))
