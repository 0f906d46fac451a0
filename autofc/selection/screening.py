"""Reject candidates that fit the past but forecast nonsense."""

from functools import partial

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.models.history import History
from autofc.models.normal_mixture import NormalMixture
from autofc.selection.candidates import Candidates
from autofc.selection.options import Outlook
from autofc.stats.normal import z_score

# A model is rejected if its forecast, or the top of its prediction interval, is further than this
# from the last actual, in multiples of the history's range. No reasonable forecast comes close.
FORECAST_REACH, LIMIT_REACH = 20, 1000


def screen(candidates: Candidates, indices: Ints, outlook: Outlook) -> list[NormalMixture] | None:
    """Forecast with the candidates at `indices`, giving one mixture for each `Pool` of models.

    A pool holds the candidates of one model family. If any forecast explodes or is not finite, mark
    those candidates as rejected and return None.
    """
    history, pools = candidates.history, candidates.by_pool(indices)
    forecasts = [pool.forecast(rows, outlook.leads) for pool, _, rows in pools]
    deviations = z_score(max(*outlook.levels, 95))
    tops = [forecast.member_quantiles(deviations) for forecast in forecasts]
    if all(map(partial(_is_within_reach, history), forecasts, tops)):
        return forecasts
    medians = np.concatenate([forecast.member_medians() for forecast in forecasts])
    infinite, explosive = faults(history, medians, np.concatenate(tops), outlook.horizon)
    if not (infinite | explosive).any():
        return forecasts
    indices = np.concatenate([start + rows for _, start, rows in pools])
    candidates.reject(indices[infinite], "its forecast or limits are not finite")
    candidates.reject(indices[explosive], "its forecast or limits explode")
    return None


def _is_within_reach(history: History, forecast: NormalMixture, tops: Floats) -> bool:
    """A quick test that is True only if no median or upper prediction limit explodes."""
    last, reach = history.values[-1], FORECAST_REACH * (history.highest - history.lowest)
    return bool(last - reach < forecast.member_medians().min() and tops.max() < last + reach)


def faults(history: History, medians: Floats, tops: Floats, horizon: int) -> tuple[Flags, Flags]:
    """Two masks: the forecasts that are not finite, and the finite ones that explode."""
    # Test for explosion only up to `horizon`. Any further steps are forecast because other series
    # in the batch end later, and those series should not affect which models this one keeps.
    reach = (history.highest - history.lowest) * (1 + np.arange(1, horizon + 1) / len(history))
    wild = np.abs(medians[:, :horizon] - history.values[-1]) > FORECAST_REACH * reach
    wild |= tops[:, :horizon] - history.values[-1] > LIMIT_REACH * reach
    infinite = np.asarray(~(np.isfinite(medians) & np.isfinite(tops)).all(axis=1))
    return infinite, wild.any(axis=1) & ~infinite
