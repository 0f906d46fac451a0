"""The files that a mortality projection leaves."""

from functools import partial
from pathlib import Path

from autofc.mortality_projection.result import Mortality
from autofc.report.csv_files import write_csv
from autofc.report.excel.book import Book
from autofc.report.excel.text import SheetNames
from autofc.report.publishing import NothingToPublishError, Writers, publish
from autofc.report.sheets import mortality_population, mortality_summary

_OWN_SHEETS = {
    "charts": mortality_population.add_charts,
    "model": mortality_population.add_model,
    "tests": mortality_population.add_tests,
    "residuals": mortality_population.add_residuals,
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
    return publish(folder, writers)


def _write_workbook(result: Mortality, path: Path) -> None:
    book, names = Book(result.config.name), SheetNames(reserved=())
    mortality_summary.add_summary(book, result)
    mortality_summary.add_warnings(book, result)
    mortality_summary.add_projections(book, result)
    for population in result.populations:
        if population.model and population.projections:
            for kind, add_sheet in _OWN_SHEETS.items():
                name = names.claim(f"{population.experience.name[:20]} {kind}")
                add_sheet(book, name, population, population.model)
    mortality_summary.add_about(book, result)
    book.save(path)
