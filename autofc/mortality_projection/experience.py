"""Each population's deaths and exposures, for the age groups and years in the config."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.errors import ConfigError, InputError, listing
from autofc.mortality_projection.config import MortalityConfig, PopulationSection
from autofc.reading.mortality import Counts, deaths_from, read_long, read_single
from autofc.stats.seasonality import fill_gaps

# A count of zero deaths is treated as missing data if more than this many deaths were expected. If
# 10 deaths are expected, the chance of none is 1 in 22,000.
MAX_EXPECTED_FOR_ZERO = 10
# The most years of exposure per death, over all ages, that are plausible. A nation has about 100.
MAX_EXPOSURE_PER_DEATH = 5000


@dataclass(frozen=True)
class Experience:
    name: str
    ages: list[int]  # the youngest age in each age group
    years: range
    deaths: Floats  # age × year; NaN where missing
    exposures: Floats

    @property
    def age_labels(self) -> list[str]:
        spans = zip(self.ages, self.ages[1:], strict=False)
        return [str(a) if b == a + 1 else f"{a}-{b - 1}" for a, b in spans] + [f"{self.ages[-1]}+"]

    def without(self, years: Collection[int]) -> "Experience":
        """A copy with the deaths in `years` set to missing. Such years at the end are dropped."""
        is_aside = np.isin(self.years, list(years))
        if is_aside.all():
            raise ConfigError(f"`set_aside` leaves no year of '{self.name}'. Narrow it.")
        blanked = replace(self, deaths=np.where(is_aside, np.nan, self.deaths))
        trailing = int(is_aside[::-1].argmin())
        return blanked.without_last(trailing) if trailing else blanked

    def without_last(self, count: int) -> "Experience":
        return replace(
            self,
            years=self.years[:-count],
            deaths=self.deaths[:, :-count],
            exposures=self.exposures[:, :-count],
        )


def read_experience(
    config: MortalityConfig, folder: Path
) -> tuple[list[Experience], dict[str, str]]:
    found: dict[str, Experience] = {}
    checksums: dict[str, str] = {}
    for section in config.input:
        for name, deaths, exposures in _populations(section, folder, checksums):
            if name in found:
                raise ConfigError(f"Two populations are called '{name}'. Give each input a `name`.")
            found[name] = _grouped(name, deaths, exposures, config)
            _require_plausible(found[name])
    return list(found.values()), checksums


def _populations(
    section: PopulationSection, folder: Path, checksums: dict[str, str]
) -> Iterator[tuple[str, Counts, Counts]]:
    if (given := section.deaths or section.rates) and section.exposures:
        path, other = folder / given.path, folder / section.exposures.path
        deaths = read_single(path, given.sheet, "deaths" if section.deaths else "rates")
        exposures = read_single(other, section.exposures.sheet, "exposures")
        if deaths.country and exposures.country and deaths.country != exposures.country:
            raise InputError(
                f"{path.name} is for {deaths.country}, but {other.name} is for "
                f"{exposures.country}. Give two files for one country."
            )
        deaths = deaths if section.deaths else deaths_from(deaths, exposures)
    else:
        path = folder / (section.path or "")
        deaths, exposures = read_long(path, section.sheet)
    checksums |= deaths.checksums | exposures.checksums
    chosen = deaths.of(section.population, path)
    if not any(chosen.values()):
        raise InputError(f"{path.name} has headings but no rows. Check the file.")
    for name, counts in chosen.items():
        (exposed,) = exposures.of(name, path).values()
        label = " ".join(
            filter(None, [section.name, name if len(chosen) > 1 or not section.name else ""])
        )
        yield label or path.stem, counts, exposed


def _grouped(name: str, deaths: Counts, exposures: Counts, config: MortalityConfig) -> Experience:
    """Sum deaths and exposures by age group and year, over the ages at which both are known."""
    given = sorted({age for age, _ in deaths if age <= config.max_age})
    ages, known_years = list(config.ages) or given, [year for _, year in deaths]
    years = range(
        max(config.start or 0, min(known_years)), min(config.end or 9999, max(known_years)) + 1
    )
    if unknown := [age for age in ages if age not in given]:
        raise ConfigError(
            f"`ages`: no group of '{name}' starts at {listing(unknown)}. Use ages in its data."
        )
    if not (ages and years):
        raise ConfigError(f"`max_age`, `start` and `end` leave nothing of '{name}'. Widen them.")
    sums, seen = np.zeros((2, len(ages), len(years))), np.zeros((len(ages), len(years)), bool)
    for (age, year), count in deaths.items():
        exposure = exposures.get((age, year), np.nan)
        if ages[0] <= age <= config.max_age and year in years and exposure > 0 and count == count:
            cell = int(np.searchsorted(ages, age, "right")) - 1, year - years.start
            sums[:, cell[0], cell[1]] += count, exposure
            seen[cell] = True
    counts, exposed = np.where(seen, sums, np.nan)
    counts[_false_zeros(counts, exposed)] = np.nan
    return Experience(name, ages, years, counts, exposed)


def _require_plausible(experience: Experience) -> None:
    """Raise InputError if the figures cannot be deaths and exposures of people."""
    deaths = np.nansum(experience.deaths, axis=1)
    exposures = np.nansum(experience.exposures, axis=1)
    if not deaths.sum() > 0:
        return
    if np.mean(deaths[exposures > 0] > exposures[exposures > 0]) > 0.5:
        raise InputError(
            f"'{experience.name}' has more deaths than years of exposure at most ages. Check "
            "whether `deaths` and `exposures` are swapped, and that rates are not per thousand."
        )
    if (years := exposures.sum() / deaths.sum()) > (
        MAX_EXPOSURE_PER_DEATH if experience.ages[-1] >= 60 else 1e5
    ):
        raise InputError(
            f"'{experience.name}' has one death in {years:,.0f} years of life, which is absurd. "
            "If the file holds death rates, give it as `rates`. Otherwise check its units."
        )


def _false_zeros(deaths: Floats, exposures: Floats) -> Flags:
    """Flag zero deaths that are really missing data, because nearby years imply many deaths."""
    rates = np.where(deaths > 0, deaths / exposures, np.nan)
    nearby = np.array([row if np.isnan(row).all() else fill_gaps(row) for row in rates])
    return (deaths == 0) & (nearby * exposures > MAX_EXPECTED_FOR_ZERO)
