"""Find one-offs, temporary shocks and level shifts in a series, before any model is chosen.

The series is modelled as trend, season and noise, with a few fixed sets of variances
(`PROPORTIONS`). Under each set, every shape of shock at every period is tried by generalised least
squares (de Jong and Penzer 1998).
"""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.stats.tails import critical_value, t_tails

# Each row is one set of relative variances to try: those of the noise, and of the changes in level,
# in slope and in the seasonal pattern.
PROPORTIONS = (
    (1, 0.05, 0.001, 0.02),
    (1, 1, 0.01, 0.05),
    (0.05, 1, 0.01, 0.01),
    (0.1, 1, 0.5, 0.02),
)
# The prior variance of the fixed seasonal pattern, on the same scale as PROPORTIONS. It is large,
# so that the data decide the pattern.
SEASON_VARIANCE = 1000.0
# The significance level for each candidate shock: its chance of a false alarm in Gaussian data.
CHANCE = 1e-6
# With screening on, a series is searched for shocks only if its largest standardised residual is
# more than this many times the median one.
SCREENING_RATIO = 6.0
MIN_T_RATIO = 4.0  # the t ratio that each shock needs, once all are fitted together
MOST_SHOCKS, VALUES_PER_SHOCK = 5, 6
PENALTY = 15.0  # added to −2 log-likelihood for each shock, when choosing among PROPORTIONS
# The t ratio at which a period next to a temporary shock becomes part of it.
NEIGHBOUR_T_RATIO = 3.0
# The decay rates tried for a shock that fades, keyed by the number of periods in a year.
DECAYS = {1: (0.2, 0.5), 4: (0.2, 0.45, 0.7), 12: (0.3, 0.6, 0.85)}
# The lengths tried for a shock that ends abruptly, keyed by the number of periods in a year.
LENGTHS = {1: (2, 3), 4: (2, 3, 4, 5, 6), 12: (2, 3, 4, 6, 9, 12)}


class Shock(NamedTuple):
    first: int
    kind: Literal["passing", "step"]
    effects: Floats  # one effect per period for a temporary shock; one size for a level shift


class Found(NamedTuple):
    shocks: list[Shock]
    # The share of a one-step forecast error that stays in the level, in periods without a shock.
    persistence: float
    # The standard error of estimating a period without a shock from the periods around it.
    noise: float
    score: float  # −2 log-likelihood, less a constant, with a penalty for each shock


class _Tables(NamedTuple):
    """Arrays that depend only on a series' length and season, for each set of variances."""

    # The inverse covariance matrices (period × period), with the constant and trend projected out.
    precisions: Floats
    log_determinants: Floats
    # A column for each candidate shock, with its effect in each period. One-offs come first, then
    # level shifts, then temporary shocks.
    shapes: Floats
    sizes: Floats  # x′Px for each shape x, where P is the precision matrix
    persistences: Floats


def find_shocks(values: Floats, season: int, known: Floats, aside: Flags, screen: bool) -> Found:
    """Find the significant one-offs, temporary shocks and level shifts in `values`.

    `known` has a row for each regressor to allow for, and `aside` marks the values to ignore. With
    `screen`, the search is skipped if no period looks unusual, and the score is then infinite.
    """
    tables = _tables(len(values), season)
    nuisance = np.vstack([known, np.eye(len(values))[aside]]) if np.count_nonzero(aside) else known
    values = (values - values[-1]) / (scale := values.max() - values.min() or 1.0)
    precisions, sizes = tables.precisions, tables.sizes
    if len(nuisance):
        precisions, sizes = _without(precisions, sizes, nuisance, tables.shapes)
    spare = len(values) - 2 - len(nuisance)
    if spare < VALUES_PER_SHOCK or (screen and not _is_suspect(values, precisions)):
        return Found([], 0.0, 0.0, np.inf)
    picks, squares = _greedy(values, precisions, sizes, tables.shapes, spare)
    counts = np.arange(squares.shape[1])
    scores = spare * np.log(squares) + PENALTY * counts + tables.log_determinants[:, None]
    best = int(scores.min(axis=1).argmin())
    # Shocks were picked one at a time. One may look insignificant only because a later pick still
    # inflates the noise, so keep them all up to the last significant one.
    freedom = spare - counts[1:] - (season - 1) * (best >= len(PROPORTIONS))
    ratios = (squares[best, :-1] / squares[best, 1:] - 1) * freedom
    tests = enumerate(zip(ratios.tolist(), freedom.tolist(), strict=True), 1)
    count = max(
        (at for at, (ratio, degrees) in tests if ratio > _critical_ratio(degrees)), default=0
    )
    score = float(scores[best].min() + 2 * spare * np.log(scale))
    if not count:
        return Found([], 0.0, 0.0, score)
    noise = np.sqrt(squares[best, count] / freedom[count - 1])
    shocks = _described(values, precisions[best], tables.shapes, picks[best, :count], noise)
    shocks = [shock._replace(effects=shock.effects * scale) for shock in shocks]
    ordinary = float(noise * scale / np.sqrt(np.median(tables.sizes[best, : len(values)])))
    return Found(shocks, float(tables.persistences[best]), ordinary, score)


