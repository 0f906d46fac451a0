"""Run a mortality config, and hold the result."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from autofc.config.loading import validate
from autofc.config.yaml_text import read_document
from autofc.errors import ConfigError, listing
from autofc.mortality_projection.config import MortalityConfig
from autofc.mortality_projection.experience import read_experience
from autofc.mortality_projection.indices import METHOD_NAMES, RECOMMENDED
from autofc.mortality_projection.projection import Population, project_population
from autofc.reading.formats import SUFFIXES
from autofc.selection.forecast import limit_columns
from autofc.tabular import Row, Table, paragraphs

if TYPE_CHECKING:
    import pandas as pd

RETIREMENT_AGE = 65


@dataclass(frozen=True, repr=False)
class Mortality:
    r"""Projected death rates and life expectancy for each population and method.

    `autofc.mortality` returns one, and `autofc.write` saves it.

    Attributes
    ----------
    rates : pandas.DataFrame
        For each `population`, `method`, `age` and `year`: the death `rate`, its prediction
        intervals, and the `reduction_factor`, which is the rate as a share of the rate in the
        last observed year.
    life_expectancy : pandas.DataFrame
        For each `population`, `method`, reported `age` and `year`: the period
        `life_expectancy` and its prediction intervals.
    config : MortalityConfig
        The settings of the run, with defaults filled in.
    populations : tuple of Population
        Each population's data, Lee-Carter fit, projections, tests and notes.
    checksums : dict of str to str
        The checksum of each input file.

    Examples
    --------
    Life expectancy at 65 rises while death rates fall by 2% a year:

    >>> import tempfile
    >>> from pathlib import Path
    >>> import autofc
    >>> rows = ["year,age,deaths,exposure"] + [
    ...     f"{year},{age},{1000 * 1.1 ** (age - 60) * 0.98 ** (year - 2000):.0f},100000"
    ...     for year in range(2000, 2020)
    ...     for age in range(60, 100, 5)
    ... ]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     config = Path(folder, "mortality.yaml")
    ...     _ = config.write_text("{input: deaths.csv, components: 1, methods: drift}")
    ...     _ = Path(folder, "deaths.csv").write_text("\n".join(rows))
    ...     result = autofc.mortality(config, horizon=3)
    >>> at_65 = result.life_expectancy.query("age == 65").set_index("year")
    >>> at_65.life_expectancy.round(1).to_dict()
    {2020: 22.2, 2021: 22.4, 2022: 22.6}
    """

    config: MortalityConfig
    populations: tuple[Population, ...]
    checksums: dict[str, str]

    def __repr__(self) -> str:
        return f"<autofc.Mortality: {listing(p.experience.name for p in self.populations)}>"

    def reported_ages(self, population: Population) -> list[int]:
        """Return the ages at which a population's life expectancy is reported.

        Parameters
        ----------
        population : Population
            One of `populations`.

        Returns
        -------
        list of int
            The config's `life_expectancy_at`. By default the youngest age, and 65 if an age
            group starts there.
        """
        ages = population.experience.ages
        return list(self.config.life_expectancy_at) or [
            age for age in ages if age in (ages[0], RETIREMENT_AGE)
        ]

    @property
    def rate_table(self) -> Table:
        """The columns and rows of `rates`, without pandas. The rows can be iterated only once."""

        def rows() -> Iterator[Row]:
            for population in self.populations:
                experience = population.experience
                for method, projection in population.projections.items():
                    figures = np.concatenate(
                        [projection.rates, np.exp(projection.log_factors[:1])]
                    ).transpose(1, 2, 0)
                    for age, by_year in zip(experience.ages, figures.tolist(), strict=True):
                        yield from (
                            (experience.name, method, age, year, *row)
                            for year, row in enumerate(by_year, experience.years.stop)
                        )

        limits = limit_columns(self.config.levels)
        return Table(
            ["population", "method", "age", "year", "rate", *limits, "reduction_factor"], rows()
        )

    @property
    def expectancy_table(self) -> Table:
        """The columns and rows of `life_expectancy`, without pandas."""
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
        limits = limit_columns(self.config.levels)
        return Table(["population", "method", "age", "year", "life_expectancy", *limits], rows)

    @property
    def rates(self) -> "pd.DataFrame":
        """Projected death rates, prediction intervals and reduction factors (mortality.csv)."""
        return self.rate_table.frame()

    @property
    def life_expectancy(self) -> "pd.DataFrame":
        """Projected period life expectancy and its prediction intervals (life_expectancy.csv)."""
        return self.expectancy_table.frame()

    def summary(self) -> str:
        """Return a text report of the projection.

        Returns
        -------
        str
            For each population: life expectancy in the last projected year, the scores of any
            holdout, and every warning.
        """
        table, parts = self.expectancy_table, list[str | Table]()
        titles = METHOD_NAMES | {RECOMMENDED: f"{METHOD_NAMES[RECOMMENDED]} (recommended)"}
        for population in self.populations:
            experience, last = population.experience, population.years.stop - 1
            rows = [
                (titles[method], age, *figures)
                for name, method, age, year, *figures in table.rows
                if (name, year) == (experience.name, last)
            ]
            parts += [
                Table(["method", "age", *table.columns[4:]], rows, f"{experience.name}, {last}")
                if rows
                else experience.name
            ]
            parts += [
                population.holdout or "",
                "\n".join(f"{method or 'Data'}: {note.text}" for method, note in population.notes),
            ]
        return paragraphs(*parts)


def run_mortality(path: Path, horizon: int | None = None) -> Mortality:
    if path.suffix.lower() in SUFFIXES:
        raise ConfigError(
            f"{path.name} is a data file, and mortality needs a config. Write a file such as "
            f"mortality.yaml with the line `input: {path.name}` if it has columns for year, age, "
            "deaths and exposure, or else `input: {deaths: FILE, exposures: FILE}`."
        )
    document = read_document(path)
    content = {"name": path.stem} | document.content | ({"horizon": horizon} if horizon else {})
    config = validate(MortalityConfig, document._replace(content=content), str(path))
    experiences, checksums = read_experience(config, path.parent)
    for experience in experiences:
        if unknown := [age for age in config.life_expectancy_at if age not in experience.ages]:
            raise ConfigError(
                f"{path}, `life_expectancy_at`: no age group starts at {listing(unknown)}. "
                "Use one that does."
            )
    return Mortality(
        config,
        tuple(project_population(experience, config) for experience in experiences),
        checksums,
    )
