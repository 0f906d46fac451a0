"""Minimum-trace reconciliation (Wickramasuriya, Athanasopoulos and Hyndman 2019)."""

import numpy as np

from autofc.arrays import Floats


def mint_shifts(base: Floats, constraints: Floats, errors: Floats, spreads: Floats) -> Floats:
    """−W·Cᵀ(C·W·Cᵀ)⁻¹·C·base, with W = λ·diag(s²) + (1 − λ)·(sE)(sE)ᵀ never formed in full."""
    share, scaled = shrinkage(errors), errors * spreads[:, None]
    pulled = share * (constraints * spreads**2).T + (1 - share) * scaled @ (constraints @ scaled).T
    system = constraints @ pulled
    sizes = np.sqrt(system.diagonal())[:, None] + 1e-150
    solved = np.linalg.lstsq(system / sizes / sizes.T, constraints @ base / sizes, rcond=1e-12)[0]
    return -pulled @ (solved / sizes)


def shrinkage(errors: Floats) -> float:
    """Schäfer and Strimmer's (2005) share of the correlations that is sampling noise."""
    count, squares = errors.shape[1], errors**2
    correlated = np.sum((errors.T @ errors) ** 2) - np.sum(squares.sum(axis=1) ** 2)
    products = np.sum(squares.sum(axis=0) ** 2) - np.sum(squares**2)
    noise = count / (count - 1) * (products - correlated / count)
    return float(np.clip(noise / correlated, 0.01, 1)) if correlated > 1e-12 else 1.0