def structural_precisions(count: int, season: int, known: Floats) -> tuple[Floats, Floats]:
    """The inverse covariance matrices of a series of `count` periods, and their log determinants.

    There is one for each set of variances in `PROPORTIONS`, and if `season` is over 1, a second
    that includes seasonality. The `known` regressors are projected out of the matrices.
    """
    tables = _tables(count, season)
    if not len(known):
        return tables.precisions, tables.log_determinants
    precisions, _ = _without(tables.precisions, tables.sizes[:, :0], known, tables.shapes[:, :0])
    return precisions, tables.log_determinants


def expected_at(values: Floats, season: int, aside: Flags) -> Floats:
    """Estimate the values that `aside` marks from the rest of the series."""
    precision = _tables(len(values), season).precisions[1 if season == 1 else 1 + len(PROPORTIONS)]
    return values[aside] - _fit(values, precision, np.eye(len(values))[:, aside])


def _critical_ratio(freedom: int) -> float:
    """The squared t ratio above which a shock is significant, for these degrees of freedom."""
    return critical_value(t_tails, max(freedom, 1), CHANCE) ** 2


@lru_cache(maxsize=64)
def _tables(count: int, season: int) -> _Tables:
    times = np.arange(count)
    since = times[:, None] - times
    walk, same_season = 1.0 * (since >= 0), since % season == 0
    parts = [
        np.eye(count),
        *(matrix @ matrix.T for matrix in (walk, walk @ walk, walk * same_season)),
    ]
    covariances = [np.tensordot((*shares[:3], 0), parts, 1) for shares in PROPORTIONS]
    if season > 1:
        pattern = SEASON_VARIANCE * same_season
        covariances += [np.tensordot(shares, parts, 1) + pattern for shares in PROPORTIONS]
    inverses, line = np.linalg.inv(covariances), np.array([np.ones(count), times / count])
    precisions, _ = _without(inverses, np.zeros((len(inverses), 0)), line, np.zeros((count, 0)))
    determinants = (
        np.linalg.slogdet(covariances)[1] + np.linalg.slogdet(line @ inverses @ line.T)[1]
    )
    passing = [walk * decay ** np.abs(since) for decay in DECAYS.get(season, DECAYS[4])]
    passing += [(walk * (since < n))[:, :-n] for n in LENGTHS.get(season, LENGTHS[4])]
    shapes = np.hstack([np.eye(count), walk, *(shape[:, :-1] for shape in passing)])
    # At either end of the series, a step cannot be told from a one-off.
    shapes[:, [count, count + 1, 2 * count - 1]] = 0
    lasting = [level / (noise + level) for noise, level, *_ in PROPORTIONS]
    sizes = (precisions @ shapes * shapes).sum(axis=1)
    return _Tables(precisions, determinants, shapes, sizes, np.resize(lasting, len(precisions)))


def _without(
    precisions: Floats, sizes: Floats, rows: Floats, shapes: Floats
) -> tuple[Floats, Floats]:
    """Project the regressors in `rows` out of the precision (inverse covariance) matrices.

    Returns the new matrices P, and `sizes` updated to x′Px for each column x of `shapes`.
    """
    rows = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
    weighted = rows @ precisions
    solved = _pseudo_inverse(weighted @ rows.T) @ weighted
    taken = ((weighted @ shapes) * (solved @ shapes)).sum(axis=1)
    return precisions - weighted.swapaxes(1, 2) @ solved, sizes - taken


def _pseudo_inverse(symmetric: Floats) -> Floats:
    """As `np.linalg.pinv`, which is slow to call on small matrices."""
    values, vectors = np.linalg.eigh(symmetric)
    sizes = np.abs(values)
    values[sizes <= 1e-10 * sizes.max(axis=-1, keepdims=True, initial=0)] = np.inf
    return (vectors / values[..., None, :]) @ vectors.swapaxes(-1, -2)


def _gains(products: Floats, sizes: Floats) -> Floats:
    """How much each candidate shock would reduce the residual sum of squares.

    For a shock x, data y and precision matrix P, `products` holds x′Py and `sizes` holds x′Px.
    """
    gains = products * products
    gains /= np.where(sizes > 1e-6, sizes, np.inf)
    return gains


