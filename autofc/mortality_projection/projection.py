"""Fit Lee-Carter to one population, project it by each method, and warn of doubtful results."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from autofc.arrays import Floats
from autofc.errors import SeriesError, counted, listing
from autofc.models.mortality.lee_carter import (
    ZERO_DEATHS,
    LeeCarter,
    fit_lee_carter,
    fit_poisson,
    life_expectancy,
)
from autofc.models.var.checks import unit_root_table
from autofc.models.var.fit import VarSpec
from autofc.models.var.johansen import Johansen
from autofc.models.var.orders import order_table
from autofc.mortality_projection.config import MortalityConfig
from autofc.mortality_projection.experience import Experience
from autofc.mortality_projection.indices import METHOD_NAMES, IndexProjection, Indices
from autofc.mortality_projection.uncertainty import (
    all_errors,
    expectancy_limits,
    expectancy_spreads,
    index_errors,
)
from autofc.notes import Note, failure, info, warning
from autofc.stats.accuracy import average, covered
from autofc.stats.normal import interval_z_scores
from autofc.tabular import Table

MIN_YEARS = 15
FITS = {"svd": fit_lee_carter, "poisson": fit_poisson}
# Warn if a projected change in a log death rate exceeds this multiple of the largest past change.
MAX_MOVE_RATIO = 2.0


@dataclass(frozen=True)
class RateProjection:
    """One method's projection of death rates and life expectancy.

    Each array is estimate × age × year. Along the first axis, the central estimate comes first,
    followed by the lower and upper bound of each prediction interval.
    """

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
    notes: tuple[tuple[str, Note], ...] = ()  # (method name, note); the name is "" for a data note

    @property
    def years(self) -> range:
        """The projected years, including any final years of data that `set_aside` excluded."""
        count = max(
            (projection.rates.shape[2] for projection in self.projections.values()), default=0
        )
        return range(self.experience.years.stop, self.experience.years.stop + count)


def project_population(experience: Experience, config: MortalityConfig) -> Population:
    """Fit and project one population. Failures are recorded in its notes, not raised."""
    try:
        population = _projected(experience, config, config.horizon)
    except SeriesError as error:
        return Population(experience, notes=(("", failure(str(error))),))
    assert population.model
    population = replace(population, tests=_tests(Indices(population.model.kappa, 1, config.lags)))
    if not config.holdout:
        return population
    try:
        return replace(population, holdout=_holdout(experience, config))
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
            doubts = [
                *found.indices.doubts,
                *implausible_moves(model, found.log_factors[0], experience),
            ]
            notes += [(METHOD_NAMES[method], warning(doubt)) for doubt in doubts]
        except SeriesError as error:
            notes.append((METHOD_NAMES[method], failure(f"It cannot be fitted: {error}.")))
    return Population(experience, model, projections, notes=tuple(notes))


def _require_enough(experience: Experience, components: int) -> None:
    if len(experience.years) < MIN_YEARS:
        raise SeriesError(f"It has {len(experience.years)} years of data, and needs {MIN_YEARS}.")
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
            model, indices.floored_at_random_walk(found.full_errors), log_factors, experience
        )
        limits = expectancy_limits(log_rates, errors, ages, scipy.special.ndtr(scores))
    lines = log_factors + np.append(0.0, scores)[:, None, None] * errors.spreads.clip(max=50)
    rates = np.exp(model.latest[:, None] + lines)
    return RateProjection(found, lines, rates, np.concatenate([[expectancy], limits.clip(0)]))


def _tests(indices: Indices) -> tuple[Table, ...]:
    kappa, names = indices.kappa, indices.names
    tables = [unit_root_table(kappa, names, ("aic", "bic", "hqic"), most=5)]
    most = max(1, min(3, (len(kappa) - 8) // (2 * len(names))))
    # Skip these tables if they cannot be computed. Any projection method that needs the same
    # calculation reports the error itself.
    with suppress(SeriesError):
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
        misses = rates[0] - actual
        scores = np.abs(misses), misses, covered(rates[-2], rates[-1], actual)
        means = [float(average(score, None)) for score in scores]
        expectancy_error = float(projection.expectancy[0, 0, -1] - expectancy)
        rows.append((METHOD_NAMES[method], *means, expectancy_error))
    columns = (
        "method",
        "mean_absolute_error",
        "bias",
        "share_inside_limits",
        "life_expectancy_error",
    )
    years = experience.years[-count:]
    remark = (
        "Errors are in the log rate, projected less actual. The life expectancy error is in years, "
        f"at age {experience.ages[0]} in {years[-1]}."
    )
    return Table(columns, rows, f"Holdout of {years[0]}-{years[-1]}", remark)


def data_notes(experience: Experience, whole: Experience, config: MortalityConfig) -> list[Note]:
    """Notes on years left out of the fit, and on each age and year with no deaths or no data."""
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


def implausible_moves(model: LeeCarter, log_factors: Floats, experience: Experience) -> list[str]:
    """Warnings about implausible changes. `log_factors` has the changes in log rate, age × year."""
    horizon = log_factors.shape[1]
    span = min(horizon, len(experience.years) - 1)
    past = np.abs(model.fitted[:, span:] - model.fitted[:, :-span]).max() * horizon / span
    last, labels = log_factors[:, -1], np.array(experience.age_labels)
    doubts = []
    if far := labels[np.abs(last) > MAX_MOVE_RATIO * past].tolist():
        doubts.append(
            f"At ages {listing(far)} mortality moves over twice as fast as it ever has at any age."
        )
    if rising := labels[last > np.log(1.25)].tolist():
        doubts.append(
            f"At ages {listing(rising)} mortality is projected to rise by over a quarter."
        )
    return doubts
