"""The kinds of series that are simulated, and how common each is at each frequency."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd


class Sector(NamedTuple):
    """Typical parameters, about which each series draws its own. Sizes are on the log scale."""

    season: float  # the periods a year at which the other parameters hold
    volatility: float  # the deviation of a year's shocks
    variety: float  # the deviation between series of the log of the volatility
    walk: float  # these four are multiples of the volatility
    noise: float
    slope: float
    cycle: float
    noise_variety: float
    slope_memory: float  # the persistence of growth from year to year
    momentum: float  # the share of a shock that is still to come after a quarter
    tails: float  # of ordinary shocks; 0 is Gaussian
    turbulence: float
    calming: float  # the yearly fall in the size of shocks as a business matures
    growth: float  # a year
    growth_spread: float
    youth: float  # the share of series whose growth starts fast and fades
    linear_share: float  # of series that grow by amounts more than by rates
    seasonal_share: float
    seasonal_size: float  # a multiple of the volatility
    seasonal_variety: float
    seasonal_wander: float
    steps: float  # these three are events a year
    one_offs: float
    dips: float
    step_size: float  # a multiple of the volatility
    steps_upward: float
    margin_risk: float  # the swings of a profit margin, relative to it; 0 if not a profit
    margin_noise: float
    margin_season: float
    write_offs: float  # a year
    write_off_size: float
    early_losses: float  # the share of series
    yearly_mix: float  # percentages of the training series; the rest are plain
    quarterly_mix: float
    monthly_mix: float


_TABLE = pd.read_csv(Path(__file__).with_suffix(".csv"), index_col="parameter")
SECTORS = {name: Sector(**column) for name, column in _TABLE.to_dict().items()}
