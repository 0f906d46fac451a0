"""A seasonal model for under two years of monthly data, too little for other seasonal models.

The history is modelled as a random-walk level plus a yearly pattern plus noise, all Gaussian.
A few fixed combinations of their variances are tried, and the forecasts are weighted by likelihood.
The forecast therefore repeats more of last year's pattern if that pattern is smooth, or if the
months seen twice confirm it. Seasonal patterns borrowed from related lines or from a budget are
further candidates, weighted in the same way.
"""

from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from autofc.arrays import Floats
from autofc.errors import listing
from autofc.models.base import BlendMember, Record, finite_array
from autofc.models.history import History
from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import LOG, NONE

MONTHS, SHARE = 12, 0.95
# A series needs this many months of data to test whether another series' seasonal pattern fits it.
FEWEST_TO_BORROW = 4
MIN_WEIGHT_TO_NAME = 0.05  # notes name a borrowed pattern only if it has this much weight
# The combinations of variances to try. Each gives the variance of the level's monthly change, of
# the yearly pattern and of the drift, as multiples of the noise variance.
MIXES = (*product((0.01, 0.1, 1.0), (0.0, 2.0, 8.0, 32.0), (0.0,)), (0.1, 0.0, 3.0))
# The share of the yearly pattern's variance that is smooth from month to month, and the length
# scale of the periodic kernel that describes that smooth part.
SMOOTH_SHARE, LENGTH_SCALE = 0.7, 0.6
# Prediction intervals allow for an unknown drift. Its variance is this multiple of the variance of
# the level's monthly change.
DRIFT_VARIANCE = 0.2
WIDENING = 1.1  # σ is multiplied by this, because it is estimated from few values


@dataclass(frozen=True)
class EarlySeason(BlendMember):
    # One weight per candidate model. The first `len(MIXES)` are for the variance combinations with
    # no borrowed seasonal pattern. A block of the same length follows for each of `patterns`.
    weights: tuple[float, ...]
    sigmas: tuple[float, ...]
    in_logs: bool
    # Seasonal patterns borrowed from other series: twelve log factors, keyed by the series' name.
    patterns: dict[str, list[float]] = field(default_factory=dict)

    kind, title, behaviour = "early_season", "Early season", "repeats part of last year's pattern"

    @property
    def transform_name(self) -> str:
        return f"{self.title}'s own: {'log' if self.in_logs else 'none'}"

    @classmethod
    def takes(cls, history: History) -> bool:
        fewest = FEWEST_TO_BORROW if history.borrowed and history.lowest > 0 else MONTHS
        return history.season == MONTHS and fewest <= len(history.observed) < 2 * MONTHS

    def share(self, history: History) -> float:
        return SHARE

    @classmethod
    def fit(cls, history: History) -> Self:
        in_logs = history.lowest > 0
        patterns = {source: p.tolist() for source, p in history.borrowed.items() if in_logs}
        values = np.log(history.values) if in_logs else history.values
        values = (values - _repeat_patterns(patterns, len(history)))[:, ~np.isnan(values)]
        moves, count = values[:, :-1] - values[:, -1:], values.shape[1] - 1
        covariances = _covariances(history, 0)
        squares = np.einsum("pi,mij,pj->pm", moves, np.linalg.inv(covariances), moves) + 1e-300
        fits = -(np.linalg.slogdet(covariances)[1] + count * np.log(squares)).ravel() / 2
        weights = np.exp(fits - fits.max())
        sigmas = WIDENING * np.sqrt(squares.ravel() / (count - 2))
        shares = tuple((weights / weights.sum()).tolist())
        return cls(shares, tuple(sigmas.tolist()), in_logs, patterns)

    @property
    def borrowings(self) -> str:
        """Text naming the series whose seasonal patterns are used, each with its weight."""
        weights = np.reshape(self.weights, (-1, len(MIXES))).sum(axis=1)[1:].tolist()
        pairs = zip(self.patterns, weights, strict=True)
        return listing(
            f"{name} ({share:.0%})" for name, share in pairs if share >= MIN_WEIGHT_TO_NAME
        )

    @property
    def description(self) -> str:
        has_one = [mix[1] > 0 for mix in MIXES] + [True] * (len(self.weights) - len(MIXES))
        chance = np.dot(self.weights, has_one)
        text = f"a level and a yearly pattern, with {chance:.0%} weight on the pattern being real"
        return text + (f"; it borrows the pattern of {self.borrowings}" if self.borrowings else "")

    def forecast(self, history: History, leads: int) -> NormalMixture:
        transform = LOG if self.in_logs else NONE
        transform.require_usable(history.values)
        repeated = _repeat_patterns(self.patterns, len(history) + leads)
        every = _covariances(history, leads)
        values = transform.apply(history.values) - repeated[:, :-leads]
        values = values[:, ~np.isnan(history.values)]
        past, ahead = slice(values.shape[1] - 1), slice(values.shape[1] - 1, None)
        gains = np.linalg.solve(every[:, past, past], every[:, past, ahead])
        centres = np.einsum("pi,mil->pml", values[:, :-1] - values[:, -1:], gains)
        centres = (centres + (values[:, -1:] + repeated[:, -leads:])[:, None]).reshape(-1, leads)
        left = every[:, ahead, ahead] - every[:, ahead, past] @ gains
        steps = np.arange(1, leads + 1)
        left += DRIFT_VARIANCE * np.array(MIXES)[:, :1, None] * np.outer(steps, steps)
        factors = np.tile(np.linalg.cholesky(left), (len(repeated), 1, 1))
        loadings = np.array(self.sigmas)[:, None, None] * factors
        source = np.zeros(len(centres), dtype=np.int64)
        return NormalMixture((transform,), source, centres, loadings, np.array(self.weights))

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        stored = record.get("patterns", {})
        patterns = {str(source): finite_array(p, MONTHS).tolist() for source, p in stored.items()}
        count = len(MIXES) * (1 + len(patterns))
        weights, sigmas = finite_array([record["weights"], record["sigmas"]], 2, count).tolist()
        return cls(tuple(weights), tuple(sigmas), bool(record["in_logs"]), patterns)


