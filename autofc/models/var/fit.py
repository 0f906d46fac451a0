"""Vector autoregression on levels or differences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.errors import SeriesError, suggestion
from autofc.models.var.equations import Equations, fit_equations, fit_in_blocks
from autofc.models.var.options import VarTrend
from autofc.models.var.system import System, deterministic_terms
from autofc.tabular import Table

Restrictions = Mapping[str, Sequence[str]]  # per equation, the terms or whole series to omit
_TREND_TERMS = {"none": 0, "constant": 1, "linear": 2}


@dataclass(frozen=True)
class JointFit:
    """A fitted VAR or error-correction model."""

    label: str
    names: tuple[str, ...]
    equations: Equations
    system: System  # the model rewritten as a VAR in levels
    unit_roots: int = 0  # the number of unit roots imposed by differencing or reduced rank
    findings: tuple[Table, ...] = ()  # the tables of the tests that chose this model
    corrects_errors: bool = False  # True for a vector error-correction model (VECM)

    @property
    def largest_root(self) -> float:
        """The largest root, apart from imposed unit roots. The model is stable if it is under 1."""
        roots = self.system.roots
        return float(roots[np.argsort(np.abs(roots - 1))[self.unit_roots :]].max(initial=0))

    def mask(self, restrictions: Restrictions) -> Flags:
        return restriction_mask(restrictions, self.names, self.equations.terms)


@dataclass(frozen=True)
class VarSpec:
    lags: int = 1
    trend: VarTrend = "constant"
    differences: int = 0
    season: int = 1


def lagged_design(
    values: Floats, names: Sequence[str], lags: int, first: int
) -> tuple[Floats, list[str]]:
    """Lags 1 to `lags` of every series, for the rows from `first` on."""
    columns = [values[first - lag : len(values) - lag] for lag in range(1, lags + 1)]
    terms = [f"{name}(-{lag})" for lag in range(1, lags + 1) for name in names]
    return np.hstack([np.empty((len(values) - first, 0)), *columns]), terms


def deterministic_design(
    first: int, count: int, trend: int, season: int
) -> tuple[Floats, list[str], list[int]]:
    """Return the constant, trend and seasonal columns, with their names and positions.

    The positions are column numbers in the result of `deterministic_terms`.
    """
    places = [*range(trend), *range(2, 1 + season)]
    terms = ["constant", "trend"][:trend] + [f"season{at}" for at in range(1, season)]
    return deterministic_terms(np.arange(first, count), season)[:, places], terms, places


def fit_var(
    values: Floats, names: Sequence[str], spec: VarSpec, zero: Restrictions | None = None
) -> JointFit:
    first = spec.differences + spec.lags
    modelled = np.diff(values, axis=0, prepend=np.nan) if spec.differences else values
    fixed, fixed_terms, places = deterministic_design(
        first, len(values), _TREND_TERMS[spec.trend], spec.season
    )
    lagged, lag_terms = lagged_design(modelled, names, spec.lags, first)
    terms = fixed_terms + lag_terms
    free = ~restriction_mask(zero or {}, names, terms)
    equations = _fit(modelled[first:], np.hstack([fixed, lagged]), terms, free)
    system = system_of(equations, places, spec.lags, spec.season)
    label = f"VAR({spec.lags}) in {'differences' if spec.differences else 'levels'}"
    label += {"none": "", "constant": " with constant", "linear": " with trend"}[spec.trend]
    label += ", seasonal" if spec.season > 1 else ""
    label += "" if free.all() else ", restricted"
    unit_roots = len(names) * spec.differences
    return JointFit(
        label,
        tuple(names),
        equations,
        system.integrated() if spec.differences else system,
        unit_roots,
    )


def _fit(targets: Floats, design: Floats, terms: list[str], free: Flags) -> Equations:
    """Fit the equations, estimating only the coefficients flagged in `free`.

    If some equations all omit the same terms and the others omit none (block non-causality), there
    is a closed-form solution. Any other pattern is left to `fit_equations`.
    """
    later, excluded = (~free).sum(axis=1) > 0, (~free).sum(axis=0) > 0
    if later.all() or not later.any() or not np.array_equal(~free, np.outer(later, excluded)):
        return fit_equations(targets, design, terms, free)
    whole = fit_equations(targets, design, terms)
    return replace(whole, free=free, coefficients=fit_in_blocks(whole, later, excluded))


def system_of(equations: Equations, places: list[int], lags: int, season: int) -> System:
    """Rearrange fitted coefficients into a `System`, which has a matrix for each lag.

    Each equation's terms must start with the constant, trend and seasonal terms, followed by the
    lags. `places` has the positions that `deterministic_design` returned.
    """
    size = len(equations.coefficients)
    deterministic = np.zeros((size, 1 + season))
    deterministic[:, places] = equations.coefficients[:, : len(places)]
    lagged = equations.coefficients[:, len(places) : len(places) + lags * size]
    return System(
        deterministic, lagged.reshape(size, lags, size).transpose(1, 0, 2), equations.covariance
    )


def restriction_mask(restrictions: Restrictions, names: Sequence[str], terms: list[str]) -> Flags:
    mask = np.zeros((len(names), len(terms)), bool)
    for equation, dropped in restrictions.items():
        if equation not in names:
            raise SeriesError(
                f"it has no equation '{equation}'.{suggestion(equation, names)}".rstrip(".")
            )
        for name in dropped:
            matches = [name in (term, term.rpartition("(-")[0]) for term in terms]
            if not any(matches) and name not in names:
                raise SeriesError(f"it has no term '{name}'.{suggestion(name, terms)}".rstrip("."))
            mask[list(names).index(equation)] |= np.array(matches, bool)
    return mask
