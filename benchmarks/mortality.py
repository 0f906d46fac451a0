"""Mortality projections against the years that followed: python -m benchmarks.mortality

The data is read from the folder that AUTOFC_REFERENCE_DATA names.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from autofc.models.mortality.lee_carter import life_expectancy
from autofc.mortality_projection.config import MortalityConfig
from autofc.mortality_projection.experience import read_experience
from autofc.mortality_projection.indices import METHOD_NAMES
from autofc.mortality_projection.projection import project_population
from autofc.stats.accuracy import covered
from benchmarks.accounts import FOLDER
from benchmarks.accuracy import interval_scores

UK = {"deaths": "hmd/uk_Deaths_1x1.txt", "exposures": "hmd/uk_Exposures_1x1.txt"}
SPAIN = {"rates": "hmd/spain_Mx_1x1.txt", "exposures": "hmd/spain_Exposures_1x1.txt"}
POPULATIONS: dict[str, tuple[Any, tuple[int, int]]] = {
    "England and Wales, men": ("ew_male_mortality.csv", (1991, 2001)),
    "UK, men": (UK | {"population": "Male"}, (1995, 2005)),
    "UK, women": (UK | {"population": "Female"}, (1995, 2005)),
    "Spain, men": (SPAIN | {"population": "Male"}, (1995, 2005)),
    "Spain, women": (SPAIN | {"population": "Female"}, (1995, 2005)),
}
SETTINGS = {"name": "", "ages": [0, 1, *range(5, 90, 5)], "start": 1960, "end": 2019}
VARIANTS = {"full": {}, "index_only": {"limits": "index_only"}, "poisson": {"fit": "poisson"}}
LONGEST = 14  # years held out


def trials() -> Iterator[dict[str, Any]]:
    for name, (source, origins) in POPULATIONS.items():
        given = SETTINGS | {"name": name, "input": source, "methods": list(METHOD_NAMES)}
        (whole,), _ = read_experience(MortalityConfig.model_validate(given), FOLDER.parent)
        for origin in origins:
            later = whole.years[-1] - origin
            actual = np.log(whole.deaths / whole.exposures)[:, -later:][:, :LONGEST]
            lived = life_expectancy(actual, whole.ages)[0]
            for variant, settings in VARIANTS.items():
                config = MortalityConfig.model_validate(
                    given | settings | {"horizon": actual.shape[1]}
                )
                for method, projection in project_population(
                    whole.without_last(later), config
                ).projections.items():
                    point, lower, upper = np.log(projection.rates)
                    _, shortest, longest = projection.expectancy[:, 0]
                    yield {
                        "population": name, "variant": variant, "method": method,
                        "error": np.abs(point - actual).mean(),
                        "inside": covered(lower, upper, actual).mean(),
                        "score": interval_scores(lower, upper, actual, 95).mean(),
                        "life expectancy inside": covered(shortest, longest, lived).mean(),
                    }  # fmt: skip


def main() -> None:
    every = pd.DataFrame(trials())
    for rows, keys in ((every, "method"), (every[every.method == "drift"], "population")):
        print(
            rows.groupby(["variant", keys], sort=False).mean(numeric_only=True).round(3).to_string()
        )


if __name__ == "__main__":
    main()
