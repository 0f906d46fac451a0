"""Minimum-trace reconciliation (Wickramasuriya, Athanasopoulos and Hyndman 2019)."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from autofc.arrays import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Matrix: TypeAlias = "Floats | csr_array"


def mint_shifts(base: Floats, constraints: Matrix, errors: Floats, spreads: Floats) -> Floats:
    """The amounts to add to the `base` forecasts so that each total equals the sum of its parts.

    They are −W·Cᵀ(C·W·Cᵀ)⁻¹·C·base, where C is `constraints`. The error covariance matrix W is
    never formed in full. It is λ·diag(s²) + (1 − λ)·(sE)(sE)ᵀ, for standard errors s (`spreads`),
    normalised past errors E (`errors`) and the weight λ from `shrinkage`.
    """
    share, scaled = shrinkage(errors), errors * spreads[:, None]
    weighted, summed = constraints * spreads**2, constraints @ scaled
    system = share * (weighted @ constraints.T) + (1 - share) * summed @ summed.T
    # Ignore a constraint whose total and parts all have zero variance.
    sizes = np.sqrt(np.where(system.diagonal() > 0, system.diagonal(), np.inf))[:, None]
    solved = np.linalg.lstsq(system / sizes / sizes.T, constraints @ base / sizes, rcond=1e-12)[0]
    solved /= sizes
    return -share * (weighted.T @ solved) - (1 - share) * scaled @ (summed.T @ solved)


def shrinkage(errors: Floats) -> float:
    """How far to shrink the errors' correlations towards zero, as a weight from 0.01 to 1.

    This is Schäfer and Strimmer's (2005) estimate of how much of them is sampling noise.
    """
    count, squares = errors.shape[1], errors**2
    correlated = np.sum((errors.T @ errors) ** 2) - np.sum(squares.sum(axis=1) ** 2)
    products = np.sum(squares.sum(axis=0) ** 2) - np.sum(squares**2)
    noise = count / (count - 1) * (products - correlated / count)
    return float(np.clip(noise / correlated, 0.01, 1)) if correlated > 1e-12 else 1.0
