"""Score one series' candidate models, from all model families, on a comparable scale."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.compiled import entry_kernel
from autofc.errors import counted
from autofc.lanes import LANES, across, lane, log, spread
from autofc.models.candidates import Fit, Pool, Rejection
from autofc.models.innovations import SQUARES_FLOOR, Innovations
from autofc.stats.criteria import Criterion, penalty
from autofc.stats.residual_tests import fails_ljung_box, portmanteau_lags

# If more models than this are rejected for the same reason, report their number, not their names.
NAMED_REJECTIONS = 5


class Candidates:
    """The candidate models, as arrays with an entry for each. A rejected one scores infinity.

    Models that difference or transform the series differently are fitted to different data, so
    their usual likelihoods cannot be compared. Here every likelihood is of the same untransformed
    observations. It sums the log one-step predictive densities over the periods that every
    candidate predicts, and adds the log Jacobian of the transformation.
    """

    def __init__(
        self, pools: Sequence[Pool], criterion: Criterion, significance: float = 0.0
    ) -> None:
        self.pools, self.criterion, self.history = pools, criterion, pools[0].history
        self.rejected = [rejection for pool in pools for rejection in pool.rejected]
        sizes = [len(pool) for pool in pools]
        self.starts = np.cumsum([0, *sizes])
        self.owners = np.repeat(np.arange(len(pools)), sizes)
        self.d, self.D, self.trends = np.concatenate([pool.trends for pool in pools]).T
        self.terms = np.concatenate([pool.terms for pool in pools])
        self.parameters = np.concatenate([pool.parameters for pool in pools]) + 1
        self.innovations = Innovations.join([pool.innovations for pool in pools])
        self.significance, self.powers = significance, self._powers()
        self.lags = portmanteau_lags(len(self.history), self.history.season)
        self._score_all()

    def __len__(self) -> int:
        return len(self.owners)

    def _powers(self) -> Floats:
        return self._by_transform([[t.power for t in pool.transforms[0]] for pool in self.pools])

    @property
    def estimates_power(self) -> Flags:
        return np.array([pool.estimates_power for pool in self.pools])[self.owners]

    @property
    def transformed(self) -> Flags:
        return (self.powers != 1) | self.estimates_power

    @cached_property
    def forms(self) -> Floats:
        """A number per candidate, equal for those with the same transformation and differencing."""
        return np.where(self.estimates_power, 3, self.powers) + 10 * self.d + 100 * self.D

    @property
    def alive(self) -> Flags:
        return self.scores < np.inf

    @property
    def log_likelihoods(self) -> Floats:
        return self._likelihoods[:, 0]

    def family(self, index: int) -> str:
        return self.pools[self.owners[index]].family

    def fit(self, index: int) -> Fit:
        owner = self.owners[index]
        return self.pools[owner].fit(int(index - self.starts[owner]))

    def reject(self, indices: Ints, reason: str) -> None:
        self.scores[indices] = np.inf
        if len(indices) > NAMED_REJECTIONS:
            self.rejected.append(Rejection(counted(len(indices), "model"), reason))
        else:
            self.rejected += [Rejection(self.fit(index).label, reason) for index in indices]

    def refine(self, indices: Ints) -> bool:
        """Refit these candidates precisely and rescore them. Returns whether any needed a refit."""
        changed = False
        for pool, start, rows in self.by_pool(indices):
            rows = pool.refine(rows)
            if len(rows):
                self.innovations.put(start + rows, refined := pool.innovations.take(rows))
                if pool.estimates_power:
                    self.powers, self._jacobians = self._powers(), self._log_jacobians()
                self._score(start + rows, refined)
                changed = True
        return changed

    def recent_scores(self, indices: Ints) -> Floats:
        """The candidates' information criteria, with recent periods given more weight."""
        return (self._penalties - 2 * self._likelihoods[:, 1])[indices]

    def by_pool(self, indices: Ints) -> list[tuple[Pool, int, Ints]]:
        """Split these candidates by `Pool`, the object that holds one model family's candidates.

        Returns tuples of (the pool, the overall index of its first candidate, the rows within the
        pool of the candidates asked for).
        """
        owners = self.owners[indices]
        starts = {owner: int(self.starts[owner]) for owner in sorted(set(owners.tolist()))}
        return [
            (self.pools[owner], start, indices[owners == owner] - start)
            for owner, start in starts.items()
        ]

    def _by_transform(self, values: Sequence[Sequence[float | Floats]]) -> Floats:
        pairs = zip(values, self.pools, strict=True)
        return np.concatenate([np.array(rows).take(pool.transforms[1], 0) for rows, pool in pairs])

    def _score_all(self) -> None:
        expected = len(self.history.observed) - self.d - self.history.season * self.D
        runs = self.innovations.counts >= np.maximum(expected, 1)
        self.common = common_periods(self.innovations.errors, runs)
        self.count = int(np.count_nonzero(self.common)) if np.count_nonzero(runs) else 0
        self._weights = self._period_weights()
        self._jacobians = self._log_jacobians()
        self._penalties = penalty(self.criterion, self.parameters, self.count)
        # Column 0 weights all periods equally, and column 1 gives recent periods more weight.
        self._likelihoods = np.empty((len(self), 2))
        self.scores, self.failing = np.empty(len(self)), np.empty(len(self), dtype=bool)
        self._score(slice(None), self.innovations)
        if not (runs & self.alive).all():
            too_large = np.flatnonzero(runs & ~self.alive)
            self.reject(np.flatnonzero(~runs), "too near a unit root for its likelihood to exist")
            self.reject(too_large, f"too many terms for the {self.count} observations compared")

    def _period_weights(self) -> Floats:
        """Two weights for each period: column 0 is uniform, and column 1 favours recent periods.

        Only the periods that every candidate predicts get any weight. Each column sums to the
        number of those periods.
        """
        recent = self.history.recency * self.common
        return np.array([self.common, recent * (self.count / (recent.sum() or 1.0))]).T

    def _log_jacobians(self) -> Floats:
        values, used = self.history.values, [pool.transforms[0] for pool in self.pools]
        sums = {t: t.log_slopes(values) @ self._weights for t in set().union(*used)}
        return self._by_transform([[sums[t] for t in transforms] for transforms in used])

    def _score(self, indices: Ints | slice, innovations: Innovations) -> None:
        self._likelihoods[indices] = (
            log_likelihoods(innovations, self._weights) + self._jacobians[indices]
        )
        scores = self._penalties[indices] - 2 * self._likelihoods[indices, 0]
        # A NaN score becomes infinite, that is, rejected.
        self.scores[indices] = np.fmin(scores, np.inf)
        self.failing[indices] = fails_ljung_box(
            innovations.errors, self.terms[indices], self.lags, self.significance
        )


