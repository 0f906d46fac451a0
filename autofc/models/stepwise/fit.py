"""A fitted stepwise autoregression, with the label, equation and coefficients for reports."""

from dataclasses import dataclass
from functools import cached_property

from autofc.models.arima.equations import definition_of_w, effect_symbol, signed
from autofc.models.arima.linear import LinearFit
from autofc.models.candidates import Coefficient, Step
from autofc.models.stepwise.regression import Regression
from autofc.models.transforms import Transform, differencing_name
from autofc.tabular import figure


@dataclass(frozen=True)
class StepwiseFit(LinearFit):
    regression: Regression
    regressor_terms: tuple[Coefficient, ...]

    @property
    def label(self) -> str:
        lags = ",".join(map(str, self.regression.lags)) or "none"
        return (
            f"Stepwise AR (lags {lags}) on {scale_name(self.transform, self.order.d, self.order.D)}"
        )

    @property
    def words(self) -> str:
        seasonal = self.order.D > 0 or self.history.is_seasonal
        return f"Stepwise AR: {self.order.behaviour(self.transform, seasonal)}"

    @property
    def equation(self) -> str:
        slopes = self.regression.slopes
        terms = "".join(signed(slopes[lag - 1], f"·w(t−{lag})") for lag in self.regression.lags)
        definition = definition_of_w(self.order, self.transform, self.history.season)
        definition += "".join(
            signed(-c.estimate, effect_symbol(c.name, self.order)) for c in self.regressor_terms
        )
        return f"w(t) = {figure(self.regression.intercept)}{terms} + e(t),  where {definition}"

    @cached_property
    def coefficients(self) -> tuple[Coefficient, ...]:
        return self.regression.coefficients + self.regressor_terms

    @property
    def trace(self) -> tuple[Step, ...]:
        return self.regression.trace


def scale_name(transform: Transform, d: int, D: int) -> str:
    if d + D == 0:
        return "levels" if transform.power == 1 else transform.name
    return differencing_name(d, D) + ("" if transform.power == 1 else f" of {transform.name}")
