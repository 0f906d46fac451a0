"""A season from one to two years of months, which is too few for the other families to seek one.

The history is a wandering level, a yearly pattern and noise, all Gaussian. A few mixes of the
three are weighed by their likelihood. So the pattern is repeated as far as it is smooth, and as far
as the months that have come round again bear it out. A pattern that is borrowed, from the books or
a budget, is one more thing that the likelihood weighs.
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
FEWEST_TO_BORROW = 4  # So many months can tell whether a borrowed pattern suits.
STATED = 0.05  # A borrowed pattern with this weight is named.
# Each mix has the variances of the level's steps, the pattern and a drift, for a unit of noise.
MIXES = (*product((0.01, 0.1, 1.0), (0.0, 2.0, 8.0, 32.0), (0.0,)), (0.1, 0.0, 3.0))
SMOOTH, REACH = 0.7, 0.6  # So much of the pattern is smooth, with this length scale.
DRIFT = 0.2  # The limits allow for a drift with this variance, for a unit of the level's steps,
WIDENING = 1.1  # and for a scale that rests on few values.


@dataclass(frozen=True)
class EarlySeason(BlendMember):
    weights: tuple[
        float, ...
    ]  # There is one for each of `MIXES`, alone and then with each pattern.
    sigmas: tuple[float, ...]
    in_logs: bool
    patterns: dict[str, list[float]] = field(default_factory=dict)  # See `History.borrowed`.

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
        values = (values - _laid(patterns, len(history)))[:, ~np.isnan(values)]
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
        """The patterns that it borrows, with their weights, in words."""
        weights = np.reshape(self.weights, (-1, len(MIXES))).sum(axis=1)[1:].tolist()
        pairs = zip(self.patterns, weights, strict=True)
        return listing(f"{source} ({weight:.0%})" for source, weight in pairs if weight >= STATED)

    @property
    def description(self) -> str:
        has_one = [mix[1] > 0 for mix in MIXES] + [True] * (len(self.weights) - len(MIXES))
        chance = np.dot(self.weights, has_one)
        text = f"a level and a yearly pattern, with a weight of {chance:.0%} on there being one"
        return text + (f"; it borrows that of {self.borrowings}" if self.borrowings else "")

    def forecast(self, history: History, leads: int) -> NormalMixture:
        transform = LOG if self.in_logs else NONE
        transform.require_usable(history.values)
        laid, every = _laid(self.patterns, len(history) + leads), _covariances(history, leads)
        values = transform.apply(history.values) - laid[:, :-leads]
        values = values[:, ~np.isnan(history.values)]
        past, ahead = slice(values.shape[1] - 1), slice(values.shape[1] - 1, None)
        gains = np.linalg.solve(every[:, past, past], every[:, past, ahead])
        centres = np.einsum("pi,mil->pml", values[:, :-1] - values[:, -1:], gains)
        centres = (centres + (values[:, -1:] + laid[:, -leads:])[:, None]).reshape(-1, leads)
        left = every[:, ahead, ahead] - every[:, ahead, past] @ gains
        steps = np.arange(1, leads + 1)
        left += DRIFT * np.array(MIXES)[:, :1, None] * np.outer(steps, steps)
        factors = np.tile(np.linalg.cholesky(left), (len(laid), 1, 1))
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


def _laid(patterns: dict[str, list[float]], count: int) -> Floats:
    """A row of zeros, and then each pattern repeated over so many months."""
    return np.array([np.zeros(count), *(np.resize(each, count) for each in patterns.values())])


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


class Lender(NamedTuple):
    """Positive monthly amounts whose pattern a line may share."""

    source: str  # This names them in a note.
    last: int  # This is the number of the month of the last amount.
    amounts: Floats
    is_phasing: bool = False  # They are one year of a budget, and so hold no noise.

    def pattern(self, start: int) -> Floats:
        """Twelve log factors with no trend in them, the first for the month numbered `start`."""
        if self.is_phasing:
            logs = np.log(self.amounts)
            slope = np.median(np.diff(logs))
        else:
            history = History(self.amounts, MONTHS)
            ahead = np.log(EarlySeason.fit(history).forecast(history, MONTHS + 1).median())
            logs, slope = ahead[:-1], (ahead[-1] - ahead[0]) / MONTHS
        logs = logs - slope * np.arange(MONTHS)
        return np.roll(logs - logs.mean(), self.last + 1 - start)
