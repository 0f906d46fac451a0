"""What a reader should know of a population's data, and what is implausible in a projection."""

import numpy as np

from autofc.arrays import Floats
from autofc.errors import counted, listing
from autofc.models.mortality.lee_carter import (
    ZERO_DEATHS,
    LeeCarter,
)
from autofc.mortality_projection.config import MortalityConfig
from autofc.mortality_projection.experience import Experience
from autofc.notes import Note, info, warning

FAR_MOVE = 2.0  # a projected move this many times any in the history is implausible


def data_notes(experience: Experience, whole: Experience, config: MortalityConfig) -> list[Note]:
    """The years and cells of the `whole` experience that were not fitted as they stand."""
    is_kept = ~np.isin(experience.years, config.set_aside)
    treatments = {
        f"no deaths, counted as {ZERO_DEATHS} in the logarithm": (experience.deaths == 0)
        & (config.fit == "svd"),
        "no data, and a rate interpolated between years": np.isnan(experience.deaths) & is_kept,
    }
    labels, notes = experience.age_labels, []
    if aside := [year for year in whole.years if year in config.set_aside]:
        start = (
            f" The projection starts from {experience.years[-1]}."
            if whole.years != experience.years
            else ""
        )
        notes.append(info(f"Set aside: {listing(aside)}.{start}"))
    for treatment, cells in treatments.items():
        if places := [
            f"age {labels[a]} in {experience.years[y]}" for a, y in np.argwhere(cells).tolist()
        ]:
            notes.append(
                warning(f"{counted(len(places), 'cell')} had {treatment}: {listing(places, 4)}.")
            )
    return notes


def far_moves(model: LeeCarter, log_factors: Floats, experience: Experience) -> list[str]:
    """Doubts about projected changes in the log rates, given as age × lead."""
    horizon = log_factors.shape[1]
    span = min(horizon, len(experience.years) - 1)
    past = np.abs(model.fitted[:, span:] - model.fitted[:, :-span]).max() * horizon / span
    last, labels = log_factors[:, -1], np.array(experience.age_labels)
    doubts = []
    if far := labels[np.abs(last) > FAR_MOVE * past].tolist():
        doubts.append(
            f"At ages {listing(far)} mortality moves over twice as fast as it ever has at any age."
        )
    if rising := labels[last > np.log(1.25)].tolist():
        doubts.append(
            f"At ages {listing(rising)} mortality is projected to rise by over a quarter."
        )
    return doubts
