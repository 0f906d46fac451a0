"""Tell steady compound growth, or run-off, from a straight line."""

import numpy as np

from autofc.arrays import Floats

RECENT_YEARS = 5
LEAST_GROWTH = 0.1  # a year, in logs. Below it, two years of compounding add little to a line
# Growth must be so many times its typical departure from its mean. Whole years average their noise
# away, so a passing boom looks steadier in them.
STEADINESS, YEARLY_STEADINESS = 4.0, 8.0
FEWEST_RATES = 6


def compounds_steadily(values: Floats, season: int) -> bool:
    """Whether a positive series has lately changed by a large and steady percentage each year."""
    recent = values[-max(RECENT_YEARS * season + season, 10) :]
    changes, rates = (own[season:] - own[:-season] for own in (recent, np.log(recent)))
    changes, rates = changes[~np.isnan(rates)], rates[~np.isnan(rates)]
    if len(rates) < FEWEST_RATES or abs(growth := rates.mean()) < LEAST_GROWTH:
        return False
    variation = np.abs(rates / growth - 1).mean()
    in_units = np.abs(changes - changes.mean()).mean() / (abs(changes.mean()) or 1e-300)
    is_lasting = rates[-max(season, 2) :].mean() / growth > 2 / 3
    steadiness = STEADINESS if season > 1 else YEARLY_STEADINESS
    return bool(is_lasting and variation < min(1 / steadiness, in_units))
