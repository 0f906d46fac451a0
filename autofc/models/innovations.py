"""One-step errors of many models, and the Gaussian likelihoods that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from autofc.arrays import Floats, Ints

SQUARES_FLOOR = 1e-300  # the least sum of squares, so that a perfect fit has a finite likelihood


@dataclass(frozen=True)
class Innovations:
    """One-step errors, model × period, NaN where a period has none.

    A raw error's variance is σ² times its entry in `variances`. The stored `errors` have been
    divided by the square root of that entry, so each has variance σ².
    """

    errors: Floats
    variances: Floats  # each raw error's variance as a multiple of σ²; 1 where the error is NaN
    totals: Floats  # a row per model: the number of errors, their sum of squares, Σ log variance

    @staticmethod
    def of(errors: Floats, variances: Floats | None = None) -> "Innovations":
        variances = np.ones_like(errors) if variances is None else variances
        totals = (
            (~np.isnan(errors)).sum(axis=1),
            np.nansum(errors**2, axis=1),
            np.log(variances).sum(axis=1),
        )
        return Innovations(errors, variances, np.array(totals, dtype=float).T)

    @staticmethod
    def join(parts: Sequence["Innovations"]) -> "Innovations":
        errors = np.concatenate([p.errors for p in parts])
        variances = np.concatenate([p.variances for p in parts])
        return Innovations(errors, variances, np.concatenate([part.totals for part in parts]))

    @property
    def counts(self) -> Ints:
        return self.totals[:, 0].astype(np.int64)

    @property
    def squares(self) -> Floats:
        return self.totals[:, 1]

    @property
    def log_determinants(self) -> Floats:
        return self.totals[:, 2]

    @property
    def sigmas(self) -> Floats:
        """Maximum likelihood estimates of σ; NaN for a model that cannot be run."""
        return np.sqrt(self.squares / np.where(self.totals[:, 0] > 0, self.totals[:, 0], np.nan))

    @property
    def log_likelihoods(self) -> Floats:
        """The Gaussian log-likelihoods, each at the σ² that maximises it."""
        counts = self.counts
        with np.errstate(invalid="ignore", divide="ignore"):
            variances = np.maximum(self.squares, SQUARES_FLOOR) / counts
            return -0.5 * (counts * (np.log(2 * np.pi * variances) + 1) + self.log_determinants)

    def take(self, rows: Ints) -> "Innovations":
        return Innovations(self.errors[rows], self.variances[rows], self.totals[rows])

    def put(self, rows: Ints, new: "Innovations") -> None:
        self.errors[rows] = new.errors
        self.variances[rows] = new.variances
        self.totals[rows] = new.totals
