"""Mortality projection, from Python."""

from pathlib import Path

from autofc.mortality_projection.result import Mortality
from autofc.mortality_projection.run import run_mortality


def mortality(config: str | Path, horizon: int | None = None) -> Mortality:
    """Project what a mortality config describes, as `autofc mortality` does, but write nothing."""
    return run_mortality(Path(config), horizon)
