"""The kinds of series that are simulated, and how common each is at each frequency."""

from typing import NamedTuple


class Sector(NamedTuple):
    """Typical parameters, about which each series draws its own. Sizes are on the log scale."""

    volatility: float = 0.06  # the random walk's deviation over a year
    noise: float = 0.4  # these three are multiples of the volatility
    slope: float = 0.6
    cycle: float = 0.6
    growth: float = 0.05  # a year
    growth_spread: float = 0.05
    seasonal_share: float = 0.65
    seasonal_size: float = 0.8  # a multiple of the volatility
    steps: float = 0.08  # these three are events a year
    one_offs: float = 0.08
    dips: float = 0.06
    tails: float = 0.4  # of ordinary shocks; 0 is Gaussian
    linear_share: float = 0.3  # of series that grow by amounts more than by rates
    profit: bool = False


SECTORS = {
    "economy": Sector(
        volatility=0.028, noise=0.25, growth=0.03, growth_spread=0.025, seasonal_share=0.5,
        seasonal_size=1.0, steps=0.02, one_offs=0.02, dips=0.03, tails=0.25, linear_share=0.5,
    ),
    "demand": Sector(
        volatility=0.05, noise=1.0, slope=0.25, cycle=0.7, growth=0.03, growth_spread=0.035,
        seasonal_share=0.9, seasonal_size=3.5, steps=0.02, one_offs=0.05, dips=0.03, tails=0.2,
        linear_share=0.5,
    ),
    "revenue": Sector(),
    "balance": Sector(
        volatility=0.05, noise=0.15, slope=0.55, cycle=0.4, growth=0.045, seasonal_share=0.3,
        seasonal_size=0.4, steps=0.2, one_offs=0.04, dips=0.01, tails=0.55,
    ),
    "receipts": Sector(
        volatility=0.055, noise=1.1, slope=0.2, cycle=0.8, growth=0.03, growth_spread=0.025,
        seasonal_share=0.8, seasonal_size=1.8, steps=0.06, one_offs=0.2, tails=0.5,
    ),
    "profit": Sector(volatility=0.065, growth=0.06, steps=0.06, one_offs=0.04, profit=True),
}  # fmt: skip

# Percentages of each sector, in the order above, by periods a year. The last is of plain series.
MIXES = {
    1: (30, 20, 22, 8, 5, 10, 5),
    4: (16, 14, 18, 12, 12, 20, 8),
    12: (18, 32, 12, 6, 14, 10, 8),
}
