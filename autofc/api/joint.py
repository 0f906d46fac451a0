"""Several series modelled together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from autofc.api.inputs import checked_levels, values_of
from autofc.config.groups import JointSection
from autofc.config.loading import validate_settings
from autofc.errors import InputError, SeriesError
from autofc.models.var import checks
from autofc.models.var.choice import fit_joint
from autofc.selection.forecast import limit_columns
from autofc.stats.normal import limit_deviations
from autofc.tabular import Table, paragraphs


class JointModel:
    """A VAR or error-correction model fitted to the columns of a DataFrame.

    `settings` are those of a config's `groups`, from `model` on; tests decide the rest.
    """

    def __init__(self, data: Any, *, season: int | None = None, **settings: Any) -> None:
        frame = pd.DataFrame(data)
        columns = [values_of(frame[heading], season) for heading in frame]
        if not columns or any(
            len(c.values) < len(frame) or np.isnan(c.values).any() for c in columns
        ):
            raise InputError("A joint model needs columns of numbers with no gaps.")
        self._values, self._dates = np.array([column.values for column in columns]).T, columns[0]
        options = validate_settings(JointSection, settings).options()
        try:
            self._fit = fit_joint(self._values, tuple(map(str, frame)), self._dates.season, options)
        except SeriesError as error:
            raise SeriesError(f"The joint model cannot be fitted: {error}.") from None

    def __repr__(self) -> str:
        return f"<autofc.JointModel: {self._fit.label}>"

    @property
    def coefficients(self) -> pd.DataFrame:
        return checks.coefficient_table(self._fit).frame()

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the one-step errors."""
        return pd.DataFrame(self._fit.system.covariance, self._fit.names, self._fit.names)

    @property
    def largest_root(self) -> float:
        """Apart from imposed unit roots. The model is stable if it is under 1."""
        return self._fit.largest_root

    @property
    def tests(self) -> dict[str, pd.DataFrame]:
        """By title: the unit-root, order and rank tests that chose the model."""
        return {table.title: table.frame() for table in self._fit.findings}

    def wald(self, zero: Mapping[str, Sequence[str]]) -> dict[str, float]:
        """That these terms of these equations are all zero."""
        return self._fit.equations.wald(self._fit.mask(zero))._asdict()

    def granger(self, causes: Sequence[str]) -> dict[str, float]:
        """That the lags of these series are of no use in the other series' equations."""
        if self._fit.label.startswith("VECM"):
            raise SeriesError("Granger's test is for a VAR. Fit one with model='var'.")
        self._fit.mask(dict.fromkeys(causes, ()))  # refuses unknown names
        return checks.causality(self._fit, causes)._asdict()

    def serial_correlation(self, lags: int = 1) -> pd.DataFrame:
        return checks.serial_table(self._fit, lags).frame()

    def forecast(self, horizon: int, levels: Sequence[float] = (80, 95)) -> pd.DataFrame:
        levels = checked_levels(horizon, levels)
        system, known = self._fit.system, len(self._values)
        centres, errors = system.forecast(self._values, horizon), system.mean_square_errors(horizon)
        reaches = limit_deviations(levels)
        rows = [
            (
                name,
                self._dates.label(known + lead),
                centres[lead, at],
                *(centres[lead, at] + reaches * np.sqrt(errors[lead, at, at])),
            )
            for at, name in enumerate(self._fit.names)
            for lead in range(horizon)
        ]
        return Table(["series", "period", "forecast", *limit_columns(levels)], rows).frame()

    def decomposition(self, horizon: int) -> pd.DataFrame:
        """Each lead's mean square error, and its shares by orthogonal shock."""
        return checks.decomposition_table(self._fit, range(1, horizon + 1)).frame()

    def summary(self) -> str:
        dates = self._dates
        return paragraphs(*checks.report_tables(self._fit, dates.season, dates.usual_horizon))
