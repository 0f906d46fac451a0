"""Weights for the candidates, used in the blend and in choosing the rank-1 model's form."""

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.selection.candidates import Candidates
from autofc.selection.options import Options

# A higher temperature gives more even weights. Akaike weights (1) favour one lucky model too much;
# anything from 4 to 12 forecasts well.
TEMPERATURE = 10.0
MOST_MEMBERS = 56


def weigh(
    candidates: Candidates, options: Options, temperature: float = TEMPERATURE
) -> tuple[Ints, Floats]:
    """Eligible candidates, sorted by transformation and differencing, with their weights."""
    eligible = candidates.alive
    if not options.grid.insists_on_second_differences and (eligible & (candidates.d < 2)).any():
        # Second differences extend a temporary slope for ever.
        eligible = eligible & (candidates.d < 2)
    indices = np.flatnonzero(eligible)
    scores = candidates.recent_scores(indices)
    kinds = (candidates.trends, candidates.d, candidates.D, candidates.powers)
    order = np.lexsort([kind[indices] for kind in kinds])
    weights = np.exp((scores.min() - scores[order]) / (2 * temperature))
    return indices[order], weights / weights.sum()


def thin(weights: Floats, most: int = MOST_MEMBERS) -> tuple[Ints, Floats]:
    """The indices and weights of at most `most` representative members, for speed and storage.

    Heavy members keep their weights. The light ones, laid end to end in the order given, are cut
    into equal shares, and each share goes to the member at its middle (Fearnhead and Clifford
    2003). Keeping only the heaviest would lose the variety that makes the blend work.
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