def _is_suspect(values: Floats, precisions: Floats) -> bool:
    """Whether any period's residual is so large that the series is worth searching for shocks.

    This catches level shifts and longer shocks too: they leave large residuals at their edges.
    """
    sizes, surprises = precisions.diagonal(axis1=1, axis2=2), np.abs(precisions @ values)
    if (count := np.count_nonzero(free := sizes.min(axis=0) > 1e-6)) < len(values):
        sizes, surprises = sizes[:, free], surprises[:, free]
    surprises /= np.sqrt(sizes)
    surprises.sort()
    return bool(
        count and np.count_nonzero(surprises[:, -1] > SCREENING_RATIO * surprises[:, count // 2])
    )


def _greedy(
    values: Floats, precisions: Floats, sizes: Floats, shapes: Floats, spare: int
) -> tuple[Ints, Floats]:
    """Pick shocks (columns of `shapes`) one at a time, each time the one that fits best.

    Returns the indices picked, and the residual sum of squares after 0, 1, 2... picks. Both have a
    row for each matrix in `precisions`.
    """
    steps, each = min(MOST_SHOCKS, spare // VALUES_PER_SHOCK + 1), np.arange(len(precisions))
    residuals, taken = precisions @ values, np.zeros((len(each), steps, len(values)))
    products, picks = residuals @ shapes, np.empty((len(each), steps), np.int64)
    for step in range(steps):
        picks[:, step] = best = _gains(products, sizes).argmax(axis=1)
        shape, size = shapes.T[best, :, None], np.maximum(sizes[each, best], 1e-6)
        direction = precisions @ shape - taken.swapaxes(1, 2) @ (taken @ shape)
        taken[:, step] = unit = direction[:, :, 0] / np.sqrt(size)[:, None]
        if step < steps - 1:
            overlaps = unit @ shapes
            products -= overlaps * (unit @ values)[:, None]
            sizes = sizes - overlaps * overlaps
    falls = np.column_stack([residuals @ values, (taken @ values) ** 2])
    return picks, np.maximum(np.subtract.accumulate(falls, axis=1), 1e-12)


def _fit(values: Floats, precision: Floats, design: Floats) -> Floats:
    weighted = design.T @ precision
    return np.asarray(np.linalg.lstsq(weighted @ design, weighted @ values, rcond=1e-10)[0], float)


def _described(
    values: Floats, precision: Floats, shapes: Floats, picks: Ints, noise: float
) -> list[Shock]:
    """Turn the columns `picks` of `shapes` into `Shock`s, dropping the insignificant ones.

    A level shift gets one size. Any other shock becomes a run of consecutive periods, each with its
    own estimated effect.
    """
    count, design = len(values), shapes[:, picks]
    is_step, sizes = picks // count == 1, _fit(values, precision, design)
    kept = _t_ratios(values, precision, design, noise) > MIN_T_RATIO
    passing = design[:, kept & ~is_step] @ sizes[kept & ~is_step]
    struck = np.abs(passing) > 2 * noise
    steps = design[:, kept & is_step]
    struck = _trimmed(values, precision, steps, struck, noise)
    struck = _with_neighbours(values, precision, steps, struck, noise)
    sizes = _fit(values, precision, np.hstack([steps, np.eye(count)[:, struck]]))
    effects = np.zeros(count)
    effects[struck] = sizes[steps.shape[1] :]
    shocks = [
        Shock(int(step.argmax()), "step", sizes[at : at + 1]) for at, step in enumerate(steps.T)
    ]
    edges = np.flatnonzero(np.diff(struck, prepend=False, append=False)).reshape(-1, 2)
    shocks += [Shock(first, "passing", effects[first:stop]) for first, stop in edges.tolist()]
    return sorted(shocks, key=lambda shock: shock.first)


def _trimmed(
    values: Floats, precision: Floats, steps: Floats, struck: Flags, noise: float
) -> Flags:
    """Drop insignificant periods from the ends of each shock, such as the tail of a fading one."""
    struck = struck.copy()
    while struck.any():
        design = np.hstack([steps, np.eye(len(values))[:, struck]])
        ratios = np.full(len(values), np.inf)
        ratios[struck] = _t_ratios(values, precision, design, noise)[steps.shape[1] :]
        ratios[np.convolve(struck, [1, 0, 1], "same") == 2] = np.inf
        if ratios.min() > NEIGHBOUR_T_RATIO:
            break
        struck[ratios.argmin()] = False
    return struck


def _t_ratios(values: Floats, precision: Floats, design: Floats, noise: float) -> Floats:
    weighted = design.T @ precision
    inverse = _pseudo_inverse(weighted @ design)
    return np.abs(inverse @ weighted @ values) / (
        noise * np.sqrt(np.abs(inverse.diagonal())) + 1e-300
    )


def _with_neighbours(
    values: Floats, precision: Floats, steps: Floats, struck: Flags, noise: float
) -> Flags:
    """Extend each temporary shock, marked in `struck`, to any unusual periods next to it.

    This is needed because a real shock seldom has exactly one of the shapes that were tried.
    """
    pulses, struck = np.eye(len(values)), struck.copy()
    while struck.any() and struck.mean() < 0.4:
        rows = np.vstack([steps.T, pulses[struck]])
        (left,), (sizes,) = _without(precision[None], precision.diagonal()[None], rows, pulses)
        beside = np.convolve(struck, [1, 0, 1], "same") > 0
        gains = _gains(left @ values, sizes) * beside
        if gains.max() <= (NEIGHBOUR_T_RATIO * noise) ** 2:
            break
        struck[gains.argmax()] = True
    return struck
