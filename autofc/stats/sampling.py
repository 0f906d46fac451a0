"""Draw seeded sample paths, and estimate quantiles from them with little sampling error.

An array of paths has periods along its last axis. Its first row is the point forecast. Next come
the random ("real") paths, in two halves with opposite shocks. Last comes a "twin" of each random
path: a path driven by the same shocks, but Gaussian and very close to the point forecast.

The twins are a control variate. Any formula is linear over so small a range, so applying one to the
twins gives normally distributed results. The share of those results below a true normal quantile
reveals the sampling error, and the random paths' quantile is read at that same share. Prediction
intervals are then exact for any sum of Gaussian series, and for any increasing function of such a
sum.
"""

from functools import lru_cache

import numpy as np

from autofc.arrays import Floats
from autofc.compiled import entry_kernel
from autofc.stats.normal import normal_chances, normal_scores

# Each random path has a "twin" (see the module docstring), whose shocks are scaled down by this.
TWIN_SIZE = 1e-3


def shocks(weights: Floats, leads: range, pairs: int, mixing: Floats) -> Floats:
    """Draw standard normal shocks for one series, and multiply them by the matrix `mixing`.

    The result has a row for each forecast step in `leads`, and a column for each pair of paths with
    opposite shocks. Negative steps are for a series whose actuals end before those of the others.

    Each shock is the dot product of the unit vector `weights` with draws that all series share. The
    correlation of two series' shocks at one step therefore equals the dot product of their weights,
    whatever other series are in the batch.
    """
    factors = len(weights)
    # Steps are drawn in blocks. This is the most steps whose draws can be exactly uncorrelated.
    size = pairs // factors
    # The weights are the series' past errors, so they start with zeros if its history is short.
    # Skip those zeros.
    first = int(np.argmax(weights != 0))
    parts = []
    for block in range(leads.start // size, (leads.stop - 1) // size + 1):
        used = range(max(leads.start - block * size, 0), min(leads.stop - block * size, size))
        # Negative steps are drawn in reverse order: −1 first, then −2, and so on.
        if block < 0:
            draws = _draws(factors, pairs, block, size - used.start)[::-1][: len(used)]
        else:
            draws = _draws(factors, pairs, block, used.stop)[used.start :]
        parts.append(weights[first:] @ draws[:, first:])
    if len(parts) == 1:
        return mixing @ parts[0]
    # Draws from different blocks are slightly correlated by chance. Multiplying by the inverse
    # Cholesky factor of their sample covariance removes that correlation.
    joined = np.concatenate(parts)
    return mixing @ np.linalg.inv(np.linalg.cholesky(joined @ joined.T / pairs)) @ joined


@lru_cache(maxsize=64)
def _draws(factors: int, pairs: int, block: int, leads: int) -> Floats:
    """Standard normal draws, adjusted so that their sample covariance is exactly the identity.

    The array's shape is (`leads`, `factors`, `pairs`), and its last axis is the sample. `block`
    varies the seed.
    """
    raw = np.random.default_rng([factors, abs(block), block < 0]).standard_normal(
        (leads * factors, pairs)
    )
    orthonormal, triangle = np.linalg.qr(raw.T)
    draws = (orthonormal * np.sign(triangle.diagonal())).T * np.sqrt(pairs)
    return np.ascontiguousarray(draws).reshape(leads, factors, pairs)


def paths_from(point: Floats, table: Floats, knots: Floats, scores: Floats) -> Floats:
    """Turn standard normal draws into sample paths, by looking up the forecast's quantiles.

    `scores` holds the draws, with a row for each forecast step and a column for each pair of
    opposite paths. `table` holds the quantiles at the z-scores `knots`, which are symmetric about
    zero. Between and beyond the knots, a quantile is linear in the z-score.
    """
    paths = np.empty((len(point), 1 + 4 * scores.shape[1]))
    point, table, scores = map(np.ascontiguousarray, (point, table, scores))
    slopes = (table[1:] - table[:-1]) / (knots[1:] - knots[:-1])[:, None]
    _fill_paths(point, table, slopes, knots, scores, paths)
    return paths.T


@entry_kernel
def _fill_paths(
    point: Floats, table: Floats, slopes: Floats, knots: Floats, scores: Floats, paths: Floats
) -> None:
    pairs, last = scores.shape[1], len(knots) - 1
    for lead in range(len(point)):
        error = (table[last - 1, lead] - table[1, lead]) / (knots[last - 1] - knots[1])
        paths[lead, 0] = point[lead]
        for pair in range(pairs):
            score, below = scores[lead, pair], 0
            for knot in range(1, last):
                below += score > knots[knot]
            for path, z, knot in (
                (1 + pair, score, below),
                (1 + pairs + pair, -score, last - 1 - below),
            ):
                paths[lead, path] = table[knot, lead] + (z - knots[knot]) * slopes[knot, lead]
                paths[lead, 2 * pairs + path] = point[lead] + TWIN_SIZE * error * z


def real_paths(paths: Floats) -> Floats:
    """A view of the random paths, without the point forecast or the control-variate paths."""
    return paths[1 : 1 + len(paths) // 2]


def quantiles_of(paths: Floats, scores: Floats) -> Floats:
    """The paths' quantiles at the z-scores `scores`: a row per score and a column per period."""
    if paths.ndim == 1:
        return np.tile(paths, (len(scores), 1))
    quantiles = np.full((len(scores), paths.shape[1]), np.nan)
    for period, (normal, values) in enumerate(_matched(paths)):
        if len(values):
            _read_quantiles(normal, values, scores, period, quantiles)
    return quantiles


@entry_kernel
def _read_quantiles(
    normal: Floats, values: Floats, scores: Floats, period: int, quantiles: Floats
) -> None:
    """Interpolate quantiles between the sorted paths; past the ends, extrapolate."""
    for at, score in enumerate(scores):
        above = 0
        while above < len(normal) and normal[above] <= score:
            above += 1
        if 0 < above < len(normal):
            along = (score - normal[above - 1]) / (normal[above] - normal[above - 1])
            found = values[above - 1] + along * (values[above] - values[above - 1])
        else:
            end = max(above - 1, 0)
            further = score / normal[end] - 1 if normal[end] else 0.0
            found = values[end] + further * (values[end] - values[len(values) // 2])
        quantiles[at, period] = found


def chances_of_reaching(paths: Floats, targets: Floats) -> Floats:
    """For each period, the probability of a value at or above its target."""
    slack = 1e-9 * np.abs(targets)
    if paths.ndim == 1:
        return np.where(np.isnan(paths + targets), np.nan, paths >= targets - slack)
    chances = np.full(len(targets), np.nan)
    for period, (normal, values) in enumerate(_matched(paths)):
        if len(values) and (target := targets[period] - slack[period]) == target:
            score = np.interp(target, values, normal, left=-np.inf, right=np.inf)
            chances[period] = normal_chances([-score])[0]
    return chances


def _matched(paths: Floats) -> list[tuple[Floats, Floats]]:
    """For each period, a pair of sorted arrays: z-scores, and the random paths' values.

    Each value is the quantile at the matching z-score. The z-scores come from the control-variate
    paths (the twins of the module docstring), or from the values' ranks if those paths do not vary.
    """
    pairs = len(paths) // 4
    values, normal = np.empty((2, paths.shape[1], 2 * pairs))
    values[:] = real_paths(paths).T
    values.sort()
    sizes = np.abs(paths[1 + 2 * pairs : 1 + 3 * pairs] - paths[1 + 3 * pairs :]).T
    sizes.sort()
    spreads = np.sqrt((sizes * sizes).sum(axis=1) / pairs)
    np.divide(sizes, np.fmax(spreads, 1e-300)[:, None], out=normal[:, pairs:])
    normal[:, :pairs] = -normal[:, : pairs - 1 : -1]
    matched = []
    for scores, ordered, spread in zip(normal, values, spreads.tolist(), strict=True):
        if not spread > 1e-7 * TWIN_SIZE * (ordered[-1] - ordered[0]):
            # The control-variate paths are of no use here, so take the z-scores from ranks. First
            # drop NaNs, which a ratio has in paths where its divisor is zero.
            ordered = ordered[~np.isnan(ordered)]
            scores = normal_scores((np.arange(len(ordered)) + 0.5) / max(len(ordered), 1))
        matched.append((scores, ordered))
    return matched
