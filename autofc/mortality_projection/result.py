"""A whole mortality run."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from autofc.errors import listing
from autofc.mortality_projection.config import MortalityConfig
from autofc.mortality_projection.indices import METHOD_NAMES
from autofc.mortality_projection.projection import Population
from autofc.selection.forecast import limit_columns
from autofc.tabular import Row, Table, paragraphs

if TYPE_CHECKING:
    import pandas as pd

RETIREMENT = 65


@dataclass(frozen=True, repr=False)
class Mortality:
    """Projected rates and life expectancy, for each population and method."""

    config: MortalityConfig
    populations: tuple[Population, ...]
    checksums: dict[str, str]

    def __repr__(self) -> str:
        return f"<autofc.Mortality: {listing(p.experience.name for p in self.populations)}>"

    def reported_ages(self, population: Population) -> list[int]:
        """Of life expectancy: by default the youngest, and 65."""
        ages = population.experience.ages
        return list(self.config.life_expectancy_at) or [
            age for age in ages if age in (ages[0], RETIREMENT)
        ]

    @property
    def rate_table(self) -> Table:
        def rows() -> Iterator[Row]:
            for population in self.populations:
                own = population.experience
                for method, projection in population.projections.items():
                    figures = np.concatenate(
                        [projection.rates, np.exp(projection.log_factors[:1])]
                    ).transpose(1, 2, 0)
                    for age, by_year in zip(own.ages, figures.tolist(), strict=True):
                        yield from (
                            (own.name, method, age, year, *row)
                            for year, row in enumerate(by_year, own.years.stop)
                        )

        limits = limit_columns(self.config.levels)
        return Table(
            ["population", "method", "age", "year", "rate", *limits, "reduction_factor"], rows()
        )

    @property
    def expectancy_table(self) -> Table:
        rows = [
            (population.experience.name, method, age, year, *row)
            for population in self.populations
            for method, projection in population.projections.items()
            for age in self.reported_ages(population)
            for year, row in enumerate(
                projection.expectancy[:, population.experience.ages.index(age)].T.tolist(),
                population.experience.years.stop,
            )
        ]
        return Table(
            [
                "population",
                "method",
                "age",
                "year",
                "life_expectancy",
                *limit_columns(self.config.levels),
            ],
            rows,
        )

    @property
    def rates(self) -> "pd.DataFrame":
        """As in mortality.csv."""
        return self.rate_table.frame()

    @property
    def life_expectancy(self) -> "pd.DataFrame":
        """As in life_expectancy.csv."""
        return self.expectancy_table.frame()

    def summary(self) -> str:
        """Life expectancy in the last year, any holdout, and every warning."""
        table, parts = self.expectancy_table, list[str | Table]()
        for population in self.populations:
            own, last = population.experience, population.experience.years[-1] + self.config.horizon
            rows = [
                (METHOD_NAMES[r[1]], r[2], *r[4:])
                for r in table.rows
                if (r[0], r[3]) == (own.name, last)
            ]
            parts += [
                Table(["method", "age", *table.columns[4:]], rows, f"{own.name}, {last}")
                if rows
                else own.name
            ]
            parts += [
                population.holdout or "",
                "\n".join(f"{method or 'Data'}: {note.text}" for method, note in population.notes),
            ]
        return paragraphs(*parts)