def _repeat_patterns(patterns: dict[str, list[float]], count: int) -> Floats:
    """A row of zeros (no pattern), then a row for each pattern, repeated over `count` months."""
    return np.array([np.zeros(count), *(np.resize(logs, count) for logs in patterns.values())])


def _covariances(history: History, leads: int) -> Floats:
    """For each of `MIXES`, the covariance matrix of the past and future values.

    Each value is measured as its difference from the last known value.
    """
    known = np.flatnonzero(~np.isnan(history.values))
    times = np.concatenate([known[:-1], len(history) + np.arange(leads), known[-1:]])
    gaps = times[:, None] - times
    smooth = np.exp(-2 * (np.sin(np.pi * gaps / MONTHS) / LENGTH_SCALE) ** 2)
    pattern = SMOOTH_SHARE * smooth + (1 - SMOOTH_SHARE) * (gaps % MONTHS == 0)
    parts = np.array([np.minimum.outer(times, times), pattern, np.outer(times, times)])
    whole = np.eye(len(times)) + np.tensordot(MIXES, parts, 1)
    less_last = np.hstack([np.eye(len(times) - 1), -np.ones((len(times) - 1, 1))])
    return np.asarray(less_last @ whole @ less_last.T)


class Lender(NamedTuple):
    """A series, such as a total or a budget, whose seasonal pattern a short series may borrow.

    It must be monthly and positive.
    """

    source: str  # the name by which notes refer to the series
    last: int  # the period number of the last amount's month
    amounts: Floats
    is_phasing: bool = False  # True for one year of a budget, which is taken to have no noise

    def pattern(self, start: int) -> Floats:
        """Twelve detrended log seasonal factors, beginning with the month of period `start`."""
        if self.is_phasing:
            logs = np.log(self.amounts)
            slope = np.median(np.diff(logs))
        else:
            history = History(self.amounts, MONTHS)
            ahead = np.log(EarlySeason.fit(history).forecast(history, MONTHS + 1).median())
            logs, slope = ahead[:-1], (ahead[-1] - ahead[0]) / MONTHS
        logs = logs - slope * np.arange(MONTHS)
        return np.roll(logs - logs.mean(), self.last + 1 - start)
