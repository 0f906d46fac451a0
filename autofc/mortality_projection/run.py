"""From a mortality config to its result."""

from pathlib import Path

from autofc.config.loading import validate
from autofc.config.yaml_text import read_document
from autofc.errors import ConfigError, listing
from autofc.mortality_projection.config import MortalityConfig
from autofc.mortality_projection.experience import read_experience
from autofc.mortality_projection.projection import project_population
from autofc.mortality_projection.result import Mortality
from autofc.reading.formats import SUFFIXES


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
        if strangers := [age for age in config.life_expectancy_at if age not in experience.ages]:
            raise ConfigError(
                f"{path}, `life_expectancy_at`: no age group starts at {listing(strangers)}. "
                "Use one that does."
            )
    return Mortality(
        config,
        tuple(project_population(experience, config) for experience in experiences),
        checksums,
    )
