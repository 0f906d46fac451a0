"""Fit one population, and project it by each method."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from autofc.arrays import Floats
from autofc.errors import SeriesError, counted, listing
from autofc.models.mortality.lee_carter import (
    LeeCarter,
    fit_lee_carter,
    life_expectancy,
)
from autofc.models.mortality.poisson import fit_poisson
from autofc.models.var.checks import unit_root_table
from autofc.models.var.fit import VarSpec
from autofc.models.var.johansen import Johansen
from autofc.models.var.orders import order_table
from autofc.mortality_projection.config import MortalityConfig
from autofc.mortality_projection.doubts import data_notes, far_moves
from autofc.mortality_projection.experience import Experience
from autofc.mortality_projection.indices import METHOD_NAMES, IndexProjection, Indices
from autofc.mortality_projection.uncertainty import (
    all_errors,
    expectancy_limits,
    expectancy_spreads,
    index_errors,
)
from autofc.notes import Note, failure, warning
from autofc.stats.accuracy import average, covered
from autofc.stats.normal import interval_z_scores
from autofc.tabular import Table

FEWEST_YEARS = 15
FITS = {"svd": fit_lee_carter, "poisson": fit_poisson}


@dataclass(frozen=True)
class RateProjection:
    """Arrays are line × age × year, the lines being the projection and then each pair of limits."""

    indices: IndexProjection
    log_factors: Floats
    rates: Floats
    expectancy: Floats


@dataclass(frozen=True)
class Population:
    experience: Experience
    model: LeeCarter | None = None
    projections: dict[str, RateProjection] = field(default_factory=dict)
    tests: tuple[Table, ...] = ()
    holdout: Table | None = None
    notes: tuple[tuple[str, Note], ...] = ()  # each with its method's name, if it concerns one

    @property
    def years(self) -> range:
        """The years that are projected. They include any last ones that were set aside."""
        count = max((own.rates.shape[2] for own in self.projections.values()), default=0)
        return range(self.experience.years.stop, self.experience.years.stop + count)


def project_population(experience: Experience, config: MortalityConfig) -> Population:
    """One population's model and projections. What could not be done is in its notes."""
    try:
        population = _projected(experience, config, config.horizon)
    except SeriesError as error:
        return Population(experience, notes=(("", failure(str(error))),))
    assert population.model
    population = replace(population, tests=_tests(Indices(population.model.kappa, 1, config.lags)))
    try:
        return (
            replace(population, holdout=_holdout(experience, config))
            if config.holdout
            else population
        )
    except SeriesError as error:
        return replace(population, notes=(*population.notes, ("", warning(f"No holdout. {error}"))))


def _projected(whole: Experience, config: MortalityConfig, horizon: int) -> Population:
    experience = whole.without(config.set_aside)
    horizon += whole.years.stop - experience.years.stop
    _require_enough(experience, config.components)
    model = FITS[config.fit](experience.deaths, experience.exposures, config.components)
    indices, projections = Indices(model.kappa, horizon, config.lags, config.rank), {}
    notes = [("", note) for note in data_notes(experience, whole, config)]
    for method in dict.fromkeys(config.methods):
        try:
            projections[method] = found = _project(model, indices, method, experience, config)
            doubts = [*found.indices.doubts, *far_moves(model, found.log_factors[0], experience)]
            notes += [(METHOD_NAMES[method], warning(doubt)) for doubt in doubts]
        except SeriesError as error:
            notes.append((METHOD_NAMES[method], failure(f"It cannot be fitted: {error}.")))
    return Population(experience, model, projections, notes=tuple(notes))


def _require_enough(experience: Experience, components: int) -> None:
    if len(experience.years) < FEWEST_YEARS:
        raise SeriesError(f"It has {len(experience.years)} years, and needs {FEWEST_YEARS}.")
    if len(experience.ages) < components:
        raise SeriesError(
            f"It has {counted(len(experience.ages), 'age group')}. Lower `components`."
        )
    usable = np.nansum(experience.deaths, axis=1) > 0
    if empty := [
        label for label, has in zip(experience.age_labels, usable, strict=True) if not has
    ]:
        raise SeriesError(
            f"Ages {listing(empty)} have no deaths in any year. "
            "Join them to others with `ages`, or set `max_age`."
        )


def _project(
    model: LeeCarter, indices: Indices, method: str, experience: Experience, config: MortalityConfig
) -> RateProjection:
    found, ages, scores = indices.project(method), experience.ages, interval_z_scores(config.levels)
    log_factors = model.beta @ (found.centres - model.kappa[-1]).T
    errors, log_rates = index_errors(model, found.errors), model.latest[:, None] + log_factors
    if not np.abs(log_factors).max() + 4 * errors.spreads.max() < 50:
        raise SeriesError("its projection explodes")
    expectancy = life_expectancy(log_rates, ages)
    if config.limits == "index_only":
        limits = expectancy + scores[:, None, None] * expectancy_spreads(log_rates, errors, ages)
    else:
        errors = all_errors(
            model, indices.at_least_a_walks(found.full_errors), log_factors, experience
        )
        limits = expectancy_limits(log_rates, errors, ages, scipy.special.ndtr(scores))
    lines = log_factors + np.append(0.0, scores)[:, None, None] * errors.spreads.clip(max=50)
    rates = np.exp(model.latest[:, None] + lines)
    return RateProjection(found, lines, rates, np.concatenate([[expectancy], limits.clip(0)]))


def _tests(indices: Indices) -> tuple[Table, ...]:
    kappa, names = indices.kappa, indices.names
    tables = [unit_root_table(kappa, names, "ct", ("aic", "bic", "hqic"), most=5)]
    most = max(1, min(3, (len(kappa) - 8) // (2 * len(names))))
    with suppress(SeriesError):  # each method that needs one of these has said why it fails
        tables += [order_table(kappa, names, VarSpec(most, "linear", d)) for d in (1, 0)]
        tables += [Johansen(kappa, names, indices.lags, case).rank_table for case in (3, 4)]
    return tuple(tables)


def _holdout(experience: Experience, config: MortalityConfig) -> Table:
    count, rows = config.holdout, []
    earlier = _projected(experience.without_last(count), config, count)
    with np.errstate(divide="ignore"):
        actual = np.log(experience.deaths / experience.exposures)[:, -count:]
    actual[np.isinf(actual) | np.isin(experience.years[-count:], config.set_aside)] = np.nan
    expectancy = life_expectancy(actual[:, -1], experience.ages)[0]
    for method, projection in earlier.projections.items():
        rates = np.log(projection.rates)[:, :, -count:]
        misses = (
            float(average(np.abs(rates[0] - actual), None)),
            float(average(rates[0] - actual, None)),
        )
        inside = float(average(covered(rates[-2], rates[-1], actual), None))
        rows.append(
            (
                METHOD_NAMES[method],
                *misses,
                inside,
                float(projection.expectancy[0, 0, -1] - expectancy),
            )
        )
    columns = (
        "method",
        "mean_absolute_error",
        "bias",
        "share_inside_limits",
        "life_expectancy_error",
    )
    years = experience.years[-count:]
    remark = (
        "Errors are in the log rate, projected less actual; the last is in years at age "
        f"{experience.ages[0]}, in {years[-1]}."
    )
    return Table(columns, rows, f"Holdout of {years[0]}-{years[-1]}", remark)