def common_periods(errors: Floats, counted: Flags) -> Flags:
    """Flag the periods in which every model flagged in `counted` has a one-step error (not NaN)."""
    rows = errors if np.count_nonzero(counted) == len(errors) else errors[counted]
    return ~np.isnan(np.ones(len(rows)) @ rows)


def log_likelihoods(innovations: Innovations, weights: Floats) -> Floats:
    """Each model's concentrated log-likelihood, under each of two columns of period weights.

    The first column is 1 in the periods that count and 0 elsewhere. The second has the same sum.
    """
    found = np.empty((len(innovations.errors), 2))
    _fill_log_likelihoods(innovations.errors, innovations.variances, weights, found)
    return found


@entry_kernel
def _fill_log_likelihoods(
    errors: Floats, variances: Floats, weights: Floats, found: Floats
) -> None:
    for top in range(0, len(errors), LANES):
        count = squares = logs = weighted_squares = weighted_logs = spread(0.0)
        for t in range(len(weights)):
            if weights[t, 0]:
                error, weight = across(errors, top, t), spread(weights[t, 1])
                square, log_variance = error * error, log(across(variances, top, t))
                count, squares, logs = count + spread(1.0), squares + square, logs + log_variance
                weighted_squares = weighted_squares + weight * square
                weighted_logs = weighted_logs + weight * log_variance
        for column, sums in enumerate(((squares, logs), (weighted_squares, weighted_logs))):
            variance = (sums[0] + spread(SQUARES_FLOOR)) / count
            deviance = count * (log(spread(math.tau) * variance) + spread(1.0)) + sums[1]
            for row in range(top, min(top + LANES, len(errors))):
                found[row, column] = -0.5 * lane(deviance, row - top)
