"""Weights for averaging the forecasts of a series' candidate models.

The weighted average goes into the combined forecast (the blend). It also guides the choice of
transformation and differencing for the best single model.
"""

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.selection.candidates import Candidates
from autofc.selection.options import Options

# A model's weight is proportional to exp(−score / (2 × temperature)), so a higher temperature gives
# more even weights. A temperature of 1 gives Akaike weights, which favour one lucky model too much.
# Anything from 4 to 12 forecasts well.
TEMPERATURE = 10.0
MOST_MEMBERS = 56


def weigh(
    candidates: Candidates, options: Options, temperature: float = TEMPERATURE
) -> tuple[Ints, Floats]:
    """Return the indices of the models to average, and their weights, which sum to 1.

    The models are sorted by transformation and then by differencing.
    """
    eligible = candidates.alive
    if not options.grid.insists_on_second_differences and (eligible & (candidates.d < 2)).any():
        # Leave out models with d = 2, because they extrapolate a temporary slope for ever.
        eligible = eligible & (candidates.d < 2)
    indices = np.flatnonzero(eligible)
    scores = candidates.recent_scores(indices)
    kinds = (candidates.trends, candidates.d, candidates.D, candidates.powers)
    order = np.lexsort([kind[indices] for kind in kinds])
    weights = np.exp((scores.min() - scores[order]) / (2 * temperature))
    return indices[order], weights / weights.sum()


def thin(weights: Floats, most: int = MOST_MEMBERS) -> tuple[Ints, Floats]:
    """Pick at most `most` models to represent them all. Returns their indices and new weights.

    Fewer models are quicker to forecast and to store. Models with large weights keep them. The
    small weights are laid end to end, in the order given, and cut into equal shares. Each share
    goes to the model at its midpoint (Fearnhead and Clifford 2003). Keeping only the largest
    weights would lose the variety that makes averaging work.
    """
    if np.count_nonzero(weights) <= most:
        return np.flatnonzero(weights), weights[weights > 0]
    descending = np.sort(weights)[::-1]
    shares = descending[::-1].cumsum()[::-1][:most] / np.arange(most, 0, -1)
    share = shares[np.argmax(descending[:most] <= shares)]
    light = weights <= share
    crossings = np.floor((weights * light).cumsum() / share + 0.5)
    crossings[1:] -= crossings[:-1].copy()
    kept = np.where(light, share * crossings, weights)
    return np.flatnonzero(kept), kept[kept > 0] / kept.sum()
