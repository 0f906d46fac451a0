"""Vector error correction by Johansen's (1991) reduced-rank regression.

`case` selects the deterministic terms, in Pesaran's numbering:

1. no intercept;
2. an intercept restricted to the cointegrating (long-run) relations;
3. an unrestricted intercept;
4. an unrestricted intercept, and a trend restricted to the cointegrating relations;
5. an unrestricted intercept and trend.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.models.var.equations import fit_equations, least_squares, require_estimable
from autofc.models.var.fit import JointFit, deterministic_design, lagged_design, system_of
from autofc.models.var.orders import SYSTEM_CRITERIA, criteria, lowest
from autofc.models.var.system import System
from autofc.tabular import Table

CRITICAL_VALUES = Path(__file__).with_name("critical_values.json")
_TESTS = ("eigenvalue", "maximum_eigenvalue", "its_critical_value", "trace", "trace_critical_value")
_FREE_TERMS = {1: 0, 2: 0, 3: 1, 4: 1, 5: 2}
# The term that lies inside the long-run relations (0 constant, 1 trend), keyed by case number.
_RESTRICTED_TERM = {2: 0, 4: 1}


@cache
def critical_values(test: str, case: int, common_trends: int) -> float:
    """The 95% critical value of the 'trace' or 'eigenvalue' test.

    The values come from a table that benchmarks/johansen_tables.py generates.
    """
    values = json.loads(CRITICAL_VALUES.read_text())[test][str(case)]
    if common_trends > len(values):
        raise SeriesError(f"it has more than {len(values)} series")
    return float(values[common_trends - 1])


@dataclass(frozen=True)
class Johansen:
    values: Floats
    names: Sequence[str]
    lags: int = 1  # the order of the VAR in levels: one more than the lagged differences
    case: int = 3
    season: int = 1

    @cached_property
    def _parts(self) -> tuple[Floats, Floats, Floats, list[str], list[int]]:
        """The data of the regression, as (differences, lagged levels, regressors, names, indices).

        The regressors are the unrestricted ones: deterministic terms, and then lagged differences.
        The names cover all of them. The indices say which deterministic terms are present.
        """
        values, first = self.values, self.lags
        changes, levels = np.diff(values, axis=0, prepend=np.nan), values[first - 1 : -1]
        if self.case in _RESTRICTED_TERM:
            levels = np.column_stack(
                [levels, np.arange(first, len(values)) ** _RESTRICTED_TERM[self.case]]
            )
        fixed, fixed_terms, places = deterministic_design(
            first, len(values), _FREE_TERMS[self.case], self.season
        )
        lagged, lag_terms = lagged_design(
            changes, [f"Δ{name}" for name in self.names], self.lags - 1, first
        )
        free = np.hstack([fixed, lagged])
        require_estimable(changes[first:], np.hstack([levels, free]))
        return changes[first:], levels, free, fixed_terms + lag_terms, places

    @cached_property
    def _canonical(self) -> tuple[Floats, Floats]:
        """Johansen's eigenvalues and eigenvectors, found by canonical correlation analysis.

        The eigenvalues are the squared canonical correlations between the differences and the
        lagged levels, once the unrestricted terms are regressed out of both. Each eigenvector holds
        the weights on the lagged levels.
        """
        changes, levels, free, *_ = self._parts
        left_changes, left_levels = (x - free @ least_squares(free, x) for x in (changes, levels))
        basis, triangle = np.linalg.qr(left_levels)
        vectors, correlations, _ = np.linalg.svd(
            basis.T @ np.linalg.qr(left_changes)[0], full_matrices=False
        )
        return correlations**2, np.linalg.solve(triangle, vectors) * np.sqrt(len(changes))

    @property
    def eigenvalues(self) -> Floats:
        return self._canonical[0]

    @cached_property
    def rank_table(self) -> Table:
        changes, levels, free, *_ = self._parts
        (count, size), rows = changes.shape, []
        for rank in range(size + 1):
            parameters = size * free.shape[1] + rank * (size + levels.shape[1] - rank)
            scores = criteria(self.fit(rank).equations.log_likelihood, parameters, count)
            rows.append((rank, *self._tests(rank), *scores))
        remark = "The rank is the first whose statistic is under its 95% critical value."
        title = f"Cointegration rank, case {self.case}"
        return Table(("rank", *_TESTS, *SYSTEM_CRITERIA), rows, title, remark)

    def _tests(self, rank: int) -> list[float]:
        """The eigenvalue, test statistics and critical values for `rank`, ordered as `_TESTS`.

        All are NaN at full rank, where there is no higher rank to test against.
        """
        statistics = (-len(self._parts[0]) * np.log(1 - self.eigenvalues[rank:])).tolist()
        if not statistics:
            return [np.nan] * len(_TESTS)
        maximum, trace = (
            critical_values(test, self.case, len(statistics)) for test in ("eigenvalue", "trace")
        )
        return [float(self.eigenvalues[rank]), statistics[0], maximum, sum(statistics), trace]

    def rank(self, test: str = "trace") -> int:
        """Cointegration rank by the 'trace' or 'eigenvalue' test or an information criterion."""
        table = self.rank_table
        if test not in ("trace", "eigenvalue"):
            return lowest(table, test)
        at = 4 if test == "trace" else 2
        return int(next(row[0] for row in table.rows if not row[at] > row[at + 1]))

    def relations(self, rank: int) -> Floats:
        """The cointegrating vectors β, one per column, scaled so the top rows are the identity."""
        vectors = self._canonical[1][:, :rank]
        return vectors @ np.linalg.inv(vectors[:rank])

    def relation_table(self, rank: int) -> Table:
        terms = [*self.names, *({2: ["constant"], 4: ["trend"]}.get(self.case, []))]
        rows = [
            (term, *row) for term, row in zip(terms, self.relations(rank).tolist(), strict=True)
        ]
        return Table(
            ("term", *(f"relation{at + 1}" for at in range(rank))), rows, "Long-run relations"
        )

    def fit(self, rank: int) -> JointFit:
        changes, levels, free, terms, places = self._parts
        size = changes.shape[1]
        if rank > size:
            raise SeriesError(f"its rank cannot be more than {size}")
        relations = self.relations(rank)
        terms = terms + [f"relation{at + 1}" for at in range(rank)]
        equations = fit_equations(changes, np.hstack([free, levels @ relations]), terms)
        short_run = system_of(equations, places, self.lags - 1, self.season).integrated()
        long_run = equations.coefficients[:, free.shape[1] :] @ relations.T
        lags, deterministic = short_run.lags.copy(), short_run.deterministic.copy()
        lags[0] += long_run[:, :size]
        if self.case in _RESTRICTED_TERM:
            deterministic[:, _RESTRICTED_TERM[self.case]] += long_run[:, size]
        label = f"VECM({self.lags}) of rank {rank}, case {self.case}"
        label += ", seasonal" if self.season > 1 else ""
        return JointFit(
            label,
            tuple(self.names),
            equations,
            System(deterministic, lags, equations.covariance),
            size - rank,
            corrects_errors=True,
        )
