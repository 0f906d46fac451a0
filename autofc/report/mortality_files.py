"""Write a mortality projection's output files, and build the sheets that span all populations."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from autofc.arrays import Floats
from autofc.models.mortality.lee_carter import life_expectancy
from autofc.mortality_projection.indices import METHOD_NAMES, RECOMMENDED
from autofc.mortality_projection.projection import Population, RateProjection
from autofc.mortality_projection.result import Mortality
from autofc.notes import without_markup
from autofc.report.csv_files import write_csv
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.row_templates import Value
from autofc.report.excel.sheet import Column
from autofc.report.excel.text import SheetNames
from autofc.report.publishing import NothingToPublishError, Writers, publish
from autofc.report.sheets import mortality_population
from autofc.report.sheets.about import add_facts, as_typed, provenance
from autofc.report.sheets.common import FINDING, finding_cells, limit_headings
from autofc.series import values_at

_POPULATION_SHEETS = {
    "charts": mortality_population.add_charts,
    "model": mortality_population.add_model,
    "tests": mortality_population.add_tests,
    "residuals": mortality_population.add_residuals,
}
_PROJECTIONS: dict[str, tuple[str, Callable[[RateProjection], Floats]]] = {
    "Life expectancy": ("0.00", lambda projection: projection.expectancy),
    "Rates": ("0.000000", lambda projection: projection.rates),
    "Reduction factors": ("0.000", lambda projection: np.exp(projection.log_factors)),
}
_KEYS = [Column("Population"), Column("Method"), Column("Age")]
GUIDE = (
    (
        "Model",
        "Each age's log death rate is its average (alpha) plus its sensitivity (beta) times an "
        "index of the year (kappa), for each component. In the fit by decomposition, the first "
        "index is adjusted so that expected and actual deaths agree in every year.",
    ),
    (
        "Methods",
        "The methods differ only in how the indices are projected. Cases I to III follow Renshaw "
        "and Haberman (2003). Where methods disagree, the data does not settle the matter.",
    ),
    (
        "Reduction factor",
        "A projected rate divided by the last observed rate, from which every projection starts.",
    ),
    (
        "Life expectancy",
        "Period figures: one year's rates apply for life. The oldest age group is open-ended.",
    ),
)
LIMITS = {
    "full": "They allow for the future of the indices, for error in the estimates, for each age's "
    "own lasting departure from the model, and for the chance variation in a year's deaths.",
    "index_only": "Index-only, as in the paper: they allow for the future of the indices and for "
    "nothing else, so they are too narrow.",
}


def write_mortality(result: Mortality, folder: Path) -> list[Path]:
    if (folder / "mortality.csv").exists() and not any(p.projections for p in result.populations):
        raise NothingToPublishError(folder)
    csv = partial(write_csv, for_excel=result.config.csv == "excel")
    writers: Writers = {
        "mortality.xlsx": partial(_write_workbook, result),
        "mortality.csv": partial(csv, result.rate_table),
        "life_expectancy.csv": partial(csv, result.expectancy_table),
    }
    return publish(folder, writers, inputs=result.checksums)


def _write_workbook(result: Mortality, path: Path) -> None:
    book, names = Book(result.config.name), SheetNames(reserved=())
    add_summary(book, result)
    add_warnings(book, result)
    add_projections(book, result)
    for population in result.populations:
        if population.model and population.projections:
            for kind, add_sheet in _POPULATION_SHEETS.items():
                name = names.claim(f"{population.experience.name[:20]} {kind}")
                add_sheet(book, name, population, population.model)
    add_about(book, result)
    book.save(path)


def add_summary(book: Book, result: Mortality) -> None:
    horizon, level = result.config.horizon, result.config.levels[-1]
    caption = f"Period life expectancy in years, now and {horizon} years on."
    if RECOMMENDED in result.config.methods:
        caption += f" {METHOD_NAMES[RECOMMENDED]} is the recommended projection."
    if result.config.limits == "index_only":
        caption += " The limits are index-only, and too narrow."
    sheet = book.sheet("Summary", f"Mortality projection: {result.config.name}", caption)
    figures = ["Latest", "Projected", *limit_headings((level,)), "Gain"]
    years = [Column("From", styles.number("0")), Column("To", styles.number("0"))]
    numbers = [Column(h, styles.number("0.00", forecast=h == "Projected")) for h in figures]
    sheet.main_header([*_KEYS, *years, *numbers, Column("Warnings", styles.WRAPPED, 70)], frozen=2)
    for population in result.populations:
        sheet.add_all(_summary_rows(result, population))


def _summary_rows(result: Mortality, population: Population) -> Iterator[list[Value]]:
    experience = population.experience
    if population.model is None:
        yield [experience.name, "Failed", *[None] * 8, population.notes[0][1].text]
        return
    ages = result.reported_ages(population)
    span = (experience.years[-1], population.years.stop - 1)
    for age in ages:
        at = experience.ages.index(age)
        latest = float(life_expectancy(population.model.latest, experience.ages)[at])
        for method, projection in population.projections.items():
            name = METHOD_NAMES[method]
            point, lower, upper = projection.expectancy[[0, -2, -1], at, -1].tolist()
            doubts = [
                without_markup(note.text)
                for of, note in population.notes
                if of == name and age == ages[0]
            ]
            figures = latest, point, lower, upper, point - latest
            yield [experience.name, name, age, *span, *figures, " ".join(doubts)]


def add_projections(book: Book, result: Mortality) -> None:
    """Add sheets of life expectancies, rates and reduction factors, with the years across."""
    populations = [population for population in result.populations if population.projections]
    if not populations:
        return
    starts = [population.experience.years.stop for population in populations]
    years = range(min(starts), max(population.years.stop for population in populations))
    lines = ["Projection", *limit_headings(result.config.levels)]
    for title, (number_format, figures_of) in _PROJECTIONS.items():
        style = styles.number(number_format, forecast=True)
        sheet = book.sheet(title, title, "Filter the Line column to see the projection alone.")
        columns = [*_KEYS, Column("Line"), *(Column(str(year), style) for year in years)]
        sheet.main_header(columns, frozen=4)
        limit = style._replace(fill=None, italic=False, colour=styles.GREY)
        for population in populations:
            experience = population.experience
            ages = dict(enumerate(experience.age_labels))
            if title == "Life expectancy":
                ages = {
                    experience.ages.index(age): str(age) for age in result.reported_ages(population)
                }
            for method, projection in population.projections.items():
                laid = values_at(figures_of(projection), experience.years.stop, years)
                for (at, age), (place, line) in product(ages.items(), enumerate(lines)):
                    each = [styles.TEXT] * 4 + [limit if place else style] * len(years)
                    keys = experience.name, METHOD_NAMES[method], age, line
                    sheet.add([*keys, *laid[place, at].tolist()], each)


def add_warnings(book: Book, result: Mortality) -> None:
    notes = [
        (p.experience.name, method, note) for p in result.populations for method, note in p.notes
    ]
    if notes:
        caption = "Reasons to doubt a projection, and what was done with poor data."
        sheet = book.sheet("Warnings", "Warnings", caption)
        sheet.main_header([*_KEYS[:2], *FINDING])
        for name, method, note in notes:
            about = (name, styles.TEXT), (method or "All", styles.TEXT)
            sheet.add_cells([*about, *finding_cells(note.severity, note.text)])


def add_about(book: Book, result: Mortality) -> None:
    settings = result.config.model_dump(exclude_none=True).items()
    sections = [
        ("How to read it", (*GUIDE, ("Limits", LIMITS[result.config.limits]))),
        ("This run", provenance(result.checksums)),
        ("Settings", [(key, as_typed(value)) for key, value in settings if value != ()]),
    ]
    add_facts(book, "About this projection", sections)
