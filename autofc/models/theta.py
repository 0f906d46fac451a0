"""The Theta method: exponential smoothing, with a drift that is a fraction of the past trend.

Assimakopoulos and Nikolopoulos (2000), in the form of Hyndman and Billah (2003).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from autofc.arrays import Floats
from autofc.compiled import entry_kernel
from autofc.models.base import BlendMember, Record, finite_array
from autofc.models.history import History
from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import LOG, NONE
from autofc.stats.seasonality import fill_gaps, moving_average, seasonal_pattern
from autofc.tabular import figure

SHARE = 0.4  # Theta's weight when its forecast is averaged with those of other models
TREND_SHARE = 0.75  # the share of the past trend that the forecast continues: 1 − 1/θ, with θ = 4
SMOOTHINGS = np.linspace(0.01, 1, 100)
# This many recent years are used to decide whether a series compounds or follows a straight line.
RECENT_YEARS = 5
LEAST_GROWTH = 0.1  # yearly log growth below which compounding is close to a straight line
# Growth counts as steady if its mean is at least this many times its mean absolute deviation.
# Yearly data needs a higher ratio, because yearly totals average out noise and make a passing boom
# look steady.
STEADINESS, YEARLY_STEADINESS = 4.0, 8.0
FEWEST_RATES = 6


@dataclass(frozen=True)
class Theta(BlendMember):
    smoothing: float
    drift: float  # the trend per period
    sigma: float
    # The seasonal factor or term for each period of the year, starting where the history starts.
    seasonal: tuple[float, ...]
    multiplicative: bool
    in_logs: bool = False

    kind, title, differencing = "theta", "Theta", "smoothed (Theta)"

    @property
    def transform_name(self) -> str:
        return f"{self.title}'s own: {'log' if self.in_logs else 'none'}"

    def share(self, history: History) -> float:
        return SHARE

    @classmethod
    def fit(cls, history: History) -> Self:
        positive = history.lowest > 0
        if in_logs := positive and compounds_steadily(history.values, history.season):
            history = History(np.log(history.values), history.season)
        multiplicative = positive and not in_logs
        seasonal = _shrunk_pattern(history, multiplicative)
        pattern = seasonal[np.arange(len(history)) % len(seasonal)]
        adjusted = _adjust(history.values, pattern, multiplicative)
        smoothing, squares, _ = _smooth(adjusted, SMOOTHINGS)
        sigma = math.sqrt(max(squares, 0.0) / max(len(history.observed) - 2, 1))
        drift = (1 if in_logs else TREND_SHARE) * _slope(fill_gaps(adjusted), history.season)
        return cls(smoothing, drift, sigma, tuple(seasonal.tolist()), multiplicative, in_logs)

    @property
    def description(self) -> str:
        text = f"smoothing constant {self.smoothing:.2f}, drift {figure(self.drift)} a period"
        if len(set(self.seasonal)) > 1:
            kind = "factors" if self.multiplicative else "terms"
            low, high = figure(min(self.seasonal)), figure(max(self.seasonal))
            text += f", seasonal {kind} from {low} to {high}"
        return text + (", all on logs because it compounds steadily" if self.in_logs else "")

    def forecast(self, history: History, leads: int) -> NormalMixture:
        count = len(history)
        times = np.arange(count + leads)
        seasonal = np.array(self.seasonal)[times % len(self.seasonal)]
        transform = LOG if self.in_logs else NONE
        transform.require_usable(history.values)
        adjusted = _adjust(transform.apply(history.values), seasonal[:count], self.multiplicative)
        _, _, level = _smooth(adjusted - self.drift * times[:count], np.array([self.smoothing]))
        centres = level + self.drift * times[count:]
        loadings = self.sigma * (np.eye(leads) + self.smoothing * np.tri(leads, k=-1))
        if self.multiplicative:
            centres, loadings = centres * seasonal[count:], loadings * seasonal[count:, None]
        else:
            centres = centres + seasonal[count:]
        return NormalMixture.of_one(transform, centres, loadings)

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        numbers = [record["smoothing"], record["drift"], record["sigma"], *record["seasonal"]]
        smoothing, drift, sigma, *seasonal = finite_array(numbers, -1).tolist()
        if not (0 <= smoothing <= 1 and seasonal):
            raise ValueError("Theta's smoothing constant or seasonal pattern is impossible")
        forms = bool(record["multiplicative"]), bool(record.get("in_logs"))
        return cls(smoothing, drift, sigma, tuple(seasonal), *forms)


def _adjust(values: Floats, pattern: Floats | float, multiplicative: bool) -> Floats:
    return values / pattern if multiplicative else values - pattern


def _slope(values: Floats, season: int) -> float:
    """The trend per period, from the median year-on-year change, which resists level shifts."""
    lag = min(season, len(values) - 1)
    changes = np.sort(values[lag:] - values[:-lag])
    return float(changes[(len(changes) - 1) // 2] + changes[len(changes) // 2]) / (2 * lag)


def _shrunk_pattern(history: History, multiplicative: bool) -> Floats:
    """The seasonal pattern by classical decomposition, favouring recent years, then shrunk.

    The James-Stein shrinkage removes the whole of a pattern that is no larger than its noise.
    """
    season, neutral = history.season, float(multiplicative)
    if not history.shows_season:
        return np.array([neutral])
    trend = moving_average(fill_gaps(history.values), season)
    detrended = _adjust(history.values, trend, multiplicative)
    pattern, count, _, remainder = seasonal_pattern(detrended, history.recency, season)
    if not math.isfinite(mean := float(pattern.sum()) / season) or count <= season:
        return np.array([neutral])
    noise = remainder / (count - season) * season / count
    swings = _adjust(pattern, mean, multiplicative) - neutral
    size = swings @ swings / (season - 1)
    return neutral + swings * (1 - noise / size if size > noise else 0.0)


@entry_kernel
def _smooth(values: Floats, smoothings: Floats) -> tuple[float, float, float]:
    """The best smoothing constant, its sum of squared errors, and its last level.

    Errors are linear in the starting level, so its least-squares value needs no search.
    """
    best = (math.nan, math.inf, math.nan)
    for smoothing in smoothings:
        level, start_weight = values[0], 1.0
        squares = cross = weights = 0.0
        for value in values:
            if value == value:
                error = value - level
                squares += error * error
                cross += error * start_weight
                weights += start_weight * start_weight
                level += smoothing * error
                start_weight *= (1.0 - smoothing) * (start_weight > 1e-30)
        shift = cross / weights
        if squares - shift * cross < best[1]:
            best = (smoothing, squares - shift * cross, level + start_weight * shift)
    return best


def compounds_steadily(values: Floats, season: int) -> bool:
    """Whether a positive series has lately changed by a large and steady percentage each year."""
    recent = values[-max(RECENT_YEARS * season + season, 10) :]
    changes, rates = (figures[season:] - figures[:-season] for figures in (recent, np.log(recent)))
    changes, rates = changes[~np.isnan(rates)], rates[~np.isnan(rates)]
    if len(rates) < FEWEST_RATES or abs(growth := rates.mean()) < LEAST_GROWTH:
        return False
    variation = np.abs(rates / growth - 1).mean()
    in_units = np.abs(changes - changes.mean()).mean() / (abs(changes.mean()) or 1e-300)
    is_lasting = rates[-max(season, 2) :].mean() / growth > 2 / 3
    steadiness = STEADINESS if season > 1 else YEARLY_STEADINESS
    return bool(is_lasting and variation < min(1 / steadiness, in_units))
