"""The settings that made the shipped weights."""

from typing import NamedTuple


class Recipe(NamedTuple):
    season: int
    width: int
    depth: int  # residual blocks
    rounds: int  # each simulates new series and passes over them a few times
    seed: int = 0


RECIPES = {
    "quarterly": Recipe(season=4, width=256, depth=3, rounds=36),
    "monthly": Recipe(season=12, width=192, depth=3, rounds=20),
    "yearly": Recipe(season=1, width=128, depth=3, rounds=16),
}
