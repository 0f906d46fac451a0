"""A season from one to two years of months, which is too few for the other families to seek one.

The history is a wandering level, a yearly pattern and noise, all Gaussian. A few mixes of the
three are weighed by their likelihood. So the pattern is repeated as far as it is smooth, and as far
as the months that have come round again bear it out.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.models.base import BlendMember, Record, finite_array
from autofc.models.history import History
from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import LOG, NONE

MONTHS, SHARE = 12, 0.95
# Each mix has the variances of the level's steps, the pattern and a drift, for a unit of noise.
MIXES = (*product((0.01, 0.1, 1.0), (0.0, 2.0, 8.0, 32.0), (0.0,)), (0.1, 0.0, 3.0))
SMOOTH, REACH = 0.7, 0.6  # So much of the pattern is smooth, with this length scale.
DRIFT = 0.2  # The limits allow for a drift with this variance, for a unit of the level's steps,
WIDENING = 1.1  # and for a scale that rests on few values.


@dataclass(frozen=True)
class EarlySeason(BlendMember):
    weights: tuple[float, ...]  # There is one for each of `MIXES`.
    sigmas: tuple[float, ...]
    in_logs: bool

    kind, title, behaviour = "early_season", "Early season", "repeats part of last year's pattern"

    @property
    def transform_name(self) -> str:
        return "log" if self.in_logs else "none"

    @classmethod
    def takes(cls, history: History) -> bool:
        return history.season == MONTHS and MONTHS <= len(history.observed) < 2 * MONTHS

    def share(self, history: History) -> float:
        return SHARE

    @classmethod
    def fit(cls, history: History) -> Self:
        in_logs = history.lowest > 0
        values = np.log(history.observed) if in_logs else history.observed
        moves, count = values[:-1] - values[-1], len(values) - 1
        covariances = _covariances(history, 0)
        squares = np.array([moves @ np.linalg.solve(each, moves) for each in covariances]) + 1e-300
        fits = -(np.linalg.slogdet(covariances)[1] + count * np.log(squares)) / 2
        weights = np.exp(fits - fits.max())
        sigmas = WIDENING * np.sqrt(squares / (count - 2))
        return cls(tuple((weights / weights.sum()).tolist()), tuple(sigmas.tolist()), in_logs)

    @property
    def description(self) -> str:
        chance = sum(w for w, (_, pattern, _) in zip(self.weights, MIXES, strict=True) if pattern)
        return f"a level and a yearly pattern, with a weight of {chance:.0%} on there being one"

    def forecast(self, history: History, leads: int) -> NormalMixture:
        transform = LOG if self.in_logs else NONE
        if transform.unusable(history.values) is not None:
            raise SeriesError("the stored models use log, which a value now rules out")
        values, every = transform.apply(history.observed), _covariances(history, leads)
        past, ahead = slice(len(values) - 1), slice(len(values) - 1, None)
        gains = np.linalg.solve(every[:, past, past], every[:, past, ahead])
        centres = values[-1] + (values[:-1] - values[-1]) @ gains
        left = every[:, ahead, ahead] - every[:, ahead, past] @ gains
        steps = np.arange(1, leads + 1)
        left += DRIFT * np.array(MIXES)[:, :1, None] * np.outer(steps, steps)
        loadings = np.array(self.sigmas)[:, None, None] * np.linalg.cholesky(left)
        source = np.zeros(len(MIXES), dtype=np.int64)
        return NormalMixture((transform,), source, centres, loadings, np.array(self.weights))

    def parameters(self) -> Record:
        return dict(vars(self))

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        weights, sigmas = finite_array(
            [record["weights"], record["sigmas"]], 2, len(MIXES)
        ).tolist()
        return cls(tuple(weights), tuple(sigmas), bool(record["in_logs"]))


def _covariances(history: History, leads: int) -> Floats:
    """For each mix, those of the other known values and of the leads, less the last known value."""
    known = np.flatnonzero(~np.isnan(history.values))
    times = np.concatenate([known[:-1], len(history) + np.arange(leads), known[-1:]])
    gaps = times[:, None] - times
    smooth = np.exp(-2 * (np.sin(np.pi * gaps / MONTHS) / REACH) ** 2)
    pattern = SMOOTH * smooth + (1 - SMOOTH) * (gaps % MONTHS == 0)
    parts = np.array([np.minimum.outer(times, times), pattern, np.outer(times, times)])
    whole = np.eye(len(times)) + np.tensordot(MIXES, parts, 1)
    less_last = np.hstack([np.eye(len(times) - 1), -np.ones((len(times) - 1, 1))])
    return np.asarray(less_last @ whole @ less_last.T)
